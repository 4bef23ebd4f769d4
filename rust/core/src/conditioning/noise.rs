//! Measures a signal's noise from tick to tick, and decides how much of a reading to believe.
//!
//! Constants with no derivation beside them are empirical.

use core::hint::select_unpredictable as pick;

use super::blocks::{Block, LANES, flushed, numbers, root_and_reciprocal, when, within};
use super::sample::{LEARNING_LIMIT, Sample};
use super::scale::Scale;
use crate::simd::lanes::{larger, smaller};

/// In sigmas, widened for heavy tails. Gaussian noise gets here once in 500 million readings.
const FAR: f64 = 6.0;
/// One over the readings that the variance follows, so that an event adds little to it.
const SLOWEST_WEIGHT: f64 = 1.0 / 640.0;
/// The same for the recent variance, against which a collapse shows, and for the roughness.
const RECENT_WEIGHT: f64 = 1.0 / 32.0;
const ROUGHNESS_WEIGHT: f64 = 1.0 / 24.0;
/// The same for a variance that is in doubt.
const DOUBTED_WEIGHT: f64 = 0.1;
/// The noise has collapsed when the variance is this many times the recent one.
const COLLAPSE: f64 = 6.0;
/// A variance from n readings counts as larger by this over n.
const CAUTION: f64 = 8.0;
/// A level that was learnt afresh is on trial for this many readings, in case it began with a glitch.
const TRIAL: f64 = 8.0;
/// Spreads are not learnt for this many readings after a wild one, or a gusty plume would become the noise.
const WARY: f64 = 10.0;
/// Counts have a long upper tail, so limits are set on their square root, whose sigma is 1/2:
/// (sqrt(level) + 4/2)^2 lies this many counts beyond four plain sigmas.
const SKEW_COUNTS: f64 = 4.0;

numbers! {
    /// Sigma is the root of `variance`, times a sum of three parts: steady, by roughness and by level.
    struct Noise {
        steady,
        per_roughness,
        per_level,
        /// The level from which the noise grows.
        lowest,
        /// The least variance, for quantised readings. Above 0.
        floor,
        /// Whether the readings are counts: skewed, and with a variance of at least their level.
        counts,
        /// In sigmas. A reading beyond this needs a neighbour in time to confirm it.
        wild,
        /// The usual ticks from one reading to the next.
        usual_gap,
        /// Whether the level may move unseen in a silence. If not, silence means "the same".
        ages,
        /// The ticks of silence after which the signal's evidence is dropped.
        patience,
        /// The ticks of pause, or the usual gaps of silence, after which levels are learnt afresh.
        lasting,
        variance,
        recent_variance,
        /// One over the number of readings behind `variance`.
        weight,
        /// The recent mean step from one reading to the next.
        roughness,
        last,
        /// `last` less the fastest level, in sigmas.
        deviation,
        /// How much of that was believed.
        believed,
        silent,
        /// The ticks of pause, less those of learning since.
        unsettled,
        /// The readings left of [`WARY`].
        wary,
        /// The readings left of a new level's trial.
        on_trial,
    }
}

impl Noise {
    #[inline(always)]
    pub fn was_far(&self, fastest: &Scale) -> bool {
        self.deviation.abs() > FAR * fastest.allowance
    }

    /// Whether the signal's evidence should go on this tick.
    #[inline(always)]
    pub fn has_just_gone_silent(&self) -> bool {
        self.silent == self.patience
    }

    /// The signal, if levels were learnt afresh from it on the last tick.
    #[inline(always)]
    pub fn new_level(&self) -> f64 {
        pick(self.on_trial == TRIAL, self.last, f64::NAN)
    }

