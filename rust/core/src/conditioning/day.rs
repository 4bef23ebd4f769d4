//! Takes out what repeats daily. A block's *profile* has a value for each bin of the day, or none at all.

use crate::simd::plain::plain;
use crate::simd::set::Set;
use crate::simd::vectors::Floats;

plain! {
    /// Both are in bins.
    struct Clock {
        time: f64,
        tick: f64,
    }
}

plain! {
    /// A time of day, between two bins.
    struct Moment {
        before: u64,
        after: u64,
        share: f64,
    }
}

impl Clock {
    /// Moves on by a tick for each of `moments`.
    #[inline(always)]
    pub fn advance(&mut self, bins: usize, moments: &mut [Moment]) {
        for moment in moments.iter_mut().filter(|_| bins > 0) {
            let before = self.time as usize;
            let after = if before + 1 < bins { before + 1 } else { 0 };
            *moment = Moment { before: before as u64, after: after as u64, share: self.time - before as f64 };
            self.time += self.tick;
            if self.time >= bins as f64 {
                self.time -= bins as f64;
            }
        }
    }
}

impl Moment {
    #[inline(always)]
    pub fn usual<I: Set>(&self, profile: &[Floats<I>]) -> Floats<I> {
        if profile.is_empty() {
            return 0.0.into();
        }
        let (before, after) = (profile[self.before as usize], profile[self.after as usize]);
        before + (after - before) * self.share as f32
    }
}
