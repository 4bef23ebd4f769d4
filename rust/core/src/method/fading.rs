//! Fading TE-CUSUM: G = max(G * decay, W), and T = the sum of max(0, G - floor).
//!
//! The peak fades so that old noise does not pile up, and the sum lets several weak sensors add up.

use crate::error::{Error, require};
use crate::fusion::Fusion;
use crate::local::{Layout, Local, State, step_peaks};
use crate::simd::lanes::{Lanes, Largest, Pass, Reduce, Total, fold, larger};

/// The peak of a silent sensor would fade into the subnormal numbers, which are many times slower to
/// multiply. So every so many ticks, peaks that no longer matter become zero.
const TIDY_EVERY: usize = 1024;
const NEGLIGIBLE: f64 = 1e-100;

/// Its cursor counts the ticks since it last tidied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fading {
    pub decay: f64,
}

impl Fading {
    #[inline]
    pub fn new(memory: f64) -> Result<Self, Error> {
        require(memory >= 1.0, "memory", memory, "1 tick or more")?;
        Ok(Self { decay: 1.0 - 1.0 / memory })
    }
}

impl Local for Fading {
    const HOLDS_PEAK: bool = true;

    fn layout(self) -> Layout {
        Layout::PeakAndCusum
    }

    fn cursor_after(self, ticks: u64, _sensors: usize) -> usize {
        (ticks % TIDY_EVERY as u64) as usize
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excess {
    pub floor: f64,
}

impl Excess {
    #[inline]
    pub fn new(floor: f64) -> Result<Self, Error> {
        require(floor >= 0.0 && floor.is_finite(), "floor", floor, "a finite number, 0 or more")?;
        Ok(Self { floor })
    }
}

impl Fusion for Excess {
    type Lead = Largest;
    const LEADS_WITH_W: bool = true;

    #[inline(always)]
    fn gate(self, _threshold: f64, _sensors: usize, _lead_is_w: bool) -> f64 {
        // While every W is below the floor, no term of the sum can grow.
        self.floor
    }

    #[inline(always)]
    fn gate_after(self, _gate: f64, headroom: f64, sensors: usize) -> f64 {
        // Each term may grow by its share of the headroom, less a little for rounding.
        self.floor + larger(headroom - 1e-6, 0.0) * (0.999 / sensors as f64)
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], _largest: f64) -> f64 {
        self.fuse_afresh::<WIDE>(statistics)
    }

    #[inline(always)]
    fn fuse_afresh<const WIDE: bool>(self, statistics: &[f64]) -> f64 {
        fold::<WIDE, Total>(statistics.len(), AboveFloor { statistics, floor: self.floor })
    }

    #[inline]
    fn cutoff(self, _statistics: &[f64]) -> f64 {
        self.floor.next_up()
    }
}

struct AboveFloor<'a> {
    statistics: &'a [f64],
    floor: f64,
}

impl Pass for AboveFloor<'_> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        (Lanes::load(self.statistics, sensor) - Lanes::splat(self.floor)).max(Lanes::ZERO)
    }
}
