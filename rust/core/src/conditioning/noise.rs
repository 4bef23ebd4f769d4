//! Measures a signal's noise from tick to tick.
//!
//! A signal is kept in `f32`, as so many of its `unit` from its `origin`. The origin moves to the level at
//! the end of each period, so the digits go to the noise. Constants with no derivation beside them are
//! empirical.

use super::fields::block;
use super::scale::{HASTY, Scale, followed};
use super::tick::{LARGEST, LEARNING_LIMIT};
use crate::simd::set::Set;
use crate::simd::vectors::{Doubles, Floats, Mask};

/// In sigmas, widened for heavy tails. Gaussian noise gets here once in 500 million readings.
const FAR: f32 = 6.0;
/// One over the readings that the variance follows, so that an event adds little to it.
const SLOWEST_WEIGHT: f32 = 1.0 / 640.0;
/// The same for the recent variance, against which a collapse shows, and for the roughness.
const RECENT_WEIGHT: f32 = 1.0 / 32.0;
const ROUGHNESS_WEIGHT: f32 = 1.0 / 24.0;
/// The noise has collapsed when the variance is this many times the recent one.
const COLLAPSE: f32 = 6.0;
/// A variance from n readings counts as larger by this over n.
const CAUTION: f32 = 8.0;
/// Counts have a long upper tail, so limits are set on their square root, whose sigma is 1/2:
/// (sqrt(level) + 4/2)^2 lies this many counts beyond four plain sigmas.
const SKEW_COUNTS: f32 = 4.0;
/// Spreads are not learnt for this many readings after a wild one, or a gusty plume would become the noise.
pub(super) const WARY: f32 = 10.0;
/// An `f32` counts no further than 2^24.
const LONGEST_COUNT: f32 = 1.6e7;
pub(super) const MOST_VARIANCE: f32 = LARGEST * LARGEST;

block! {
    /// Sigma is the root of `variance`, times its *shape*: a sum of parts that are steady, by roughness and
    /// by level.
    struct Noise {
        /// This, `lowest` and `origin` are as the sensor gives them. The unit is a power of two.
        unit: Doubles,
        /// The level from which the noise grows. For counts it is zero.
        lowest: Doubles,
        steady: Floats,
        per_roughness: Floats,
        per_level: Floats,
        /// The least variance, for quantised readings. Above 0.
        floor: Floats,
        /// The size of one count, or 0. Counts are skewed, and have a variance of at least their level.
        counts: Floats,
        /// In sigmas. A reading beyond this needs a neighbour in time to confirm it.
        wild: Floats,
        /// The usual ticks from one reading to the next.
        usual_gap: Floats,
        /// Whether the level may move unseen in a silence. If not, silence means "the same".
        ages: Mask,
        /// The ticks of silence after which the signal's evidence is dropped.
        patience: Floats,
        /// The ticks of pause, or the usual gaps of silence, after which levels are learnt afresh.
        lasting: Floats,
    } learnt {
        origin: Doubles,
        variance: Floats,
        recent_variance: Floats,
        /// One over the number of readings behind `variance`.
        weight: Floats,
        /// The recent mean step from one reading to the next. It is followed only where there is a shape.
        roughness: Floats,
        last: Floats,
        /// `last` less the fastest level, in sigmas.
        deviation: Floats,
        /// How much of the last wild deviation was believed.
        believed: Floats,
        silent: Floats,
        /// The ticks of pause, less those of learning since.
        unsettled: Floats,
        /// The readings left in which no spread is learnt, after a wild one.
        wary: Floats,
        /// The readings left of a new level's trial.
        on_trial: Floats,
        /// In sigmas: what limits widen by, for counts.
        slack: Floats,
        /// Whether the next reading needs a refresh first.
        changing: Mask,
        /// Since the last refresh: the readings, the sum of their squared errors, and how many that leaves
        /// out.
        readings: Floats,
        squares: Floats,
        unmeasured: Floats,
    } derived {
        /// Where the shape is not simply 1.
        is_shaped: Mask,
        /// Of the origin and what goes with it, above `lowest`.
        height: Floats,
        /// From sigmas of the noise to those of a deviation.
        per_doubt: Floats,
        /// Where there is no shape: the variance, one over its root, and what turns an error into a
        /// deviation.
        plain_variance: Floats,
        per_sigma: Floats,
        per_error: Floats,
        /// The least limit on a step of the roughness.
        small_step: Floats,
        /// The square of the largest deviation or residual that teaches in full.
        loud: Floats,
        /// A longer silence has let the level get lost.
        long_gap: Floats,
        /// The same, or below zero if any reading needs care.
        easy_gap: Floats,
    }
}

/// The noise that is expected of one reading.
#[derive(Clone, Copy)]
pub(super) struct Expected<I: Set> {
    pub variance: Floats<I>,
    pub per_sigma: Floats<I>,
    /// The variance without its shape.
    pub plain: Floats<I>,
}

impl<I: Set> Noise<I> {
    /// `level` is that of the signal and its background together.
    #[inline(always)]
    pub fn expected(&self, roughness: Floats<I>, level: Floats<I>) -> Expected<I> {
        let height = (level + self.height).max(0.0);
        let shape = (self.steady + self.per_roughness * roughness + self.per_level * height).squared();
        let variance = (self.variance * shape).max(self.least(height)).min(MOST_VARIANCE);
        Expected { variance, per_sigma: variance.reciprocal_root(), plain: variance / shape }
    }

    /// The same bits as [`Self::expected`], where the shape is 1.
    #[inline(always)]
    pub fn without_shape(&self) -> Expected<I> {
        Expected { variance: self.plain_variance, per_sigma: self.per_sigma, plain: self.plain_variance }
    }

