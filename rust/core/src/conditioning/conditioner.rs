//! Holds the stages, and runs them in turn.

use super::blocks::{LANES, blocks, blocks_mut};
use super::intake::{self, Intake};
use super::noise::{self, Noise};
use super::sample::Sample;
use super::scale::{self, Scale};
use super::{day, neighbours};
use crate::error::{Error, require, require_length};
use crate::kernel::dispatch::Kernel;

/// Something for each stage: its storage, or the names of its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stages<S> {
    /// In blocks of [`LANES`] sensors.
    pub intake: S,
    /// Empty, or the time of day and a tick's length in bins, and then each bin's value for each sensor.
    pub day: S,
    /// A row for each sensor that is in a group, ordered by group.
    pub neighbours: S,
    /// In blocks of [`LANES`] signals.
    pub noise: S,
    /// The same for each time scale in turn, slowest first.
    pub scales: S,
}

impl Stages<&[&str]> {
    /// The names of the numbers in a block or a row.
    pub const NAMES: Self = Self {
        intake: Intake::NAMES,
        day: &[],
        neighbours: neighbours::NAMES,
        noise: Noise::NAMES,
        scales: Scale::NAMES,
    };
}

/// All the stages, for a whole network.
#[derive(Clone, Debug)]
pub struct Conditioner<S> {
    pub(super) stages: Stages<S>,
    /// Nothing in it outlasts a tick.
    pub(super) work: S,
    pub(super) sensors: usize,
    pub(super) signals: usize,
    /// The signals, rounded up to whole blocks.
    pub(super) width: usize,
    pub(super) scales: usize,
    pub(super) kernel: Kernel,
}

