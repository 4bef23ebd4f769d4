//! Makes a conditioner from plain rows of numbers, and gives them back.

use super::conditioner::Conditioner;
use super::day::Clock;
use super::fields::Field;
use super::intake::Intake;
use super::layout::{Block, Layout, MOST_GROUPS, State, StateMut, Work};
use super::neighbours::{Group, Member};
use super::noise::Noise;
use super::scale::{MOST_LOST, Scale};
use super::tick::{MOST_SCALES, PERIOD};
use crate::error::{Error, require, require_length};
use crate::kernel::dispatch::Kernel;
use crate::simd::portable::Portable;
use crate::simd::set::LANES;
use crate::simd::vectors::Mask;

/// Something for each stage: its numbers, or their names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stages<S> {
    /// A row for each sensor.
    pub intake: S,
    /// Empty, or the time of day and a tick's length in bins, and then each bin's value for each sensor.
    pub day: S,
    /// A row for each sensor that is in a group, ordered by group and then by sensor. It starts with the
    /// sensor.
    pub neighbours: S,
    /// A row for each signal.
    pub noise: S,
    /// The same for each time scale in turn, slowest first.
    pub scales: S,
    /// The ticks since the slow numbers were last refreshed.
    pub phase: usize,
}

impl Stages<&[&str]> {
    /// The names of the numbers in a row.
    pub const NAMES: Self = Self {
        intake: Intake::NAMES,
        day: &[],
        neighbours: Member::NAMES,
        noise: Noise::NAMES,
        scales: Scale::NAMES,
        phase: 0,
    };
}

const MEMBER_ROW: usize = 1 + Member::NAMES.len();

impl<S: AsRef<[f64]> + AsMut<[f64]>> Conditioner<S> {
    /// `storage` is called with the number of values that it must provide.
    pub fn new<E: From<Error>>(
        sensors: usize,
        stages: Stages<&[f64]>,
        storage: impl FnOnce(usize) -> Result<S, E>,
    ) -> Result<Self, E> {
        let layout = layout_of(sensors, &stages)?;
        let values =
            State::<Portable>::values(&layout) + Work::<Portable>::values(&layout, 1) + layout.residuals();
        let mut storage = storage(values)?;
        require_length("storage", storage.as_ref().len(), values)?;
        fill(storage.as_mut(), &layout, &stages);
        Ok(Self { storage, layout, kernel: Kernel::best() })
    }

    /// Overwrites `stages` with all that it remembers. They must have the shape of those it was made from.
    pub fn export(&self, stages: &mut Stages<&mut [f64]>) {
        export(self.state(), &self.layout, stages);
    }
}

fn layout_of(sensors: usize, stages: &Stages<&[f64]>) -> Result<Layout, Error> {
    require(sensors > 0, "sensors", 0.0, "1 or more")?;
    require(stages.phase < PERIOD, "phase", stages.phase as f64, "within a period")?;
    let (groups, bins) = (count_groups(stages.neighbours, sensors)?, count_bins(stages.day, sensors)?);
    let a_scale = (sensors + groups) * Scale::NAMES.len();
    let scales = (stages.scales.len() / a_scale).clamp(1, MOST_SCALES);
    require_length("intake", stages.intake.len(), sensors * Intake::NAMES.len())?;
    require_length("noise", stages.noise.len(), (sensors + groups) * Noise::NAMES.len())?;
    require_length("scales", stages.scales.len(), scales * a_scale)?;
    Ok(Layout { sensors, groups, scales, bins })
}

fn count_bins(day: &[f64], sensors: usize) -> Result<usize, Error> {
    let [time, tick, profile @ ..] = day else {
        return require(day.is_empty(), "day", 0.0, "empty, or a whole profile").map(|_| 0);
    };
    let bins = profile.len() / sensors;
    let fits = profile.len().is_multiple_of(sensors)
        && [time, tick].iter().all(|one| (0.0..bins as f64).contains(one));
    require(fits, "day", *time, "a time and a tick within its bins").map(|_| bins)
}

fn count_groups(neighbours: &[f64], sensors: usize) -> Result<usize, Error> {
    let (rows, rest) = neighbours.as_chunks::<MEMBER_ROW>();
    let mut groups = 0;
    for &[sensor, group, gain, spread, ..] in rows {
        groups += usize::from(group == groups as f64 && groups < MOST_GROUPS);
        let is_known = (0.0..sensors as f64).contains(&sensor) && groups > 0 && group == (groups - 1) as f64;
        require(is_known && gain > 0.0 && spread > 0.0, "neighbours", sensor, "sensors, ordered by group")?;
    }
    require(rest.is_empty() && rows.len() <= sensors, "neighbours", 0.0, "whole rows").map(|_| groups)
}

fn write(fields: &mut [&mut dyn Field], signal: usize, row: &[f64]) {
    fields.iter_mut().zip(row).for_each(|(field, value)| field.set(signal % LANES, *value));
}

