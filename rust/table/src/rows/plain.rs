//! The usual row, split and read in one scan. Any other is left to `read_row`, which sets the rules.

use std::ops::Range;

use super::header::ABSENT;
use super::{Batch, Format, MAX_LINE, RowReader, Time, is_comment, is_summary};
use crate::labels::Labels;
use crate::number::{Cell, Decimal, leading_decimal};
use crate::split::plain_cell;

/// What to do with one cell of a row.
#[derive(Clone, Copy, Default)]
pub struct Role {
    /// Among the columns that are read.
    place: Option<usize>,
    /// Whether it has no unit, and a point can only be its decimal mark.
    is_simple: bool,
    /// How many simple cells from this one on go to places in a row, and are wanted only as numbers.
    run: usize,
}

/// For each cell. Empty if no row of this format is plain.
pub fn roles(format: &Format, labels: &[Labels]) -> Vec<Role> {
    let mut roles = vec![Role::default(); format.width];
    for (place, column) in format.columns.iter().enumerate().filter(|(_, column)| column.index != ABSENT) {
        let Some(role @ Role { place: None, .. }) = roles.get_mut(column.index) else { return Vec::new() };
        role.place = Some(place);
        role.is_simple = column.unit.is_empty() && column.decimal != Decimal::Comma;
    }
    for index in (1..format.width.saturating_sub(1)).rev() {
        let (role, next) = (roles[index], roles[index + 1]);
        if role.is_simple && !format.time.uses(index) && !labels.iter().any(|labels| labels.uses(index)) {
            roles[index].run = 1 + if next.place == role.place.map(|place| place + 1) { next.run } else { 0 };
        }
    }
    if b",;|\t".contains(&format.separator) { roles } else { Vec::new() }
}

/// Fills `values` for as long as the cells are short numbers. Returns their count and their bytes.
#[inline(never)]
fn read_run(text: &[u8], separator: u8, values: &mut [f64]) -> (usize, usize) {
    let (mut count, mut rest) = (0, text);
    while count < values.len()
        && let Some(window) = rest.first_chunk::<9>()
        && let Some((value, length)) = leading_decimal(window)
        && window[length] == separator
    {
        values[count] = value;
        (count, rest) = (count + 1, &rest[length + 1..]);
    }
    (count, text.len() - rest.len())
}

impl RowReader {
    /// The length of the first row, if it is plain and so has been read.
    pub(super) fn read_plain_row(
        &mut self,
        text: &[u8],
        cells: &mut Vec<Range<usize>>,
        batch: &mut Batch,
    ) -> Option<usize> {
        let first = batch.values.len();
        batch.values.resize(first + self.format.columns.len(), f64::NAN);
        cells.resize(self.roles.len(), 0..0);
        let scanned = self.scan(text, cells, &mut batch.values[first..]);
        let length = scanned.and_then(|length| self.place(&text[..length], cells, batch).map(|()| length));
        if length.is_none() {
            batch.values.truncate(first);
        }
        length
    }

    /// The cells of a run are left as they were.
    #[inline]
    fn scan(&self, text: &[u8], cells: &mut [Range<usize>], values: &mut [f64]) -> Option<usize> {
        let (separator, mut index, mut at) = (self.format.separator, 0, 0);
        // Without a time, only a number tells a row from a remark.
        let mut is_row = !matches!(self.format.time, Time::Absent);
        loop {
            let role = *self.roles.get(index)?;
            if let Role { place: Some(place), run: 1.., .. } = role {
                let (count, length) = read_run(&text[at..], separator, &mut values[place..place + role.run]);
                if count > 0 {
                    (index, at, is_row) = (index + count, at + length, true);
                    continue;
                }
            }
            let (cell, end) = plain_cell(text, at, separator)?;
            if let Some(place) = role.place {
                match self.format.columns[place].parse(&text[cell.clone()]) {
                    Cell::Number(value) => (values[place], is_row) = (value, is_row || role.is_simple),
                    Cell::Missing => {}
                    Cell::Text => return None,
                }
            }
            cells[index] = cell;
            (index, at) = (index + 1, end + 1);
            if text[end] != separator {
                break;
            }
        }
        for missing in &self.format.missing_numbers {
            values.iter_mut().filter(|value| *value == missing).for_each(|value| *value = f64::NAN);
        }
        let length = at + usize::from(text[at - 1..].starts_with(b"\r\n"));
        let is_whole = index == cells.len() && length <= MAX_LINE;
        (is_row && is_whole).then_some(length)
    }

    #[inline]
    fn place(&mut self, row: &[u8], cells: &[Range<usize>], batch: &mut Batch) -> Option<()> {
        let cell = |index: usize| cells.get(index).map_or(&[][..], |range| &row[range.clone()]);
        if cell(0).is_empty() || is_comment(row, &cells[0]) {
            return None;
        }
        if matches!(self.format.time, Time::Absent) && (self.blank_rows > 0 || is_summary(cell(0))) {
            return None;
        }
        let (time, zoned) = self.read_time(cell)?;
        self.push_place(batch, time, zoned);
        for labels in &mut self.labels {
            batch.codes.push(labels.code(cell));
        }
        self.note_width(cells);
        Some(())
    }
}
