//! Long run lengths of TE-CUSUM, by simulating only the excursions that set a new peak.
//!
//! G never forgets, so false alarms never come at a steady rate and splitting cannot measure one. But G
//! moves only when W passes it, which at a high level is a rare, memoryless event. Splitting on one sensor
//! gives that event's rate at every level. A run is then a few jumps for each sensor, however long it is.
//! This takes the sensors to be independent, and counts each direction of a sensor as a sensor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng as _;
use rand_distr::Exp1;
use tecusum_core::Method;

use crate::estimate::{Estimate, margin};
use crate::levels::{Levels, first_where};
use crate::passages::{FEWEST_RUNS, Limits, Run, Runner, USUAL_RUNS};
use crate::setup::{Dynamics, Rise, Setup};
use crate::splitting::{Plan, is_enough, island};
use crate::tally::Tally;
use crate::workers::{Error, Job, Workers};

/// One sensor's peaks against their *rarity*: the logarithm of the mean ticks until W passes them.
struct Ladder {
    rungs: Vec<(f64, f64)>,
}

impl Ladder {
    fn new(tally: &Tally, islands: usize, plan: &Plan) -> Self {
        // Levels passed while W settles are too low to matter, and are not memoryless.
        let first =
            first_where(tally.levels(), |level| tally.at(level).settling.weight < 0.3 * islands as f64);
        let mut rungs = vec![];
        let mut rarity = 0.0_f64;
        for level in first..=tally.levels() {
            rarity = rarity.max(plan.run_length(tally.at(level), islands).ln());
            rungs.push((rarity, plan.levels.value(level)));
        }
        Self { rungs }
    }

    fn peak(&self, rarity: f64) -> f64 {
        let above = self.rungs.partition_point(|rung| rung.0 <= rarity).min(self.rungs.len() - 1);
        let (low, high) = (self.rungs[above.saturating_sub(1)], self.rungs[above]);
        let gap = high.0 - low.0;
        // A wide gap is a step of a discrete law, somewhere between the rungs. The higher is the safe guess.
        if gap > 0.0 && gap < 0.5 {
            low.1 + (high.1 - low.1) * (rarity - low.0) / gap
        } else {
            high.1.next_down()
        }
    }
}

pub(crate) struct Peaks<'a> {
    setup: &'a Setup<'a>,
    /// One for each sensor, or one for all.
    ladders: Vec<Ladder>,
    /// The ladders' share of the 95% margin.
    margin: f64,
}

fn one_channel<'a>(setup: &Setup<'a>, channel: usize) -> Setup<'a> {
    Setup {
        model: setup.model.of_sensor(channel).unwrap_or(setup.model),
        method: Method::MAX_CUSUM,
        sensors: 1,
        channels: 1,
        dynamics: Dynamics { rise: Rise::Alone, ..setup.dynamics },
        effort: setup.effort,
    }
}

/// The plan for the ladders, and how many there are.
fn plan(setup: &Setup, arl: f64) -> Result<(Plan, usize), Error> {
    // The highest peak of a run belongs to one of all the sensors, and may be well above the threshold.
    let plan = Plan::new(&one_channel(setup, 0), 30.0 * arl * setup.channels as f64, Levels::COARSE)?;
    Ok((plan, if setup.dynamics.alike { 1 } else { setup.channels }))
}

/// The least work that gives an answer, in simulated readings.
pub(crate) fn least_cost(setup: &Setup, arl: f64) -> Result<f64, Error> {
    let (plan, ladders) = plan(setup, arl)?;
    Ok(8.0 * ladders as f64 * plan.cost() + FEWEST_RUNS as f64 * run_cost(setup))
}

fn run_cost(setup: &Setup) -> f64 {
    let jumps = 15.0 * setup.channels as f64;
    jumps * (50.0 + setup.channels as f64 / 10.0)
}

