//! Eight lanes in plain Rust, for any CPU.

use super::set::{LANES, Set};

#[derive(Clone, Copy)]
pub(crate) struct Portable;

/// The bits of `f32`.
type Singles = [u32; LANES];
type Doubles = [f64; LANES];

#[inline(always)]
fn each<T: Copy + Default>(value: impl Fn(usize) -> T) -> [T; LANES] {
    let mut lanes = [T::default(); LANES];
    #[allow(clippy::needless_range_loop, reason = "LLVM leaves the loop scalar if it has an iterator")]
    for lane in 0..LANES {
        lanes[lane] = value(lane);
    }
    lanes
}

macro_rules! on_numbers {
    ($($name:ident: |$a:ident, $b:ident| $bits:expr;)*) => {$(
        #[inline(always)]
        fn $name(a: Singles, b: Singles) -> Singles {
            each(|lane| {
                let ($a, $b) = (f32::from_bits(a[lane]), f32::from_bits(b[lane]));
                $bits
            })
        }
    )*};
}

macro_rules! on_lanes {
    ($kind:ty: $($name:ident: |$a:ident, $b:ident| $result:expr;)*) => {$(
        #[inline(always)]
        fn $name(a: $kind, b: $kind) -> $kind {
            each(|lane| {
                let ($a, $b) = (a[lane], b[lane]);
                $result
            })
        }
    )*};
}

impl Set for Portable {
    type Singles = Singles;
    type Doubles = Doubles;

    const IS_COMPACT: bool = false;

    on_numbers! {
        add: |a, b| (a + b).to_bits();
        sub: |a, b| (a - b).to_bits();
        mul: |a, b| (a * b).to_bits();
        div: |a, b| (a / b).to_bits();
        max: |a, b| if a > b { a } else { b }.to_bits();
        min: |a, b| if a < b { a } else { b }.to_bits();
        less: |a, b| u32::from(a < b).wrapping_neg();
        at_most: |a, b| u32::from(a <= b).wrapping_neg();
        equal: |a, b| u32::from(a == b).wrapping_neg();
    }

    on_lanes! { Singles:
        and: |a, b| a & b;
        or: |a, b| a | b;
        not_and: |a, b| !a & b;
    }

    on_lanes! { Doubles:
        add_doubles: |a, b| a + b;
        sub_doubles: |a, b| a - b;
        mul_doubles: |a, b| a * b;
    }

    #[inline(always)]
    fn pick(mask: Singles, yes: Singles, no: Singles) -> Singles {
        Self::or(Self::and(mask, yes), Self::not_and(mask, no))
    }

    #[inline(always)]
    fn any(mask: Singles) -> bool {
        mask.into_iter().fold(0, |all, lane| all | lane) != 0
    }

    #[inline(always)]
    fn less_half_the_bits(from: u32, a: Singles) -> Singles {
        each(|lane| from.wrapping_sub(a[lane] >> 1))
    }

    #[inline(always)]
    fn total(a: Singles) -> f32 {
        let pair = |lane: usize| f32::from_bits(a[lane]) + f32::from_bits(a[lane + 4]);
        (pair(0) + pair(2)) + (pair(1) + pair(3))
    }

    #[inline(always)]
    fn pick_doubles(mask: Singles, yes: Doubles, no: Doubles) -> Doubles {
        each(|lane| core::hint::select_unpredictable(mask[lane] != 0, yes[lane], no[lane]))
    }

    #[inline(always)]
    fn narrow(a: Doubles) -> Singles {
        each(|lane| (a[lane] as f32).to_bits())
    }

    #[inline(always)]
    fn widen(a: Singles) -> Doubles {
        each(|lane| f32::from_bits(a[lane]).into())
    }
}
