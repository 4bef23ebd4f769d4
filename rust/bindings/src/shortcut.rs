//! `Monitor.update` on a quiet tick, without a Python frame.
//!
//! It is a method put on the Python class. A native base class would change how a `Monitor` is pickled and
//! what it can be mixed with.

use std::ffi::CString;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::panic::PanicException;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyType};
use pyo3::{Borrowed, ffi, intern};

use crate::alarm::Alarm;
use crate::detector::Detector;
use crate::names::Names;
use crate::readings::TickReader;

/// The way from a monitor's readings to its detector. The monitor holds one only while no event is open.
#[pyclass(module = "tecusum._native")]
pub struct Shortcut {
    detector: Py<Detector>,
    reader: TickReader,
    names: Names,
    /// Where the watched sensors are. Empty if the readings go to the detector as they are.
    columns: Vec<usize>,
    /// The numbers that stand for no reading.
    missing: Vec<f64>,
    watched: Vec<f64>,
}

#[pymethods]
impl Shortcut {
    #[new]
    fn new(
        py: Python<'_>,
        detector: Py<Detector>,
        names: &Bound<'_, PyList>,
        columns: &Bound<'_, PyList>,
        missing: Vec<f64>,
    ) -> PyResult<Self> {
        let columns: Vec<usize> = columns.iter().map(|column| column.extract()).collect::<PyResult<_>>()?;
        let (reader, watched) = (TickReader::new(py, names.len()), vec![0.0; columns.len()]);
        let names = Names::new(py, names.iter().map(Bound::unbind).collect())?;
        Ok(Self { detector, reader, names, columns, missing, watched })
    }
}

impl Shortcut {
    /// `None` if the tick was not taken, and is left to Python.
    #[inline]
    fn take(&mut self, readings: &Bound<'_, PyAny>) -> Option<Option<Alarm>> {
        let mut values = match readings.cast_exact::<PyDict>() {
            Ok(dict) => self.reader.read_named(dict, &mut self.names)?,
            // SAFETY: nothing below runs Python code.
            Err(_) => unsafe { self.reader.read(readings) }?,
        };
        if !self.columns.is_empty() {
            for (slot, &column) in self.watched.iter_mut().zip(&self.columns) {
                let value = *values.get(column)?;
                *slot = if self.missing.contains(&value) { f64::NAN } else { value };
            }
            values = &self.watched;
        }
        self.detector.bind(readings.py()).try_borrow_mut().ok()?.take(values)
    }
}

#[inline]
fn update<'py>(monitor: &Bound<'py, PyAny>, readings: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let py = monitor.py();
    let shortcut = monitor.getattr(intern!(py, "_shortcut"))?;
    let taken =
        shortcut.cast_exact::<Shortcut>().ok().and_then(|one| one.try_borrow_mut().ok()?.take(readings));
    match taken {
        Some(None) => Ok(PyList::empty(py).into_any()),
        Some(Some(alarm)) => monitor.call_method1(intern!(py, "_take_alarm"), (alarm,)),
        None => monitor.call_method1(intern!(py, "_update"), (readings,)),
    }
}

unsafe extern "C" fn entry(monitor: *mut ffi::PyObject, readings: *mut ffi::PyObject) -> *mut ffi::PyObject {
    // SAFETY: Python calls a method while attached, and lends it both objects.
    let (monitor, readings) = unsafe {
        let py = Python::assume_attached();
        (Borrowed::from_ptr(py, monitor), Borrowed::from_ptr(py, readings))
    };
    let error = match catch_unwind(AssertUnwindSafe(|| update(&monitor, &readings))) {
        Ok(Ok(events)) => return events.into_ptr(),
        Ok(Err(error)) => error,
        Err(_) => PanicException::new_err("Monitor.update panicked"),
    };
    Python::attach(|py| error.restore(py));
    std::ptr::null_mut()
}

/// An `update` method for `cls`. It takes a tick through the instance's `_shortcut`, and gives an alarm to
/// `_take_alarm`. Whatever that cannot take goes to `_update`.
#[pyfunction(signature = (cls, doc, /))]
pub fn update_method<'py>(cls: &Bound<'py, PyType>, doc: &str) -> PyResult<Bound<'py, PyAny>> {
    let doc = CString::new(["update($self, readings, /)\n--\n\n", doc].concat())?;
    // Python never frees a method's definition.
    let definition = Box::leak(Box::new(ffi::PyMethodDef {
        ml_name: c"update".as_ptr(),
        ml_meth: ffi::PyMethodDefPointer { PyCFunction: entry },
        ml_flags: ffi::METH_O,
        ml_doc: doc.into_raw(),
    }));
    // SAFETY: the definition lasts for ever, and its function has the signature that its flags say.
    unsafe { Bound::from_owned_ptr_or_err(cls.py(), ffi::PyDescr_NewMethod(cls.as_type_ptr(), definition)) }
}
