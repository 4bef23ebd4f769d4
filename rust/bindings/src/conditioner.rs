//! The core's conditioner, with each stage's storage as one flat array.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use tecusum_core::{Error, LANES, Stages};

use crate::buffer::Buffer;
use crate::errors::{core_error, value_error};

type Array<'py> = Bound<'py, PyArray1<f64>>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let Stages { intake, neighbours, noise, scales, .. } = Stages::NAMES;
    module.add("STAGE_FIELDS", [intake, neighbours, noise, scales])?;
    module.add("LANES", LANES)?;
    module.add_class::<Conditioner>()?;
    module.add_function(wrap_pyfunction!(running_means, module)?)
}

#[pyclass(module = "tecusum._native")]
pub struct Conditioner(pub tecusum_core::Conditioner<Vec<f64>>);

#[pymethods]
impl Conditioner {
    #[new]
    fn new(sensors: usize, stages: [PyReadonlyArray1<'_, f64>; 5]) -> PyResult<Self> {
        let [intake, day, neighbours, noise, scales] = stages.map(|stage| stage.as_array().to_vec());
        let stages = Stages { intake, day, neighbours, noise, scales };
        let made = tecusum_core::Conditioner::new(sensors, stages, |values| Ok(vec![0.0; values]));
        made.map(Self).map_err(core_error)
    }

    fn stages<'py>(&self, py: Python<'py>) -> [Array<'py>; 5] {
        stages_of(py, &self.0)
    }

    fn residuals<'py>(
        &mut self,
        readings: PyReadonlyArray2<'py, f64>,
        scale: Option<usize>,
    ) -> PyResult<Array<'py>> {
        let (mut residuals, scale) = (Vec::new(), scale.filter(|scale| *scale < self.0.scales()));
        for tick in rows(&readings, self.0.sensors())? {
            self.0.step(tick, drop);
            residuals.extend_from_slice(scale.map_or(&[], |scale| self.0.residuals(scale)));
        }
        Ok(PyArray1::from_vec(readings.py(), residuals))
    }

    fn rehearse_signals<'py>(&mut self, readings: PyReadonlyArray2<'py, f64>) -> PyResult<[Array<'py>; 2]> {
        let mut parts = [(); 2].map(|()| Vec::with_capacity(readings.shape()[0] * self.0.signals()));
        for tick in rows(&readings, self.0.sensors())? {
            parts.iter_mut().zip(self.0.rehearse_signals(tick)).for_each(|(all, row)| all.extend(row));
        }
        Ok(parts.map(|part| PyArray1::from_vec(readings.py(), part)))
    }

    fn rehearse_residuals<'py>(
        &mut self,
        signals: PyReadonlyArray2<'py, f64>,
        backgrounds: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Array<'py>> {
        let (width, a_tick) = (self.0.signals(), (3 + self.0.scales()) * self.0.signals());
        let mut notes = vec![0.0; signals.shape()[0] * a_tick];
        let ticks = rows(&signals, width)?.zip(rows(&backgrounds, width)?);
        for ((signals, backgrounds), notes) in ticks.zip(notes.chunks_exact_mut(a_tick)) {
            self.0.rehearse_residuals(signals, backgrounds, notes);
        }
        Ok(PyArray1::from_vec(signals.py(), notes))
    }
}

impl Conditioner {
    /// A copy in storage that is aligned for vectors.
    pub fn aligned(&self) -> PyResult<tecusum_core::Conditioner<Buffer>> {
        let Stages { intake, day, neighbours, noise, scales } = self.0.stages();
        let [intake, day, neighbours, noise, scales] =
            [intake, day, neighbours, noise, scales].map(|values| Buffer::copy_of(values));
        let stages =
            Stages { intake: intake?, day: day?, neighbours: neighbours?, noise: noise?, scales: scales? };
        let work = |values| Buffer::zeros(values).map_err(Refusal);
        tecusum_core::Conditioner::new(self.0.sensors(), stages, work).map_err(|Refusal(error)| error)
    }
}

struct Refusal(PyErr);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(core_error(error))
    }
}

pub fn stages_of<'py, S: AsRef<[f64]> + AsMut<[f64]>>(
    py: Python<'py>,
    conditioner: &tecusum_core::Conditioner<S>,
) -> [Array<'py>; 5] {
    let Stages { intake, day, neighbours, noise, scales } = conditioner.stages();
    [intake, day, neighbours, noise, scales].map(|stage| PyArray1::from_slice(py, stage.as_ref()))
}

#[pyfunction]
fn running_means<'py>(values: PyReadonlyArray2<'py, f64>, rate: f64) -> PyResult<Array<'py>> {
    let (width, mut all) = (values.shape()[1].max(1), values.as_slice()?.to_vec());
    let (mut means, mut counts) = (vec![0.0; width], vec![0.0; width]);
    all.chunks_exact_mut(width)
        .for_each(|row| tecusum_core::follow_means(row, rate, &mut means, &mut counts));
    Ok(PyArray1::from_vec(values.py(), all))
}

fn rows<'a>(
    array: &'a PyReadonlyArray2<'_, f64>,
    width: usize,
) -> PyResult<std::slice::ChunksExact<'a, f64>> {
    if array.shape()[1] != width {
        return Err(value_error(format!("each row must have {width} values")));
    }
    Ok(array.as_slice()?.chunks_exact(width))
}
