//! Z = the sum of the last w ratios, kept as a running sum beside a ring of those ratios.
//!
//! Adding 1e30 to a running sum wipes out its small terms, and subtracting it later does not bring them
//! back. So a sum that jumps by more than [`WILD`] is marked infinite and added up afresh from the ring.
//! That costs w additions for the one sensor, as the wild ratio enters and as it leaves.

use super::statistic::{Layout, Local, State};
use crate::error::{Error, require};
use crate::simd::lanes::{Lanes, Largest, Pass, Reduce, fold};

/// A jump below this leaves a rounding error of about 1e-11.
const WILD: f64 = 65_536.0;

/// Its cursor is where in the ring the oldest row starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    ticks: usize,
}

impl Window {
    #[inline]
    pub fn new(window: usize) -> Result<Self, Error> {
        require(window > 0, "window", 0.0, "a whole number, 1 or more")?;
        Ok(Self { ticks: window })
    }
}

impl Local for Window {
    fn layout(self) -> Layout {
        Layout::Window { ticks: self.ticks }
    }

    fn cursor_after(self, ticks: u64, sensors: usize) -> usize {
        (ticks % self.ticks as u64) as usize * sensors
    }

    #[inline(always)]
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(
        self,
        state: &mut State,
        ratios: impl Pass,
    ) -> f64 {
        let sensors = state.sensors;
        let (sums, ring) = state.values.split_at_mut(sensors);
        let row = &mut ring[state.cursor..][..sensors];
        let largest = fold::<WIDE, Largest>(sensors, WindowStep { sums, row, ratios });
        let next = state.cursor + sensors;
        state.cursor = if next == ring.len() { 0 } else { next };
        let largest = if largest < f64::INFINITY { largest } else { add_up_marked(sums, ring) };
        if R::IS_LARGEST { largest } else { fold::<WIDE, R>(sensors, &*sums) }
    }
}

pub(crate) fn newest_first(ring: &[f64], cursor: usize, sensors: usize) -> impl Iterator<Item = &[f64]> {
    let (newer, older) = ring.split_at(cursor);
    newer.rchunks_exact(sensors).chain(older.rchunks_exact(sensors))
}

/// Returns the largest sum.
#[cold]
fn add_up_marked(sums: &mut [f64], ring: &[f64]) -> f64 {
    let sensors = sums.len();
    for (sensor, sum) in sums.iter_mut().enumerate().filter(|(_, sum)| **sum == f64::INFINITY) {
        let column = ring[sensor..].iter().step_by(sensors);
        *sum = column.fold(0.0, |total, z| (total + z).clamp(f64::MIN, f64::MAX));
    }
    sums.iter().copied().fold(f64::MIN, f64::max)
}

struct WindowStep<'a, Z> {
    sums: &'a mut [f64],
    row: &'a mut [f64],
    ratios: Z,
}

impl<Z: Pass> Pass for WindowStep<'_, Z> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        let z = self.ratios.at::<N>(sensor);
        let change = z - Lanes::load(self.row, sensor);
        let sum = Lanes::load(self.sums, sensor) + change;
        let sum = sum.zip(change, |sum, change| if change.abs() <= WILD { sum } else { f64::INFINITY });
        z.store(self.row, sensor);
        sum.store(self.sums, sensor);
        sum
    }
}
