/// A threshold and its mean number of ticks between false alarms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub threshold: f64,
    /// Infinite if no false alarm could be produced.
    pub arl: f64,
    /// Half the width of the 95% interval on the logarithm of `arl`.
    pub margin: f64,
}

/// A threshold must also keep the share of runs with an alarm in the first tenth of the run length below
/// this; the exponential law has 9.5%. An FMA with a long window alarms while the window fills or never,
/// and so has a long mean run length even at a threshold that alarms at once.
pub(crate) const MOST_EARLY_ALARMS: f64 = 0.2;

/// The 95% margin of an estimate, from each independent part's influence on it.
pub(crate) fn margin(influences: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = influences.len() as f64;
    let squares: f64 = influences.map(|influence| influence * influence).sum();
    // Student's t at 97.5%, close enough from six parts up.
    let margin = (1.96 + 2.8 / (count - 1.0)) * (squares * count / (count - 1.0)).sqrt();
    if margin.is_nan() { f64::INFINITY } else { margin }
}
