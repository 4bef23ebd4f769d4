//! The core's conditioner, with each stage's numbers as one flat array.

use numpy::{
    PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use tecusum_core::{Error, LANES, Stages};

use crate::buffer::Buffer;
use crate::errors::{core_error, value_error};

type Array<'py> = Bound<'py, PyArray1<f64>>;
pub type StagesOut<'py> = [PyReadwriteArray1<'py, f64>; 5];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let Stages { intake, neighbours, noise, scales, .. } = Stages::NAMES;
    module.add("STAGE_FIELDS", [intake, neighbours, noise, scales])?;
    module.add("LANES", LANES)?;
    module.add_class::<Conditioner>()
}

#[pyclass(module = "tecusum._native")]
pub struct Conditioner(pub tecusum_core::Conditioner<Buffer>);

#[pymethods]
impl Conditioner {
    #[new]
    fn new(sensors: usize, stages: [PyReadonlyArray1<'_, f64>; 5], phase: usize) -> PyResult<Self> {
        let [intake, day, neighbours, noise, scales] = stages.each_ref().map(|stage| stage.as_slice());
        let stages = Stages {
            intake: intake?,
            day: day?,
            neighbours: neighbours?,
            noise: noise?,
            scales: scales?,
            phase,
        };
        Ok(Self(tecusum_core::Conditioner::new(sensors, stages, zeros)?))
    }

    fn export(&self, stages: StagesOut<'_>) -> PyResult<usize> {
        export(&self.0, stages)
    }

    fn residuals<'py>(
        &mut self,
        readings: PyReadonlyArray2<'py, f64>,
        scale: Option<usize>,
    ) -> PyResult<Array<'py>> {
        let (mut residuals, scale) = (Vec::new(), scale.filter(|scale| *scale < self.0.scales()));
        let (ticks, conditioner) = (cells(&readings, self.0.sensors())?, &mut self.0);
        readings.py().detach(|| {
            for tick in ticks.chunks_exact(conditioner.sensors()) {
                conditioner.step(tick);
                residuals.extend_from_slice(scale.map_or(&[], |scale| conditioner.residuals(scale)));
            }
        });
        Ok(PyArray1::from_vec(readings.py(), residuals))
    }

    fn rehearse_signals<'py>(
        &mut self,
        readings: PyReadonlyArray2<'py, f64>,
        first: usize,
        count: usize,
    ) -> PyResult<Array<'py>> {
        if !first.is_multiple_of(LANES) || count == 0 || first.saturating_add(count) > self.0.signals() {
            return Err(value_error("the signals must start a block, and exist"));
        }
        let (ticks, mut room) =
            (cells(&readings, self.0.sensors())?, Buffer::zeros(self.0.rehearsal_values())?);
        filled(readings.py(), 2 * readings.shape()[0] * count, |both| {
            let parts = both.split_at_mut(both.len() / 2).into();
            self.0.rehearse_signals(ticks, first..first + count, parts, room.as_mut());
        })
    }

    fn rehearse_residuals<'py>(
        &mut self,
        signals: PyReadonlyArray2<'py, f64>,
        backgrounds: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Array<'py>> {
        if signals.shape() != backgrounds.shape() {
            return Err(value_error("each signal must have a background"));
        }
        let (py, width, mut room) =
            (signals.py(), self.0.signals(), Buffer::zeros(self.0.rehearsal_values())?);
        let (signals, backgrounds) = (cells(&signals, width)?, cells(&backgrounds, width)?);
        filled(py, (3 + self.0.scales()) * signals.len(), |notes| {
            self.0.rehearse_residuals(signals, backgrounds, notes, room.as_mut());
        })
    }
}

/// NumPy's own allocation gets huge pages, which are much quicker to touch for the first time.
fn filled(py: Python<'_>, values: usize, fill: impl FnOnce(&mut [f64]) + Send) -> PyResult<Array<'_>> {
    let array = PyArray1::zeros(py, values, false);
    let mut lent = array.readwrite();
    let slice = lent.as_slice_mut()?;
    py.detach(|| fill(slice));
    Ok(array)
}

/// An error of the core's, or of finding storage for it.
pub struct Refusal(PyErr);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(core_error(error))
    }
}

impl From<Refusal> for PyErr {
    fn from(refusal: Refusal) -> Self {
        refusal.0
    }
}

pub fn zeros(values: usize) -> Result<Buffer, Refusal> {
    Buffer::zeros(values).map_err(Refusal)
}

/// Overwrites `stages`, and returns the phase.
pub fn export(conditioner: &tecusum_core::Conditioner<Buffer>, mut stages: StagesOut<'_>) -> PyResult<usize> {
    let [intake, day, neighbours, noise, scales] = stages.each_mut().map(|stage| stage.as_slice_mut());
    let mut stages = Stages {
        intake: intake?,
        day: day?,
        neighbours: neighbours?,
        noise: noise?,
        scales: scales?,
        phase: 0,
    };
    conditioner.export(&mut stages);
    Ok(stages.phase)
}

fn cells<'a>(array: &'a PyReadonlyArray2<'_, f64>, width: usize) -> PyResult<&'a [f64]> {
    if array.shape()[1] != width {
        return Err(value_error(format!("each row must have {width} values")));
    }
    Ok(array.as_slice()?)
}
