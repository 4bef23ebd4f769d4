//! The detector to simulate, and what the simulations need to know of its behaviour.

use tecusum_core::{Method, Model};

use crate::levels::Levels;
use crate::workers::Error;

pub(crate) type Detector<'a> = tecusum_core::Detector<Vec<f64>, &'a [f64]>;

#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub model: Model<&'a [f64]>,
    pub method: Method,
    pub sensors: usize,
    pub dynamics: Dynamics,
}

/// Rough facts that choose and size a simulation. They set its efficiency; the kernel sets its answer.
#[derive(Clone, Copy)]
pub struct Dynamics {
    pub rise: Rise,
    /// The ticks in which the slowest sensor's W forgets its past: 2 var(z) / mean(z)^2.
    pub relaxation: f64,
    /// That sensor's mean(z).
    pub drift: f64,
    /// The ticks for which the method remembers beyond that: its window or its fading memory.
    pub memory: f64,
    /// Whether all sensors have the same model and the same readings.
    pub alike: bool,
}

/// How T gets to a rare height.
#[derive(Clone, Copy, PartialEq)]
pub enum Rise {
    /// Through one sensor, so the largest local statistic measures progress.
    Alone,
    /// Through several, so T itself measures progress.
    Together,
    /// Through one sensor within a window, as in FMA.
    Window,
    /// Through peaks that are never forgotten, as in TE-CUSUM.
    Peaks,
}

impl<'a> Setup<'a> {
    pub(crate) fn detector(&self, threshold: f64) -> Result<Detector<'a>, Error> {
        let storage = vec![0.0; self.method.stored_values(self.sensors)?];
        Ok(Detector::new(self.model, self.method, threshold, self.sensors, storage)?)
    }

    /// The ticks after a restart until false alarms with about this run length come at a steady rate.
    pub(crate) fn settling_ticks(&self, arl: f64) -> f64 {
        let Dynamics { relaxation, memory, .. } = self.dynamics;
        if self.dynamics.rise == Rise::Window {
            return (2.0 * memory).max(8.0);
        }
        // A rare excursion climbs about one unit of log-probability in a quarter of the relaxation time.
        let climb = (arl * self.sensors as f64 / relaxation).ln().max(0.0) / 4.0;
        (relaxation * (2.0 + 1.5 * climb) + 1.5 * memory).max(8.0)
    }
}

/// Feeds `readings` without restarting. Each time T reaches the threshold, `on_maximum` gets the tick count
/// and T, and the threshold moves up to the next level. It stops early if `on_maximum` returns false.
#[inline]
pub(crate) fn follow_maxima(
    detector: &mut Detector,
    mut readings: &[f64],
    levels: Levels,
    mut on_maximum: impl FnMut(f64, f64) -> bool,
) -> Result<bool, Error> {
    while let progress = detector.advance(readings)?
        && let Some(alarm) = progress.alarm
    {
        let (ticks, statistic) = (progress.ticks, alarm.statistic);
        if !on_maximum(alarm.tick as f64 + 1.0, statistic) {
            return Ok(false);
        }
        readings = &readings[ticks * detector.sensors()..];
        detector.raise_threshold(levels.value(levels.above(statistic)))?;
    }
    Ok(true)
}
