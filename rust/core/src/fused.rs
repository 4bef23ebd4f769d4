//! Runs a bank's fading members as [`Peaks`], in step with its conditioner. Their evidence is then kept here
//! in vector order, and goes back to their detectors only when someone is to look at it.
//!
//! A batch goes in *legs* of many stretches, on the guess that nothing happens in them. All state is copied
//! first. If an alarm may have come, or a stretch has failed, it is put back, and the bank takes those ticks
//! one at a time. So the results are always those of a tick at a time.

use crate::conditioning::{Conditioner, MOST_SCALES, Outcome, PERIOD};
use crate::error::{Error, require_length};
use crate::member::Member;
use crate::peaks::{self, Peaks, Rows, Sizes};
use crate::simd::plain::Plain;
use crate::simd::portable::Portable;
use crate::simd::set::LANES;

/// Legs double while all goes well, so that the copy costs little, and a wasted one no more than went well.
const LONGEST_LEG: usize = 32 * PERIOD;

#[derive(Clone, Debug)]
pub(crate) struct Fused<S> {
    peaks: S,
    sizes: Sizes,
    /// Whether the evidence is here. Otherwise the detectors have it.
    is_loaded: bool,
    /// The ticks of the period that have gone, while the evidence is here.
    phase: usize,
    /// For legs: the copy, and then the conditioner's room.
    room: Option<S>,
    next_leg: usize,
}

impl<S: AsRef<[f64]> + AsMut<[f64]>> Fused<S> {
    /// `None` unless every member suits.
    pub fn of<C: AsRef<[f64]>, E: From<Error>>(
        members: &[Member<S, C>],
        storage: impl FnOnce(usize) -> Result<S, E>,
    ) -> Result<Option<Self>, E> {
        let (signals, channels) = (members[0].chain.sensors(), members[0].chain.detector().sensors());
        let mut sizes = Sizes { count: members.len(), directions: channels / signals, ..Sizes::default() };
        for (at, detector) in members.iter().map(|member| member.chain.detector()).enumerate() {
            let Some((decay, floor)) =
                detector.as_peaks().filter(|_| detector.sensors() == channels && at < MOST_SCALES)
            else {
                return Ok(None);
            };
            (sizes.decays[at], sizes.floors[at]) = (decay as f32, (floor as f32).next_down().max(0.0));
            sizes.thresholds[at] = detector.threshold();
        }
        let peaks = provided(sizes.values(signals), storage)?;
        Ok(Some(Self { peaks, sizes, is_loaded: false, phase: 0, room: None, next_leg: LONGEST_LEG / 8 }))
    }

    pub fn stored_values(&self) -> usize {
        self.peaks.as_ref().len()
    }

    pub fn lend_room<E: From<Error>>(
        &mut self,
        conditioner: &Conditioner<S>,
        storage: impl FnOnce(usize) -> Result<S, E>,
    ) -> Result<(), E> {
        if self.room.is_none() {
            let values = conditioner.copy_values() + self.stored_values() + conditioner.room_values();
            self.room = Some(provided(values, storage)?);
        }
        Ok(())
    }

    /// Takes one tick. Returns what came of conditioning, and whether any member may be at its threshold.
    #[inline(always)]
    pub fn step<C: AsRef<[f64]>>(
        &mut self,
        conditioner: &mut Conditioner<S>,
        members: &mut [Member<S, C>],
        readings: &[f64],
    ) -> (Outcome, bool) {
        self.load(conditioner, members);
        let found = peaks::take_one(conditioner.input(readings, None), self.peaks.as_mut(), &self.sizes);
        self.count(members, 1);
        found
    }

    /// Takes ticks up to a stretch in which something may happen, and returns how many. None without room.
    pub fn stride<C: AsRef<[f64]>>(
        &mut self,
        conditioner: &mut Conditioner<S>,
        members: &mut [Member<S, C>],
        readings: &[f64],
    ) -> usize {
        self.load(conditioner, members);
        let (sensors, peaks, sizes) = (conditioner.sensors(), self.peaks.as_mut(), &self.sizes);
        let Some(room) = &mut self.room else { return 0 };
        let (copy, room) = room.as_mut().split_at_mut(conditioner.copy_values());
        let (copy_of_peaks, room) = room.split_at_mut(peaks.len());
        let (mut taken, mut has_failed) = (0, false);
        while !has_failed && taken * sensors < readings.len() {
            let rest = &readings[taken * sensors..];
            let leg = &rest[..rest.len().min(self.next_leg * sensors)];
            conditioner.save(copy);
            copy_of_peaks.copy_from_slice(peaks);
            let quiet = take_stretches(conditioner, peaks, sizes, leg, room);
            has_failed = quiet * sensors < leg.len();
            if has_failed {
                conditioner.go_back(copy);
                peaks.copy_from_slice(copy_of_peaks);
                take_stretches(conditioner, peaks, sizes, &leg[..quiet * sensors], room);
            }
            taken += quiet;
            self.next_leg = if has_failed { PERIOD } else { LONGEST_LEG.min(2 * self.next_leg) };
        }
        self.count(members, taken);
        taken
    }

