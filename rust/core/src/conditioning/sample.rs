//! What `noise` hands to each `scale`.

use super::blocks::numbers;

/// In sigmas. No reading teaches more than one this far out.
pub(super) const LEARNING_LIMIT: f64 = 4.0;

numbers! {
    /// What the time scales need to know of this tick.
    struct Sample {
        /// The signal as far as it is believed, or NaN.
        value,
        /// The part of the last reading that only this one has confirmed.
        credit,
        variance,
        /// The share by which the variance may be too low.
        caution,
        /// What limits widen by, for counts.
        slack,
        /// The time that has passed, in usual gaps between readings.
        elapsed,
        /// Whether levels are learnt afresh from `value`.
        restarts,
        /// Whether no spread is to be learnt.
        is_wary,
        /// Whether learning is paused on a faster scale. The scales fill this in.
        paused,
        /// The residual of the scale before, if that has paused itself.
        urgent,
    }
}
