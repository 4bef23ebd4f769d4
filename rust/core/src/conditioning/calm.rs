//! Ticks on which each signal of a block is calm or missing: `care` without all that would change nothing.

use super::noise::Noise;
use super::scale::Scale;
use super::tick::{MOST_SCALES, Notes, Tick};
use super::track::Track;
use crate::simd::set::Set;

/// Takes ticks up to the first that needs care, and returns how many. `notes` may be empty, and are kept only
/// if `is_shaped`.
#[inline(always)]
pub(super) fn take<I: Set>(
    track: &mut Track<I>,
    is_shaped: bool,
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
) -> usize {
    let Track { noise, scales } = track;
    // With the number of scales known, the loop over them is unrolled.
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
    let (fastest, mut taken) = (SCALES - 1, 0);
    // These two feed the next tick at once, so they are kept in registers.
    let mut levels = scales.each_ref().map(
        #[inline(always)]
        |scale| scale.level,
    );
    let mut averages = scales.each_ref().map(
        #[inline(always)]
        |scale| scale.average,
    );
    for tick in ticks {
        let (signal, is_present) = (tick.signal, tick.signal.is_number());
        let level = tick.background + levels[fastest];
        let expected = if SHAPED { noise.expected(level) } else { noise.without_shape() };
        let (mut errors, mut moved) = (levels, averages);
        let mut needs_care = noise.silent.above(noise.easy_gap);
        for (at, scale) in scales.iter().enumerate() {
            errors[at] = is_present.keep(signal - levels[at]);
            let residual =
                errors[at] * if SHAPED { expected.per_sigma * scale.per_spread } else { scale.per_error };
            // The fastest scale's limit is beyond what is loud.
            tick.residuals[at] =
                if at == fastest { residual } else { residual.max(scale.low_limit).min(scale.limit) };
            moved[at] = scale.averaged(averages[at], residual, is_present);
            needs_care |= moved[at].squared().above(scale.pausing_surge);
        }
        let deviation =
            errors[fastest] * if SHAPED { expected.per_sigma * noise.per_doubt } else { noise.per_error };
        if (is_present & (needs_care | deviation.squared().above(noise.loud))).any() {
            break;
        }

        tick.counts = is_present;
        if SHAPED {
            if let Some(notes) = notes.get_mut(taken) {
                (notes.roughness, notes.level, notes.variance) = (noise.roughness, level, expected.variance);
                notes.errors[..SCALES].copy_from_slice(&errors);
            }
            noise.roughen(signal, is_present);
        }
        for (at, scale) in scales.iter_mut().enumerate() {
            levels[at] += errors[at] * scale.gain;
            scale.surges += is_present.keep(moved[at].squared());
        }
        averages = moved;
        noise.last = is_present.pick(signal, noise.last);
        noise.deviation = is_present.pick(deviation, noise.deviation);
        noise.silent = is_present.clear(noise.silent + 1.0);
        noise.readings += is_present.keep(1.0);
        noise.squares += deviation.squared() * expected.plain;
        taken += 1;
    }
    for (at, scale) in scales.iter_mut().enumerate() {
        (scale.level, scale.average) = (levels[at], averages[at]);
    }
    taken
}
