//! One sensor's conditioning: what it remembers, and its step for each reading.

use core::hint::select_unpredictable as pick;

use super::constants::*;
use super::fields::with_numbers;
use super::tracking::Tracking;
use crate::simd::lanes::{larger, smaller};

with_numbers! {
    /// One sensor's conditioning. Its fields are public so that it can be saved and set up from training data.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Tracker {
        /// The quiet level.
        pub level: f64,
        /// The level's change from one reading to the next.
        pub trend: f64,
        /// One over the level's own memory: [`Tracking::rate`], or more for a level that moves fast.
        pub level_rate: f64,
        /// The average of the errors over that memory: how far the level lags.
        pub lag: f64,
        /// The last reading, or if that was wild, one sigma towards it from the prediction.
        pub cleaned: f64,
        /// The variance of the prediction's error.
        pub variance: f64,
        /// The same over a short memory.
        pub recent_variance: f64,
        /// The short average of the errors.
        pub average: f64,
        /// The variance of `average`, as a multiple of what independent errors would give.
        pub excess: f64,
        /// One over the number of readings behind `level`.
        pub level_weight: f64,
        /// One over the number of readings behind `variance`.
        pub noise_weight: f64,
        /// How much the missing ticks since the last reading have added to its variance, as a multiple.
        pub gap_variance: f64,
        /// The last reading.
        pub last: f64,
        /// How often it has been repeated.
        pub repeated: f64,
        /// The ticks since the last reading that was new.
        pub silent: f64,
        /// The readings for which another wild one would be believed.
        pub wary: f64,
        /// The readings not learnt from, less those learnt from since.
        pub unlearnt: f64,
    } and {
        /// The settings.
        pub tracking: Tracking,
        /// Whether learning is paused.
        pub paused: bool,
    }
}

/// What the next reading will be measured against.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub evidence_variance: f64,
    pub sigma: f64,
    pub per_sigma: f64,
}

/// A reading beside its prediction.
#[derive(Clone, Copy)]
struct Comparison {
    expected: f64,
    scale: Scale,
    /// The residual before clipping.
    unclipped: f64,
    /// How far the limits on a residual widen for counts.
    skew: f64,
    is_wild: bool,
}

/// What there is to learn from a reading.
#[derive(Clone, Copy)]
pub(super) struct Lesson {
    pub error: f64,
    /// Less the part that the level's own error and a gap explain.
    pub squared_error: f64,
    /// The error times the lag, both in sigmas.
    pub agreement: f64,
    /// The square of the short average, scaled so that its mean is the errors' variance if they are independent.
    pub surge: f64,
}

impl Tracker {
    /// A tracker whose level and variance are known well.
    pub const fn new(tracking: Tracking, level: f64, variance: f64) -> Self {
        Self {
            tracking,
            level,
            trend: 0.0,
            level_rate: tracking.rate,
            lag: 0.0,
            cleaned: level,
            variance,
            recent_variance: variance,
            average: 0.0,
            excess: 1.0,
            level_weight: 0.0,
            noise_weight: 0.0,
            gap_variance: 0.0,
            last: f64::MAX,
            repeated: 0.0,
            silent: 0.0,
            wary: 0.0,
            unlearnt: 0.0,
            paused: false,
        }
    }

    /// Takes one tick's reading and returns its residual, or NaN if it gives no evidence.
    #[inline]
    pub fn step(&mut self, reading: f64) -> f64 {
        self.take::<false>(reading).1
    }

    /// Learns from a reading that is known to be quiet. Returns the prediction's error, or NaN.
    pub fn rehearse(&mut self, reading: f64) -> f64 {
        self.take::<true>(reading).0
    }

    /// Whether the last tick was the one on which the sensor went silent, and its evidence should go.
    #[inline]
    pub fn has_just_gone_silent(&self) -> bool {
        self.is_silent() && self.silent - 1.0 < self.tracking.patience
    }

    /// The variance that a residual is measured against.
    #[inline(always)]
    fn evidence_variance(&self) -> f64 {
        let inflation = smaller(EXCESS_RAMP * (self.excess - 1.0), EXCESS_CORRECTION * self.excess);
        let inflation = larger(inflation, self.tracking.least_excess);
        let restlessness = (1.0 - RESTLESSNESS) + self.level_rate * (RESTLESSNESS / self.tracking.rate);
        larger(self.variance * larger(inflation, restlessness), self.least_variance())
    }

