//! G = max(G, W): the best evidence over all starts and ends (the paper's proposition).

use super::cusum::CusumStep;
use super::statistic::{Layout, Local, State};
use crate::simd::lanes::{Lanes, Pass, Reduce, fold};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Peak;

impl Local for Peak {
    const HOLDS_PEAK: bool = true;
    const NEVER_FALLS: bool = true;

    fn layout(self) -> Layout {
        Layout::PeakAndCusum
    }

    #[inline(always)]
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(
        self,
        state: &mut State,
        ratios: impl Pass,
    ) -> f64 {
        // The compiler drops a product with 1.
        step_peaks::<WIDE, OF_W, R>(state, ratios, 1.0)
    }
}

#[inline(always)]
pub(crate) fn step_peaks<const WIDE: bool, const OF_W: bool, R: Reduce>(
    state: &mut State,
    ratios: impl Pass,
    decay: f64,
) -> f64 {
    let (peaks, rest) = state.values.split_at_mut(state.sensors);
    let cusums = CusumStep { cusums: &mut rest[..state.sensors], ratios };
    fold::<WIDE, R>(state.sensors, PeakStep::<_, OF_W> { peaks, cusums, decay })
}

struct PeakStep<'a, W, const OF_W: bool> {
    peaks: &'a mut [f64],
    cusums: W,
    decay: f64,
}

impl<W: Pass, const OF_W: bool> Pass for PeakStep<'_, W, OF_W> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        // Loaded before W is stored, or LLVM turns the store below into a slow masked one.
        let old = Lanes::load(self.peaks, sensor) * Lanes::splat(self.decay);
        let w = self.cusums.at::<N>(sensor);
        let g = w.max(old);
        g.store(self.peaks, sensor);
        if OF_W { w } else { g }
    }
}
