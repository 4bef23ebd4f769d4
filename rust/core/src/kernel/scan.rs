//! The kernel: ratio, local update, fusion and threshold test, tick after tick until an alarm.
//!
//! It is written once. Each combination of method, model and CPU gets a compiled copy of its own, and a
//! detector picks one when it is built.

use core::marker::PhantomData;

use crate::fusion::Fusion;
use crate::local::{Local, State};
use crate::method::{Method, Parts};
use crate::model::{Coefficient, Lines, Model, Ratios};
use crate::simd::lanes::{Largest, fold, larger};

/// Everything that one call of the kernel reads and writes.
pub(crate) struct Scan<'a> {
    pub model: Model<&'a [f64]>,
    pub method: &'a Method,
    pub threshold: f64,
    pub state: State<'a>,
    /// Whole ticks, one after another.
    pub readings: &'a [f64],
    /// Receives T for each tick, unless it is empty.
    pub trace: &'a mut [f64],
}

/// The ticks taken, and T if the last of them raised an alarm.
pub(crate) type Scanned = (usize, Option<f64>);

/// One combination of method and model.
pub(super) trait Loop {
    fn run<const WIDE: bool>(scan: &mut Scan) -> Scanned;
}

pub(super) struct Combination<L, F, const SHARED: bool, const COUNTS: bool>(PhantomData<(L, F)>);

impl<L: Local, F: Fusion, const SHARED: bool, const COUNTS: bool> Loop for Combination<L, F, SHARED, COUNTS>
where
    (L, F): Parts,
{
    #[inline(always)]
    fn run<const WIDE: bool>(scan: &mut Scan) -> Scanned {
        let sensors = scan.state.sensors;
        match (Parts::of(scan.method), scan.model.lines) {
            (Some(parts), Lines::Shared(line)) if SHARED => {
                ticks::<WIDE, COUNTS, L, F, _>(scan, parts, line.slope, line.intercept)
            }
            (Some(parts), Lines::PerSensor { slopes, intercepts }) if !SHARED => {
                ticks::<WIDE, COUNTS, L, F, _>(scan, parts, &slopes[..sensors], &intercepts[..sensors])
            }
            _ => unreachable!("the loop was selected for this method and model"),
        }
    }
}

#[inline(always)]
fn ticks<const WIDE: bool, const COUNTS: bool, L: Local, F: Fusion, C: Coefficient>(
    scan: &mut Scan,
    (local, fusion): (L, F),
    slope: C,
    intercept: C,
) -> Scanned {
    let (sensors, threshold) = (scan.state.sensors, scan.threshold);
    let lead_is_w = L::HOLDS_PEAK && F::LEADS_WITH_W;
    let mut gate =
        if scan.trace.is_empty() { fusion.gate(threshold, sensors, lead_is_w) } else { f64::NEG_INFINITY };
    // A copy, so that the compiler keeps it in registers.
    let mut state = State { values: &mut *scan.state.values, sensors, cursor: scan.state.cursor };
    let (mut rest, mut taken, mut alarm) = (scan.readings, 0, None);
    let mut highest_peak = None;

    while let Some((readings, later)) = rest.split_at_checked(sensors) {
        (rest, taken) = (later, taken + 1);
        let ratios = Ratios::<C, COUNTS> { readings, slope, intercept };
        let lead = if lead_is_w {
            local.advance::<WIDE, true, F::Lead>(&mut state, ratios)
        } else {
            local.advance::<WIDE, false, F::Lead>(&mut state, ratios)
        };
        if lead < gate {
            continue;
        }
        let statistics = &state.values[..sensors];
        let fused = if lead_is_w && L::NEVER_FALLS && F::FOLLOWS_LARGEST {
            // Every W since the gate was last open was below it, and so below this lead.
            let largest = match highest_peak {
                Some(peak) => larger(peak, lead),
                None => fold::<WIDE, Largest>(sensors, statistics),
            };
            highest_peak = Some(largest);
            if scan.trace.is_empty() {
                if largest < threshold {
                    gate = threshold;
                    continue;
                }
                gate = fusion.gate(largest, sensors, true);
            }
            fusion.fuse::<WIDE>(statistics, largest)
        } else if lead_is_w {
            fusion.fuse_afresh::<WIDE>(statistics)
        } else {
            fusion.fuse::<WIDE>(statistics, lead)
        };
        match scan.trace.get_mut(taken - 1) {
            Some(slot) => *slot = fused,
            None => gate = fusion.gate_after(gate, threshold - fused, sensors),
        }
        if fused >= threshold {
            alarm = Some(fused);
            break;
        }
    }
    scan.state.cursor = state.cursor;
    (taken, alarm)
}