    #[inline(always)]
    fn least_variance(&self) -> f64 {
        larger(when(self.tracking.counts, self.level), self.tracking.floor)
    }

    #[inline(always)]
    fn expected(&self) -> f64 {
        self.level + self.tracking.correlation * (self.cleaned - self.level)
    }

    #[inline(always)]
    fn knows_level(&self) -> bool {
        self.level_weight <= 1.0 / READY_READINGS
    }

    #[inline(always)]
    fn level_spread(&self) -> f64 {
        1.0 + self.gap_variance + self.level_weight
    }

    #[inline(always)]
    pub(super) fn scale(&self) -> Scale {
        let evidence_variance = self.evidence_variance();
        // A level or a noise that rests on few readings adds its own error.
        let (sigma, per_sigma) =
            root_and_reciprocal(evidence_variance * (self.level_spread() + self.noise_weight));
        Scale { evidence_variance, sigma, per_sigma }
    }

    /// The lesson of a reading that is believed, and the short average with it.
    #[inline(always)]
    fn lesson(&self, residual: f64, scale: Scale) -> (Lesson, f64) {
        let (rate, error) = (self.tracking.rate, residual * scale.sigma);
        let average = self.average + AVERAGE_RATE * rate * (error - self.average);
        let lesson = Lesson {
            error,
            squared_error: error * error * (1.0 / self.level_spread()),
            agreement: residual * (self.lag * scale.per_sigma),
            // An average with weight a has a / (2 - a) of the variance of its independent terms.
            surge: average * average * (2.0 / (AVERAGE_RATE * rate) - 1.0),
        };
        (lesson, average)
    }

    /// [`Self::take`] for an *ordinary* reading, up to [`Self::learn`]. It has no branches, so that the compiler
    /// can run it on several trackers at once. For any other reading it changes nothing, and the residual is NaN.
    #[inline(always)]
    pub(super) fn take_if_ordinary(&mut self, reading: f64, scale: Scale) -> (f64, Lesson) {
        let Tracking { wild, clip, repeats, patience, counts, .. } = self.tracking;
        let (expected, repeated) = (self.expected(), when(reading == self.last, self.repeated + 1.0));
        let residual = (reading - expected) * scale.per_sigma;
        let (lesson, average) = self.lesson(residual, scale);
        let is_ordinary = (residual.abs() < smaller(wild, clip))
            & (when(counts, reading) >= 0.0)
            & (repeated <= repeats)
            & (self.silent < patience)
            & self.knows_level()
            & (self.wary == 0.0)
            & !self.paused
            & (lesson.surge <= scale.evidence_variance * PAUSING_SURGE);
        self.repeated = pick(is_ordinary, repeated, self.repeated);
        self.last = pick(is_ordinary, reading, self.last);
        self.cleaned = pick(is_ordinary, expected + lesson.error, self.cleaned);
        self.average = pick(is_ordinary, average, self.average);
        self.silent -= when(is_ordinary, self.silent);
        self.gap_variance -= when(is_ordinary, self.gap_variance);
        (pick(is_ordinary, residual, f64::NAN), lesson)
    }

    /// The prediction's error and the residual.
    #[inline(always)]
    fn take<const QUIET: bool>(&mut self, reading: f64) -> (f64, f64) {
        if self.is_missing(reading) {
            return self.miss();
        }
        self.count_repeats(reading);
        let comparison @ Comparison { scale, is_wild, .. } = self.compare(reading);
        if self.is_stuck(is_wild) {
            return self.miss();
        }
        let is_ready = QUIET || self.knows_level();
        if self.is_silent() || is_wild && !is_ready {
            return self.start_over(reading, self.silent < self.tracking.patience);
        }
        self.silent = 0.0;
        if self.screen_spike(is_wild) {
            return self.coast();
        }

        let (residual, lesson) = self.follow(comparison);
        self.paused = self.looks_like_event(lesson, scale);
        if QUIET || !is_ready || !self.paused || self.is_overdue() {
            if self.learn::<QUIET, false>(lesson, true) {
                self.age(true);
            }
        } else {
            self.wait();
            if self.is_lasting_step() {
                return self.start_over(reading, true);
            }
        }
        (lesson.error, if is_ready { residual } else { f64::NAN })
    }

    #[inline(always)]
    fn is_missing(&self, reading: f64) -> bool {
        !reading.is_finite() || self.tracking.counts && reading < 0.0
    }

