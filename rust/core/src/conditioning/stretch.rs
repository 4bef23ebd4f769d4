//! Runs the stages over a *stretch* of ticks within one period, a block at a time, so that a block's numbers
//! are fetched once for all of them.
//!
//! That is the same as a tick at a time, unless a later stage had news for an earlier one: a far value that
//! is held, or a level learnt afresh. The stretch then reports that it *failed*. One of a single tick cannot.

use super::count::Count;
use super::layout::{Block, Layout, StateMut, WorkMut, bits_of};
use super::neighbours::Tally;
use super::tick::{PERIOD, Tick};
use super::{calm, care};
use crate::simd::set::{LANES, Set};

/// Takes the residuals, a block at a time.
pub(crate) trait Listener {
    /// `phase` ticks of the period have gone before these.
    fn hear<I: Set>(&mut self, block: usize, ticks: &[Tick<I>], phase: usize);
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    pub has_failed: bool,
    /// Whether a signal's silence may have reached its patience.
    pub has_silenced: bool,
}

pub(super) struct Stretch<'a, I: Set> {
    pub layout: &'a Layout,
    pub state: StateMut<'a, I>,
    /// For exactly its ticks.
    pub work: WorkMut<'a, I>,
}

impl<I: Set> Stretch<'_, I> {
    #[inline(always)]
    pub fn take(&mut self, readings: &[f64], listener: &mut impl Listener) -> Outcome {
        let phase = self.state.header[0].phase as usize;
        let (ends_period, mut outcome) = (self.begin(readings), Outcome::default());
        for block in 0..self.layout.blocks() {
            self.condition(block, ends_period, &mut outcome);
            if outcome.has_failed {
                break;
            }
            listener.hear(block, self.work.ticks, phase);
        }
        outcome
    }

    #[inline(always)]
    fn lent(&mut self) -> Stretch<'_, I> {
        Stretch { layout: self.layout, state: self.state.lent(), work: self.work.lent() }
    }

    /// Inlines `step` if that is short, and otherwise leaves one copy of it for all callers.
    #[inline(always)]
    fn step<R>(&mut self, step: impl FnOnce(&mut Self) -> R) -> R {
        if I::IS_COMPACT {
            step(self)
        } else {
            I::apart(
                #[inline(always)]
                || step(self),
            )
        }
    }

    /// The stages that need all blocks. Returns whether the period ends with these ticks.
    #[inline(always)]
    pub fn begin(&mut self, readings: &[f64]) -> bool {
        self.step(
            #[inline(always)]
            |this| {
                let ends_period = this.move_on();
                if core::mem::take(&mut this.state.header[0].has_moved) != 0 {
                    this.state.anchor_all(this.layout);
                }
                this.work.tallies.fill(Tally::empty());
                for block in 0..this.layout.blocks() {
                    this.gather(block, readings);
                }
                for group in 0..this.layout.groups {
                    Count { layout: this.layout, state: this.state.lent(), work: this.work.lent(), group }
                        .take();
                }
                ends_period
            },
        )
    }

    /// Moves the clocks past these ticks. Returns whether the period ends with them.
    #[inline(always)]
    pub fn move_on(&mut self) -> bool {
        let header = &mut self.state.header[0];
        header.clock.advance(self.layout.bins, self.work.moments);
        header.phase = (header.phase + self.work.ticks.len() as u64) % PERIOD as u64;
        header.phase == 0
    }

    #[inline(always)]
    fn gather(&mut self, block: usize, readings: &[f64]) {
        let (count, Self { layout, state, work }) = (self.work.ticks.len(), &mut *self);
        let values = &mut work.values[block * count..][..count];
        if block * LANES >= layout.sensors {
            return values.fill(f32::NAN.into());
        }
        let Block { intake, member, noise } = &mut state.blocks[block];
        let fastest = &state.scales[(block + 1) * layout.scales - 1];
        intake.take(
            (&readings[block * LANES..], layout.sensors),
            noise.was_far(fastest),
            fastest.paused,
            values,
        );
        let profile = &state.profiles[block * layout.bins..][..layout.bins];
        for group in bits_of(state.groups_in[block]) {
            let tallies = &mut work.tallies[group * count..][..count];
            if profile.is_empty() {
                member.vote(group, values.iter().copied(), tallies);
            } else {
                let unusual = values.iter().zip(&*work.moments).map(
                    #[inline(always)]
                    |(value, moment)| *value - moment.usual(profile),
                );
                member.vote(group, unusual, tallies);
            }
        }
    }

    #[inline(always)]
    fn condition(&mut self, block: usize, ends_period: bool, outcome: &mut Outcome) {
        self.step(
            #[inline(always)]
            |this| {
                this.separate(block);
                let (noise, count) = (&this.state.blocks[block].noise, this.work.ticks.len() as f32);
                outcome.has_silenced |= (noise.silent.below(noise.patience)
                    & (noise.silent + count).at_least(noise.patience))
                .any();
                outcome.has_failed |= this.track(block, false);
                if ends_period {
                    this.end_period(block);
                }
            },
        )
    }

    /// From a block's values to its signals and their backgrounds.
    #[inline(always)]
    pub fn separate(&mut self, block: usize) {
        let (count, Self { layout, state, work }) = (self.work.ticks.len(), &mut *self);
        let profile = &state.profiles[block * layout.bins..][..layout.bins];
        let (values, member) = (&work.values[block * count..][..count], &mut state.blocks[block].member);
        let mut groups = bits_of(state.groups_in[block]);
        match profile.is_empty().then(|| groups.next()).flatten() {
            // This spares the usual case a pass.
            Some(group) => {
                member.take_out(
                    group,
                    &work.shared[group * count..],
                    work.ticks,
                    #[inline(always)]
                    |at, _| [values[at], (-0.0).into()],
                );
            }
            None => {
                for ((tick, value), moment) in work.ticks.iter_mut().zip(values).zip(&*work.moments) {
                    tick.background = moment.usual(profile);
                    tick.signal = *value - tick.background;
                }
            }
        }
        for group in groups {
            member.take_out(
                group,
                &work.shared[group * count..],
                work.ticks,
                #[inline(always)]
                |_, tick| [tick.signal, tick.background],
            );
        }
        // A sensor alone is all that is shared, and has nothing of its own.
        for group in bits_of(state.groups_in[block]) {
            for tick in bits_of(work.lonely[group]) {
                work.ticks[tick].signal = member.group.equals(group as f32).blank(work.ticks[tick].signal);
            }
        }
    }

    /// From its signals to its residuals, with notes if `is_noted`. Returns whether the stretch has failed.
    #[inline(always)]
    pub fn track(&mut self, block: usize, is_noted: bool) -> bool {
        let (count, mut at, mut has_failed) = (self.work.ticks.len(), 0, false);
        while at < count {
            let notes = if is_noted { &mut self.work.notes[at..] } else { &mut [] };
            at += calm::take(
                &mut self.state.track(block, self.layout),
                &mut self.work.ticks[at..],
                notes,
                at == 0 && count > 1,
            );
            if at < count {
                has_failed |= self.lent().take_with_care(block, at, is_noted);
                at += 1;
            }
        }
        has_failed
    }

    fn take_with_care(mut self, block: usize, at: usize, is_noted: bool) -> bool {
        I::apart(
            #[inline(always)]
            || {
                let (mut track, count) = (self.state.track(block, self.layout), self.work.ticks.len());
                let restarts = care::take(&mut track, &mut self.work.ticks[at], &mut self.work.notes[at]);
                let is_far = track.noise.was_far(track.fastest());
                // A rehearsal has no intake to ask.
                if is_noted {
                    return false;
                }
                if restarts.any() {
                    if count == 1 {
                        self.state.restart(block, self.layout, restarts, &self.work.ticks[0]);
                    }
                    return count > 1;
                }
                let (values, is_judged) =
                    (&self.work.values[block * count..][..count], self.work.ticks[at].counts);
                self.state.blocks[block].intake.misjudged(values[at], &values[at + 1..], is_judged, is_far)
            },
        )
    }

    #[inline(always)]
    pub fn end_period(&mut self, block: usize) {
        self.state.end_period(block, self.layout, &self.work.ticks[self.work.ticks.len() - 1]);
    }
}
