//! Chunks of a table's body to rows of a time and some numbers.

mod header;
mod plain;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::labels::Labels;
use crate::number::{Cell, Decimal, parse_cell};
use crate::same_day::SameDay;
use crate::split::split_record;
use crate::stamp::DateOrder;
use crate::unit::parse_quantity;

/// The longest line, in bytes.
pub const MAX_LINE: usize = 1 << 20;
const EXCERPT_BYTES: usize = 60;
/// Leaves room to subtract any two times in an i64.
const MAX_TIME: f64 = 4e18;
/// After a row that is not plain, only one line in this many is tried as plain, until one is.
const LINES_TO_A_TRY: u64 = 8;
const SUMMARY_WORDS: [&str; 6] = ["total", "totals", "sum", "mean", "average", "avg"];

pub struct Column {
    pub index: usize,
    pub decimal: Decimal,
    /// Written after each number, as in `21.5 ppm`. Usually empty. Its multiples are converted.
    pub unit: Vec<u8>,
}

pub enum Time {
    Absent,
    /// The cells are joined by spaces, and read as one stamp.
    Stamp {
        columns: Vec<usize>,
        order: DateOrder,
        dated: bool,
    },
    /// The number times `scale`, rounded.
    Number {
        column: Column,
        scale: f64,
    },
}

impl Time {
    fn uses(&self, index: usize) -> bool {
        match self {
            Self::Absent => false,
            Self::Stamp { columns, .. } => columns.contains(&index),
            Self::Number { column, .. } => column.index == index,
        }
    }
}

pub struct Format {
    pub separator: u8,
    /// Cells in a full row.
    pub width: usize,
    /// Each column's name in the header, or none if there is no header to meet again.
    /// Columns beyond `width` are absent until a later header names them.
    pub names: Vec<Vec<u8>>,
    /// Whether a line that starts with `#` or `//` is a comment.
    pub has_comments: bool,
    pub time: Time,
    pub columns: Vec<Column>,
    pub missing_words: Vec<Vec<u8>>,
    pub missing_numbers: Vec<f64>,
}

/// How often something went wrong, and the first place that it did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Fault {
    pub count: u64,
    pub line: u64,
    pub excerpt: Vec<u8>,
}

