//! Arithmetic on a few sensors at once, and the one loop that every pass over the sensors uses.
//!
//! The simple version is `for i in 0..len { total += step(i) }`. A compiler may not reorder that sum,
//! so it cannot vectorise it. [`fold`] keeps eight running totals, which fixes an order that suits every
//! vector width, and so gives the same bits on every CPU. The last `len % 8` sensors go as one piece each
//! of four, two and one: ten sensors take two steps.

use core::ops::{Add, Mul, Sub};

/// `N` values that the compiler keeps in vector registers.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<const N: usize>([f64; N]);

impl<const N: usize> Lanes<N> {
    pub const ZERO: Self = Self([0.0; N]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; N])
    }

    #[inline(always)]
    pub fn load(values: &[f64], at: usize) -> Self {
        let mut lanes = [0.0; N];
        lanes.copy_from_slice(&values[at..at + N]);
        Self(lanes)
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        values[at..at + N].copy_from_slice(&self.0);
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..N {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
        if N.is_multiple_of(2) {
            return Self(super::intrinsics::larger_in_pairs(self.0, other.0));
        }
        self.zip(other, larger)
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident),*) => {$(
        impl<const N: usize> $operator for Lanes<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul);

/// The larger of two numbers, neither of them NaN, in whichever spelling is one instruction.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if cfg!(target_arch = "aarch64") {
        a.max(b)
    } else if a > b {
        a
    } else {
        b
    }
}

/// The smaller, likewise.
#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if cfg!(target_arch = "aarch64") {
        a.min(b)
    } else if a < b {
        a
    } else {
        b
    }
}

/// How [`fold`] combines the values of a pass.
pub(crate) trait Reduce {
    const IDENTITY: f64;
    const IS_LARGEST: bool = false;
    fn combine<const N: usize>(a: Lanes<N>, b: Lanes<N>) -> Lanes<N>;
}

pub(crate) struct Total;

impl Reduce for Total {
    const IDENTITY: f64 = 0.0;
    #[inline(always)]
    fn combine<const N: usize>(a: Lanes<N>, b: Lanes<N>) -> Lanes<N> {
        a + b
    }
}

pub(crate) struct Largest;

impl Reduce for Largest {
    const IDENTITY: f64 = f64::NEG_INFINITY;
    const IS_LARGEST: bool = true;
    #[inline(always)]
    fn combine<const N: usize>(a: Lanes<N>, b: Lanes<N>) -> Lanes<N> {
        a.max(b)
    }
}

/// One value for each sensor, produced `N` sensors at a time.
pub(crate) trait Pass {
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N>;
}

impl Pass for &[f64] {
    #[inline(always)]
    fn at<const N: usize>(&mut self, sensor: usize) -> Lanes<N> {
        Lanes::load(self, sensor)
    }
}

/// Runs `pass` over `len` sensors and reduces its values. Without `WIDE` it takes one sensor at a time,
/// in the same order of addition.
#[inline(always)]
pub(crate) fn fold<const WIDE: bool, R: Reduce>(len: usize, mut pass: impl Pass) -> f64 {
    let mut done = 0;
    let mut eight = Lanes::<8>::splat(R::IDENTITY);
    while take::<WIDE, R, 8>(&mut eight, &mut pass, &mut done, len) {}
    let mut four = halve::<R, 8, 4>(eight);
    take::<WIDE, R, 4>(&mut four, &mut pass, &mut done, len);
    if WIDE && cfg!(target_arch = "x86_64") {
        // Without this, LLVM sizes the whole loop by the two-lane steps below and leaves half of AVX2 idle.
        four = core::hint::black_box(four);
    }
    let mut two = halve::<R, 4, 2>(four);
    take::<WIDE, R, 2>(&mut two, &mut pass, &mut done, len);
    let mut one = halve::<R, 2, 1>(two);
    take::<WIDE, R, 1>(&mut one, &mut pass, &mut done, len);
    one.0[0]
}

/// Folds the next `N` sensors into `totals`, if that many are left.
#[inline(always)]
fn take<const WIDE: bool, R: Reduce, const N: usize>(
    totals: &mut Lanes<N>,
    pass: &mut impl Pass,
    done: &mut usize,
    len: usize,
) -> bool {
    let start = *done;
    // Spelt as the slices spell their own bounds checks, so that the compiler drops those.
    let end = start.wrapping_add(N);
    if end < start || end > len {
        return false;
    }
    if WIDE {
        *totals = R::combine(*totals, pass.at::<N>(start));
    } else {
        for (total, sensor) in totals.0.iter_mut().zip(start..end) {
            *total = R::combine(Lanes([*total]), pass.at::<1>(sensor)).0[0];
        }
    }
    *done = end;
    true
}

#[inline(always)]
fn halve<R: Reduce, const N: usize, const HALF: usize>(lanes: Lanes<N>) -> Lanes<HALF> {
    R::combine(Lanes::load(&lanes.0, 0), Lanes::load(&lanes.0, HALF))
}
