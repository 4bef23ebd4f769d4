//! Runs one batch of quiet readings through the kernel, for cross/estimate-cycles to trace.
//!
//! Usage: quiet_batch METHOD SENSORS TICKS

use std::error::Error;

use tecusum_core::{Bank, Chain, Detector, Line, Member, Method, Model, Readings};

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/common/stages.rs"]
mod stages;

/// Roughly Gaussian: the sum of a word's eight bytes, standardised.
fn noise() -> impl Iterator<Item = f64> {
    let next = |word: &u64| Some(word.wrapping_mul(0x2545_F491_4F6C_DD1D).rotate_left(29));
    std::iter::successors(Some(1), next)
        .skip(1)
        .map(|word| (f64::from(word.to_le_bytes().map(u16::from).iter().sum::<u16>()) - 1020.0) / 209.0)
}

/// As the commands have it on one group of neighbours: three sizes, timing, and 2% of the readings missing.
fn run_the_default(sensors: usize, ticks: usize, in_batches: bool) -> Result<(), Box<dyn Error>> {
    let (mut fitted, signals) = (stages::stages(sensors, sensors, &[]), sensors + 1);
    stages::shape(&mut fitted, sensors);
    (0..signals).for_each(|signal| stages::set_noise(&mut fitted, signal, &[("patience", 60.0)]));
    let member = |shift: f64| {
        let method = Method::fading_te_cusum(160.0 / (shift * shift), 4.5 + (signals as f64 / 10.0).ln())?;
        let detector =
            Detector::new(Model::gaussian(0.0, 1.0, shift)?, method, 12.0, signals, vec![0.0; 2 * signals])?;
        Member::new(Chain::new(detector.with_timing(vec![0.0; 2 * signals])?, signals, vec![])?, 1.0)
    };
    let mut bank = Bank::new([member(0.3)?, member(1.0)?, member(2.7)?], 12.0)?;
    bank.condition(stages::built(sensors, &fitted), stages::zeros)?;
    if in_batches {
        bank.lend_room(stages::zeros)?;
    }
    let with_gaps =
        noise().enumerate().map(|(cell, reading)| if cell % 53 == 0 { f64::NAN } else { reading });
    let readings: Vec<f64> = with_gaps.take(sensors * ticks).collect();
    Ok(bank.run(&readings, &mut [], |alarm| println!("alarm on tick {}", alarm.tick))?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, sensors, ticks] = &arguments[..] else {
        return Err("usage: quiet_batch METHOD SENSORS TICKS".into());
    };
    let (sensors, ticks): (usize, usize) = (sensors.parse()?, ticks.parse()?);
    let method = match name.as_str() {
        "default" | "default-update" => return run_the_default(sensors, ticks, name == "default"),
        "sum" => Method::SUM_CUSUM,
        "max" => Method::MAX_CUSUM,
        "censored" => Method::censored_cusum(0.6)?,
        "te" => Method::te_cusum(0.8)?,
        "fading" => Method::fading_te_cusum(640.0, 4.5 + (sensors as f64 / 10.0).ln())?,
        "fma" => Method::fma(50, 0.6)?,
        _ => return Err("METHOD is default, default-update, sum, max, censored, te, fading or fma".into()),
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
