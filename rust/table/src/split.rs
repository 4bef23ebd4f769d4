//! Text to records, and records to cells.

use std::ops::Range;

/// How far a quoted cell may run on past a line end. The bound keeps a stray quote from
/// swallowing the rest of the file.
const QUOTE_REACH: usize = 4096;

/// One record's extent in the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Record {
    /// Bytes used, the line end included.
    pub length: usize,
    /// Lines used: more than one if a quoted cell holds a line end.
    pub lines: u64,
    /// Whether a line end closed it, rather than the end of the text.
    pub closed: bool,
    /// Whether more text could change it: it is not closed, or a quote in it could still close.
    pub may_grow: bool,
}

/// Splits the first record of `text` into `cells`, without their quotes and padding.
///
/// A `separator` of space stands for any run of spaces and tabs. A blank line has no cells.
pub fn split_record(text: &[u8], separator: u8, cells: &mut Vec<Range<usize>>) -> Record {
    cells.clear();
    if let Some(record) = split_plain(text, separator, cells) {
        return record;
    }
    split_any(text, separator, cells)
}

fn split_any(text: &[u8], separator: u8, cells: &mut Vec<Range<usize>>) -> Record {
    cells.clear();
    let spaced = separator == b' ';
    let other_separator = if spaced { b'\t' } else { separator };
    let ends_cell = |byte: u8| byte == separator || byte == other_separator || is_line_end(byte);
    let is_padding = |byte: u8| byte <= b' ' && !is_line_end(byte) && (spaced || byte != separator);
    let skip_padding = |from: usize| find(text, from, |byte| !is_padding(byte));
    let (mut at, mut lines, mut is_open) = (0, 1, false);
    loop {
        at = skip_padding(at);
        if text.get(at).is_none_or(|&byte| is_line_end(byte)) && (spaced || cells.is_empty()) {
            break;
        }
        let close = closing_quote(text, at);
        is_open |= close.is_none() && text.get(at) == Some(&b'"') && text.len() < at + QUOTE_REACH;
        let quoted = close.filter(|&close| {
            let after = if spaced { close + 1 } else { skip_padding(close + 1) };
            text.get(after).is_none_or(|&byte| ends_cell(byte))
        });
        if let Some(close) = quoted {
            lines += count_line_ends(&text[at..close]);
            cells.push(trim(text, at + 1..close));
            at = find(text, close, ends_cell);
        } else {
            let end = find(text, at, ends_cell);
            cells.push(trim(text, at..end));
            at = end;
        }
        if text.get(at).is_none_or(|&byte| is_line_end(byte)) {
            break;
        }
        at += 1;
    }
    let line_end = match text[at..] {
        [] => 0,
        [b'\r', b'\n', ..] => 2,
        _ => 1,
    };
    Record { length: at + line_end, lines, closed: line_end > 0, may_grow: is_open || line_end == 0 }
}

/// The usual record, with no quotes, in one scan. A branch on every byte would be mispredicted at
/// each cell's end, so eight bytes are searched at once.
#[inline]
fn split_plain(text: &[u8], separator: u8, cells: &mut Vec<Range<usize>>) -> Option<Record> {
    if separator == b' ' {
        return None;
    }
    let mut start = 0;
    for (index, word) in text.as_chunks::<8>().0.iter().enumerate() {
        let mut marks = marks_in(u64::from_le_bytes(*word), separator);
        while marks != 0 {
            let at = index * 8 + marks.trailing_zeros() as usize / 8;
            marks &= marks - 1;
            let cell = trim(text, start..at);
            if text[at] == separator {
                cells.push(cell);
                start = at + 1;
            } else if text[at] == b'"' || (cell.is_empty() && cells.is_empty()) {
                return None;
            } else {
                cells.push(cell);
                let line_end = if text[at..].starts_with(b"\r\n") { 2 } else { 1 };
                return Some(Record { length: at + line_end, lines: 1, closed: true, may_grow: false });
            }
        }
    }
    None
}

