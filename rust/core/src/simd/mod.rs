//! Vector arithmetic that gives the same bits on every CPU.

pub(crate) mod intrinsics;
pub(crate) mod lanes;
