//! Fusion rules: local statistics to the global statistic T.
//!
//! The simple version works out T on every tick, in further passes over the sensors. But most ticks are
//! far from an alarm. So the update pass also yields one number, the *lead*, and each rule names a *gate*:
//! while the lead stays below the gate, T cannot reach the threshold, and is not worked out.

use crate::error::{Error, require};
use crate::simd::intrinsics::HAS_VECTORS;
use crate::simd::lanes::{Lanes, Largest, Pass, Reduce, Total, fold, larger};

pub(crate) trait Fusion: Copy {
    /// How the update pass reduces the sensors to the lead.
    type Lead: Reduce;
    /// True if a statistic that holds its peak should lead with the largest W, not the largest peak.
    /// Old peaks stay high, and would keep the gate open.
    const LEADS_WITH_W: bool = false;
    /// True if T is at most the largest statistic, and no statistic below the gate of that largest counts.
    const FOLLOWS_LARGEST: bool = false;

    /// The lowest lead at which T can reach `threshold`, given that it was below it on the last tick.
    /// By default the gate is always open, which is right for any rule.
    fn gate(self, _threshold: f64, _sensors: usize, _lead_is_w: bool) -> f64 {
        f64::NEG_INFINITY
    }

    /// The gate for the ticks after one on which T was `headroom` below the threshold.
    fn gate_after(self, gate: f64, _headroom: f64, _sensors: usize) -> f64 {
        gate
    }

    /// T, given the statistics reduced by [`Self::Lead`].
    fn fuse<const WIDE: bool>(self, statistics: &[f64], reduced: f64) -> f64;

    /// T, from the statistics alone.
    #[inline(always)]
    fn fuse_afresh<const WIDE: bool>(self, statistics: &[f64]) -> f64 {
        self.fuse::<WIDE>(statistics, fold::<WIDE, Self::Lead>(statistics.len(), statistics))
    }

    /// The lowest statistic that the rule keeps. An alarm names the sensors at or above it.
    fn cutoff(self, statistics: &[f64]) -> f64;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mean;

impl Fusion for Mean {
    type Lead = Total;

    #[inline(always)]
    fn gate(self, threshold: f64, sensors: usize, _lead_is_w: bool) -> f64 {
        // Slightly low, because the product and the division in `fuse` round differently.
        (threshold * sensors as f64).min(f64::MAX) * (1.0 - 1e-12)
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], total: f64) -> f64 {
        total / statistics.len() as f64
    }

    #[inline]
    fn cutoff(self, _statistics: &[f64]) -> f64 {
        f64::NEG_INFINITY
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Max;

impl Fusion for Max {
    type Lead = Largest;

    #[inline(always)]
    fn gate(self, threshold: f64, _sensors: usize, _lead_is_w: bool) -> f64 {
        threshold
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, _statistics: &[f64], largest: f64) -> f64 {
        largest
    }

    #[inline]
    fn cutoff(self, statistics: &[f64]) -> f64 {
        largest(statistics)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Relative {
    alpha: f64,
}

impl Relative {
    #[inline]
    pub fn new(alpha: f64) -> Result<Self, Error> {
        require((0.0..=1.0).contains(&alpha), "alpha", alpha, "between 0 and 1")?;
        Ok(Self { alpha })
    }

    /// Whether it keeps every statistic that is not negative.
    #[inline]
    pub fn keeps_all(self) -> bool {
        self.alpha == 0.0
    }
}

impl Fusion for Relative {
    type Lead = Largest;
    const LEADS_WITH_W: bool = true;
    const FOLLOWS_LARGEST: bool = true;

    #[inline(always)]
    fn gate(self, threshold: f64, _sensors: usize, lead_is_w: bool) -> f64 {
        // An alarm needs a peak at the threshold, and then a W below alpha times it changes nothing kept.
        if lead_is_w { self.alpha * threshold } else { threshold }
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], largest: f64) -> f64 {
        censored_mean::<WIDE>(statistics, relative_cutoff(self.alpha, largest), largest)
    }

    #[inline]
    fn cutoff(self, statistics: &[f64]) -> f64 {
        relative_cutoff(self.alpha, largest(statistics))
    }
}

#[inline(always)]
fn relative_cutoff(alpha: f64, largest: f64) -> f64 {
    // When the largest is negative, it alone is kept.
    (alpha * largest).min(largest)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fixed {
    cutoff: f64,
}

impl Fixed {
    #[inline]
    pub fn new(cutoff: f64) -> Result<Self, Error> {
        require(cutoff >= 0.0 && cutoff.is_finite(), "cutoff", cutoff, "a finite number, 0 or more")?;
        Ok(Self { cutoff })
    }
}

impl Fusion for Fixed {
    type Lead = Largest;

    #[inline(always)]
    fn gate(self, threshold: f64, _sensors: usize, _lead_is_w: bool) -> f64 {
        threshold
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], largest: f64) -> f64 {
        if largest < self.cutoff { 0.0 } else { censored_mean::<WIDE>(statistics, self.cutoff, largest) }
    }

    #[inline]
    fn cutoff(self, _statistics: &[f64]) -> f64 {
        self.cutoff
    }
}

#[inline(always)]
fn censored_mean<const WIDE: bool>(statistics: &[f64], cutoff: f64, largest: f64) -> f64 {
    let total = fold::<WIDE, Total>(statistics.len(), Kept::<false> { statistics, cutoff });
    let count = fold::<WIDE, Total>(statistics.len(), Kept::<true> { statistics, cutoff });
    // Rounding can lift a mean above its largest term, which the gates rule out. Rounding or overflow can
    // also drop it below the cutoff, and so miss an alarm when equal terms are at the threshold.
    larger(total / count, cutoff).min(largest)
}

/// The statistics at or above `cutoff`, or with `COUNT` a one for each.
struct Kept<'a, const COUNT: bool> {
    statistics: &'a [f64],
    cutoff: f64,
}

impl<const COUNT: bool> Pass for Kept<'_, COUNT> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        Lanes::load(self.statistics, sensor).zip(Lanes::splat(self.cutoff), |statistic, cutoff| {
            let term = if COUNT { 1.0 } else { statistic };
            if statistic >= cutoff { term } else { 0.0 }
        })
    }
}

/// The largest statistic, outside the hot loop.
fn largest(statistics: &[f64]) -> f64 {
    fold::<HAS_VECTORS, Largest>(statistics.len(), statistics)
}
