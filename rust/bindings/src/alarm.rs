//! An alarm in terms of sensors and their readings, as Python gets it.

use crate::detector::Core;

/// The ticks before an alarm in which each sensor's extreme is looked for. Later alarms extend that.
const RECENT_TICKS: usize = 32;

/// A sensor (plus the number of sensors for the second direction), its evidence and onset, and then its
/// baseline and its lowest and highest recent readings since the onset. NaN is unknown.
type Part = (usize, f64, Option<u64>, f64, f64, f64);

/// The tick, the statistic, the member that raised it, and the parts, strongest first.
pub type Alarm = (u64, f64, usize, Vec<Part>);

/// The last ticks' readings, each in the row of its tick modulo their number. Empty if they are not kept.
#[derive(Default)]
pub struct Recent(pub Vec<f64>);

impl Recent {
    pub fn missing(sensors: usize) -> Self {
        Self(vec![f64::NAN; RECENT_TICKS * sensors])
    }

    /// `readings` are the ticks that `core` has just taken.
    #[inline]
    pub fn note(&mut self, core: &Core, readings: &[f64]) {
        if self.0.is_empty() {
            return;
        }
        // `rchunks_exact` would cost each tick a division.
        let (sensors, mut rest) = (core.sensors(), readings);
        for tick in (0..core.ticks()).rev().take(RECENT_TICKS) {
            let Some(start) = rest.len().checked_sub(sensors) else { break };
            self.0[start_of(tick, sensors)..][..sensors].copy_from_slice(&rest[start..]);
            rest = &rest[..start];
        }
    }

    fn range(&self, core: &Core, sensor: usize, onset: u64) -> (f64, f64) {
        let ticks = (onset..core.ticks()).rev().take(RECENT_TICKS);
        let readings = ticks.filter_map(|tick| self.0.get(start_of(tick, core.sensors()) + sensor));
        let unknown = (f64::NAN, f64::NAN);
        readings.filter(|x| x.is_finite()).fold(unknown, |(low, high), x| (low.min(*x), high.max(*x)))
    }
}

fn start_of(tick: u64, sensors: usize) -> usize {
    (tick % RECENT_TICKS as u64) as usize * sensors
}

/// What a group shares is put down to those of its sensors that moved.
#[cold]
pub fn last(core: &Core, statistic: f64, recent: &Recent) -> Alarm {
    let (alarm, mut parts) = (core.last_alarm(statistic), Vec::new());
    let signals = core.conditioner().map_or(core.sensors(), |conditioner| conditioner.signals());
    for (channel, evidence) in alarm.sensors() {
        let (signal, direction, onset) = (channel % signals, channel / signals, alarm.onset_of(channel));
        let part = |(sensor, baseline, has_moved)| {
            let (low, high) = recent.range(core, sensor, onset.unwrap_or(u64::MAX));
            (has_moved, (direction * core.sensors() + sensor, evidence, onset, baseline, low, high))
        };
        match core.conditioner() {
            Some(conditioner) => parts.extend(conditioner.baselines(alarm.member, signal).map(part)),
            None => parts.push(part((signal, f64::NAN, true))),
        }
    }
    let has_any_moved = parts.iter().any(|(has_moved, (_, evidence, ..))| *has_moved && *evidence > 0.0);
    let mut parts: Vec<Part> = parts
        .into_iter()
        .filter(|(has_moved, _)| *has_moved || !has_any_moved)
        .map(|(_, part)| part)
        .collect();
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    (alarm.tick, alarm.statistic, alarm.member, parts)
}
