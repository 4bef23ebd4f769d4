//! Run lengths and thresholds by Monte Carlo, on the kernel that the live detector runs.
//!
//! Work is cut into jobs whose random streams depend only on the seed and the job's number, so the answer
//! is the same for any number of threads.

#![forbid(unsafe_code)]

mod brute;
mod calibrate;
mod estimate;
mod event;
mod levels;
mod nearness;
mod normal;
mod passages;
mod peaks;
mod poisson;
mod setup;
mod source;
mod splitting;
mod tally;
mod workers;

pub use calibrate::{calibrate, run_length};
pub use estimate::Estimate;
pub use event::{Event, delays};
pub use setup::{Dynamics, Rise, Setup};
pub use source::Source;
pub use workers::{Error, Host, Workers};

type Rng = rand_xoshiro::Xoshiro256PlusPlus;
