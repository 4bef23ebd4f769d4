//! Trackers laid out for vector instructions, on the stack for the length of a batch.
//!
//! The simple version calls [`Tracker::step`] on each sensor. That is one long chain of dependent arithmetic,
//! and the CPU can overlap only two of them. Here each field has an array of its own, so the compiler
//! turns the same code into one that steps several trackers at once, with the same bits. That covers ordinary
//! readings. The few others (missing, wild, in an event) go through [`Tracker::step`].

use super::row::{SETTINGS, STATE};
use super::tracker::{Lesson, Scale, Tracker};
use super::tracking::Tracking;
use crate::kernel::dispatch::Kernel;
use crate::simd::lanes::{Lanes, Pass, Total, fold};

/// Lanes are stepped in whole vectors. Those past the last sensor hold zeros, and their results are not used.
const VECTOR: usize = 4;

// The widths of columns that are quick to set up, and of those for large networks (5 and 34 kB). Neither is
// a power of two, which would put the columns in the same sets of the cache.
pub(crate) const NARROW: usize = 5 * VECTOR;
pub(crate) const BROAD: usize = 33 * VECTOR;

#[repr(align(32))]
pub(crate) struct Columns<const WIDTH: usize> {
    settings: [[f64; WIDTH]; SETTINGS],
    state: [[f64; WIDTH]; STATE],
    counts: [f64; WIDTH],
    paused: [f64; WIDTH],
    /// A tick's readings, and then the residuals of the ordinary ones.
    values: [f64; WIDTH],
    /// What one stage hands to the next.
    notes: [[f64; WIDTH]; 4],
}

impl<const WIDTH: usize> Columns<WIDTH> {
    pub const EMPTY: Self = {
        let zeros = [0.0; WIDTH];
        Self {
            settings: [zeros; SETTINGS],
            state: [zeros; STATE],
            counts: zeros,
            paused: zeros,
            values: zeros,
            notes: [zeros; 4],
        }
    };

    #[inline]
    pub fn load(&mut self, trackers: &[Tracker]) {
        for (lane, tracker) in (0..WIDTH).zip(trackers) {
            self.set_settings(lane, &tracker.tracking);
            self.set_state(lane, tracker);
        }
    }

    #[inline]
    pub fn store(&self, trackers: &mut [Tracker]) {
        for (lane, tracker) in (0..WIDTH).zip(trackers) {
            *tracker = Tracker { tracking: tracker.tracking, ..self.get(lane) };
        }
    }

    /// [`Tracker::step`] on each reading. Calls `silenced` with each lane that has just gone silent.
    #[inline]
    pub fn step(&mut self, readings: &[f64], residuals: &mut [f64], silenced: &mut dyn FnMut(usize)) {
        let sensors = readings.len();
        self.values[..sensors].copy_from_slice(readings);
        let total = Kernel::best().run(
            #[inline(always)]
            || {
                self.take_ordinary(sensors);
                fold::<true, Total>(sensors, Copied { from: &self.values[..sensors], to: residuals })
            },
        );
        if total.is_nan() {
            for (lane, (residual, reading)) in (0..WIDTH).zip(residuals.iter_mut().zip(readings)) {
                if residual.is_nan() {
                    *residual = self.step_alone(lane, *reading, silenced);
                }
            }
        }
    }

    /// Each stage has a loop of its own, short enough for the CPU to overlap one vector with the next.
    #[inline(always)]
    fn take_ordinary(&mut self, sensors: usize) {
        let lanes = 0..sensors.div_ceil(VECTOR).min(WIDTH / VECTOR) * VECTOR;
        for lane in lanes.clone() {
            let Scale { evidence_variance, sigma, per_sigma } = self.get(lane).scale();
            self.note(lane, [evidence_variance, sigma, per_sigma]);
        }
        for lane in lanes.clone() {
            let (mut tracker, [evidence_variance, sigma, per_sigma]) = (self.get(lane), self.noted(lane));
            let (residual, Lesson { error, squared_error, agreement, surge }) =
                tracker.take_if_ordinary(self.values[lane], Scale { evidence_variance, sigma, per_sigma });
            self.values[lane] = residual;
            self.note(lane, [error, squared_error, agreement, surge]);
            self.set_numbers(lane, &tracker);
        }
        let mut young = 0;
        for lane in lanes.clone() {
            let (mut tracker, [error, squared_error, agreement, surge]) = (self.get(lane), self.noted(lane));
            let lesson = Lesson { error, squared_error, agreement, surge };
            let is_young = tracker.learn::<false, true>(lesson, !self.values[lane].is_nan());
            young |= u64::from(is_young);
            self.note(lane, [is_young.into()]);
            self.set_numbers(lane, &tracker);
        }
        if young != 0 {
            for lane in lanes {
                let (mut tracker, [young]) = (self.get(lane), self.noted(lane));
                tracker.age(young != 0.0);
                self.set_numbers(lane, &tracker);
            }
        }
    }

    #[inline(never)]
    fn step_alone(&mut self, lane: usize, reading: f64, silenced: &mut dyn FnMut(usize)) -> f64 {
        let mut tracker = self.get(lane);
        let residual = tracker.step(reading);
        self.set_state(lane, &tracker);
        if residual.is_nan() && tracker.has_just_gone_silent() {
            silenced(lane);
        }
        residual
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> Tracker {
        let tracking = Tracking::from_numbers(|index| self.settings[index][lane], self.counts[lane] != 0.0);
        Tracker::from_numbers(|index| self.state[index][lane], tracking, self.paused[lane] != 0.0)
    }

    #[inline(always)]
    fn set_settings(&mut self, lane: usize, tracking: &Tracking) {
        tracking.for_each_number(|index, value| self.settings[index][lane] = value);
        self.counts[lane] = tracking.counts.into();
    }

    #[inline(always)]
    fn set_numbers(&mut self, lane: usize, tracker: &Tracker) {
        tracker.for_each_number(|index, value| self.state[index][lane] = value);
    }

    #[inline(always)]
    fn set_state(&mut self, lane: usize, tracker: &Tracker) {
        self.set_numbers(lane, tracker);
        self.paused[lane] = tracker.paused.into();
    }

    #[inline(always)]
    fn note<const N: usize>(&mut self, lane: usize, values: [f64; N]) {
        self.notes.iter_mut().zip(values).for_each(|(column, value)| column[lane] = value);
    }

    #[inline(always)]
    fn noted<const N: usize>(&self, lane: usize) -> [f64; N] {
        core::array::from_fn(|index| self.notes[index][lane])
    }
}

/// Copies in the pieces that the kernel will read, because a load that spans several recent stores stalls.
struct Copied<'a> {
    from: &'a [f64],
    to: &'a mut [f64],
}

impl Pass for Copied<'_> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        let values = Lanes::load(self.from, sensor);
        values.store(self.to, sensor);
        values
    }
}
