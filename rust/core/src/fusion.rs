//! Fusion rules: local statistics to the global statistic T.
//!
//! The simple version works out T on every tick, in further passes over the sensors. But most ticks are
//! far from an alarm. So the update pass also yields one number, the *lead*, and each rule names a *gate*:
//! while the lead stays below the gate, T cannot reach the threshold, and is not worked out.

use crate::method::FusionKind;
use crate::simd::intrinsics::HAS_VECTORS;
use crate::simd::lanes::{Lanes, Largest, Pass, Reduce, Total, fold, larger};

pub(crate) trait Fusion: Copy {
    /// How the update pass reduces the sensors to the lead.
    type Lead: Reduce;
    /// True if a statistic that holds its peak should lead with the largest W, not the largest peak.
    /// Old peaks stay high, and would keep the gate open.
    const LEADS_WITH_W: bool = false;

    fn new(kind: FusionKind) -> Self;

    /// The lowest lead at which T can reach `threshold`, given that it was below it on the last tick.
    fn gate(self, threshold: f64, _sensors: usize, _lead_is_w: bool) -> f64 {
        threshold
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
}

#[derive(Clone, Copy)]
pub(crate) struct Mean;

impl Fusion for Mean {
    type Lead = Total;

    #[inline(always)]
    fn new(_kind: FusionKind) -> Self {
        Self
    }

    #[inline(always)]
    fn gate(self, threshold: f64, sensors: usize, _lead_is_w: bool) -> f64 {
        // Slightly low, because the product and the division in `fuse` round differently.
        (threshold * sensors as f64).min(f64::MAX) * (1.0 - 1e-12)
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], total: f64) -> f64 {
        total / statistics.len() as f64
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Max;

impl Fusion for Max {
    type Lead = Largest;

    #[inline(always)]
    fn new(_kind: FusionKind) -> Self {
        Self
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, _statistics: &[f64], largest: f64) -> f64 {
        largest
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Relative {
    pub alpha: f64,
}

impl Fusion for Relative {
    type Lead = Largest;
    const LEADS_WITH_W: bool = true;

    #[inline(always)]
    fn new(kind: FusionKind) -> Self {
        Self { alpha: kind.parameter() }
    }

    #[inline(always)]
    fn gate(self, threshold: f64, _sensors: usize, lead_is_w: bool) -> f64 {
        // An alarm needs a peak at the threshold, and then a W below alpha times it changes nothing kept.
        if lead_is_w { self.alpha * threshold } else { threshold }
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], largest: f64) -> f64 {
        censored_mean::<WIDE>(statistics, relative_cutoff(self.alpha, largest), largest)
    }
}

#[inline(always)]
fn relative_cutoff(alpha: f64, largest: f64) -> f64 {
    // When the largest is negative, it alone is kept.
    (alpha * largest).min(largest)
}

#[derive(Clone, Copy)]
pub(crate) struct Fixed {
    pub cutoff: f64,
}

impl Fusion for Fixed {
    type Lead = Largest;

    #[inline(always)]
    fn new(kind: FusionKind) -> Self {
        Self { cutoff: kind.parameter() }
    }

    #[inline(always)]
    fn fuse<const WIDE: bool>(self, statistics: &[f64], largest: f64) -> f64 {
        if largest < self.cutoff { 0.0 } else { censored_mean::<WIDE>(statistics, self.cutoff, largest) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Excess {
    floor: f64,
}

impl Fusion for Excess {
    type Lead = Largest;
    const LEADS_WITH_W: bool = true;

    #[inline(always)]
    fn new(kind: FusionKind) -> Self {
        Self { floor: kind.parameter() }
    }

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

impl FusionKind {
    #[inline(always)]
    fn parameter(self) -> f64 {
        match self {
            Self::Mean | Self::Max => 0.0,
            Self::Relative { alpha: value }
            | Self::Fixed { cutoff: value }
            | Self::Excess { floor: value } => value,
        }
    }

    /// T, outside the hot loop.
    pub(crate) fn fuse(self, statistics: &[f64]) -> f64 {
        match self {
            Self::Mean => Mean.fuse_afresh::<HAS_VECTORS>(statistics),
            Self::Max => Max.fuse_afresh::<HAS_VECTORS>(statistics),
            Self::Relative { alpha } => Relative { alpha }.fuse_afresh::<HAS_VECTORS>(statistics),
            Self::Excess { floor } => Excess { floor }.fuse_afresh::<HAS_VECTORS>(statistics),
            Self::Fixed { cutoff } => Fixed { cutoff }.fuse_afresh::<HAS_VECTORS>(statistics),
        }
    }

    /// The lowest statistic that the rule keeps.
    pub(crate) fn cutoff(self, statistics: &[f64]) -> f64 {
        match self {
            Self::Mean => f64::NEG_INFINITY,
            Self::Max => Self::Max.fuse(statistics),
            Self::Relative { alpha } => relative_cutoff(alpha, Self::Max.fuse(statistics)),
            Self::Fixed { cutoff } => cutoff,
            Self::Excess { floor } => floor.next_up(),
        }
    }
}
