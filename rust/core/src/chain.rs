//! A detector that watches one direction, or both.
//!
//! ```
//! use tecusum_core::{Chain, Detector, Method, Model, Readings};
//!
//! // One sensor, watched for a rise and for a drop of one sigma: two channels.
//! let model = Model::per_sensor([1.0, -1.0], [-0.5, -0.5], Readings::Real);
//! let (mut state, mut tick) = ([0.0; 2], [0.0; 2]);
//! let detector = Detector::new(model, Method::MAX_CUSUM, 4.0, 2, &mut state[..])?;
//! let mut chain = Chain::new(detector, 1, &mut tick[..])?;
//! let alarm = chain.advance(&[0.1, -2.8, -2.9, 0.0])?.alarm.expect("two low readings");
//! assert_eq!(alarm.tick, 2);
//! # Ok::<(), tecusum_core::Error>(())
//! ```

use crate::alarm::Alarm;
use crate::detector::{Detector, Progress};
use crate::error::{Error, require, require_length};
use crate::kernel::scan::Scanned;
use crate::scanner::Scanner;

/// A [`Detector`] whose "sensors" are *channels*: each sensor once, or all of them twice for two directions.
/// Channel c reads sensor c modulo the number of sensors.
#[derive(Clone, Debug)]
pub struct Chain<S, C> {
    detector: Detector<S, C>,
    sensors: usize,
    /// One tick, as the detector is to see it. Empty if the readings go straight to it.
    tick: S,
}

impl<S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Chain<S, C> {
    /// `tick` must be exactly [`Self::tick_values`] long.
    pub fn new(detector: Detector<S, C>, sensors: usize, tick: S) -> Result<Self, Error> {
        let channels = detector.sensors();
        let fits = channels == sensors || Some(channels) == sensors.checked_mul(2);
        require(fits, "sensors", sensors as f64, "all or half of the detector's")?;
        require_length("tick", tick.as_ref().len(), Self::tick_values(sensors, channels))?;
        Ok(Self { detector, sensors, tick })
    }

    /// The storage for one tick on its way to the detector.
    pub const fn tick_values(sensors: usize, channels: usize) -> usize {
        if channels == sensors { 0 } else { channels }
    }

    /// As [`Detector::advance`].
    pub fn advance(&mut self, readings: &[f64]) -> Result<Progress<'_>, Error> {
        self.advance_tracing(readings, &mut [])
    }

    /// Also writes each tick's global statistic to `trace`, unless that is empty.
    pub fn advance_tracing(&mut self, readings: &[f64], trace: &mut [f64]) -> Result<Progress<'_>, Error> {
        self.check_trace(readings, trace)?;
        let (ticks, statistic) = self.scan(readings, trace);
        Ok(Progress { ticks, alarm: statistic.map(|statistic| self.alarm(statistic)) })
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

    /// Drops one sensor's evidence in each direction.
    pub(crate) fn forget(&mut self, sensor: usize) {
        let channels = (sensor..self.detector.sensors()).step_by(self.sensors);
        channels.for_each(|channel| self.detector.forget(channel));
    }

    fn scan_both_ways(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        let mut scanned = (0, None);
        for (index, readings) in readings.chunks_exact(self.sensors).enumerate() {
            self.tick.as_mut().chunks_exact_mut(self.sensors).for_each(|half| half.copy_from_slice(readings));
            let slot = trace.get_mut(index..=index).unwrap_or_default();
            scanned = (index + 1, self.detector.scan(self.tick.as_ref(), slot).1);
            if scanned.1.is_some() {
                break;
            }
        }
        scanned
    }
}

impl<S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Scanner for Chain<S, C> {
    fn width(&self) -> usize {
        self.sensors
    }

    #[inline(always)]
    fn scan(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        if self.tick.as_ref().is_empty() {
            self.detector.scan(readings, trace)
        } else {
            self.scan_both_ways(readings, trace)
        }
    }

    fn alarm(&self, statistic: f64) -> Alarm<'_> {
        self.detector.alarm(statistic)
    }
}
