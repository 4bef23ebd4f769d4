//! Run lengths and thresholds by Monte Carlo, on the kernel that the live detector runs.
//!
//! Work is cut into jobs whose random streams depend only on the seed and the job's number, so the answer
//! is the same for any number of threads.

#![forbid(unsafe_code)]

mod brute;
mod calibrate;
mod levels;
mod normal;
mod poisson;
mod source;
mod workers;

pub use calibrate::{Estimate, Setup, calibrate, run_length};
pub use source::Source;
pub use workers::{Error, Host, Workers};

type Rng = rand_xoshiro::Xoshiro256PlusPlus;
