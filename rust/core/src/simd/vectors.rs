//! Vectors of eight lanes, with the operators of numbers, on any [`Set`] of instructions.

#![allow(unsafe_code)]

use core::mem::transmute_copy;
use core::ops::{Add, AddAssign, BitAnd, BitOr, BitOrAssign, Div, Mul, Not, Sub, SubAssign};

use super::set::{LANES, Set};

/// Of `f32`. Like the others it is packed, so that storage of `f64` can hold it.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
pub(crate) struct Floats<I: Set>(I::Singles);

/// A truth value for each lane.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
pub(crate) struct Mask<I: Set>(I::Singles);

/// Of `f64`.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
pub(crate) struct Doubles<I: Set>(I::Doubles);

#[inline(always)]
fn same_bits<A: Copy, B: Copy>(value: A) -> B {
    const { assert!(size_of::<A>() == size_of::<B>()) };
    // SAFETY: the sizes agree, and this module passes only vectors and arrays of numbers.
    unsafe { transmute_copy(&value) }
}

macro_rules! operators {
    ($kind:ident: $(
        $operator:ident $method:ident $instruction:ident $(, $assign:ident $assign_method:ident)?;
    )*) => {$(
        impl<I: Set, B: Into<Self>> $operator<B> for $kind<I> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: B) -> Self {
                Self(I::$instruction(self.0, other.into().0))
            }
        }
        $(impl<I: Set, B: Into<Self>> $assign<B> for $kind<I> {
            #[inline(always)]
            fn $assign_method(&mut self, other: B) {
                *self = $operator::$method(*self, other);
            }
        })?
    )*};
}
operators!(Floats: Add add add, AddAssign add_assign; Sub sub sub, SubAssign sub_assign;);
operators!(Floats: Mul mul mul; Div div div;);
operators!(Doubles: Add add add_doubles, AddAssign add_assign; Sub sub sub_doubles; Mul mul mul_doubles;);
operators!(Mask: BitAnd bitand and; BitOr bitor or, BitOrAssign bitor_assign;);

macro_rules! with_another {
    ($($(#[$doc:meta])* $name:ident($a:ident, $b:ident) -> $result:ident = $body:expr;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(self, other: impl Into<Self>) -> $result<I> {
            let ($a, $b) = (self.0, other.into().0);
            $result($body)
        }
    )*};
}

impl<I: Set> Floats<I> {
    with_another! {
        /// The other, if this one is NaN.
        max(a, b) -> Floats = I::max(a, b);
        min(a, b) -> Floats = I::min(a, b);
        below(a, b) -> Mask = I::less(a, b);
        above(a, b) -> Mask = I::less(b, a);
        at_most(a, b) -> Mask = I::at_most(a, b);
        at_least(a, b) -> Mask = I::at_most(b, a);
        equals(a, b) -> Mask = I::equal(a, b);
        /// This size with the other's sign.
        signed_as(a, b) -> Floats = I::or(Self(a).abs().0, I::and(Self::from(-0.0).0, b));
    }

    #[inline(always)]
    pub fn is_number(self) -> Mask<I> {
        self.equals(self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(I::not_and(Self::from(-0.0).0, self.0))
    }

    #[inline(always)]
    pub fn squared(self) -> Self {
        self * self
    }

    /// Between `-limit` and `limit`, which is above zero.
    #[inline(always)]
    pub fn within(self, limit: impl Into<Self>) -> Self {
        let limit = limit.into();
        self.max(Self(I::or(Self::from(-0.0).0, limit.0))).min(limit)
    }

    /// Zero where it is negligible beside `unit`. What decays would otherwise end as a slow subnormal number.
    #[inline(always)]
    pub fn flushed(self, unit: impl Into<Self>) -> Self {
        self.abs().above(unit.into() * 1e-8).keep(self)
    }

    /// To 0.07%, by a guess at the exponent and one step like Newton's, with Jan Kadlec's constants.
    /// `core` has no root, and the CPUs' own estimates differ.
    #[inline(always)]
    pub fn reciprocal_root(self) -> Self {
        let guess = Self(I::less_half_the_bits(0x5F1F_FFF9, self.0));
        guess * 0.703_952_25 * (Self::from(2.389_244_6) - self * guess * guess)
    }

    #[inline(always)]
    pub fn total(self) -> f32 {
        I::total(self.0)
    }

    #[inline(always)]
    pub fn widen(self) -> Doubles<I> {
        Doubles(I::widen(self.0))
    }

    #[inline(always)]
    pub fn lanes(self) -> [f32; LANES] {
        same_bits(self)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f32; LANES] {
        // SAFETY: every set lays its lanes out as this array.
        unsafe { &mut *core::ptr::from_mut(self).cast() }
    }
}

impl<I: Set> From<[f32; LANES]> for Floats<I> {
    #[inline(always)]
    fn from(lanes: [f32; LANES]) -> Self {
        same_bits(lanes)
    }
}

impl<I: Set> From<f32> for Floats<I> {
    #[inline(always)]
    fn from(value: f32) -> Self {
        [value; LANES].into()
    }
}

impl<I: Set> Mask<I> {
    #[inline(always)]
    pub fn any(self) -> bool {
        I::any(self.0)
    }

