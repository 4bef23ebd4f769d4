//! The kernel against the naive definitions, and every way of calling it against every other.

use tecusum_core::Kernel;

use crate::cases::{Values, for_each_case};
use crate::common::naive::{self, Raised};
use crate::random::Random;

#[test]
fn statistics_alarms_and_onsets_match_the_naive_definitions() {
    for_each_case(Values::Exact, 1..=70, |case| {
        let (trace, mut alarms) = naive::detect(case.definition, case.threshold, case.sensors, &case.ratios);
        assert!(!alarms.is_empty(), "{}", case.name);
        let timed = case.trace(&mut case.timed_detector());
        assert_eq!((&timed.0, &timed.1), (&trace, &alarms), "{}", case.name);

        alarms.iter_mut().for_each(|alarm| alarm.onset = None);
        assert_eq!(case.trace(&mut case.detector()), (trace, alarms), "{}", case.name);
    });
}

#[test]
fn every_kernel_gives_the_same_bits() {
    for_each_case(Values::Rounded, 1..=70, |case| {
        let outcome = |kernel| {
            let mut detector = case.detector().with_kernel(kernel);
            let (trace, alarms) = case.trace(&mut detector);
            let values = trace.iter().chain(detector.local_statistics());
            (values.map(|value| value.to_bits()).collect::<Vec<_>>(), alarms)
        };
        let scalar = outcome(Kernel::SCALAR);
        for kernel in [Kernel::PORTABLE, Kernel::best()] {
            assert_eq!(outcome(kernel), scalar, "{} on {}", kernel.name(), case.name);
        }
    });
}

/// `trace` works out T on every tick. The others skip it while their gate is shut.
#[test]
fn run_advance_and_update_give_the_alarms_of_trace() {
    for values in [Values::Exact, Values::Rounded] {
        for_each_case(values, 1..=70, |case| {
            let (trace, expected) = case.trace(&mut case.detector());

            let mut alarms = Vec::<Raised>::new();
            case.detector().run(&case.readings, |alarm| alarms.push(alarm.into())).unwrap();
            assert_eq!(alarms, expected, "run: {}", case.name);

            let (mut detector, mut rest, mut alarms) = (case.detector(), &case.readings[..], Vec::new());
            while !rest.is_empty() {
                let progress = detector.advance(rest).unwrap();
                alarms.extend(progress.alarm.map(Raised::from));
                rest = &rest[progress.ticks * case.sensors..];
            }
            assert_eq!(alarms, expected, "advance: {}", case.name);

            let (mut detector, mut alarms) = (case.detector(), Vec::new());
            for (tick, statistic) in case.readings.chunks(case.sensors).zip(trace) {
                alarms.extend(detector.update(tick).unwrap().map(Raised::from));
                assert_eq!(detector.statistic(), statistic, "statistic: {}", case.name);
            }
            assert_eq!(alarms, expected, "update: {}", case.name);
        });
    }
}

#[test]
fn batches_may_be_cut_anywhere_or_be_empty() {
    let mut random = Random(1);
    for_each_case(Values::Rounded, [1, 3, 10, 17], |case| {
        let (mut detector, mut rest) = (case.timed_detector(), &case.readings[..]);
        let mut alarms = Vec::<Raised>::new();
        while !rest.is_empty() {
            let (batch, later) = rest.split_at(rest.len().min(random.below(6) * case.sensors));
            detector.run(batch, |alarm| alarms.push(alarm.into())).unwrap();
            rest = later;
        }
        assert_eq!(alarms, case.trace(&mut case.timed_detector()).1, "{}", case.name);
    });
}

#[test]
fn a_reset_detector_is_as_good_as_new() {
    for_each_case(Values::Rounded, [1, 3, 10], |case| {
        let expected = case.trace(&mut case.timed_detector());
        for ticks in 0..30 {
            let mut detector = case.timed_detector();
            detector.run(&case.readings[..ticks * case.sensors], |_| ()).unwrap();
            detector.reset();
            assert_eq!(case.trace(&mut detector), expected, "after {ticks} ticks: {}", case.name);
        }
    });
}
