//! Decides what a sensor says on this tick. A repeat or a silence may be news, or none.

use core::hint::select_unpredictable as pick;

use super::blocks::{Block, LANES, numbers, when, within};
use super::noise::Noise;
use super::scale::Scale;

/// Leaves room for squares, and for the factors that inflate them. It is `last` before the first reading.
const LARGEST_READING: f64 = 1e100;

numbers! {
    /// A value that was far from its level on arrival counts for as long as it is held and stays far.
    struct Intake {
        /// Lower readings are impossible.
        least,
        /// How often a value can repeat by chance. Further repeats are no readings.
        repeats,
        /// The ticks of silence that confirm a far value, because a change would have been reported by then.
        confirming,
        /// The ticks of silence through which any value is held, and a far one.
        usual_hold,
        longest_hold,
        last,
        repeated,
        silent,
        /// Whether every tick since `last` arrived has found it far.
        holding,
    }
}

impl Intake {
    /// Whether the sensor spoke on the last tick.
    pub fn was_heard(&self) -> bool {
        self.silent == 0.0
    }

    /// The tick's value, or NaN. `was_far` and `is_paused` are what the later stages made of the last value.
    #[inline(always)]
    fn take(&mut self, reading: f64, was_far: bool, is_paused: bool) -> f64 {
        let is_heard = reading.is_finite() & (reading >= self.least);
        let reading = within(pick(is_heard, reading, self.last), LARGEST_READING);
        let (is_new, is_held) = (reading != self.last, (self.holding != 0.0) & was_far);
        self.repeated = when(!is_new, self.repeated + when(is_heard, 1.0));
        self.silent = when(!is_heard, self.silent + 1.0);
        (self.last, self.holding) = (reading, when(is_new | is_held, 1.0));

        let is_fresh = is_heard & (self.repeated <= self.repeats);
        let is_confirmed = is_heard | is_paused | (self.silent >= self.confirming);
        let stays_far = is_held & is_confirmed & (self.silent <= self.longest_hold);
        let stays =
            !is_heard & !is_held & (self.silent <= self.usual_hold) & (reading.abs() < LARGEST_READING);
        pick(is_fresh | stays_far | stays, reading, f64::NAN)
    }
}

#[inline(always)]
pub(super) fn take_block(
    block: &mut Block<{ Intake::FIELDS }>,
    [readings]: &mut Block<1>,
    noise: &Block<{ Noise::FIELDS }>,
    fastest: &Block<{ Scale::FIELDS }>,
) {
    for lane in 0..LANES {
        let (mut intake, fastest) = (Intake::load(block, lane), Scale::load(fastest, lane));
        readings[lane] =
            intake.take(readings[lane], Noise::load(noise, lane).was_far(&fastest), fastest.paused != 0.0);
        intake.store(block, lane);
    }
}
