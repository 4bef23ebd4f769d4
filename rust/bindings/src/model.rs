use pyo3::prelude::*;
use tecusum_core::{Error, Line, Readings};

use crate::errors::{core_error, core_error_with};

/// One line for each channel, or one for all.
#[pyclass(frozen, module = "tecusum._native")]
pub struct Model {
    #[pyo3(get)]
    slopes: Vec<f64>,
    #[pyo3(get)]
    intercepts: Vec<f64>,
    readings: Readings,
    /// Whether the second half of the lines is for the opposite direction.
    both_directions: bool,
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn gaussian(sensors: Vec<[f64; 3]>) -> PyResult<Self> {
        Self::of(&sensors, Readings::Real, |[mean, sigma, shift]| Line::gaussian(mean, sigma, shift))
    }

    #[staticmethod]
    fn poisson(sensors: Vec<[f64; 2]>) -> PyResult<Self> {
        // The C library's logarithm differs in the last bit between platforms; libm's does not.
        Self::of(&sensors, Readings::Counts, |[rate, ratio]| Line::poisson(rate, ratio, libm::log(ratio)))
    }

    #[new]
    fn new(slopes: Vec<f64>, intercepts: Vec<f64>, counts: bool, both_directions: bool) -> Self {
        let readings = if counts { Readings::Counts } else { Readings::Real };
        Self { slopes, intercepts, readings, both_directions }
    }

    #[staticmethod]
    fn identity() -> PyResult<Self> {
        Self::of(&[()], Readings::Real, |()| Ok(Line::IDENTITY))
    }
}

impl Model {
    fn of<P: Copy>(
        sensors: &[P],
        readings: Readings,
        line: impl Fn(P) -> Result<Line, Error>,
    ) -> PyResult<Self> {
        let lines = sensors.iter().enumerate().map(|(sensor, parameters)| match line(*parameters) {
            Ok(line) => Ok((line.slope, line.intercept)),
            Err(error) if sensors.len() == 1 => Err(core_error(error)),
            Err(error) => Err(core_error_with(error, &format!(" for sensor {sensor}"))),
        });
        let (slopes, intercepts) = lines.collect::<PyResult<_>>()?;
        Ok(Self { slopes, intercepts, readings, both_directions: false })
    }

    pub fn channels(&self, sensors: usize) -> usize {
        if self.both_directions { sensors.saturating_mul(2) } else { sensors }
    }

    /// The core's model, with any per-sensor coefficients kept by `store`.
    pub fn stored<'a, C: AsRef<[f64]>>(
        &'a self,
        store: impl Fn(&'a [f64]) -> PyResult<C>,
    ) -> PyResult<tecusum_core::Model<C>> {
        Ok(match (&self.slopes[..], &self.intercepts[..]) {
            (&[slope], &[intercept]) => tecusum_core::Model::shared(Line { slope, intercept }, self.readings),
            (slopes, intercepts) => {
                tecusum_core::Model::per_sensor(store(slopes)?, store(intercepts)?, self.readings)
            }
        })
    }
}
