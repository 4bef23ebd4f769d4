//! Calibration, with the GIL released and Ctrl-C heard.

use std::sync::Arc;

use numpy::{PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use tecusum_simulate::{Dynamics, Error, Estimate, Event, Host, Rise, Setup, Workers};

use crate::conditioner::Conditioner;
use crate::errors::{core_error, value_error};
use crate::method::Method;
use crate::model::Model;

/// One size of change.
type Member = (Py<Model>, Py<Method>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Source>()?;
    module.add_class::<Simulation>()
}

#[pyclass(frozen, module = "tecusum._native")]
struct Source(Arc<tecusum_simulate::Source>);

#[pymethods]
impl Source {
    #[staticmethod]
    fn gaussian(means: Vec<f64>, sigmas: Vec<f64>) -> PyResult<Self> {
        Self::or(tecusum_simulate::Source::gaussian(means, sigmas), "each sensor needs a mean and a sigma")
    }

    #[staticmethod]
    fn poisson(rates: Vec<f64>) -> PyResult<Self> {
        Self::or(
            tecusum_simulate::Source::poisson(&rates),
            "rate must be above 0 and below 1e19 to be simulated",
        )
    }

    #[staticmethod]
    fn resampled(readings: PyReadonlyArray2<'_, f64>, block_ticks: usize) -> PyResult<Self> {
        let (values, sensors) = (readings.as_slice()?.to_vec(), readings.shape()[1]);
        Self::or(
            tecusum_simulate::Source::resampled(values, sensors, block_ticks),
            "there are no ticks to resample",
        )
    }
}

impl Source {
    fn or(source: Option<tecusum_simulate::Source>, problem: &str) -> PyResult<Self> {
        source.map(|source| Self(Arc::new(source))).ok_or_else(|| value_error(problem))
    }
}

/// Built from the attributes of the Python object of the same name.
#[derive(FromPyObject)]
struct Plan {
    model: Py<Model>,
    method: Py<Method>,
    sensors: usize,
    rise: String,
    relaxation: f64,
    drift: f64,
    memory: f64,
    alike: bool,
    effort: f64,
    source: Py<PyAny>,
    report: Py<PyAny>,
    seed: u64,
    threads: usize,
}

#[pyclass(frozen, module = "tecusum._native")]
struct Simulation(Plan);

#[pymethods]
impl Simulation {
    #[new]
    fn new(plan: Plan) -> Self {
        Self(plan)
    }

    fn calibrate(&self, py: Python<'_>, target: f64) -> PyResult<Option<(f64, f64, f64)>> {
        Ok(self.run(py, |setup, workers| tecusum_simulate::calibrate(setup, target, workers))?.map(fields))
    }

    fn run_length(&self, py: Python<'_>, threshold: f64) -> PyResult<Option<(f64, f64, f64)>> {
        Ok(self
            .run(py, |setup, workers| tecusum_simulate::run_length(setup, threshold, workers))?
            .map(fields))
    }

    /// Runs `bank`, which is members and any conditioner ahead of them, in place of the plan's model and method.
    /// `passage` is the sensors affected, then the length, lag, quiet time before and horizon in ticks.
    fn delays(
        &self,
        py: Python<'_>,
        bank: (Vec<Member>, Option<PyRef<'_, Conditioner>>),
        threshold: f64,
        exposed: &Source,
        passage: (usize, u64, u64, u64, u64),
        runs: usize,
    ) -> PyResult<Vec<f64>> {
        let conditioner = bank.1.map(|one| one.0.copied(|values| PyResult::Ok(values.to_vec())));
        let (members, conditioner) = (bank.0, conditioner.transpose()?);
        let (affected, length, lag, after, horizon) = passage;
        let event = Event { exposed: &exposed.0, affected, length, lag, after, horizon };
        let lines = members.iter().map(|(model, ..)| model.get().stored(Ok)).collect::<PyResult<Vec<_>>>()?;
        let delays = self.run(py, |setup, workers| {
            let members = members.iter().zip(lines).map(|((model, method), lines)| {
                let (model, method) = (model.get(), method.get().0);
                let channels = model.channels(setup.sensors);
                Setup { model: lines, method, channels, ..*setup }
            });
            let members: Vec<_> = members.collect();
            tecusum_simulate::delays(&members, conditioner.as_ref(), threshold, &event, runs, workers)
        })?;
        Ok(delays.unwrap_or_default())
    }
}

fn fields(estimate: Estimate) -> (f64, f64, f64) {
    (estimate.threshold, estimate.arl, estimate.margin)
}

impl Simulation {
    /// `None` if the answer is out of reach.
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Setup, &mut Workers) -> Result<T, Error> + Send,
    ) -> PyResult<Option<T>> {
        let plan = &self.0;
        let rise = match plan.rise.as_str() {
            "alone" => Rise::Alone,
            "together" => Rise::Together,
            "window" => Rise::Window,
            _ => Rise::Peaks,
        };
        let dynamics = Dynamics {
            rise,
            relaxation: plan.relaxation,
            drift: plan.drift,
            memory: plan.memory,
            alike: plan.alike,
        };
        let model = plan.model.get();
        let setup = Setup {
            model: model.stored(Ok)?,
            method: plan.method.get().0,
            sensors: plan.sensors,
            channels: model.channels(plan.sensors),
            effort: plan.effort,
            dynamics,
        };
        let mut host = PythonHost { plan, raised: None };
        match py.detach(|| work(&setup, &mut Workers::new(&mut host, plan.seed, plan.threads))) {
            Ok(answer) => Ok(Some(answer)),
            Err(Error::OutOfReach) => Ok(None),
            Err(Error::Detector(error)) => Err(core_error(error)),
            Err(Error::Stopped) => {
                Err(host.raised.unwrap_or_else(|| value_error("the simulation was stopped")))
            }
        }
    }
}

struct PythonHost<'a> {
    plan: &'a Plan,
    /// Kept whole, so that a plug-in's exception reaches the caller unchanged.
    raised: Option<PyErr>,
}

impl PythonHost<'_> {
    fn call<T>(&mut self, python: impl FnOnce(Python<'_>, &Plan) -> PyResult<T>) -> Result<T, Error> {
        Python::attach(|py| py.check_signals().and_then(|()| python(py, self.plan))).map_err(|raised| {
            self.raised = Some(raised);
            Error::Stopped
        })
    }
}

impl Host for PythonHost<'_> {
    fn source(&mut self) -> Result<Arc<tecusum_simulate::Source>, Error> {
        self.call(|py, plan| Ok(plan.source.bind(py).call0()?.cast_into::<Source>()?.get().0.clone()))
    }

    fn report(&mut self, done: f64) -> Result<(), Error> {
        self.call(|py, plan| plan.report.call1(py, (done,)).map(drop))
    }
}
