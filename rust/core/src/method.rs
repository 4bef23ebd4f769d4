//! A method is a local statistic and a fusion rule.
//!
//! ```
//! use tecusum_core::Method;
//!
//! assert_eq!(Method::MAX_CUSUM.stored_values(10)?, 10);
//! assert_eq!(Method::te_cusum(0.8)?.stored_values(10)?, 20);
//! assert_eq!(Method::fma(50, 0.6)?.stored_values(10)?, 510);
//! # Ok::<(), tecusum_core::Error>(())
//! ```

use crate::error::{Error, require};

/// What each sensor remembers, and how the sensors are combined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Method {
    pub(crate) local: LocalKind,
    pub(crate) fusion: FusionKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LocalKind {
    Cusum,
    Peak,
    Fading { decay: f64 },
    Window { ticks: usize },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FusionKind {
    Mean,
    Max,
    Relative { alpha: f64 },
    Fixed { cutoff: f64 },
    Excess { floor: f64 },
}

impl Method {
    /// SumCUSUM: the mean of the sensors' CUSUMs W = max(0, W + z).
    pub const SUM_CUSUM: Self = Self { local: LocalKind::Cusum, fusion: FusionKind::Mean };

    /// MaxCUSUM: the largest W.
    pub const MAX_CUSUM: Self = Self { local: LocalKind::Cusum, fusion: FusionKind::Max };

    /// Censored CUSUM: the mean of the W that are at least `alpha` times the largest.
    pub fn censored_cusum(alpha: f64) -> Result<Self, Error> {
        Ok(Self { local: LocalKind::Cusum, fusion: relative_or_mean(alpha)? })
    }

    /// Censored CUSUM: the mean of the W that are at least `cutoff`, or 0 if there is none.
    pub fn cutoff_cusum(cutoff: f64) -> Result<Self, Error> {
        require(cutoff >= 0.0 && cutoff.is_finite(), "cutoff", cutoff, "a finite number, 0 or more")?;
        Ok(Self { local: LocalKind::Cusum, fusion: FusionKind::Fixed { cutoff } })
    }

    /// TE-CUSUM: the mean of the peaks G = max(G, W) that are at least `alpha` times the largest.
    /// An `alpha` of 0 gives Sum-TE-CUSUM.
    pub fn te_cusum(alpha: f64) -> Result<Self, Error> {
        Ok(Self { local: LocalKind::Peak, fusion: relative_or_mean(alpha)? })
    }

    /// Fading TE-CUSUM: the sum of what the peaks G = max(G * (1 - 1 / `memory`), W) have above `floor`.
    ///
    /// A good `memory` is 80 / I ticks, where I is the mean ratio during an event. A good `floor` is
    /// 4.5 + ln(sensors / 10).
    pub fn fading_te_cusum(memory: f64, floor: f64) -> Result<Self, Error> {
        require(memory >= 1.0, "memory", memory, "1 tick or more")?;
        require(floor >= 0.0 && floor.is_finite(), "floor", floor, "a finite number, 0 or more")?;
        Ok(Self {
            local: LocalKind::Fading { decay: 1.0 - 1.0 / memory },
            fusion: FusionKind::Excess { floor },
        })
    }

    /// Finite moving average: the mean of the sums Z of the last `window` ratios that are at least
    /// `alpha` times the largest, or the largest if that is negative.
    pub fn fma(window: usize, alpha: f64) -> Result<Self, Error> {
        require(window > 0, "window", 0.0, "a whole number, 1 or more")?;
        Ok(Self { local: LocalKind::Window { ticks: window }, fusion: relative(alpha)? })
    }

    /// The global statistic T of these local statistics.
    pub fn fuse(&self, statistics: &[f64]) -> f64 {
        self.fusion.fuse(statistics)
    }

    /// The lowest of these local statistics that the fusion would keep.
    pub fn cutoff(&self, statistics: &[f64]) -> f64 {
        self.fusion.cutoff(statistics)
    }

    /// The length of the storage that a detector needs: the paper's cost table.
    pub const fn stored_values(&self, sensors: usize) -> Result<usize, Error> {
        let rows = match self.local {
            LocalKind::Cusum => 1,
            LocalKind::Peak | LocalKind::Fading { .. } => 2,
            LocalKind::Window { ticks } => ticks.saturating_add(1),
        };
        match rows.checked_mul(sensors) {
            Some(values) if values <= isize::MAX as usize / size_of::<f64>() => Ok(values),
            _ => Err(Error::TooLarge),
        }
    }

    /// The length of the further storage that [`Detector::with_timing`](crate::Detector::with_timing) needs.
    pub const fn timing_values(&self, sensors: usize) -> usize {
        match self.local {
            LocalKind::Cusum => sensors,
            LocalKind::Peak | LocalKind::Fading { .. } => sensors.saturating_mul(2),
            LocalKind::Window { .. } => 0,
        }
    }
}

fn relative(alpha: f64) -> Result<FusionKind, Error> {
    require((0.0..=1.0).contains(&alpha), "alpha", alpha, "between 0 and 1")?;
    Ok(FusionKind::Relative { alpha })
}

/// For statistics that are never negative, an alpha of 0 censors nothing, and one pass is enough.
fn relative_or_mean(alpha: f64) -> Result<FusionKind, Error> {
    if alpha == 0.0 { Ok(FusionKind::Mean) } else { relative(alpha) }
}
