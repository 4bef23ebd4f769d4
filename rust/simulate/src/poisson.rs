//! Poisson counts by Walker's alias method: one table look-up a count, whatever the rate.

use rand::{Rng as _, RngCore};

use crate::Rng;

/// Above this rate a table would crowd the cache, and `rand_distr` draws instead.
const LARGEST_TABLED_RATE: f64 = 50_000.0;

#[derive(Clone)]
pub(crate) enum Counts {
    Table(Vec<Cell>),
    Direct(rand_distr::Poisson<f64>),
}

/// A cell gives its own count for a share of its draws, and its alias for the rest.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    own_share: u64,
    /// The alias, then its own count.
    counts: [f64; 2],
}

impl Counts {
    pub fn new(rate: f64) -> Option<Self> {
        let direct = rand_distr::Poisson::new(rate).ok()?;
        if rate > LARGEST_TABLED_RATE {
            return Some(Self::Direct(direct));
        }
        // The counts left out have a probability below 1e-16 together.
        let reach = 9.0 * rate.sqrt() + 12.0;
        let (lowest, highest) = ((rate - reach).max(0.0) as u32, (rate + reach) as u32);
        let mut weight = 1.0;
        let weights = (lowest..=highest).map(|count| {
            let own = weight;
            weight *= rate / f64::from(count + 1);
            own
        });
        Some(Self::Table(alias_table(lowest, weights.collect())))
    }

    pub fn fill(&self, shared_rng: &mut Rng, out: &mut [f64]) {
        let mut rng = shared_rng.clone();
        match self {
            Self::Table(cells) => out.fill_with(|| look_up(cells, &mut rng)),
            Self::Direct(_) => out.fill_with(|| self.draw(&mut rng)),
        }
        *shared_rng = rng;
    }

    #[inline(always)]
    pub fn draw(&self, rng: &mut Rng) -> f64 {
        match self {
            Self::Table(cells) => look_up(cells, rng),
            Self::Direct(law) => {
                // Lending a copy keeps the caller's generator in registers.
                let mut lent = rng.clone();
                let count = lent.sample(law);
                *rng = lent;
                count
            }
        }
    }
}

#[inline(always)]
fn look_up(cells: &[Cell], rng: &mut Rng) -> f64 {
    let product = u128::from(rng.next_u64()) * cells.len() as u128;
    let cell = &cells[(product >> 64) as usize];
    cell.counts[usize::from((product as u64) < cell.own_share)]
}

fn alias_table(lowest: u32, mut weights: Vec<f64>) -> Vec<Cell> {
    let scale = weights.len() as f64 / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= scale);
    let count = |index: usize| f64::from(lowest) + index as f64;
    let mut cells: Vec<_> =
        (0..weights.len()).map(|i| Cell { own_share: u64::MAX, counts: [count(i); 2] }).collect();
    let (mut light, mut heavy): (Vec<_>, Vec<_>) = (0..weights.len()).partition(|&i| weights[i] < 1.0);
    while let (Some(short), Some(&donor)) = (light.pop(), heavy.last()) {
        cells[short] = Cell {
            own_share: (weights[short] * u64::MAX as f64) as u64,
            counts: [count(donor), count(short)],
        };
        weights[donor] -= 1.0 - weights[short];
        if weights[donor] < 1.0 {
            light.extend(heavy.pop());
        }
    }
    cells
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn mean_and_variance_are_the_rate() {
        for rate in [0.002, 0.7, 4.0, 300.0, 49_000.0, 1e7] {
            let (law, mut rng, draws) = (Counts::new(rate).unwrap(), Rng::seed_from_u64(2), 2e6);
            let errors: Vec<_> = (0..draws as usize).map(|_| law.draw(&mut rng) - rate).collect();
            let bias = errors.iter().sum::<f64>() / draws;
            let variance = errors.iter().map(|error| error * error).sum::<f64>() / draws;
            assert!(bias.abs() < 4.0 * (rate / draws).sqrt(), "rate {rate}: bias {bias}");
            assert!((variance / rate - 1.0).abs() < 4.0 * ((2.0 + 1.0 / rate) / draws).sqrt(), "rate {rate}");
        }
    }
}
