//! What fitting needs: the stages run apart over quiet readings, with their workings shown.
//!
//! Results are in the sensors' own units. `room` is [`Conditioner::rehearsal_values`] long.

use core::ops::Range;

use super::conditioner::Conditioner;
use super::layout::{Block, Layout, StateMut, WorkMut};
use super::stretch::Stretch;
use super::tick::LARGEST;
use crate::kernel::dispatch::{Job, Kernel};
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::{Doubles, Floats};

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// The length of the room that a rehearsal works in.
    pub fn rehearsal_values(&self) -> usize {
        self.room_values()
    }

    /// The stages up to `neighbours` alone. `signals` and `backgrounds` get a row for each tick, of the
    /// signals in `chosen`, which starts a block. No origin moves, so it should be near the readings.
    pub fn rehearse_signals(
        &mut self,
        readings: &[f64],
        chosen: Range<usize>,
        [signals, backgrounds]: [&mut [f64]; 2],
        room: &mut [f64],
    ) {
        self.rehearse(
            readings.len() / self.sensors(),
            room,
            Part::Signals { readings, chosen, signals, backgrounds },
        );
    }

    /// The later stages alone. `notes` gets tables like `signals`: the roughness and the level that the noise
    /// was predicted from, its variance, and each scale's error.
    pub fn rehearse_residuals(
        &mut self,
        signals: &[f64],
        backgrounds: &[f64],
        notes: &mut [f64],
        room: &mut [f64],
    ) {
        self.rehearse(signals.len() / self.signals(), room, Part::Residuals { signals, backgrounds, notes });
    }

    fn rehearse(&mut self, ticks: usize, room: &mut [f64], mut part: Part) {
        let mut first = 0;
        while first < ticks {
            let count = self.ticks_left().min(ticks - first);
            let (layout, state) = (&self.layout, self.storage.as_mut());
            Rehearse { layout, state, room, ticks: first..first + count, part: &mut part }.on(self.kernel);
            first += count;
        }
    }
}

enum Part<'a> {
    Signals { readings: &'a [f64], chosen: Range<usize>, signals: &'a mut [f64], backgrounds: &'a mut [f64] },
    Residuals { signals: &'a [f64], backgrounds: &'a [f64], notes: &'a mut [f64] },
}

struct Rehearse<'a, 'b> {
    layout: &'a Layout,
    state: &'a mut [f64],
    room: &'a mut [f64],
    ticks: Range<usize>,
    part: &'a mut Part<'b>,
}

impl Rehearse<'_, '_> {
    /// It is not generic, so it is compiled only once.
    #[inline(never)]
    fn on(self, kernel: Kernel) {
        kernel.run(self);
    }
}

impl Job for Rehearse<'_, '_> {
    type Output = ();

    fn run<I: Set>(self) {
        let Self { layout, state, room, ticks, part } = self;
        let (state, work) = (StateMut::<I>::of(state, layout), WorkMut::of(room, layout, ticks.len()));
        let stretch = &mut Stretch { layout, state, work };
        I::apart(
            #[inline(always)]
            || match part {
                Part::Signals { readings, chosen, signals, backgrounds } => {
                    let (readings, start) =
                        (&readings[ticks.start * layout.sensors..], ticks.start * chosen.len());
                    separate(
                        stretch,
                        readings,
                        chosen.clone(),
                        &mut signals[start..],
                        &mut backgrounds[start..],
                    );
                }
                Part::Residuals { signals, backgrounds, notes } => {
                    track(stretch, ticks.start, signals, backgrounds, notes)
                }
            },
        );
    }
}

#[inline(always)]
fn separate<I: Set>(
    stretch: &mut Stretch<I>,
    readings: &[f64],
    chosen: Range<usize>,
    signals: &mut [f64],
    backgrounds: &mut [f64],
) {
    let ends_period = stretch.begin(readings);
    for block in 0..stretch.layout.blocks() {
        stretch.separate(block);
        let Block { intake, member, noise } = &mut stretch.state.blocks[block];
        if ends_period {
            member.learn(0.0.into());
        }
        if chosen.contains(&(block * LANES)) {
            let rows = signals.chunks_exact_mut(chosen.len()).zip(backgrounds.chunks_exact_mut(chosen.len()));
            for (tick, (signals, backgrounds)) in stretch.work.ticks.iter().zip(rows) {
                let at = block * LANES - chosen.start;
                (number_or_nan(tick.signal) * noise.unit + noise.origin).store(&mut signals[at..]);
                (tick.background.widen() * noise.unit + (intake.anchor - noise.origin))
                    .store(&mut backgrounds[at..]);
            }
        }
    }
}

#[inline(always)]
fn track<I: Set>(
    stretch: &mut Stretch<I>,
    first: usize,
    signals: &[f64],
    backgrounds: &[f64],
    notes: &mut [f64],
) {
    let (width, ends_period) = (stretch.layout.signals(), stretch.move_on());
    stretch.state.anchor_all(stretch.layout);
    for block in 0..stretch.layout.blocks() {
        let Block { intake, noise, .. } = &mut stretch.state.blocks[block];
        // Fitting asks whether the roughness matters, so it is always followed.
        noise.is_shaped = true.into();
        let (origin, unit, is_padding) = (noise.origin, noise.unit, !intake.has_sensor());
        let cells = |tick: usize| (first + tick) * width + block * LANES..(first + tick + 1) * width;
        for (at, tick) in stretch.work.ticks.iter_mut().enumerate() {
            let signal = intake.in_units(Doubles::load(&signals[cells(at).start..]));
            tick.signal = (is_padding | !signal.is_number()).blank(signal.within(LARGEST));
            tick.background =
                is_padding.clear((Doubles::load(&backgrounds[cells(at).start..]) * intake.per_unit).narrow());
        }
        stretch.track(block, true);
        for (at, (tick, noted)) in stretch.work.ticks.iter().zip(&*stretch.work.notes).enumerate() {
            let mut tables = notes.chunks_exact_mut(signals.len()).map(|table| &mut table[cells(at)]);
            let first_three = [
                noted.roughness.widen() * unit,
                noted.level.widen() * unit + origin,
                noted.variance.widen() * unit * unit,
            ];
            for (values, row) in first_three.into_iter().zip(&mut tables) {
                values.store(row);
            }
            for (error, row) in noted.errors.into_iter().zip(tables) {
                (tick.signal.is_number().pick(error, f32::NAN).widen() * unit).store(row);
            }
        }
        if ends_period {
            stretch.end_period(block);
        }
    }
}

/// With the one NaN that every CPU passes on unchanged.
#[inline(always)]
fn number_or_nan<I: Set>(values: Floats<I>) -> Doubles<I> {
    values.is_number().pick(values, f32::NAN).widen()
}
