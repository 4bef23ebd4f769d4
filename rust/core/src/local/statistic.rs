//! What the kernel and the detector ask of a local statistic.

use crate::simd::lanes::{Pass, Reduce};

/// What a detector remembers between ticks.
pub(crate) struct State<'a> {
    pub values: &'a mut [f64],
    pub sensors: usize,
    /// The local statistic's own counter, zero after a restart.
    pub cursor: usize,
}

/// The rows that a statistic stores. Restarts, timing and a silent sensor are handled from this alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layout {
    /// The statistic, and any further rows that it needs. Its evidence starts when it rises above zero.
    Rows(usize),
    /// A peak, and then the W that it follows.
    PeakAndCusum,
    /// A sum, and then a ring of the ratios of so many ticks.
    Window { ticks: usize },
}

/// The storage is all zeros after a restart.
pub(crate) trait Local: Copy {
    /// True if the statistic rises only to meet W. Then W tells whether a tick can raise an alarm.
    const HOLDS_PEAK: bool = false;
    /// True if that peak also stays until a restart.
    const NEVER_FALLS: bool = false;

    fn layout(self) -> Layout {
        Layout::Rows(1)
    }

    /// The cursor so many ticks after a restart. It is not saved, so a statistic that moves it must say.
    fn cursor_after(self, _ticks: u64, _sensors: usize) -> usize {
        0
    }

    /// Takes one tick of `ratios`, and reduces either the new statistics or, if `OF_W`, the new W.
    /// `OF_W` is true only with [`Self::HOLDS_PEAK`].
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(
        self,
        state: &mut State,
        ratios: impl Pass,
    ) -> f64;
}
