//! The first four bytes choose a format and the cuts, and the rest is a table with its header.
#![no_main]

use tecusum_table::labels::Labels;
use tecusum_table::number::{Cell, Decimal, parse_cell};
use tecusum_table::rows::{Batch, Column, Format, RowReader, Time};
use tecusum_table::split::split_record;
use tecusum_table::stamp::{DateOrder, parse_stamp};
use tecusum_table::unit::parse_quantity;

const DECIMALS: [Decimal; 3] = [Decimal::Point, Decimal::Comma, Decimal::Either];
const ORDERS: [DateOrder; 3] = [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];
const UNITS: [&str; 4] = ["", "W", "\u{b5}Sv/h", "ms"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choices, text)) = data.split_first_chunk::<4>() else { return };
    let choices = choices.map(usize::from);
    let separator = b",;\t |:"[choices[0] % 6];
    let (mut cells, mut rest, mut names) = (Vec::new(), text, None);
    while !rest.is_empty() {
        let record = split_record(rest, separator, &mut cells);
        assert!(record.length > 0 && cells.iter().all(|cell| cell.end <= record.length));
        cells.iter().for_each(|cell| check_cell(&rest[cell.clone()], choices[2]));
        names.get_or_insert_with(|| cells.iter().map(|cell| rest[cell.clone()].to_vec()).collect::<Vec<_>>());
        rest = &rest[record.length..];
    }
    let names = names.unwrap_or_default();
    let read = |size| read(reader(separator, &names, choices), text, size);
    assert_eq!(read(text.len().max(1)), read(1 + choices[3] % 64));
});

fn check_cell(cell: &[u8], choice: usize) {
    let decimal = DECIMALS[choice % 3];
    for found in [parse_cell(cell, decimal), parse_quantity(cell, decimal, UNITS[choice / 3 % 4].as_bytes())]
    {
        assert!(!matches!(found, Cell::Number(value) if !value.is_finite()));
    }
    parse_stamp(cell, ORDERS[choice % 3]);
}

fn reader(separator: u8, names: &[Vec<u8>], [shape, time, cells, _]: [usize; 4]) -> RowReader {
    let (decimal, order) = (DECIMALS[cells % 3], ORDERS[cells % 3]);
    let column = |index| Column { index, decimal, unit: UNITS[cells / 3 % 4 * (index % 2)].into() };
    let format = Format {
        separator,
        width: names.len().saturating_sub(shape >> 7).max(1),
        names: if shape & 64 == 0 { names.to_vec() } else { Vec::new() },
        has_comments: time & 64 == 0,
        time: match time % 6 {
            0 => Time::Stamp { columns: vec![0], order, dated: true },
            1 => Time::Stamp { columns: vec![0, 1], order, dated: true },
            2 => Time::Stamp { columns: vec![1], order, dated: false },
            3 => Time::Number { column: column(0), scale: 1e6 },
            _ => Time::Absent,
        },
        columns: (usize::from(time % 6 < 5)..names.len()).map(column).collect(),
        missing_words: vec![b"off".into()],
        missing_numbers: vec![-99.0],
    };
    RowReader::new(format, (time >= 128).then(|| Labels::new(vec![1])).into_iter().collect(), 1)
}

/// All that the reader makes of `text`, fed `size` bytes at a time.
fn read(mut reader: RowReader, text: &[u8], size: usize) -> impl PartialEq + std::fmt::Debug + use<> {
    let mut all = Batch::default();
    for chunk in text.chunks(size).chain([&[][..]]) {
        let batch = reader.feed(chunk, chunk.is_empty()).expect("no line is that long");
        all.lines.extend(batch.lines);
        all.times.extend(batch.times);
        all.zoned.extend(batch.zoned);
        all.values.extend(batch.values);
        all.codes.extend(batch.codes);
    }
    assert_eq!(all.values.len(), all.lines.len() * reader.faults.text.len());
    assert_eq!(all.codes.len(), all.lines.len() * reader.labels.len());
    let values: Vec<_> = all.values.iter().map(|value| value.to_bits()).collect();
    (all.lines, all.times, all.zoned, values, all.codes, reader.faults, reader.headers.new_names)
}
