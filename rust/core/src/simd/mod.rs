//! Vector arithmetic that gives the same bits on every CPU.
//!
//! The methods' loops are simple enough for the compiler to vectorise: `lanes`. Conditioning spells out its
//! instructions: `vectors`, on any `set` of them.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(crate) mod avx2;
pub(crate) mod intrinsics;
pub(crate) mod lanes;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(crate) mod neon;
pub(crate) mod plain;
pub(crate) mod portable;
pub(crate) mod set;
pub(crate) mod vectors;
