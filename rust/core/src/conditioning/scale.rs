//! One time scale of a signal: the level that it is compared with, and how widely it strays at that scale.
//!
//! Independent errors average out over a span, and real ones less so. The *excess* is by how much, and the
//! residual is divided by its root. Constants with no derivation beside them are empirical.

use super::fields::block;
use super::tick::PERIOD;
use crate::simd::set::Set;
use crate::simd::vectors::{Floats, Mask};

/// An excess within this many of its own errors of 1 is put down to chance, which keeps clean noise sharp.
const CHANCE: f32 = 3.0;
/// Beyond that it is phased in this steeply.
const EXCESS_RAMP: f32 = 3.0;
/// An excess from m spans counts as larger by this over m squared.
const CAUTION: f32 = 4.0;
/// The excess follows over this many spans and readings.
const EXCESS_SPANS: f32 = 40.0;
const EXCESS_READINGS: f32 = 640.0;
/// Learning resumes when the average is back within this many of its sigmas.
const RESUMING: f32 = 1.5;
/// A level that is as lost as this is unknown, and its square is still finite.
pub(super) const MOST_LOST: f32 = 1e6;
/// What learns more than this from each reading cannot wait for the end of the period.
pub(super) const HASTY: f32 = 1.0 / 32.0;
/// Nor can a rise of the excess by this share. A signal that starts to wander would alarm before it was
/// learnt.
const URGENT_RISE: f32 = 0.06;

block! {
    struct Scale {
        /// One over the readings that an event of this scale lasts.
        per_span: Floats,
        /// One over the readings that the level follows.
        rate: Floats,
        /// The share of `rate` that is used while there is no excess. A steady level can hardly be too slow.
        calm: Floats,
        /// How fast an unseen level gets lost, in sigmas of the average for each usual gap.
        drift: Floats,
        /// A signal that has wandered once will again, however calm it is in between.
        least_excess: Floats,
        /// A factor on the spread, for heavy tails and for what a short training cannot have shown.
        allowance: Floats,
        /// No residual is larger than this.
        clip: Floats,
        /// Whether it takes over what stands out on the next faster scale, which nothing else watches.
        inherits: Mask,
        /// Learning pauses when the average is this many of its sigmas out.
        pausing: Floats,
    } learnt {
        level: Floats,
        /// The variance of the level's error, as a share of a reading's.
        doubt: Floats,
        /// The drift since the level was last learnt.
        lost: Floats,
        /// Of the residuals, over a span.
        average: Floats,
        excess: Floats,
        /// The relative error of `excess`: one over the root of the spans behind it.
        excess_error: Floats,
        paused: Mask,
        /// Whether this scale or a faster one is paused.
        waiting: Mask,
        /// The sum of the average's squares since the last refresh.
        surges: Floats,
        /// The readings since then that the level has not learnt from, and those that are not in `surges`.
        unlearnt: Floats,
        unmeasured: Floats,
    } derived {
        span: Floats,
        /// From sigmas of the noise to those of this scale.
        per_spread: Floats,
        /// From an error to a residual, where the noise has no shape.
        per_error: Floats,
        /// The share of an error that the level takes, and of a residual that the average does.
        gain: Floats,
        pace: Floats,
        /// `clip` each way, and the square of the average that pauses, with the slack for counts.
        limit: Floats,
        low_limit: Floats,
        pausing_surge: Floats,
        /// A larger sum of `surges` is learnt from at once.
        most_surges: Floats,
    }
}

impl<I: Set> Scale<I> {
    /// The variance of one reading's deviation from the level, as a multiple of the noise's.
    #[inline(always)]
    pub fn level_spread(&self) -> Floats<I> {
        self.level_doubt() + 1.0
    }

    #[inline(always)]
    fn level_doubt(&self) -> Floats<I> {
        self.doubt + self.lost.squared() * self.per_span
    }

    /// The average after `lesson`, where it `counts`.
    #[inline(always)]
    pub fn averaged(&self, average: Floats<I>, lesson: Floats<I>, counts: Mask<I>) -> Floats<I> {
        average + counts.keep(self.pace) * (lesson - average)
    }

