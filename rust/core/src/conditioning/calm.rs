//! Ticks on which no signal of a block is loud or paused: `care` without all that would change nothing.

use super::glide;
use super::noise::Noise;
use super::scale::Scale;
use super::tick::{Notes, Tick};
use super::track::Track;
use crate::simd::set::Set;

/// Takes ticks up to the first that needs care, and returns how many. `notes` may be empty.
///
/// Every copy of the loop gives the same bits. Those for the default's three scales leave out more. A whole
/// stretch `may_glide`; after a tick that needed care, another is too likely.
#[inline(always)]
pub(super) fn take<I: Set>(
    track: &mut Track<I>,
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
    may_glide: bool,
) -> usize {
    let Track { noise, scales } = track;
    let (Ok(three), true) = (<&mut [_; 3]>::try_from(&mut **scales), notes.is_empty()) else {
        return take_in_general(noise, scales, ticks, notes);
    };
    let (is_shaped, is_wary) = (noise.is_shaped.any(), (noise.wary + noise.unsettled).above(0.0).any());
    if I::IS_COMPACT && may_glide && !is_wary && !noise.easy_gap.below(0.0).any() {
        let has_glided = if is_shaped {
            glide::take::<I, true>(noise, three, ticks)
        } else {
            glide::take::<I, false>(noise, three, ticks)
        };
        if has_glided {
            return ticks.len();
        }
    }
    match (is_shaped, is_wary) {
        (false, false) if I::IS_COMPACT && ticks.len() == 1 => {
            take_with::<I, 3, false, false>(noise, three, ticks, notes)
        }
        (true, false) if I::IS_COMPACT && ticks.len() == 1 => {
            take_with::<I, 3, true, false>(noise, three, ticks, notes)
        }
        (false, _) => take_unshaped(noise, three, ticks),
        (true, _) => take_in_general(noise, three, ticks, notes),
    }
}

fn take_unshaped<I: Set>(noise: &mut Noise<I>, scales: &mut [Scale<I>; 3], ticks: &mut [Tick<I>]) -> usize {
    I::apart(
        #[inline(always)]
        || take_with::<I, 3, false, true>(noise, scales, ticks, &mut []),
    )
}

fn take_in_general<I: Set>(
    noise: &mut Noise<I>,
    scales: &mut [Scale<I>],
    ticks: &mut [Tick<I>],
    notes: &mut [Notes<I>],
) -> usize {
    I::apart(
        #[inline(always)]
        || {
            if let Ok(three) = scales.try_into() {
                take_with::<I, 3, true, true>(noise, three, ticks, notes)
            } else if let Ok(two) = scales.try_into() {
                take_with::<I, 2, true, true>(noise, two, ticks, notes)
            } else {
                // Other numbers of scales are rare, and take every tick with care.
                0
            }
        },
    )
}

/// Without `SHAPED` no lane has a shape, and without `WARY` none is wary or unsettled. Notes need both.
#[inline(always)]
fn take_with<I: Set, const SCALES: usize, const SHAPED: bool, const WARY: bool>(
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
        let expected = if SHAPED { noise.expected(noise.roughness, level) } else { noise.without_shape() };
        let (mut errors, mut moved) = (levels, averages);
        let per_error = if SHAPED { expected.per_sigma * noise.per_doubt } else { noise.per_error };
        let deviation = is_present.keep(signal - levels[fastest]) * per_error;
        let (mut needs_care, mut loudest) = (noise.silent.above(noise.easy_gap), deviation.squared());
        for (at, scale) in scales.iter().enumerate() {
            errors[at] = is_present.keep(signal - levels[at]);
            let residual =
                errors[at] * if SHAPED { expected.per_sigma * scale.per_spread } else { scale.per_error };
            // The fastest scale's limit is beyond what is loud.
            tick.residuals[at] =
                if at == fastest { residual } else { residual.max(scale.low_limit).min(scale.limit) };
            moved[at] = scale.averaged(averages[at], residual, is_present);
            needs_care |= moved[at].squared().above(scale.pausing_surge);
            if at < fastest {
                needs_care |= scale.surges.above(scale.most_surges);
                loudest = residual.squared().max(loudest);
            }
        }
        let (is_wary, one) = (noise.wary.above(0.0), is_present.keep(1.0));
        if WARY {
            needs_care |= noise.unsettled_after(is_wary).above(noise.lasting);
        }
        if (is_present & (needs_care | loudest.above(noise.loud))).any() {
            break;
        }

        if let (true, Some(notes)) = (SHAPED && WARY, notes.get_mut(taken)) {
            (notes.roughness, notes.level, notes.variance) = (noise.roughness, level, expected.variance);
            notes.errors[..SCALES].copy_from_slice(&errors);
        }
        if SHAPED {
            noise.roughness = noise.roughened(noise.roughness, signal - noise.last, is_present);
        }
        let (mut measures, mut square) = (is_present, deviation.squared() * expected.plain);
        if WARY {
            (measures, square) = (measures.but_not(is_wary), is_wary.clear(square));
            noise.unsettled = is_present.pick(noise.unsettled_after(is_wary), noise.unsettled);
            noise.wary -= is_wary.keep(one);
            noise.unmeasured += is_wary.keep(one);
            scales.iter_mut().for_each(
                #[inline(always)]
                |scale| scale.unmeasured += is_wary.keep(one),
            );
        }
        for (at, scale) in scales.iter_mut().enumerate() {
            levels[at] += errors[at] * scale.gain;
            scale.surges += measures.keep(moved[at].squared());
        }
        (averages, tick.counts) = (moved, is_present);
        noise.last = is_present.pick(signal, noise.last);
        noise.deviation = is_present.pick(deviation, noise.deviation);
        noise.silent = is_present.clear(noise.silent + 1.0);
        noise.readings += one;
        noise.squares += square;
        taken += 1;
    }
    for (at, scale) in scales.iter_mut().enumerate() {
        (scale.level, scale.average) = (levels[at], averages[at]);
    }
    taken
}
