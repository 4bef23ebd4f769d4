//! Ticks on which each signal of a block is calm or missing: `care` without all that would change nothing.

use core::array::from_fn;

use super::noise::Noise;
use super::scale::Scale;
use super::tick::{MOST_SCALES, Notes, Tick};
use super::track::Track;
use crate::simd::set::Set;
use crate::simd::vectors::Floats;

/// Takes ticks up to the first that needs care, and returns how many. `notes` are kept only if `is_shaped`.
#[inline(always)]
pub(super) fn take<I: Set>(
    track: &mut Track<I>,
    is_shaped: bool,
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
) -> usize {
    let Track { noise, scales } = track;
    // With the number of scales known, their levels stay in registers.
    macro_rules! with_scales {
        ($($count:literal)*) => {$(
            if let Ok(scales) = <&mut [_; $count]>::try_from(&mut **scales) {
                return match is_shaped {
                    true => take_with::<I, $count, true>(noise, scales, ticks, notes),
                    false => take_with::<I, $count, false>(noise, scales, ticks, notes),
                };
            }
        )*};
    }
    const { assert!(MOST_SCALES == 4) };
    with_scales!(3 2 1 4);
    unreachable!("a conditioner has checked its number of scales")
}

#[inline(always)]
fn take_with<I: Set, const SCALES: usize, const SHAPED: bool>(
    noise: &mut Noise<I>,
    scales: &mut [Scale<I>; SCALES],
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
) -> usize {
    let mut levels: [Floats<I>; SCALES] = from_fn(|scale| scales[scale].level);
    let mut averages: [Floats<I>; SCALES] = from_fn(|scale| scales[scale].average);
    let mut surges: [Floats<I>; SCALES] = from_fn(|scale| scales[scale].surges);
    let Noise { mut roughness, mut last, mut deviation, mut silent, mut readings, mut squares, .. } = *noise;
    let (steady, mut taken) = (noise.expected::<false>(roughness, last), 0);

    for (tick, notes) in ticks.iter_mut().zip(notes) {
        let (signal, is_present) = (tick.signal, tick.signal.is_number());
        let level = tick.background + levels[SCALES - 1];
        let expected = if SHAPED { noise.expected::<true>(roughness, level) } else { steady };
        let (mut errors, mut moved) = (levels, averages);
        let mut needs_care = silent.above(noise.easy_gap);
        for (at, scale) in scales.iter().enumerate() {
            errors[at] = is_present.keep(signal - levels[at]);
            let residual = errors[at] * (expected.per_sigma * scale.per_spread);
            tick.residuals[at] = residual.within(scale.limit);
            moved[at] = scale.averaged(averages[at], residual, is_present);
            needs_care |= moved[at].squared().above(scale.pausing_surge);
        }
        let new_deviation = errors[SCALES - 1] * (expected.per_sigma * noise.per_doubt);
        if (is_present & (needs_care | new_deviation.abs().above(noise.loud))).any() {
            break;
        }

        tick.counts = is_present;
        if SHAPED {
            (notes.roughness, notes.level, notes.variance) = (roughness, level, expected.variance);
            notes.errors[..SCALES].copy_from_slice(&errors);
            roughness = noise.roughened(roughness, signal - last, is_present);
        }
        for (at, scale) in scales.iter().enumerate() {
            levels[at] += errors[at] * scale.gain;
            surges[at] += is_present.keep(moved[at].squared());
        }
        averages = moved;
        (last, deviation) = (is_present.pick(signal, last), is_present.pick(new_deviation, deviation));
        silent = is_present.clear(silent + 1.0);
        readings += is_present.keep(1.0);
        squares += new_deviation.squared() * expected.plain;
        taken += 1;
    }

    for (at, scale) in scales.iter_mut().enumerate() {
        (scale.level, scale.average, scale.surges) = (levels[at], averages[at], surges[at]);
    }
    (noise.roughness, noise.last, noise.deviation) = (roughness, last, deviation);
    (noise.silent, noise.readings, noise.squares) = (silent, readings, squares);
    taken
}
