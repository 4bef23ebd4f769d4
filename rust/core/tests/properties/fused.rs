//! The fading method behind a conditioner: in legs, a tick at a time, and as the plain kernel has it.

use tecusum_core::{Alarm, Bank, Chain, Detector, Kernel, Member, Method, Model, Readings, Stages};

use crate::common::naive::Raised;
use crate::common::stages::{built, exported, never_hold, set_noise, shape, stages, zeros};
use crate::conditioning::{TICKS, troubled};
use crate::random::Random;

type Owned = Bank<Vec<Member<Vec<f64>, Vec<f64>>>, Vec<f64>, Vec<f64>>;

const SHIFTS: [f64; 2] = [1.0, 2.5];
const THRESHOLD: f64 = 5.0;

fn detector(shift: f64, signals: usize, directions: usize) -> Detector<Vec<f64>, Vec<f64>> {
    let slopes: Vec<_> =
        [shift, -shift][..directions].iter().flat_map(|slope| vec![*slope; signals]).collect();
    let (channels, method) = (slopes.len(), Method::fading_te_cusum(100.0, 3.0).unwrap());
    let model = Model::per_sensor(slopes, vec![-shift * shift / 2.0; channels], Readings::Real);
    let detector = Detector::new(model, method, f64::INFINITY, channels, vec![0.0; 2 * channels]).unwrap();
    detector.with_timing(vec![0.0; 2 * channels]).unwrap()
}

fn bank(
    sensors: usize,
    stages: &Stages<Vec<f64>>,
    directions: usize,
    threshold: f64,
    kernel: Kernel,
) -> Owned {
    let conditioner = built(sensors, stages).with_kernel(kernel);
    let signals = conditioner.signals();
    let members = SHIFTS.map(|shift| {
        let tick = vec![0.0; (directions - 1) * 2 * signals];
        Member::new(Chain::new(detector(shift, signals, directions), signals, tick).unwrap(), 1.0).unwrap()
    });
    let mut bank = Bank::new(members.into(), threshold).unwrap();
    bank.condition(conditioner, zeros).unwrap();
    bank
}

/// Long calm spells with a few gaps, between which some sensors are troubled. Spikes stick or drop out.
fn readings(random: &mut Random, sensors: usize) -> Vec<f64> {
    let columns: Vec<_> = (0..sensors).map(|_| troubled(random)).collect();
    let reading = |cell: usize| match (cell / sensors, cell % sensors) {
        (tick, sensor) if (tick / 100 + sensor) % 11 == 0 && tick % 500 > 250 => columns[sensor][tick],
        _ if random.below(30) == 0 => f64::NAN,
        _ => random.noise(),
    };
    let mut readings: Vec<_> = (0..TICKS * sensors).map(reading).collect();
    for _ in 0..TICKS / 40 {
        let cell = random.below((TICKS - 6) * sensors);
        readings[cell] = 20.0;
        for later in 1..=random.below(6) {
            readings[cell + later * sensors] = random.pick(&[f64::NAN, f64::NAN, 20.0]);
        }
    }
    readings
}

fn evidence(bank: &mut Owned) -> Vec<Vec<f64>> {
    let of_member = |member| {
        let snapshot = bank.chain_mut(member).unwrap().detector().snapshot();
        [snapshot.values, snapshot.starts].concat()
    };
    (0..SHIFTS.len()).map(of_member).collect()
}

#[test]
fn batches_of_any_length_give_the_bits_of_single_ticks() {
    let (mut random, mut alarms) = (Random(1), 0);
    for (sensors, grouped, directions, threshold) in [
        (1, 0, 1, THRESHOLD),
        (8, 8, 2, THRESHOLD),
        (11, 0, 1, f64::INFINITY),
        (21, 13, 1, THRESHOLD),
        (10, 10, 2, f64::INFINITY),
    ] {
        let day = [&[0.0, 0.01], &vec![0.2; sensors][..], &vec![0.0; sensors]].concat();
        let mut first = stages(sensors, grouped, if sensors == 21 { &day } else { &[] });
        shape(&mut first, sensors - 1);
        // With less patience than a period, no stretch would stand.
        (0..sensors + usize::from(grouped > 0))
            .for_each(|signal| set_noise(&mut first, signal, &[("patience", 40.0)]));
        (0..sensors).filter(|sensor| sensor % 4 != 1).for_each(|sensor| never_hold(&mut first, sensor));
        let readings = readings(&mut random, sensors);
        let told = |alarm: Alarm| (alarm.member, Raised::from(alarm));

        let mut single = bank(sensors, &first, directions, threshold, Kernel::SCALAR);
        let expected: Vec<_> =
            readings.chunks(sensors).filter_map(|tick| single.update(tick).unwrap().map(told)).collect();
        alarms += expected.len();
        for ticks in [5, 47, TICKS] {
            let (mut batched, mut found) =
                (bank(sensors, &first, directions, threshold, Kernel::best()), Vec::new());
            batched.lend_room(zeros).unwrap();
            for batch in readings.chunks(ticks * sensors) {
                batched.run(batch, &mut [], |alarm| found.push(told(alarm))).unwrap();
            }
            assert_eq!(found, expected, "{sensors} sensors, {ticks} ticks");
            assert_eq!(evidence(&mut batched), evidence(&mut single), "{sensors} sensors, {ticks} ticks");
            let [ends, expected_ends] =
                [&batched, &single].map(|bank| exported(bank.conditioner().unwrap(), first.clone()));
            assert!(ends == expected_ends, "{sensors} sensors, {ticks} ticks");
        }
    }
    assert!(alarms > 20);
}

#[test]
fn its_statistic_and_onsets_are_the_plain_kernels_but_for_rounding() {
    const SENSORS: usize = 11;
    let (first, mut random) = (stages(SENSORS, 0, &[]), Random(2));
    let (mut fused, mut conditioner) =
        (bank(SENSORS, &first, 2, f64::INFINITY, Kernel::best()), built(SENSORS, &first));
    let (mut plain, mut highest) = (SHIFTS.map(|shift| detector(shift, SENSORS, 2)), 0.0_f64);
    for tick in 0..TICKS {
        let mut readings = [(); SENSORS].map(|()| random.noise());
        readings[tick / 150] += if tick % 150 < 20 { 1.5 } else { 0.0 };
        readings[tick % SENSORS] = if tick % 3 == 0 { f64::NAN } else { readings[tick % SENSORS] };
        let mut own = [0.0; SHIFTS.len()];
        fused.trace_members(&readings, &mut own, |_| {}).unwrap();
        conditioner.step(&readings);
        for (scale, (detector, own)) in plain.iter_mut().zip(own).enumerate() {
            detector.update(&conditioner.residuals(scale).repeat(2)).unwrap();
            assert!((own - detector.statistic()).abs() < 1e-3, "{tick}");
            highest = highest.max(own);
        }
    }
    assert!(highest > 10.0);
    for (detector, found) in plain.iter().zip(evidence(&mut fused)) {
        assert_eq!(detector.snapshot().starts, &found[found.len() / 2..]);
    }
}
