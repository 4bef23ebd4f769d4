//! Holds the stages, and runs them on this CPU's instructions.

use super::input::Input;
use super::layout::{Layout, State, StateMut, Work};
use super::stretch::{Listener, Outcome};
use super::tick::{PERIOD, Tick};
use crate::kernel::dispatch::Kernel;
use crate::simd::portable::Portable;
use crate::simd::set::{LANES, Set};

/// All the stages, for a whole network.
#[derive(Clone, Debug)]
pub struct Conditioner<S> {
    /// The state, the work of one tick, and its residuals.
    pub(super) storage: S,
    pub(super) layout: Layout,
    pub(super) kernel: Kernel,
}

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// Runs on `kernel` in place of [`Kernel::best`].
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// A copy, whose storage `store` makes from this one's.
    pub fn copied<T, E>(&self, store: impl FnOnce(&[f64]) -> Result<T, E>) -> Result<Conditioner<T>, E> {
        Ok(Conditioner { storage: store(self.storage.as_ref())?, layout: self.layout, kernel: self.kernel })
    }

    /// Takes one tick. Returns whether any signal may be [`Self::silenced`].
    ///
    /// # Panics
    /// Unless there is a reading for each sensor.
    pub fn step(&mut self, readings: &[f64]) -> bool {
        assert_eq!(readings.len(), self.sensors());
        let (layout, start) = (&self.layout, self.storage.as_ref().len() - self.layout.residuals());
        let (rest, residuals) = self.storage.as_mut().split_at_mut(start);
        let (state, work) = rest.split_at_mut(State::<Portable>::values(layout));
        write_rows(Input { kernel: self.kernel, layout, state, work, readings }, residuals).has_silenced
    }

    /// Those of the last [`Self::step`], for each signal. NaN gives no evidence.
    #[inline]
    pub fn residuals(&self, scale: usize) -> &[f64] {
        let storage = self.storage.as_ref();
        &storage[storage.len() - self.layout.residuals() + scale * self.signals()..][..self.signals()]
    }

    /// The signals whose evidence should go after the last tick, because they have been silent too long.
    pub fn silenced(&self) -> impl Iterator<Item = usize> {
        let lanes = self
            .state()
            .blocks
            .iter()
            .flat_map(|block| block.noise.silent.equals(block.noise.patience).lanes());
        lanes
            .take(self.signals())
            .enumerate()
            .filter_map(|(signal, is_silenced)| is_silenced.then_some(signal))
    }

    /// Stops learning from `signal` until it is back at its level, so that an event does not become the
    /// normal.
    pub fn pause(&mut self, signal: usize) {
        let lane = core::array::from_fn(|lane| lane == signal % LANES);
        let mut state = StateMut::<Portable>::of(self.storage.as_mut(), &self.layout);
        let track = state.track(signal / LANES, &self.layout);
        for scale in &mut *track.scales {
            (scale.paused, scale.waiting) = (scale.paused | lane, scale.waiting | lane);
        }
        track.noise.changing |= lane;
        track.noise.look_ahead(&track.scales[self.layout.scales - 1]);
    }

    /// The number of readings in a tick.
    pub fn sensors(&self) -> usize {
        self.layout.sensors
    }

    /// The sensors, and one more for each group.
    pub fn signals(&self) -> usize {
        self.layout.signals()
    }

    /// The number of time scales.
    pub fn scales(&self) -> usize {
        self.layout.scales
    }

    /// The length of its storage.
    pub fn stored_values(&self) -> usize {
        self.storage.as_ref().len()
    }

    /// For a stretch that works in `room`, or for a single tick without.
    #[inline(always)]
    pub(crate) fn input<'a>(&'a mut self, readings: &'a [f64], room: Option<&'a mut [f64]>) -> Input<'a> {
        let (state, work) = self.storage.as_mut().split_at_mut(State::<Portable>::values(&self.layout));
        Input { kernel: self.kernel, layout: &self.layout, state, work: room.unwrap_or(work), readings }
    }

    /// The most ticks that the next stretch can have.
    pub(crate) fn ticks_left(&self) -> usize {
        PERIOD - self.state().header[0].phase as usize
    }

    pub(crate) fn room_values(&self) -> usize {
        Work::<Portable>::values(&self.layout, PERIOD)
    }

    #[inline(always)]
    pub(super) fn state(&self) -> State<'_> {
        State::of(self.storage.as_ref(), &self.layout)
    }

    pub(super) fn last_work(&self) -> Work<'_> {
        Work::of(&self.storage.as_ref()[State::<Portable>::values(&self.layout)..], &self.layout, 1)
    }
}

#[inline(never)]
fn write_rows(input: Input, residuals: &mut [f64]) -> Outcome {
    let signals = input.layout.signals();
    input.take_one(&mut Rows { residuals, signals })
}

/// Writes the residuals of one tick.
struct Rows<'a> {
    residuals: &'a mut [f64],
    signals: usize,
}

impl Listener for Rows<'_> {
    #[inline(always)]
    fn hear<I: Set>(&mut self, block: usize, ticks: &[Tick<I>], _phase: usize) {
        for (row, residual) in self.residuals.chunks_exact_mut(self.signals).zip(ticks[0].residuals) {
            ticks[0].counts.pick(residual, f32::NAN).widen().store(&mut row[block * LANES..]);
        }
    }
}