    #[inline(always)]
    fn count_repeats(&mut self, reading: f64) {
        self.repeated = if reading == self.last { self.repeated + 1.0 } else { 0.0 };
        self.last = reading;
    }

    #[inline(always)]
    fn compare(&self, reading: f64) -> Comparison {
        let Tracking { wild, counts, .. } = self.tracking;
        let (expected, scale) = (self.expected(), self.scale());
        let unclipped = (reading - expected) * scale.per_sigma;
        // Counts have a long upper tail, so the limit is set on their square root, whose sigma is 1/2:
        // (sqrt(level) + wild / 2)^2 lies wild^2 / 4 beyond the plain limit.
        let skew = if counts { wild * wild * scale.sigma / (4.0 * self.least_variance()) } else { 0.0 };
        Comparison { expected, scale, unclipped, skew, is_wild: unclipped.abs() > wild + skew }
    }

    /// A wild value that repeats may be a sensor at the top of its range, so it still counts.
    #[inline(always)]
    fn is_stuck(&self, is_wild: bool) -> bool {
        let repeats = self.tracking.repeats;
        self.repeated > repeats && (repeats == 0.0 || !is_wild || self.is_silent())
    }

    #[inline(always)]
    fn is_silent(&self) -> bool {
        self.silent >= self.tracking.patience
    }

    /// Keeps count of wild readings. Returns whether this is a lone one, which is not believed.
    #[inline(always)]
    fn screen_spike(&mut self, is_wild: bool) -> bool {
        let was_wary = self.wary > 0.0;
        self.wary = if is_wild { WARY_READINGS } else { larger(self.wary - 1.0, 0.0) };
        is_wild && !was_wary
    }

    /// Moves the prediction and the short average on by a believed reading. Returns its residual and lesson.
    #[inline(always)]
    fn follow(&mut self, comparison: Comparison) -> (f64, Lesson) {
        let Comparison { expected, scale, unclipped, skew, is_wild } = comparison;
        let (clip, sigma) = (self.tracking.clip, scale.sigma);
        let residual = smaller(larger(unclipped, -clip - skew), clip + skew);
        let (lesson, average) = self.lesson(residual, scale);
        // The noise does not jump. If the prediction followed a puff up, the way down would cancel its evidence.
        let followed = if is_wild { smaller(larger(lesson.error, -sigma), sigma) } else { lesson.error };
        (self.cleaned, self.gap_variance, self.average) = (expected + followed, 0.0, average);
        (residual, lesson)
    }

    #[inline(always)]
    fn looks_like_event(&self, lesson: Lesson, scale: Scale) -> bool {
        let limit = if self.paused { RESUMING_SURGE } else { PAUSING_SURGE };
        self.wary > 0.0 || lesson.surge > scale.evidence_variance * limit
    }

    /// A level that moves fast is soon lost, so it waits less, unless the readings are wild.
    #[inline(always)]
    fn is_overdue(&self) -> bool {
        self.wary == 0.0
            && self.unlearnt * self.level_rate * self.level_rate > LONGEST_PAUSE * self.tracking.rate
    }

    /// Lets a reading pass without learning from it.
    #[inline(always)]
    fn wait(&mut self) {
        self.level += self.trend;
        self.unlearnt += 1.0;
    }

    #[inline(always)]
    fn is_lasting_step(&self) -> bool {
        self.unlearnt * self.tracking.rate > LONGEST_PAUSE
    }

