//! What each stage of conditioning promises, whatever was fitted.

use tecusum_core::{Conditioner, Kernel};

use crate::common::stages::{SPANS, built, conditioner, exported, shape, stages};
use crate::random::Random;

pub const TICKS: usize = 1500;

/// Noise with spells of gaps, repeats, spikes, steps and coarse rounding.
pub fn troubled(random: &mut Random) -> Vec<f64> {
    let (mut trouble, mut last) = (0, 0.0);
    let reading = |_| {
        if random.below(25) == 0 {
            trouble = random.below(16);
        }
        let quiet = random.noise();
        last = match trouble {
            1 => random.pick(&[f64::NAN, f64::INFINITY, quiet]),
            2 => last,
            3 => quiet + random.pick(&[0.0, 0.0, 0.0, 9.0, -1e30]),
            4 => quiet + 2.0,
            5 => quiet.round(),
            _ => quiet,
        };
        last
    };
    (0..TICKS).map(reading).collect()
}

fn residual_bits(conditioner: &Conditioner<Vec<f64>>, signal: usize) -> [Option<u64>; SPANS.len()] {
    std::array::from_fn(|scale| {
        let residual = conditioner.residuals(scale)[signal];
        assert!(!residual.is_infinite());
        (!residual.is_nan()).then(|| residual.to_bits())
    })
}

/// Its signals and their backgrounds, for one tick.
fn separated(network: &mut Conditioner<Vec<f64>>, readings: &[f64]) -> [Vec<f64>; 2] {
    let (mut parts, mut room) =
        ([(); 2].map(|()| vec![0.0; network.signals()]), vec![0.0; network.rehearsal_values()]);
    network.rehearse_signals(
        readings,
        0..network.signals(),
        parts.each_mut().map(|part| &mut part[..]),
        &mut room,
    );
    parts
}

/// A signal's neighbours in its block decide whether it is taken as calm or with care, and as shaped or not.
#[test]
fn a_sensor_in_any_lane_and_kernel_gives_the_bits_that_it_does_alone() {
    let mut random = Random(7);
    for sensors in [1, 3, 8, 9, 19] {
        let columns: Vec<_> = (0..sensors).map(|_| troubled(&mut random)).collect();
        let (mut all, mut first) = (stages(sensors, 0, &[]), stages(1, 0, &[]));
        shape(&mut all, 0);
        shape(&mut first, 0);
        let mut alone = vec![conditioner(1, 0, &[]).with_kernel(Kernel::SCALAR); sensors];
        alone[0] = built(1, &first).with_kernel(Kernel::SCALAR);
        let (mut network, mut silences) = (built(sensors, &all), 0);
        for tick in 0..TICKS {
            let readings: Vec<_> = columns.iter().map(|column| column[tick]).collect();
            let may_be_silenced = network.step(&readings);
            let mut expected = Vec::new();
            for (sensor, one) in alone.iter_mut().enumerate() {
                one.step(&readings[sensor..=sensor]);
                expected.extend(one.silenced().map(|_| sensor));
                assert_eq!(residual_bits(&network, sensor), residual_bits(one, 0), "{sensors}, {tick}");
            }
            assert_eq!(network.silenced().collect::<Vec<_>>(), expected);
            assert!(may_be_silenced || expected.is_empty());
            silences += expected.len();
        }
        assert!(silences > 0 || sensors == 1);
    }
}

#[test]
fn troubled_neighbours_leave_every_stage_finite_on_every_kernel_and_through_an_export_on_any_tick() {
    let mut random = Random(8);
    for sensors in [3, 7, 50] {
        let columns: Vec<_> = (0..sensors).map(|_| troubled(&mut random)).collect();
        let mut first =
            stages(sensors, sensors, &[&[0.3, 0.07], &vec![0.5; sensors][..], &vec![-0.5; sensors]].concat());
        shape(&mut first, sensors);
        let ends =
            [(Kernel::SCALAR, TICKS), (Kernel::best(), TICKS), (Kernel::best(), 3)].map(|(kernel, every)| {
                let mut network = built(sensors, &first).with_kernel(kernel);
                for tick in 0..TICKS {
                    network.step(&columns.iter().map(|column| column[tick]).collect::<Vec<_>>());
                    if (tick + 1) % every == 0 {
                        network = built(sensors, &exported(&network, first.clone()));
                    }
                }
                exported(&network, first.clone())
            });
        assert!(
            [&ends[0].neighbours, &ends[0].noise, &ends[0].scales]
                .into_iter()
                .flatten()
                .all(|value| value.is_finite())
        );
        assert!(ends[0] == ends[1] && ends[0] == ends[2], "{sensors}");
    }
}

#[test]
fn noise_is_as_sharp_far_from_zero_as_near_it() {
    let (mut random, mut network) = (Random(11), conditioner(2, 0, &[]));
    for tick in 0..TICKS {
        let noise = random.noise();
        network.step(&[1e3 + noise, 1e11 + noise]);
        let residuals = network.residuals(0);
        assert!(tick < TICKS - 500 || (residuals[0] - residuals[1]).abs() < 1e-3, "{tick}: {residuals:?}");
    }
}

#[test]
fn clean_noise_stays_clean_at_every_scale() {
    let (mut random, mut network) = (Random(9), conditioner(4, 0, &[]));
    let mut moments = [(0.0, 0.0); SPANS.len()];
    for _ in 0..TICKS {
        network.step(&[(); 4].map(|()| random.noise()));
        for (scale, (sum, squares)) in moments.iter_mut().enumerate() {
            for residual in network.residuals(scale) {
                *sum += residual / (4 * TICKS) as f64;
                *squares += residual * residual / (4 * TICKS) as f64;
            }
        }
    }
    assert!(moments.iter().all(|(mean, variance)| mean.abs() < 0.05 && (variance - 1.0).abs() < 0.1));
}

#[test]
fn neither_a_plume_nor_a_gap_moves_what_a_group_shares() {
    let mut random = Random(10);
    // Above 48, the median is found another way.
    for sensors in [7, 8, 60] {
        let mut readings: Vec<_> = (0..sensors).map(|_| 100.0 + 0.3 * random.noise()).collect();
        (readings[0], readings[1], readings[2]) = (130.0, 140.0, f64::NAN);
        let mut network = conditioner(sensors, sensors, &[]);
        let [signals, _] = separated(&mut network, &readings);
        assert!((signals[sensors] - 100.0).abs() < 0.4, "{sensors}");
        assert!((signals[0] - 30.0).abs() < 0.4 && signals[2].is_nan() && signals[3].abs() < 1.0);
    }
}

#[test]
fn the_usual_day_is_taken_out_between_its_bins_and_across_midnight() {
    let mut network = conditioner(1, 0, &[0.0, 0.5, 10.0, 20.0, 40.0]);
    for (tick, usual) in [10.0, 15.0, 20.0, 30.0, 40.0, 25.0, 10.0].into_iter().enumerate() {
        assert_eq!(separated(&mut network, &[usual + tick as f64]), [[tick as f64], [usual]]);
    }
}
