//! The base class of `tecusum.Detector`. `update` lives here because a Python frame would double its time.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1, PyReadwriteArray2};
use pyo3::exceptions::PyRuntimeError;
use pyo3::intern;
use pyo3::prelude::*;
use tecusum_core::{Bank, Snapshot};

use crate::alarm::{self, Alarm, Recent};
use crate::buffer::Buffer;
use crate::conditioner::{self, Conditioner, StagesOut};
use crate::errors::{core_error, value_error};
use crate::method::Method;
use crate::model::Model;
use crate::readings::TickReader;

type Chain = tecusum_core::Chain<Buffer, Buffer>;
type Member = tecusum_core::Member<Buffer, Buffer>;
pub type Core = Bank<Vec<Member>, Buffer, Buffer>;

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The ticks taken, the count at the last restart, and whether the last tick raised an alarm.
type Counters = (u64, u64, bool);

/// In ticks. A hub that passes fewer at a time keeps the memory that batches work in.
const LONG_BATCH: usize = 16;

#[pyclass(subclass, generic, module = "tecusum._native")]
pub struct Detector {
    core: Option<Core>,
    recent: Recent,
    /// Made at the first `update`, once the number of sensors is known.
    reader: Option<TickReader>,
    /// A plug-in model must see every tick first.
    is_plug_in: bool,
}

#[pymethods]
impl Detector {
    #[new]
    #[pyo3(signature = (*_args, **_options))]
    fn new(_args: &Bound<'_, PyAny>, _options: Option<&Bound<'_, PyAny>>) -> Self {
        Self { core: None, recent: Recent::default(), reader: None, is_plug_in: false }
    }

    fn _start(
        &mut self,
        members: Vec<(PyRef<'_, Model>, PyRef<'_, Method>, f64)>,
        threshold: f64,
        sensors: usize,
        timing: bool,
        is_plug_in: bool,
    ) -> PyResult<()> {
        let members = members.iter().map(|(model, method, weight)| {
            Member::new(chain(model, method, threshold, sensors, timing)?, *weight).map_err(core_error)
        });
        let mut members: Vec<_> = members.collect::<PyResult<_>>()?;
        members.shrink_to_fit();
        let core = Core::new(members, threshold);
        (self.core, self.is_plug_in) = (Some(core.map_err(core_error)?), is_plug_in);
        Ok(())
    }

