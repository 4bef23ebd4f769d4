//! The two questions: the threshold for a run length, and the run length of a threshold.

use tecusum_core::{Detector, Method, Model};

use crate::brute;
use crate::workers::{Error, Workers};

/// The detector to simulate.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub model: Model<&'a [f64]>,
    pub method: Method,
    pub sensors: usize,
}

impl<'a> Setup<'a> {
    pub(crate) fn detector(&self, threshold: f64) -> Result<Detector<Vec<f64>, &'a [f64]>, Error> {
        let storage = vec![0.0; self.method.stored_values(self.sensors)?];
        Ok(Detector::new(self.model, self.method, threshold, self.sensors, storage)?)
    }
}

/// A threshold and its mean number of ticks between false alarms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub threshold: f64,
    pub arl: f64,
    /// Half the width of the 95% interval on the logarithm of `arl`.
    pub margin: f64,
}

impl Estimate {
    /// The run length from independent pairs of ticks watched and alarms raised.
    pub(crate) fn of_ratio(threshold: f64, pairs: &[(f64, f64)]) -> Self {
        let (ticks, alarms) = pairs.iter().fold((0.0, 0.0), |sums, pair| (sums.0 + pair.0, sums.1 + pair.1));
        if alarms == 0.0 {
            return Self { threshold, arl: f64::INFINITY, margin: f64::INFINITY };
        }
        let (arl, count) = (ticks / alarms, pairs.len() as f64);
        let squares: f64 = pairs.iter().map(|pair| ((pair.0 - arl * pair.1) / ticks).powi(2)).sum();
        // Student's t at 97.5%, close enough from eight pairs up.
        let quantile = 1.96 + 2.8 / (count - 1.0);
        Self { threshold, arl, margin: quantile * (squares * count / (count - 1.0)).sqrt() }
    }
}

/// The lowest threshold whose run length is at least `target`.
pub fn calibrate(setup: &Setup, target: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    brute::calibrate(setup, target, workers)
}

/// The run length of `threshold`.
pub fn run_length(setup: &Setup, threshold: f64, workers: &mut Workers) -> Result<Estimate, Error> {
    brute::run_length(setup, threshold, workers)
}