    #[inline(always)]
    pub fn but_not(self, other: Self) -> Self {
        Self(I::not_and(other.0, self.0))
    }

    #[inline(always)]
    pub fn pick(self, yes: impl Into<Floats<I>>, no: impl Into<Floats<I>>) -> Floats<I> {
        Floats(I::pick(self.0, yes.into().0, no.into().0))
    }

    #[inline(always)]
    pub fn pick_doubles(self, yes: Doubles<I>, no: Doubles<I>) -> Doubles<I> {
        Doubles(I::pick_doubles(self.0, yes.0, no.0))
    }

    /// `value` where it is true, and zero elsewhere.
    #[inline(always)]
    pub fn keep(self, value: impl Into<Floats<I>>) -> Floats<I> {
        Floats(I::and(self.0, value.into().0))
    }

    /// Zero where it is true, and `value` elsewhere.
    #[inline(always)]
    pub fn clear(self, value: impl Into<Floats<I>>) -> Floats<I> {
        Floats(I::not_and(self.0, value.into().0))
    }

    /// NaN where it is true, and `value` elsewhere.
    #[inline(always)]
    pub fn blank(self, value: Floats<I>) -> Floats<I> {
        Floats(I::or(self.0, value.0))
    }

    #[inline(always)]
    pub fn lanes(self) -> [bool; LANES] {
        same_bits::<_, [u32; LANES]>(self).map(|lane| lane != 0)
    }
}

impl<I: Set> From<[bool; LANES]> for Mask<I> {
    #[inline(always)]
    fn from(lanes: [bool; LANES]) -> Self {
        same_bits(lanes.map(|lane| u32::from(lane).wrapping_neg()))
    }
}

impl<I: Set> From<bool> for Mask<I> {
    #[inline(always)]
    fn from(value: bool) -> Self {
        same_bits([u32::from(value).wrapping_neg(); LANES])
    }
}

impl<I: Set> Not for Mask<I> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self::from(true).but_not(self)
    }
}

impl<I: Set> Doubles<I> {
    /// The first values, and zeros if there are too few.
    #[inline(always)]
    pub fn load(values: &[f64]) -> Self {
        match values.first_chunk::<LANES>() {
            Some(lanes) => (*lanes).into(),
            None => I::padded(values).into(),
        }
    }

    /// As many lanes as there is room for.
    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        if let Some(all) = values.first_chunk_mut() {
            *all = self.lanes();
            return;
        }
        // In pieces of a fixed size, which need no call of `memcpy`.
        let (lanes, count) = (self.lanes(), values.len());
        for size in [4, 2, 1] {
            if count & size != 0 {
                let start = count & !(2 * size - 1);
                values[start..start + size].copy_from_slice(&lanes[start..start + size]);
            }
        }
    }

    #[inline(always)]
    pub fn narrow(self) -> Floats<I> {
        Floats(I::narrow(self.0))
    }

    #[inline(always)]
    pub fn lanes(self) -> [f64; LANES] {
        same_bits(self)
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64; LANES] {
        const { assert!(align_of::<Self>() == align_of::<f64>()) };
        // SAFETY: every set lays its lanes out as this array.
        unsafe { &mut *core::ptr::from_mut(self).cast() }
    }
}

impl<I: Set> From<[f64; LANES]> for Doubles<I> {
    #[inline(always)]
    fn from(lanes: [f64; LANES]) -> Self {
        same_bits(lanes)
    }
}

impl<I: Set> From<f64> for Doubles<I> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        [value; LANES].into()
    }
}
