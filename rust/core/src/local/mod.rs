//! Local statistics: what each sensor remembers.
//!
//! The storage is rows of one value a sensor. The first row is always the statistic that is fused.

mod cusum;
mod fading;
mod peak;
mod statistic;
mod window;

pub(crate) use cusum::Cusum;
pub(crate) use fading::{Fading, TIDY_EVERY};
pub(crate) use peak::Peak;
pub(crate) use statistic::{Local, State};
pub(crate) use window::{Window, newest_first};
