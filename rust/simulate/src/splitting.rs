//! Long run lengths by splitting, in the weighted-ensemble form (Huber and Kim, 1996).
//!
//! An *island* is a few hundred copies of the detector, each with a weight: the probability it stands for.
//! Every few ticks they are ranked by how near an alarm they are, and drawn again so that each factor of e
//! in rarity has the same number of copies. That keeps every expectation as it was, so the weight that
//! crosses a level in a tick is the rate of false alarms at that threshold, even if it is 1e-12.
//! Islands are independent, and their spread gives the interval.

use rand::Rng as _;

use crate::estimate::{Estimate, MOST_EARLY_ALARMS, margin};
use crate::levels::{Levels, first_where};
use crate::nearness::Nearness;
use crate::setup::{Chain, Dynamics, Rise, Setup, follow_maxima};
use crate::tally::{Count, Differences, Passages, Tally};
use crate::workers::{Error, Job, Workers};

const COPIES_PER_FACTOR_E: f64 = 16.0;
const ROUND: usize = 8;
const MOST_ISLANDS: usize = 256;
/// Up to this share of the budget, full precision is asked for.
const SMALL_SHARE: f64 = 0.3;
/// This many times the run length asked for keeps the promise, however roughly it is known.
const AMPLE: f64 = 10.0;
/// The most values that one island's copies may store: 64 MB.
const MOST_STORED: f64 = 8e6;
/// Up to this effort, memory counts for more than precision: a hub is calibrating a large network.
const FRUGAL_EFFORT: f64 = 0.02;
const MOST_STORED_FRUGALLY: f64 = 4e5;

pub(crate) fn is_frugal(setup: &Setup) -> bool {
    setup.effort <= FRUGAL_EFFORT
}

/// The size of an island.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub levels: Levels,
    /// The logarithm of the rarest probability followed, negated.
    depth: f64,
    copies: usize,
    /// The work of one copy in one tick.
    tick_cost: f64,
    /// The ticks between two drawings.
    stride: usize,
    settling: f64,
    steady: f64,
}

impl Plan {
    /// For run lengths up to about `arl`.
    pub fn new(setup: &Setup, arl: f64, levels: Levels) -> Result<Self, Error> {
        let stored = setup.method.stored_values(setup.channels)? as f64;
        let stride = stride(setup.dynamics).round().max(1.0);
        let depth = (arl / stride).ln().max(2.0);
        let most_stored = if is_frugal(setup) { MOST_STORED_FRUGALLY } else { MOST_STORED };
        let copies = (COPIES_PER_FACTOR_E * depth).min(most_stored / 2.0 / stored).max(32.0) as usize;
        let settling = (setup.settling_ticks(arl) / stride).ceil() * stride;
        let steady = (4.0 * settling).min(arl / 2.0).max(settling);
        Ok(Self {
            levels,
            depth,
            copies,
            tick_cost: setup.tick_cost() + (50.0 + stored / 3.0) / stride,
            stride: stride as usize,
            settling,
            steady: (steady / stride).ceil() * stride,
        })
    }

    /// The work in one island, in simulated readings.
    pub fn cost(&self) -> f64 {
        self.copies as f64 * (self.settling + self.steady) * self.tick_cost
    }

    pub fn steady_ticks(&self) -> f64 {
        self.steady
    }

    pub fn run_length(&self, count: Count, islands: usize) -> f64 {
        count.run_length(islands, self.settling, self.steady)
    }

    /// The probability that each rank stands for, from the rarest down. They add up to 1.
    fn weights(&self) -> Vec<f64> {
        let rarer_than = |rank: usize| (self.depth * ((rank + 1) as f64 / self.copies as f64 - 1.0)).exp();
        (0..self.copies).map(|rank| rarer_than(rank) - rank.checked_sub(1).map_or(0.0, rarer_than)).collect()
    }

    fn count(&self, ticks: f64, weight: f64) -> Count {
        if ticks <= self.settling {
            Count { settling: Passages { weight, ticks: weight * ticks }, ..Count::default() }
        } else {
            Count { steady: Passages { weight, ticks: weight * (ticks - self.settling) }, ..Count::default() }
        }
    }
}

