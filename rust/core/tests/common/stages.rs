//! Conditioners with every stage in use, built without any fitting.

use tecusum_core::{Conditioner, Error, LANES, Stages};

pub const SPANS: [f64; 2] = [20.0, 3.0];

/// Blocks in which every signal has the given values, and zeros for the rest.
fn blocks(names: &[&str], signals: usize, values: &[(&str, f64)]) -> Vec<f64> {
    assert!(values.iter().all(|(name, _)| names.contains(name)));
    let value = |name| values.iter().find(|(given, _)| given == name).map_or(0.0, |(_, value)| *value);
    names.iter().flat_map(|name| [value(name); LANES]).collect::<Vec<_>>().repeat(signals.div_ceil(LANES))
}

/// For noise of mean 0 and variance 1. The first `grouped` sensors are one group.
pub fn conditioner(sensors: usize, grouped: usize, day: &[f64]) -> Conditioner<Vec<f64>> {
    let (names, signals) = (Stages::NAMES, sensors + usize::from(grouped > 0));
    let intake = [("least", f64::MIN), ("repeats", 2.0), ("confirming", 3.0), ("longest_hold", 20.0)];
    let noise = [
        ("steady", 1.0),
        ("floor", 0.01),
        ("wild", 4.0),
        ("usual_gap", 1.0),
        ("ages", 1.0),
        ("patience", 10.0),
        ("lasting", 200.0),
        ("variance", 1.0),
        ("recent_variance", 1.0),
    ];
    let scale = |span: f64| {
        let ones = ["calm", "least_excess", "allowance", "excess"].map(|name| (name, 1.0));
        let rest = [("per_span", 1.0 / span), ("rate", 0.002), ("clip", 50.0), ("pausing", 5.0)];
        blocks(names.scales, signals, &[&ones[..], &rest, &[("excess_error", 0.15)]].concat())
    };
    let stages = Stages {
        intake: blocks(names.intake, sensors, &intake),
        day: day.to_vec(),
        neighbours: (0..grouped).flat_map(|sensor| [sensor as f64, 0.0, 1.0, 0.0, 1.0]).collect(),
        noise: blocks(names.noise, signals, &noise),
        scales: SPANS.into_iter().flat_map(scale).collect(),
    };
    Conditioner::new(sensors, stages, |values| Ok::<_, Error>(vec![0.0; values])).unwrap()
}