    /// With `WIDE` it has no branches, and learns only if `is_wanted`. Returns whether to [`Self::age`].
    #[inline(always)]
    pub(super) fn learn<const QUIET: bool, const WIDE: bool>(
        &mut self,
        lesson: Lesson,
        is_wanted: bool,
    ) -> bool {
        let Tracking { rate, correlation, .. } = self.tracking;
        let Lesson { error, squared_error, agreement, surge } = lesson;
        let wanted = |change| when(is_wanted, change);

        // An error on the side of the earlier ones shows that the level lags; one against them, that it chases noise.
        let adapted = self.level_rate * (1.0 + AGILITY * (1.0 - correlation) * agreement);
        let level_rate =
            larger(smaller(adapted, smaller(FASTEST_LEVEL_RATE * rate, 1.0 / SHORTEST_LEVEL_MEMORY)), rate);
        self.level_rate = pick(is_wanted, level_rate, self.level_rate);
        self.lag += wanted(level_rate * (error - self.lag));
        let deviation = self.cleaned - self.level;
        self.level += wanted(self.trend + larger(self.level_weight, level_rate) * deviation);
        // This gain gives the level and its trend a damping ratio of 1 / sqrt(2).
        self.trend += wanted(level_rate * level_rate / 2.0 * deviation);

        let weight = larger(self.noise_weight, NOISE_RATE * rate);
        let variance = larger(self.variance, self.least_variance());
        let excess_weight = if QUIET { weight } else { smaller(weight, rate) };
        self.excess += wanted(excess_weight * (surge / variance - self.excess));
        self.variance += wanted(weight * (squared_error - self.variance));
        self.recent_variance += wanted(RECENT_NOISE_RATE * rate * (squared_error - self.recent_variance));
        // The noise has collapsed, or an event was learnt as noise. Waiting would leave the sensor deaf.
        let is_too_high = self.variance > COLLAPSE * larger(self.recent_variance, self.least_variance());
        if WIDE || is_too_high {
            self.noise_weight =
                larger(self.noise_weight, wanted(when(is_too_high, RECENT_NOISE_RATE * rate)));
        }
        self.unlearnt = larger(self.unlearnt - wanted(1.0), 0.0);
        is_wanted & (self.level_weight + self.noise_weight > NEGLIGIBLE_WEIGHT * rate)
    }

    /// Counts one more reading behind the level and the noise. Once there are many, that no longer matters.
    #[inline(always)]
    pub(super) fn age(&mut self, is_wanted: bool) {
        self.level_weight /= 1.0 + when(is_wanted, self.level_weight);
        self.noise_weight /= 1.0 + when(is_wanted, self.noise_weight);
    }

    #[inline]
    fn miss(&mut self) -> (f64, f64) {
        self.silent += 1.0;
        self.coast()
    }

    /// Carries the prediction over a tick. A sensor that holds its value moves by readings, not by ticks.
    #[inline]
    fn coast(&mut self) -> (f64, f64) {
        let Tracking { correlation, repeats, patience, .. } = self.tracking;
        if repeats > 0.0 && self.silent < patience {
            self.cleaned = self.expected();
            self.gap_variance = correlation * correlation * (1.0 + self.gap_variance);
        }
        (f64::NAN, f64::NAN)
    }

    /// Learns the level afresh from `reading` on, and the noise too if that is in doubt.
    #[cold]
    fn start_over(&mut self, reading: f64, doubts_noise: bool) -> (f64, f64) {
        let Self { tracking, level_rate, variance, excess, noise_weight, last, repeated, .. } = *self;
        let (level, variance) =
            (reading.clamp(-LARGEST_LEVEL, LARGEST_LEVEL), larger(variance, self.least_variance()));
        let (variance, noise_weight) = if doubts_noise {
            (smaller(DOUBTED_NOISE_GROWTH * variance, LARGEST_VARIANCE), DOUBTED_NOISE_RATE * tracking.rate)
        } else {
            (variance, noise_weight)
        };
        let keeps_level = tracking.counts && !doubts_noise && self.level < RARE_COUNTS;
        let (level, level_weight) =
            if keeps_level { (self.level, self.level / KEPT_COUNTS) } else { (level, FRESH_LEVEL_WEIGHT) };
        *self = Self {
            level_rate,
            excess,
            noise_weight,
            last,
            repeated,
            level_weight,
            ..Self::new(tracking, level, variance)
        };
        (f64::NAN, f64::NAN)
    }
}

/// `value` or zero: one instruction on a vector.
#[inline(always)]
fn when(condition: bool, value: f64) -> f64 {
    pick(condition, value, 0.0)
}

/// sqrt(x) and 1 / sqrt(x) to ten digits, by Newton's method from a guess at the exponent. `core` has no root.
#[inline(always)]
fn root_and_reciprocal(x: f64) -> (f64, f64) {
    // Halving and negating the bits does that to the exponent. This, about 3/2 of the exponent's bias, restores
    // it and leaves the guess within 3.5%. Each step then doubles the digits that are right.
    const GUESS: u64 = 0x5FE6_EB50_C7B5_37A9;
    let mut reciprocal = f64::from_bits(GUESS.wrapping_sub(x.to_bits() >> 1));
    let mut half_root = 0.5 * x * reciprocal;
    for _ in 0..3 {
        let correction = 1.5 - half_root * reciprocal;
        (half_root, reciprocal) = (half_root * correction, reciprocal * correction);
    }
    (2.0 * half_root, reciprocal)
}
