//! Ticks on which each signal of a block is calm or missing: `care` without all that would change nothing.

use super::noise::Noise;
use super::scale::Scale;
use super::tick::{Notes, Tick};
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
    // With the number of scales known, the loop over them is unrolled. Three is the default.
    match track.scales.len() {
        3 if I::IS_COMPACT => take_shaped_or_not::<I, 3>(track, is_shaped, ticks, notes),
        _ => take_any(track, is_shaped, ticks, notes),
    }
}

fn take_any<I: Set>(
    track: &mut Track<I>,
    is_shaped: bool,
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
) -> usize {
    I::apart(
        #[inline(always)]
        || match track.scales.len() {
            1 => take_shaped_or_not::<I, 1>(track, is_shaped, ticks, notes),
            2 => take_shaped_or_not::<I, 2>(track, is_shaped, ticks, notes),
            3 => take_shaped_or_not::<I, 3>(track, is_shaped, ticks, notes),
            // Taking every tick with care is slower, and gives the same.
            _ => 0,
        },
    )
}

#[inline(always)]
fn take_shaped_or_not<I: Set, const SCALES: usize>(
    track: &mut Track<I>,
    is_shaped: bool,
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
) -> usize {
    match track.scales.first_chunk_mut() {
        Some(scales) if is_shaped => take_with::<I, SCALES, true>(track.noise, scales, ticks, notes),
        Some(scales) => take_with::<I, SCALES, false>(track.noise, scales, ticks, notes),
        None => 0,
    }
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
