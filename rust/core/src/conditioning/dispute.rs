//! The shared value of votes that are far apart: their median, refined by one step of Tukey's biweight. That
//! is nearly as precise as a mean, and gives no say to the few that a plume covers.

use core::hint::select_unpredictable as pick;

use super::neighbours::REACH;
use crate::simd::lanes::{larger, smaller};

/// From the median distance of Gaussian votes to their sigma.
const SIGMAS_A_MEDIAN: f64 = 1.48;
/// In usual spreads. A few votes can agree closely by chance.
const LEAST_DISAGREEMENT: f64 = 0.3;

/// Each vote comes with one over its usual spread. There must be one, and `scratch` must be as long.
pub(super) fn settle(votes: &[[f64; 2]], scratch: &mut [f64]) -> f64 {
    let scratch = &mut scratch[..votes.len()];
    scratch.iter_mut().zip(votes).for_each(|(slot, [vote, _])| *slot = *vote);
    let middle = median(scratch);
    for (distance, [vote, precision]) in scratch.iter_mut().zip(votes) {
        *distance = (vote - middle).abs() * precision;
    }
    let per_reach = 1.0 / (f64::from(REACH) * (SIGMAS_A_MEDIAN * median(scratch) + LEAST_DISAGREEMENT));
    let (mut pull, mut total) = (0.0, f64::MIN_POSITIVE);
    for [vote, precision] in votes {
        let distance = smaller((vote - middle).abs() * precision * per_reach, 1.0);
        let root = (1.0 - distance * distance) * precision;
        (pull, total) = (pull + root * root * (vote - middle), total + root * root);
    }
    middle + pull / total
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
        let if_at_most = |place| pick(rank <= place, value, f64::MIN);
        (lower, upper) = (larger(lower, if_at_most(low)), larger(upper, if_at_most(high)));
    }
    0.5 * (lower + upper)
}