impl Fault {
    fn add(&mut self, line: u64, text: &[u8]) {
        if self.count == 0 {
            self.line = line;
            self.excerpt = text[..text.len().min(EXCERPT_BYTES)].to_vec();
        }
        self.count += 1;
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Faults {
    /// Rows skipped because they have readings but no time.
    pub untimed: Fault,
    /// Rows skipped because they have more numbers than columns, so that none can be placed.
    pub overlong: Fault,
    /// Rows with fewer cells than the row before.
    pub short: Fault,
    /// A last line that stops part way.
    pub cut: Fault,
    /// For each column, the cells that are neither numbers nor missing.
    pub text: Vec<Fault>,
}

#[derive(Debug, Default)]
pub struct Batch {
    pub lines: Vec<i64>,
    pub times: Vec<i64>,
    pub zoned: Vec<bool>,
    /// Row by row, NaN for missing.
    pub values: Vec<f64>,
    /// Row by row, a code for each of the reader's `labels`.
    pub codes: Vec<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineTooLong {
    pub line: u64,
}

pub struct RowReader {
    format: Format,
    roles: Vec<plain::Role>,
    pub headers: header::Headers,
    pub faults: Faults,
    pub labels: Vec<Labels>,
    /// Text that may belong with the next chunk.
    carried: Vec<u8>,
    /// The last row ended its chunk with CR, so an LF may still come as part of that line end.
    awaits_lf: bool,
    line: u64,
    joined_stamp: Vec<u8>,
    stamps: SameDay,
    previous_width: usize,
    narrowest_last_cell: usize,
    /// Rows of bare separators in a table with no times: missing ticks, unless they end the file.
    blank_rows: usize,
    /// A little more than the last batch held, so that the next need not be copied as it grows.
    expected_values: usize,
}

impl RowReader {
    pub fn new(format: Format, labels: Vec<Labels>, first_line: u64) -> Self {
        let mut reader = Self {
            faults: Faults { text: vec![Fault::default(); format.columns.len()], ..Faults::default() },
            roles: Vec::new(),
            headers: header::Headers::default(),
            format,
            labels,
            carried: Vec::new(),
            awaits_lf: false,
            line: first_line,
            joined_stamp: Vec::new(),
            stamps: SameDay::default(),
            previous_width: 0,
            narrowest_last_cell: usize::MAX,
            blank_rows: 0,
            expected_values: 0,
        };
        reader.start_headers();
        reader
    }

    /// Reads the rows that `chunk` completes. It may be cut anywhere.
    /// With `last`, no row waits for more text, though more may be fed.
    pub fn feed(&mut self, chunk: &[u8], last: bool) -> Result<Batch, LineTooLong> {
        let mut text = std::mem::take(&mut self.carried);
        text.extend_from_slice(chunk);
        let (mut batch, mut cells, mut at) = (Batch::default(), Vec::new(), 0);
        if self.awaits_lf && text.starts_with(b"\n") {
            at = 1;
        }
        batch.values.reserve(self.expected_values.min(text.len()));
        let mut was_plain = true;
        while at < text.len() {
            let rest = &text[at..];
            if (was_plain || self.line.is_multiple_of(LINES_TO_A_TRY))
                && let Some(length) = self.read_plain_row(rest, &mut cells, &mut batch)
            {
                (self.line, at, was_plain) = (self.line + 1, at + length, true);
                continue;
            }
            was_plain = false;
            let record = split_record(rest, self.format.separator, &mut cells);
            // Without the LF, a row is the same wherever its line end was cut.
            let row = &rest[..record.length - usize::from(rest[..record.length].ends_with(b"\r\n"))];
            if row.len() > MAX_LINE {
                return Err(LineTooLong { line: self.line });
            }
            if !last && record.may_grow {
                break;
            }
            if self.format.has_comments && cells.first().is_some_and(|first| is_comment(row, first)) {
                self.follow_header(row, &cells);
            } else if !cells.is_empty() {
                if !record.closed {
                    self.drop_cut_cell(row, &mut cells);
                }
                if !cells.is_empty() {
                    self.read_row(row, &cells, &mut batch);
                }
            }
            self.line += record.lines - u64::from(!record.closed);
            at += record.length;
        }
        if let Some(&end) = text.last() {
            self.awaits_lf = end == b'\r' && at == text.len();
        }
        text.drain(..at);
        (self.carried, self.expected_values) = (text, batch.values.len() * 33 / 32);
        Ok(batch)
    }

    /// Many whole files lack a final line end, so a cut needs more evidence than that: too few
    /// cells, or a last cell with no decimals that is narrower than any above it.
    fn drop_cut_cell(&mut self, row: &[u8], cells: &mut Vec<Range<usize>>) {
        let cell = &row[cells[cells.len() - 1].clone()];
        let stunted = self.line > 20
            && (1..self.narrowest_last_cell).contains(&cell.len())
            && !cell.iter().any(|byte| matches!(byte, b'.' | b','));
        let is_word = !cell.is_empty() && cell.iter().all(u8::is_ascii_alphabetic);
        if self.previous_width > 0 && !is_word && (cells.len() < self.previous_width || stunted) {
            self.faults.cut.add(self.line, row);
            self.previous_width = 0;
            cells.pop();
        }
    }

    fn read_row(&mut self, row: &[u8], cells: &[Range<usize>], batch: &mut Batch) {
        let cell = |index: usize| cells.get(index).map_or(&[][..], |range| &row[range.clone()]);
        let is_number = |index: usize| matches!(parse_cell(cell(index), Decimal::Point), Cell::Number(_));
        if (self.format.width..cells.len()).any(is_number) {
            return self.faults.overlong.add(self.line, row);
        }
        if cells.len() < self.previous_width && self.format.time.uses(cells.len() - 1) {
            // The row stops at its time, which may be cut short and so be wrong.
            self.follow_header(row, cells);
            return;
        }
        let Some((time, zoned)) = self.read_time(cell) else {
            // A row without numbers is a remark: nothing is lost.
            if !self.follow_header(row, cells) && (0..cells.len()).any(is_number) && !is_summary(cell(0)) {
                self.faults.untimed.add(self.line, row);
            }
            return;
        };
        if matches!(self.format.time, Time::Absent) {
            let is_text = |index: usize| {
                // `21 W` is no remark.
                let is_quantity = matches!(cell(index), [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..]);
                !is_quantity && parse_cell(cell(index), Decimal::Point) == Cell::Text
            };
            if cells.iter().all(Range::is_empty) {
                self.blank_rows += 1;
                return;
            }
            if !(0..cells.len()).any(is_number) && self.follow_header(row, cells) {
                return;
            }
            if is_summary(cell(0)) || (self.format.width > 1 && (0..cells.len()).all(is_text)) {
                return;
            }
            for _ in 0..std::mem::take(&mut self.blank_rows) {
                self.push_place(batch, 0, false);
                batch.values.extend(self.format.columns.iter().map(|_| f64::NAN));
                batch.codes.extend(self.labels.iter_mut().map(|labels| labels.code(|_| &[])));
            }
        }
        self.push_place(batch, time, zoned);
        batch.codes.extend(self.labels.iter_mut().map(|labels| labels.code(cell)));
        for (column, text_fault) in self.format.columns.iter().zip(&mut self.faults.text) {
            let text = cell(column.index);
            batch.values.push(match column.parse(text) {
                Cell::Number(value) if !self.format.missing_numbers.contains(&value) => value,
                Cell::Text
                    if !self.format.missing_words.iter().any(|word| word.eq_ignore_ascii_case(text)) =>
                {
                    text_fault.add(self.line, text);
                    f64::NAN
                }
                _ => f64::NAN,
            });
        }
        if cells.len() < self.previous_width && !row.ends_with(&[self.format.separator]) {
            self.faults.short.add(self.line, row);
        }
        self.note_width(cells);
    }

    fn note_width(&mut self, cells: &[Range<usize>]) {
        self.previous_width = cells.len().min(self.format.width);
        if let Some(last) = cells.last().filter(|last| !last.is_empty()) {
            self.narrowest_last_cell = self.narrowest_last_cell.min(last.len());
        }
    }

    fn push_place(&mut self, batch: &mut Batch, time: i64, zoned: bool) {
        self.headers.confirm();
        batch.lines.push(self.line as i64);
        batch.times.push(time);
        batch.zoned.push(zoned);
    }

    fn read_time<'a>(&mut self, cell: impl Fn(usize) -> &'a [u8]) -> Option<(i64, bool)> {
        match &self.format.time {
            Time::Absent => Some((0, false)),
            Time::Number { column, scale } => match column.parse(cell(column.index)) {
                Cell::Number(value) if (value * scale).abs() < MAX_TIME => {
                    Some(((value * scale).round() as i64, false))
                }
                _ => None,
            },
            Time::Stamp { columns, order, dated } => {
                let part = |index: usize| Some(cell(index)).filter(|part| !part.is_empty());
                let text = if let [only] = columns[..] {
                    part(only)?
                } else {
                    self.joined_stamp.clear();
                    for &index in columns {
                        if !self.joined_stamp.is_empty() {
                            self.joined_stamp.push(b' ');
                        }
                        self.joined_stamp.extend_from_slice(part(index)?);
                    }
                    &self.joined_stamp
                };
                let stamp = self.stamps.parse(text, *order)?;
                (stamp.has_date == *dated).then_some((stamp.micros, stamp.zoned))
            }
        }
    }
}

impl Column {
    #[inline]
    fn parse(&self, text: &[u8]) -> Cell {
        if self.unit.is_empty() {
            return parse_cell(text, self.decimal);
        }
        parse_quantity(text, self.decimal, &self.unit)
    }
}

/// `#N/A` in the first column is a missing reading, not a comment.
fn is_comment(row: &[u8], first: &Range<usize>) -> bool {
    match &row[first.clone()] {
        [b'/', b'/', ..] | [b'#'] | [b'#', b'#', ..] => true,
        cell @ [b'#', ..] => parse_cell(cell, Decimal::Point) == Cell::Text,
        _ => false,
    }
}

fn is_summary(cell: &[u8]) -> bool {
    SUMMARY_WORDS.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(cell))
}
