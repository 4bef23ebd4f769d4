//! A bank against independent naive detectors that restart together.

use tecusum_core::{Alarm, Bank, Chain, Detector, Member, Method, Model};

use crate::cases::{Values, for_each_case};
use crate::common::methods;
use crate::common::naive::{self, Fusion, Local, Raised};
use crate::random::Random;

type OneSize = Member<Vec<f64>, &'static [f64]>;
type Owned = Bank<Vec<OneSize>, Vec<f64>, &'static [f64]>;
type Alarms = Vec<(usize, Raised)>;

const SHIFTS: [f64; 3] = [0.25, 1.0, 2.0];
const WEIGHTS: [f64; 3] = [1.7, 1.0, 0.3];
const TICKS: usize = 120;

fn member(method: Method, shift: f64, weight: f64, sensors: usize) -> OneSize {
    let storage = vec![0.0; method.stored_values(sensors).unwrap()];
    let detector = Detector::new(Model::gaussian(0.0, 1.0, shift).unwrap(), method, 1.0, sensors, storage);
    let timed = detector.unwrap().with_timing(vec![0.0; method.timing_values(sensors)]).unwrap();
    Member::new(Chain::new(timed, sensors, vec![]).unwrap(), weight).unwrap()
}

fn bank(method: Method, threshold: f64, sensors: usize) -> Owned {
    let members = SHIFTS.iter().zip(WEIGHTS).map(|(&shift, weight)| member(method, shift, weight, sensors));
    Bank::new(members.collect(), threshold).unwrap()
}

fn told(alarm: Alarm) -> (usize, Raised) {
    (alarm.member, alarm.into())
}

/// Each member's T, the global statistic and the alarms.
fn naive_bank(
    definition: (Local, Fusion),
    threshold: f64,
    sensors: usize,
    readings: &[f64],
) -> (Vec<f64>, Vec<f64>, Alarms) {
    let (mut own, mut global, mut alarms, mut restart) = (Vec::new(), Vec::new(), Vec::new(), 0);
    while restart < TICKS {
        let ratios = SHIFTS.map(|shift| {
            readings[restart * sensors..].iter().map(|x| shift * (x - shift / 2.0)).collect::<Vec<_>>()
        });
        let traces = ratios.each_ref().map(|z| naive::detect(definition, f64::INFINITY, sensors, z).0);
        for tick in 0..TICKS - restart {
            own.extend(traces.iter().map(|trace| trace[tick]));
            let weighted = |member: usize| WEIGHTS[member] * traces[member][tick];
            let leader =
                (0..3).fold(0, |best, next| if weighted(next) > weighted(best) { next } else { best });
            global.push(weighted(leader));
            if weighted(leader) >= threshold {
                let so_far = &ratios[leader][..(tick + 1) * sensors];
                let alone = naive::detect(definition, traces[leader][tick], sensors, so_far).1.remove(0);
                let (tick, onset) = (alone.tick + restart as u64, alone.onset.map(|at| at + restart as u64));
                alarms.push((leader, Raised { tick, statistic: weighted(leader), onset, ..alone }));
                break;
            }
        }
        restart = global.len();
    }
    (own, global, alarms)
}

#[test]
fn a_bank_matches_naive_detectors_that_restart_together() {
    let mut has_led = [false; 3];
    for sensors in [1, 3, 10, 17] {
        let mut random = Random(sensors as u64);
        let mut read = |cell: usize| {
            let level = [0.0, 0.5, 0.0, 2.0][cell / sensors / 15 % 4];
            (4.0 * (random.noise() + level)).round() / 4.0
        };
        let readings: Vec<_> = (0..TICKS * sensors).map(&mut read).collect();
        for (method, definition) in methods() {
            // A level that is really taken, so that equality is tested too.
            let mut levels = naive_bank(definition, f64::INFINITY, sensors, &readings).1;
            levels.retain(|level| *level > 0.0);
            let threshold = random.pick(&levels[..levels.len().div_ceil(2)]);
            let (own, global, expected) = naive_bank(definition, threshold, sensors, &readings);
            expected.iter().for_each(|(member, _)| has_led[*member] = true);
            let (new, name) = (|| bank(method, threshold, sensors), format!("{method:?}, {sensors}"));

            let (mut traces, mut alarms) = (vec![0.0; 3 * TICKS], Vec::new());
            new().trace_members(&readings, &mut traces, |alarm| alarms.push(told(alarm))).unwrap();
            assert_eq!((&traces, &alarms), (&own, &expected), "trace_members: {name}");

            for ticks_traced in [0, TICKS] {
                let (mut trace, mut alarms) = (vec![0.0; ticks_traced], Vec::new());
                new().run(&readings, &mut trace, |alarm| alarms.push(told(alarm))).unwrap();
                assert_eq!((&trace[..], &alarms), (&global[..ticks_traced], &expected), "run: {name}");
            }

            let (mut bank, mut alarms) = (new(), Vec::new());
            for (tick, statistic) in readings.chunks(sensors).zip(global) {
                alarms.extend(bank.update(tick).unwrap().map(told));
                assert_eq!(bank.statistic(), statistic, "statistic: {name}");
            }
            assert_eq!(alarms, expected, "update: {name}");
        }
    }
    assert_eq!(has_led, [true; 3]);
}

#[test]
fn a_bank_of_one_is_its_detector() {
    for_each_case(Values::Rounded, [1, 10], |case| {
        let chain = Chain::new(case.timed_detector(), case.sensors, vec![]).unwrap();
        let mut bank = Bank::new([Member::new(chain, 1.0).unwrap()], case.threshold).unwrap();
        let expected = case.trace(&mut case.timed_detector());
        let (mut trace, mut alarms) = (vec![0.0; expected.0.len()], Vec::new());
        bank.run(&case.readings, &mut trace, |alarm| alarms.push(alarm.into())).unwrap();
        assert_eq!((trace, alarms), expected, "{}", case.name);
    });
}