/// The cell that starts at `start`, and the place of the mark that ends it. None if it has a quote.
#[inline]
pub(crate) fn plain_cell(text: &[u8], start: usize, separator: u8) -> Option<(Range<usize>, usize)> {
    for (index, word) in text[start..].as_chunks::<8>().0.iter().enumerate() {
        let marks = marks_in(u64::from_le_bytes(*word), separator);
        if marks != 0 {
            let end = start + index * 8 + marks.trailing_zeros() as usize / 8;
            return (text[end] != b'"').then(|| (trim(text, start..end), end));
        }
    }
    None
}

#[inline]
fn marks_in(word: u64, separator: u8) -> u64 {
    [separator, b'"', b'\n', b'\r'].iter().fold(0, |all, &mark| all | matching(word, mark))
}

/// The top bit of each byte of `word` that equals `byte`.
#[inline]
fn matching(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let differences = word ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

#[inline]
fn find(text: &[u8], mut at: usize, wanted: impl Fn(u8) -> bool) -> usize {
    while at < text.len() && !wanted(text[at]) {
        at += 1;
    }
    at
}

#[inline]
fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    if text.get(open) != Some(&b'"') {
        return None;
    }
    let text = &text[..text.len().min(open + QUOTE_REACH)];
    let mut at = open + 1;
    loop {
        at = find(text, at, |byte| byte == b'"');
        match text[at..] {
            [] => return None,
            [_, b'"', ..] => at += 2,
            _ => return Some(at),
        }
    }
}

fn count_line_ends(text: &[u8]) -> u64 {
    let ends_line = |at: usize| text[at] == b'\n' || (text[at] == b'\r' && text.get(at + 1) != Some(&b'\n'));
    (0..text.len()).filter(|&at| ends_line(at)).count() as u64
}

/// Control bytes count as padding: loggers leave NUL and Ctrl-Z behind when they lose power.
#[inline]
fn trim(text: &[u8], mut cell: Range<usize>) -> Range<usize> {
    while cell.start < cell.end && text[cell.end - 1] <= b' ' {
        cell.end -= 1;
    }
    while cell.start < cell.end && text[cell.start] <= b' ' {
        cell.start += 1;
    }
    cell
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str, separator: u8) -> (Vec<&str>, Record) {
        let mut cells = Vec::new();
        let record = split_record(text.as_bytes(), separator, &mut cells);
        (cells.into_iter().map(|cell| &text[cell]).collect(), record)
    }

    #[test]
    fn quotes_and_padding_are_removed() {
        let (cells, record) = split(" 1 , \"a,b\" ,,2\x1a\r\nnext", b',');
        assert_eq!(cells, ["1", "a,b", "", "2"]);
        assert_eq!(record, Record { length: 17, lines: 1, closed: true, may_grow: false });
    }

    #[test]
    fn a_quoted_cell_may_hold_a_line_end() {
        let (cells, record) = split("1,\"a\r\nb\",2\n", b',');
        assert_eq!((cells, record.lines), (vec!["1", "a\r\nb", "2"], 2));
    }

    #[test]
    fn the_fast_split_agrees_with_the_general_one() {
        let (mut state, mut fast, mut general) = (1_u64, Vec::new(), Vec::new());
        let mut next_byte = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            b"1234.-,,\t \0\xac\x8a\"\r\n"[(state >> 60) as usize]
        };
        for _ in 0..20_000 {
            let text: Vec<u8> = (0..37).map(|_| next_byte()).collect();
            for separator in [b',', b'\t'] {
                assert_eq!(
                    split_record(&text, separator, &mut fast),
                    split_any(&text, separator, &mut general)
                );
                let cells = |ranges: &[Range<usize>]| {
                    ranges.iter().map(|cell| &text[cell.clone()]).collect::<Vec<_>>()
                };
                assert_eq!(cells(&fast), cells(&general));
            }
        }
    }

    #[test]
    fn a_stray_quote_stays_on_its_line() {
        assert_eq!(split("\"2024-0\n\"2024-01-02\",1\n", b',').0, ["\"2024-0"]);
    }

    #[test]
    fn runs_of_spaces_are_one_separator_but_tabs_are_not() {
        assert_eq!(split("  1 \t 2  \n", b' ').0, ["1", "2"]);
        assert_eq!(split("\t1\t\t2", b'\t').0, ["", "1", "", "2"]);
    }
}
