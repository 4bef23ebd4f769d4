//! Python's own numbers, alone or in a list or tuple, read without running any Python code.

use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};
use pyo3::{Borrowed, ffi};

#[derive(Clone, Copy)]
pub struct NumberReader {
    /// Whether a float is a header and then its value. The stable ABI does not promise that, but a call
    /// for each value would double the time of a list.
    can_peek: bool,
}

impl NumberReader {
    pub fn new(py: Python<'_>) -> Self {
        const PROBE: f64 = -std::f64::consts::PI;
        let probe = PyFloat::new(py, PROBE);
        let size = probe.get_type().getattr("__basicsize__").and_then(|size| size.extract::<usize>());
        let fits = size.is_ok_and(|size| size == size_of::<ffi::PyObject>() + size_of::<f64>());
        // SAFETY: the size has been checked.
        Self { can_peek: fits && unsafe { peek(probe.as_ptr()) } == PROBE }
    }

    /// The value of a float or an int, and NaN for None.
    #[inline(always)]
    pub fn read(self, item: Borrowed<'_, '_, PyAny>) -> Option<f64> {
        if self.can_peek && item.is_exact_instance_of::<PyFloat>() {
            // SAFETY: `new` has found the value of a float there.
            return Some(unsafe { peek(item.as_ptr()) });
        }
        read_by_calls(item)
    }

    /// Fills `values` from a list or tuple of as many numbers.
    #[inline]
    pub fn read_all(self, object: &Bound<'_, PyAny>, values: &mut [f64]) -> Option<()> {
        let (py, sequence) = (object.py(), object.as_ptr());
        // SAFETY: the type and length are checked first. No Python code runs meanwhile, so the sequence
        // keeps its length and its items.
        unsafe {
            let get = match () {
                () if ffi::PyList_CheckExact(sequence) != 0 => ffi::PyList_GetItem,
                () if ffi::PyTuple_CheckExact(sequence) != 0 => ffi::PyTuple_GetItem,
                () => return None,
            };
            if ffi::Py_SIZE(sequence) as usize != values.len() {
                return None;
            }
            for (at, value) in values.iter_mut().enumerate() {
                *value = self.read(Borrowed::from_ptr_or_opt(py, get(sequence, at as ffi::Py_ssize_t))?)?;
            }
        }
        Some(())
    }
}

/// # Safety
/// The object must have eight bytes after its header.
#[inline(always)]
unsafe fn peek(float: *mut ffi::PyObject) -> f64 {
    // SAFETY: as above.
    unsafe { float.add(1).cast::<f64>().read_unaligned() }
}

#[cold]
fn read_by_calls(item: Borrowed<'_, '_, PyAny>) -> Option<f64> {
    if item.is_none() {
        Some(f64::NAN)
    } else if item.is_exact_instance_of::<PyInt>() {
        // Without an overflow error, whose making could start the garbage collector.
        let mut overflow = 0;
        // SAFETY: it is an int.
        let value = unsafe { ffi::PyLong_AsLongLongAndOverflow(item.as_ptr(), &mut overflow) };
        (overflow == 0).then_some(value as f64)
    } else {
        item.is_instance_of::<PyFloat>().then(|| {
            // SAFETY: it is a float.
            unsafe { ffi::PyFloat_AsDouble(item.as_ptr()) }
        })
    }
}
