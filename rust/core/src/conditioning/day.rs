//! Takes out what repeats daily.
//!
//! The storage is empty, or holds the time of day and the length of a tick, both in bins, and then for each bin
//! of the day a value for each sensor.

use crate::error::{Error, require};

pub(super) fn check(storage: &[f64], sensors: usize) -> Result<(), Error> {
    let [time, tick, profile @ ..] = storage else {
        return require(storage.is_empty(), "day", 0.0, "empty, or a whole profile").map(drop);
    };
    let day = 0.0..(profile.len() / sensors) as f64;
    let fits = profile.len().is_multiple_of(sensors) && day.contains(time) && day.contains(tick);
    require(fits, "day", *time, "a time and a tick within its bins").map(drop)
}

/// Moves the usual value for this time from `signals` to `backgrounds`, and the time on by a tick.
#[inline(always)]
pub(super) fn take_out(storage: &mut [f64], signals: &mut [f64], backgrounds: &mut [f64]) {
    let [time, tick, profile @ ..] = storage else { return backgrounds.fill(0.0) };
    let (sensors, bin) = (signals.len(), *time as usize);
    let (bins, share) = (profile.len() / sensors, *time - bin as f64);
    let next = if bin + 1 < bins { bin + 1 } else { 0 };
    let around = profile[bin * sensors..].iter().zip(&profile[next * sensors..]);
    for ((signal, background), (before, after)) in signals.iter_mut().zip(backgrounds).zip(around) {
        *background = before + share * (after - before);
        *signal -= *background;
    }
    *time += *tick;
    if *time >= bins as f64 {
        *time -= bins as f64;
    }
}
