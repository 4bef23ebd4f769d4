//! The whole path of a tick: optional conditioning, and a search for several sizes of change at once.
//!
//! ```
//! use tecusum_core::{Bank, Chain, Detector, Member, Method, Model};
//!
//! let member = |shift: f64, storage| {
//!     let detector = Detector::new(Model::gaussian(0.0, 1.0, shift)?, Method::MAX_CUSUM, 1.0, 1, storage)?;
//!     Member::new(Chain::new(detector, 1, &mut [][..])?, 1.0)
//! };
//! let (mut faint, mut strong) = ([0.0], [0.0]);
//! let mut bank = Bank::new([member(0.3, &mut faint[..])?, member(2.7, &mut strong[..])?], 5.0)?;
//! assert_eq!(bank.update(&[4.0])?.expect("a strong reading").member, 1);
//! # Ok::<(), tecusum_core::Error>(())
//! ```

use core::marker::PhantomData;
use core::slice;

use crate::alarm::Alarm;
use crate::chain::Chain;
use crate::conditioning::{Conditioner, PERIOD};
use crate::detector::Progress;
use crate::error::{Error, require, require_length};
use crate::fused::Fused;
use crate::kernel::scan::Scanned;
use crate::member::Member;
use crate::scanner::Scanner;

/// Fewer ticks would not pay for copying the state.
const SHORTEST_LEG: usize = 4;

/// Gives every tick to each [`Member`]. Its statistic is the largest of their weighted ones, and an alarm
/// restarts them all. `M` lends the slice of members.
#[derive(Clone, Debug)]
pub struct Bank<M, S, C> {
    members: M,
    conditioner: Option<Conditioner<S>>,
    /// Stands in for the members' kernels, if they are of the fading method and there is a conditioner.
    fused: Option<Fused<S>>,
    /// The ticks still to be taken one at a time. One alarm is seldom the last.
    single_ticks: usize,
    sensors: usize,
    threshold: f64,
    /// The member that raised the last alarm.
    leader: usize,
    /// A kernel's gate takes T to be below the threshold already, which any change from outside can undo.
    must_open_gates: bool,
    lent: PhantomData<Member<S, C>>,
}

