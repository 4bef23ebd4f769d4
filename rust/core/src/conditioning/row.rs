//! A tracker as one row of numbers, which is how it is saved: its settings, its state, and then two flags.

use super::tracker::Tracker;
use super::tracking::Tracking;

pub(super) const SETTINGS: usize = Tracking::NUMBERS.len();
pub(super) const STATE: usize = Tracker::NUMBERS.len();
const COUNTS: usize = SETTINGS + STATE;
const PAUSED: usize = COUNTS + 1;
const LENGTH: usize = PAUSED + 1;

impl Tracker {
    /// The names of the values in [`Self::to_row`].
    pub const FIELDS: [&str; LENGTH] = {
        let mut names = [""; LENGTH];
        let (settings, rest) = names.split_at_mut(SETTINGS);
        settings.copy_from_slice(Tracking::NUMBERS);
        rest.split_at_mut(STATE).0.copy_from_slice(Self::NUMBERS);
        (names[COUNTS], names[PAUSED]) = ("counts", "paused");
        names
    };

    /// Every field, the settings included. A flag is 0 or 1.
    pub fn to_row(&self) -> [f64; LENGTH] {
        let mut row = [0.0; LENGTH];
        self.tracking.for_each_number(|index, value| row[index] = value);
        self.for_each_number(|index, value| row[SETTINGS + index] = value);
        (row[COUNTS], row[PAUSED]) = (self.tracking.counts.into(), self.paused.into());
        row
    }

    /// The reverse of [`Self::to_row`].
    pub fn from_row(row: &[f64; LENGTH]) -> Self {
        let tracking = Tracking::from_numbers(|index| row[index], row[COUNTS] != 0.0);
        Self::from_numbers(|index| row[SETTINGS + index], tracking, row[PAUSED] != 0.0)
    }
}
