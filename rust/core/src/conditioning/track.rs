//! A block of signals with its noise and its scales, and the slow work on them.
//!
//! A tick only adds to a few sums. A *refresh* learns from those and does the roots and divisions. It comes
//! at the end of each period, and before each reading of a signal that is changing fast.

use super::noise::Noise;
use super::scale::Scale;
use crate::simd::set::Set;
use crate::simd::vectors::{Doubles, Floats, Mask};

pub(super) struct Track<'a, I: Set> {
    pub noise: &'a mut Noise<I>,
    /// Slowest first.
    pub scales: &'a mut [Scale<I>],
}

impl<I: Set> Track<'_, I> {
    #[inline(always)]
    pub fn fastest(&self) -> &Scale<I> {
        &self.scales[self.scales.len() - 1]
    }

    /// Lanes that are not `due` come out as they went in, so no signal depends on the others of its block.
    #[inline(always)]
    pub fn refresh(&mut self, due: Mask<I>, background: Floats<I>) {
        I::apart(
            #[inline(always)]
            || {
                let (readings, caution) = (self.noise.readings, self.noise.caution());
                for scale in &mut *self.scales {
                    scale.learn(due, readings, caution);
                }
                self.noise.learn(due, background + self.fastest().level);
                self.noise.changing = self.noise.changing.but_not(due);
                self.noise.derive(self.scales);
            },
        );
    }

    /// Works out the derived numbers afresh, outside the hot loops.
    #[inline(never)]
    pub fn derive(&mut self) {
        self.noise.derive(self.scales);
    }

    /// Refreshes every lane, and moves the origins to the levels. Returns by how much.
    #[inline(always)]
    pub fn end_period(&mut self, background: Floats<I>) -> Floats<I> {
        let (sigma, floor) = (self.noise.sigma(), self.noise.floor);
        for scale in &mut *self.scales {
            (scale.level, scale.average) = (scale.level.flushed(sigma), scale.average.flushed(1.0));
            (scale.doubt, scale.excess) = (scale.doubt.flushed(scale.per_span), scale.excess.flushed(1.0));
        }
        let noise = &mut *self.noise;
        (noise.variance, noise.recent_variance) =
            (noise.variance.flushed(floor), noise.recent_variance.flushed(floor));
        noise.roughness = noise.roughness.flushed(sigma);
        self.refresh(true.into(), background);
        let shift = self.fastest().level;
        self.move_origin(shift, shift.widen() * self.noise.unit);
        shift
    }

    /// By `shift` in the signal's units, which is about `exactly` in the sensor's.
    #[inline(always)]
    pub fn move_origin(&mut self, shift: Floats<I>, exactly: Doubles<I>) {
        self.noise.origin += exactly;
        self.noise.last -= shift;
        for scale in &mut *self.scales {
            scale.level -= shift;
        }
    }
}
