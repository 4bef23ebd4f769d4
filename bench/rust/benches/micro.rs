//! Microbenchmarks of the kernel and the simulator's sources. An item is a reading.

use divan::{Bencher, black_box};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tecusum_bench::{aligned, readings};
use tecusum_core::{Detector, Method, Model};
use tecusum_simulate::Source;

const METHODS: [&str; 6] = ["sum", "max", "censored", "te", "fading", "fma 200"];
const OUT_OF_REACH: f64 = 1e300;

fn main() {
    divan::main();
}

fn detector<'a>(method: &str, sensors: usize, padded: &'a mut Vec<f64>) -> Detector<&'a mut [f64]> {
    let method = match method {
        "sum" => Method::SUM_CUSUM,
        "max" => Method::MAX_CUSUM,
        "censored" => Method::censored_cusum(0.6).unwrap(),
        "te" => Method::te_cusum(0.8).unwrap(),
        "fading" => Method::fading_te_cusum(1000.0, 4.5).unwrap(),
        _ => Method::fma(200, 0.6).unwrap(),
    };
    let storage = aligned(padded, method.stored_values(sensors).unwrap());
    Detector::new(Model::gaussian(0.0, 1.0, 0.4).unwrap(), method, OUT_OF_REACH, sensors, storage).unwrap()
}

#[divan::bench(consts = [10, 1000], args = METHODS)]
fn run<const SENSORS: usize>(bencher: Bencher, method: &str) {
    let (readings, mut padded) = (readings(), Vec::new());
    let mut detector = detector(method, SENSORS, &mut padded);
    bencher.counter(readings.len()).bench_local(|| detector.run(black_box(&readings), |_| {}).unwrap());
}

#[divan::bench(args = METHODS)]
fn update_ten_sensors(bencher: Bencher, method: &str) {
    let (readings, mut padded) = (readings(), Vec::new());
    let mut detector = detector(method, 10, &mut padded);
    bencher.counter(readings.len()).bench_local(|| {
        readings.chunks_exact(10).filter(|tick| detector.update(tick).unwrap().is_some()).count()
    });
}

#[divan::bench(args = ["Gaussian", "Gaussian by rand_distr", "Poisson", "Poisson by rand_distr"])]
fn draw(bencher: Bencher, law: &str) {
    let (mut rng, mut out) = (Xoshiro256PlusPlus::seed_from_u64(0), [0.0; 1000]);
    let gaussian = Source::gaussian(vec![0.0; 10], vec![1.0; 10]).unwrap();
    let (poisson, their_poisson) =
        (Source::poisson(&[4.0; 10]).unwrap(), rand_distr::Poisson::new(4.0).unwrap());
    bencher.counter(out.len()).bench_local(|| match (law, black_box(&mut out)) {
        ("Gaussian", out) => gaussian.fill(&mut rng, out),
        ("Poisson", out) => poisson.fill(&mut rng, out),
        ("Gaussian by rand_distr", out) => out.fill_with(|| rng.sample(rand_distr::StandardNormal)),
        (_, out) => out.fill_with(|| rng.sample(their_poisson)),
    });
}
