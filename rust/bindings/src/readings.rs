//! The forms of one tick that need no help from Python. Anything else goes through `_as_tick`.

use numpy::npyffi::{NPY_ARRAY_ALIGNED, NPY_ARRAY_C_CONTIGUOUS, PyArrayObject};
use numpy::{PyArrayDescr, PyUntypedArray};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple, PyType};

/// Recognises a plain float64 array by two pointer comparisons. `PyReadonlyArray` and the buffer
/// protocol each take longer than the whole tick.
pub struct ArrayReader {
    ndarray: Py<PyType>,
    float64: Py<PyArrayDescr>,
}

impl ArrayReader {
    pub fn new(py: Python<'_>) -> Self {
        Self { ndarray: py.get_type::<PyUntypedArray>().unbind(), float64: numpy::dtype::<f64>(py).unbind() }
    }

    /// The values of a 1-D, contiguous, aligned float64 array of length `len`. Subclasses may have masks,
    /// and are left out.
    ///
    /// # Safety
    /// No Python code may run while the slice is in use: it could resize the array.
    #[inline]
    pub unsafe fn borrow<'a>(&self, object: &'a Bound<'_, PyAny>, len: usize) -> Option<&'a [f64]> {
        const PLAIN: i32 = NPY_ARRAY_ALIGNED | NPY_ARRAY_C_CONTIGUOUS;
        if object.get_type_ptr().cast() != self.ndarray.as_ptr() {
            return None;
        }
        // SAFETY: the object is an ndarray, and each field is read only once those before it have shown
        // that it is there. NumPy 1 and 2 lay these fields out alike.
        unsafe {
            let array = &(*object.as_ptr().cast::<PyArrayObject>()).fields;
            let is_plain = array.descr.cast() == self.float64.as_ptr()
                && array.flags & PLAIN == PLAIN
                && array.nd == 1
                && *array.dimensions as usize == len;
            is_plain.then(|| std::slice::from_raw_parts(array.data.cast(), len))
        }
    }
}

/// The values of a list or tuple of `len` floats and ints.
pub fn plain_numbers(object: &Bound<'_, PyAny>, len: usize) -> Option<Vec<f64>> {
    fn collect<'py>(items: impl ExactSizeIterator<Item = Bound<'py, PyAny>>, len: usize) -> Option<Vec<f64>> {
        let mut values = (items.len() == len).then(|| Vec::with_capacity(len))?;
        for item in items {
            values.push(match item.cast::<PyFloat>() {
                Ok(float) => float.value(),
                Err(_) => item.cast_exact::<PyInt>().ok()?.extract().ok()?,
            });
        }
        Some(values)
    }
    match object.cast_exact::<PyList>() {
        Ok(list) => collect(list.iter(), len),
        Err(_) => collect(object.cast_exact::<PyTuple>().ok()?.iter(), len),
    }
}
