/// All that a [`Detector`](crate::Detector) has learnt from its ticks, to be stored and restored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Snapshot<'a> {
    /// The method's storage.
    pub values: &'a [f64],
    /// The timing storage; empty without timing.
    pub starts: &'a [f64],
    /// The ticks taken.
    pub ticks: u64,
    /// The tick count at the last restart.
    pub restarted_at: u64,
    /// Whether the last tick raised an alarm.
    pub restart_due: bool,
}
