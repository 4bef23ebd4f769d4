//! One tick in full: how much of a reading to believe, when to pause learning, and when to start afresh.
//!
//! Constants with no derivation beside them are empirical.

use super::noise::{Expected, MOST_VARIANCE, Noise, WARY};
use super::scale::{MOST_LOST, Scale};
use super::tick::{LEARNING_LIMIT, Notes, Tick};
use super::track::Track;
use crate::simd::set::Set;
use crate::simd::vectors::{Floats, Mask};

/// One over the readings behind a variance that is in doubt.
const DOUBTED_WEIGHT: f32 = 0.1;
/// A level that was learnt afresh is on trial for this many readings, in case it began with a glitch.
const TRIAL: f32 = 8.0;

/// What the time scales need to know of a tick.
struct Sample<I: Set> {
    is_present: Mask<I>,
    /// The signal as far as it is believed.
    value: Floats<I>,
    /// The part of the last reading that only this one has confirmed.
    credit: Floats<I>,
    /// Of the noise.
    per_sigma: Floats<I>,
    slack: Floats<I>,
    /// In sigmas: the most that it teaches.
    longest_lesson: Floats<I>,
    /// The time that has passed, in usual gaps between readings.
    elapsed: Floats<I>,
    /// Whether levels are learnt afresh from `value`.
    restarts: Mask<I>,
    /// Whether no spread is to be learnt.
    is_wary: Mask<I>,
    /// Whether learning is paused on a faster scale. The scales fill this in.
    paused: Mask<I>,
    /// The residual of the scale before, if that has paused itself.
    urgent: Floats<I>,
}

/// Returns where levels were learnt afresh.
#[inline(always)]
pub(super) fn take<I: Set>(track: &mut Track<I>, tick: &mut Tick<I>, notes: &mut Notes<I>) -> Mask<I> {
    let is_present = tick.signal.is_number();
    catch_up(track, is_present, tick.background);

    let (fastest, is_any_paused) = (track.scales.len() - 1, track.scales[0].waiting);
    let (noise, scales) = (&mut *track.noise, &mut *track.scales);
    (notes.roughness, notes.level) = (noise.roughness, tick.background + scales[fastest].level);
    let expected = noise.expected(notes.roughness, notes.level);
    notes.variance = expected.variance;
    let mut sample = believe(noise, &scales[fastest], is_any_paused, tick.signal, expected);
    for (at, scale) in scales.iter_mut().enumerate().rev() {
        notes.errors[at] = sample.value + sample.credit - scale.level;
        tick.residuals[at] = follow(scale, &mut sample, noise.readings);
    }
    tick.counts = is_present.but_not(sample.restarts);
    noise.changing |= sample.paused | sample.restarts;
    noise.look_ahead(&scales[fastest]);
    sample.restarts
}

/// Allows for the drift during a long silence, and refreshes what is changing.
#[inline(always)]
fn catch_up<I: Set>(track: &mut Track<I>, is_present: Mask<I>, background: Floats<I>) {
    let noise = &*track.noise;
    let returns = is_present & noise.silent.above(noise.long_gap);
    let mut is_changing = noise.changing;
    for slower in &track.scales[..track.scales.len() - 1] {
        is_changing |= slower.surges.above(slower.most_surges);
    }
    let due = returns | (is_present & is_changing);
    if due.any() {
        let unseen = returns.keep(noise.overdue().max(0.0) / noise.usual_gap);
        for scale in &mut *track.scales {
            scale.lost = (scale.lost + scale.drift * unseen).min(MOST_LOST);
        }
        track.refresh(due, background);
    }
}

