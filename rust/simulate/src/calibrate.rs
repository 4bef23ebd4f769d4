//! The two questions, the threshold for a run length and the run length of a threshold, and which
//! simulation answers them.

use tecusum_core::Method;

use crate::estimate::Estimate;
use crate::levels::Levels;
use crate::passages::{self, FEWEST_RUNS};
use crate::peaks::{self, Peaks};
use crate::setup::{Dynamics, Rise, Setup};
use crate::splitting::{Ensemble, is_frugal};
use crate::workers::{Error, Workers};

/// Work that would take more than minutes is refused. The unit is one simulated reading.
const MOST_WORK: f64 = 4e11;
/// Brute force is used while one run is at most this much work.
const CHEAP_RUN: f64 = 4e5;
/// No run length beyond this is looked for.
const LONGEST: f64 = 1e20;

/// The longest run length for which brute force is the choice: it is cheap, or nothing else is valid.
fn brute_force_range(setup: &Setup) -> f64 {
    let cheap = CHEAP_RUN * setup.effort / setup.tick_cost();
    let settlings = if setup.dynamics.rise == Rise::Peaks { 40.0 } else { 6.0 };
    cheap.max(settlings * setup.settling_ticks(cheap.max(100.0 * setup.dynamics.relaxation)))
}

fn afford(cost: f64) -> Result<(), Error> {
    if cost <= MOST_WORK { Ok(()) } else { Err(Error::OutOfReach) }
}

fn brute_force_cost(setup: &Setup, arl: f64) -> f64 {
    FEWEST_RUNS as f64 * arl * setup.tick_cost()
}

/// The lowest threshold whose run length is at least `target`.
pub fn calibrate(setup: &Setup, target: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    let (threshold, found) = if target <= brute_force_range(setup) {
        afford(brute_force_cost(setup, target))?;
        passages::calibrate(setup, target, workers)?
    } else if setup.dynamics.rise == Rise::Peaks {
        afford(peaks::least_cost(setup, target)?)?;
        let peaks = Peaks::measure(setup, target, workers)?;
        let (threshold, found) = passages::calibrate(&peaks, target, workers)?;
        (threshold, found.map(|found| peaks.widen(found)))
    } else {
        let ensemble = Ensemble::new(setup, target)?;
        afford(ensemble.least_cost())?;
        let found = ensemble.calibrate(target, workers)?;
        // Readings without noise raise no alarm at any threshold, and a deeper search is much dearer.
        if found.arl == f64::INFINITY && found.threshold == Levels::FRUGAL.value(0) && is_frugal(setup) {
            return Ok(found);
        }
        (found.threshold, Some(found).filter(|found| found.arl <= 5.0 * target))
    };
    // After a large step, the run length reached needs a simulation of its own.
    match found.map_or_else(|| measure(setup, threshold, target, workers), Ok) {
        Err(Error::OutOfReach) => Ok(Estimate { threshold, arl: f64::INFINITY, margin: f64::INFINITY }),
        answer => answer,
    }
}

/// The run length of `threshold`.
pub fn run_length(setup: &Setup, threshold: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    measure(setup, threshold, f64::INFINITY, workers)
}

/// The same, but roughly if it is dear and far above `needed`.
fn measure(setup: &Setup, threshold: f64, needed: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    let range = brute_force_range(setup);
    let affordable = range.min(MOST_WORK / 10.0 / brute_force_cost(setup, 1.0));
    if let Some(found) = passages::run_length(setup, threshold, affordable, workers)? {
        return Ok(found);
    }
    if affordable < range {
        return Err(Error::OutOfReach);
    }
    let found = if setup.dynamics.rise == Rise::Peaks {
        // TE-CUSUM's run length lies between MaxCUSUM's and about that of one sensor.
        let dynamics = Dynamics { rise: Rise::Alone, ..setup.dynamics };
        let at_least =
            rough_run_length(&Setup { method: Method::MAX_CUSUM, dynamics, ..*setup }, threshold, workers)?;
        peaks_run_length(setup, threshold, at_least.max(range), workers)?
    } else {
        let ensemble = Ensemble::new(setup, rough_run_length(setup, threshold, workers)?.max(range))?;
        afford(ensemble.least_cost())?;
        ensemble.run_length(threshold, needed, workers)?
    };
    if found.arl <= LONGEST { Ok(found) } else { Err(Error::OutOfReach) }
}

fn rough_run_length(setup: &Setup, threshold: f64, workers: &mut Workers) -> Result<f64, Error> {
    for reach in [1e10, LONGEST] {
        let ensemble = Ensemble::new(setup, reach)?;
        afford(ensemble.least_cost())?;
        let rough = ensemble.rough_run_length(threshold, workers)?;
        if rough <= reach {
            return Ok(rough);
        }
    }
    Err(Error::OutOfReach)
}

/// Measures the ladders again if the run length turns out far above what they were made for.
fn peaks_run_length(
    setup: &Setup,
    threshold: f64,
    mut arl: f64,
    workers: &mut Workers,
) -> Result<Estimate, Error> {
    while arl <= LONGEST {
        afford(peaks::least_cost(setup, 10.0 * arl)?)?;
        let peaks = Peaks::measure(setup, 10.0 * arl, workers)?;
        if let Some(found) = passages::run_length(&peaks, threshold, 30.0 * arl, workers)? {
            return Ok(peaks.widen(found));
        }
        arl *= 30.0;
    }
    Err(Error::OutOfReach)
}
