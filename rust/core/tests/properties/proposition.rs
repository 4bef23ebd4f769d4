//! The paper's proposition: the recursion for G finds the best stretch over all starts and ends.

use tecusum_core::{Detector, Line, Method, Model, Readings};

use crate::random::Random;

const SENSORS: usize = 11;

/// The largest sum over any stretch of `ratios`, the empty one included, and where it starts.
fn best_stretch(ratios: &[f64]) -> (f64, usize) {
    let stretches = (0..=ratios.len()).flat_map(|end| (0..=end).map(move |start| (start, end)));
    let sums = stretches.map(|(start, end)| (ratios[start..end].iter().sum::<f64>(), start));
    sums.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[test]
fn g_and_its_onset_match_a_search_over_all_starts_and_ends() {
    let mut onsets = 0;
    for seed in 0..20 {
        let mut random = Random(seed);
        let model: Model = Model::shared(Line::IDENTITY, Readings::Real);
        let mut detector = Detector::new(model, Method::te_cusum(0.0).unwrap(), 4.0, SENSORS, [0.0; 22])
            .and_then(|detector| detector.with_timing([0.0; 22]))
            .unwrap();
        let mut histories = vec![Vec::new(); SENSORS];
        for _ in 0..80 {
            let tick: [f64; SENSORS] = std::array::from_fn(|_| random.noise() - 0.2);
            histories.iter_mut().zip(tick).for_each(|(history, z)| history.push(z));
            let alarm = detector.update(&tick).unwrap();
            let starts = alarm.map(|alarm| (0..SENSORS).map(|s| alarm.onset_of(s)).collect::<Vec<_>>());

            let best: Vec<_> = histories.iter().map(|history| best_stretch(history)).collect();
            assert!(detector.local_statistics().iter().eq(best.iter().map(|(sum, _)| sum)), "seed {seed}");
            if let Some(starts) = starts {
                let expected = best.iter().map(|&(sum, start)| (sum > 0.0).then_some(start as u64));
                assert!(expected.eq(starts), "seed {seed}");
                onsets += 1;
                break;
            }
        }
    }
    assert!(onsets >= 10, "only {onsets} runs ended in an alarm");
}
