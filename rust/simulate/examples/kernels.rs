//! Times the scalar and the best kernel on TE-CUSUM in turns, as JSON lines for `bench/`.

use std::hint::black_box;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tecusum_core::{Detector, Kernel, Method, Model};

fn main() -> Result<(), tecusum_core::Error> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut reading =
        || if rng.random_bool(0.01) { f64::NAN } else { rng.sample(rand_distr::StandardNormal) };
    let readings: Vec<f64> = (0..100_000).map(|_| reading()).collect();
    for (sensors, threshold) in [(10, 8.93), (100, 10.6), (1000, 12.4)] {
        let mut padded = vec![0.0; 2 * sensors + 8];
        let aligned = padded.as_ptr().align_offset(64);
        for kernel in [Kernel::SCALAR, Kernel::best()].repeat(21) {
            let storage = &mut padded[aligned..][..2 * sensors];
            let (model, method) = (Model::gaussian(0.0, 1.0, 0.4)?, Method::te_cusum(0.8)?);
            let mut detector = Detector::new(model, method, threshold, sensors, storage)?.with_kernel(kernel);
            let start = Instant::now();
            for _ in 0..50 {
                detector.reset();
                detector.run(black_box(&readings), |alarm| _ = black_box(alarm))?;
            }
            let seconds = start.elapsed().as_secs_f64() / (50 * detector.ticks()) as f64;
            println!(r#"{{"sensors": {sensors}, "kernel": "{}", "seconds": {seconds:e}}}"#, kernel.name());
        }
    }
    Ok(())
}
