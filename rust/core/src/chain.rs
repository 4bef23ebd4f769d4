//! The whole path of a tick: optional conditioning, one or both directions, and the detector.
//!
//! ```
//! use tecusum_core::{Chain, Detector, Method, Model, Readings, Tracker, Tracking};
//!
//! // One conditioned sensor, watched for a rise and for a drop of one sigma: two channels.
//! let model = Model::per_sensor([1.0, -1.0], [-0.5, -0.5], Readings::Real);
//! let (mut state, mut tick) = ([0.0; 2], [0.0; 2]);
//! let detector = Detector::new(model, Method::MAX_CUSUM, 4.0, 2, &mut state[..])?;
//! let mut chain = Chain::new(detector, 1, [Tracker::new(Tracking::DEFAULT, 20.0, 1.0)], &mut tick[..])?;
//! let alarm = chain.advance(&[20.1, 17.2, 17.1, 20.0])?.alarm.expect("two low readings");
//! assert_eq!(alarm.tick, 2);
//! # Ok::<(), tecusum_core::Error>(())
//! ```

use crate::alarm::Alarm;
use crate::conditioning::columns::{BROAD, Columns, NARROW};
use crate::conditioning::tracker::Tracker;
use crate::detector::{Detector, Progress};
use crate::error::{Error, require, require_length};
use crate::kernel::scan::Scanned;
use crate::scanner::Scanner;
use crate::simd::intrinsics::HAS_VECTORS;

/// Fewer trackers are as fast one by one.
const FEWEST_FOR_COLUMNS: usize = 4;

/// A [`Detector`] whose "sensors" are *channels*: each sensor once, or all of them twice for two directions.
/// Channel c reads sensor c modulo the number of sensors.
#[derive(Clone, Debug)]
pub struct Chain<S, C, T> {
    detector: Detector<S, C>,
    sensors: usize,
    trackers: T,
    /// One tick, as the detector is to see it. Empty if the readings go straight to it.
    tick: S,
}