/// The rows of the work storage.
pub(super) struct Work<'a> {
    pub(super) signals: &'a mut [f64],
    pub(super) backgrounds: &'a mut [f64],
    pub(super) samples: &'a mut [f64],
    residuals: &'a mut [f64],
}

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// `work` is called with the number of values that it must provide.
    pub fn new<E: From<Error>>(
        sensors: usize,
        stages: Stages<S>,
        work: impl FnOnce(usize) -> Result<S, E>,
    ) -> Result<Self, E> {
        require(sensors > 0, "sensors", 0.0, "1 or more")?;
        day::check(stages.day.as_ref(), sensors)?;
        let signals = sensors + neighbours::check(stages.neighbours.as_ref(), sensors)?;
        let width = signals.next_multiple_of(LANES);
        let scales = (stages.scales.as_ref().len() / (width * Scale::FIELDS)).max(1);
        let intakes = sensors.next_multiple_of(LANES);
        require_length("intake", stages.intake.as_ref().len(), intakes * Intake::FIELDS)?;
        require_length("noise", stages.noise.as_ref().len(), width * Noise::FIELDS)?;
        require_length("scales", stages.scales.as_ref().len(), scales * width * Scale::FIELDS)?;
        let values = width * (2 + Sample::FIELDS + scales);
        let mut work = work(values)?;
        require_length("work", work.as_ref().len(), values)?;
        work.as_mut().fill(0.0);
        work.as_mut()[..width].fill(f64::NAN);
        Ok(Self { stages, work, sensors, signals, width, scales, kernel: Kernel::best() })
    }

    /// Runs on `kernel` in place of [`Kernel::best`].
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Takes one tick. Calls `silenced` with each signal whose evidence should go.
    ///
    /// # Panics
    /// Unless there is a reading for each sensor.
    #[inline]
    pub fn step(&mut self, readings: &[f64], mut silenced: impl FnMut(usize)) {
        let has_silenced = self.kernel.run(
            #[inline(always)]
            || {
                self.separate(readings);
                self.track()
            },
        );
        if has_silenced {
            let is_silenced = |signal: &usize| self.noise(*signal).has_just_gone_silent();
            (0..self.signals).filter(is_silenced).for_each(&mut silenced);
        }
    }

    /// Stops learning from `signal` until it is back at its level, so that an event does not become the normal.
    pub fn pause(&mut self, signal: usize) {
        let blocks = blocks_mut(self.stages.scales.as_mut()).iter_mut();
        for block in blocks.skip(signal / LANES).step_by(self.width / LANES) {
            Scale { paused: 1.0, ..Scale::load(block, signal % LANES) }.store(block, signal % LANES);
        }
    }

    /// The last tick's, for each signal. NaN gives no evidence.
    #[inline]
    pub fn residuals(&self, scale: usize) -> &[f64] {
        &self.work.as_ref()[self.width * (2 + Sample::FIELDS + scale)..][..self.signals]
    }

    /// Everything that it remembers.
    pub fn stages(&self) -> &Stages<S> {
        &self.stages
    }

    /// The number of readings in a tick.
    pub fn sensors(&self) -> usize {
        self.sensors
    }

    /// The sensors, and one more for each group.
    pub fn signals(&self) -> usize {
        self.signals
    }

    /// The number of time scales.
    pub fn scales(&self) -> usize {
        self.scales
    }

    /// The length of all its storage.
    pub fn stored_values(&self) -> usize {
        let Stages { intake, day, neighbours, noise, scales } = &self.stages;
        [intake, day, neighbours, noise, scales, &self.work].iter().map(|one| one.as_ref().len()).sum()
    }

    pub(super) fn noise(&self, signal: usize) -> Noise {
        Noise::load(&blocks(self.stages.noise.as_ref())[signal / LANES], signal % LANES)
    }

    pub(super) fn scale(&self, scale: usize, signal: usize) -> Scale {
        let blocks = blocks(self.stages.scales.as_ref());
        Scale::load(&blocks[(scale * self.width + signal) / LANES], signal % LANES)
    }

    #[inline(always)]
    pub(super) fn parts(&mut self) -> (&mut Stages<S>, Work<'_>) {
        let (signals, rest) = self.work.as_mut().split_at_mut(self.width);
        let (backgrounds, rest) = rest.split_at_mut(self.width);
        let (samples, residuals) = rest.split_at_mut(self.width * Sample::FIELDS);
        (&mut self.stages, Work { signals, backgrounds, samples, residuals })
    }

    /// From readings to signals and their backgrounds.
    #[inline(always)]
    pub(super) fn separate(&mut self, readings: &[f64]) {
        let (sensors, fastest) = (self.sensors, (self.scales - 1) * self.width * Scale::FIELDS);
        let (stages, Work { signals, backgrounds, samples, .. }) = self.parts();
        signals[..sensors].copy_from_slice(readings);
        let intakes = blocks_mut(stages.intake.as_mut());
        let later = blocks(stages.noise.as_ref()).iter().zip(blocks(&stages.scales.as_ref()[fastest..]));
        for ((intake, signals), (noise, fastest)) in intakes.iter_mut().zip(blocks_mut(signals)).zip(later) {
            intake::take_block(intake, signals, noise, fastest);
        }
        day::take_out(stages.day.as_mut(), &mut signals[..sensors], &mut backgrounds[..sensors]);
        let (noises, slowest) = (blocks(stages.noise.as_ref()), blocks(stages.scales.as_ref()));
        let news = |sensor: usize| {
            let (block, lane) = (sensor / LANES, sensor % LANES);
            (Noise::load(&noises[block], lane).new_level(), Scale::load(&slowest[block], lane).doubt)
        };
        neighbours::take_out(stages.neighbours.as_mut(), sensors, signals, backgrounds, samples, news);
    }

    /// From signals to residuals. Returns whether any has just gone silent.
    #[inline(always)]
    pub(super) fn track(&mut self) -> bool {
        let width = self.width;
        let (stages, Work { signals, backgrounds, samples, residuals }) = self.parts();
        let (samples, scales) = (blocks_mut(samples), blocks_mut(stages.scales.as_mut()));
        let fastest = &scales[scales.len() - samples.len()..];
        let inputs = blocks(signals).iter().zip(blocks(backgrounds)).zip(fastest.iter().zip(&*scales));
        let mut has_silenced = false;
        for ((noise, sample), ((signals, backgrounds), (fastest, slowest))) in
            blocks_mut(stages.noise.as_mut()).iter_mut().zip(&mut *samples).zip(inputs)
        {
            has_silenced |= noise::take_block(noise, sample, signals, backgrounds, fastest, slowest);
        }
        let rows = scales.chunks_exact_mut(width / LANES).zip(residuals.chunks_exact_mut(width));
        for (scales, residuals) in rows.rev() {
            for ((scale, sample), residuals) in
                scales.iter_mut().zip(&mut *samples).zip(blocks_mut(residuals))
            {
                scale::take_block(scale, sample, residuals);
            }
        }
        has_silenced
    }
}