impl<'a> Peaks<'a> {
    /// Measures the ladders for run lengths of about `arl`.
    pub fn measure(setup: &'a Setup<'a>, arl: f64, workers: &mut Workers) -> Result<Self, Error> {
        let (plan, ladders) = plan(setup, arl)?;
        let cost = ladders as f64 * plan.cost();
        // By sensor for the ladders, and by group (one island of each sensor) for the margin.
        let (mut by_sensor, mut by_group) = (vec![Tally::default(); ladders], Vec::<Tally>::new());
        let groups = 8_usize.div_ceil(ladders);
        loop {
            let done = [0, groups].map(|more| {
                ((by_group.len() + more) as f64 * cost / setup.budget().max(8.0 * cost)).min(0.99)
            });
            let tallies = workers.round(groups * ladders, done.into(), |job| {
                let sensor = job.number % ladders;
                island(
                    &one_channel(setup, sensor),
                    &plan,
                    &mut job.with_source(&job.source.of_sensor(sensor % setup.sensors)),
                )
            })?;
            for group in tallies.chunks(ladders) {
                let mut together = Tally::default();
                for (total, tally) in by_sensor.iter_mut().zip(group) {
                    total.absorb(tally);
                    together.absorb(tally);
                }
                by_group.push(together);
            }
            let margin =
                rate_margin(&by_group, plan.steady_ticks() * ladders as f64 / (arl * setup.channels as f64));
            // Where no W has ever risen, the margin would never narrow.
            let is_still = by_group.iter().all(|group| group.levels() == 0);
            if is_still || is_enough(setup, margin, by_group.len(), cost) {
                let ladders =
                    by_sensor.iter().map(|tally| Ladder::new(tally, by_group.len(), &plan)).collect();
                return Ok(Self { setup, ladders, margin });
            }
        }
    }

    /// Adds the uncertainty of the ladders to that of the runs.
    pub fn widen(&self, found: Estimate) -> Estimate {
        Estimate { margin: found.margin.hypot(self.margin), ..found }
    }

    fn ladder(&self, sensor: usize) -> &Ladder {
        &self.ladders[sensor % self.ladders.len()]
    }
}

/// The margin on the rate of passages, at the highest level where a group sees `weight` of them.
fn rate_margin(groups: &[Tally], weight: f64) -> f64 {
    let total = |level: usize| groups.iter().map(|group| group.at(level).steady.weight).sum::<f64>();
    let levels = groups.iter().map(Tally::levels).max().unwrap_or(0);
    let level = (0..levels).rev().find(|&level| total(level) >= weight * groups.len() as f64).unwrap_or(0);
    let total = total(level);
    margin(groups.iter().map(|group| group.at(level).steady.weight / total - 1.0 / groups.len() as f64))
}

impl Runner for Peaks<'_> {
    fn run(&self, job: &mut Job, limits: Limits) -> Result<Run, Error> {
        let Setup { method, channels: sensors, .. } = self.setup;
        let (mut rarities, mut peaks): (Vec<f64>, Vec<f64>) =
            (0..*sensors).map(|sensor| self.ladder(sensor).rungs[0]).unzip();
        // Times are never negative, so their bits sort as they do.
        let mut jumps = BinaryHeap::new();
        for (sensor, rarity) in rarities.iter().enumerate() {
            jumps.push(Reverse(((rarity.exp() * job.rng.sample::<f64, _>(Exp1)).to_bits(), sensor)));
        }
        let (mut maxima, mut next, mut cutoff) = (Vec::new(), limits.lowest, f64::NEG_INFINITY);
        while let Some(Reverse((bits, sensor))) = jumps.pop()
            && let ticks = f64::from_bits(bits)
            && ticks < limits.ticks
        {
            rarities[sensor] += job.rng.sample::<f64, _>(Exp1);
            peaks[sensor] = self.ladder(sensor).peak(rarities[sensor]);
            let wait = rarities[sensor].exp() * job.rng.sample::<f64, _>(Exp1);
            jumps.push(Reverse(((ticks + wait).to_bits(), sensor)));
            if peaks[sensor] < cutoff {
                continue;
            }
            job.go_on()?;
            cutoff = method.cutoff(&peaks);
            let statistic = method.fuse(&peaks);
            if statistic >= next {
                maxima.push((statistic, ticks));
                if statistic >= limits.highest {
                    return Ok(Run { maxima, ticks });
                }
                next = Levels::FINE.value(Levels::FINE.above(statistic));
            }
        }
        Ok(Run { maxima, ticks: limits.ticks })
    }

    fn most_runs(&self, _arl: f64) -> usize {
        ((self.setup.budget() / run_cost(self.setup)) as usize).clamp(FEWEST_RUNS, 3 * USUAL_RUNS)
    }
}
