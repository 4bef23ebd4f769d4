//! Models, readings and thresholds for the property tests.

use tecusum_core::{Detector, Line, Method, Model, Readings};

use crate::common::methods;
use crate::common::naive::{self, Fusion, Local, Raised};
use crate::random::Random;

const TICKS: usize = 80;
/// ln 1.5 to five binary places, which keeps the sums of [`Values::Exact`] exact.
const LN_RATIO: f64 = 13.0 / 32.0;

pub type Owned = Detector<Vec<f64>, Vec<f64>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Values {
    /// Short binary fractions. Sums are exact in any order, so ties are common and no tolerance is needed.
    Exact,
    /// All 53 bits in use, so a different order of addition shows.
    Rounded,
}

pub struct Case {
    pub name: String,
    pub method: Method,
    pub definition: (Local, Fusion),
    pub model: Model<Vec<f64>>,
    pub sensors: usize,
    pub threshold: f64,
    pub readings: Vec<f64>,
    pub ratios: Vec<f64>,
}

impl Case {
    pub fn detector(&self) -> Owned {
        let storage = vec![f64::NAN; self.method.stored_values(self.sensors).unwrap()];
        Detector::new(self.model.clone(), self.method, self.threshold, self.sensors, storage).unwrap()
    }

    pub fn timed_detector(&self) -> Owned {
        self.detector().with_timing(vec![f64::NAN; self.method.timing_values(self.sensors)]).unwrap()
    }

    pub fn trace(&self, detector: &mut Owned) -> (Vec<f64>, Vec<Raised>) {
        let (mut trace, mut alarms) = (vec![f64::NAN; TICKS], Vec::new());
        detector.trace(&self.readings, &mut trace, |alarm| alarms.push(alarm.into())).unwrap();
        (trace, alarms)
    }
}

/// Every method, on both models, shared and per sensor, for each number of sensors. All raise an alarm.
pub fn for_each_case(values: Values, sizes: impl IntoIterator<Item = usize>, mut check: impl FnMut(&Case)) {
    for sensors in sizes {
        for kind in [Readings::Real, Readings::Counts] {
            for is_shared in [true, false] {
                let mut random = Random(sensors as u64);
                let network = Network::new(&mut random, kind, is_shared, sensors);
                let (readings, ratios) = network.record(&mut random, values);
                for (method, definition) in methods() {
                    // A level that T really takes, so that T equal to the threshold is tested too.
                    let mut levels = naive::detect(definition, f64::INFINITY, sensors, &ratios).0;
                    levels.retain(|level| *level > 0.0);
                    check(&Case {
                        name: format!("{method:?}, {sensors} sensors, {kind:?}, shared: {is_shared}"),
                        method,
                        definition,
                        model: network.model(),
                        sensors,
                        threshold: random.pick(&levels[..levels.len().div_ceil(2)]),
                        readings: readings.clone(),
                        ratios: ratios.clone(),
                    });
                }
            }
        }
    }
}

struct Network {
    kind: Readings,
    is_shared: bool,
    /// Each sensor's mean or rate, sigma and shift.
    parameters: Vec<[f64; 3]>,
}

impl Network {
    fn new(random: &mut Random, kind: Readings, is_shared: bool, sensors: usize) -> Self {
        let mut draw =
            || [random.pick(&[2.0, 4.0, 9.0]), random.pick(&[0.5, 2.0]), random.pick(&[-1.0, 0.5, 1.0])];
        let first = draw();
        let parameters = (0..sensors).map(|_| if is_shared { first } else { draw() }).collect();
        Self { kind, is_shared, parameters }
    }

    fn model(&self) -> Model<Vec<f64>> {
        let line = |&[mean, sigma, shift]: &[f64; 3]| match self.kind {
            Readings::Real => Line::gaussian(mean, sigma, shift).unwrap(),
            Readings::Counts => Line::poisson(mean, 1.5, LN_RATIO).unwrap(),
        };
        if self.is_shared {
            return Model::shared(line(&self.parameters[0]), self.kind);
        }
        let (slopes, intercepts) = self.parameters.iter().map(line).map(|l| (l.slope, l.intercept)).unzip();
        Model::per_sensor(slopes, intercepts, self.kind)
    }

    /// Readings and their ratios. Each sensor is hit one spell in three, and misses one reading in ten.
    fn record(&self, random: &mut Random, values: Values) -> (Vec<f64>, Vec<f64>) {
        let cells = (0..TICKS).flat_map(|tick| (0..self.parameters.len()).map(move |sensor| (tick, sensor)));
        let read = |(tick, sensor): (usize, usize)| {
            let [mean, sigma, shift] = self.parameters[sensor];
            let hit = if (tick / 12 + sensor) % 3 == 1 { 1.5 } else { 0.0 };
            let mut x = match self.kind {
                Readings::Real => mean + sigma * (random.noise() + hit * shift),
                Readings::Counts => mean + mean.sqrt() * (random.noise() + hit),
            };
            if values == Values::Exact {
                x = (x * 4.0).round() / 4.0;
            }
            if random.below(10) == 0 {
                x = random.pick(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY]);
            }
            match self.kind {
                Readings::Real if x.is_finite() => (x, shift * ((x - mean) / sigma - shift / 2.0)),
                Readings::Counts if x.is_finite() && x >= 0.0 => (x, x * LN_RATIO - mean * (1.5 - 1.0)),
                _ => (x, 0.0),
            }
        };
        cells.map(read).unzip()
    }
}
