//! Sums down the columns of a table with gaps, which NumPy does slowly and with temporary copies.

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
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
