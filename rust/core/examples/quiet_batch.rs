//! Runs one batch of quiet readings through the kernel, for cross/estimate-cycles to trace.
//!
//! Usage: quiet_batch METHOD SENSORS TICKS

use std::error::Error;

use tecusum_core::{Detector, Line, Method, Model, Readings};

/// Roughly Gaussian: the sum of a word's eight bytes, standardised.
fn noise() -> impl Iterator<Item = f64> {
    let next = |word: &u64| Some(word.wrapping_mul(0x2545_F491_4F6C_DD1D).rotate_left(29));
    std::iter::successors(Some(1), next)
        .skip(1)
        .map(|word| (f64::from(word.to_le_bytes().map(u16::from).iter().sum::<u16>()) - 1020.0) / 209.0)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, sensors, ticks] = &arguments[..] else {
        return Err("usage: quiet_batch METHOD SENSORS TICKS".into());
    };
    let (sensors, ticks): (usize, usize) = (sensors.parse()?, ticks.parse()?);
    let method = match name.as_str() {
        "sum" => Method::SUM_CUSUM,
        "max" => Method::MAX_CUSUM,
        "censored" => Method::censored_cusum(0.6)?,
        "te" => Method::te_cusum(0.8)?,
        "fading" => Method::fading_te_cusum(640.0, 4.5 + (sensors as f64 / 10.0).ln())?,
        "fma" => Method::fma(50, 0.6)?,
        _ => return Err("METHOD is sum, max, censored, te, fading or fma".into()),
    };
    // A line for each sensor, as a fitted model has.
    let line = Line::gaussian(0.0, 1.0, 0.5)?;
    let model = Model::per_sensor(vec![line.slope; sensors], vec![line.intercept; sensors], Readings::Real);
    let mut detector =
        Detector::new(model, method, 12.0, sensors, vec![0.0; method.stored_values(sensors)?])?;
    let readings: Vec<f64> = noise().take(sensors * ticks).collect();
    detector.run(&readings, |alarm| println!("alarm on tick {}", alarm.tick))?;
    Ok(())
}
