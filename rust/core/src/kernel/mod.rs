//! The loop over ticks, and the choice among its compiled copies.

pub(crate) mod dispatch;
pub(crate) mod scan;