/// Ticks in which a copy moves by well under a factor of e in rarity.
fn stride(dynamics: Dynamics) -> f64 {
    match dynamics.rise {
        Rise::Window => dynamics.memory / 12.0,
        // Near its threshold, a mean over many sensors moves much faster than one sensor does.
        Rise::Together if dynamics.memory == 0.0 => dynamics.relaxation / 24.0,
        _ => dynamics.relaxation / 8.0,
    }
}

/// Simulates one island.
pub(crate) fn island(setup: &Setup, plan: &Plan, job: &mut Job) -> Result<Tally, Error> {
    let (levels, weights) = (plan.levels, plan.weights());
    let mut copies = vec![setup.chain(levels.value(0))?; plan.copies];
    let mut drawn = copies.clone();
    let stride = plan.stride.next_multiple_of(job.source.block_ticks());
    let mut readings = vec![0.0; stride.min(job.source.batch_ticks()) * setup.sensors];
    let (mut ranking, mut passages) = (Vec::new(), Differences::default());
    let mut nearness = Nearness::new(setup, plan.depth);
    let end = plan.settling + plan.steady;

    while (copies[0].detector().ticks() as f64) < end {
        ranking.clear();
        for (index, (copy, &weight)) in copies.iter_mut().zip(&weights).enumerate() {
            let mut level = levels.above(copy.detector().threshold()) - 1;
            let mut left = stride * setup.sensors;
            while left > 0 {
                let length = left.min(readings.len());
                job.draw(&mut readings[..length])?;
                follow_maxima(copy, &readings[..length], levels, |ticks, statistic| {
                    let from = std::mem::replace(&mut level, levels.above(statistic));
                    if ticks <= end {
                        passages.add(from, level, plan.count(ticks, weight));
                    }
                    true
                })?;
                left -= length;
            }
            ranking.push((nearness.of(copy), index));
        }
        ranking.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        redraw(&mut copies, &ranking, &weights, job.rng.random(), &mut drawn)?;
        std::mem::swap(&mut copies, &mut drawn);
    }
    Ok(passages.total())
}

/// Lays the ranked copies end to end by weight, cuts that line into the weights of the ranks, and takes
/// the copy that lies `offset` of the way through each piece. It leaves `copies` in no useful state.
fn redraw<'a>(
    copies: &mut [Chain<'a>],
    ranking: &[(f64, usize)],
    weights: &[f64],
    offset: f64,
    drawn: &mut [Chain<'a>],
) -> Result<(), Error> {
    let (mut rank, mut covered, mut piece_start) = (0, weights[ranking[0].1], 0.0);
    let mut last_rank = None;
    for (slot, weight) in weights.iter().enumerate() {
        while covered <= piece_start + offset * weight && rank + 1 < ranking.len() {
            rank += 1;
            covered += weights[ranking[rank].1];
        }
        // A long window is dear to copy, so the first to draw a copy takes the copy itself.
        let (earlier, later) = drawn.split_at_mut(slot);
        if last_rank.replace(rank) == Some(rank) {
            later[0].detector_mut().copy_from(earlier[slot - 1].detector())?;
        } else {
            std::mem::swap(&mut later[0], &mut copies[ranking[rank].1]);
        }
        piece_start += weight;
    }
    Ok(())
}

/// Islands of one plan.
pub(crate) struct Ensemble<'a> {
    setup: &'a Setup<'a>,
    plan: Plan,
    islands: Vec<Tally>,
}

impl<'a> Ensemble<'a> {
    pub fn new(setup: &'a Setup<'a>, arl: f64) -> Result<Self, Error> {
        let levels = if is_frugal(setup) { Levels::FRUGAL } else { Levels::MEDIUM };
        Ok(Self { setup, plan: Plan::new(setup, arl, levels)?, islands: Vec::new() })
    }

    /// The least work that gives an answer, in simulated readings.
    pub fn least_cost(&self) -> f64 {
        ROUND as f64 * self.plan.cost()
    }

