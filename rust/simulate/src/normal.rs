//! Standard normal numbers by the ziggurat method (Marsaglia and Tsang, 2000).
//!
//! Drawing is most of a simulation's time. This takes two numbers from each 64 random bits and has 1,024
//! layers, so 99.6% of draws are one comparison and one product. `examples/sources.rs` times it against
//! `rand_distr`.

use std::sync::LazyLock;

use rand::{Rng as _, RngCore};

use crate::Rng;

const LAYERS: usize = 1024;
/// Where the tail begins, and the area of each layer, such that the top layer ends at 0.
const TAIL: f64 = 4.038_849_846_109_505;
const AREA: f64 = 1.226_324_646_353_088e-3;

struct Ziggurat {
    /// Layer i spans `edges[i]`, and lies wholly under the curve up to `edges[i + 1]`.
    edges: [f64; LAYERS + 1],
    heights: [f64; LAYERS + 1],
    /// For each layer and sign, the width of one step of a 32-bit integer.
    steps: [f64; 2 * LAYERS],
    /// For each layer, the integers below this fall wholly under the curve.
    inside: [u32; LAYERS],
}

fn density(x: f64) -> f64 {
    (-x * x / 2.0).exp()
}

static ZIGGURAT: LazyLock<Ziggurat> = LazyLock::new(|| {
    let mut edges = [0.0; LAYERS + 1];
    (edges[0], edges[1]) = (AREA / density(TAIL), TAIL);
    for i in 2..LAYERS {
        edges[i] = (-2.0 * (AREA / edges[i - 1] + density(edges[i - 1])).ln()).sqrt();
    }
    let range = 2_f64.powi(32);
    let steps = std::array::from_fn(|i| edges[i % LAYERS] / if i < LAYERS { range } else { -range });
    let inside = std::array::from_fn(|i| (edges[i + 1] / edges[i] * range) as u32);
    Ziggurat { edges, heights: edges.map(density), steps, inside }
});

pub(crate) fn fill(shared_rng: &mut Rng, out: &mut [f64]) {
    let ziggurat = &*ZIGGURAT;
    // A copy whose address is never taken stays in registers.
    let mut rng = shared_rng.clone();
    let mut draw = |rng: &mut Rng, bits: u32| {
        if bits < ziggurat.inside[bits as usize % LAYERS] {
            return ziggurat.position(bits);
        }
        *shared_rng = rng.clone();
        let x = ziggurat.draw_at_edge(shared_rng, bits);
        *rng = shared_rng.clone();
        x
    };
    let (pairs, last) = out.as_chunks_mut::<2>();
    for pair in pairs {
        let bits = rng.next_u64();
        *pair = [draw(&mut rng, bits as u32), draw(&mut rng, (bits >> 32) as u32)];
    }
    if let [last] = last {
        let bits = rng.next_u32();
        *last = draw(&mut rng, bits);
    }
    *shared_rng = rng;
}

impl Ziggurat {
    /// The low eleven bits choose the layer and the sign, and barely move the position within it.
    #[inline(always)]
    fn position(&self, bits: u32) -> f64 {
        f64::from(bits) * self.steps[bits as usize % (2 * LAYERS)]
    }

    #[cold]
    fn draw_at_edge(&self, rng: &mut Rng, mut bits: u32) -> f64 {
        loop {
            let (layer, x) = (bits as usize % LAYERS, self.position(bits));
            if x.abs() < self.edges[layer + 1] {
                return x;
            }
            if layer == 0 {
                return draw_tail(rng).copysign(x);
            }
            let (low, high) = (self.heights[layer], self.heights[layer + 1]);
            if low + rng.random::<f64>() * (high - low) < density(x) {
                return x;
            }
            bits = rng.next_u32();
        }
    }
}

fn draw_tail(rng: &mut Rng) -> f64 {
    loop {
        let [beyond, height] = [TAIL, 1.0].map(|rate| rng.sample::<f64, _>(rand_distr::Exp1) / rate);
        if 2.0 * height > beyond * beyond {
            return TAIL + beyond;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_top_layer_has_the_same_area_as_the_others() {
        let edge = ZIGGURAT.edges[LAYERS - 1];
        assert!((edge * (1.0 - density(edge)) / AREA - 1.0).abs() < 1e-6);
    }

    #[test]
    fn both_tails_follow_the_normal_law() {
        let mut draws = vec![0.0; 20_000_001];
        fill(&mut Rng::seed_from_u64(1), &mut draws);
        let tails =
            [(0.0, 0.5), (0.1, 0.460_172), (1.0, 0.158_655), (3.0, 1.349_898e-3), (4.2, 1.334_575e-5)];
        for (x, share) in tails {
            for sign in [1.0, -1.0] {
                let expected = share * draws.len() as f64;
                let seen = draws.iter().filter(|draw| **draw * sign > x).count() as f64;
                assert!(
                    (seen - expected).abs() < 4.0 * expected.sqrt(),
                    "beyond {x}: {seen}, not {expected}"
                );
            }
        }
    }
}
