//! Brute force: run from a restart to the first alarm, many times.
//!
//! A run notes each new maximum of T and goes on, so one run gives the first alarm for every threshold.

use crate::calibrate::{Estimate, Setup};
use crate::levels::{Levels, first_where};
use crate::workers::{Error, Job, Workers};

/// Runs stop being added once the 95% interval is this narrow, as a share of the run length.
const PRECISION: f64 = 0.04;
/// About what that takes when run lengths are exponential.
const USUAL_RUNS: usize = 2400;
const ROUND: usize = 256;
/// A run is cut off at this many times the run length asked for, and counts as time without an alarm.
const PATIENCE: f64 = 12.0;

/// One run's successive maxima of T, each with the ticks it took to get there.
struct Run {
    maxima: Vec<(f64, u64)>,
    ticks: u64,
}

/// Runs until T reaches `highest` or `most_ticks` have passed, noting the maxima from `lowest` up.
fn run(setup: &Setup, job: &mut Job, (lowest, highest): (f64, f64), most_ticks: f64) -> Result<Run, Error> {
    let mut detector = setup.detector(lowest)?;
    let mut readings = vec![0.0; job.source.batch_ticks() * setup.sensors];
    let mut maxima = Vec::new();
    'run: while (detector.ticks() as f64) < most_ticks {
        job.draw(&mut readings)?;
        let mut rest = &readings[..];
        while let progress = detector.advance(rest)?
            && let Some(alarm) = progress.alarm
        {
            let statistic = alarm.statistic;
            maxima.push((statistic, alarm.tick + 1));
            if statistic >= highest {
                break 'run;
            }
            rest = &rest[progress.ticks * setup.sensors..];
            detector.raise_threshold(Levels::FINE.value(Levels::FINE.above(statistic)).min(highest))?;
        }
    }
    Ok(Run { maxima, ticks: detector.ticks() })
}

/// Time watched over alarms raised, which is the mean run length when no run was cut off.
fn estimate(runs: &[Run], threshold: f64) -> Estimate {
    let outcomes = runs.iter().map(|run| {
        let first = run.maxima.get(run.maxima.partition_point(|&(maximum, _)| maximum < threshold));
        first.map_or((run.ticks as f64, 0.0), |&(_, ticks)| (ticks as f64, 1.0))
    });
    Estimate::of_ratio(threshold, &outcomes.collect::<Vec<_>>())
}

/// The lowest threshold up to `highest` whose run length is at least `target`.
fn threshold_for(runs: &[Run], target: f64, highest: f64) -> f64 {
    let reaches = |level| estimate(runs, Levels::FINE.value(level)).arl >= target;
    Levels::FINE.value(first_where(Levels::FINE.above(highest), reaches)).min(highest)
}

fn span(runs_done: usize) -> (f64, f64) {
    [runs_done, runs_done + ROUND].map(|runs| (runs as f64 / USUAL_RUNS as f64).min(0.99)).into()
}

fn is_enough(runs: &[Run], found: &Estimate) -> bool {
    found.margin <= PRECISION || runs.len() >= 2 * USUAL_RUNS
}

pub(crate) fn calibrate(setup: &Setup, target: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    let lowest = Levels::FINE.value(0);
    let pilot = workers.round(32, (0.0, 0.0), |job| run(setup, job, (lowest, f64::MAX), 3.0 * target))?;
    let mut highest = threshold_for(&pilot, 2.5 * target, f64::MAX / 2.0);
    let mut runs = Vec::new();
    loop {
        let jobs = if runs.is_empty() { ROUND / 2 } else { ROUND };
        runs.extend(
            workers
                .round(jobs, span(runs.len()), |job| run(setup, job, (lowest, highest), PATIENCE * target))?,
        );
        let found = estimate(&runs, threshold_for(&runs, target, highest));
        if found.arl < target {
            // By bad luck the runs stopped short of the answer.
            highest *= 1.05;
            runs.clear();
        } else if is_enough(&runs, &found) {
            return Ok(found);
        } else {
            // Later runs need go no higher than the answer can plausibly be.
            highest = threshold_for(&runs, target * (1.0 + 2.0 * found.margin), highest);
        }
    }
}

pub(crate) fn run_length(setup: &Setup, threshold: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    let mut runs = Vec::new();
    loop {
        runs.extend(
            workers.round(ROUND, span(runs.len()), |job| {
                run(setup, job, (threshold, threshold), f64::INFINITY)
            })?,
        );
        let found = estimate(&runs, threshold);
        if is_enough(&runs, &found) {
            return Ok(found);
        }
    }
}
