//! The thresholds that a simulation tells apart: a fixed number of them in each power of two.

#[derive(Clone, Copy)]
pub(crate) struct Levels {
    /// Low bits of the mantissa that are ignored.
    shift: u32,
    lowest: f64,
}

impl Levels {
    /// Steps of about one part in 10,000.
    pub const FINE: Self = Self { shift: 39, lowest: 1.0 / 1024.0 };
    /// One part in 3,000, where each level takes memory.
    pub const MEDIUM: Self = Self { shift: 41, lowest: 1.0 / 1024.0 };
    /// One part in 400, where memory is short.
    pub const FRUGAL: Self = Self { shift: 44, lowest: 1.0 / 16.0 };
    /// One part in 200, where each level takes memory for each sensor.
    pub const COARSE: Self = Self { shift: 45, lowest: 1.0 / 16.0 };

    pub fn value(self, level: usize) -> f64 {
        f64::from_bits(self.lowest.to_bits() + ((level as u64) << self.shift))
    }

    /// The lowest level that `statistic` has not reached.
    pub fn above(self, statistic: f64) -> usize {
        if statistic < self.lowest {
            return 0;
        }
        ((statistic.to_bits() - self.lowest.to_bits()) >> self.shift) as usize + 1
    }
}

/// The first of `0..end` that `holds`, or `end`. Once true, `holds` must stay true.
pub(crate) fn first_where(mut end: usize, holds: impl Fn(usize) -> bool) -> usize {
    let mut start = 0;
    while start < end {
        let middle = start + (end - start) / 2;
        if holds(middle) { end = middle } else { start = middle + 1 }
    }
    end
}