    /// Adds islands until `answer` is precise, or as precise as can be afforded. It also says whether
    /// the run length is so long that its precision hardly matters.
    fn refine(
        mut self,
        workers: &mut Workers,
        answer: impl Fn(&Self) -> (Estimate, bool),
    ) -> Result<Estimate, Error> {
        let cost = self.plan.cost();
        loop {
            let done = [0, ROUND].map(|more| {
                ((self.islands.len() + more) as f64 * cost / self.setup.budget().max(self.least_cost()))
                    .min(0.99)
            });
            self.islands
                .extend(workers.round(ROUND, done.into(), |job| island(self.setup, &self.plan, job))?);
            let ((found, is_ample), islands) = (answer(&self), self.islands.len());
            let is_dear = islands as f64 * cost >= SMALL_SHARE * self.setup.budget();
            if is_enough(self.setup, found.margin, islands, cost)
                || is_ample && is_dear
                || found.arl == f64::INFINITY
            {
                return Ok(found);
            }
        }
    }

    pub fn calibrate(self, target: f64, workers: &mut Workers) -> Result<Estimate, Error> {
        self.refine(workers, |ensemble| {
            let levels = ensemble.islands.iter().map(Tally::levels).max().unwrap_or(0);
            let level = first_where(levels, |level| ensemble.holds(level, target));
            // If the level below is ample too, early alarms have decided, and those are not rare.
            (ensemble.estimate(level), ensemble.estimate(level.saturating_sub(1)).arl >= AMPLE * target)
        })
    }

    /// A run length that is surely far above `needed` is measured roughly.
    pub fn run_length(self, threshold: f64, needed: f64, workers: &mut Workers) -> Result<Estimate, Error> {
        self.refine(workers, |ensemble| {
            let found = ensemble.estimate_at(threshold);
            (found, found.arl / found.margin.exp() >= AMPLE * needed)
        })
    }

    /// The run length to within a factor of a few.
    pub fn rough_run_length(mut self, threshold: f64, workers: &mut Workers) -> Result<f64, Error> {
        self.islands = workers.round(2, (0.0, 0.0), |job| island(self.setup, &self.plan, job))?;
        Ok(self.estimate_at(threshold).arl)
    }

    fn pooled(&self, level: usize) -> Count {
        self.islands.iter().fold(Count::default(), |total, island| total + island.at(level))
    }

    fn holds(&self, level: usize, target: f64) -> bool {
        let (count, islands) = (self.pooled(level), self.islands.len());
        let early = count.settling.weight / islands as f64 * (target / 10.0 / self.plan.settling).min(1.0);
        early <= MOST_EARLY_ALARMS && self.plan.run_length(count, islands) >= target
    }

    /// With the jackknife's margin.
    fn estimate(&self, level: usize) -> Estimate {
        let (count, islands) = (self.pooled(level), self.islands.len());
        let arl = self.plan.run_length(count, islands);
        let without = |island: &Tally| self.plan.run_length(count - island.at(level), islands - 1);
        let influences =
            self.islands.iter().map(|island| (arl / without(island)).ln() * (1.0 - 1.0 / islands as f64));
        Estimate { threshold: self.plan.levels.value(level), arl, margin: margin(influences) }
    }

    /// At the level nearest to `threshold` from below, which errs towards a shorter run length.
    fn estimate_at(&self, threshold: f64) -> Estimate {
        Estimate { threshold, ..self.estimate(self.plan.levels.above(threshold).saturating_sub(1)) }
    }
}

/// Whether `margin` is good enough after this many islands of this cost. The dearer, the less is asked.
pub(crate) fn is_enough(setup: &Setup, margin: f64, islands: usize, cost: f64) -> bool {
    let spent = islands as f64 * cost / setup.budget();
    let asked = match spent {
        _ if islands >= MOST_ISLANDS => f64::INFINITY,
        ..SMALL_SHARE => 0.047,
        ..1.0 => 0.12,
        ..2.2 => 0.15,
        _ if spent * setup.effort < 2.2 => 0.35,
        _ => f64::INFINITY,
    };
    // A margin from few islands is itself too uncertain to stop on.
    margin <= asked && (islands >= 2 * ROUND || islands >= ROUND && spent >= 1.0)
}