    /// Take one tick: a reading for each sensor, as an array, list or tuple.
    ///
    /// Returns an `Alarm`, or None. NaN, None and masked values are missing readings.
    #[pyo3(signature = (readings, /))]
    fn update<'py>(
        this: &Bound<'py, Self>,
        readings: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let taken = lock(this)?.update_if_plain(readings)?;
        let alarm = match taken {
            Some(alarm) => alarm,
            None => update_converted(this, readings)?,
        };
        alarm.map(|alarm| this.call_method1(intern!(this.py(), "_make_alarm"), alarm)).transpose()
    }

    /// Writes T to `trace` if that is given.
    fn _run(
        this: &Bound<'_, Self>,
        readings: PyReadonlyArray2<'_, f64>,
        mut trace: Option<PyReadwriteArray1<'_, f64>>,
        wants_alarms: bool,
    ) -> PyResult<Vec<Alarm>> {
        let readings = readings.as_slice()?;
        let trace = trace.as_mut().map(|trace| trace.as_slice_mut()).transpose()?;
        let detector = &mut *lock(this)?;
        let (core, recent) = (detector.core.as_mut().ok_or_else(not_started)?, &mut detector.recent);
        this.py().detach(|| run(core, recent, readings, trace.unwrap_or_default(), wants_alarms))
    }

    /// Writes each member's own T to `traces`, a row a tick.
    fn _trace_members(
        this: &Bound<'_, Self>,
        readings: PyReadonlyArray2<'_, f64>,
        mut traces: PyReadwriteArray2<'_, f64>,
    ) -> PyResult<()> {
        let (readings, traces) = (readings.as_slice()?, traces.as_slice_mut()?);
        let mut detector = lock(this)?;
        let core = detector.core()?;
        this.py().detach(|| core.trace_members(readings, traces, |_| {})).map_err(core_error)
    }

    fn _condition(this: &Bound<'_, Self>, conditioner: &Conditioner) -> PyResult<()> {
        Ok(lock(this)?.core()?.condition(conditioner.0.copied(Buffer::copy_of)?, conditioner::zeros)?)
    }

    fn _export(this: &Bound<'_, Self>, stages: StagesOut<'_>) -> PyResult<usize> {
        lock(this)?.core()?.conditioner().map_or(Ok(0), |one| conditioner::export(one, stages))
    }

    /// Starts to keep the recent readings, from those that `_recent` gave if any.
    fn _keep_recent(this: &Bound<'_, Self>, kept: Option<PyReadonlyArray1<'_, f64>>) -> PyResult<()> {
        let mut detector = lock(this)?;
        detector.recent = Recent::missing(detector.core()?.sensors());
        if let Some(kept) = kept {
            detector.recent.0.iter_mut().zip(kept.as_array()).for_each(|(slot, value)| *slot = *value);
        }
        Ok(())
    }

    fn _recent<'py>(this: &Bound<'py, Self>) -> PyResult<Array<'py>> {
        Ok(PyArray1::from_slice(this.py(), &lock(this)?.recent.0))
    }

    fn _snapshot<'py>(
        this: &Bound<'py, Self>,
        member: usize,
    ) -> PyResult<(Array<'py>, Array<'py>, Counters)> {
        let mut detector = lock(this)?;
        let core = detector.core()?.chain_mut(member).ok_or_else(no_such_member)?;
        let Snapshot { values, starts, ticks, restarted_at, restart_due } = core.detector().snapshot();
        let [values, starts] = [values, starts].map(|slice| PyArray1::from_slice(this.py(), slice));
        Ok((values, starts, (ticks, restarted_at, restart_due)))
    }

    fn _restore(
        this: &Bound<'_, Self>,
        member: usize,
        values: PyReadonlyArray1<'_, f64>,
        starts: PyReadonlyArray1<'_, f64>,
        counters: Counters,
    ) -> PyResult<()> {
        let mut detector = lock(this)?;
        let core = detector.core()?.chain_mut(member).ok_or_else(no_such_member)?;
        let ((ticks, restarted_at, restart_due), values, starts) =
            (counters, values.as_slice()?, starts.as_slice()?);
        core.detector_mut()
            .restore(Snapshot { values, starts, ticks, restarted_at, restart_due })
            .map_err(core_error)
    }

    /// Forget all evidence, and count ticks from 0 again. Conditioning keeps what it has learnt.
    fn reset(this: &Bound<'_, Self>) -> PyResult<()> {
        lock(this)?.core().map(Core::reset)
    }

    /// The number of values that the method stores: the paper's cost table.
    #[getter]
    fn stored_values(this: &Bound<'_, Self>) -> PyResult<usize> {
        Ok(lock(this)?.core()?.members().iter().map(|member| member.chain().detector().stored_values()).sum())
    }

    /// The number of values that conditioning and a second direction need beside those.
    #[getter]
    fn conditioning_values(this: &Bound<'_, Self>) -> PyResult<usize> {
        let mut detector = lock(this)?;
        let core = detector.core()?;
        let tick = |chain: &Chain| Chain::tick_values(chain.sensors(), chain.detector().sensors());
        let ticks: usize = core.members().iter().map(Member::chain).map(tick).sum();
        Ok(ticks + core.conditioning_values())
    }

    /// The number of ticks taken so far.
    #[getter]
    fn ticks(this: &Bound<'_, Self>) -> PyResult<u64> {
        Ok(lock(this)?.core()?.ticks())
    }

    /// The global statistic T of the last tick.
    #[getter]
    fn statistic(this: &Bound<'_, Self>) -> PyResult<f64> {
        Ok(lock(this)?.core()?.statistic())
    }

    /// The level of the global statistic that raises an alarm.
    #[getter]
    fn threshold(this: &Bound<'_, Self>) -> PyResult<f64> {
        Ok(lock(this)?.core()?.threshold())
    }

    /// The number of readings in a tick.
    #[getter]
    fn sensors(this: &Bound<'_, Self>) -> PyResult<usize> {
        Ok(lock(this)?.core()?.sensors())
    }
}

