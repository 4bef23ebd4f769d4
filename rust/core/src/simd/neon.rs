//! Eight lanes in two NEON registers.

#![allow(unsafe_code)]

use core::arch::aarch64::*;
use core::arch::aarch64::{vreinterpretq_f32_u32 as numbers, vreinterpretq_u32_f32 as bits};

use super::set::{Set, operations};

#[derive(Clone, Copy)]
pub(crate) struct Neon;

type Singles = [float32x4_t; 2];
type Doubles = [float64x2_t; 4];

/// The same on each of these registers.
macro_rules! on_registers {
    ($kind:ty, $registers:expr; $($name:ident: |$a:ident, $b:ident| $body:expr;)*) => {
        operations! {$(
            $name(a: $kind, b: $kind) -> $kind = $registers.map(#[inline(always)] |register: usize| {
                let ($a, $b) = (a[register], b[register]);
                $body
            });
        )*}
    };
}

impl Set for Neon {
    type Singles = Singles;
    type Doubles = Doubles;

    on_registers! { Singles, [0, 1];
        add: |a, b| vaddq_f32(a, b);
        sub: |a, b| vsubq_f32(a, b);
        mul: |a, b| vmulq_f32(a, b);
        div: |a, b| vdivq_f32(a, b);
        max: |a, b| vmaxnmq_f32(a, b);
        min: |a, b| vminnmq_f32(a, b);
        less: |a, b| numbers(vcltq_f32(a, b));
        at_most: |a, b| numbers(vcleq_f32(a, b));
        equal: |a, b| numbers(vceqq_f32(a, b));
        and: |a, b| numbers(vandq_u32(bits(a), bits(b)));
        or: |a, b| numbers(vorrq_u32(bits(a), bits(b)));
        not_and: |a, b| numbers(vbicq_u32(bits(b), bits(a)));
    }

    on_registers! { Doubles, [0, 1, 2, 3];
        add_doubles: |a, b| vaddq_f64(a, b);
        sub_doubles: |a, b| vsubq_f64(a, b);
        mul_doubles: |a, b| vmulq_f64(a, b);
    }

    operations! {
        pick(mask: Singles, yes: Singles, no: Singles) -> Singles =
            [vbslq_f32(bits(mask[0]), yes[0], no[0]), vbslq_f32(bits(mask[1]), yes[1], no[1])];
        any(mask: Singles) -> bool = vmaxvq_u32(vorrq_u32(bits(mask[0]), bits(mask[1]))) != 0;
        less_half_the_bits(from: u32, a: Singles) -> Singles = {
            let from = vdupq_n_u32(from);
            a.map(#[inline(always)] |four| numbers(vsubq_u32(from, vshrq_n_u32::<1>(bits(four)))))
        };
        total(a: Singles) -> f32 = {
            let four = vaddq_f32(a[0], a[1]);
            vpadds_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)))
        };
        pick_doubles(mask: Singles, yes: Doubles, no: Doubles) -> Doubles = {
            let (low, high) = (bits(mask[0]), bits(mask[1]));
            let masks =
                [vzip1q_u32(low, low), vzip2q_u32(low, low), vzip1q_u32(high, high), vzip2q_u32(high, high)];
            [0, 1, 2, 3].map(#[inline(always)] |at| {
                vbslq_f64(vreinterpretq_u64_u32(masks[at]), yes[at], no[at])
            })
        };
        narrow(a: Doubles) -> Singles =
            [vcvt_high_f32_f64(vcvt_f32_f64(a[0]), a[1]), vcvt_high_f32_f64(vcvt_f32_f64(a[2]), a[3])];
        widen(a: Singles) -> Doubles = [
            vcvt_f64_f32(vget_low_f32(a[0])),
            vcvt_high_f64_f32(a[0]),
            vcvt_f64_f32(vget_low_f32(a[1])),
            vcvt_high_f64_f32(a[1]),
        ];
    }
}
