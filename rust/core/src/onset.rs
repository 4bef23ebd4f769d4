//! The change-point estimate: the first tick of the excursion that gave a sensor's evidence.
//!
//! The first row of the timing storage holds that tick for the fused statistic. With peaks, a second row
//! holds it for W. Ticks are stored as `f64`, which is exact up to 2^53.
//!
//! A start only ever moves forward, so "replace it if" is spelt as a maximum. A plain `if` becomes a branch
//! that noise sends the wrong way half the time.

use crate::local::{Layout, newest_first};
use crate::simd::lanes::larger;

/// Brings `starts` up to date after a tick. `next_tick` is the one to come.
#[inline]
pub(crate) fn track(layout: Layout, state: &[f64], starts: &mut [f64], sensors: usize, next_tick: u64) {
    match layout {
        Layout::Rows(_) => {
            starts
                .iter_mut()
                .zip(state)
                .for_each(|(start, w)| *start = restarted_if_zero(*start, *w, next_tick));
        }
        Layout::PeakAndCusum => {
            let (peaks, cusums) = state.split_at(sensors);
            let (peak_starts, cusum_starts) = starts.split_at_mut(sensors);
            for ((peak_start, start), (g, w)) in
                peak_starts.iter_mut().zip(cusum_starts).zip(peaks.iter().zip(cusums))
            {
                *start = restarted_if_zero(*start, *w, next_tick);
                *peak_start = larger(*peak_start, if w >= g { *start } else { 0.0 });
            }
        }
        Layout::Window { .. } => {}
    }
}

#[inline(always)]
fn restarted_if_zero(start: f64, w: f64, next_tick: u64) -> f64 {
    larger(start, if w > 0.0 { 0.0 } else { next_tick as f64 })
}

/// How many of an FMA sensor's newest ratios have the largest sum. Its window needs no timing storage.
pub(crate) fn best_suffix(ring: &[f64], cursor: usize, sensors: usize, sensor: usize) -> u64 {
    let (mut sum, mut best_sum, mut best_length) = (0.0, f64::NEG_INFINITY, 1);
    for (row, length) in newest_first(ring, cursor, sensors).zip(1..) {
        sum += row[sensor];
        if sum > best_sum {
            (best_sum, best_length) = (sum, length);
        }
    }
    best_length
}
