//! Stores a stage's numbers in vector order, while its code is written for one signal.
//!
//! Signals go in blocks of [`LANES`], and a block holds each field for all of its signals in turn. A loop over
//! the lanes of a block, with no branch in it, then compiles to vector instructions that give the same bits.

use core::hint::select_unpredictable as pick;

use crate::simd::lanes::{larger, smaller};

/// The signals in a block. Lanes past the last signal never get a reading.
pub const LANES: usize = 4;

pub(super) type Block<const FIELDS: usize> = [[f64; LANES]; FIELDS];

/// Defines a struct of `f64`, whose fields are thereby listed only once. Truth values are 0 or 1.
macro_rules! numbers {
    ($(#[$attribute:meta])* struct $name:ident { $($(#[$doc:meta])* $field:ident,)* }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy)]
        pub(super) struct $name {
            $($(#[$doc])* pub $field: f64,)*
        }

        impl $name {
            pub const NAMES: &[&str] = &[$(stringify!($field)),*];
            pub const FIELDS: usize = Self::NAMES.len();

            #[inline(always)]
            pub fn load(block: &super::blocks::Block<{ Self::FIELDS }>, lane: usize) -> Self {
                let [$($field),*] = block;
                Self { $($field: $field[lane],)* }
            }

            #[inline(always)]
            pub fn store(self, block: &mut super::blocks::Block<{ Self::FIELDS }>, lane: usize) {
                let [$($field),*] = block;
                $($field[lane] = self.$field;)*
            }
        }
    };
}

pub(super) use numbers;

#[inline(always)]
pub(super) fn blocks<const FIELDS: usize>(storage: &[f64]) -> &[Block<FIELDS>] {
    storage.as_chunks().0.as_chunks().0
}

#[inline(always)]
pub(super) fn blocks_mut<const FIELDS: usize>(storage: &mut [f64]) -> &mut [Block<FIELDS>] {
    storage.as_chunks_mut().0.as_chunks_mut().0
}

/// `value` or zero: one instruction on a vector.
#[inline(always)]
pub(super) fn when(condition: bool, value: f64) -> f64 {
    pick(condition, value, 0.0)
}

#[inline(always)]
pub(super) fn within(value: f64, limit: f64) -> f64 {
    smaller(larger(value, -limit), limit)
}

/// Zero if `value` is negligible beside `unit`. What decays would otherwise end as a slow subnormal number.
#[inline(always)]
pub(super) fn flushed(value: f64, unit: f64) -> f64 {
    when(value.abs() > 1e-20 * unit, value)
}

/// sqrt(x) and 1 / sqrt(x) to five digits, by Newton's method from a guess at the exponent. `core` has no root.
#[inline(always)]
pub(super) fn root_and_reciprocal(x: f64) -> (f64, f64) {
    // Halving and negating the bits does that to the exponent. This, about 3/2 of the exponent's bias, restores
    // it and leaves the guess within 3.5%. Each step then doubles the digits that are right.
    const GUESS: u64 = 0x5FE6_EB50_C7B5_37A9;
    let mut reciprocal = f64::from_bits(GUESS.wrapping_sub(x.to_bits() >> 1));
    let mut half_root = 0.5 * x * reciprocal;
    for _ in 0..2 {
        let correction = 1.5 - half_root * reciprocal;
        (half_root, reciprocal) = (half_root * correction, reciprocal * correction);
    }
    (2.0 * half_root, reciprocal)
}