    /// Gives the detectors their peaks, which is all that T needs.
    pub fn show_peaks<C: AsRef<[f64]>>(&mut self, members: &mut [Member<S, C>]) {
        if self.is_loaded {
            self.visit(members, |peaks, rows, signal, base| peaks.store(rows, 1, signal, base));
        }
    }

    /// Gives the detectors all their evidence, to read or to change.
    #[cold]
    pub fn unload<C: AsRef<[f64]>>(&mut self, members: &mut [Member<S, C>]) {
        if core::mem::take(&mut self.is_loaded) {
            self.visit(members, |peaks, rows, signal, base| peaks.store(rows, 4, signal, base));
        }
    }

    #[inline(always)]
    fn load<C: AsRef<[f64]>>(&mut self, conditioner: &Conditioner<S>, members: &mut [Member<S, C>]) {
        if !self.is_loaded {
            members.iter_mut().for_each(|member| member.chain.detector_mut().restart_if_due());
            (self.is_loaded, self.phase) = (true, PERIOD - conditioner.ticks_left());
            self.visit(members, |peaks, rows, signal, base| peaks.load(rows, signal, base));
        }
    }

    #[inline(always)]
    fn count<C: AsRef<[f64]>>(&mut self, members: &mut [Member<S, C>], ticks: usize) {
        self.phase = (self.phase + ticks) % PERIOD;
        members.iter_mut().for_each(|member| member.chain.detector_mut().count(ticks));
    }

    /// Calls `visit` with each block, its detector's rows, its first signal, and the tick that began the
    /// period.
    #[inline(never)]
    fn visit<C: AsRef<[f64]>>(
        &mut self,
        members: &mut [Member<S, C>],
        visit: impl Fn(&mut Peaks<Portable>, &mut Rows, usize, f64),
    ) {
        let (count, Sizes { directions, .. }) =
            (self.stored_values() / Peaks::<Portable>::VALUES, self.sizes);
        let (all, a_block) =
            (Peaks::<Portable>::take_mut(&mut self.peaks.as_mut(), count), members.len() * directions);
        for (size, member) in members.iter_mut().enumerate() {
            let (signals, detector) = (member.chain.sensors(), member.chain.detector_mut());
            let base = detector.ticks() as f64 - self.phase as f64;
            for direction in 0..directions {
                let mut rows = detector.rows(direction * signals, signals);
                for (block, peaks) in
                    all[size * directions + direction..].iter_mut().step_by(a_block).enumerate()
                {
                    visit(peaks, &mut rows, block * LANES, base);
                }
            }
        }
    }
}

/// Returns the ticks before the first stretch that must not stand.
fn take_stretches<S: AsRef<[f64]> + AsMut<[f64]>>(
    conditioner: &mut Conditioner<S>,
    peaks: &mut [f64],
    sizes: &Sizes,
    mut readings: &[f64],
    room: &mut [f64],
) -> usize {
    let (sensors, mut quiet) = (conditioner.sensors(), 0);
    while !readings.is_empty() {
        let ticks = conditioner.ticks_left().min(readings.len() / sensors);
        let (outcome, may_alarm) =
            peaks::take_many(conditioner.input(readings, Some(room)), ticks, peaks, sizes);
        if outcome.has_failed || outcome.has_silenced || may_alarm {
            break;
        }
        (quiet, readings) = (quiet + ticks, &readings[ticks * sensors..]);
    }
    quiet
}

fn provided<S: AsRef<[f64]>, E: From<Error>>(
    values: usize,
    storage: impl FnOnce(usize) -> Result<S, E>,
) -> Result<S, E> {
    let storage = storage(values)?;
    require_length("storage", storage.as_ref().len(), values)?;
    Ok(storage)
}
