//! Readings that are finite but absurd, as a failing sensor sends.

use tecusum_core::{Detector, Kernel, Line, Method, Model, Readings};

use crate::common::methods;
use crate::random::Random;

const WILD: [f64; 8] = [1e30, -1e30, 1e308, -1e308, f64::MAX, f64::MIN, 1e12, -1e12];

fn detector(method: Method, threshold: f64, sensors: usize) -> Detector<Vec<f64>> {
    let storage = vec![0.0; method.stored_values(sensors).unwrap()];
    Detector::new(Model::shared(Line::IDENTITY, Readings::Real), method, threshold, sensors, storage).unwrap()
}

#[test]
fn fma_sums_are_right_whenever_the_window_holds_nothing_wild() {
    let mut random = Random(0);
    for round in 0..600 {
        let (window, sensors) = (1 + random.below(9), 1 + random.below(12));
        let kernel = [Kernel::SCALAR, Kernel::PORTABLE, Kernel::best()][round % 3];
        // No alarm, because a restart would hide a spoilt sum.
        let mut fma = detector(Method::fma(window, 0.6).unwrap(), f64::INFINITY, sensors).with_kernel(kernel);
        // One value repeated, or a mixture; from a single tick to more than a window.
        let wild = if round % 2 == 0 { vec![random.pick(&WILD)] } else { WILD.to_vec() };
        let burst = 10..11 + random.below(2 * window);
        let mut rows = Vec::<Vec<f64>>::new();
        for tick in 0..50 {
            let read = |sensor| match burst.contains(&tick) && sensor % 2 == 0 {
                true => random.pick(&wild),
                false => random.noise(),
            };
            rows.push((0..sensors).map(read).collect());
            assert!(fma.update(&rows[tick]).unwrap().is_none());
            for (sensor, sum) in fma.local_statistics().iter().enumerate() {
                let held = rows.iter().rev().take(window).map(|row| row[sensor]);
                if held.clone().all(|z| z.abs() < 10.0) {
                    assert!((sum - held.sum::<f64>()).abs() < 1e-9, "round {round}, tick {tick}");
                }
            }
        }
    }
}

#[test]
fn fma_has_a_finite_statistic_when_every_sum_is_hugely_negative() {
    let mut fma = detector(Method::fma(3, 0.6).unwrap(), 5.0, 4);
    fma.update(&[-1e308; 4]).unwrap();
    assert_eq!(fma.statistic(), -1e308);
}

#[test]
fn no_wild_reading_makes_a_statistic_nan_or_deafens_a_method() {
    let mut random = Random(0);
    for (method, _) in methods() {
        let mut detector = detector(method, 5.0, 5);
        for _ in 0..500 {
            detector.update(&[(); 5].map(|()| random.pick(&WILD))).unwrap();
            assert!(!detector.statistic().is_nan(), "{method:?}");
        }
        detector.run(&[0.0; 5 * 20], |_| ()).unwrap();
        assert!(detector.update(&[100.0; 5]).unwrap().is_some(), "{method:?}");
    }
}
