//! G = max(G * decay, W): a peak that fades, so that old noise does not pile up.

use super::peak::step_peaks;
use super::statistic::{Local, State};
use crate::method::LocalKind;
use crate::simd::lanes::{Pass, Reduce};

/// The peak of a silent sensor would fade into the subnormal numbers, which are many times slower to
/// multiply. So every so many ticks, peaks that no longer matter become zero.
pub(crate) const TIDY_EVERY: usize = 1024;
const NEGLIGIBLE: f64 = 1e-100;

/// Its cursor counts the ticks since it last tidied.
#[derive(Clone, Copy)]
pub(crate) struct Fading {
    decay: f64,
}

impl Local for Fading {
    const HOLDS_PEAK: bool = true;

    #[inline(always)]
    fn new(kind: LocalKind) -> Self {
        Self { decay: if let LocalKind::Fading { decay } = kind { decay } else { 1.0 } }
    }

    #[inline(always)]
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(
        self,
        state: &mut State,
        ratios: impl Pass,
    ) -> f64 {
        state.cursor = (state.cursor + 1) % TIDY_EVERY;
        if state.cursor == 0 {
            state.values[..state.sensors]
                .iter_mut()
                .filter(|peak| **peak < NEGLIGIBLE)
                .for_each(|peak| *peak = 0.0);
        }
        step_peaks::<WIDE, OF_W, R>(state, ratios, self.decay)
    }
}
