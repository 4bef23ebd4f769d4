//! The usual row, split and read in one scan. Any other is left to `read_row`, which sets the rules.

use std::ops::Range;

use super::{Batch, Format, MAX_LINE, RowReader, Time, is_comment, is_summary};
use crate::number::{Cell, Decimal, leading_decimal};
use crate::split::{QUOTE_REACH, plain_cell};

/// What to do with one cell of a row.
#[derive(Clone, Copy)]
pub enum Role {
    Unread,
    /// For the column at this place, where a point can only be a decimal mark.
    Decimal(usize),
    Other(usize),
}

/// For each cell. Empty if no row of this format is plain.
pub fn roles(format: &Format) -> Vec<Role> {
    let mut roles = vec![Role::Unread; format.width];
    for (place, column) in format.columns.iter().enumerate() {
        let Some(role @ Role::Unread) = roles.get_mut(column.index) else { return Vec::new() };
        let is_simple = column.unit.is_empty() && column.decimal != Decimal::Comma;
        *role = if is_simple { Role::Decimal(place) } else { Role::Other(place) };
    }
    if b",;|\t".contains(&format.separator) { roles } else { Vec::new() }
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

    #[inline]
    fn scan(&self, text: &[u8], cells: &mut [Range<usize>], values: &mut [f64]) -> Option<usize> {
        let (separator, mut at, mut ending) = (self.format.separator, 0, self.format.separator);
        for (&role, cell) in self.roles.iter().zip(cells) {
            if ending != separator {
                return None;
            }
            if let Role::Decimal(place) = role
                && let Some((value, length)) = leading_decimal(&text[at..])
                && let Some(&next) = text.get(at + length)
                && (next == separator || next == b'\n' || next == b'\r')
            {
                (values[place], *cell, ending) = (value, at..at + length, next);
                at += length + 1;
                continue;
            }
            let end;
            (*cell, end) = plain_cell(text, at, separator)?;
            (at, ending) = (end + 1, text[end]);
            if let Role::Decimal(place) | Role::Other(place) = role {
                match self.format.columns[place].parse(&text[cell.clone()]) {
                    Cell::Number(value) => values[place] = value,
                    Cell::Missing => {}
                    Cell::Text => return None,
                }
            }
        }
        for missing in &self.format.missing_numbers {
            values.iter_mut().filter(|value| *value == missing).for_each(|value| *value = f64::NAN);
        }
        let length = at + usize::from(ending == b'\r' && text.get(at) == Some(&b'\n'));
        (ending != separator && length <= MAX_LINE && length + QUOTE_REACH <= text.len()).then_some(length)
    }

    #[inline]
    fn place(&mut self, row: &[u8], cells: &[Range<usize>], batch: &mut Batch) -> Option<()> {
        let cell = |index: usize| cells.get(index).map_or(&[][..], |range| &row[range.clone()]);
        if cell(0).is_empty() || is_comment(row, &cells[0]) {
            return None;
        }
        if matches!(self.format.time, Time::Absent) {
            let values = &batch.values[batch.values.len() - self.format.columns.len()..];
            // With another decimal mark or a unit, a number here may be text to `read_row`.
            let has_number = self.roles.iter().zip(cells).any(|(role, cell)| {
                matches!(role, &Role::Decimal(place) if !values[place].is_nan())
                    && row[cell.clone()].iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'))
            });
            if !has_number || self.blank_rows > 0 || is_summary(cell(0)) {
                return None;
            }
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

#[cfg(test)]
mod tests {
    use super::super::Column;
    use super::*;
    use crate::labels::Labels;
    use crate::stamp::DateOrder;

    const ODD_CELLS: [&str; 20] = [
        "",
        " ",
        "-",
        ".",
        "-.5",
        "7.",
        " 3 ",
        "\"4\"",
        "\"a\nb\"",
        "1,5",
        "1.234",
        "n/a",
        "off",
        "#",
        "total",
        "-99",
        "1e3",
        "12345678.9",
        "2 V",
        "\r",
    ];

    fn table(separator: char, is_timed: bool) -> String {
        let (mut state, mut text) = (1_u64, String::new());
        let mut below = |limit: usize| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (state >> 33) as usize % limit
        };
        for row in 0..20_000 {
            let width = if below(30) == 0 { below(6) } else { 4 };
            for index in 0..width {
                text.extend((index > 0).then_some(separator));
                text += &match below(12) {
                    0 => ODD_CELLS[below(ODD_CELLS.len())].to_owned(),
                    _ if index == 0 && is_timed => {
                        format!("2024-01-0{}T{:02}:{:02}:07Z", 1 + row / 9000, below(26), below(62))
                    }
                    _ => format!("{:.*}", below(6), below(400_000) as f64 / 70.0 - 1000.0),
                };
            }
            text += ["\n", "\r\n", "\r"][below(3)];
        }
        text
    }

    fn read(text: &str, separator: u8, is_timed: bool, decimal: Decimal, scans: bool) -> String {
        let column = |index, unit: &str| Column { index, decimal, unit: unit.into() };
        let stamp = Time::Stamp { columns: vec![0], order: DateOrder::DayFirst, dated: true };
        let format = Format {
            separator,
            width: 4,
            has_comments: true,
            time: if is_timed { stamp } else { Time::Absent },
            columns: vec![column(3, ""), column(1, "V")],
            missing_words: vec![b"off".into()],
            missing_numbers: vec![-99.0],
        };
        let mut reader = RowReader::new(format, vec![Labels::new(vec![2])], 1);
        if !scans {
            reader.roles.clear();
        }
        let chunks = text.as_bytes().chunks(30_001).chain([&[][..]]);
        let batches: Vec<_> = chunks.map(|chunk| reader.feed(chunk, chunk.is_empty())).collect();
        format!("{batches:?} {:?} {:?}", reader.faults, reader.labels[0].cells)
    }

    #[test]
    fn one_scan_agrees_with_the_general_reading() {
        for (separator, is_timed) in [(b',', true), (b',', false), (b';', false), (b'\t', true)] {
            let text = table(separator.into(), is_timed);
            for decimal in [Decimal::Point, Decimal::Comma, Decimal::Either] {
                let [scanned, general] =
                    [true, false].map(|scans| read(&text, separator, is_timed, decimal, scans));
                assert!(scanned == general, "{separator} {is_timed} {decimal:?}");
            }
        }
    }
}
