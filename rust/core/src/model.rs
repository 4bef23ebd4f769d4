//! Readings to log-likelihood ratios. Both built-in models are a straight line, z = slope * x + intercept.
//!
//! ```
//! use tecusum_core::{Line, Model, Readings};
//!
//! // Two counters with their own background rates. `core` has no logarithm, so ln(1.5) is passed in.
//! let lines = [Line::poisson(4.0, 1.5, 0.405_465)?, Line::poisson(2.5, 1.5, 0.405_465)?];
//! let model = Model::per_sensor(lines.map(|l| l.slope), lines.map(|l| l.intercept), Readings::Counts);
//! # Ok::<(), tecusum_core::Error>(())
//! ```

use crate::error::{Error, require, require_length};
use crate::simd::intrinsics::prefetch_beyond;
use crate::simd::lanes::{Lanes, Pass};

/// The log-likelihood ratio of a reading x, as `slope * x + intercept`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// The ratio's rise for one unit of the reading.
    pub slope: f64,
    /// The ratio of a reading of zero.
    pub intercept: f64,
}

impl Line {
    /// For readings that are log-likelihood ratios already.
    pub const IDENTITY: Self = Self { slope: 1.0, intercept: 0.0 };

    /// Gaussian noise whose mean moves by `shift` sigmas (negative for a drop).
    pub fn gaussian(mean: f64, sigma: f64, shift: f64) -> Result<Self, Error> {
        require(mean.is_finite(), "mean", mean, "a finite number")?;
        require(sigma > 0.0 && sigma.is_finite(), "sigma", sigma, "a finite number above 0")?;
        require(shift != 0.0 && shift.is_finite(), "shift", shift, "a finite number other than 0")?;
        require((shift * shift).is_finite(), "shift", shift, "small enough to be squared")?;
        let line = Self { slope: shift / sigma, intercept: -shift * (mean / sigma + shift / 2.0) };
        require(line.is_usable(), "sigma", sigma, "of a size that mean and shift can be divided by")?;
        Ok(line)
    }

    /// Counts whose `rate` a tick is multiplied by `ratio` (below 1 for a drop). `ln_ratio` is its logarithm.
    pub fn poisson(rate: f64, ratio: f64, ln_ratio: f64) -> Result<Self, Error> {
        require(rate > 0.0 && rate.is_finite(), "rate", rate, "a finite number above 0")?;
        let is_change = ratio > 0.0 && ratio != 1.0 && ratio.is_finite();
        require(is_change, "ratio", ratio, "a finite number above 0, other than 1")?;
        require(ln_ratio * (ratio - 1.0) > 0.0, "ln_ratio", ln_ratio, "the logarithm of ratio")?;
        let line = Self { slope: ln_ratio, intercept: -rate * (ratio - 1.0) };
        require(line.is_usable(), "rate", rate, "small enough to be multiplied by ratio")?;
        Ok(line)
    }

    fn is_usable(self) -> bool {
        self.slope.is_normal() && self.intercept.is_finite()
    }
}

/// Which readings a model can have produced. Any other reading is missing, and its ratio is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readings {
    /// Any finite number.
    Real,
    /// Finite and not negative.
    Counts,
}

/// How each sensor's readings become log-likelihood ratios. `C` stores per-sensor coefficients, if any.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model<C = &'static [f64]> {
    pub(crate) lines: Lines<C>,
    pub(crate) readings: Readings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lines<C> {
    Shared(Line),
    PerSensor { slopes: C, intercepts: C },
}

impl Model {
    /// The same Gaussian model for every sensor; see [`Line::gaussian`].
    pub fn gaussian(mean: f64, sigma: f64, shift: f64) -> Result<Self, Error> {
        Ok(Self::shared(Line::gaussian(mean, sigma, shift)?, Readings::Real))
    }

