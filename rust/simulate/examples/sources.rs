//! Times each source of simulated readings beside `rand_distr` on the same generator.

use std::hint::black_box;
use std::time::Instant;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tecusum_simulate::Source;

fn nanoseconds_a_reading(mut fill: impl FnMut(&mut Xoshiro256PlusPlus, &mut [f64])) -> f64 {
    let (mut rng, mut readings) = (Xoshiro256PlusPlus::seed_from_u64(0), [0.0; 1000]);
    let turns = (0..20).map(|_| {
        let start = Instant::now();
        (0..1000).for_each(|_| fill(&mut rng, black_box(&mut readings)));
        start.elapsed().as_secs_f64() * 1e3
    });
    turns.fold(f64::INFINITY, f64::min)
}

fn compare(name: &str, source: &Source, law: impl rand_distr::Distribution<f64>) {
    let ours = nanoseconds_a_reading(|rng, out| source.fill(rng, out));
    let theirs = nanoseconds_a_reading(|rng, out| out.fill_with(|| rng.sample(&law)));
    println!("{name}: {ours:.2} ns a reading, {:.1} times as fast as rand_distr", theirs / ours);
}

fn main() {
    compare("Gaussian", &Source::gaussian(vec![0.0; 10], vec![1.0; 10]).unwrap(), rand_distr::StandardNormal);
    compare("Poisson", &Source::poisson(&[4.0; 10]).unwrap(), rand_distr::Poisson::new(4.0).unwrap());
}
