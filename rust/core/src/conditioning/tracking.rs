//! The settings of conditioning.

use super::fields::with_numbers;

with_numbers! {
    /// A tracker's fixed settings.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Tracking {
        /// One over the memory in readings, which sets all time scales. At most 1/20.
        pub rate: f64,
        /// The share of one reading's deviation from the level that is expected in the next, from 0 to 1.
        pub correlation: f64,
        /// A residual beyond this is wild.
        pub wild: f64,
        /// No residual is larger than this.
        pub clip: f64,
        /// The least variance, for quantised readings. For counts, the least level. Above 0.
        pub floor: f64,
        /// The variance is always multiplied by at least this. A sensor that has wandered once will again,
        /// however calm it is in between.
        pub least_excess: f64,
        /// How often a value can repeat by chance. Further repeats are missing readings. At 0 the sensor holds
        /// its value between measurements, and only a change is a reading.
        pub repeats: f64,
        /// After this many ticks without a reading the sensor has gone silent.
        pub patience: f64,
    } and {
        /// Whether the readings are counts: never negative, skewed, and with a variance of at least their level.
        pub counts: bool,
    }
}

impl Tracking {
    /// For finely resolved, uncorrelated readings and a shift of one sigma.
    pub const DEFAULT: Self = Self {
        rate: 1.0 / 160.0,
        correlation: 0.0,
        wild: 4.0,
        clip: 4.0,
        floor: 1e-200,
        least_excess: 1.0,
        repeats: 1.0,
        patience: 60.0,
        counts: false,
    };
}
