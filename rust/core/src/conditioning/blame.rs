//! From a signal in an alarm back to the sensors that moved, and what was expected of them.

use super::blocks::{LANES, blocks};
use super::conditioner::Conditioner;
use super::intake::Intake;
use super::neighbours::{REACH, Row};

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// The sensors behind `signal`, each with the reading that `scale` took to be normal on the last tick,
    /// and whether it can have moved.
    pub fn baselines(&self, scale: usize, signal: usize) -> impl Iterator<Item = (usize, f64, bool)> {
        let (signals, backgrounds) = self.work.as_ref().split_at(self.width);
        let level = move |signal| self.scale(scale, signal).level;
        let stands_out = move |signal| self.scale(0, signal).waiting != 0.0 || self.noise(signal).wary > 0.0;
        let rows: &[Row] = self.stages.neighbours.as_ref().as_chunks().0;
        let group_of = move |row: &Row| self.sensors + row[1] as usize;
        let behind = rows.iter().filter(move |row| row[0] as usize == signal || group_of(row) == signal);

        let alone =
            behind.clone().next().is_none().then(|| (signal, backgrounds[signal] + level(signal), true));
        alone.into_iter().chain(behind.map(move |row| {
            let (sensor, group, gain) = (row[0] as usize, group_of(row), row[2]);
            let with_the_others = backgrounds[sensor] + level(sensor);
            if signal != group && !stands_out(group) {
                return (sensor, with_the_others, true);
            }
            // When most of a group moves, the rest seem to move the other way.
            let (own, shared) = (signals[sensor] - level(sensor), gain * (signals[group] - level(group)));
            let is_left_behind = own.abs() > REACH * row[4]
                && (own + shared) / if signal == group { shared } else { own } < 0.5;
            let intake = Intake::load(&blocks(self.stages.intake.as_ref())[sensor / LANES], sensor % LANES);
            (sensor, with_the_others - shared, !is_left_behind && (intake.was_heard() || !own.is_nan()))
        }))
    }
}
