//! The few instructions that plain Rust does not reach.

#![allow(unsafe_code)]

/// Whether the target's baseline has vectors of `f64`. 32-bit ARM and microcontrollers have none.
pub(crate) const HAS_VECTORS: bool =
    cfg!(any(target_feature = "sse2", all(target_arch = "aarch64", target_feature = "neon")));

/// Asks for the readings some way past `reading`. The CPU's own prefetcher stops at each page's end, which
/// leaves a large batch waiting on memory for half its time.
#[inline(always)]
pub(crate) fn prefetch_beyond(reading: *const f64) {
    prefetch(reading.wrapping_add(1024));
}

#[inline(always)]
pub(crate) fn prefetch(_ahead: *const f64) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: SSE is present, and a prefetch of any address is harmless.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(_ahead.cast());
    }
}

/// The larger of each two values, for an even `N`. With `f64::max`, LLVM spends a second instruction on
/// each running maximum, in case it is a signalling NaN.
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
#[inline(always)]
pub(crate) fn larger_in_pairs<const N: usize>(mut a: [f64; N], b: [f64; N]) -> [f64; N] {
    use core::arch::aarch64::{vld1q_f64, vmaxnmq_f64, vst1q_f64};
    for (a, b) in a.chunks_exact_mut(2).zip(b.chunks_exact(2)) {
        // SAFETY: NEON is present, and each chunk holds the two values that are read or written.
        unsafe { vst1q_f64(a.as_mut_ptr(), vmaxnmq_f64(vld1q_f64(a.as_ptr()), vld1q_f64(b.as_ptr()))) };
    }
    a
}
