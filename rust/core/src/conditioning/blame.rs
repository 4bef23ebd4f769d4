//! From a signal in an alarm back to the sensors that moved, and what was expected of them.

use super::conditioner::Conditioner;
use super::fields::Field;
use super::layout::Block;
use super::neighbours::REACH;
use crate::simd::portable::Portable;
use crate::simd::set::LANES;

/// One signal after the last tick, in the units of its sensor.
struct Seen {
    unit: f64,
    level: f64,
    /// NaN if it was missing.
    error: f64,
    stands_out: bool,
}

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// The sensors behind `signal`, each with the reading that `scale` took to be normal on the last tick,
    /// and whether it can have moved.
    pub fn baselines(&self, scale: usize, signal: usize) -> impl Iterator<Item = (usize, f64, bool)> {
        let sensors = if signal < self.sensors() { signal..signal + 1 } else { 0..self.sensors() };
        let behind =
            sensors.filter(move |sensor| *sensor == signal || self.group_of(*sensor) == Some(signal));
        behind.map(move |sensor| {
            let (Block { intake, member, .. }, lane) = (self.block(sensor), sensor % LANES);
            let own = self.seen(scale, sensor);
            let alone = own.level + self.usual(sensor) * own.unit;
            let Some(group) = self.group_of(sensor) else { return (sensor, alone, true) };
            let shared = self.seen(scale, group);
            let gain = member.gain.get(lane) * own.unit / shared.unit;
            let (at_rest, moved) = (alone + gain * shared.level, gain * shared.error);
            if signal != group && !shared.stands_out {
                return (sensor, at_rest + if moved.is_nan() { 0.0 } else { moved }, true);
            }
            // When most of a group moves, the rest seem to move the other way.
            let is_left_behind = own.error.abs() > f64::from(REACH) * member.spread.get(lane) * own.unit
                && (own.error + moved) / if signal == group { moved } else { own.error } < 0.5;
            (sensor, at_rest, !is_left_behind && (intake.silent.get(lane) == 0.0 || !own.error.is_nan()))
        })
    }

    fn block(&self, signal: usize) -> &Block<Portable> {
        &self.state().blocks[signal / LANES]
    }

    /// As a signal.
    fn group_of(&self, sensor: usize) -> Option<usize> {
        let group = self.block(sensor).member.group.get(sensor % LANES);
        (!group.is_nan()).then(|| self.sensors() + group as usize)
    }

    fn usual(&self, sensor: usize) -> f64 {
        let profile = &self.state().profiles[sensor / LANES * self.layout.bins..][..self.layout.bins];
        self.last_work().moments[0].usual(profile).get(sensor % LANES)
    }

    fn seen(&self, scale: usize, signal: usize) -> Seen {
        let (noise, lane) = (&self.block(signal).noise, signal % LANES);
        let scales = &self.state().scales[signal / LANES * self.scales()..];
        let (unit, level) = (noise.unit.get(lane), scales[scale].level.get(lane));
        Seen {
            unit,
            level: noise.origin.get(lane) + level * unit,
            error: if noise.silent.get(lane) == 0.0 {
                (noise.last.get(lane) - level) * unit
            } else {
                f64::NAN
            },
            stands_out: scales[0].waiting.lanes()[lane] || noise.wary.get(lane) > 0.0,
        }
    }
}
