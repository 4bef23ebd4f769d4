//! What the stages hand to each other for one tick of one block.

use crate::simd::plain::plain;
use crate::simd::vectors::{Floats, Mask};

/// The ticks from one refresh of the slow numbers to the next.
pub(crate) const PERIOD: usize = 32;
pub(crate) const MOST_SCALES: usize = 4;
/// In sigmas. No reading teaches more than one this far out.
pub(super) const LEARNING_LIMIT: f32 = 4.0;
/// In a signal's units. It leaves room for squares, and for the factors that inflate them.
pub(super) const LARGEST: f32 = 1e12;

plain! {
    struct Tick<I> {
        /// NaN if there is none.
        signal: Floats<I>,
        /// What the earlier stages took out of it.
        background: Floats<I>,
        /// Where the residuals are evidence.
        counts: Mask<I>,
        /// From the fastest level, in sigmas. Only `glide` fills it in.
        deviation: Floats<I>,
        residuals: [Floats<I>; MOST_SCALES],
    }
}

plain! {
    /// The workings that fitting needs.
    struct Notes<I> {
        /// The roughness and the level that the noise was predicted from.
        roughness: Floats<I>,
        level: Floats<I>,
        variance: Floats<I>,
        errors: [Floats<I>; MOST_SCALES],
    }
}
