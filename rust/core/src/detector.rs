//! The detector: storage, tick count and restarts around the kernel.

use crate::alarm::Alarm;
use crate::error::{Error, require, require_length};
use crate::kernel::dispatch::{self, Entry, Kernel};
use crate::kernel::scan::{Scan, Scanned};
use crate::local::{Layout, State, newest_first};
use crate::method::Method;
use crate::model::{Line, Model, Readings};
use crate::onset;
use crate::peaks::{LARGEST_COEFFICIENT, Rows, SLOWEST_DECAY};
use crate::scanner::Scanner;
use crate::snapshot::Snapshot;

/// Watches a fixed set of sensors. `S` is its storage, and `C` its model's.
#[derive(Clone, Debug)]
pub struct Detector<S, C = &'static [f64]> {
    model: Model<C>,
    method: Method,
    threshold: f64,
    sensors: usize,
    entry: Entry,
    state: S,
    starts: Option<S>,
    cursor: usize,
    ticks: u64,
    restarted_at: u64,
    /// The restart after an alarm waits for the next tick, so that the alarm can show the statistics.
    restart_due: bool,
}

/// How far [`Detector::advance`] got.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    /// The ticks taken: all of them, or those up to and including the alarm.
    pub ticks: usize,
    /// The alarm that stopped it.
    pub alarm: Option<Alarm<'a>>,
}

impl<S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Detector<S, C> {
    /// `storage` must be exactly [`Method::stored_values`] long. What it holds is overwritten.
    // Inlined so that firmware with a constant method links only that method's loop.
    #[inline(always)]
    pub fn new(
        model: Model<C>,
        method: Method,
        threshold: f64,
        sensors: usize,
        mut storage: S,
    ) -> Result<Self, Error> {
        require(sensors > 0, "sensors", 0.0, "1 or more")?;
        require(threshold > 0.0, "threshold", threshold, "a number above 0")?;
        require_length("storage", storage.as_ref().len(), method.stored_values(sensors)?)?;
        model.check(sensors)?;
        storage.as_mut().fill(0.0);
        Ok(Self {
            entry: dispatch::select(Kernel::best(), &method, &model),
            model,
            method,
            threshold,
            sensors,
            state: storage,
            starts: None,
            cursor: 0,
            ticks: 0,
            restarted_at: 0,
            restart_due: false,
        })
    }

    /// Turns on [`Alarm::onset`], and resets. `storage` must be exactly [`Method::timing_values`] long.
    pub fn with_timing(mut self, storage: S) -> Result<Self, Error> {
        require_length("timing storage", storage.as_ref().len(), self.method.timing_values(self.sensors))?;
        self.starts = Some(storage);
        self.reset();
        Ok(self)
    }

    /// Runs on `kernel` in place of [`Kernel::best`].
    pub fn with_kernel(mut self, kernel: Kernel) -> Self {
        self.entry = dispatch::select(kernel, &self.method, &self.model);
        self
    }

