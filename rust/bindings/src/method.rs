use pyo3::prelude::*;
use tecusum_core::Method as Core;

use crate::value_error;

#[pyclass(frozen, module = "tecusum._native")]
pub struct Method(pub Core);

#[pymethods]
impl Method {
    #[staticmethod]
    fn sum_cusum() -> Self {
        Self(Core::SUM_CUSUM)
    }

    #[staticmethod]
    fn max_cusum() -> Self {
        Self(Core::MAX_CUSUM)
    }

    #[staticmethod]
    fn censored_cusum(alpha: f64) -> PyResult<Self> {
        Core::censored_cusum(alpha).map(Self).map_err(value_error)
    }

    #[staticmethod]
    fn cutoff_cusum(cutoff: f64) -> PyResult<Self> {
        Core::cutoff_cusum(cutoff).map(Self).map_err(value_error)
    }

    #[staticmethod]
    fn te_cusum(alpha: f64) -> PyResult<Self> {
        Core::te_cusum(alpha).map(Self).map_err(value_error)
    }

    #[staticmethod]
    fn fading_te_cusum(memory: f64, floor: f64) -> PyResult<Self> {
        Core::fading_te_cusum(memory, floor).map(Self).map_err(value_error)
    }

    #[staticmethod]
    fn fma(window: usize, alpha: f64) -> PyResult<Self> {
        Core::fma(window, alpha).map(Self).map_err(value_error)
    }
}
