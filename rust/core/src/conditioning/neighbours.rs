//! Takes out what a group of sensors shares, and makes that a signal of its own.
//!
//! Each member votes for the shared value: its reading less its own offset, over its gain. Members agree once
//! their offsets are out, so a missing one shifts nothing. While they agree, their weighted mean is the
//! value.
//! Otherwise it is refined by Tukey's biweight, and if that finds no majority, `dispute` settles it.

use super::fields::block;
use super::tick::{LARGEST, PERIOD, Tick};
use crate::simd::plain::plain;
use crate::simd::set::Set;
use crate::simd::vectors::{Floats, Mask};

/// Slower than any event that is looked for.
const OFFSET_RATE: f32 = 1e-3;
/// A vote has no say beyond this many sigmas of the tick's votes.
pub(super) const REACH: f32 = 4.0;
/// Votes agree if their squared distances, in spreads, add up to no more than this for each and this besides.
/// Gaussian ones fail on a few ticks in a thousand.
const ROOM_A_VOTE: f32 = 1.5;
const ROOM: f32 = 10.5;
/// In spreads: where a vote's say ends while most agree. `dispute` comes to this for Gaussian votes.
const USUAL_REACH: f32 = 1.3 * REACH;
/// The share of their weight that votes keep when most are as close as usual. Gaussian ones keep 0.93.
const MAJORITY: f32 = 0.8;
/// In spreads. After a step this small, the next would be lost in the noise.
const SMALL_STEP: f32 = 0.25;
/// The share of a sum of squares that rounding may have hidden.
const ROUNDING: f32 = 1e-5;

block! {
    /// A stored row starts with its sensor.
    struct Member {
        /// NaN for a sensor that is in none.
        group: Floats,
        gain: Floats,
        spread: Floats,
    } learnt {
        offset: Floats,
        /// The sum of its distances from its offset, in this period.
        pull: Floats,
    } derived {
        /// One over the square of `spread`.
        precision: Floats,
    }
}

plain! {
    struct Group {
        /// The blocks in which its members lie.
        first_block: u64,
        last_block: u64,
        members: f64,
        /// The largest weight of a vote.
        heaviest: f64,
    }
}

plain! {
    /// One group's votes on one tick, summed lane by lane.
    struct Tally<I> {
        votes: Floats<I>,
        weights: Floats<I>,
        squares: Floats<I>,
    }
}

impl<I: Set> Member<I> {
    /// Works out what never changes.
    pub fn prepare(&mut self) {
        self.precision = Floats::from(1.0) / self.spread.squared();
    }

    #[inline(always)]
    pub fn weight(&self) -> Floats<I> {
        self.gain * self.gain * self.precision
    }

    #[inline(always)]
    pub fn vote(&self, group: usize, values: impl Iterator<Item = Floats<I>>, tallies: &mut [Tally<I>]) {
        let offset = (!self.group.equals(group as f32)).blank(self.offset);
        let (gain, precision, weight) = (self.gain, self.precision, self.weight());
        for (value, tally) in values.zip(tallies) {
            let votes = (value - offset).is_number();
            let distance = votes.keep(value - offset);
            let weighted = distance * precision;
            tally.votes += weighted * gain;
            tally.weights += votes.keep(weight);
            tally.squares += weighted * distance;
        }
    }

    /// Adds its votes on how far the shared value is from `guess`, each with the say that its distance leaves
    /// it.
    #[inline(always)]
    pub fn vote_again(&self, group: usize, value: Floats<I>, guess: f32, tally: &mut Tally<I>) {
        let distance = value - self.offset - self.gain * guess;
        let say =
            Floats::from(1.0) - distance.squared() * self.precision * (1.0 / (USUAL_REACH * USUAL_REACH));
        let has_say = self.group.equals(group as f32) & say.above(0.0);
        let weight = say.squared() * self.precision * self.gain;
        tally.votes += has_say.keep(weight * distance);
        tally.weights += has_say.keep(weight * self.gain);
    }

    /// Moves the members' share of `shared` from their signals to their backgrounds. `parts` gives those two,
    /// from a tick and its index.
    #[inline(always)]
    pub fn take_out(
        &mut self,
        group: usize,
        shared: &[Floats<I>],
        ticks: &mut [Tick<I>],
        parts: impl Fn(usize, &Tick<I>) -> [Floats<I>; 2],
    ) {
        let is_member = self.group.equals(group as f32);
        let (gain, offset, mut pull) =
            (is_member.keep(self.gain), (!is_member).blank(self.offset), self.pull);
        for (at, (tick, shared)) in ticks.iter_mut().zip(shared).enumerate() {
            let ([signal, background], share) = (parts(at, tick), gain * *shared);
            (tick.signal, tick.background) = (signal - share, background + share);
            let distance = signal - share - offset;
            pull += distance.is_number().keep(distance);
        }
        self.pull = pull;
    }

    /// At the end of a period. `doubt` is that in the sensor's level.
    #[inline(always)]
    pub fn learn(&mut self, doubt: Floats<I>) {
        let rate = doubt.max(OFFSET_RATE).min(1.0 / PERIOD as f32);
        self.offset += rate * self.pull.within(self.spread * (2 * PERIOD) as f32);
        self.pull = 0.0.into();
    }

    /// Where the level was learnt afresh and is now zero.
    #[inline(always)]
    pub fn restart(&mut self, restarts: Mask<I>) {
        self.offset = (restarts & self.offset.abs().above(self.spread * REACH)).clear(self.offset);
        self.pull = restarts.clear(self.pull);
    }
}

impl<I: Set> Tally<I> {
    #[inline(always)]
    pub fn empty() -> Self {
        Self { votes: 0.0.into(), weights: 0.0.into(), squares: 0.0.into() }
    }

    /// Of the votes. With it, whether there are surely two or more, and they agree.
    #[inline(always)]
    pub fn mean(&self, group: &Group) -> (f32, bool) {
        let (votes, weights, squares) = (self.votes.total(), self.weights.total(), self.squares.total());
        let mean = votes / weights;
        let agree = squares * (1.0 + ROUNDING) - mean * votes <= ROOM_A_VOTE * group.members as f32 + ROOM;
        (mean, agree & (weights > group.heaviest as f32) & (mean.abs() <= LARGEST))
    }

    /// For a tally of [`Member::vote_again`]: the step from the guess, and whether it is the last that is
    /// needed.
    /// `None` unless a majority of the `first` tally is near the guess.
    #[inline(always)]
    pub fn step(&self, first: &Self, group: &Group) -> Option<(f32, bool)> {
        let (weights, all) = (self.weights.total(), first.weights.total());
        let step = self.votes.total() / weights;
        let is_last = step * step * all <= SMALL_STEP * SMALL_STEP * group.members as f32;
        (weights > MAJORITY * all && weights > group.heaviest as f32).then_some((step, is_last))
    }
}
