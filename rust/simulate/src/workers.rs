//! Runs numbered jobs on several threads while the calling thread stays free to report and to stop them.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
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

impl<'a> Workers<'a> {
    pub fn new(host: &'a mut dyn Host, seed: u64, threads: usize) -> Self {
        Self { host, seed, threads: threads.max(1), jobs_started: 0, last_report: Instant::now() }
    }

    /// Runs `jobs` jobs and returns their results in order. The share reported as done moves across `span`.
    pub(crate) fn round<T: Send>(
        &mut self,
        jobs: usize,
        span: (f64, f64),
        work: impl Fn(&mut Job) -> Result<T, Error> + Sync,
    ) -> Result<Vec<T>, Error> {
        let source = self.host.source()?;
        // An odd multiplier keeps the streams of neighbouring seeds far apart.
        let first_stream = self.seed.wrapping_mul(0xD134_2543_DE82_EF95).wrapping_add(self.jobs_started);
        self.jobs_started += jobs as u64;
        let (next, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
        let work_until_done = || {
            let numbers =
                std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&number| number < jobs);
            let results = numbers.map(|number| {
                let rng = Rng::seed_from_u64(first_stream.wrapping_add(number as u64));
                Ok((number, work(&mut Job { number, rng, source: &source, stop: &stop })?))
            });
            results.collect::<Result<Vec<_>, Error>>()
        };

        let mut results = Vec::with_capacity(jobs);
        thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            for _ in 0..self.threads.min(jobs) {
                let sender = sender.clone();
                let work_until_done = &work_until_done;
                scope.spawn(move || _ = sender.send(work_until_done()));
            }
            drop(sender);
            let mut supervise = || loop {
                match receiver.recv_timeout(REPORT_EVERY) {
                    Ok(finished) => results.extend(finished?),
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                    Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(()),
                }
                if self.last_report.elapsed() >= REPORT_EVERY {
                    self.last_report = Instant::now();
                    let finished = next.load(Relaxed).saturating_sub(self.threads).min(jobs);
                    self.host.report(span.0 + (span.1 - span.0) * finished as f64 / jobs as f64)?;
                }
            };
            supervise().inspect_err(|_: &Error| stop.store(true, Relaxed))
        })?;
        results.sort_unstable_by_key(|(number, _)| *number);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }
}