    /// The square of the average above which a paused scale stays so. `slack` is in sigmas of the noise.
    #[inline(always)]
    pub fn resuming_surge(&self, slack: Floats<I>) -> Floats<I> {
        self.surge_at(RESUMING.into(), slack)
    }

    #[inline(always)]
    fn surge_at(&self, sigmas: Floats<I>, slack: Floats<I>) -> Floats<I> {
        (sigmas + slack * self.per_spread * self.per_span).squared() * self.per_span
    }

    /// The excess as far as it is believed, and the rate that the level then has.
    #[inline(always)]
    fn excess_and_rate(&self) -> (Floats<I>, Floats<I>) {
        let beyond_chance = (self.excess - 1.0 - self.excess_error * CHANCE) * EXCESS_RAMP + 1.0;
        let excess = beyond_chance.min(self.excess).max(self.least_excess);
        (excess, self.rate * (self.calm + (excess - 1.0)).min(1.0))
    }

    /// With the noise's own `caution`.
    #[inline(always)]
    fn caution(&self, caution: Floats<I>) -> Floats<I> {
        self.excess_error.squared().squared() * CAUTION + 1.0 + caution
    }

    /// Where it is `due`, learns from the sums over `readings` and empties them.
    #[inline(always)]
    pub fn learn(&mut self, due: Mask<I>, readings: Floats<I>, caution: Floats<I>) {
        let (excess, rate) = self.excess_and_rate();
        let (learnt, measured) = (due.keep(readings - self.unlearnt), due.keep(readings - self.unmeasured));
        // As Kalman's filter has it after one reading, for a gain that settles at `rate`.
        let kept = Floats::from(1.0) - rate;
        let fading = (kept + learnt * rate).squared() * (learnt * self.doubt + 1.0);
        self.doubt = learnt.above(0.0).pick(self.doubt * kept.squared() / fading, self.doubt);

        let weight = self.excess_error.squared() * self.per_span;
        let worth = excess * self.allowance.squared() * self.caution(caution) * self.span;
        self.excess += due.keep(followed(self.excess, self.surges * worth, measured, weight));
        let is_young = (weight * EXCESS_READINGS + self.excess_error.squared() * EXCESS_SPANS).above(1.0);
        self.excess_error = self.excess_error / (is_young.keep(measured * weight * 0.5) + 1.0);
        self.surges = due.clear(self.surges);
        (self.unlearnt, self.unmeasured) = (due.clear(self.unlearnt), due.clear(self.unmeasured));
    }

    /// Works out the derived numbers. Returns where they will not do for a whole period.
    #[inline(always)]
    pub fn derive(&mut self, per_sigma: Floats<I>, caution: Floats<I>, slack: Floats<I>) -> Mask<I> {
        let ((excess, rate), doubt) = (self.excess_and_rate(), self.level_doubt());
        // The level's error is the same on every tick, so over a span it adds up where noise does not.
        let spread = excess * self.allowance.squared() * (self.caution(caution) + doubt * self.span);
        self.per_spread = spread.min(1e30).reciprocal_root();
        self.per_error = per_sigma * self.per_spread;
        self.gain = (rate + doubt) / (doubt + 1.0);
        self.limit = self.clip + slack * self.per_spread;
        self.low_limit = Floats::from(0.0) - self.limit;
        self.pausing_surge = self.surge_at(self.pausing, slack);
        let weight = self.excess_error.squared() * self.per_span;
        self.most_surges = (Floats::from(URGENT_RISE) / weight + PERIOD as f32) * self.per_span;
        let is_young = self.doubt.max(weight).above(HASTY);
        is_young | self.waiting | self.lost.above(0.0)
    }

    /// Works out what never changes.
    pub fn prepare(&mut self) {
        self.span = Floats::from(1.0) / self.per_span;
        // This gives the average the variance of a plain one over a span.
        self.pace = self.per_span * 2.0 / (self.per_span + 1.0);
    }
}

/// The change in a fading `mean` that takes in `count` values with this `sum`, the first of them at `weight`.
#[inline(always)]
pub(super) fn followed<I: Set>(
    mean: Floats<I>,
    sum: Floats<I>,
    count: Floats<I>,
    weight: Floats<I>,
) -> Floats<I> {
    count.above(0.0).keep((sum - count * mean) * weight / ((count - 1.0) * weight + 1.0))
}
