//! Sums and means down the columns of a table with gaps, which NumPy does slowly and with temporary copies.

use std::hint::select_unpredictable as pick;

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(running_means, module)?)?;
    module.add_function(wrap_pyfunction!(column_sums, module)?)
}

/// Rows are added in order, so the result is the same on every platform.
#[pyfunction]
fn column_sums<'py>(
    values: PyReadonlyArray2<'py, f64>,
    of_sizes: bool,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let width = values.shape()[1];
    let mut both = vec![0.0; 2 * width];
    let (sums, counts) = both.split_at_mut(width);
    let kept_bits = u64::MAX >> u32::from(of_sizes);
    for row in values.as_slice()?.chunks_exact(width.max(1)) {
        for ((value, sum), count) in row.iter().zip(&mut *sums).zip(&mut *counts) {
            *sum += if value.is_nan() { 0.0 } else { f64::from_bits(value.to_bits() & kept_bits) };
            *count += if value.is_nan() { 0.0 } else { 1.0 };
        }
    }
    Ok(PyArray1::from_vec(values.py(), both))
}

/// For each value, the mean of those before it: plain at first, and then fading at `rate`. A missing value
/// stays NaN, and so does the first.
#[pyfunction]
fn running_means<'py>(values: PyReadonlyArray2<'py, f64>, rate: f64) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (width, mut all) = (values.shape()[1].max(1), values.as_slice()?.to_vec());
    let (mut means, mut counts) = (vec![0.0; width], vec![0.0; width]);
    for row in all.chunks_exact_mut(width) {
        for ((value, mean), count) in row.iter_mut().zip(&mut means).zip(&mut counts) {
            let (is_present, before) = (!value.is_nan(), *mean);
            let weight = 1.0 / (*count + 1.0);
            *mean = pick(is_present, before + pick(rate > weight, rate, weight) * (*value - before), before);
            *value = pick(is_present & (*count > 0.0), before, f64::NAN);
            *count += pick(is_present, 1.0, 0.0);
        }
    }
    Ok(PyArray1::from_vec(values.py(), all))
}
