//! Numbers with a unit after them, which an export may scale cell by cell: `950 W`, `1.2 kW`.

use crate::number::{Cell, Decimal, parse_cell};

/// Only these take a prefix, so that `mph` and `kph`, or `min` and `in`, are never one quantity.
const BASES: &str = "W Wh Wp VA VAh var VAr VAR varh V A Ah \u{3a9} \u{2126} ohm Ohm S J eV N T Hz Pa bar \
    Sv Gy R rem Bq Ci cps cpm g m l L mol s lx lux lm B b bit bps";
const PREFIXES: [(&str, f64); 17] = [
    ("", 1.0),
    ("p", 1e-12),
    ("n", 1e-9),
    ("\u{b5}", 1e-6),
    ("\u{3bc}", 1e-6),
    ("u", 1e-6),
    ("m", 1e-3),
    ("c", 1e-2),
    ("h", 1e2),
    ("k", 1e3),
    ("K", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("Ki", 1024.0),
    ("Mi", 1_048_576.0),
    ("Gi", 1_073_741_824.0),
];

/// Reads a cell as a number of `unit`, whether it is written bare, in that unit or in a multiple of it.
pub fn parse_quantity(cell: &[u8], decimal: Decimal, unit: &[u8]) -> Cell {
    match parse_cell(cell.strip_suffix(unit).unwrap_or(cell).trim_ascii_end(), decimal) {
        Cell::Text => converted(cell, decimal, unit).map_or(Cell::Text, Cell::Number),
        other => other,
    }
}

fn converted(cell: &[u8], decimal: Decimal, unit: &[u8]) -> Option<f64> {
    let unit = str::from_utf8(unit).ok()?;
    let (unit, per) = unit.split_at(unit.find('/').unwrap_or(unit.len()));
    let (base, wanted) = measure(unit)?;
    let cell = str::from_utf8(cell).ok()?.strip_suffix(per)?;
    let number = cell.trim_end_matches(char::is_alphabetic);
    let (_, written) = measure(&cell[number.len()..]).filter(|&(other, _)| other == base)?;
    let Cell::Number(value) = parse_cell(number.trim_end().as_bytes(), decimal) else { return None };
    Some(rounded(value * (written / wanted))).filter(|value| value.is_finite())
}

/// To 14 digits, so that 1.1 kW equals 1100 W. Powers of ten are exact up to the 22nd.
fn rounded(value: f64) -> f64 {
    let mut powers = std::iter::successors(Some(1.0), |power| Some(power * 10.0)).take(23);
    powers.find(|power| value.abs() * power >= 1e13).map_or(value, |power| (value * power).round() / power)
}

/// A unit's base, and how many of those it is.
fn measure(unit: &str) -> Option<(&str, f64)> {
    match unit {
        "ppm" => Some(("ppb", 1e3)),
        "ppb" => Some(("ppb", 1.0)),
        "min" | "mins" => Some(("s", 60.0)),
        "h" | "hour" | "hours" => Some(("s", 3600.0)),
        "day" | "days" => Some(("s", 86400.0)),
        "TiB" => Some(("B", 1_099_511_627_776.0)),
        _ => PREFIXES.iter().find_map(|&(prefix, size)| {
            let base = unit.strip_prefix(prefix)?;
            BASES
                .as_bytes()
                .split(|&byte| byte == b' ')
                .any(|known| known == base.as_bytes())
                .then_some((base, size))
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str, unit: &str) -> Cell {
        parse_quantity(cell.as_bytes(), Decimal::Point, unit.as_bytes())
    }

    #[test]
    fn multiples_of_a_unit_are_converted() {
        for (cell, unit, value) in [
            ("1.1 kW", "W", 1100.0),
            ("950W", "kW", 0.95),
            ("7", "kW", 7.0),
            ("101.3 kPa", "hPa", 1013.0),
            ("1,2\u{a0}mSv/h", "\u{b5}Sv/h", 1200.0),
            ("2 mg/m3", "ug/m3", 2000.0),
            ("800 ppb", "ppm", 0.8),
            ("5 mm", "m", 0.005),
            ("2 MiB", "KiB", 2048.0),
            ("1.5 min", "ms", 90_000.0),
        ] {
            assert_eq!(read(cell, unit), Cell::Number(value), "{cell}");
        }
    }

    #[test]
    fn other_units_are_text() {
        for (cell, unit) in [
            ("5 min", "in"),
            ("5 min", "m"),
            ("5 m", "s"),
            ("5 mph", "kph"),
            ("5 kWh", "W"),
            ("5 mSv", "uSv/h"),
            ("5 km2", "m2"),
            ("5 dB", "B"),
            ("5 k", ""),
            ("kW", "W"),
            ("1e308 kW", "W"),
        ] {
            assert_eq!(read(cell, unit), Cell::Text, "{cell}");
        }
    }
}
