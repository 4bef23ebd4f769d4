//! Runs numbered jobs on several threads while the calling thread stays free to report and to stop them.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use rand::SeedableRng;

use crate::{Rng, Source};

const REPORT_EVERY: Duration = Duration::from_millis(50);

/// Why a simulation gave no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    /// The [`Host`] asked for it.
    Stopped,
    /// The run length is beyond what can be simulated.
    OutOfReach,
    Detector(tecusum_core::Error),
}

impl From<tecusum_core::Error> for Error {
    fn from(error: tecusum_core::Error) -> Self {
        Self::Detector(error)
    }
}

/// The caller's side of a simulation. It is called on the calling thread only.
pub trait Host {
    /// The quiet readings for the next round of jobs. A host that resamples can renew its sample here.
    fn source(&mut self) -> Result<Arc<Source>, Error>;

    /// Called about twenty times a second with the share of the work done. An error stops the work.
    fn report(&mut self, done: f64) -> Result<(), Error>;
}

impl Host for Arc<Source> {
    fn source(&mut self) -> Result<Arc<Source>, Error> {
        Ok(self.clone())
    }

    fn report(&mut self, _done: f64) -> Result<(), Error> {
        Ok(())
    }
}

pub struct Workers<'a> {
    host: &'a mut dyn Host,
    seed: u64,
    threads: usize,
    jobs_started: u64,
    last_report: Instant,
}

/// What one job is given.
pub(crate) struct Job<'a> {
    /// Its place in the round.
    pub number: usize,
    pub rng: Rng,
    pub source: &'a Source,
    stop: &'a AtomicBool,
}

impl Job<'_> {
    /// Draws the next readings, unless the job must stop.
    #[inline]
    pub fn draw(&mut self, readings: &mut [f64]) -> Result<(), Error> {
        self.source.fill(&mut self.rng, readings);
        self.go_on()
    }

    #[inline]
    pub fn go_on(&self) -> Result<(), Error> {
        if self.stop.load(Relaxed) { Err(Error::Stopped) } else { Ok(()) }
    }

    /// The same job on other readings.
    pub fn with_source<'a>(&'a self, source: &'a Source) -> Job<'a> {
        Job { number: self.number, rng: self.rng.clone(), source, stop: self.stop }
    }
}

/// Tells the calling thread that a worker has ended, even by a panic. A channel would enlarge the wheels.
struct Farewell<'a> {
    running: &'a AtomicUsize,
    caller: &'a Thread,
}

impl Drop for Farewell<'_> {
    fn drop(&mut self) {
        self.running.fetch_sub(1, Relaxed);
        self.caller.unpark();
    }
}

impl<'a> Workers<'a> {
    pub fn new(host: &'a mut dyn Host, seed: u64, threads: usize) -> Self {
        Self { host, seed, threads: threads.max(1), jobs_started: 0, last_report: Instant::now() }
    }

    /// Runs `jobs` jobs and returns their results in order. The share reported as done moves across `span`.
    pub(crate) fn round<T: Send + Sync>(
        &mut self,
        jobs: usize,
        span: (f64, f64),
        work: impl Fn(&mut Job) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let source = self.host.source()?;
        // An odd multiplier keeps the streams of neighbouring seeds far apart.
        let first_stream = self.seed.wrapping_mul(0xD134_2543_DE82_EF95).wrapping_add(self.jobs_started);
        self.jobs_started += jobs as u64;
        let results: Vec<_> = (0..jobs).map(|_| OnceLock::new()).collect();
        self.run_jobs(jobs, span, &|number, stop| {
            let rng = Rng::seed_from_u64(first_stream.wrapping_add(number as u64));
            _ = results[number].set(work(&mut Job { number, rng, source: &source, stop })?);
            Ok(())
        })?;
        Ok(results.into_iter().filter_map(OnceLock::into_inner).collect())
    }

    /// Not generic, so that the handling of threads is compiled once. The first error stops all the jobs.
    fn run_jobs(
        &mut self,
        jobs: usize,
        span: (f64, f64),
        work: &(dyn Fn(usize, &AtomicBool) -> Result<(), Error> + Sync),
    ) -> Result<(), Error> {
        let (next, stop, failure) = (AtomicUsize::new(0), AtomicBool::new(false), OnceLock::new());
        let fail = |error| {
            _ = failure.set(error);
            stop.store(true, Relaxed);
        };
        let threads = self.threads.min(jobs);
        let (running, caller) = (AtomicUsize::new(threads), thread::current());
        thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| {
                    let _farewell = Farewell { running: &running, caller: &caller };
                    let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    let mut numbers = numbers.take_while(|&number| number < jobs);
                    numbers.try_for_each(|number| work(number, &stop)).unwrap_or_else(fail);
                });
            }
            while running.load(Relaxed) > 0 && !stop.load(Relaxed) {
                thread::park_timeout(REPORT_EVERY);
                if self.last_report.elapsed() >= REPORT_EVERY {
                    self.last_report = Instant::now();
                    let finished = next.load(Relaxed).saturating_sub(self.threads).min(jobs);
                    let done = span.0 + (span.1 - span.0) * finished as f64 / jobs as f64;
                    self.host.report(done).unwrap_or_else(fail);
                }
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }
}
