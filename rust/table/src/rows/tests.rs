use super::*;

const NAMES: [&str; 9] = ["time", "a", "b", "c", "d", "e", "f", "g", "h"];
const ODD_CELLS: [&str; 24] = [
    "",
    " ",
    "-",
    ".",
    "-.",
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
    "\"",
    "\"\"",
    "\"a\r\n\" b",
];

fn table(separator: char, is_timed: bool) -> String {
    let (mut state, mut text) = (1_u64, String::new());
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % limit
    };
    for row in 0..20_000 {
        if below(500) == 0 {
            let mut names = NAMES;
            names.swap(1 + below(8), 1 + below(8));
            names[1 + below(8)] = "new";
            text += &(names.join(&separator.to_string()) + "\n");
        }
        let width = if below(30) == 0 { below(11) } else { 9 };
        for index in 0..width {
            text.extend((index > 0).then_some(separator));
            text += &match below(25) {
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

fn reader(separator: u8, is_timed: bool, decimal: Decimal) -> RowReader {
    let column = |(index, unit): (usize, &str)| Column { index, decimal, unit: unit.into() };
    let stamp = Time::Stamp { columns: vec![0], order: DateOrder::DayFirst, dated: true };
    let format = Format {
        separator,
        width: 9,
        names: NAMES.map(Vec::from).into(),
        has_comments: true,
        time: if is_timed { stamp } else { Time::Absent },
        columns: [(8, ""), (1, "V"), (2, ""), (3, ""), (4, ""), (6, ""), (5, "")].map(column).into(),
        missing_words: vec![b"off".into()],
        missing_numbers: vec![-99.0],
    };
    RowReader::new(format, vec![Labels::new(vec![2])], 1)
}

/// All that the reader makes of `text`, fed `size` bytes at a time.
fn read(mut reader: RowReader, text: &str, size: usize) -> String {
    let mut all = Batch::default();
    for chunk in text.as_bytes().chunks(size).chain([&[][..]]) {
        let batch = reader.feed(chunk, chunk.is_empty()).unwrap();
        all.lines.extend(batch.lines);
        all.times.extend(batch.times);
        all.zoned.extend(batch.zoned);
        all.values.extend(batch.values);
        all.codes.extend(batch.codes);
    }
    format!("{all:?} {:?} {:?}", reader.faults, reader.labels[0].cells)
}

#[test]
fn one_scan_agrees_with_the_general_reading() {
    for (separator, is_timed) in [(b',', true), (b',', false), (b';', false), (b'\t', true)] {
        let text = table(separator.into(), is_timed);
        for decimal in [Decimal::Point, Decimal::Comma, Decimal::Either] {
            let [scanning, mut general] = [(); 2].map(|()| reader(separator, is_timed, decimal));
            general.roles.clear();
            let [scanned, general] = [scanning, general].map(|reader| read(reader, &text, 30_001));
            assert!(scanned == general, "{separator} {is_timed} {decimal:?}");
        }
    }
}

#[test]
fn cutting_the_text_changes_nothing() {
    for (separator, is_timed) in [(b',', true), (b';', false), (b' ', true)] {
        let text = &table(separator.into(), is_timed)[..100_000];
        let read = |size| read(reader(separator, is_timed, Decimal::Point), text, size);
        let whole = read(text.len());
        for size in [1, 2, 7, 64, 4097] {
            assert!(read(size) == whole, "{separator} {is_timed} {size}");
        }
    }
}

#[test]
fn only_an_open_line_or_quote_makes_a_row_wait() {
    let mut reader = reader(b',', false, Decimal::Point);
    for (chunk, last, lines) in [
        ("1,2\r", false, &[1][..]),
        ("", true, &[]),
        ("\n1,\"2\"\n1,", false, &[2]),
        ("\"a\n", false, &[]),
        ("b\"\n1,\"2\n1,2\n", false, &[3]),
        ("1,2.5", true, &[5, 6, 7]),
        ("\n1,2\n", false, &[8]),
    ] {
        assert_eq!(reader.feed(chunk.as_bytes(), last).unwrap().lines, lines, "{chunk:?}");
    }
}
