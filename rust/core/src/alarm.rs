use crate::local::Layout;
use crate::method::Method;
use crate::onset;

/// An alarm, with a view of the statistics as they stood before the restart.
#[derive(Clone, Copy, Debug)]
pub struct Alarm<'a> {
    /// The tick that raised it, counted from 0.
    pub tick: u64,
    /// The global statistic T.
    pub statistic: f64,
    /// The member of a [`Bank`](crate::Bank) that raised it, whose statistics it shows. Otherwise 0.
    pub member: usize,
    pub(crate) method: &'a Method,
    pub(crate) sensors: usize,
    pub(crate) state: &'a [f64],
    pub(crate) cursor: usize,
    pub(crate) starts: Option<&'a [f64]>,
}

impl<'a> Alarm<'a> {
    /// The sensors that the fusion kept, in index order, each with its local statistic.
    pub fn sensors(&self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let statistics = &self.state[..self.sensors];
        let cutoff = self.method.cutoff(statistics);
        statistics.iter().copied().enumerate().filter(move |&(_, statistic)| statistic >= cutoff)
    }

    /// The first tick of the excursion that gave the evidence, earliest over [`Self::sensors`].
    /// `None` unless the detector was built [`with_timing`](crate::Detector::with_timing).
    pub fn onset(&self) -> Option<u64> {
        self.sensors().filter_map(|(sensor, _)| self.onset_of(sensor)).min()
    }

    /// The same for one sensor. `None` also if that sensor has no evidence.
    pub fn onset_of(&self, sensor: usize) -> Option<u64> {
        let starts = self.starts?;
        let (statistics, ring) = self.state.split_at(self.sensors);
        (*statistics.get(sensor)? > 0.0).then(|| match self.method.layout {
            Layout::Window { .. } => {
                self.tick + 1 - onset::best_suffix(ring, self.cursor, self.sensors, sensor)
            }
            _ => starts[sensor] as u64,
        })
    }
}