#[inline(always)]
fn believe<I: Set>(
    noise: &mut Noise<I>,
    fastest: &Scale<I>,
    is_any_paused: Mask<I>,
    signal: Floats<I>,
    expected: Expected<I>,
) -> Sample<I> {
    let is_present = signal.is_number();
    let (per_sigma, slack) = (expected.per_sigma * noise.per_doubt, noise.slack * noise.per_doubt);
    let (deviation, sigma) =
        (is_present.keep(signal - fastest.level) * per_sigma, Floats::from(1.0) / per_sigma);
    let is_wild = deviation.abs().above(noise.wild + slack);

    // A wild reading waits for its neighbours in time: the last now, and the next a tick later.
    let believed = confirmed(deviation, noise.deviation);
    let late = (confirmed(noise.deviation, deviation).abs() - noise.believed.abs()).max(0.0);
    let credit = noise.wary.equals(WARY).keep(late.signed_as(noise.deviation) * sigma);

    let (is_wary, one) = (noise.wary.above(0.0), is_present.keep(1.0));
    let (elapsed, unsettled) =
        (noise.ticks_a_reading() / noise.usual_gap, noise.unsettled_after(is_any_paused | is_wary));
    // What follows a silence inside an event is most likely more of the event.
    let is_stale = (noise.ages & noise.silent.above(noise.stale_gap())).but_not(is_any_paused);
    let (is_step, fails_trial) = (unsettled.above(noise.lasting), is_wild & noise.on_trial.above(0.0));
    let restarts = is_present & (is_stale | is_step | fails_trial);

    let learns = is_present.but_not(restarts | fastest.paused);
    let measures = learns.but_not(is_wary);
    noise.readings += one;
    noise.unmeasured += measures.clear(one);
    noise.squares += measures.keep(deviation.within(slack + LEARNING_LIMIT).squared() * expected.plain);
    noise.roughness = noise.roughened(noise.roughness, signal - noise.last, learns);
    // Readings that stay wild may be those of a noisier sensor.
    noise.weight = noise.weight.max((restarts & (fails_trial | is_wary)).keep(DOUBTED_WEIGHT));
    noise.variance = (noise.variance + fails_trial.keep(noise.variance)).min(MOST_VARIANCE);

    noise.deviation = is_present.pick(restarts.clear(deviation), noise.deviation);
    noise.believed = is_wild.pick(believed, noise.believed);
    noise.unsettled = is_present.pick(restarts.clear(unsettled), noise.unsettled);
    noise.wary = restarts.clear(is_wild.pick(WARY, (noise.wary - one).max(0.0)));
    noise.on_trial = restarts.pick(TRIAL, (noise.on_trial - one).max(0.0));
    (noise.last, noise.silent) = (is_present.pick(signal, noise.last), is_present.clear(noise.silent + 1.0));
    Sample {
        is_present,
        value: is_wild.but_not(restarts).pick(fastest.level + believed * sigma, signal),
        credit,
        per_sigma: expected.per_sigma,
        slack: noise.slack,
        longest_lesson: slack + LEARNING_LIMIT,
        elapsed,
        restarts,
        is_wary,
        paused: false.into(),
        urgent: 0.0.into(),
    }
}

/// As much of `deviation` as `neighbour` makes plausible.
#[inline(always)]
fn confirmed<I: Set>(deviation: Floats<I>, neighbour: Floats<I>) -> Floats<I> {
    let same_way = deviation.above(0.0).pick(neighbour, Floats::from(0.0) - neighbour);
    deviation.within((same_way * 1.5).max(1.0))
}

/// The residual. It passes any pause on to the slower scales through `sample`.
#[inline(always)]
fn follow<I: Set>(scale: &mut Scale<I>, sample: &mut Sample<I>, readings: Floats<I>) -> Floats<I> {
    let (restarts, per_sigma) = (sample.restarts, sample.per_sigma * scale.per_spread);
    let is_present = sample.is_present.but_not(restarts);
    let error = is_present.keep(sample.value - scale.level);
    let (own, urgent) = ((error + sample.credit) * per_sigma, scale.inherits.keep(sample.urgent));
    let residual = urgent.abs().above(own.abs()).pick(urgent, own).within(scale.limit);

    let lesson = error.within(sample.longest_lesson / per_sigma);
    let is_judged = is_present.but_not(sample.paused);
    let average = scale.averaged(scale.average, lesson * per_sigma, is_judged);
    let limit = scale.paused.pick(scale.resuming_surge(sample.slack), scale.pausing_surge);
    scale.paused = (is_judged & average.squared().above(limit)) | scale.paused.but_not(is_judged | restarts);
    scale.average = restarts.clear(average);
    sample.paused |= scale.paused;
    (scale.waiting, sample.urgent) = (sample.paused, scale.paused.keep(residual));

    let (learns, one) = (is_judged.but_not(scale.paused), sample.is_present.keep(1.0));
    scale.level = restarts.pick(sample.value, scale.level + learns.keep(lesson * scale.gain));
    scale.doubt = restarts.pick(1.0, scale.doubt);
    scale.unlearnt = restarts.pick(readings, scale.unlearnt + learns.clear(one));
    // This keeps pace with a trend, so a pause never turns a signal's usual wander into evidence.
    scale.lost = (learns | restarts).clear((scale.lost + scale.drift * sample.elapsed * one).min(MOST_LOST));
    let measures = learns.but_not(sample.is_wary);
    scale.surges += measures.keep(average.squared());
    scale.unmeasured += measures.clear(one);
    residual
}
