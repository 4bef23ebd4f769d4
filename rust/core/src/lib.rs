//! Detects an event that passes through a network of sensors, with no allocator and no dependencies.
//!
//! Each tick, a [`Model`] turns every reading into a log-likelihood ratio. A [`Method`] updates one
//! local statistic a sensor and fuses them into one number. The [`Detector`] raises an [`Alarm`] when
//! that number reaches the threshold, and then restarts. A [`Chain`] can watch both directions. A
//! [`Bank`] of chains looks for several sizes of change at once, behind a [`Conditioner`] if the
//! readings are those of real sensors.
//!
//! The caller provides the storage: an array, a `&mut [f64]` or anything else that lends a slice.
//!
//! ```
//! use tecusum_core::{Detector, Method, Model};
//!
//! const SENSORS: usize = 3;
//! let model = Model::gaussian(20.0, 0.5, 1.0)?; // mean, sigma, shift in sigmas
//! let mut storage = [0.0; 2 * SENSORS]; // TE-CUSUM keeps two numbers a sensor
//! let mut detector = Detector::new(model, Method::te_cusum(0.8)?, 5.0, SENSORS, &mut storage)?;
//!
//! assert!(detector.update(&[20.1, 19.8, f64::NAN])?.is_none()); // NaN: a missing reading
//! assert!(detector.update(&[20.0, 21.5, 20.2])?.is_none());
//! let alarm = detector.update(&[19.9, 22.0, 20.1])?.expect("sensor 1 has been high twice");
//! assert_eq!(alarm.tick, 2);
//! assert!(alarm.sensors().map(|(sensor, _evidence)| sensor).eq([1]));
//! # Ok::<(), tecusum_core::Error>(())
//! ```

#![no_std]
#![deny(unsafe_code)]
#![warn(missing_docs)]

mod alarm;
mod bank;
mod chain;
mod conditioning;
mod detector;
mod error;
mod fused;
mod fusion;
mod kernel;
mod local;
mod member;
mod method;
mod model;
mod onset;
mod peaks;
mod scanner;
mod simd;
mod snapshot;

pub use alarm::Alarm;
pub use bank::Bank;
pub use chain::Chain;
pub use conditioning::{Conditioner, Stages};
pub use detector::{Detector, Progress};
pub use error::Error;
pub use kernel::dispatch::Kernel;
pub use member::Member;
pub use method::Method;
pub use model::{Line, Model, Readings};
pub use snapshot::Snapshot;

/// The signals that conditioning takes at once.
pub const LANES: usize = simd::set::LANES;
