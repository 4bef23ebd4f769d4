//! A counting allocator sees nothing over a million ticks. It is global, so it has a binary of its own.

#[allow(dead_code, reason = "the naive detectors are not needed here")]
mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use tecusum_core::{Alarm, Bank, Chain, Detector, Member, Method, Model};

thread_local! {
    // For each thread, because the test harness allocates on its own.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `System`, above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_million_ticks_allocate_nothing() {
    const SENSORS: usize = 10;
    let mut readings: Vec<f64> = (0..100 * SENSORS).map(|cell| 3.0 * (cell as f64).sin()).collect();
    (readings[17], readings[333], readings[700]) = (f64::NAN, -1e30, 1e30);

    for (method, _) in common::methods() {
        for is_timed in [false, true] {
            let at_first = ALLOCATIONS.get();
            let mut storage = black_box(vec![0.0; method.stored_values(SENSORS).unwrap()]);
            let mut starts = vec![0.0; method.timing_values(SENSORS)];
            let before = ALLOCATIONS.get();
            assert!(before > at_first, "the allocator is not counting");

            let model = Model::gaussian(0.0, 1.0, 1.0).unwrap();
            let mut detector = Detector::new(model, method, 5.0, SENSORS, &mut storage[..]).unwrap();
            if is_timed {
                detector = detector.with_timing(&mut starts[..]).unwrap();
            }
            let mut alarms = 0;
            let mut read = |alarm: Alarm| {
                black_box((alarm.sensors().count(), alarm.onset()));
                alarms += 1;
            };
            while detector.ticks() < 1_000_000 {
                detector.run(&readings, &mut read).unwrap();
                detector.trace(&readings, &mut [0.0; 100], &mut read).unwrap();
                for tick in readings.chunks(SENSORS) {
                    detector.update(tick).unwrap().map(&mut read);
                }
            }
            assert_eq!(ALLOCATIONS.get(), before, "{method:?}");
            assert!(alarms > 0, "{method:?}");
        }
    }
}

#[test]
fn a_conditioned_bank_allocates_nothing() {
    const SENSORS: usize = 60;
    const SIGNALS: usize = SENSORS + 1;
    let readings: Vec<f64> = (0..100 * SENSORS).map(|cell| 3.0 * (cell as f64 / 300.0).sin()).collect();
    let members = [1.0, 2.7].map(|shift| {
        let (model, method) = (Model::gaussian(0.0, 1.0, shift), Method::fading_te_cusum(100.0, 1.0));
        let detector = Detector::new(model.unwrap(), method.unwrap(), 5.0, SIGNALS, vec![0.0; 2 * SIGNALS]);
        Member::new(Chain::new(detector.unwrap(), SIGNALS, vec![]).unwrap(), 1.0).unwrap()
    });
    let day = [&[0.0, 0.01], &[0.5; 2 * SENSORS][..]].concat();
    let conditioner = common::stages::conditioner(SENSORS, SENSORS - 3, &day);
    let mut bank = Bank::new(members, 5.0).unwrap();
    bank.condition(conditioner, common::stages::zeros).unwrap();
    bank.lend_room(common::stages::zeros).unwrap();
    let (before, mut alarms) = (ALLOCATIONS.get(), 0);
    let mut read = |alarm: Alarm| alarms += black_box(alarm.sensors().count());
    while bank.ticks() < 1000 {
        bank.run(&readings, &mut [], &mut read).unwrap();
        bank.trace_members(&readings, &mut [0.0; 200], &mut read).unwrap();
        bank.update(&readings[..SENSORS]).unwrap().map(&mut read);
    }
    assert_eq!(ALLOCATIONS.get(), before);
    assert!(alarms > 0);
}
