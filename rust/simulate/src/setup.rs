//! The detector to simulate, and what the simulations need to know of its behaviour.

use tecusum_core::{Detector, Method, Model};

use crate::levels::Levels;
use crate::workers::Error;

pub(crate) type Chain<'a> = tecusum_core::Chain<Vec<f64>, &'a [f64]>;

/// Work is counted in simulated readings, not seconds, so that the answer is the same on every machine.
/// This much takes a few seconds on two cores.
const FULL_BUDGET: f64 = 2.5e9;

#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub model: Model<&'a [f64]>,
    pub method: Method,
    pub sensors: usize,
    /// The sensors, or twice that for two directions.
    pub channels: usize,
    /// The share of the full budget to spend. With less, the interval is wider.
    pub effort: f64,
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
    pub(crate) fn chain(&self, threshold: f64) -> Result<Chain<'a>, Error> {
        let storage = vec![0.0; self.method.stored_values(self.channels)?];
        let detector = Detector::new(self.model, self.method, threshold, self.channels, storage)?;
        let tick = vec![0.0; Chain::tick_values(self.sensors, self.channels)];
        Ok(Chain::new(detector, self.sensors, tick)?)
    }

    /// The work in one tick, in plain simulated readings.
    pub(crate) fn tick_cost(&self) -> f64 {
        self.channels as f64
    }

    /// The work beyond which less precision is asked for.
    pub(crate) fn budget(&self) -> f64 {
        FULL_BUDGET * self.effort
    }

    /// The ticks after a restart until false alarms with about this run length come at a steady rate.
    pub(crate) fn settling_ticks(&self, arl: f64) -> f64 {
        let Dynamics { relaxation, memory, .. } = self.dynamics;
        if self.dynamics.rise == Rise::Window {
            return (2.0 * memory).max(8.0);
        }
        // A rare excursion climbs about one unit of log-probability in a quarter of the relaxation time.
        let climb = (arl * self.channels as f64 / relaxation).ln().max(0.0) / 4.0;
        (relaxation * (2.0 + 1.5 * climb) + 1.5 * memory).max(8.0)
    }
}

/// Feeds `readings` without restarting. Each time T reaches the threshold, `on_maximum` gets the tick count
/// and T, and the threshold moves up to the next level. It stops early if `on_maximum` returns false.
#[inline]
pub(crate) fn follow_maxima(
    chain: &mut Chain,
    mut readings: &[f64],
    levels: Levels,
    mut on_maximum: impl FnMut(f64, f64) -> bool,
) -> Result<bool, Error> {
    while let progress = chain.advance(readings)?
        && let Some(alarm) = progress.alarm
    {
        let (ticks, statistic) = (progress.ticks, alarm.statistic);
        if !on_maximum(alarm.tick as f64 + 1.0, statistic) {
            return Ok(false);
        }
        readings = &readings[ticks * chain.sensors()..];
        chain.detector_mut().raise_threshold(levels.value(levels.above(statistic)))?;
    }
    Ok(true)
}