    /// The same Poisson model for every sensor; see [`Line::poisson`].
    pub fn poisson(rate: f64, ratio: f64, ln_ratio: f64) -> Result<Self, Error> {
        Ok(Self::shared(Line::poisson(rate, ratio, ln_ratio)?, Readings::Counts))
    }
}

impl<C: AsRef<[f64]>> Model<C> {
    /// One line for every sensor.
    pub const fn shared(line: Line, readings: Readings) -> Self {
        Self { lines: Lines::Shared(line), readings }
    }

    /// A line of its own for each sensor.
    pub const fn per_sensor(slopes: C, intercepts: C, readings: Readings) -> Self {
        Self { lines: Lines::PerSensor { slopes, intercepts }, readings }
    }

    /// The model of one sensor alone, or `None` if there is no such sensor.
    pub fn of_sensor(&self, sensor: usize) -> Option<Self> {
        self.line(sensor).map(|line| Self::shared(line, self.readings))
    }

    pub(crate) fn line(&self, sensor: usize) -> Option<Line> {
        Some(match &self.lines {
            Lines::Shared(line) => *line,
            Lines::PerSensor { slopes, intercepts } => {
                Line { slope: *slopes.as_ref().get(sensor)?, intercept: *intercepts.as_ref().get(sensor)? }
            }
        })
    }

    #[inline]
    pub(crate) fn borrowed(&self) -> Model<&[f64]> {
        match &self.lines {
            Lines::Shared(line) => Model::shared(*line, self.readings),
            Lines::PerSensor { slopes, intercepts } => {
                Model::per_sensor(slopes.as_ref(), intercepts.as_ref(), self.readings)
            }
        }
    }

    pub(crate) fn check(&self, sensors: usize) -> Result<(), Error> {
        match &self.lines {
            Lines::Shared(line) => require_finite(line.slope, line.intercept),
            Lines::PerSensor { slopes, intercepts } => {
                let (slopes, intercepts) = (slopes.as_ref(), intercepts.as_ref());
                require_length("slopes", slopes.len(), sensors)?;
                require_length("intercepts", intercepts.len(), sensors)?;
                slopes.iter().zip(intercepts).try_for_each(|(a, b)| require_finite(*a, *b))
            }
        }
    }
}

/// Otherwise every reading would count as missing, and the sensor would be silently deaf.
fn require_finite(slope: f64, intercept: f64) -> Result<(), Error> {
    require(slope.is_finite(), "slope", slope, "a finite number")?;
    require(intercept.is_finite(), "intercept", intercept, "a finite number").map(drop)
}

/// A slope or an intercept: one for all sensors, or one each.
pub(crate) trait Coefficient: Copy {
    fn at<const N: usize>(self, sensor: usize) -> Lanes<N>;
}

impl Coefficient for f64 {
    #[inline(always)]
    fn at<const N: usize>(self, _sensor: usize) -> Lanes<N> {
        Lanes::splat(self)
    }
}

impl Coefficient for &[f64] {
    #[inline(always)]
    fn at<const N: usize>(self, sensor: usize) -> Lanes<N> {
        Lanes::load(self, sensor)
    }
}

/// The ratios z of one tick's readings, always finite.
pub(crate) struct Ratios<'a, C, const COUNTS: bool> {
    pub readings: &'a [f64],
    pub slope: C,
    pub intercept: C,
}

impl<C: Coefficient, const COUNTS: bool> Pass for Ratios<'_, C, COUNTS> {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        let x = Lanes::<N>::load(self.readings, sensor);
        if N > 1 {
            prefetch_beyond(self.readings.as_ptr().wrapping_add(sensor));
        }
        let z = self.slope.at(sensor) * x + self.intercept.at(sensor);
        // Testing z, not x, also catches a finite reading whose ratio overflows.
        z.zip(x, |z, x| if (z.abs() <= f64::MAX) & (!COUNTS | (x >= 0.0)) { z } else { 0.0 })
    }
}