impl<M, S, C> Bank<M, S, C>
where
    M: AsRef<[Member<S, C>]> + AsMut<[Member<S, C>]>,
    S: AsRef<[f64]> + AsMut<[f64]>,
    C: AsRef<[f64]>,
{
    /// There must be one member or more, all with the same sensors and tick count.
    pub fn new(members: M, threshold: f64) -> Result<Self, Error> {
        require(!members.as_ref().is_empty(), "members", 0.0, "1 or more")?;
        let first = &members.as_ref()[0].chain;
        let (sensors, ticks) = (first.sensors(), first.detector().ticks());
        for Member { chain, .. } in members.as_ref() {
            let alike = "the same for every member";
            require(chain.sensors() == sensors, "sensors", chain.sensors() as f64, alike)?;
            require(chain.detector().ticks() == ticks, "ticks", chain.detector().ticks() as f64, alike)?;
        }
        require(threshold > 0.0, "threshold", threshold, "a number above 0")?;
        let mut bank = Self {
            members,
            conditioner: None,
            fused: None,
            single_ticks: 0,
            sensors,
            threshold,
            leader: 0,
            must_open_gates: true,
            lent: PhantomData,
        };
        bank.share_threshold();
        Ok(bank)
    }

    /// Puts `conditioner` ahead of the members, in place of any other. They read its scales in order.
    ///
    /// `storage` is called with the number of values that it must provide, if the members are faster with
    /// some.
    pub fn condition<E: From<Error>>(
        &mut self,
        conditioner: Conditioner<S>,
        storage: impl FnOnce(usize) -> Result<S, E>,
    ) -> Result<(), E> {
        let scales = conditioner.scales();
        require(scales >= self.members().len(), "scales", scales as f64, "at least as many as the members")?;
        require_length("signals", conditioner.signals(), self.members()[0].chain.sensors())?;
        let fused = Fused::of(self.members(), storage)?;
        self.unload();
        (self.sensors, self.conditioner, self.fused) = (conditioner.sensors(), Some(conditioner), fused);
        Ok(())
    }

    /// Makes batches of the fading method behind a conditioner faster, with the same results. `storage` is
    /// called with the number of values that it must provide, unless it would not help or was lent before.
    pub fn lend_room<E: From<Error>>(
        &mut self,
        storage: impl FnOnce(usize) -> Result<S, E>,
    ) -> Result<(), E> {
        match (&self.conditioner, &mut self.fused) {
            (Some(conditioner), Some(fused)) => fused.lend_room(conditioner, storage),
            _ => Ok(()),
        }
    }

    /// The length of the storage that came with [`Self::condition`].
    pub fn conditioning_values(&self) -> usize {
        self.conditioner.as_ref().map_or(0, Conditioner::stored_values)
            + self.fused.as_ref().map_or(0, Fused::stored_values)
    }

    /// If there is one, an alarm's "sensors" are its signals.
    pub fn conditioner(&self) -> Option<&Conditioner<S>> {
        self.conditioner.as_ref()
    }

    /// As [`Detector::update`](crate::Detector::update).
    #[inline]
    pub fn update(&mut self, readings: &[f64]) -> Result<Option<Alarm<'_>>, Error> {
        require_length("readings", readings.len(), self.sensors)?;
        let statistic = match self.conditioner {
            Some(_) => self.step_apart(readings),
            None => self.scan(readings, &mut []).1,
        };
        Ok(statistic.map(|statistic| self.alarm(statistic)))
    }

    /// As [`Chain::advance_tracing`].
    pub fn advance(&mut self, readings: &[f64], trace: &mut [f64]) -> Result<Progress<'_>, Error> {
        self.check_trace(readings, trace)?;
        let (ticks, statistic) = self.scan(readings, trace);
        Ok(Progress { ticks, alarm: statistic.map(|statistic| self.alarm(statistic)) })
    }

    /// Goes on through every alarm. It writes each tick's global statistic to `trace`, unless that is empty.
    pub fn run(
        &mut self,
        readings: &[f64],
        trace: &mut [f64],
        on_alarm: impl FnMut(Alarm),
    ) -> Result<(), Error> {
        self.check_trace(readings, trace)?;
        self.scan_all(readings, trace, on_alarm);
        Ok(())
    }

    /// The alarm of the last tick, given its statistic. Unlike the one returned, it leaves the bank readable.
    pub fn last_alarm(&self, statistic: f64) -> Alarm<'_> {
        self.alarm(statistic)
    }

    /// Like [`Self::run`], and writes a row to `traces` for each tick, of each member's own unweighted T.
    pub fn trace_members(
        &mut self,
        readings: &[f64],
        traces: &mut [f64],
        mut on_alarm: impl FnMut(Alarm),
    ) -> Result<(), Error> {
        let members = self.members().len();
        require_length("trace", traces.len(), self.whole_ticks(readings)?.saturating_mul(members))?;
        for (tick, row) in readings.chunks_exact(self.sensors).zip(traces.chunks_exact_mut(members)) {
            if let Some(statistic) = self.step(tick, row, None) {
                on_alarm(self.alarm(statistic));
            }
        }
        Ok(())
    }

    /// Forgets all evidence, and counts ticks from 0 again.
    pub fn reset(&mut self) {
        self.unload();
        self.members.as_mut().iter_mut().for_each(|member| member.chain.detector_mut().reset());
    }

    /// The global statistic after the last tick, before any restart.
    pub fn statistic(&mut self) -> f64 {
        self.fused.iter_mut().for_each(|fused| fused.show_peaks(self.members.as_mut()));
        let weighted = |member: &Member<S, C>| member.weight * member.chain.detector().statistic();
        self.members().iter().map(weighted).fold(f64::NEG_INFINITY, f64::max)
    }

    /// In the order given. With a conditioner, their evidence is up to date only through [`Self::chain_mut`].
    pub fn members(&self) -> &[Member<S, C>] {
        self.members.as_ref()
    }

    /// One member's chain, to save or restore it. Restore every member from the same tick, and leave its
    /// threshold.
    pub fn chain_mut(&mut self, member: usize) -> Option<&mut Chain<S, C>> {
        self.unload();
        self.must_open_gates = true;
        self.members.as_mut().get_mut(member).map(|member| &mut member.chain)
    }

    /// The ticks taken so far.
    pub fn ticks(&self) -> u64 {
        self.members()[0].chain.detector().ticks()
    }

    /// The number of readings in a tick.
    pub fn sensors(&self) -> usize {
        self.sensors
    }

    /// The level of the global statistic that raises an alarm.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    fn unload(&mut self) {
        self.fused.iter_mut().for_each(|fused| fused.unload(self.members.as_mut()));
    }

    fn share_threshold(&mut self) {
        for Member { chain, weight } in self.members.as_mut() {
            // The lowest T whose weighted value reaches the threshold, after rounding.
            let near = self.threshold / *weight;
            let lowest = [near.next_down(), near].into_iter().find(|own| *weight * own >= self.threshold);
            chain.detector_mut().set_threshold(lowest.unwrap_or(near.next_up()));
        }
    }

    /// Takes one tick, and returns the global statistic if that raised an alarm. Writes each member's T to
    /// `own` unless that is empty, and the global statistic to `global`.
    #[inline(always)]
    fn step(&mut self, tick: &[f64], own: &mut [f64], global: Option<&mut f64>) -> Option<f64> {
        let has_silenced = match (&mut self.conditioner, &mut self.fused) {
            (Some(conditioner), Some(fused)) => {
                let (outcome, may_alarm) = fused.step(conditioner, self.members.as_mut(), tick);
                if may_alarm || outcome.has_silenced {
                    fused.unload(self.members.as_mut());
                } else if global.is_some() || !own.is_empty() {
                    fused.show_peaks(self.members.as_mut());
                } else {
                    return None;
                }
                outcome.has_silenced
            }
            (Some(conditioner), None) => conditioner.step(tick),
            (None, _) => false,
        };
        for signal in self.conditioner.iter().filter(|_| has_silenced).flat_map(Conditioner::silenced) {
            self.members.as_mut().iter_mut().for_each(|member| member.chain.forget(signal));
            // Forgetting can raise a censored mean.
            self.must_open_gates = true;
        }
        self.judge(tick, own, global)
    }

    /// Keeps the way of a plain detector short.
    #[inline(never)]
    fn step_apart(&mut self, tick: &[f64]) -> Option<f64> {
        self.step(tick, &mut [], None)
    }

    /// The members' part of [`Self::step`].
    fn judge(&mut self, tick: &[f64], own: &mut [f64], global: Option<&mut f64>) -> Option<f64> {
        let wants_every_t = self.must_open_gates || global.is_some() || !own.is_empty();
        let (mut largest, mut has_alarm) = (f64::NEG_INFINITY, false);
        for (index, Member { chain, weight }) in self.members.as_mut().iter_mut().enumerate() {
            let mut traced = f64::NEG_INFINITY;
            let raised = if self.fused.is_some() {
                traced = chain.detector().statistic();
                Some(traced).filter(|own| *own >= chain.detector().threshold())
            } else {
                let trace = if wants_every_t { slice::from_mut(&mut traced) } else { &mut [] };
                chain.scan(self.conditioner.as_ref().map_or(tick, |one| one.residuals(index)), trace).1
            };
            if let Some(slot) = own.get_mut(index) {
                *slot = traced;
            }
            has_alarm |= raised.is_some();
            let weighted = *weight * raised.unwrap_or(traced);
            if weighted > largest {
                (largest, self.leader) = (weighted, index);
            }
        }
        self.must_open_gates = false;
        if let Some(slot) = global {
            *slot = largest;
        }
        if has_alarm {
            if let Some(conditioner) = &mut self.conditioner {
                let (alarm, signals) =
                    (self.members.as_ref()[self.leader].chain.alarm(largest), conditioner.signals());
                alarm.sensors().for_each(|(channel, _)| conditioner.pause(channel % signals));
            }
            self.members.as_mut().iter_mut().for_each(|member| member.chain.detector_mut().restart_next());
        }
        has_alarm.then_some(largest)
    }

    /// No member may run ahead, since another's alarm would have restarted it.
    #[inline(never)]
    fn scan_in_step(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        let mut taken = 0;
        loop {
            if self.single_ticks == 0 && trace.is_empty() {
                taken += self.stride(&readings[taken * self.sensors..]);
            }
            let Some(tick) = readings[taken * self.sensors..].get(..self.sensors) else {
                return (taken, None);
            };
            let raised = self.step(tick, &mut [], trace.get_mut(taken));
            taken += 1;
            self.single_ticks = if raised.is_some() { PERIOD } else { self.single_ticks.saturating_sub(1) };
            if raised.is_some() {
                return (taken, raised);
            }
        }
    }

    /// Takes as many quiet ticks at once as it can, and returns how many.
    #[inline(always)]
    fn stride(&mut self, readings: &[f64]) -> usize {
        let (Some(conditioner), Some(fused)) = (&mut self.conditioner, &mut self.fused) else { return 0 };
        if readings.len() < SHORTEST_LEG * self.sensors {
            return 0;
        }
        let taken = fused.stride(conditioner, self.members.as_mut(), readings);
        if taken * self.sensors < readings.len() {
            self.single_ticks = conditioner.ticks_left();
        }
        taken
    }

    /// Takes only the first tick in step, so that a lone member has the rest as one batch.
    #[cold]
    fn scan_after_a_change(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        let Some((first, rest)) = readings.split_at_checked(self.sensors) else { return (0, None) };
        if let Some(statistic) = self.step(first, &mut [], trace.first_mut()) {
            return (1, Some(statistic));
        }
        let (ticks, statistic) = self.scan(rest, trace.get_mut(1..).unwrap_or_default());
        (1 + ticks, statistic)
    }
}

impl<M, S, C> Scanner for Bank<M, S, C>
where
    M: AsRef<[Member<S, C>]> + AsMut<[Member<S, C>]>,
    S: AsRef<[f64]> + AsMut<[f64]>,
    C: AsRef<[f64]>,
{
    fn width(&self) -> usize {
        self.sensors
    }

    #[inline(always)]
    fn scan(&mut self, readings: &[f64], trace: &mut [f64]) -> Scanned {
        match self.members.as_mut() {
            _ if self.must_open_gates && self.conditioner.is_none() => {
                self.scan_after_a_change(readings, trace)
            }
            [only] if only.weight == 1.0 && self.conditioner.is_none() => only.chain.scan(readings, trace),
            _ => self.scan_in_step(readings, trace),
        }
    }

    fn alarm(&self, statistic: f64) -> Alarm<'_> {
        Alarm { member: self.leader, ..self.members()[self.leader].chain.alarm(statistic) }
    }
}
