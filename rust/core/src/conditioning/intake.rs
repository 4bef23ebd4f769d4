//! Decides what a sensor says on each tick. A repeat or a silence may be news, or none.

use super::fields::block;
use super::tick::LARGEST;
use crate::simd::intrinsics::prefetch;
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::{Doubles, Floats, Mask};

/// A block's readings lie too far apart for the CPU to foresee them.
const BLOCKS_AHEAD: usize = 2;
/// In units. Further from the anchor, an `f32` may round noise away, and a sound sensor would seem stuck.
const DISTANT: f32 = 256.0;

block! {
    /// A value that was far from its level on arrival counts for as long as it is held and stays far.
    struct Intake {
        /// Lower readings are impossible. This and `last` are as the sensor gives them.
        least: Doubles,
        /// How often a value can repeat by chance. Further repeats are no readings.
        repeats: Floats,
        /// The ticks of silence that confirm a far value, because a change would have been reported by then.
        confirming: Floats,
        /// The ticks of silence through which any value is held, and a far one.
        usual_hold: Floats,
        longest_hold: Floats,
    } learnt {
        /// Infinite before the first reading.
        last: Doubles,
        repeated: Floats,
        silent: Floats,
        /// Whether every tick since `last` arrived has found it far.
        holding: Mask,
    } derived {
        /// The reading that is zero to the later stages.
        anchor: Doubles,
        per_unit: Doubles,
        /// `least` in their terms, or NaN in a lane that has no sensor.
        lowest: Floats,
        /// Where a far value was held at the start of the last stretch.
        was_held: Mask,
    }
}

impl<I: Set> Intake<I> {
    #[inline(always)]
    pub fn anchor_at(&mut self, anchor: Doubles<I>) {
        self.anchor = anchor;
        let lowest = self.in_units(self.least);
        self.lowest = (!lowest.is_number()).blank(lowest.max(f32::MIN));
    }

    #[inline(always)]
    pub fn has_sensor(&self) -> Mask<I> {
        self.lowest.is_number()
    }

    #[inline(always)]
    pub fn in_units(&self, readings: Doubles<I>) -> Floats<I> {
        ((readings - self.anchor) * self.per_unit).narrow()
    }

    /// Fills `values` with each tick's value, or NaN. `readings` start at the block's first sensor, and have
    /// `stride` values a tick.
    ///
    /// `was_far` and `is_paused` are what the later stages made of the last value. New values are taken not
    /// to be far, so the caller must give up the ticks after one that is, if it [`Self::misjudged`] them.
    #[inline(always)]
    pub fn take(
        &mut self,
        (readings, stride): (&[f64], usize),
        was_far: Mask<I>,
        is_paused: Mask<I>,
        values: &mut [Floats<I>],
    ) {
        let is_held = self.holding & was_far;
        self.was_held = is_held;
        let holds = (is_held | self.usual_hold.above(0.0)).any();
        if holds || !self.take_plainly(readings, stride, values) {
            self.take_in_full(readings, stride, is_held, is_paused, values);
        }
    }

    /// [`Self::take_in_full`] where nothing is held, on the guess that no reading is [`DISTANT`]. Returns
    /// whether that was so. If not, the state is as it was.
    #[inline(always)]
    fn take_plainly(&mut self, readings: &[f64], stride: usize, values: &mut [Floats<I>]) -> bool {
        let (mut last, mut rest) = (self.in_units(self.last), readings);
        let (mut repeated, mut silent, mut is_new) = (self.repeated, self.silent, Mask::from(false));
        let mut largest = Floats::from(0.0);
        for value in &mut *values {
            prefetch(rest.as_ptr().wrapping_add(BLOCKS_AHEAD * LANES));
            let reading = self.in_units(Doubles::load(rest));
            rest = &rest[stride.min(rest.len())..];
            let is_heard = reading.at_least(self.lowest);
            (is_new, last) = (is_heard.but_not(reading.equals(last)), is_heard.pick(reading, last));
            largest = reading.abs().max(largest);
            repeated = is_new.clear(repeated + is_heard.keep(1.0));
            silent = is_heard.clear(silent + 1.0);
            *value = (is_heard & repeated.at_most(self.repeats)).pick(reading, f32::NAN);
        }
        if (self.has_sensor() & largest.above(DISTANT)).any() {
            return false;
        }
        (self.repeated, self.silent, self.holding) = (repeated, silent, is_new);
        let mut left = silent.below(values.len() as f32);
        for (ago, tick) in (0..values.len()).rev().enumerate() {
            let was_heard = silent.equals(ago as f32);
            self.last = was_heard.pick_doubles(Doubles::load(&readings[tick * stride..]), self.last);
            left = left.but_not(was_heard);
            if !left.any() {
                break;
            }
        }
        true
    }

    #[inline(always)]
    fn take_in_full(
        &mut self,
        readings: &[f64],
        stride: usize,
        mut is_held: Mask<I>,
        is_paused: Mask<I>,
        values: &mut [Floats<I>],
    ) {
        let last = self.in_units(self.last);
        let mut last = last.abs().equals(f32::INFINITY).blank(last.within(LARGEST));
        for (tick, value) in values.iter_mut().enumerate() {
            let given = Doubles::load(&readings[tick * stride..]);
            let (reading, step) = (self.in_units(given), ((given - self.last) * self.per_unit).narrow());
            let is_heard = reading.at_least(self.lowest) & reading.below(f32::INFINITY);
            let has_hidden_step = reading.abs().above(DISTANT).but_not(step.equals(0.0));
            let reading = reading.within(LARGEST);
            let is_new = is_heard.but_not(reading.equals(last).but_not(has_hidden_step));
            (last, self.last) = (is_heard.pick(reading, last), is_heard.pick_doubles(given, self.last));
            self.repeated = is_new.clear(self.repeated + is_heard.keep(1.0));
            self.silent = is_heard.clear(self.silent + 1.0);
            is_held = is_held.but_not(is_new);
            self.holding = is_new | is_held;

            let is_fresh = is_heard & self.repeated.at_most(self.repeats);
            let is_confirmed = is_heard | is_paused | self.silent.at_least(self.confirming);
            let stays_far = is_held & is_confirmed & self.silent.at_most(self.longest_hold);
            let stays = self.silent.at_most(self.usual_hold).but_not(is_heard | is_held);
            *value = (is_fresh | stays_far | stays).pick(last, f32::NAN);
        }
    }

    /// Whether the `later` values of a stretch may be wrong, given where `value` was judged and where it was
    /// far.
    #[inline(always)]
    pub fn misjudged(
        &self,
        value: Floats<I>,
        later: &[Floats<I>],
        is_judged: Mask<I>,
        is_far: Mask<I>,
    ) -> bool {
        let mut in_doubt = self.has_sensor() & is_judged & (is_far | self.was_held);
        // Here a gap is only that, and a repeat would show.
        let is_plain = (self.repeats.at_least(1.0) & (self.usual_hold + self.longest_hold).equals(0.0))
            .but_not(self.was_held);
        for next in later {
            if !in_doubt.any() {
                return false;
            }
            if (in_doubt & (next.equals(value) | !(next.is_number() | is_plain))).any() {
                return true;
            }
            in_doubt = in_doubt.but_not(next.is_number());
        }
        !later.is_empty() && in_doubt.any()
    }
}
