//! Finds what one group shares on each tick of a stretch, by the cheapest rule that its votes allow.

use core::ops::RangeInclusive;

use super::dispute;
use super::layout::{Layout, StateMut, WorkMut, bits_of};
use super::neighbours::Tally;
use super::tick::LARGEST;
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::Floats;

/// Of the biweight. Votes that have not settled by then lie in several camps.
const MOST_STEPS: usize = 3;

pub(super) struct Count<'a, I: Set> {
    pub layout: &'a Layout,
    pub state: StateMut<'a, I>,
    /// With the group's tallies.
    pub work: WorkMut<'a, I>,
    pub group: usize,
}

impl<I: Set> Count<'_, I> {
    /// Fills in the group's `shared` values, its `lonely` ticks and its lane of `values`.
    #[inline(always)]
    pub fn take(mut self) {
        let (count, signal) = (self.work.ticks.len(), self.layout.sensors + self.group);
        let (first, group, mut disputed) = (self.group * count, self.state.groups[self.group], 0);
        let (tallies, shared) = (&self.work.tallies[first..][..count], &mut self.work.shared[first..]);
        let values = &mut self.work.values[signal / LANES * count..];
        for (tick, ((tally, shared), value)) in tallies.iter().zip(shared).zip(values).enumerate() {
            let (mean, is_agreed) = tally.mean(&group);
            (*shared, value.lanes_mut()[signal % LANES]) = (mean.into(), mean);
            disputed |= u64::from(!is_agreed) << tick;
        }
        self.work.lonely[self.group] = 0;
        if disputed != 0 {
            Count {
                state: self.state.lent(),
                work: self.work.lent(),
                layout: self.layout,
                group: self.group,
            }
            .take_disputed(disputed);
        }
    }

    fn take_disputed(mut self, ticks: u64) {
        I::apart(
            #[inline(always)]
            || {
                let (count, signal) = (self.work.ticks.len(), self.layout.sensors + self.group);
                for tick in bits_of(ticks) {
                    let shared = match self.refined(tick) {
                        Some(shared) => Some(shared),
                        None => self.settled(tick),
                    };
                    self.work.shared[self.group * count + tick] = shared.unwrap_or(0.0).into();
                    self.work.values[signal / LANES * count + tick].lanes_mut()[signal % LANES] =
                        shared.unwrap_or(f32::NAN);
                }
            },
        );
    }

    /// From the mean, which does while the few that stand out have not carried it far from the rest.
    #[inline(always)]
    fn refined(&self, tick: usize) -> Option<f32> {
        let (at, group) = (self.group * self.work.ticks.len() + tick, &self.state.groups[self.group]);
        let mut guess = self.work.shared[at].lanes()[0];
        for _ in 0..MOST_STEPS {
            let mut tally = Tally::empty();
            for block in self.blocks() {
                self.state.blocks[block].member.vote_again(
                    self.group,
                    self.value(block, tick),
                    guess,
                    &mut tally,
                );
            }
            let (step, is_last) = tally.step(&self.work.tallies[at], group)?;
            guess += step;
            if is_last {
                return (guess.abs() <= LARGEST).then_some(guess);
            }
        }
        None
    }

    /// From the median. `None` if nobody voted.
    #[inline(always)]
    fn settled(&mut self, tick: usize) -> Option<f32> {
        let mut voters = 0;
        for block in self.blocks() {
            let member = &self.state.blocks[block].member;
            let votes = (self.value(block, tick) - member.offset) / member.gain;
            let votes = (member.group.equals(self.group as f32) & votes.is_number())
                .pick(votes.within(LARGEST), f32::NAN);
            for (vote, precision) in votes.lanes().into_iter().zip((member.gain / member.spread).lanes()) {
                if !vote.is_nan() {
                    self.work.votes[voters] = [vote.into(), precision.into()];
                    voters += 1;
                }
            }
        }
        self.work.lonely[self.group] |= u64::from(voters == 1) << tick;
        if voters == 0 {
            return None;
        }
        Some(dispute::settle(&self.work.votes[..voters], self.work.sorted) as f32)
    }

    #[inline(always)]
    fn blocks(&self) -> RangeInclusive<usize> {
        let group = &self.state.groups[self.group];
        group.first_block as usize..=group.last_block as usize
    }

    /// Less the usual day.
    #[inline(always)]
    fn value(&self, block: usize, tick: usize) -> Floats<I> {
        let profile = &self.state.profiles[block * self.layout.bins..][..self.layout.bins];
        self.work.values[block * self.work.ticks.len() + tick] - self.work.moments[tick].usual(profile)
    }
}
