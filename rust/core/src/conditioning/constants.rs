//! The numbers that shape a tracker. Those with no derivation beside them are empirical.
//! A change to any of them changes results, and so what a saved detector does next.

// Time scales, as multiples of `Tracking::rate`.

/// The short average, which shows both an event and noise that adds up faster than independent noise would.
pub const AVERAGE_RATE: f64 = 20.0;
/// The variance follows over four memories, so that an event shorter than one adds little to it.
pub const NOISE_RATE: f64 = 0.25;
/// The recent variance, against which a collapse shows.
pub const RECENT_NOISE_RATE: f64 = 5.0;
/// A level that lags speeds up to this.
pub const FASTEST_LEVEL_RATE: f64 = 16.0;
/// Weights below the slowest rate have no part in learning, so counting readings can stop.
pub const NEGLIGIBLE_WEIGHT: f64 = NOISE_RATE / 2.0;

// The level.

/// How quickly the level's memory adapts. On steady noise it stays within about this share of its longest.
pub const AGILITY: f64 = 0.1;
/// In readings. A level that rests on fewer would mostly follow the noise.
pub const SHORTEST_LEVEL_MEMORY: f64 = 10.0;
/// A level learnt afresh gives no evidence until it rests on this many readings: its error is then 1/4 sigma.
pub const READY_READINGS: f64 = 16.0;

// The variance that a residual is measured against.

/// An excess of up to a third is within its own noise. This slope reaches 1, and so starts to count, there.
pub const EXCESS_RAMP: f64 = 3.0;
/// A real excess is underestimated, because learning pauses on the largest surges.
pub const EXCESS_CORRECTION: f64 = 1.2;
/// A level that moves fast also moves while learning is paused. Each further multiple of `Tracking::rate` in
/// its own rate adds this share.
pub const RESTLESSNESS: f64 = 0.1;
/// The noise has collapsed when its recent sigma is half the tracked one. This is that ratio, squared.
pub const COLLAPSE: f64 = 4.0;

// Spikes and events.

/// A wild reading is believed if there was another within this many readings. Gaussian noise passes the
/// default limit of four sigmas once in 16,000 readings, so two so close are seldom chance.
pub const WARY_READINGS: f64 = 10.0;
/// Learning pauses when the short average is three sigmas out. A surge is its square.
pub const PAUSING_SURGE: f64 = 9.0;
/// Learning resumes when the short average is back within one sigma.
pub const RESUMING_SURGE: f64 = 1.0;
/// After this many memories without learning, what looked like an event is taken as a lasting step.
pub const LONGEST_PAUSE: f64 = 3.0;

// Starting over.

/// The level is one reading, so the next is half of their mean.
pub const FRESH_LEVEL_WEIGHT: f64 = 0.5;
/// A variance in doubt grows by this each time, until the readings are no longer wild.
pub const DOUBTED_NOISE_GROWTH: f64 = 2.0;
/// It is then learnt twice as fast as after a collapse. A multiple of `Tracking::rate`.
pub const DOUBTED_NOISE_RATE: f64 = 2.0 * RECENT_NOISE_RATE;
/// A level kept through a silence weighs as much as the readings that bring this many counts.
pub const KEPT_COUNTS: f64 = 40.0;
/// Below this many counts a reading, the old level says more than a few new readings do, and is kept.
/// It is under `KEPT_COUNTS / READY_READINGS`, so such a sensor gives evidence at once.
pub const RARE_COUNTS: f64 = 2.0;
/// Under the square root of `f64::MAX`, so that no later difference or square can overflow.
pub const LARGEST_LEVEL: f64 = 1e150;
/// Leaves room below `f64::MAX` for the factors that inflate a variance.
pub const LARGEST_VARIANCE: f64 = 1e280;