impl Detector {
    #[inline]
    fn core(&mut self) -> PyResult<&mut Core> {
        self.core.as_mut().ok_or_else(not_started)
    }

    /// `None` if the readings need converting first.
    #[inline]
    fn update_if_plain(&mut self, readings: &Bound<'_, PyAny>) -> PyResult<Option<Option<Alarm>>> {
        let core = self.core.as_mut().ok_or_else(not_started)?;
        if self.is_plug_in {
            return Ok(None);
        }
        let reader = match &mut self.reader {
            Some(reader) if reader.sensors() == core.sensors() => reader,
            stale => stale.insert(TickReader::new(readings.py(), core.sensors())),
        };
        // SAFETY: the core runs no Python code.
        unsafe { reader.read(readings) }.map(|values| tick(core, &mut self.recent, values)).transpose()
    }

    /// `None` if the tick was not taken. `update` would say why.
    #[inline]
    pub fn take(&mut self, values: &[f64]) -> Option<Option<Alarm>> {
        tick(self.core.as_mut().filter(|_| !self.is_plug_in)?, &mut self.recent, values).ok()
    }
}

fn chain(model: &Model, method: &Method, threshold: f64, sensors: usize, timing: bool) -> PyResult<Chain> {
    let channels = model.channels(sensors);
    let storage = Buffer::zeros(method.0.stored_values(channels).map_err(core_error)?)?;
    let lines = model.stored(Buffer::copy_of)?;
    let mut detector = tecusum_core::Detector::new(lines, method.0, threshold, channels, storage);
    if timing {
        let starts = Buffer::zeros(method.0.timing_values(channels))?;
        detector = detector.and_then(|detector| detector.with_timing(starts));
    }
    let tick = Buffer::zeros(Chain::tick_values(sensors, channels))?;
    detector.and_then(|detector| Chain::new(detector, sensors, tick)).map_err(core_error)
}

#[inline]
fn tick(core: &mut Core, recent: &mut Recent, values: &[f64]) -> PyResult<Option<Alarm>> {
    let statistic = core.update(values).map_err(core_error)?.map(|alarm| alarm.statistic);
    recent.note(core, values);
    Ok(statistic.map(|statistic| alarm::last(core, statistic, recent)))
}

fn run(
    core: &mut Core,
    recent: &mut Recent,
    mut readings: &[f64],
    mut trace: &mut [f64],
    wants_alarms: bool,
) -> PyResult<Vec<Alarm>> {
    if readings.len() >= LONG_BATCH * core.sensors() {
        core.lend_room(conditioner::zeros)?;
    }
    let mut alarms = Vec::new();
    while !readings.is_empty() {
        let progress = core.advance(readings, trace).map_err(core_error)?;
        let (ticks, statistic) = (progress.ticks, progress.alarm.map(|alarm| alarm.statistic));
        let (taken, rest) = readings.split_at(ticks * core.sensors());
        recent.note(core, taken);
        alarms.extend(statistic.filter(|_| wants_alarms).map(|one| alarm::last(core, one, recent)));
        (readings, trace) = (rest, trace.get_mut(ticks..).unwrap_or_default());
    }
    Ok(alarms)
}

#[cold]
fn update_converted(this: &Bound<'_, Detector>, readings: &Bound<'_, PyAny>) -> PyResult<Option<Alarm>> {
    let converted: PyReadonlyArray1<f64> =
        this.call_method1(intern!(this.py(), "_as_tick"), (readings,))?.extract()?;
    let detector = &mut *lock(this)?;
    tick(detector.core.as_mut().ok_or_else(not_started)?, &mut detector.recent, converted.as_slice()?)
}

#[inline]
fn lock<'py>(this: &Bound<'py, Detector>) -> PyResult<PyRefMut<'py, Detector>> {
    this.try_borrow_mut().map_err(|_| {
        PyRuntimeError::new_err("this detector is busy in another thread; give each thread its own")
    })
}

#[cold]
fn no_such_member() -> PyErr {
    value_error("the detector has no such member")
}

#[cold]
fn not_started() -> PyErr {
    PyRuntimeError::new_err("Detector.__init__ has not been called")
}
