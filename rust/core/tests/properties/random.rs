//! A seeded generator, so that the crate needs no dependency even for its tests.

pub struct Random(pub u64);

impl Random {
    /// From 0 up to 1: the top bits of a 64-bit linear congruential generator.
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, end: usize) -> usize {
        (self.unit() * end as f64) as usize
    }

    pub fn pick(&mut self, choices: &[f64]) -> f64 {
        choices[self.below(choices.len())]
    }

    /// Bell-shaped, with mean 0 and variance 1.
    pub fn noise(&mut self) -> f64 {
        2.0 * (self.unit() + self.unit() + self.unit()) - 3.0
    }
}
