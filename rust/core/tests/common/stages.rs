//! Conditioners with every stage in use, built without any fitting.

use tecusum_core::{Conditioner, Error, Stages};

pub const SPANS: [f64; 3] = [60.0, 20.0, 3.0];

/// Rows in which every signal has the given values, and zeros for the rest.
fn rows(names: &[&str], signals: usize, values: &[(&str, f64)]) -> Vec<f64> {
    assert!(values.iter().all(|(name, _)| names.contains(name)));
    let value = |name| values.iter().find(|(given, _)| given == name).map_or(0.0, |(_, value)| *value);
    names.iter().map(value).collect::<Vec<_>>().repeat(signals)
}

pub fn zeros(values: usize) -> Result<Vec<f64>, Error> {
    Ok(vec![0.0; values])
}

pub fn conditioner(sensors: usize, grouped: usize, day: &[f64]) -> Conditioner<Vec<f64>> {
    built(sensors, &stages(sensors, grouped, day))
}

pub fn built(sensors: usize, stages: &Stages<Vec<f64>>) -> Conditioner<Vec<f64>> {
    let Stages { intake, day, neighbours, noise, scales, phase } = stages;
    Conditioner::new(
        sensors,
        Stages { intake: &intake[..], day, neighbours, noise, scales, phase: *phase },
        zeros,
    )
    .unwrap()
}

/// `like` is what it was built from.
pub fn exported(conditioner: &Conditioner<Vec<f64>>, mut like: Stages<Vec<f64>>) -> Stages<Vec<f64>> {
    let Stages { intake, day, neighbours, noise, scales, phase } = &mut like;
    let mut lent = Stages { intake: &mut intake[..], day, neighbours, noise, scales, phase: 0 };
    conditioner.export(&mut lent);
    *phase = lent.phase;
    like
}

pub fn set_noise(stages: &mut Stages<Vec<f64>>, signal: usize, values: &[(&str, f64)]) {
    let names = Stages::NAMES.noise;
    for (name, value) in values {
        stages.noise[signal * names.len() + names.iter().position(|one| one == name).unwrap()] = *value;
    }
}

/// Gives one signal noise that grows with its roughness.
pub fn shape(stages: &mut Stages<Vec<f64>>, signal: usize) {
    set_noise(stages, signal, &[("steady", 0.5), ("per_roughness", 0.45), ("roughness", 1.1)]);
}

/// Makes one sensor a regular one, whose silences hold no value.
pub fn never_hold(stages: &mut Stages<Vec<f64>>, sensor: usize) {
    let names = Stages::NAMES.intake;
    stages.intake[sensor * names.len() + names.iter().position(|one| *one == "longest_hold").unwrap()] = 0.0;
}

/// For noise of mean 0 and variance 1. The first `grouped` sensors are one group.
pub fn stages(sensors: usize, grouped: usize, day: &[f64]) -> Stages<Vec<f64>> {
    let (names, signals) = (Stages::NAMES, sensors + usize::from(grouped > 0));
    let intake = [("least", f64::MIN), ("repeats", 2.0), ("confirming", 3.0), ("longest_hold", 20.0)];
    let noise = [
        ("unit", 1.0),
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
        let rest =
            [("per_span", 1.0 / span), ("rate", 0.002), ("drift", 0.001), ("clip", 50.0), ("pausing", 5.0)];
        rows(names.scales, signals, &[&ones[..], &rest, &[("excess_error", 0.15)]].concat())
    };
    Stages {
        intake: rows(names.intake, sensors, &intake),
        day: day.to_vec(),
        neighbours: (0..grouped).flat_map(|sensor| [sensor as f64, 0.0, 1.0, 1.0, 0.0, 0.0]).collect(),
        noise: rows(names.noise, signals, &noise),
        scales: SPANS.into_iter().flat_map(scale).collect(),
        phase: 0,
    }
}
