//! How near a detector is to a false alarm. Splitting is unbiased with any such ranking, and efficient
//! with a good one.

use tecusum_core::Method;

use crate::setup::{Chain, Dynamics, Rise, Setup};

/// Of the later windows. Neighbours hold nearly the same ratios, and trying each would take most of the time.
const WINDOWS_TRIED: f64 = 50.0;

pub(crate) struct Nearness {
    dynamics: Dynamics,
    /// For FMA: about how far the threshold is above a window's mean sum.
    climb: f64,
    sums: Vec<f64>,
}

impl Nearness {
    /// For false alarms with a probability of about `exp(-depth)`.
    pub fn new(setup: &Setup, depth: f64) -> Self {
        let Dynamics { relaxation, drift, memory, .. } = setup.dynamics;
        let variance = relaxation * drift * drift / 2.0;
        let rarity = (depth + (setup.channels as f64).ln()).max(1.0);
        Self {
            dynamics: setup.dynamics,
            climb: (2.0 * variance * memory * rarity).sqrt(),
            sums: vec![0.0; setup.channels],
        }
    }

    pub fn of(&mut self, chain: &Chain) -> f64 {
        let detector = chain.detector();
        let largest = || Method::MAX_CUSUM.fuse(detector.local_statistics());
        match self.dynamics.rise {
            Rise::Alone | Rise::Peaks => largest(),
            // Where T is flat at zero, the sensor nearest to counting decides.
            Rise::Together => Some(detector.statistic())
                .filter(|&fused| fused > 0.0)
                .unwrap_or_else(|| -1.0 / (1.0 + largest())),
            Rise::Window => self.of_window(chain),
        }
    }

    /// A window's sum says little, because its oldest ratios are about to leave. So for each later window,
    /// take the part that is known, and find the least unlikely climb that would complete an alarm.
    fn of_window(&mut self, chain: &Chain) -> f64 {
        let detector = chain.detector();
        let Dynamics { drift, memory: window, .. } = self.dynamics;
        self.sums.fill(0.0);
        let mut least = self.climb * self.climb / window;
        let filled = (detector.ticks() as f64).min(window - 1.0) as usize;
        let (every, mut next) = ((window / WINDOWS_TRIED).max(1.0) as usize, 1);
        for (ratios, known) in detector.window().zip(1..=filled) {
            self.sums.iter_mut().zip(ratios).for_each(|(sum, ratio)| *sum += ratio);
            if known < next {
                continue;
            }
            next += every;
            let left = self.climb - (Method::MAX_CUSUM.fuse(&self.sums) - drift * known as f64);
            least = least.min(left * left.abs() / (window - known as f64));
        }
        -least
    }
}
