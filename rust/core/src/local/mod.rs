//! Local statistics: what each sensor remembers.
//!
//! The storage is rows of one value a sensor. The first row is always the statistic that is fused.

mod cusum;
mod peak;
mod statistic;
mod window;

pub(crate) use cusum::Cusum;
pub(crate) use peak::{Peak, step_peaks};
pub(crate) use statistic::{Layout, Local, State};
pub(crate) use window::{Window, newest_first};
