//! `tecusum._native`: checks and converts arguments, and owns the buffers. No arithmetic.

mod table;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    table::register(module)?;
    Ok(())
}
