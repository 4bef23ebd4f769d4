//! Takes out what a group of sensors shares, and makes that a signal of its own.
//!
//! Each member votes for the shared value: its reading less its own offset, over its gain. Members agree once
//! their offsets are out, so a missing one shifts nothing. The votes' median is refined by one step of Tukey's
//! biweight, which is nearly as precise as a mean, and gives no say to the few that a plume covers.

use super::blocks::within;
use crate::error::{Error, require};
use crate::simd::lanes::larger;

/// A member's numbers. The storage has a row of them for each, ordered by group.
pub(super) const NAMES: &[&str] = &["sensor", "group", "gain", "offset", "spread"];
pub(super) type Row = [f64; 5];

/// Slower than any event that is looked for.
const OFFSET_RATE: f64 = 1e-3;
/// A vote has no say beyond this many sigmas of the tick's votes.
pub(super) const REACH: f64 = 4.0;
/// From the median distance of Gaussian votes to their sigma.
const SIGMAS_A_MEDIAN: f64 = 1.48;
/// In usual spreads. A few votes can agree closely by chance.
const LEAST_DISAGREEMENT: f64 = 0.3;

/// The number of groups.
pub(super) fn check(storage: &[f64], sensors: usize) -> Result<usize, Error> {
    let (members, rest): (&[Row], _) = storage.as_chunks();
    let mut groups = 0;
    for &[sensor, group, gain, _, spread] in members {
        groups += usize::from(group == groups as f64);
        let is_known = (0.0..sensors as f64).contains(&sensor) && groups > 0 && group == (groups - 1) as f64;
        require(is_known && gain > 0.0 && spread > 0.0, "neighbours", sensor, "sensors, ordered by group")?;
    }
    require(rest.is_empty() && members.len() <= sensors, "neighbours", 0.0, "whole rows").map(|_| groups)
}

/// Moves each member's share from `signals` to `backgrounds`. Each group's own signal follows the sensors'.
/// `news` gives a sensor's new level if it has just stepped for good, or else NaN, and the doubt in its level.
#[inline(always)]
pub(super) fn take_out(
    storage: &mut [f64],
    sensors: usize,
    signals: &mut [f64],
    backgrounds: &mut [f64],
    scratch: &mut [f64],
    news: impl Fn(usize) -> (f64, f64),
) {
    let members: &mut [Row] = storage.as_chunks_mut().0;
    for (group, members) in members.chunk_by_mut(|a, b| a[1] == b[1]).enumerate() {
        let (shared, voters) = vote(members, signals, scratch);
        signals[sensors + group] = shared;
        for [sensor, _, gain, offset, spread] in members.iter_mut().filter(|_| voters > 0) {
            let signal = &mut signals[*sensor as usize];
            backgrounds[*sensor as usize] += *gain * shared;
            // A sensor alone is all that is shared, and has nothing of its own.
            *signal = if voters > 1 { *signal - *gain * shared } else { f64::NAN };
            let (level, doubt) = news(*sensor as usize);
            if !signal.is_nan() {
                *offset +=
                    larger(OFFSET_RATE, doubt / (1.0 + doubt)) * within(*signal - *offset, 2.0 * *spread);
            }
            if (level - *offset).abs() > REACH * *spread {
                *offset = level;
            }
        }
    }
}

/// The shared value, and how many voted.
#[inline(always)]
fn vote(members: &[Row], signals: &[f64], scratch: &mut [f64]) -> (f64, usize) {
    let (votes, rest) = scratch.split_at_mut(members.len());
    let (precisions, sorted) = rest.split_at_mut(members.len());
    let mut voters = 0;
    for &[sensor, _, gain, offset, spread] in members {
        (votes[voters], precisions[voters]) = ((signals[sensor as usize] - offset) / gain, gain / spread);
        voters += usize::from(!votes[voters].is_nan());
    }
    if voters == 0 {
        return (f64::NAN, 0);
    }
    let (votes, precisions, sorted) = (&votes[..voters], &precisions[..voters], &mut sorted[..voters]);
    sorted.copy_from_slice(votes);
    let middle = median(sorted);
    for ((distance, vote), precision) in sorted.iter_mut().zip(votes).zip(precisions) {
        *distance = (vote - middle).abs() * precision;
    }
    let per_reach = 1.0 / (REACH * (SIGMAS_A_MEDIAN * median(sorted) + LEAST_DISAGREEMENT));
    let (mut pull, mut total) = (0.0, f64::MIN_POSITIVE);
    for (vote, precision) in votes.iter().zip(precisions) {
        let distance = within((vote - middle) * precision * per_reach, 1.0);
        let root = larger(1.0 - distance * distance, 0.0) * precision;
        (pull, total) = (pull + root * root * (vote - middle), total + root * root);
    }
    (middle + pull / total, voters)
}

#[inline(always)]
fn median(values: &mut [f64]) -> f64 {
    // Counting ranks has no branch for noise to send the wrong way, which pays up to about this many.
    const FEW: usize = 48;
    let (low, high) = ((values.len() - 1) / 2, values.len() / 2);
    if values.len() > FEW {
        let (below, &mut upper, _) = values.select_nth_unstable_by(high, f64::total_cmp);
        let lower = if low < high { below.iter().copied().fold(f64::MIN, larger) } else { upper };
        return 0.5 * (lower + upper);
    }
    let (mut lower, mut upper) = (f64::MIN, f64::MIN);
    for &value in values.iter() {
        let rank = values.iter().filter(|other| **other < value).count();
        let if_at_most = |place| core::hint::select_unpredictable(rank <= place, value, f64::MIN);
        (lower, upper) = (larger(lower, if_at_most(low)), larger(upper, if_at_most(high)));
    }
    0.5 * (lower + upper)
}
