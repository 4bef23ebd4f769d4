//! Trackers as rows of numbers, in the order of `TRACKER_FIELDS`.

use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use tecusum_core::{Tracker, Tracking};

use crate::value_error;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("TRACKER_FIELDS", FIELDS)?;
    module.add_function(wrap_pyfunction!(new_tracker, module)?)?;
    module.add_function(wrap_pyfunction!(rehearse, module)?)
}

macro_rules! rows {
    (settings: $($setting:ident)*; state: $($state:ident)*) => {
        const FIELDS: &[&str] =
            &[$(stringify!($setting),)* $(stringify!($state),)* "counts", "paused"];

        pub type Row = [f64; FIELDS.len()];

        pub fn to_row(tracker: &Tracker) -> Row {
            let flags = [tracker.tracking.counts, tracker.paused].map(f64::from);
            [$(tracker.tracking.$setting,)* $(tracker.$state,)* flags[0], flags[1]]
        }

        pub fn from_row([$($setting,)* $($state,)* counts, paused]: Row) -> Tracker {
            Tracker { tracking: Tracking { $($setting,)* counts: counts != 0.0 }, $($state,)* paused: paused != 0.0 }
        }
    };
}

rows! {
    settings: rate correlation wild clip floor least_excess repeats patience;
    state: level trend level_rate lag cleaned variance recent_variance average excess level_weight noise_weight gap_variance
        last repeated silent wary unlearnt
}

/// A tracker with the default settings, for readings of mean 0 and variance 1.
#[pyfunction]
fn new_tracker() -> Row {
    to_row(&Tracker::new(Tracking::DEFAULT, 0.0, 1.0))
}

/// The trackers after these quiet ticks, and their errors as one flat array.
#[pyfunction]
fn rehearse<'py>(
    py: Python<'py>,
    rows: Vec<Row>,
    readings: PyReadonlyArray2<'py, f64>,
) -> PyResult<(Vec<Row>, Bound<'py, PyArray1<f64>>)> {
    let mut trackers: Vec<_> = rows.into_iter().map(from_row).collect();
    if trackers.is_empty() || readings.as_array().ncols() != trackers.len() {
        return Err(value_error("each sensor needs a tracker"));
    }
    let mut errors = readings.as_slice()?.to_vec();
    for tick in errors.chunks_exact_mut(trackers.len()) {
        tick.iter_mut().zip(&mut trackers).for_each(|(value, tracker)| *value = tracker.rehearse(*value));
    }
    Ok((trackers.iter().map(to_row).collect(), PyArray1::from_vec(py, errors)))
}
