//! A dict of readings by name, put in the sensors' order.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use pyo3::{Borrowed, ffi};

use crate::numbers::NumberReader;

/// Looking up every key would take longer than the tick. Callers mostly use the same string objects again,
/// so a key is first tried by its address.
pub struct Names {
    places: Py<PyDict>,
    /// The string that last named each sensor. Holding it keeps its address from being used for another.
    keys: Vec<Py<PyAny>>,
    /// A guess at the place, for each hash of an address. Its length is a power of two.
    guesses: Vec<u32>,
}

impl Names {
    pub fn new(py: Python<'_>, names: Vec<Py<PyAny>>) -> PyResult<Self> {
        let places = PyDict::new(py);
        for (place, name) in names.iter().enumerate() {
            // Any other type could run Python code when it is compared or dropped.
            places.set_item(name.bind(py).cast_exact::<PyString>()?, place)?;
        }
        let guesses = vec![0; (16 * names.len()).next_power_of_two()];
        Ok(Self { places: places.unbind(), keys: names, guesses })
    }

    /// Fills `values`, with NaN for an absent sensor. `None` if a key or a value is unusual.
    #[inline]
    pub fn read(
        &mut self,
        dict: &Bound<'_, PyDict>,
        numbers: NumberReader,
        values: &mut [f64],
    ) -> Option<()> {
        let (py, count) = (dict.py(), dict.len());
        if count != values.len() {
            values.fill(f64::NAN);
        }
        let (mut position, mut key, mut value) = (0, std::ptr::null_mut(), std::ptr::null_mut());
        let mut place = 0;
        for _ in 0..count {
            // SAFETY: no Python code runs meanwhile, so the dict keeps its items.
            let (key, value) = unsafe {
                if ffi::PyDict_Next(dict.as_ptr(), &mut position, &mut key, &mut value) == 0 {
                    return None;
                }
                (Borrowed::from_ptr_or_opt(py, key)?, Borrowed::from_ptr_or_opt(py, value)?)
            };
            if !self.is_at(place, key) {
                place = self.find(key, place)?;
            }
            *values.get_mut(place)? = numbers.read(value)?;
            place += 1;
        }
        Some(())
    }

    #[inline(always)]
    fn is_at(&self, place: usize, key: Borrowed<'_, '_, PyAny>) -> bool {
        self.keys.get(place).is_some_and(|known| known.as_ptr() == key.as_ptr())
    }

    /// `next` is its place if the dict is in the sensors' order.
    fn find(&mut self, key: Borrowed<'_, '_, PyAny>, next: usize) -> Option<usize> {
        let hash = (key.as_ptr() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        let slot = hash as usize & (self.guesses.len() - 1);
        if self.is_at(self.guesses[slot] as usize, key) {
            return Some(self.guesses[slot] as usize);
        }
        if !key.is_exact_instance_of::<PyString>() {
            return None;
        }
        // SAFETY: comparing strings cannot fail.
        let is_equal =
            |known: &Py<PyAny>| unsafe { ffi::PyUnicode_Compare(known.as_ptr(), key.as_ptr()) } == 0;
        // A key that only this dict holds, as from JSON, will not be seen again.
        // SAFETY: the key is alive.
        if unsafe { ffi::Py_REFCNT(key.as_ptr()) } == 1 && self.keys.get(next).is_some_and(is_equal) {
            return Some(next);
        }
        // SAFETY: looking up a string among strings cannot fail, and each value is a small int.
        let place = unsafe {
            let found = ffi::PyDict_GetItemWithError(self.places.as_ptr(), key.as_ptr());
            (!found.is_null()).then(|| ffi::PyLong_AsSsize_t(found) as usize)?
        };
        self.guesses[slot] = place as u32;
        std::mem::replace(&mut self.keys[place], key.to_owned().unbind()).drop_ref(key.py());
        Some(place)
    }
}
