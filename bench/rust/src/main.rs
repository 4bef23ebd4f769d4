//! Times the scalar and the best kernel on TE-CUSUM in turns, as JSON lines. Arguments are SENSORS=THRESHOLD.

use std::hint::black_box;
use std::time::Instant;

use tecusum_bench::{aligned, readings};
use tecusum_core::{Detector, Kernel, Method, Model};

const TURNS: usize = 21;
const BATCHES: u64 = 50;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (readings, mut padded) = (readings(), Vec::new());
    for argument in std::env::args().skip(1) {
        let (sensors, threshold) = argument.split_once('=').ok_or("expected SENSORS=THRESHOLD")?;
        let (sensors, threshold): (usize, f64) = (sensors.parse()?, threshold.parse()?);
        for (name, kernel) in [("scalar", Kernel::SCALAR), ("vector", Kernel::best())].repeat(TURNS) {
            let storage = aligned(&mut padded, 2 * sensors);
            let (model, method) = (Model::gaussian(0.0, 1.0, 0.4)?, Method::te_cusum(0.8)?);
            let mut detector = Detector::new(model, method, threshold, sensors, storage)?.with_kernel(kernel);
            let start = Instant::now();
            for _ in 0..BATCHES {
                detector.reset();
                detector.run(black_box(&readings), |alarm| _ = black_box(alarm))?;
            }
            let seconds = start.elapsed().as_secs_f64() / (BATCHES * detector.ticks()) as f64;
            println!(r#"{{"sensors": {sensors}, "kernel": "{name}", "seconds": {seconds:e}}}"#);
        }
    }
    Ok(())
}
