//! `raise_threshold`, on which calibration rests.

use crate::cases::{Values, for_each_case};
use crate::common::naive;

#[test]
fn raising_the_threshold_at_each_alarm_finds_every_record_of_the_statistic() {
    for_each_case(Values::Exact, [1, 2, 7, 10, 33], |case| {
        let (unbroken, _) = naive::detect(case.definition, f64::INFINITY, case.sensors, &case.ratios);
        let (mut expected, mut level) = (Vec::new(), case.threshold);
        for (tick, statistic) in (0..).zip(unbroken) {
            if statistic >= level {
                expected.push((tick, statistic));
                level = statistic.next_up();
            }
        }

        let (mut detector, mut records) = (case.detector(), Vec::new());
        loop {
            let rest = &case.readings[detector.ticks() as usize * case.sensors..];
            let Some(alarm) = detector.advance(rest).unwrap().alarm else { break };
            let (tick, statistic) = (alarm.tick, alarm.statistic);
            records.push((tick, statistic));
            detector.raise_threshold(statistic.next_up()).unwrap();
        }
        assert_eq!(records, expected, "{}", case.name);
    });
}

#[test]
fn a_refused_threshold_leaves_the_restart_due() {
    for_each_case(Values::Exact, [3], |case| {
        let mut detector = case.detector();
        let statistic = detector.advance(&case.readings).unwrap().alarm.unwrap().statistic;
        for threshold in [f64::NAN, 0.0, case.threshold, statistic] {
            assert!(detector.raise_threshold(threshold).is_err(), "{threshold}: {}", case.name);
        }
        assert_eq!(detector.threshold(), case.threshold);
        detector.update(&[f64::NAN; 3]).unwrap();
        assert_eq!(detector.local_statistics(), [0.0; 3], "{}", case.name);
    });
}
