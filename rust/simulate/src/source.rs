//! Simulated readings.

use rand::Rng as _;

use crate::poisson::Counts;
use crate::{Rng, normal};

/// Where a simulation's readings come from.
pub struct Source {
    sensors: usize,
    law: Law,
}

enum Law {
    StandardNormal,
    Gaussian {
        means: Vec<f64>,
        sigmas: Vec<f64>,
    },
    /// One for each sensor, or one for all.
    Poisson(Vec<Counts>),
    Resampled {
        readings: Vec<f64>,
        block_ticks: usize,
    },
}

impl Source {
    /// Independent Gaussian readings. `None` unless there is a mean and a sigma for each sensor.
    pub fn gaussian(means: Vec<f64>, sigmas: Vec<f64>) -> Option<Self> {
        let sensors = Some(means.len()).filter(|&sensors| sensors > 0 && sensors == sigmas.len())?;
        let is_standard = means.iter().all(|&mean| mean == 0.0) && sigmas.iter().all(|&sigma| sigma == 1.0);
        Some(Self {
            sensors,
            law: if is_standard { Law::StandardNormal } else { Law::Gaussian { means, sigmas } },
        })
    }

    /// Independent Poisson counts. `None` if a rate is not positive or is beyond 1e19.
    pub fn poisson(rates: &[f64]) -> Option<Self> {
        let first = rates.first()?;
        let distinct = if rates.iter().all(|rate| rate == first) { &rates[..1] } else { rates };
        let laws = distinct.iter().map(|&rate| Counts::new(rate)).collect::<Option<_>>()?;
        Some(Self { sensors: rates.len(), law: Law::Poisson(laws) })
    }

    /// Blocks of consecutive ticks from random places in `readings`, wrapping round at the end.
    /// `None` unless that is one or more whole ticks.
    pub fn resampled(readings: Vec<f64>, sensors: usize, block_ticks: usize) -> Option<Self> {
        let is_whole = !readings.is_empty() && readings.len().is_multiple_of(sensors) && block_ticks > 0;
        is_whole.then_some(Self { sensors, law: Law::Resampled { readings, block_ticks } })
    }

    /// Fills `out` with whole ticks.
    pub fn fill(&self, rng: &mut Rng, out: &mut [f64]) {
        match &self.law {
            Law::StandardNormal => normal::fill(rng, out),
            Law::Gaussian { means, sigmas } => {
                normal::fill(rng, out);
                for tick in out.chunks_exact_mut(self.sensors) {
                    for ((reading, mean), sigma) in tick.iter_mut().zip(means).zip(sigmas) {
                        *reading = mean + sigma * *reading;
                    }
                }
            }
            Law::Poisson(laws) if laws.len() == 1 => laws[0].fill(rng, out),
            Law::Poisson(laws) => {
                let mut local_rng = rng.clone();
                for tick in out.chunks_exact_mut(self.sensors) {
                    tick.iter_mut().zip(laws).for_each(|(count, law)| *count = law.draw(&mut local_rng));
                }
                *rng = local_rng;
            }
            Law::Resampled { readings, block_ticks } => {
                let ticks = (readings.len() / self.sensors) as u64;
                for mut block in out.chunks_mut(block_ticks * self.sensors) {
                    let mut from = &readings[rng.random_range(0..ticks) as usize * self.sensors..];
                    while !block.is_empty() {
                        let (head, rest) = block.split_at_mut(from.len().min(block.len()));
                        head.copy_from_slice(&from[..head.len()]);
                        (block, from) = (rest, readings);
                    }
                }
            }
        }
    }

    /// The readings of one sensor alone.
    pub(crate) fn of_sensor(&self, sensor: usize) -> Self {
        let law = match &self.law {
            Law::StandardNormal => Law::StandardNormal,
            Law::Gaussian { means, sigmas } => {
                Law::Gaussian { means: vec![means[sensor]], sigmas: vec![sigmas[sensor]] }
            }
            Law::Poisson(laws) => Law::Poisson(vec![laws[sensor % laws.len()].clone()]),
            Law::Resampled { readings, block_ticks } => {
                let readings = readings[sensor..].iter().step_by(self.sensors).copied().collect();
                Law::Resampled { readings, block_ticks: *block_ticks }
            }
        };
        Self { sensors: 1, law }
    }

    /// The ticks that belong together, and should be drawn in one go.
    pub(crate) fn block_ticks(&self) -> usize {
        if let Law::Resampled { block_ticks, .. } = self.law { block_ticks } else { 1 }
    }

    /// How many ticks to draw at a time: whole blocks, and few enough to stay in the first-level cache.
    pub(crate) fn batch_ticks(&self) -> usize {
        (1024 / self.sensors).max(1).next_multiple_of(self.block_ticks())
    }
}
