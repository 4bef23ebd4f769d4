//! The loop over alarms, which a detector, a chain and a bank share.

use crate::alarm::Alarm;
use crate::error::{Error, require_length};
use crate::kernel::scan::Scanned;

/// Takes ticks until one raises an alarm.
pub(crate) trait Scanner {
    /// The number of readings in a tick.
    fn width(&self) -> usize;

    /// Stops after the first alarm. Writes T for each tick to `trace`, unless that is empty.
    fn scan(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned;

    /// The alarm that the last tick raised.
    fn alarm(&self, statistic: f64) -> Alarm<'_>;

    /// The number of ticks in `readings`, which must not end within one.
    fn whole_ticks(&self, readings: &[f64]) -> Result<usize, Error> {
        let ticks = readings.len().div_ceil(self.width());
        require_length("readings", readings.len(), ticks * self.width()).map(|()| ticks)
    }

    /// A trace is empty, or has a value for each tick.
    fn check_trace(&self, readings: &[f64], trace: &[f64]) -> Result<(), Error> {
        let ticks = self.whole_ticks(readings)?;
        require_length("trace", trace.len(), if trace.is_empty() { 0 } else { ticks })
    }

    /// Goes on through every alarm.
    fn scan_all(&mut self, mut readings: &[f64], mut trace: &mut [f64], mut on_alarm: impl FnMut(Alarm)) {
        while let (ticks, Some(statistic)) = self.scan(readings, trace) {
            on_alarm(self.alarm(statistic));
            readings = &readings[ticks * self.width()..];
            trace = trace.get_mut(ticks..).unwrap_or_default();
        }
    }
}
