use pyo3::PyResult;

use crate::errors::value_error;

const CACHE_LINE: usize = 64;

/// Values that start on a cache line, so that no vector straddles two.
pub struct Buffer {
    padded: Vec<f64>,
    start: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> PyResult<Self> {
        let mut padded = Vec::<f64>::new();
        padded.try_reserve_exact(len.saturating_add(CACHE_LINE / size_of::<f64>())).map_err(|_| {
            value_error(format!("window and sensors need {len} stored values, more than there is memory for"))
        })?;
        let start = padded.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        padded.resize(start + len, 0.0);
        Ok(Self { padded, start })
    }

    pub fn copy_of(values: &[f64]) -> PyResult<Self> {
        let mut buffer = Self::zeros(values.len())?;
        buffer.as_mut().copy_from_slice(values);
        Ok(buffer)
    }
}

impl AsRef<[f64]> for Buffer {
    #[inline]
    fn as_ref(&self) -> &[f64] {
        &self.padded[self.start..]
    }
}

impl AsMut<[f64]> for Buffer {
    #[inline]
    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.padded[self.start..]
    }
}