impl<S, C, T> Chain<S, C, T>
where
    S: AsRef<[f64]> + AsMut<[f64]>,
    C: AsRef<[f64]>,
    T: AsRef<[Tracker]> + AsMut<[Tracker]>,
{
    /// `trackers` has one for each sensor, or none. `tick` must be exactly [`Self::tick_values`] long.
    pub fn new(detector: Detector<S, C>, sensors: usize, trackers: T, tick: S) -> Result<Self, Error> {
        let (channels, is_conditioned) = (detector.sensors(), !trackers.as_ref().is_empty());
        let fits = channels == sensors || Some(channels) == sensors.checked_mul(2);
        require(fits, "sensors", sensors as f64, "all or half of the detector's")?;
        require_length("trackers", trackers.as_ref().len(), if is_conditioned { sensors } else { 0 })?;
        require_length("tick", tick.as_ref().len(), Self::tick_values(sensors, channels, is_conditioned))?;
        Ok(Self { detector, sensors, trackers, tick })
    }

    /// The storage for one tick on its way to the detector.
    pub const fn tick_values(sensors: usize, channels: usize, is_conditioned: bool) -> usize {
        if is_conditioned || channels != sensors { channels } else { 0 }
    }

    /// As [`Detector::update`].
    #[inline]
    pub fn update(&mut self, readings: &[f64]) -> Result<Option<Alarm<'_>>, Error> {
        require_length("readings", readings.len(), self.sensors)?;
        let (_, statistic) = self.scan(readings, &mut []);
        Ok(statistic.map(|statistic| self.alarm(statistic)))
    }

    /// As [`Detector::advance`].
    pub fn advance(&mut self, readings: &[f64]) -> Result<Progress<'_>, Error> {
        self.advance_tracing(readings, &mut [])
    }

    /// Also writes each tick's global statistic to `trace`, unless that is empty.
    pub fn advance_tracing(&mut self, readings: &[f64], trace: &mut [f64]) -> Result<Progress<'_>, Error> {
        self.check_lengths(readings, trace)?;
        let (ticks, statistic) = self.scan(readings, trace);
        Ok(Progress { ticks, alarm: statistic.map(|statistic| self.alarm(statistic)) })
    }

    /// As [`Detector::trace`], or with an empty `trace` as [`Detector::run`].
    pub fn run(
        &mut self,
        readings: &[f64],
        trace: &mut [f64],
        on_alarm: impl FnMut(Alarm),
    ) -> Result<(), Error> {
        self.check_lengths(readings, trace)?;
        self.scan_all(readings, trace, on_alarm);
        Ok(())
    }

    /// As [`Detector::copy_from`], with the trackers.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), Error> {
        require_length("trackers", other.trackers().len(), self.trackers().len())?;
        self.detector.copy_from(&other.detector)?;
        self.trackers.as_mut().copy_from_slice(other.trackers());
        Ok(())
    }

    /// The number of readings in a tick.
    pub fn sensors(&self) -> usize {
        self.sensors
    }

    /// The detector at the end of the chain.
    pub fn detector(&self) -> &Detector<S, C> {
        &self.detector
    }

    /// The same, to reset it or move its threshold.
    pub fn detector_mut(&mut self) -> &mut Detector<S, C> {
        &mut self.detector
    }

    /// Each sensor's conditioning, if there is any.
    pub fn trackers(&self) -> &[Tracker] {
        self.trackers.as_ref()
    }

    /// The same, to restore them.
    pub fn trackers_mut(&mut self) -> &mut [Tracker] {
        self.trackers.as_mut()
    }

    fn check_lengths(&self, readings: &[f64], trace: &[f64]) -> Result<(), Error> {
        let ticks = self.whole_ticks(readings)?;
        require_length("trace", trace.len(), if trace.is_empty() { 0 } else { ticks })
    }

    fn scan_one_by_one(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        self.scan_by_tick(readings, trace, |trackers, readings, residuals, silenced| {
            if trackers.is_empty() {
                residuals.copy_from_slice(readings);
            }
            for (sensor, ((tracker, reading), residual)) in
                trackers.iter_mut().zip(readings).zip(residuals).enumerate()
            {
                *residual = tracker.step(*reading);
                if residual.is_nan() && tracker.has_just_gone_silent() {
                    silenced(sensor);
                }
            }
        })
    }

    // Not inlined, so that the other paths do not reserve the columns' stack.
    #[inline(never)]
    fn scan_in_columns<const WIDTH: usize>(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        let mut columns = Columns::<WIDTH>::EMPTY;
        if self.sensors <= WIDTH {
            columns.load(self.trackers());
            let scanned = self.scan_by_tick(readings, trace, |_, readings, residuals, silenced| {
                columns.step(readings, residuals, silenced);
            });
            columns.store(self.trackers_mut());
            return scanned;
        }
        self.scan_by_tick(readings, trace, |trackers, readings, residuals, silenced| {
            for (first, trackers) in (0..).step_by(WIDTH).zip(trackers.chunks_mut(WIDTH)) {
                let part = first..first + trackers.len();
                columns.load(trackers);
                columns
                    .step(&readings[part.clone()], &mut residuals[part], &mut |lane| silenced(first + lane));
                columns.store(trackers);
            }
        })
    }

    /// `condition` turns one tick's readings into residuals, and reports each sensor that has just gone silent.
    #[inline(always)]
    fn scan_by_tick(
        &mut self,
        readings: &[f64],
        trace: &mut [f64],
        mut condition: impl FnMut(&mut [Tracker], &[f64], &mut [f64], &mut dyn FnMut(usize)),
    ) -> Scanned {
        let (sensors, channels, mut scanned) = (self.sensors, self.detector.sensors(), (0, None));
        for (index, readings) in readings.chunks_exact(sensors).enumerate() {
            let (first, second) = self.tick.as_mut().split_at_mut(sensors);
            let mut forgot = false;
            condition(self.trackers.as_mut(), readings, first, &mut |sensor| {
                (sensor..channels).step_by(sensors).for_each(|channel| self.detector.forget(channel));
                forgot = true;
            });
            second.iter_mut().zip(first).for_each(|(copy, value)| *copy = *value);
            // Forgetting can raise a censored mean unseen by the kernel's gate, and a trace opens the gate.
            let mut unwanted = [0.0];
            let slot = trace.get_mut(index..=index).unwrap_or(&mut unwanted[..usize::from(forgot)]);
            scanned = (index + 1, self.detector.scan(self.tick.as_ref(), slot).1);
            if scanned.1.is_some() {
                break;
            }
        }
        scanned
    }
}

impl<S, C, T> Scanner for Chain<S, C, T>
where
    S: AsRef<[f64]> + AsMut<[f64]>,
    C: AsRef<[f64]>,
    T: AsRef<[Tracker]> + AsMut<[Tracker]>,
{
    fn width(&self) -> usize {
        self.sensors
    }

    #[inline(always)]
    fn scan(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        if self.tick.as_ref().is_empty() {
            self.detector.scan(readings, trace)
        } else if !HAS_VECTORS || self.trackers().len() < FEWEST_FOR_COLUMNS {
            self.scan_one_by_one(readings, trace)
        } else if self.sensors <= NARROW || self.sensors > BROAD || readings.len() < 8 * self.sensors {
            self.scan_in_columns::<NARROW>(readings, trace)
        } else {
            self.scan_in_columns::<BROAD>(readings, trace)
        }
    }

    fn alarm(&self, statistic: f64) -> Alarm<'_> {
        self.detector.alarm(statistic)
    }
}
