//! Conditioning: turns one real sensor's readings into what the methods assume, independent noise of mean 0
//! and variance 1.
//!
//! A tracker predicts each reading from a slowly moving level and the reading before it. What is left over,
//! divided by the tracked noise, is the *residual*. It stops learning while something looks like an event.
//!
//! ```
//! use tecusum_core::{Tracker, Tracking};
//!
//! let mut tracker = Tracker::new(Tracking::DEFAULT, 20.0, 0.25); // level and variance
//! assert!((tracker.step(20.5) - 1.0).abs() < 0.01);
//! assert!(tracker.step(1e30).is_nan()); // one wild reading is not believed
//! ```

pub(crate) mod columns;
mod constants;
mod fields;
mod row;
pub(crate) mod tracker;
pub(crate) mod tracking;
