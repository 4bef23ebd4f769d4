use pyo3::prelude::*;
use tecusum_core::Method as Core;

use crate::errors::{core_error, value_error};

#[pyclass(frozen, module = "tecusum._native")]
pub struct Method(pub Core);

#[pymethods]
impl Method {
    #[new]
    fn new(name: &str, parameters: Vec<f64>) -> PyResult<Self> {
        let unknown = || value_error(format!("name must be one of {}, got '{name}'", Core::NAMES.join(", ")));
        Core::named(name, &parameters).ok_or_else(unknown)?.map(Self).map_err(core_error)
    }
}
