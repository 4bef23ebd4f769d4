//! A header further down the table says where the columns are from there on.

use std::collections::HashMap;
use std::ops::Range;

use super::{RowReader, Time, is_comment, plain};
use crate::number::{Cell, Decimal, parse_cell};

/// The place of a column that the latest header lacks.
pub const ABSENT: usize = usize::MAX;
const MAX_NEW_NAMES: usize = 1000;
/// Columns of one name that can move. Without a bound, a wide row of blanks takes quadratic time.
const MAX_ALIKE: usize = 64;

#[derive(Default)]
pub struct Headers {
    /// The columns of each name, in lower case.
    columns: HashMap<Vec<u8>, Vec<usize>>,
    /// The column that each of `RowReader::indices` stands for, and those of the time.
    wanted: Vec<usize>,
    times: Vec<usize>,
    /// Each column's place in a row.
    places: Vec<usize>,
    /// The latest header's new names, until a row shows that it was no title.
    pending: Option<Vec<Vec<u8>>>,
    /// Names that the format lacks, whose cells are not read.
    pub new_names: Vec<Vec<u8>>,
}

impl Headers {
    #[inline]
    pub(super) fn confirm(&mut self) {
        if self.pending.is_some() {
            self.keep_pending();
        }
    }

    #[cold]
    fn keep_pending(&mut self) {
        for name in self.pending.take().unwrap_or_default() {
            if self.new_names.len() < MAX_NEW_NAMES && !self.new_names.contains(&name) {
                self.new_names.push(name);
            }
        }
    }
}

impl RowReader {
    pub(super) fn start_headers(&mut self) {
        let (width, count) = (self.format.width, self.format.names.len());
        for (column, name) in self.format.names.iter().enumerate() {
            self.headers.columns.entry(name.to_ascii_lowercase()).or_default().push(column);
        }
        self.headers.times = (0..count).filter(|&column| self.format.time.uses(column)).collect();
        self.headers.wanted = self.indices().map(|index| *index).collect();
        self.arrange((0..count.max(width)).map(|at| if at < width { at } else { ABSENT }).collect(), width);
    }

    /// The header in force again, stopping part way. One that really has fewer columns reads the same.
    fn is_cut_header(&self, cells: &[&[u8]]) -> bool {
        let columns = self.headers.places.iter().zip(&self.format.names);
        let agrees = |&(&place, name): &(&usize, &Vec<u8>)| match cells.get(place) {
            Some(cell) if place + 1 == cells.len() => name.starts_with(cell),
            cell => cell.is_some_and(|cell| cell == name),
        };
        cells.len() > 1 && columns.filter(agrees).count() == cells.len()
    }

    /// Whether a row that holds no data is a header, which is then followed.
    pub(super) fn follow_header(&mut self, row: &[u8], cells: &[Range<usize>]) -> bool {
        let (names, headers) = (&self.format.names, &self.headers);
        if names.is_empty() {
            return false;
        }
        let is_comment = is_comment(row, &cells[0]);
        let mut cells: Vec<_> = cells.iter().map(|cell| &row[cell.clone()]).collect();
        if !headers.columns.contains_key(&cells[0].to_ascii_lowercase()) {
            let marks = cells[0].iter().take_while(|byte| b"#/ \xef\xbb\xbf".contains(byte)).count();
            cells[0] = &cells[0][marks..];
            if cells[0].is_empty() && self.format.separator == b' ' {
                cells.remove(0);
            }
        }
        if self.is_cut_header(&cells) {
            return true;
        }
        let (mut places, mut unknown) = (vec![ABSENT; headers.places.len()], Vec::new());
        let unmoved = cells.iter().zip(names).take_while(|(cell, name)| cell == name).count();
        (0..unmoved).for_each(|place| places[place] = place);
        for (place, &cell) in cells.iter().enumerate().skip(unmoved) {
            let alike = headers.columns.get(&cell.to_ascii_lowercase()).into_iter().flatten();
            let mut free = alike.take(MAX_ALIKE).filter(|&&column| places[column] == ABSENT);
            match free.clone().find(|&&column| names[column] == cell).or_else(|| free.next()) {
                Some(&column) => places[column] = place,
                None if matches!(parse_cell(cell, Decimal::Point), Cell::Number(_)) => return false,
                None if cell.is_empty() => {}
                None => unknown.push(place),
            }
        }
        let is_found = |column: &usize| places[*column] != ABSENT && !names[*column].is_empty();
        let times = headers.times.iter().filter(|column| is_found(column)).count();
        let others = (0..names.len()).filter(is_found).count() - times;
        let is_header = match others {
            1.. if unknown.is_empty() => true,
            // A remark may mention a few columns.
            _ if is_comment || self.format.separator == b' ' => {
                others > 0 && times + others > unknown.len() && (times > 0 || !is_comment)
            }
            // A row of units may repeat the time's name, but it comes straight after its header.
            0 => times > 0 && cells.len() >= self.format.width.max(2) && headers.pending.is_none(),
            1 => headers.times.iter().any(|&column| places[column] != ABSENT),
            _ => true,
        };
        // The time may change its name where it keeps its place.
        for &column in &headers.times {
            if places[column] == ABSENT {
                let Some(at) = unknown.iter().position(|&place| place == column) else { return false };
                places[column] = unknown.remove(at);
            }
        }
        if !is_header {
            return false;
        }
        let mut width = cells.len();
        for column in cells.len()..names.len() {
            if names[column].is_empty() && places[column] == ABSENT {
                (places[column], width) = (column, column + 1);
            }
        }
        self.headers.pending = Some(unknown.into_iter().map(|place| cells[place].to_vec()).collect());
        if places != self.headers.places || width > self.format.width {
            self.arrange(places, width);
        }
        true
    }

    fn arrange(&mut self, places: Vec<usize>, width: usize) {
        let wanted = std::mem::take(&mut self.headers.wanted);
        for (index, &column) in self.indices().zip(&wanted) {
            *index = places.get(column).copied().unwrap_or(ABSENT);
        }
        (self.headers.wanted, self.headers.places, self.format.width) = (wanted, places, width);
        (self.previous_width, self.narrowest_last_cell) = (0, usize::MAX);
        self.roles = plain::roles(&self.format, &self.labels);
    }

    /// Every place in a row that is read.
    fn indices(&mut self) -> impl Iterator<Item = &mut usize> {
        let time = match &mut self.format.time {
            Time::Absent => &mut [],
            Time::Stamp { columns, .. } => &mut columns[..],
            Time::Number { column, .. } => std::slice::from_mut(&mut column.index),
        };
        let columns = self.format.columns.iter_mut().map(|column| &mut column.index);
        time.iter_mut().chain(columns).chain(self.labels.iter_mut().flat_map(|labels| &mut labels.columns))
    }
}
