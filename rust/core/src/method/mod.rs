//! A method is a local statistic and a fusion rule. A new one is a line in the list below, and a file
//! beside this one for any part that is new.
//!
//! ```
//! use tecusum_core::Method;
//!
//! assert_eq!(Method::MAX_CUSUM.stored_values(10)?, 10);
//! assert_eq!(Method::te_cusum(0.8)?.stored_values(10)?, 20);
//! assert_eq!(Method::fma(50, 0.6)?.stored_values(10)?, 510);
//! assert_eq!(Method::named("fma", &[50.0, 0.6]), Some(Method::fma(50, 0.6)));
//! # Ok::<(), tecusum_core::Error>(())
//! ```

mod list;

use crate::error::Error;
use crate::fusion::{Fixed, Fusion, Max, Mean, Relative};
use crate::local::{Cusum, Layout, Local, Peak, Window};
use crate::simd::intrinsics::HAS_VECTORS;

list::methods! {
    /// SumCUSUM: the mean of the sensors' CUSUMs W = max(0, W + z).
    sum_cusum = Cusum + Mean;

    /// MaxCUSUM: the largest W.
    max_cusum = Cusum + Max;

    /// Censored CUSUM: the mean of the W that are at least `alpha` times the largest.
    censored_cusum = Cusum + Relative(alpha: f64);

    /// Censored CUSUM: the mean of the W that are at least `cutoff`, or 0 if there is none.
    cutoff_cusum = Cusum + Fixed(cutoff: f64);

    /// TE-CUSUM: the mean of the peaks G = max(G, W) that are at least `alpha` times the largest.
    te_cusum = Peak + Relative(alpha: f64);

    /// Sum-TE-CUSUM: the mean of all the peaks, which is TE-CUSUM with an `alpha` of 0.
    sum_te_cusum = Peak + Mean;

    /// Fading TE-CUSUM: the sum of what the peaks G = max(G * (1 - 1 / `memory`), W) have above `floor`.
    ///
    /// A good `memory` is 80 / I ticks, where I is the mean ratio during an event. A good `floor` is
    /// 4.5 + ln(sensors / 10).
    fading_te_cusum = Fading(memory: f64) + Excess(floor: f64) in fading;

    /// Finite moving average: the mean of the sums Z of the last `window` ratios that are at least
    /// `alpha` times the largest, or the largest if that is negative.
    fma = Window(window: usize) + Relative(alpha: f64);
}

/// What each sensor remembers, and how the sensors are combined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Method {
    pub(crate) pair: Pair,
    /// Copied from the local statistic, because a `const fn` cannot ask a trait.
    pub(crate) layout: Layout,
}

/// A local statistic and a fusion rule that the list pairs.
pub(crate) trait Parts: Sized {
    /// `None` if `method` has other parts.
    fn of(method: &Method) -> Option<Self>;
}

impl Method {
    /// [`Self::sum_cusum`] as a constant.
    pub const SUM_CUSUM: Self = Self { pair: Pair::sum_cusum(Cusum, Mean), layout: Layout::Rows(1) };

    /// [`Self::max_cusum`] as a constant.
    pub const MAX_CUSUM: Self = Self { pair: Pair::max_cusum(Cusum, Max), layout: Layout::Rows(1) };

    #[inline(always)]
    fn of(pair: Pair) -> Self {
        // These statistics are never negative, so an alpha of 0 censors nothing, and one pass is enough.
        let pair = match pair {
            Pair::censored_cusum(local, fusion) if fusion.keeps_all() => Pair::sum_cusum(local, Mean),
            Pair::te_cusum(local, fusion) if fusion.keeps_all() => Pair::sum_te_cusum(local, Mean),
            pair => pair,
        };
        Self { pair, layout: with_parts!(pair, |local, _| local.layout()) }
    }

    /// The global statistic T of these local statistics.
    pub fn fuse(&self, statistics: &[f64]) -> f64 {
        with_parts!(self.pair, |_, fusion| fusion.fuse_afresh::<HAS_VECTORS>(statistics))
    }

    /// The lowest of these local statistics that the fusion would keep.
    pub fn cutoff(&self, statistics: &[f64]) -> f64 {
        with_parts!(self.pair, |_, fusion| fusion.cutoff(statistics))
    }

    /// The decay and the floor, if it is the fading method.
    #[inline(always)]
    pub(crate) fn fading(&self) -> Option<(f64, f64)> {
        <(Fading, Excess)>::of(self).map(|(local, fusion)| (local.decay, fusion.floor))
    }

    pub(crate) fn cursor_after(&self, ticks: u64, sensors: usize) -> usize {
        with_parts!(self.pair, |local, _| local.cursor_after(ticks, sensors))
    }

    /// The length of the storage that a detector needs: the paper's cost table.
    pub const fn stored_values(&self, sensors: usize) -> Result<usize, Error> {
        let rows = match self.layout {
            Layout::Rows(rows) => rows,
            Layout::PeakAndCusum => 2,
            Layout::Window { ticks } => ticks.saturating_add(1),
        };
        match rows.checked_mul(sensors) {
            Some(values) if values <= isize::MAX as usize / size_of::<f64>() => Ok(values),
            _ => Err(Error::TooLarge),
        }
    }

    /// The length of the further storage that [`Detector::with_timing`](crate::Detector::with_timing) needs.
    pub const fn timing_values(&self, sensors: usize) -> usize {
        match self.layout {
            Layout::Rows(_) => sensors,
            Layout::PeakAndCusum => sensors.saturating_mul(2),
            Layout::Window { .. } => 0,
        }
    }
}
