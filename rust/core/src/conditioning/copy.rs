//! Keeps a copy of what a conditioner has learnt, to go back to after a stretch that fails.

use super::conditioner::Conditioner;
use super::intake::Intake;
use super::layout::{Block, Header, Layout, StateMut};
use super::neighbours::Member;
use super::noise::Noise;
use super::scale::Scale;
use crate::simd::plain::Plain;
use crate::simd::portable::Portable;
use crate::simd::set::LANES;

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// The length of a copy.
    pub(crate) fn copy_values(&self) -> usize {
        let a_block = Intake::LEARNT + Member::LEARNT + Noise::LEARNT + self.scales() * Scale::LEARNT;
        (self.layout.blocks() * a_block + Header::VALUES).next_multiple_of(LANES)
    }

    pub(crate) fn save(&mut self, copy: &mut [f64]) {
        save(self.storage.as_mut(), &self.layout, copy);
    }

    pub(crate) fn go_back(&mut self, copy: &mut [f64]) {
        go_back(self.storage.as_mut(), &self.layout, copy);
    }
}

fn save(storage: &mut [f64], layout: &Layout, copy: &mut [f64]) {
    each_part(&mut StateMut::of(storage, layout), layout, copy, |part, copy| copy.copy_from_slice(part));
}

fn go_back(storage: &mut [f64], layout: &Layout, copy: &mut [f64]) {
    let mut state = StateMut::of(storage, layout);
    each_part(&mut state, layout, copy, |part, copy| part.copy_from_slice(copy));
    state.header[0].has_moved = 1;
    for block in 0..layout.blocks() {
        state.track(block, layout).derive();
    }
}

/// Calls `visit` with each part that changes, and its place in `copy`.
#[inline(always)]
fn each_part(
    state: &mut StateMut<Portable>,
    layout: &Layout,
    mut copy: &mut [f64],
    visit: impl Fn(&mut [f64], &mut [f64]),
) {
    let mut next = |part: &mut [f64]| visit(part, f64::take_mut(&mut copy, part.len()));
    for (Block { intake, member, noise }, scales) in
        state.blocks.iter_mut().zip(state.scales.chunks_exact_mut(layout.scales))
    {
        next(intake.learnt());
        next(member.learnt());
        next(noise.learnt());
        scales.iter_mut().for_each(|scale| next(scale.learnt()));
    }
    next(state.header[0].values_mut());
}
