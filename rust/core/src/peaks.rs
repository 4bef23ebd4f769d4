//! The fading method behind a conditioner, which is the default: `method/fading` and `onset` in one loop, on
//! the conditioner's blocks and over its stretches.

use crate::conditioning::{Input, Listener, MOST_SCALES, Outcome, PERIOD, Tick};
use crate::model::Lines;
use crate::simd::plain::{Plain, plain};
use crate::simd::portable::Portable;
use crate::simd::set::{LANES, Set};
use crate::simd::vectors::{Doubles, Floats};

/// In an `f32`, a slower decay would be off by more than 0.2%.
pub(crate) const SLOWEST_DECAY: f64 = 1.0 - 1.0 / 65_536.0;
/// Of a slope or an intercept. It keeps every sum finite.
pub(crate) const LARGEST_COEFFICIENT: f64 = 1e12;
/// More than rounding can take from a sum.
const MARGIN: f64 = 1.001;

plain! {
    /// One size and one direction, for a block of signals.
    struct Peaks<I> {
        slope: Floats<I>,
        intercept: Floats<I>,
        peak: Floats<I>,
        cusum: Floats<I>,
        /// Ticks count from the start of the period, so that an `f32` holds them.
        peak_start: Floats<I>,
        start: Floats<I>,
    }
}

/// One direction of a detector: its lines from `first` on, and its rows of G, W and their starts.
pub(crate) struct Rows<'a> {
    pub lines: Lines<&'a [f64]>,
    pub first: usize,
    /// The starts are empty without timing.
    pub values: [&'a mut [f64]; 4],
}

impl Peaks<Portable> {
    /// Takes the signals from `signal` on. The period started at tick `base`.
    pub fn load(&mut self, rows: &Rows, signal: usize, base: f64) {
        let narrow =
            |row: &[f64], less: f64| (Doubles::load(row.get(signal..).unwrap_or_default()) - less).narrow();
        (self.slope, self.intercept) = match rows.lines {
            Lines::Shared(line) => ((line.slope as f32).into(), (line.intercept as f32).into()),
            Lines::PerSensor { slopes, intercepts } => {
                (narrow(&slopes[rows.first..], 0.0), narrow(&intercepts[rows.first..], 0.0))
            }
        };
        let [peaks, cusums, peak_starts, starts] = &rows.values;
        (self.peak, self.cusum) = (narrow(peaks, 0.0), narrow(cusums, 0.0));
        (self.peak_start, self.start) = (narrow(peak_starts, base), narrow(starts, base));
    }

    /// Gives back the first `count` rows.
    pub fn store(&self, rows: &mut Rows, count: usize, signal: usize, base: f64) {
        let values = [(self.peak, 0.0), (self.cusum, 0.0), (self.peak_start, base), (self.start, base)];
        for (row, (value, plus)) in rows.values[..count].iter_mut().zip(values) {
            (value.widen() + plus).store(row.get_mut(signal..).unwrap_or_default());
        }
    }
}

impl<I: Set> Peaks<I> {
    /// `phase` ticks of the period have gone before. Returns the highest peak on any of these.
    #[inline(always)]
    fn take(&mut self, ticks: &[Tick<I>], scale: usize, decay: f32, phase: f32) -> Floats<I> {
        let Self { slope, intercept, mut peak, mut cusum, mut peak_start, mut start } = *self;
        let (mut next, mut highest) = (Floats::from(phase), Floats::from(0.0));
        for tick in ticks {
            next += 1.0;
            cusum = (cusum + tick.counts.keep(tick.residuals[scale] * slope + intercept)).max(0.0);
            start = cusum.above(0.0).pick(start, next);
            let faded = peak * decay;
            peak_start = cusum.at_least(faded).pick(start, peak_start);
            peak = cusum.max(faded);
            highest = highest.max(peak);
        }
        (self.peak, self.cusum, self.peak_start, self.start) = (peak, cusum, peak_start, start);
        highest
    }

    #[inline(always)]
    fn end_period(&mut self) {
        self.peak = self.peak.flushed(1.0);
        self.peak_start -= PERIOD as f32;
        self.start -= PERIOD as f32;
    }
}

/// What is the same for all blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sizes {
    pub count: usize,
    pub directions: usize,
    pub decays: [f32; MOST_SCALES],
    /// Rounded down.
    pub floors: [f32; MOST_SCALES],
    pub thresholds: [f64; MOST_SCALES],
}

impl Sizes {
    /// Blocks lie in turn, each with its sizes in turn, and those with their directions.
    pub fn values(&self, signals: usize) -> usize {
        signals.div_ceil(LANES) * self.count * self.directions * Peaks::<Portable>::VALUES
    }
}

/// Gives each size its scale's residuals, for one stretch.
struct Search<'a> {
    storage: &'a mut [f64],
    sizes: &'a Sizes,
    /// For each size, lanes that add up to its highest T or more.
    bounds: [[f32; LANES]; MOST_SCALES],
}

/// Takes one tick. Returns what came of conditioning, and whether any size may be at its threshold.
#[inline(never)]
pub(crate) fn take_one(input: Input, storage: &mut [f64], sizes: &Sizes) -> (Outcome, bool) {
    let mut search = Search { storage, sizes, bounds: Default::default() };
    (input.take_one(&mut search), search.may_alarm())
}

/// The same for a stretch, and any of its ticks.
#[inline(never)]
pub(crate) fn take_many(input: Input, ticks: usize, storage: &mut [f64], sizes: &Sizes) -> (Outcome, bool) {
    let mut search = Search { storage, sizes, bounds: Default::default() };
    (input.take_many(ticks, &mut search), search.may_alarm())
}

impl Search<'_> {
    #[inline(always)]
    fn may_alarm(&self) -> bool {
        let mut sizes = self.bounds.iter().zip(&self.sizes.thresholds).take(self.sizes.count);
        sizes.any(|(bound, threshold)| {
            MARGIN * f64::from(Floats::<Portable>::from(*bound).total()) >= *threshold
        })
    }
}

impl Listener for Search<'_> {
    #[inline(always)]
    fn hear<I: Set>(&mut self, block: usize, ticks: &[Tick<I>], phase: usize) {
        let (sizes, a_block) = (self.sizes, self.sizes.count * self.sizes.directions);
        let mut storage = &mut self.storage[block * a_block * Peaks::<I>::VALUES..];
        for (at, peaks) in Peaks::<I>::take_mut(&mut storage, a_block).iter_mut().enumerate() {
            let scale = (at >> (sizes.directions - 1)) % MOST_SCALES;
            let highest = peaks.take(ticks, scale, sizes.decays[scale], phase as f32);
            self.bounds[scale] = ((highest - sizes.floors[scale]).max(0.0) + self.bounds[scale]).lanes();
            if phase + ticks.len() == PERIOD {
                peaks.end_period();
            }
        }
    }
}
