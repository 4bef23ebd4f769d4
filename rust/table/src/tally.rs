//! What one column holds, gathered in a single pass.

/// A column's lowest value, how often it occurs, and the next lowest.
#[derive(Debug, Clone, Copy)]
pub struct Extreme {
    pub value: f64,
    pub count: u64,
    pub next: f64,
}

impl Extreme {
    const NONE: Self = Self { value: f64::INFINITY, count: 0, next: f64::INFINITY };

    #[inline]
    fn add(&mut self, value: f64) {
        if value >= self.next {
        } else if value > self.value {
            self.next = value;
        } else if value == self.value {
            self.count += 1;
        } else {
            *self = Self { value, count: 1, next: self.value };
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Tally {
    pub count: u64,
    pub sum: f64,
    pub low: Extreme,
    /// The lowest of the negated values.
    pub high: Extreme,
    /// Steps of exactly +1 and of exactly -1, which give a counter away.
    pub ups_by_one: u64,
    pub downs_by_one: u64,
    last: f64,
}

impl Default for Tally {
    fn default() -> Self {
        let (low, high) = (Extreme::NONE, Extreme::NONE);
        Self { count: 0, sum: 0.0, low, high, ups_by_one: 0, downs_by_one: 0, last: f64::NAN }
    }
}

impl Tally {
    /// NaN is a missing reading, and changes nothing.
    #[inline]
    pub fn add(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        self.count += 1;
        self.sum += value;
        self.low.add(value);
        self.high.add(-value);
        self.ups_by_one += u64::from(value - self.last == 1.0);
        self.downs_by_one += u64::from(value - self.last == -1.0);
        self.last = value;
    }
}
