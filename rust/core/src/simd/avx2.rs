//! Eight lanes in one AVX2 register.

#![allow(unsafe_code)]

use core::arch::asm;
use core::arch::x86_64::*;

use super::set::{LANES, Set, operations};

/// Only `kernel::dispatch` may name it, and only once it has found AVX2.
#[derive(Clone, Copy)]
pub(crate) struct Avx2;

type Doubles = [__m256d; 2];

#[target_feature(enable = "avx2")]
fn with_avx2<R>(job: impl FnOnce() -> R) -> R {
    job()
}

/// LLVM would turn the intrinsic into a masked store where it can, and those are slow.
#[inline]
#[target_feature(enable = "avx2")]
fn blend(mask: __m256, yes: __m256, no: __m256) -> __m256 {
    let result;
    // SAFETY: it touches only its registers.
    unsafe {
        asm!(
            "vblendvps {}, {}, {}, {}",
            lateout(ymm_reg) result, in(ymm_reg) no, in(ymm_reg) yes, in(ymm_reg) mask,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    result
}

impl Set for Avx2 {
    type Singles = __m256;
    type Doubles = Doubles;

    #[inline(always)]
    fn apart<R>(job: impl FnOnce() -> R) -> R {
        // `inline(never)` does not hold between two functions with AVX2.
        let function: unsafe fn(_) -> R = core::hint::black_box(with_avx2);
        // SAFETY: the CPU has AVX2.
        unsafe { function(job) }
    }

    operations! {
        add(a: __m256, b: __m256) -> __m256 = _mm256_add_ps(a, b);
        sub(a: __m256, b: __m256) -> __m256 = _mm256_sub_ps(a, b);
        mul(a: __m256, b: __m256) -> __m256 = _mm256_mul_ps(a, b);
        div(a: __m256, b: __m256) -> __m256 = _mm256_div_ps(a, b);
        max(a: __m256, b: __m256) -> __m256 = _mm256_max_ps(a, b);
        min(a: __m256, b: __m256) -> __m256 = _mm256_min_ps(a, b);

        less(a: __m256, b: __m256) -> __m256 = _mm256_cmp_ps::<_CMP_LT_OQ>(a, b);
        at_most(a: __m256, b: __m256) -> __m256 = _mm256_cmp_ps::<_CMP_LE_OQ>(a, b);
        equal(a: __m256, b: __m256) -> __m256 = _mm256_cmp_ps::<_CMP_EQ_OQ>(a, b);

        and(a: __m256, b: __m256) -> __m256 = _mm256_and_ps(a, b);
        or(a: __m256, b: __m256) -> __m256 = _mm256_or_ps(a, b);
        not_and(a: __m256, b: __m256) -> __m256 = _mm256_andnot_ps(a, b);
        pick(mask: __m256, yes: __m256, no: __m256) -> __m256 = blend(mask, yes, no);
        any(mask: __m256) -> bool = _mm256_movemask_ps(mask) != 0;
        less_half_the_bits(from: u32, a: __m256) -> __m256 = {
            let halves = _mm256_srli_epi32::<1>(_mm256_castps_si256(a));
            _mm256_castsi256_ps(_mm256_sub_epi32(_mm256_set1_epi32(from.cast_signed()), halves))
        };
        total(a: __m256) -> f32 = {
            let four = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
            let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
        };

        add_doubles(a: Doubles, b: Doubles) -> Doubles =
            [_mm256_add_pd(a[0], b[0]), _mm256_add_pd(a[1], b[1])];
        sub_doubles(a: Doubles, b: Doubles) -> Doubles =
            [_mm256_sub_pd(a[0], b[0]), _mm256_sub_pd(a[1], b[1])];
        mul_doubles(a: Doubles, b: Doubles) -> Doubles =
            [_mm256_mul_pd(a[0], b[0]), _mm256_mul_pd(a[1], b[1])];
        pick_doubles(mask: __m256, yes: Doubles, no: Doubles) -> Doubles = {
            let mask = _mm256_castps_si256(mask);
            let low = _mm256_castsi256_ps(_mm256_cvtepi32_epi64(_mm256_castsi256_si128(mask)));
            let high = _mm256_castsi256_ps(_mm256_cvtepi32_epi64(_mm256_extracti128_si256::<1>(mask)));
            [
                _mm256_castps_pd(blend(low, _mm256_castpd_ps(yes[0]), _mm256_castpd_ps(no[0]))),
                _mm256_castps_pd(blend(high, _mm256_castpd_ps(yes[1]), _mm256_castpd_ps(no[1]))),
            ]
        };
        narrow(a: Doubles) -> __m256 = _mm256_set_m128(_mm256_cvtpd_ps(a[1]), _mm256_cvtpd_ps(a[0]));
        widen(a: __m256) -> Doubles =
            [_mm256_cvtps_pd(_mm256_castps256_ps128(a)), _mm256_cvtps_pd(_mm256_extractf128_ps::<1>(a))];

        padded(values: &[f64]) -> [f64; LANES] = {
            let (start, count) = (values.as_ptr(), _mm256_set1_epi64x(values.len() as i64));
            let low = _mm256_cmpgt_epi64(count, _mm256_setr_epi64x(0, 1, 2, 3));
            let high = _mm256_cmpgt_epi64(count, _mm256_setr_epi64x(4, 5, 6, 7));
            let halves = [_mm256_maskload_pd(start, low), _mm256_maskload_pd(start.wrapping_add(4), high)];
            core::mem::transmute::<Doubles, [f64; LANES]>(halves)
        };
    }
}