fn read(fields: &[&mut dyn Field], signal: usize, row: &mut [f64]) {
    fields.iter().zip(row).for_each(|(field, value)| *value = field.get(signal % LANES));
}

fn fill(storage: &mut [f64], layout: &Layout, stages: &Stages<&[f64]>) {
    storage.fill(0.0);
    let mut state = StateMut::<Portable>::of(storage, layout);
    for signal in 0..layout.blocks() * LANES {
        fill_lane(&mut state, layout, stages, signal);
    }
    for row in stages.neighbours.chunks_exact(MEMBER_ROW) {
        let (sensor, group) = (row[0] as usize, row[1] as usize);
        write(&mut state.blocks[sensor / LANES].member.fields(), sensor, &row[1..]);
        state.groups_in[sensor / LANES] |= 1 << group;
    }
    if let [time, tick, profile @ ..] = stages.day {
        state.header[0].clock = Clock { time: *time, tick: *tick };
        for (at, value) in profile.iter().enumerate() {
            let (bin, sensor) = (at / layout.sensors, at % layout.sensors);
            state.profiles[sensor / LANES * layout.bins + bin].set(sensor % LANES, *value);
        }
    }
    state.header[0].phase = stages.phase as u64;
    state.groups.fill(Group { first_block: u64::MAX, last_block: 0, members: 0.0, heaviest: 0.0 });
    (0..layout.blocks()).for_each(|block| prepare(&mut state, layout, block));
    state.anchor_all(layout);
}

/// Lanes past the last signal are copies of it that never get a reading.
fn fill_lane(state: &mut StateMut<Portable>, layout: &Layout, stages: &Stages<&[f64]>, signal: usize) {
    let (block, lane, source) = (signal / LANES, signal % LANES, signal.min(layout.signals() - 1));
    let Block { intake, member, noise } = &mut state.blocks[block];
    write(&mut noise.fields(), signal, &stages.noise[source * Noise::NAMES.len()..]);
    for (at, scale) in state.scales[block * layout.scales..][..layout.scales].iter_mut().enumerate() {
        write(
            &mut scale.fields(),
            signal,
            &stages.scales[(at * layout.signals() + source) * Scale::NAMES.len()..],
        );
    }
    if signal < layout.sensors {
        write(&mut intake.fields(), signal, &stages.intake[signal * Intake::NAMES.len()..]);
    } else {
        intake.least.set(lane, f64::NAN);
        intake.last.set(lane, f64::INFINITY);
    }
    if signal > source {
        noise.silent.set(lane, f64::INFINITY);
    }
    intake.per_unit.set(lane, 1.0 / noise.unit.get(lane));
    member.group.set(lane, f64::NAN);
    member.spread.set(lane, 1.0);
}

fn prepare(state: &mut StateMut<Portable>, layout: &Layout, block: usize) {
    let mut track = state.track(block, layout);
    let mut drifts = Mask::from(false);
    for scale in &mut *track.scales {
        scale.prepare();
        scale.lost = scale.lost.min(MOST_LOST);
        drifts |= scale.drift.above(0.0);
    }
    track.noise.prepare(drifts);
    track.derive();

    let member = &mut state.blocks[block].member;
    member.prepare();
    for (group, weight) in member.group.lanes().into_iter().zip(member.weight().lanes()) {
        if !group.is_nan() {
            let group = &mut state.groups[group as usize];
            (group.first_block, group.last_block) = (group.first_block.min(block as u64), block as u64);
            (group.members, group.heaviest) = (group.members + 1.0, group.heaviest.max(weight.into()));
        }
    }
}

fn export(state: State, layout: &Layout, stages: &mut Stages<&mut [f64]>) {
    for (at, (mut block, scales)) in
        state.blocks.iter().copied().zip(state.scales.chunks(layout.scales)).enumerate()
    {
        let signals = at * LANES..layout.signals().min((at + 1) * LANES);
        for signal in signals.clone() {
            read(&block.noise.fields(), signal, &mut stages.noise[signal * Noise::NAMES.len()..]);
            if signal < layout.sensors {
                read(&block.intake.fields(), signal, &mut stages.intake[signal * Intake::NAMES.len()..]);
            }
        }
        for (at, mut scale) in scales.iter().copied().enumerate() {
            let rows = &mut stages.scales[at * layout.signals() * Scale::NAMES.len()..];
            signals
                .clone()
                .for_each(|signal| read(&scale.fields(), signal, &mut rows[signal * Scale::NAMES.len()..]));
        }
    }
    for row in stages.neighbours.chunks_exact_mut(MEMBER_ROW) {
        let (sensor, mut member) = (row[0] as usize, state.blocks[row[0] as usize / LANES].member);
        read(&member.fields(), sensor, &mut row[1..]);
    }
    if let Some(time) = stages.day.first_mut() {
        *time = state.header[0].clock.time;
    }
    stages.phase = state.header[0].phase as usize;
}
