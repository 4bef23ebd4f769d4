//! A whole stretch of the default's three scales, on the guess that none of its ticks needs care.
//!
//! It is `calm` with the checks put off to the end. That leaves fewer steps and no branch, and the same bits.

use super::noise::Noise;
use super::scale::Scale;
use super::tick::Tick;
use crate::simd::set::Set;
use crate::simd::vectors::{Floats, Mask};

const SCALES: usize = 3;
const FASTEST: usize = SCALES - 1;

/// Returns whether it took the ticks. If not, the state is as it was. No lane may be wary or unsettled.
#[inline(always)]
pub(super) fn take<I: Set, const SHAPED: bool>(
    noise: &mut Noise<I>,
    scales: &mut [Scale<I>; SCALES],
    ticks: &mut [Tick<I>],
) -> bool {
    let zero = Floats::from(0.0);
    let (mut levels, mut averages, mut surges, mut per_pausing) =
        ([zero; SCALES], [zero; SCALES], [zero; SCALES], [zero; SCALES]);
    for (at, scale) in scales.iter().enumerate() {
        (levels[at], averages[at], surges[at]) = (scale.level, scale.average, scale.surges);
        // In the terms of `loudest`, with a margin for rounding.
        per_pausing[at] = noise.loud * 1.001 / scale.pausing_surge;
    }
    let Noise { mut roughness, mut last, mut silent, mut readings, mut squares, .. } = *noise;
    let (mut loudest, mut longest_gap) = (zero, zero);

    for tick in &mut *ticks {
        let (signal, is_present) = (tick.signal, tick.signal.is_number());
        let expected = if SHAPED {
            noise.expected(roughness, tick.background + levels[FASTEST])
        } else {
            noise.without_shape()
        };
        for (at, scale) in scales.iter().enumerate() {
            let error = is_present.keep(signal - levels[at]);
            let residual =
                error * if SHAPED { expected.per_sigma * scale.per_spread } else { scale.per_error };
            levels[at] += error * scale.gain;
            averages[at] = scale.averaged(averages[at], residual, is_present);
            let surge = is_present.keep(averages[at].squared());
            surges[at] += surge;
            let square = if at == FASTEST {
                let deviation =
                    error * if SHAPED { expected.per_sigma * noise.per_doubt } else { noise.per_error };
                squares += deviation.squared() * expected.plain;
                (tick.residuals[at], tick.deviation) = (residual, deviation);
                deviation.squared()
            } else {
                tick.residuals[at] = residual.max(scale.low_limit).min(scale.limit);
                residual.squared()
            };
            // After an overflow there can be NaN, which must not hide it.
            loudest = square.max((surge * per_pausing[at]).max(loudest));
        }
        if SHAPED {
            (roughness, last) =
                (noise.roughened(roughness, signal - last, is_present), is_present.pick(signal, last));
        }
        longest_gap = longest_gap.max(is_present.keep(silent + 1.0));
        silent = is_present.clear(silent + 1.0);
        readings += is_present.keep(1.0);
        tick.counts = is_present;
    }

    let mut needs_care = loudest.above(noise.loud) | (longest_gap - 1.0).above(noise.easy_gap);
    for at in 0..FASTEST {
        needs_care |= surges[at].above(scales[at].most_surges);
    }
    if needs_care.any() {
        return false;
    }
    for (at, scale) in scales.iter_mut().enumerate() {
        (scale.level, scale.average, scale.surges) = (levels[at], averages[at], surges[at]);
    }
    (noise.roughness, noise.silent, noise.readings, noise.squares) = (roughness, silent, readings, squares);
    let mut unseen: Mask<I> = longest_gap.above(0.0);
    for tick in ticks.iter().rev() {
        let is_last = unseen & tick.counts;
        (noise.last, noise.deviation) =
            (is_last.pick(tick.signal, noise.last), is_last.pick(tick.deviation, noise.deviation));
        unseen = unseen.but_not(is_last);
        if !unseen.any() {
            break;
        }
    }
    true
}
