//! Watches ten sensors with TE-CUSUM, and exits with 0 if the first alarm is the right one.

#![no_std]
#![no_main]

mod runtime;

use core::hint::black_box;

use tecusum_core::{Detector, Error, Method, Model};

const SENSORS: usize = 10;

fn finds_the_event() -> Result<bool, Error> {
    let mut storage = [0.0; 2 * SENSORS];
    let model = Model::gaussian(0.0, 1.0, 1.0)?;
    let mut detector = Detector::new(model, Method::te_cusum(0.8)?, 5.0, SENSORS, &mut storage)?;
    let mut readings = [0.0; SENSORS];
    for tick in 0..30 {
        // From tick 20, sensor 3 gains 1.5 a tick, and so passes 5 on tick 23.
        readings[3] = if tick < 20 { 0.0 } else { 2.0 };
        // Hidden from the compiler, which could otherwise work out the answer and link no detector.
        if let Some(alarm) = detector.update(black_box(&readings))? {
            return Ok(alarm.tick == 23 && alarm.sensors().map(|(sensor, _)| sensor).eq([3]));
        }
    }
    Ok(false)
}

#[unsafe(no_mangle)]
extern "C" fn _start() -> ! {
    runtime::exit(if matches!(finds_the_event(), Ok(true)) { 0 } else { 1 })
}
