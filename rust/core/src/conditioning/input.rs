//! Starts a stretch on this CPU's instructions.
//!
//! Each use compiles the whole chain. So call it from functions that are not generic, to do that only once.

use super::layout::{Layout, StateMut, WorkMut};
use super::stretch::{Listener, Outcome, Stretch};
use crate::kernel::dispatch::{Job, Kernel};
use crate::simd::set::Set;

/// A conditioner's parts, and the readings from the next tick on.
pub(crate) struct Input<'a> {
    pub(super) kernel: Kernel,
    pub(super) layout: &'a Layout,
    pub(super) state: &'a mut [f64],
    pub(super) work: &'a mut [f64],
    pub(super) readings: &'a [f64],
}

impl Input<'_> {
    /// It has a copy of its own, which is spared the setting up of every loop.
    #[inline(always)]
    pub fn take_one(self, listener: &mut impl Listener) -> Outcome {
        self.kernel.run(Take::<_, true> { input: self, ticks: 1, listener })
    }

    /// If the stretch fails, the conditioner's state is spoilt.
    #[inline(always)]
    pub fn take_many(self, ticks: usize, listener: &mut impl Listener) -> Outcome {
        self.kernel.run(Take::<_, false> { input: self, ticks, listener })
    }
}

struct Take<'a, L, const IS_SINGLE: bool> {
    input: Input<'a>,
    ticks: usize,
    listener: &'a mut L,
}

impl<L: Listener, const IS_SINGLE: bool> Job for Take<'_, L, IS_SINGLE> {
    type Output = Outcome;

    #[inline(always)]
    fn run<I: Set>(self) -> Outcome {
        let Self { input, ticks, listener } = self;
        if IS_SINGLE && I::IS_COMPACT {
            take::<I, true>(input, ticks, listener)
        } else {
            take::<I, false>(input, ticks, listener)
        }
    }
}

#[inline(always)]
fn take<I: Set, const IS_SINGLE: bool>(input: Input, ticks: usize, listener: &mut impl Listener) -> Outcome {
    I::apart(
        #[inline(always)]
        || {
            let Input { layout, state, work, readings, .. } = input;
            let work = WorkMut::of(work, layout, if IS_SINGLE { 1 } else { ticks });
            Stretch { layout, state: StateMut::<I>::of(state, layout), work }.take(readings, listener)
        },
    )
}
