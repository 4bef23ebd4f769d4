//! Brute force: the kernel on simulated readings, tick by tick.

use crate::levels::Levels;
use crate::passages::{FEWEST_RUNS, Limits, Run, Runner, USUAL_RUNS};
use crate::setup::{Setup, follow_maxima};
use crate::workers::{Error, Job};

impl Runner for Setup<'_> {
    fn run(&self, job: &mut Job, limits: Limits) -> Result<Run, Error> {
        let mut chain = self.chain(limits.lowest)?;
        let mut readings = vec![0.0; job.source.batch_ticks() * self.sensors];
        let (mut maxima, mut goes_on) = (Vec::new(), true);
        while goes_on && (chain.detector().ticks() as f64) < limits.ticks {
            job.draw(&mut readings)?;
            goes_on = follow_maxima(&mut chain, &readings, Levels::FINE, |ticks, statistic| {
                maxima.push((statistic, ticks));
                statistic < limits.highest
            })?;
        }
        Ok(Run { maxima, ticks: chain.detector().ticks() as f64 })
    }

    fn most_runs(&self, arl: f64) -> usize {
        ((self.budget() / (arl * self.tick_cost())) as usize).clamp(FEWEST_RUNS, 3 * USUAL_RUNS)
    }
}
