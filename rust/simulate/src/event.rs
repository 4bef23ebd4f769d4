//! How soon a passing event is detected.

use tecusum_core::{Bank, Conditioner, Member};

use crate::setup::Setup;
use crate::source::Source;
use crate::workers::{Error, Job, Workers};

/// Runs are grouped so that a job outweighs the cost of starting it.
const RUNS_A_JOB: usize = 16;

/// An event that meets the first sensors one after another.
pub struct Event<'a> {
    /// The readings of each affected sensor while it is exposed.
    pub exposed: &'a Source,
    pub affected: usize,
    /// The ticks for which each is exposed.
    pub length: u64,
    /// The ticks from one's exposure to the next one's.
    pub lag: u64,
    /// The quiet ticks before it, with a restart after any false alarm.
    pub after: u64,
    /// The ticks watched from its arrival.
    pub horizon: u64,
}

/// For each run, the ticks from the event's arrival up to and including the first alarm, or infinity.
/// `members` is each size of change that is looked for.
pub fn delays(
    members: &[Setup],
    conditioner: Option<&Conditioner<Vec<f64>>>,
    threshold: f64,
    event: &Event,
    runs: usize,
    workers: &mut Workers,
) -> Result<Vec<f64>, Error> {
    let exposed: Vec<_> = (0..event.affected).map(|sensor| event.exposed.of_sensor(sensor)).collect();
    let jobs = workers.round(runs.div_ceil(RUNS_A_JOB), (0.0, 1.0), |job| {
        (0..RUNS_A_JOB)
            .map(|_| delay(members, conditioner, threshold, event, &exposed, job))
            .collect::<Result<Vec<_>, _>>()
    })?;
    Ok(jobs.into_iter().flatten().take(runs).collect())
}

fn delay<'a>(
    members: &[Setup<'a>],
    conditioner: Option<&Conditioner<Vec<f64>>>,
    threshold: f64,
    event: &Event,
    exposed: &[Source],
    job: &mut Job,
) -> Result<f64, Error> {
    let member = |setup: &Setup<'a>| Ok(Member::new(setup.chain(threshold)?, 1.0)?);
    let mut bank = Bank::new(members.iter().map(member).collect::<Result<Vec<_>, Error>>()?, threshold)?;
    let zeros = |values| Ok::<_, Error>(vec![0.0; values]);
    conditioner.map_or(Ok(()), |conditioner| bank.condition(conditioner.clone(), zeros))?;
    bank.lend_room(zeros)?;
    let sensors = bank.sensors();
    let batch_ticks = job.source.batch_ticks() as u64;
    let mut batch = vec![0.0; batch_ticks as usize * sensors];
    while bank.ticks() < event.after {
        let readings = &mut batch[..batch_ticks.min(event.after - bank.ticks()) as usize * sensors];
        job.draw(readings)?;
        bank.run(readings, &mut [], |_| {})?;
    }
    let mut series = vec![0.0; batch_ticks as usize];
    while let start = bank.ticks() - event.after
        && start < event.horizon
    {
        let end = event.horizon.min(start + batch_ticks);
        let readings = &mut batch[..(end - start) as usize * sensors];
        job.draw(readings)?;
        for (sensor, source) in exposed.iter().enumerate() {
            let arrival = sensor as u64 * event.lag;
            let [from, to] =
                [arrival, arrival + event.length].map(|tick| (tick.clamp(start, end) - start) as usize);
            source.fill(&mut job.rng, &mut series[from..to]);
            (from..to).for_each(|tick| readings[tick * sensors + sensor] = series[tick]);
        }
        if let Some(alarm) = bank.advance(readings, &mut [])?.alarm {
            return Ok((alarm.tick - event.after + 1) as f64);
        }
    }
    Ok(f64::INFINITY)
}
