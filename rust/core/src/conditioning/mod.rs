//! Conditioning: turns real readings into what the methods assume, noise of mean 0 and variance 1.
//!
//! Each stage has a module: `intake`, `day`, `neighbours`, `noise`, and `scale` once for each size of change.
//! The first three turn sensors into *signals*: what is each sensor's own, and then what each group shares.
//! The last two turn each signal into a *residual* for each time scale, by the rules in `care`.
//!
//! Signals go in *blocks* of eight, one to a lane, and `stretch` runs the stages over those. The stages'
//! numbers are fitted to quiet readings, which the Python package does.

mod blame;
mod calm;
mod care;
mod conditioner;
mod copy;
mod count;
mod day;
mod dispute;
mod fields;
mod glide;
mod input;
mod intake;
mod layout;
mod neighbours;
mod noise;
mod origins;
mod rehearsal;
mod scale;
mod stored;
mod stretch;
mod tick;
mod track;

pub use conditioner::Conditioner;
pub(crate) use input::Input;
pub use stored::Stages;
pub(crate) use stretch::{Listener, Outcome};
pub(crate) use tick::{MOST_SCALES, PERIOD, Tick};