    #[inline(always)]
    fn least(&self, height: Floats<I>) -> Floats<I> {
        (self.counts * height).max(self.floor)
    }

    /// The roughness after a `step` of the signal, where it `learns`.
    #[inline(always)]
    pub fn roughened(&self, roughness: Floats<I>, step: Floats<I>, learns: Mask<I>) -> Floats<I> {
        let step = step.abs().min(roughness * LEARNING_LIMIT + self.small_step);
        roughness + (learns & self.is_shaped).keep((step - roughness) * ROUGHNESS_WEIGHT)
    }

    /// The ticks that a reading now stands for.
    #[inline(always)]
    pub fn ticks_a_reading(&self) -> Floats<I> {
        (self.silent + 1.0).min(self.usual_gap)
    }

    /// `unsettled` after a reading.
    #[inline(always)]
    pub fn unsettled_after(&self, is_paused: Mask<I>) -> Floats<I> {
        let ticks = self.ticks_a_reading();
        is_paused.pick(self.unsettled + ticks, self.unsettled - ticks).max(0.0)
    }

    /// The share by which the variance may be too low.
    #[inline(always)]
    pub fn caution(&self) -> Floats<I> {
        self.weight * CAUTION
    }

    #[inline(always)]
    pub fn was_far(&self, fastest: &Scale<I>) -> Mask<I> {
        self.deviation.abs().above(fastest.allowance * FAR)
    }

    /// The ticks of silence beyond the usual gap.
    #[inline(always)]
    pub fn overdue(&self) -> Floats<I> {
        self.silent - self.whole_gap()
    }

    #[inline(always)]
    fn whole_gap(&self) -> Floats<I> {
        // Beside this, an `f32` has no room for a fraction.
        const WHOLE: f32 = (1 << 23) as f32;
        self.usual_gap + 0.499 + WHOLE - WHOLE
    }

    /// The silence after which levels are learnt afresh, where the signal ages.
    #[inline(always)]
    pub fn stale_gap(&self) -> Floats<I> {
        (self.lasting * self.usual_gap).min(LONGEST_COUNT)
    }

    /// Where it is `due`, learns from the sums and empties them.
    #[inline(always)]
    pub fn learn(&mut self, due: Mask<I>, level: Floats<I>) {
        let (count, sum) = (due.keep(self.readings - self.unmeasured), self.squares * (self.caution() + 1.0));
        self.variance += followed(self.variance, sum, count, self.weight);
        self.recent_variance += followed(self.recent_variance, sum, count, RECENT_WEIGHT.into());
        // The noise has collapsed, or an event was learnt as noise. Waiting would leave the sensor deaf.
        let least = self.least((level + self.height).max(0.0));
        let is_too_high = self.variance.above(self.recent_variance.max(least) * COLLAPSE);
        let weight = self.weight / (count * self.weight + 1.0);
        self.weight = due.pick(weight.max(is_too_high.pick(RECENT_WEIGHT, SLOWEST_WEIGHT)), self.weight);
        let variance = self.variance.max(least);
        let slack = self.counts * SKEW_COUNTS / least * variance * variance.reciprocal_root();
        self.slack = due.pick(slack, self.slack);
        (self.readings, self.unmeasured) = (due.clear(self.readings), due.clear(self.unmeasured));
        self.squares = due.clear(self.squares);
    }

    /// Works out the derived numbers, and those of `scales`. Notes where they will not do for a whole period.
    #[inline(always)]
    pub fn derive(&mut self, scales: &mut [Scale<I>]) {
        self.plain_variance = self.variance.max(self.floor).min(MOST_VARIANCE);
        self.per_sigma = self.plain_variance.reciprocal_root();
        self.small_step = self.sigma() * 0.1;
        self.changing |= self.weight.above(HASTY);
        for scale in &mut *scales {
            self.changing |= scale.derive(self.per_sigma, self.caution(), self.slack);
        }
        let fastest = &scales[scales.len() - 1];
        self.per_doubt = ((self.caution() + 1.0) * fastest.level_spread()).reciprocal_root();
        self.per_error = self.per_sigma * self.per_doubt;
        let widened = self.wild.min(LEARNING_LIMIT) + self.slack * self.per_doubt;
        // The fastest residual is no larger than the deviation, and the margin is for rounding.
        self.loud = (widened.min(fastest.allowance * FAR).min(fastest.limit) * 0.99).squared();
        self.look_ahead(fastest);
    }

    /// Without its shape.
    #[inline(always)]
    pub fn sigma(&self) -> Floats<I> {
        self.plain_variance * self.per_sigma
    }

    /// Notes where the next reading needs care, whatever it is.
    #[inline(always)]
    pub fn look_ahead(&mut self, fastest: &Scale<I>) {
        let is_alert = self.wary.equals(WARY) | self.on_trial.above(0.0);
        self.easy_gap = (is_alert | self.changing | self.was_far(fastest)).pick(-1.0, self.long_gap);
    }

    /// Works out what never changes. `drifts` is where the level of any scale does.
    pub fn prepare(&mut self, drifts: Mask<I>) {
        (self.patience, self.lasting) = (self.patience.min(LONGEST_COUNT), self.lasting.min(LONGEST_COUNT));
        self.floor = self.floor.max(1.0 / MOST_VARIANCE).min(MOST_VARIANCE);
        self.variance = self.variance.min(MOST_VARIANCE);
        self.recent_variance = self.recent_variance.min(MOST_VARIANCE);
        self.is_shaped =
            (self.per_roughness + self.per_level + self.counts).above(0.0) | !self.steady.equals(1.0);
        let long_gap = drifts.pick(self.whole_gap().min(self.stale_gap()), self.stale_gap());
        self.long_gap = self.ages.pick(long_gap, f32::INFINITY);
    }
}
