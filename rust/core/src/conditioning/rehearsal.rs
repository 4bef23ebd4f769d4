//! What fitting needs: the stages run apart over quiet readings, with their workings shown.

use super::blocks::{LANES, blocks};
use super::conditioner::Conditioner;
use super::sample::Sample;
use crate::simd::lanes::larger;

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// The stages up to `neighbours` alone. Returns the signals and their backgrounds.
    pub fn rehearse_signals(&mut self, readings: &[f64]) -> [&[f64]; 2] {
        self.kernel.run(
            #[inline(always)]
            || self.separate(readings),
        );
        [0, self.width].map(|start| &self.work.as_ref()[start..][..self.signals])
    }

    /// The later stages alone. `notes` gets rows with a value for each signal: the roughness and the level that
    /// the noise was predicted from, its variance, and each scale's error.
    pub fn rehearse_residuals(&mut self, signals: &[f64], backgrounds: &[f64], notes: &mut [f64]) {
        let (count, fastest) = (self.signals, self.scales - 1);
        let (_, work) = self.parts();
        work.signals[..count].copy_from_slice(signals);
        work.backgrounds[..count].copy_from_slice(backgrounds);
        for at in 0..count {
            notes[at] = self.noise(at).roughness;
            notes[count + at] = backgrounds[at] + self.scale(fastest, at).level;
            (0..self.scales).for_each(|scale| notes[(3 + scale) * count + at] = self.scale(scale, at).level);
        }
        self.kernel.run(
            #[inline(always)]
            || self.track(),
        );
        let (scales, samples) = (self.scales, blocks(self.parts().1.samples));
        for at in 0..count {
            let Sample { value, credit, variance, .. } = Sample::load(&samples[at / LANES], at % LANES);
            notes[2 * count + at] = variance;
            for level in notes[3 * count + at..].iter_mut().step_by(count).take(scales) {
                *level = value + credit - *level;
            }
        }
    }
}

/// Replaces a row of values by the means of those before them: plain at first, and then fading at `rate`.
/// A missing value stays NaN, and so does the first. `means` and `counts` start at zero.
#[inline]
pub fn follow_means(row: &mut [f64], rate: f64, means: &mut [f64], counts: &mut [f64]) {
    for ((value, mean), count) in row.iter_mut().zip(means).zip(counts) {
        if !value.is_nan() {
            let before = if *count > 0.0 { *mean } else { f64::NAN };
            *count += 1.0;
            *mean += larger(rate, 1.0 / *count) * (*value - *mean);
            *value = before;
        }
    }
}
