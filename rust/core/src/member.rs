//! One size of change in a bank.

use crate::chain::Chain;
use crate::error::{Error, require};

/// The chain for one size of change, and what its statistic counts for.
#[derive(Clone, Debug)]
pub struct Member<S, C> {
    pub(crate) chain: Chain<S, C>,
    pub(crate) weight: f64,
}

impl<S, C> Member<S, C> {
    /// The bank replaces the chain's own threshold.
    pub fn new(chain: Chain<S, C>, weight: f64) -> Result<Self, Error> {
        require(weight > 0.0 && weight.is_finite(), "weight", weight, "a finite number above 0")?;
        Ok(Self { chain, weight })
    }

    /// For its statistics and snapshot.
    pub fn chain(&self) -> &Chain<S, C> {
        &self.chain
    }

    /// The factor on its statistic.
    pub fn weight(&self) -> f64 {
        self.weight
    }
}
