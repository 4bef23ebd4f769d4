//! The oracle: each definition spelt out over the whole history, sharing no code with the crate.

use tecusum_core::Alarm;

#[derive(Clone, Copy, Debug)]
pub enum Local {
    Cusum,
    Peak,
    Fading(f64),
    Window(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Fusion {
    Mean,
    Max,
    Relative(f64),
    Cutoff(f64),
    Excess(f64),
}

/// All that an alarm tells.
#[derive(Debug, PartialEq)]
pub struct Raised {
    pub tick: u64,
    pub statistic: f64,
    pub sensors: Vec<(usize, f64)>,
    pub onset: Option<u64>,
}

impl From<Alarm<'_>> for Raised {
    fn from(alarm: Alarm) -> Self {
        let sensors = alarm.sensors().collect();
        Self { tick: alarm.tick, statistic: alarm.statistic, sensors, onset: alarm.onset() }
    }
}

impl Local {
    /// A sensor's statistic given its ratios since the restart, and where among them its evidence starts.
    pub fn evidence(self, ratios: &[f64]) -> (f64, usize) {
        let (mut cusum, mut peak) = ((0.0, 0), (0.0, 0));
        for (tick, z) in ratios.iter().enumerate() {
            cusum = if cusum.0 + z > 0.0 { (cusum.0 + z, cusum.1) } else { (0.0, tick + 1) };
            if let Self::Fading(memory) = self {
                peak.0 *= 1.0 - 1.0 / memory;
            }
            if cusum.0 >= peak.0 {
                peak = cusum;
            }
        }
        match self {
            Self::Cusum => cusum,
            Self::Peak | Self::Fading(_) => peak,
            Self::Window(window) => {
                let first = ratios.len().saturating_sub(window);
                let sum_from = |start: usize| ratios[start..].iter().fold(0.0, |sum, z| sum + z);
                let best = (first..ratios.len()).max_by(|&a, &b| sum_from(a).total_cmp(&sum_from(b)));
                (sum_from(first), best.unwrap())
            }
        }
    }

    /// The paper's cost table.
    pub fn values_a_sensor(self) -> usize {
        match self {
            Self::Cusum => 1,
            Self::Peak | Self::Fading(_) => 2,
            Self::Window(window) => window + 1,
        }
    }
}

impl Fusion {
    /// T, and the sensors kept.
    pub fn fuse(self, statistics: &[f64]) -> (f64, Vec<(usize, f64)>) {
        let largest = statistics.iter().copied().fold(f64::MIN, f64::max);
        let keeps = |statistic: f64| match self {
            Self::Mean => true,
            Self::Relative(alpha) if largest >= 0.0 => statistic >= alpha * largest,
            Self::Max | Self::Relative(_) => statistic == largest,
            Self::Cutoff(cutoff) => statistic >= cutoff,
            Self::Excess(floor) => statistic > floor,
        };
        let kept: Vec<_> = statistics.iter().copied().enumerate().filter(|kept| keeps(kept.1)).collect();
        let total: f64 = kept.iter().map(|kept| kept.1).sum();
        if let Self::Excess(floor) = self {
            return (kept.iter().fold(0.0, |sum, kept| sum + (kept.1 - floor)), kept);
        }
        (total / kept.len().max(1) as f64, kept)
    }
}

/// T for every tick, and the alarms.
pub fn detect(
    (local, fusion): (Local, Fusion),
    threshold: f64,
    sensors: usize,
    ratios: &[f64],
) -> (Vec<f64>, Vec<Raised>) {
    let (mut trace, mut alarms) = (Vec::new(), Vec::new());
    let mut histories = vec![Vec::new(); sensors];
    for (tick, row) in ratios.chunks(sensors).enumerate() {
        histories.iter_mut().zip(row).for_each(|(history, z)| history.push(*z));
        let (statistics, starts): (Vec<_>, Vec<_>) = histories.iter().map(|z| local.evidence(z)).unzip();
        let (statistic, kept) = fusion.fuse(&statistics);
        trace.push(statistic);
        if statistic >= threshold {
            let restart = tick + 1 - histories[0].len();
            let onset = kept.iter().filter(|kept| kept.1 > 0.0).map(|kept| restart + starts[kept.0]).min();
            let onset = onset.map(|onset| onset as u64);
            alarms.push(Raised { tick: tick as u64, statistic, sensors: kept, onset });
            histories.iter_mut().for_each(Vec::clear);
        }
    }
    (trace, alarms)
}
