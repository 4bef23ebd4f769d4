//! What one column holds, gathered in a single pass.

/// How many of a column's lowest values are counted: enough for a few error codes.
const COUNTED: usize = 3;

/// A column's lowest values, how often each occurs, and the next lowest. Infinite where there is none.
#[derive(Debug, Clone, Copy)]
pub struct Extreme {
    pub next: f64,
    pub values: [f64; COUNTED],
    pub counts: [u64; COUNTED],
}

impl Extreme {
    const NONE: Self = Self { next: f64::INFINITY, values: [f64::INFINITY; COUNTED], counts: [0; COUNTED] };

    #[inline]
    fn add(&mut self, value: f64) {
        if value < self.next {
            // Without a branch for each value, which small counts would mispredict.
            let at = self.values.iter().filter(|&&known| known < value).count();
            if self.values.get(at) == Some(&value) {
                self.counts[at] += 1;
            } else {
                self.insert(at, value);
            }
        }
    }

    #[cold]
    fn insert(&mut self, at: usize, mut value: f64) {
        let mut count = 1;
        for place in at..COUNTED {
            std::mem::swap(&mut self.values[place], &mut value);
            std::mem::swap(&mut self.counts[place], &mut count);
        }
        self.next = value;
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
