//! Takes a conditioner and the [`Peaks`](crate::peaks::Peaks) of a bank's members as one.
//!
//! A batch goes in *legs* of many stretches, on the guess that nothing happens in them. All state is copied
//! first. If an alarm may have come, or a stretch has failed, it is put back, and the bank takes those ticks
//! one at a time. So the results are always those of a tick at a time.

use crate::conditioning::{Conditioner, Listener, MOST_SCALES, Outcome, PERIOD, Tick};
use crate::member::Member;
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::Floats;

/// Legs double while all goes well, so that the copy costs little, and a wasted one no more than went well.
const LONGEST_LEG: usize = 32 * PERIOD;
/// More than rounding can take from a sum.
const MARGIN: f64 = 1.001;

pub(crate) struct Fused<'a, S, C> {
    pub conditioner: &'a mut Conditioner<S>,
    pub members: &'a mut [Member<S, C>],
}

/// What legs need.
#[derive(Clone, Debug)]
pub(crate) struct Legs<S> {
    /// The copy, and then the conditioner's room.
    storage: S,
    next: usize,
}

impl<S> Legs<S> {
    pub fn new(storage: S) -> Self {
        Self { storage, next: LONGEST_LEG / 8 }
    }
}

impl<S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Fused<'_, S, C> {
    /// Takes one tick. Returns what came of conditioning, and whether any member may be at its threshold.
    #[inline(always)]
    pub fn step(&mut self, readings: &[f64]) -> (Outcome, bool) {
        self.members.iter_mut().for_each(|member| member.chain.detector_mut().restart_if_due());
        let mut search = Search::new(self.members, 0);
        let outcome = self.conditioner.take_one(readings, &mut search);
        let may_alarm = search.may_alarm();
        self.count(1);
        (outcome, may_alarm)
    }

    /// Takes ticks up to a stretch in which something may happen, and returns how many.
    pub fn stride(&mut self, readings: &[f64], legs: &mut Legs<S>) -> usize {
        let (sensors, copied) = (self.conditioner.sensors(), copy_values(self.conditioner, self.members));
        let (copy, room) = legs.storage.as_mut().split_at_mut(copied);
        self.members.iter_mut().for_each(|member| member.chain.detector_mut().restart_if_due());
        let mut taken = 0;
        while let Some(rest) = readings.get(taken * sensors..).filter(|rest| !rest.is_empty()) {
            let leg = &rest[..rest.len().min(legs.next * sensors)];
            self.each_part(copy, |part, copy| copy.copy_from_slice(part));
            let quiet = self.take_stretches(leg, room);
            let has_failed = quiet * sensors < leg.len();
            if has_failed {
                self.each_part(copy, |part, copy| part.copy_from_slice(copy));
                self.take_stretches(&leg[..quiet * sensors], room);
            }
            self.count(quiet);
            taken += quiet;
            legs.next = if has_failed { PERIOD } else { LONGEST_LEG.min(2 * legs.next) };
            if has_failed {
                break;
            }
        }
        taken
    }

    /// Returns the ticks before the first stretch that must not stand.
    fn take_stretches(&mut self, mut readings: &[f64], room: &mut [f64]) -> usize {
        let (sensors, mut quiet) = (self.conditioner.sensors(), 0);
        while !readings.is_empty() {
            let stretch;
            (stretch, readings) =
                readings.split_at(readings.len().min(self.conditioner.ticks_left() * sensors));
            let mut search = Search::new(self.members, quiet);
            let outcome = self.conditioner.take_many(stretch, room, &mut search);
            if outcome.has_failed || outcome.has_silenced || search.may_alarm() {
                break;
            }
            quiet += stretch.len() / sensors;
        }
        quiet
    }

    #[inline(always)]
    fn count(&mut self, ticks: usize) {
        self.members.iter_mut().for_each(|member| member.chain.detector_mut().count(ticks));
    }

    /// Calls `visit` with each part of the state, and its place in `copy`.
    fn each_part(&mut self, mut copy: &mut [f64], visit: impl Fn(&mut [f64], &mut [f64])) {
        let peaks = self.members.iter_mut().map(|member| member.chain.detector_mut().peaks(0));
        for part in
            [self.conditioner.memory()].into_iter().chain(peaks.flat_map(|one| [one.values, one.starts]))
        {
            let place;
            (place, copy) = copy.split_at_mut(part.len());
            visit(part, place);
        }
    }
}

/// The length of the storage of [`Legs`].
pub(crate) fn leg_values<S, C>(conditioner: &Conditioner<S>, members: &[Member<S, C>]) -> usize
where
    S: AsRef<[f64]> + AsMut<[f64]>,
    C: AsRef<[f64]>,
{
    copy_values(conditioner, members) + conditioner.room_values()
}

fn copy_values<S, C>(conditioner: &Conditioner<S>, members: &[Member<S, C>]) -> usize
where
    S: AsRef<[f64]> + AsMut<[f64]>,
    C: AsRef<[f64]>,
{
    let snapshots = members.iter().map(|member| member.chain.detector().snapshot());
    let evidence: usize = snapshots.map(|one| one.values.len() + one.starts.len()).sum();
    (conditioner.memory_values() + evidence).next_multiple_of(LANES)
}

/// Gives each member its scale's residuals.
struct Search<'a, S, C> {
    members: &'a mut [Member<S, C>],
    /// The ticks taken that the members have not counted yet.
    ahead: usize,
    /// For each member, lanes that add up to its highest T or more.
    bounds: [[f32; LANES]; MOST_SCALES],
}

impl<'a, S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Search<'a, S, C> {
    #[inline(always)]
    fn new(members: &'a mut [Member<S, C>], ahead: usize) -> Self {
        Self { members, ahead, bounds: [[0.0; LANES]; MOST_SCALES] }
    }

    #[inline(always)]
    fn may_alarm(&self) -> bool {
        self.members.iter().zip(&self.bounds).any(|(member, [a, b, c, d, e, f, g, h])| {
            MARGIN * f64::from(((a + e) + (c + g)) + ((b + f) + (d + h)))
                >= member.chain.detector().threshold()
        })
    }
}

impl<S: AsRef<[f64]> + AsMut<[f64]>, C: AsRef<[f64]>> Listener for Search<'_, S, C> {
    #[inline(always)]
    fn hear<I: Set>(&mut self, block: usize, ticks: &[Tick<I>], ends_period: bool) {
        I::apart(
            #[inline(always)]
            || {
                for (scale, (member, bound)) in self.members.iter_mut().zip(&mut self.bounds).enumerate() {
                    let (signals, channels) = (member.chain.sensors(), member.chain.detector().sensors());
                    let (mut peaks, mut end) = (member.chain.detector_mut().peaks(self.ahead), signals);
                    // Once for each direction.
                    while end <= channels {
                        let most =
                            peaks.take((end - signals + block * LANES, end), ticks, scale, ends_period);
                        *bound = (Floats::from(*bound) + most).lanes();
                        end += signals;
                    }
                }
            },
        );
    }
}
