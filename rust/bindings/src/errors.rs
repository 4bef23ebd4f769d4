//! Refusals as Python's `ValueError`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tecusum_core::Error;

pub fn value_error(text: impl Into<String>) -> PyErr {
    PyValueError::new_err(text.into())
}

pub fn core_error(error: Error) -> PyErr {
    core_error_with(error, "")
}

/// The setting at fault becomes the attribute `setting`, so that a command can name its own flag instead.
#[cold]
pub fn core_error_with(error: Error, suffix: &str) -> PyErr {
    let raised = value_error(format!("{error}{suffix}"));
    let Some(setting) = error.setting() else { return raised };
    Python::attach(|py| raised.value(py).setattr("setting", setting)).err().unwrap_or(raised)
}
