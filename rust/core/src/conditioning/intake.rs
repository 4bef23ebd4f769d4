//! Decides what a sensor says on each tick. A repeat or a silence may be news, or none.

use super::fields::block;
use super::tick::LARGEST;
use crate::simd::intrinsics::prefetch;
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::{Doubles, Floats, Mask};

/// A block's readings lie too far apart for the CPU to foresee them.
const BLOCKS_AHEAD: usize = 2;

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
        if (is_held | self.usual_hold.above(0.0)).any() {
            self.take_ticks::<true>(readings, stride, is_held, is_paused, values);
        } else {
            self.take_ticks::<false>(readings, stride, is_held, is_paused, values);
        }
        let mut left = self.silent.below(values.len() as f32);
        for (ago, tick) in (0..values.len()).rev().enumerate() {
            let was_heard = self.silent.equals(ago as f32);
            self.last = was_heard.pick_doubles(Doubles::load(&readings[tick * stride..]), self.last);
            left = left.but_not(was_heard);
            if !left.any() {
                break;
            }
        }
    }

    /// Without `HOLDS`, it leaves out what could change nothing.
    #[inline(always)]
    fn take_ticks<const HOLDS: bool>(
        &mut self,
        readings: &[f64],
        stride: usize,
        mut is_held: Mask<I>,
        is_paused: Mask<I>,
        values: &mut [Floats<I>],
    ) {
        let last = self.in_units(self.last);
        let mut last = last.abs().equals(f32::INFINITY).blank(last.within(LARGEST));
        let (mut repeated, mut silent, mut is_new) = (self.repeated, self.silent, Mask::from(false));
        let mut rest = readings;
        for value in values {
            prefetch(rest.as_ptr().wrapping_add(BLOCKS_AHEAD * LANES));
            let reading = self.in_units(Doubles::load(rest));
            rest = &rest[stride.min(rest.len())..];
            let is_heard = reading.at_least(self.lowest) & reading.below(f32::INFINITY);
            let reading = reading.within(LARGEST);
            is_new = is_heard.but_not(reading.equals(last));
            last = is_heard.pick(reading, last);
            repeated = is_new.clear(repeated + is_heard.keep(1.0));
            silent = is_heard.clear(silent + 1.0);
            let mut counts = is_heard & repeated.at_most(self.repeats);
            if HOLDS {
                is_held = is_held.but_not(is_new);
                let is_confirmed = is_heard | is_paused | silent.at_least(self.confirming);
                counts |= is_held & is_confirmed & silent.at_most(self.longest_hold);
                counts |= silent.at_most(self.usual_hold).but_not(is_heard | is_held);
            }
            *value = counts.pick(last, f32::NAN);
        }
        (self.repeated, self.silent, self.holding) = (repeated, silent, is_new | is_held);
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