    /// Takes one tick: a reading for each sensor.
    #[inline]
    pub fn update(&mut self, readings: &[f64]) -> Result<Option<Alarm<'_>>, Error> {
        require_length("readings", readings.len(), self.sensors)?;
        let (_, statistic) = self.scan(readings, &mut []);
        Ok(statistic.map(|statistic| self.alarm(statistic)))
    }

    /// Takes whole ticks, laid one after another, and stops after the first alarm.
    pub fn advance(&mut self, readings: &[f64]) -> Result<Progress<'_>, Error> {
        self.whole_ticks(readings)?;
        let (ticks, statistic) = self.scan(readings, &mut []);
        Ok(Progress { ticks, alarm: statistic.map(|statistic| self.alarm(statistic)) })
    }

    /// Takes whole ticks, laid one after another. The same as [`Self::update`] on each, but faster.
    pub fn run(&mut self, readings: &[f64], on_alarm: impl FnMut(Alarm)) -> Result<(), Error> {
        self.whole_ticks(readings)?;
        self.scan_all(readings, &mut [], on_alarm);
        Ok(())
    }

    /// Like [`Self::run`], and writes each tick's global statistic, before any restart, to `trace`.
    pub fn trace(
        &mut self,
        readings: &[f64],
        trace: &mut [f64],
        on_alarm: impl FnMut(Alarm),
    ) -> Result<(), Error> {
        require_length("trace", trace.len(), self.whole_ticks(readings)?)?;
        self.scan_all(readings, trace, on_alarm);
        Ok(())
    }

    /// Goes on as if the threshold had always been `threshold`: the restart after an alarm just raised is
    /// called off. It must be above the old threshold and the current [`Self::statistic`].
    /// One run then gives the first alarm for every threshold.
    pub fn raise_threshold(&mut self, threshold: f64) -> Result<(), Error> {
        let is_above = threshold > self.threshold && threshold > self.statistic();
        require(is_above, "threshold", threshold, "above the old threshold and the statistic")?;
        (self.threshold, self.restart_due) = (threshold, false);
        Ok(())
    }

    /// Takes over the state and threshold of `other`, a detector of the same model and method.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), Error> {
        require_length("readings", other.sensors, self.sensors)?;
        self.overwrite(other.snapshot(), other.cursor)?;
        self.threshold = other.threshold;
        Ok(())
    }

    /// The state, without the model, method and threshold.
    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            values: self.state.as_ref(),
            starts: self.starts.as_ref().map_or(&[], S::as_ref),
            ticks: self.ticks,
            restarted_at: self.restarted_at,
            restart_due: self.restart_due,
        }
    }

    /// Goes on from the [`Self::snapshot`] of a detector with the same model, method and threshold.
    pub fn restore(&mut self, snapshot: Snapshot) -> Result<(), Error> {
        let Snapshot { values, ticks, restarted_at, .. } = snapshot;
        require(
            restarted_at <= ticks && ticks < 1 << 62,
            "ticks",
            ticks as f64,
            "from the last restart up to 2^62",
        )?;
        require(!values.iter().any(|value| value.is_nan()), "values", f64::NAN, "numbers")?;
        self.overwrite(snapshot, self.method.cursor_after(ticks - restarted_at, self.sensors))
    }

    /// Back to the state when new, with the tick count at 0.
    pub fn reset(&mut self) {
        self.restart(0);
    }

    /// Each sensor's local statistic after the last tick, before any restart.
    pub fn local_statistics(&self) -> &[f64] {
        &self.state.as_ref()[..self.sensors]
    }

    /// FMA's window of ratios, a tick at a time from the newest back. Empty for other methods.
    pub fn window(&self) -> impl Iterator<Item = &[f64]> {
        let (ring, cursor) = match self.method.layout {
            Layout::Window { .. } => (&self.state.as_ref()[self.sensors..], self.cursor),
            _ => (&[][..], 0),
        };
        newest_first(ring, cursor, self.sensors)
    }

    /// The global statistic T after the last tick, before any restart.
    pub fn statistic(&self) -> f64 {
        self.method.fuse(self.local_statistics())
    }

    /// The ticks taken so far.
    pub fn ticks(&self) -> u64 {
        self.ticks
    }

    /// The number of readings in a tick.
    pub fn sensors(&self) -> usize {
        self.sensors
    }

    /// The level of the global statistic that raises an alarm.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The length of the storage, without that for timing.
    pub fn stored_values(&self) -> usize {
        self.state.as_ref().len()
    }

    /// The kernel's gate can miss a statistic that is above `threshold` already, unless a tick is traced.
    pub(crate) fn set_threshold(&mut self, threshold: f64) {
        self.threshold = threshold;
    }

    /// Restarts at the next tick, as after an alarm of its own.
    pub(crate) fn restart_next(&mut self) {
        self.restart_due = true;
    }

    /// Its decay and floor, if [`Peaks`](crate::peaks::Peaks) can stand in for its kernel.
    pub(crate) fn as_peaks(&self) -> Option<(f64, f64)> {
        let is_modest = |line: Line| line.slope.abs().max(line.intercept.abs()) <= LARGEST_COEFFICIENT;
        let mut lines = (0..self.sensors).filter_map(|sensor| self.model.line(sensor));
        let suits = self.model.readings == Readings::Real && lines.all(is_modest);
        self.method.fading().filter(|(decay, _)| suits && *decay <= SLOWEST_DECAY)
    }

    /// Of `count` sensors from `first` on. Its layout must be that of peaks.
    pub(crate) fn rows(&mut self, first: usize, count: usize) -> Rows<'_> {
        let (peaks, cusums) = self.state.as_mut().split_at_mut(self.sensors);
        let starts = self.starts.as_mut().map_or(&mut [][..], S::as_mut);
        let (peak_starts, starts) = starts.split_at_mut(starts.len() / 2);
        let values = [peaks, cusums, peak_starts, starts]
            .map(|row| row.get_mut(first..first + count).unwrap_or_default());
        Rows { lines: self.model.borrowed().lines, first, values }
    }

    /// Of ticks that its kernel has not seen.
    #[inline(always)]
    pub(crate) fn count(&mut self, ticks: usize) {
        self.ticks += ticks as u64;
    }

    #[inline(always)]
    pub(crate) fn restart_if_due(&mut self) {
        if self.restart_due {
            self.restart(self.ticks);
        }
    }

    /// Drops one sensor's evidence. FMA's leaves its window by itself.
    #[cold]
    pub(crate) fn forget(&mut self, sensor: usize) {
        if !matches!(self.method.layout, Layout::Window { .. }) {
            self.state.as_mut()[sensor..].iter_mut().step_by(self.sensors).for_each(|value| *value = 0.0);
        }
    }

    fn overwrite(&mut self, snapshot: Snapshot, cursor: usize) -> Result<(), Error> {
        let starts = self.starts.as_mut().map_or(&mut [][..], S::as_mut);
        require_length("storage", snapshot.values.len(), self.state.as_ref().len())?;
        require_length("timing storage", snapshot.starts.len(), starts.len())?;
        self.state.as_mut().copy_from_slice(snapshot.values);
        starts.copy_from_slice(snapshot.starts);
        (self.cursor, self.ticks) = (cursor, snapshot.ticks);
        (self.restarted_at, self.restart_due) = (snapshot.restarted_at, snapshot.restart_due);
        Ok(())
    }

    fn scan_with_timing(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        let mut scanned = (0, None);
        for (index, tick) in readings.chunks_exact(self.sensors).enumerate() {
            scanned = (index + 1, self.call_kernel(tick, trace.get_mut(index..).unwrap_or_default()).1);
            if let Some(starts) = &mut self.starts {
                onset::track(
                    self.method.layout,
                    self.state.as_ref(),
                    starts.as_mut(),
                    self.sensors,
                    self.ticks,
                );
            }
            if self.restart_due {
                break;
            }
        }
        scanned
    }

    #[inline(always)]
    fn call_kernel(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        let mut scan = Scan {
            model: self.model.borrowed(),
            method: &self.method,
            threshold: self.threshold,
            state: State { values: self.state.as_mut(), sensors: self.sensors, cursor: self.cursor },
            readings,
            trace,
        };
        let (ticks, statistic) = self.entry.call(&mut scan);
        self.cursor = scan.state.cursor;
        self.ticks += ticks as u64;
        self.restart_due |= statistic.is_some();
        (ticks, statistic)
    }

    #[cold]
    fn restart(&mut self, next_tick: u64) {
        let state = self.state.as_mut();
        // Clearing only the rows written keeps FMA at O(L) a tick through a burst of alarms.
        let written = match self.method.layout {
            Layout::Window { ticks } if self.ticks - self.restarted_at < ticks as u64 => {
                self.sensors + self.cursor
            }
            _ => state.len(),
        };
        state[..written].fill(0.0);
        if let Some(starts) = &mut self.starts {
            starts.as_mut().fill(next_tick as f64);
        }
        (self.cursor, self.restart_due) = (0, false);
        (self.ticks, self.restarted_at) = (next_tick, next_tick);
    }
}

impl<S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Scanner for Detector<S, C> {
    fn width(&self) -> usize {
        self.sensors
    }

    #[inline(always)]
    fn scan(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        if !readings.is_empty() {
            self.restart_if_due();
        }
        if self.starts.is_some() {
            self.scan_with_timing(readings, trace)
        } else {
            self.call_kernel(readings, trace)
        }
    }

    fn alarm(&self, statistic: f64) -> Alarm<'_> {
        Alarm {
            tick: self.ticks - 1,
            statistic,
            member: 0,
            method: &self.method,
            sensors: self.sensors,
            state: self.state.as_ref(),
            cursor: self.cursor,
            starts: self.starts.as_ref().map(S::as_ref),
        }
    }
}
