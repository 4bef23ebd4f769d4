//! Keeps each signal's origin at its level, so that an `f32` spends its digits on the noise.

use super::layout::{Block, Layout, StateMut, bits_of};
use super::tick::{LARGEST, Tick};
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::Mask;

impl<I: Set> StateMut<'_, I> {
    #[inline(always)]
    pub fn anchor_all(&mut self, layout: &Layout) {
        for block in 0..layout.blocks() {
            self.anchor(block, layout);
        }
    }

    /// A member's reading is its own signal and a share of its group's, so both origins go into its anchor.
    #[inline(always)]
    fn anchor(&mut self, block: usize, layout: &Layout) {
        let Block { member, noise, .. } = &self.blocks[block];
        let mut anchor = noise.origin;
        for group in bits_of(self.groups_in[block]) {
            let signal = layout.sensors + group;
            let (shared, lane) = (&self.blocks[signal / LANES].noise, signal % LANES);
            let gain = member.group.equals(group as f32).keep(member.gain).widen() * noise.unit;
            anchor += gain * (shared.origin.lanes()[lane] / shared.unit.lanes()[lane]);
        }
        let Block { intake, noise, .. } = &mut self.blocks[block];
        intake.anchor_at(anchor);
        noise.height = ((anchor - noise.lowest) * intake.per_unit).narrow().within(LARGEST);
    }

    /// After `tick` has made new levels. A far reading has lost digits in `f32`, so the intake's own are
    /// taken.
    #[inline(always)]
    pub fn restart(&mut self, block: usize, layout: &Layout, restarts: Mask<I>, tick: &Tick<I>) {
        let Block { intake, member, noise } = &mut self.blocks[block];
        let shift = restarts.keep(tick.signal);
        let own = intake.last - intake.anchor - tick.background.widen() * noise.unit;
        let exactly = (restarts & intake.has_sensor()).pick_doubles(own, shift.widen() * noise.unit);
        member.offset -= shift;
        member.restart(restarts);
        self.track(block, layout).move_origin(shift, exactly);
        self.header[0].has_moved = 1;
    }

    /// `tick` was the period's last.
    #[inline(always)]
    pub fn end_period(&mut self, block: usize, layout: &Layout, tick: &Tick<I>) {
        let mut track = self.track(block, layout);
        let (shift, doubt) = (track.end_period(tick.background), track.scales[0].doubt);
        let member = &mut self.blocks[block].member;
        member.learn(doubt);
        member.offset -= shift;
        self.header[0].has_moved = 1;
    }
}
