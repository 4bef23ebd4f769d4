//! Leaky CUSUM: W = max(0, decay * W + z).

use crate::error::{Error, require};
use crate::local::{Local, State};
use crate::simd::lanes::{Lanes, Pass, Reduce, fold};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Leaky(f64);

impl Leaky {
    pub fn new(decay: f64) -> Result<Self, Error> {
        require((0.0..=1.0).contains(&decay), "decay", decay, "between 0 and 1").map(Self)
    }
}

impl Local for Leaky {
    #[inline(always)]
    fn advance<const WIDE: bool, const OF_W: bool, R: Reduce>(self, state: &mut State, z: impl Pass) -> f64 {
        fold::<WIDE, R>(state.sensors, Step(self.0, &mut state.values[..state.sensors], z))
    }
}

struct Step<'a, Z>(f64, &'a mut [f64], Z);

impl<Z: Pass> Pass for Step<'_, Z> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        let Self(decay, values, z) = self;
        let w = (Lanes::splat(*decay) * Lanes::load(values, sensor) + z.at(sensor)).max(Lanes::ZERO);
        w.store(values, sensor);
        w
    }
}
