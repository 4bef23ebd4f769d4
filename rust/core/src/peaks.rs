//! The fading method behind a conditioner, which is the default: `method/fading` and `onset` in one loop, in
//! the conditioner's `f32` and over its stretches. The state stays in the detector's own storage.

use crate::conditioning::Tick;
use crate::model::Lines;
use crate::simd::set::Set;
use crate::simd::vectors::{Doubles, Floats, Mask};

/// In an `f32`, a slower decay would be off by more than 0.2%.
pub(crate) const SLOWEST_DECAY: f64 = 1.0 - 1.0 / 65_536.0;
/// Of a slope or an intercept. It keeps every sum finite.
pub(crate) const LARGEST_COEFFICIENT: f64 = 1e12;

/// The parts of one detector.
pub(crate) struct Peaks<'a> {
    pub lines: Lines<&'a [f64]>,
    pub decay: f64,
    pub floor: f64,
    /// Of the next tick.
    pub tick: u64,
    /// The rows of G and W, and of their starts if there is timing.
    pub values: &'a mut [f64],
    pub starts: &'a mut [f64],
}

impl Peaks<'_> {
    /// Takes one scale's residuals, for the channels from `first` up to `end` at most. Returns no less than
    /// what each adds to T on any of the ticks.
    #[inline(always)]
    pub fn take<I: Set>(
        &mut self,
        (first, end): (usize, usize),
        ticks: &[Tick<I>],
        scale: usize,
        tidies: bool,
    ) -> Floats<I> {
        let (slope, intercept) = match self.lines {
            Lines::Shared(line) => (Floats::from(line.slope as f32), Floats::from(line.intercept as f32)),
            Lines::PerSensor { slopes, intercepts } => (
                Doubles::<I>::load(&slopes[first..]).narrow(),
                Doubles::<I>::load(&intercepts[first..]).narrow(),
            ),
        };
        let (decay, now, channels) = (self.decay as f32, self.tick as f64, self.values.len() / 2);
        let (peaks, cusums) = (first..end, channels + first..channels + end);
        let mut peak = Doubles::<I>::load(&self.values[peaks.clone()]).narrow();
        let mut cusum = Doubles::<I>::load(&self.values[cusums.clone()]).narrow();
        // Starts count from `now`, so that an `f32` holds them.
        let mut start =
            (Doubles::<I>::load(self.starts.get(cusums.clone()).unwrap_or_default()) - now).narrow();
        let (mut peak_start, mut next, mut highest) =
            (Floats::from(f32::NAN), Floats::from(0.0), Floats::from(0.0));

        for tick in ticks {
            next += 1.0;
            cusum = (cusum + tick.counts.keep(tick.residuals[scale] * slope + intercept)).max(0.0);
            start = cusum.above(0.0).pick(start, next);
            let faded = peak * decay;
            peak_start = cusum.at_least(faded).pick(start, peak_start);
            peak = cusum.max(faded);
            highest = highest.max(peak);
        }

        if tidies {
            peak = peak.flushed(1.0);
        }
        peak.widen().store(&mut self.values[peaks.clone()]);
        cusum.widen().store(&mut self.values[cusums.clone()]);
        if !self.starts.is_empty() {
            let has_moved: Mask<I> = peak_start.is_number();
            let old = Doubles::load(&self.starts[peaks.clone()]);
            has_moved.pick_doubles(peak_start.widen() + now, old).store(&mut self.starts[peaks]);
            (start.widen() + now).store(&mut self.starts[cusums]);
        }
        (highest - (self.floor as f32).next_down().max(0.0)).max(0.0)
    }
}
