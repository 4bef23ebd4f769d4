//! A chain steps several trackers at once. That must leave the same bits as stepping each alone.

use tecusum_core::{Chain, Detector, Method, Model, Tracker, Tracking};

use crate::random::Random;

const TICKS: usize = 1500;

fn tracker(random: &mut Random) -> Tracker {
    let tracking = Tracking {
        rate: random.pick(&[0.05, 0.01]),
        correlation: random.pick(&[0.0, 0.6]),
        wild: random.pick(&[4.0, 1e50]),
        clip: random.pick(&[3.0, 6.0]),
        floor: 0.01,
        least_excess: random.pick(&[1.0, 1.5]),
        repeats: random.pick(&[0.0, 2.0, f64::INFINITY]),
        patience: random.pick(&[5.0, 60.0]),
        counts: random.below(3) == 0,
    };
    Tracker::new(tracking, 2.0, 1.0)
}

/// Noise with spells of gaps, repeats, spikes, steps and coarse rounding.
fn troubled(random: &mut Random) -> Vec<f64> {
    let (mut trouble, mut last) = (0, 0.0);
    let reading = |_| {
        if random.below(25) == 0 {
            trouble = random.below(16);
        }
        let quiet = 2.0 + random.noise();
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

#[test]
fn batches_of_any_length_match_trackers_stepped_alone() {
    let mut random = Random(7);
    for sensors in (1..=22).chain([131, 132, 133, 270]) {
        let mut alone: Vec<_> = (0..sensors).map(|_| tracker(&mut random)).collect();
        let columns: Vec<_> = (0..sensors).map(|_| troubled(&mut random)).collect();
        let readings: Vec<_> = (0..TICKS).flat_map(|tick| columns.iter().map(move |c| c[tick])).collect();
        let model = Model::gaussian(0.0, 1.0, 1.0).unwrap();
        let detector = Detector::new(model, Method::MAX_CUSUM, 12.0, sensors, vec![0.0; sensors]).unwrap();
        let mut chain = Chain::new(detector, sensors, alone.clone(), vec![0.0; sensors]).unwrap();

        let (mut rest, mut cusums) = (&readings[..], vec![0.0; sensors]);
        while !rest.is_empty() {
            let offered = rest.len().min((1 + random.below(40)) * sensors);
            let progress = chain.advance(&rest[..offered]).unwrap();
            let (has_alarm, (taken, later)) =
                (progress.alarm.is_some(), rest.split_at(progress.ticks * sensors));
            for (sensor, reading) in (0..sensors).cycle().zip(taken) {
                let residual = alone[sensor].step(*reading);
                if !residual.is_nan() {
                    cusums[sensor] = f64::max(cusums[sensor] + (residual - 0.5), 0.0);
                } else if alone[sensor].has_just_gone_silent() {
                    cusums[sensor] = 0.0;
                }
            }
            assert_eq!(chain.trackers(), alone, "{sensors} sensors");
            assert_eq!(chain.detector().local_statistics(), cusums, "{sensors} sensors");
            if has_alarm {
                cusums.fill(0.0);
            }
            rest = later;
        }
    }
}

/// Saved files depend on both the names and their order.
#[test]
fn a_row_holds_every_field_under_its_stored_name() {
    let stored = "rate correlation wild clip floor least_excess repeats patience level trend level_rate lag \
        cleaned variance recent_variance average excess level_weight noise_weight gap_variance last repeated \
        silent wary unlearnt counts paused";
    assert_eq!(Tracker::FIELDS.join(" "), stored);

    let mut row = std::array::from_fn(|index| index as f64);
    (row[25], row[26]) = (0.0, 1.0);
    let tracker = Tracker::from_row(&row);
    assert_eq!((tracker.tracking.patience, tracker.level, tracker.unlearnt), (7.0, 8.0, 24.0));
    assert_eq!((tracker.tracking.counts, tracker.paused), (false, true));
    assert_eq!(tracker.to_row(), row);
}
