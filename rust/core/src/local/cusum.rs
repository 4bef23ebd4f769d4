//! W = max(0, W + z).

use super::statistic::{Local, State};
use crate::simd::lanes::{Lanes, Pass, Reduce, fold};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cusum;

impl Local for Cusum {
    #[inline(always)]
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(
        self,
        state: &mut State,
        ratios: impl Pass,
    ) -> f64 {
        fold::<WIDE, R>(state.sensors, CusumStep { cusums: &mut state.values[..state.sensors], ratios })
    }
}

pub(super) struct CusumStep<'a, Z> {
    pub cusums: &'a mut [f64],
    pub ratios: Z,
}

impl<Z: Pass> Pass for CusumStep<'_, Z> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        let w = (Lanes::load(self.cusums, sensor) + self.ratios.at(sensor)).max(Lanes::ZERO);
        w.store(self.cusums, sensor);
        w
    }
}
