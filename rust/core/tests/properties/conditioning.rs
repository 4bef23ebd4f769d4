//! What each stage of conditioning promises, whatever was fitted.

use tecusum_core::{Conditioner, Kernel};

use crate::common::stages::{SPANS, conditioner};
use crate::random::Random;

const TICKS: usize = 1500;

/// Noise with spells of gaps, repeats, spikes, steps and coarse rounding.
fn troubled(random: &mut Random) -> Vec<f64> {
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

#[test]
fn a_sensor_in_any_lane_and_kernel_gives_the_bits_that_it_does_alone() {
    let mut random = Random(7);
    for sensors in [1, 3, 4, 5, 11] {
        let columns: Vec<_> = (0..sensors).map(|_| troubled(&mut random)).collect();
        let mut alone = vec![conditioner(1, 0, &[]).with_kernel(Kernel::SCALAR); sensors];
        let (mut network, mut silences) = (conditioner(sensors, 0, &[]), 0);
        for tick in 0..TICKS {
            let readings: Vec<_> = columns.iter().map(|column| column[tick]).collect();
            let (mut silenced, mut expected) = (Vec::new(), Vec::new());
            network.step(&readings, |signal| silenced.push(signal));
            for (sensor, one) in alone.iter_mut().enumerate() {
                one.step(&readings[sensor..=sensor], |_| expected.push(sensor));
                assert_eq!(residual_bits(&network, sensor), residual_bits(one, 0), "{sensors}, {tick}");
            }
            assert_eq!(silenced, expected);
            silences += silenced.len();
        }
        assert!(silences > 0 || sensors == 1);
    }
}

#[test]
fn troubled_neighbours_leave_every_stage_finite_on_every_kernel() {
    let mut random = Random(8);
    for sensors in [3, 7, 50] {
        let columns: Vec<_> = (0..sensors).map(|_| troubled(&mut random)).collect();
        let ends = [Kernel::SCALAR, Kernel::best()].map(|kernel| {
            let mut network = conditioner(sensors, sensors, &[]).with_kernel(kernel);
            for tick in 0..TICKS {
                network.step(&columns.iter().map(|column| column[tick]).collect::<Vec<_>>(), |_| {});
            }
            let stages = network.stages();
            [&stages.neighbours[..], &stages.noise, &stages.scales].concat()
        });
        assert!(ends[0].iter().all(|value| value.is_finite()));
        assert_eq!(ends[0], ends[1]);
    }
}

#[test]
fn clean_noise_stays_clean_at_every_scale() {
    let (mut random, mut network) = (Random(9), conditioner(4, 0, &[]));
    let mut moments = [(0.0, 0.0); SPANS.len()];
    for _ in 0..TICKS {
        network.step(&[(); 4].map(|()| random.noise()), |_| {});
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
        let [signals, _] = network.rehearse_signals(&readings);
        assert!((signals[sensors] - 100.0).abs() < 0.4, "{sensors}");
        assert!((signals[0] - 30.0).abs() < 0.4 && signals[2].is_nan() && signals[3].abs() < 1.0);
    }
}

#[test]
fn the_usual_day_is_taken_out_between_its_bins_and_across_midnight() {
    let mut network = conditioner(1, 0, &[0.0, 0.5, 10.0, 20.0, 40.0]);
    for (tick, usual) in [10.0, 15.0, 20.0, 30.0, 40.0, 25.0, 10.0].into_iter().enumerate() {
        assert_eq!(network.rehearse_signals(&[usual + tick as f64]), [[tick as f64], [usual]]);
    }
}
