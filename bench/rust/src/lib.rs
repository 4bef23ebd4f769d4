//! What the Rust benchmarks share.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Standard noise with 1% missing, little enough to stay in the second-level cache.
pub fn readings() -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let reading = |_| if rng.random_bool(0.01) { f64::NAN } else { rng.sample(rand_distr::StandardNormal) };
    (0..100_000).map(reading).collect()
}

/// `len` values of `padded` that start on a cache line, as the Python package's buffers do.
pub fn aligned(padded: &mut Vec<f64>, len: usize) -> &mut [f64] {
    padded.resize(len + 8, 0.0);
    let start = padded.as_ptr().align_offset(64);
    &mut padded[start..][..len]
}
