//! What the kernel and the detector ask of a local statistic.

use crate::method::LocalKind;
use crate::simd::lanes::{Pass, Reduce};

/// What a detector remembers between ticks.
pub(crate) struct State<'a> {
    pub values: &'a mut [f64],
    pub sensors: usize,
    /// The local statistic's own counter, zero after a restart.
    pub cursor: usize,
}

pub(crate) trait Local: Copy {
    /// True if the statistic rises only to meet W. Then W tells whether a tick can raise an alarm.
    const HOLDS_PEAK: bool = false;

    fn new(kind: LocalKind) -> Self;

    /// Takes one tick of `ratios`, and reduces either the new statistics or, if `OF_W`, the new W.
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(
        self,
        state: &mut State,
        ratios: impl Pass,
    ) -> f64;
}