    /// `background` is what the earlier stages took out of `signal`.
    #[inline(always)]
    fn take(&mut self, signal: f64, background: f64, fastest: &Scale, is_any_paused: bool) -> Sample {
        let is_present = !signal.is_nan();
        let (signal, level) = (pick(is_present, signal, self.last), background + fastest.level);
        let shape = self.steady
            + self.per_roughness * self.roughness
            + self.per_level * larger(level - self.lowest, 0.0);
        let least = larger(when(self.counts != 0.0, level), self.floor);
        let (variance, caution) = (larger(self.variance * shape * shape, least), CAUTION * self.weight);
        let (sigma, per_sigma) = root_and_reciprocal(variance * (1.0 + caution) * fastest.level_spread());
        let slack = when(self.counts != 0.0, SKEW_COUNTS * variance / least);
        let deviation = (signal - fastest.level) * per_sigma;
        let is_wild = deviation.abs() > self.wild + slack * per_sigma;

        // A wild reading waits for its neighbours in time: the last now, and the next a tick later.
        let believed = pick(is_wild, confirmed(deviation, self.deviation), deviation);
        let late = larger(confirmed(self.deviation, deviation).abs() - self.believed.abs(), 0.0);
        let credit = late.copysign(self.deviation) * sigma;

        let wary = pick(is_wild & is_present, WARY, larger(self.wary - when(is_present, 1.0), 0.0));
        let is_wary = self.wary > 0.0;
        let ticks = smaller(self.silent + 1.0, self.usual_gap);
        let unsettled = larger(self.unsettled + pick(is_any_paused | is_wary, ticks, -ticks), 0.0);
        // What follows a silence inside an event is most likely more of the event.
        let is_stale = (self.ages * self.silent > self.lasting * self.usual_gap) & !is_any_paused;
        let (is_step, fails_trial) = (unsettled > self.lasting, is_wild & (self.on_trial > 0.0));
        let restarts = is_present & (is_stale | is_step | fails_trial);

        let learns = is_present & !restarts & (fastest.paused == 0.0);
        let limited = within(deviation, LEARNING_LIMIT + slack * per_sigma);
        self.learn(
            learns & !is_wary,
            limited * limited * variance * (1.0 + caution) / (shape * shape),
            least,
        );
        let step = smaller((signal - self.last).abs(), LEARNING_LIMIT * self.roughness + 0.1 * sigma);
        self.roughness += when(learns, ROUGHNESS_WEIGHT * (step - self.roughness));
        self.roughness = flushed(self.roughness, sigma);
        // Readings that stay wild may be those of a noisier sensor.
        let doubts_noise = restarts & (fails_trial | is_wary);
        self.weight = larger(self.weight, when(doubts_noise, DOUBTED_WEIGHT));
        self.variance *= pick(restarts & fails_trial & (variance < 1e200), 2.0, 1.0);

        let overdue = when(self.silent >= self.usual_gap, self.ages);
        let kept = |new, old| pick(is_present, when(!restarts, new), old);
        (self.deviation, self.believed) = (kept(deviation, self.deviation), kept(believed, self.believed));
        (self.unsettled, self.wary) = (kept(unsettled, self.unsettled), when(!restarts, wary));
        self.on_trial = pick(restarts, TRIAL, larger(self.on_trial - when(is_present, 1.0), 0.0));
        (self.last, self.silent) = (signal, when(!is_present, self.silent + 1.0));
        let value = pick(is_wild & !restarts, fastest.level + believed * sigma, signal);
        Sample {
            value: pick(is_present, value, f64::NAN),
            credit,
            variance,
            caution,
            slack,
            elapsed: pick(is_present, ticks, overdue) / self.usual_gap,
            restarts: when(restarts, 1.0),
            is_wary: when(is_wary, 1.0),
            paused: 0.0,
            urgent: 0.0,
        }
    }

    #[inline(always)]
    fn learn(&mut self, is_wanted: bool, square: f64, least: f64) {
        let weight = when(is_wanted, self.weight);
        self.variance = flushed(self.variance + weight * (square - self.variance), least);
        self.recent_variance += when(is_wanted, RECENT_WEIGHT * (square - self.recent_variance));
        self.recent_variance = flushed(self.recent_variance, least);
        // The noise has collapsed, or an event was learnt as noise. Waiting would leave the sensor deaf.
        let is_too_high = self.variance > COLLAPSE * larger(self.recent_variance, least);
        self.weight = larger(self.weight - weight * weight, pick(is_too_high, RECENT_WEIGHT, SLOWEST_WEIGHT));
    }
}

/// As much of `deviation` as `neighbour` makes plausible.
#[inline(always)]
fn confirmed(deviation: f64, neighbour: f64) -> f64 {
    within(deviation, larger(1.5 * when((deviation > 0.0) == (neighbour > 0.0), neighbour.abs()), 1.0))
}

/// Returns whether any signal has just gone silent.
#[inline(always)]
pub(super) fn take_block(
    block: &mut Block<{ Noise::FIELDS }>,
    samples: &mut Block<{ Sample::FIELDS }>,
    [signals]: &Block<1>,
    [backgrounds]: &Block<1>,
    fastest: &Block<{ Scale::FIELDS }>,
    slowest: &Block<{ Scale::FIELDS }>,
) -> bool {
    let mut silenced = 0;
    for lane in 0..LANES {
        let mut noise = Noise::load(block, lane);
        let (fastest, is_any_paused) =
            (Scale::load(fastest, lane), Scale::load(slowest, lane).waiting != 0.0);
        noise.take(signals[lane], backgrounds[lane], &fastest, is_any_paused).store(samples, lane);
        silenced |= u64::from(noise.has_just_gone_silent());
        noise.store(block, lane);
    }
    silenced != 0
}
