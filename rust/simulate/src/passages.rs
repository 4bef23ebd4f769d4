//! Run lengths from independent runs, each from a restart to its first alarm.
//!
//! A run notes each new maximum of T and goes on, so one run gives the first alarm for every threshold.

use crate::estimate::{Estimate, MOST_EARLY_ALARMS, margin};
use crate::levels::{Levels, first_where};
use crate::workers::{Error, Job, Workers};

/// Runs stop being added once the 95% interval is this narrow, as a share of the run length.
const PRECISION: f64 = 0.047;
/// About what that takes when run lengths are exponential.
pub(crate) const USUAL_RUNS: usize = 1800;
pub(crate) const FEWEST_RUNS: usize = 2 * ROUND;
const ROUND: usize = 128;
/// A run is cut off at this many times the run length expected, and counts as time without an alarm.
const PATIENCE: f64 = 12.0;
const PILOT_PATIENCE: f64 = 2.0;
/// A run length this many times the target is far above it.
const FAR: f64 = 3.0;

/// A run ends when T reaches `highest` or `ticks` have passed. It notes maxima from `lowest` up.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub lowest: f64,
    pub highest: f64,
    pub ticks: f64,
}

/// One run's successive maxima of T, each with the ticks it took to get there.
pub(crate) struct Run {
    pub maxima: Vec<(f64, f64)>,
    pub ticks: f64,
}

impl Run {
    fn first_alarm(&self, threshold: f64) -> Option<f64> {
        let first = self.maxima.partition_point(|&(maximum, _)| maximum < threshold);
        self.maxima.get(first).map(|&(_, ticks)| ticks)
    }
}

/// A way to simulate one run.
pub(crate) trait Runner: Sync {
    fn run(&self, job: &mut Job, limits: Limits) -> Result<Run, Error>;

    /// How many runs of this length can be afforded.
    fn most_runs(&self, arl: f64) -> usize;
}

/// Time watched over alarms raised, which is the mean run length when no run was cut off.
fn estimate(runs: &[Run], threshold: f64) -> Estimate {
    let outcome = |run: &Run| run.first_alarm(threshold).map_or((run.ticks, 0.0), |ticks| (ticks, 1.0));
    let outcomes: Vec<_> = runs.iter().map(outcome).collect();
    let (ticks, alarms) = outcomes.iter().fold((0.0, 0.0), |sums, one| (sums.0 + one.0, sums.1 + one.1));
    let margin = margin(outcomes.iter().map(|one| one.0 / ticks - one.1 / alarms));
    Estimate { threshold, arl: ticks / alarms, margin }
}

fn holds(runs: &[Run], threshold: f64, target: f64) -> bool {
    let is_early = |run: &&Run| run.first_alarm(threshold).is_some_and(|ticks| ticks <= target / 10.0);
    let early = runs.iter().filter(is_early).count() as f64;
    early <= MOST_EARLY_ALARMS * runs.len() as f64 && estimate(runs, threshold).arl >= target
}

/// The lowest threshold up to `highest` that holds for `target`.
fn threshold_for(runs: &[Run], target: f64, highest: f64) -> f64 {
    let level =
        first_where(Levels::FINE.above(highest), |level| holds(runs, Levels::FINE.value(level), target));
    Levels::FINE.value(level).min(highest)
}

fn add_round(
    runs: &mut Vec<Run>,
    runner: &impl Runner,
    limits: Limits,
    most: usize,
    workers: &mut Workers,
) -> Result<(), Error> {
    let done =
        [runs.len(), runs.len() + ROUND].map(|runs| (runs as f64 / most.min(USUAL_RUNS) as f64).min(0.99));
    runs.extend(workers.round(ROUND, done.into(), |job| runner.run(job, limits))?);
    Ok(())
}

/// `None` if too many runs were cut off for their mean to be trusted.
fn trusted(runs: &[Run], found: Estimate) -> Option<Estimate> {
    let cut_off = runs.iter().filter(|run| run.first_alarm(found.threshold).is_none()).count();
    (cut_off <= runs.len() / 50).then_some(found)
}

/// The threshold for `target`, and its estimate unless the run length lies far above the target.
pub(crate) fn calibrate(
    runner: &impl Runner,
    target: f64,
    workers: &mut Workers,
) -> Result<(f64, Option<Estimate>), Error> {
    let mut limits =
        Limits { lowest: Levels::FINE.value(0), highest: f64::MAX, ticks: PILOT_PATIENCE * target };
    let pilot = workers.round(24, (0.0, 0.0), |job| runner.run(job, limits))?;
    limits.highest = threshold_for(&pilot, 2.2 * target, f64::MAX / 2.0);
    // Where early alarms set the threshold, the other runs never end, and waiting for them shows nothing.
    let just_too_low = threshold_for(&pilot, target, f64::MAX / 2.0).next_down();
    let too_low = Levels::FINE.value(Levels::FINE.above(just_too_low).saturating_sub(1));
    let mut is_brief = estimate(&pilot, too_low).arl > FAR * target;
    let (mut runs, most) = (Vec::new(), runner.most_runs(target));
    loop {
        limits.ticks = if is_brief { PILOT_PATIENCE } else { PATIENCE } * target;
        add_round(&mut runs, runner, limits, most, workers)?;
        let found = estimate(&runs, threshold_for(&runs, target, limits.highest));
        let is_far_above = found.arl > FAR * target && runs.len() >= FEWEST_RUNS;
        if !holds(&runs, found.threshold, target) {
            // By bad luck the runs stopped short of the answer.
            limits.highest *= 1.05;
            runs.clear();
        } else if is_far_above && trusted(&runs, found).is_none() {
            return Ok((found.threshold, None));
        } else if is_brief && runs.len() >= FEWEST_RUNS {
            // The pilot misled.
            is_brief = false;
            runs.clear();
        } else if found.margin <= PRECISION && runs.len() >= FEWEST_RUNS || runs.len() >= most {
            return Ok((found.threshold, Some(found)));
        } else {
            // Later runs need go no higher than the answer can plausibly be.
            let plausible = threshold_for(&runs, target * (1.0 + 2.0 * found.margin), limits.highest);
            limits.highest = plausible.max(found.threshold);
        }
    }
}

/// The run length of `threshold`, or `None` if that is well beyond `longest`.
pub(crate) fn run_length(
    runner: &impl Runner,
    threshold: f64,
    longest: f64,
    workers: &mut Workers,
) -> Result<Option<Estimate>, Error> {
    let mut limits = Limits { lowest: threshold, highest: threshold, ticks: longest };
    let rough = estimate(&workers.round(24, (0.0, 0.0), |job| runner.run(job, limits))?, threshold).arl;
    if rough > longest {
        return Ok(None);
    }
    limits.ticks = PATIENCE * longest;
    let (mut runs, most) = (Vec::new(), runner.most_runs(rough));
    loop {
        add_round(&mut runs, runner, limits, most, workers)?;
        match trusted(&runs, estimate(&runs, threshold)) {
            Some(found) if runs.len() < FEWEST_RUNS || found.margin > PRECISION && runs.len() < most => {}
            answer => return Ok(answer),
        }
    }
}
