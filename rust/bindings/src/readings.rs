//! The forms of one tick that need no help from Python. Anything else goes through `_as_tick`.

use numpy::npyffi::{NPY_ARRAY_ALIGNED, NPY_ARRAY_C_CONTIGUOUS, PyArrayObject};
use numpy::{PyArrayDescr, PyUntypedArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};

use crate::names::Names;
use crate::numbers::NumberReader;

pub struct TickReader {
    arrays: ArrayReader,
    numbers: NumberReader,
    sensors: usize,
    /// The last tick that was not an array. Empty until there is one.
    copy: Vec<f64>,
}

impl TickReader {
    #[cold]
    pub fn new(py: Python<'_>, sensors: usize) -> Self {
        Self { arrays: ArrayReader::new(py), numbers: NumberReader::new(py), sensors, copy: Vec::new() }
    }

    pub fn sensors(&self) -> usize {
        self.sensors
    }

    /// The values of a plain array, list or tuple.
    ///
    /// # Safety
    /// No Python code may run while the slice is in use: it could resize an array.
    #[inline]
    pub unsafe fn read<'a>(&'a mut self, object: &'a Bound<'_, PyAny>) -> Option<&'a [f64]> {
        // SAFETY: as above.
        if let Some(values) = unsafe { self.arrays.borrow(object, self.sensors) } {
            return Some(values);
        }
        self.numbers.read_all(object, self.room())?;
        Some(&self.copy)
    }

    #[inline]
    pub fn read_named(&mut self, dict: &Bound<'_, PyDict>, names: &mut Names) -> Option<&[f64]> {
        names.read(dict, self.numbers, self.room())?;
        Some(&self.copy)
    }

    #[inline]
    fn room(&mut self) -> &mut [f64] {
        if self.copy.is_empty() {
            self.copy = vec![0.0; self.sensors];
        }
        &mut self.copy
    }
}

/// Recognises a plain float64 array by two pointer comparisons. `PyReadonlyArray` and the buffer
/// protocol each take longer than the whole tick.
struct ArrayReader {
    ndarray: Py<PyType>,
    float64: Py<PyArrayDescr>,
}

impl ArrayReader {
    fn new(py: Python<'_>) -> Self {
        Self { ndarray: py.get_type::<PyUntypedArray>().unbind(), float64: numpy::dtype::<f64>(py).unbind() }
    }

    /// The values of a 1-D, contiguous, aligned float64 array of length `len`. Subclasses may have masks,
    /// and are left out.
    ///
    /// # Safety
    /// No Python code may run while the slice is in use: it could resize the array.
    #[inline]
    unsafe fn borrow<'a>(&self, object: &'a Bound<'_, PyAny>, len: usize) -> Option<&'a [f64]> {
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
