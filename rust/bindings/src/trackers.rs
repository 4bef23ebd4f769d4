//! Trackers as rows of numbers, in the order of `TRACKER_FIELDS`.

use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use tecusum_core::{Tracker, Tracking};

use crate::errors::value_error;

pub type Row = [f64; Tracker::FIELDS.len()];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("TRACKER_FIELDS", Tracker::FIELDS)?;
    module.add_function(wrap_pyfunction!(new_tracker, module)?)?;
    module.add_function(wrap_pyfunction!(rehearse, module)?)
}

/// A tracker with the default settings, for readings of mean 0 and variance 1.
#[pyfunction]
fn new_tracker() -> Row {
    Tracker::new(Tracking::DEFAULT, 0.0, 1.0).to_row()
}

/// The trackers after these quiet ticks, and their errors as one flat array.
#[pyfunction]
fn rehearse<'py>(
    py: Python<'py>,
    rows: Vec<Row>,
    readings: PyReadonlyArray2<'py, f64>,
) -> PyResult<(Vec<Row>, Bound<'py, PyArray1<f64>>)> {
    let mut trackers: Vec<_> = rows.iter().map(Tracker::from_row).collect();
    if trackers.is_empty() || readings.as_array().ncols() != trackers.len() {
        return Err(value_error("each sensor needs a tracker"));
    }
    let mut errors = readings.as_slice()?.to_vec();
    for tick in errors.chunks_exact_mut(trackers.len()) {
        tick.iter_mut().zip(&mut trackers).for_each(|(value, tracker)| *value = tracker.rehearse(*value));
    }
    Ok((trackers.iter().map(Tracker::to_row).collect(), PyArray1::from_vec(py, errors)))
}
