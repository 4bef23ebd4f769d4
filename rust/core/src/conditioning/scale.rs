//! One time scale of one signal: the level that it is compared with, and how widely it strays at that scale.
//!
//! Independent errors average out over a span, and real ones less so. The *excess* is by how much, and the
//! residual is divided by its root. Constants with no derivation beside them are empirical.

use core::hint::select_unpredictable as pick;

use super::blocks::{Block, LANES, flushed, numbers, root_and_reciprocal, when, within};
use super::sample::{LEARNING_LIMIT, Sample};
use crate::simd::lanes::{larger, smaller};

/// An excess within this many of its own errors of 1 is put down to chance, which keeps clean noise sharp.
const CHANCE: f64 = 3.0;
/// Beyond that it is phased in this steeply.
const EXCESS_RAMP: f64 = 3.0;
/// An excess from m spans counts as larger by this over m squared.
const CAUTION: f64 = 4.0;
/// The excess follows over this many spans and readings.
const EXCESS_SPANS: f64 = 40.0;
const EXCESS_READINGS: f64 = 640.0;
/// Learning resumes when the average is back within this many of its sigmas.
const RESUMING: f64 = 1.5;

numbers! {
    struct Scale {
        /// One over the readings that an event of this scale lasts.
        per_span,
        /// One over the readings that the level follows.
        rate,
        /// The share of `rate` that is used while there is no excess. A steady level can hardly be too slow.
        calm,
        /// How fast an unseen level gets lost, in sigmas of the average for each usual gap.
        drift,
        /// A signal that has wandered once will again, however calm it is in between.
        least_excess,
        /// A factor on the spread, for heavy tails and for what a short training cannot have shown.
        allowance,
        /// No residual is larger than this.
        clip,
        /// Whether it takes over what stands out on the next faster scale, which nothing else watches.
        inherits,
        /// Learning pauses when the average is this many of its sigmas out.
        pausing,
        level,
        /// The variance of the level's error, as a share of a reading's.
        doubt,
        /// The drift since the level was last learnt.
        lost,
        /// Of the residuals, over a span.
        average,
        excess,
        /// The relative error of `excess`: one over the root of the spans behind it.
        excess_error,
        paused,
        /// Whether this scale or a faster one is paused.
        waiting,
    }
}

impl Scale {
    /// The variance of one reading's deviation from the level, as a multiple of the noise's.
    #[inline(always)]
    pub fn level_spread(&self) -> f64 {
        1.0 + self.doubt + self.lost * self.lost * self.per_span
    }

    /// The residual, or NaN. It passes any pause on to the slower scales through `sample`.
    #[inline(always)]
    fn take(&mut self, sample: &mut Sample) -> f64 {
        let (restarts, span) = (sample.restarts != 0.0, 1.0 / self.per_span);
        let is_present = !sample.value.is_nan() & !restarts;
        let error = when(is_present, sample.value - self.level);

        let beyond_chance = 1.0 + EXCESS_RAMP * (self.excess - 1.0 - CHANCE * self.excess_error);
        let excess = larger(smaller(beyond_chance, self.excess), self.least_excess);
        let per_spans = self.excess_error * self.excess_error;
        let caution = 1.0 + CAUTION * per_spans * per_spans + sample.caution;
        // The level's error is the same on every tick, so over a span it adds up where noise does not.
        let doubt = self.level_spread() - 1.0;
        let inflation = excess * self.allowance * self.allowance;
        let (sigma, per_sigma) = root_and_reciprocal(sample.variance * inflation * (caution + span * doubt));
        let slack = sample.slack * per_sigma;
        let (own, urgent) = ((error + sample.credit) * per_sigma, self.inherits * sample.urgent);
        let residual = within(pick(urgent.abs() > own.abs(), urgent, own), self.clip + slack);

        let lesson = within(error * per_sigma, LEARNING_LIMIT + slack);
        let is_judged = is_present & (sample.paused == 0.0);
        // This weight gives the average the variance of a plain one over a span.
        let average = self.average + when(is_judged, 2.0 / (span + 1.0) * (lesson - self.average));
        let surge = average * average * span;
        let limit = pick(self.paused != 0.0, RESUMING, self.pausing) + slack * self.per_span;
        let is_paused = pick(is_judged, surge > limit * limit, self.paused != 0.0) & !restarts;
        (self.average, self.paused) = (when(!restarts, flushed(average, 1.0)), when(is_paused, 1.0));
        sample.paused = larger(sample.paused, self.paused);
        (self.waiting, sample.urgent) = (sample.paused, when(is_paused, residual));

        let learns = is_judged & !is_paused;
        // Kalman's gain for a level in doubt, which settles at `rate`.
        let rate = self.rate * smaller(self.calm + (excess - 1.0), 1.0);
        let (per_spread, kept) = (1.0 / (1.0 + doubt), 1.0 - rate);
        let level = self.level + when(learns, (rate + doubt) * per_spread * lesson * sigma);
        self.level = pick(restarts, sample.value, flushed(level, sigma));
        let doubt = pick(learns, flushed(doubt * per_spread * kept * kept, 1.0), self.doubt);
        self.doubt = pick(restarts, 1.0, doubt);
        // This keeps pace with a trend, so a pause never turns a signal's usual wander into evidence.
        self.lost = when(!(learns | restarts), self.lost + self.drift * sample.elapsed);

        let weight = when(learns & (sample.is_wary == 0.0), per_spans * self.per_span);
        self.excess = flushed(self.excess + weight * (surge * inflation * caution - self.excess), 1.0);
        let is_young = weight * (EXCESS_SPANS * span + EXCESS_READINGS) > 1.0;
        self.excess_error *= 1.0 - when(is_young, 0.5 * weight);
        pick(is_present, residual, f64::NAN)
    }
}

#[inline(always)]
pub(super) fn take_block(
    block: &mut Block<{ Scale::FIELDS }>,
    samples: &mut Block<{ Sample::FIELDS }>,
    [residuals]: &mut Block<1>,
) {
    for lane in 0..LANES {
        let (mut scale, mut sample) = (Scale::load(block, lane), Sample::load(samples, lane));
        residuals[lane] = scale.take(&mut sample);
        scale.store(block, lane);
        sample.store(samples, lane);
    }
}
