//! Conditioning: turns real readings into what the methods assume, noise of mean 0 and variance 1.
//!
//! Each stage has a module: `intake`, `day`, `neighbours`, `noise`, and `scale` once for each size of change.
//! The first three turn sensors into *signals*: what is each sensor's own, and then what each group shares.
//! The last two turn each signal into a *residual* for each time scale.
//!
//! The stages' numbers are fitted to quiet readings, which the Python package does.

#![allow(clippy::needless_range_loop, reason = "LLVM leaves a loop over lanes scalar if it has an iterator")]

mod blame;
mod blocks;
mod conditioner;
mod day;
mod intake;
mod neighbours;
mod noise;
mod rehearsal;
mod sample;
mod scale;

pub use blocks::LANES;
pub use conditioner::{Conditioner, Stages};
pub use rehearsal::follow_means;
