//! What a splitting run saw of each level's first passage, and the run length that follows from it.

use std::ops::{Add, Sub};

/// The probability of a first passage within a stretch of time, and its time in the stretch times that.
#[derive(Clone, Copy, Default)]
pub(crate) struct Passages {
    pub weight: f64,
    pub ticks: f64,
}

/// One level's first passages while the detector settles, and afterwards.
#[derive(Clone, Copy, Default)]
pub(crate) struct Count {
    pub settling: Passages,
    pub steady: Passages,
}

impl Count {
    fn combine(self, other: Self, sign: f64) -> Self {
        let join = |a: Passages, b: Passages| Passages {
            weight: a.weight + sign * b.weight,
            ticks: a.ticks + sign * b.ticks,
        };
        Self { settling: join(self.settling, other.settling), steady: join(self.steady, other.steady) }
    }

    /// The mean time of the first passage, if this is a sum over `islands` runs of the given stretches.
    /// Passages beyond the end are taken to go on at the steady rate.
    pub fn run_length(self, islands: usize, settling_ticks: f64, steady_ticks: f64) -> f64 {
        let islands = islands as f64;
        let survivors = (islands - self.settling.weight).max(0.0);
        let settling = self.settling.ticks + survivors * settling_ticks;
        if survivors < 0.25 * islands {
            // Too few are left to measure a rate on. Such a level is far below any that is asked for.
            return settling / islands;
        }
        let steady = self.steady.ticks + (survivors - self.steady.weight).max(0.0) * steady_ticks;
        (settling + survivors * steady / self.steady.weight.max(0.0)) / islands
    }
}

impl Add for Count {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.combine(other, 1.0)
    }
}

impl Sub for Count {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.combine(other, -1.0)
    }
}

/// A [`Count`] for each level from 0. Higher levels were never reached.
#[derive(Clone, Default)]
pub(crate) struct Tally(Vec<Count>);

impl Tally {
    pub fn levels(&self) -> usize {
        self.0.len()
    }

    pub fn at(&self, level: usize) -> Count {
        self.0.get(level).copied().unwrap_or_default()
    }

    pub fn absorb(&mut self, other: &Self) {
        self.0.resize(self.levels().max(other.levels()), Count::default());
        self.0.iter_mut().zip(&other.0).for_each(|(total, count)| *total = *total + *count);
    }
}

/// Builds a [`Tally`] at a constant cost for each jump, however many levels it crosses.
#[derive(Default)]
pub(crate) struct Differences(Vec<Count>);

impl Differences {
    /// Counts a first passage of the levels `from..to`.
    pub fn add(&mut self, from: usize, to: usize, count: Count) {
        if self.0.len() < to {
            self.0.resize(to, Count::default());
        }
        self.0[to - 1] = self.0[to - 1] + count;
        if let Some(below) = from.checked_sub(1) {
            self.0[below] = self.0[below] - count;
        }
    }

    /// Sums from the top down, so that the tiny weights of high levels are not lost in those of low ones.
    pub fn total(mut self) -> Tally {
        for level in (1..self.0.len()).rev() {
            self.0[level - 1] = self.0[level - 1] + self.0[level];
        }
        Tally(self.0)
    }
}
