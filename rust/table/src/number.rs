//! One cell to one number.

use std::sync::LazyLock;

/// What a lone mark before three digits means, as in `1,234` or `1.234`.
/// Every other spelling can only be read one way, and is read that way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    /// A comma groups thousands.
    Point,
    /// A point groups thousands.
    Comma,
    /// Nothing groups thousands.
    Either,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    /// Always finite.
    Number(f64),
    /// Blank, or one of the usual words for no reading.
    Missing,
    Text,
}

const MISSING_WORDS: &str = "na n/a n.a. n.a <na> nan -nan +nan nat null none nil nd n.d. missing \
    unknown unavailable undefined nodata no_data err error inf -inf +inf infinity -infinity ? . \\n \
    #n/a #na #div/0! #value! #num! #ref! #name? #null! #nv \u{2013} \u{2014}";

const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Reads a cell whose padding is already removed.
#[inline]
pub fn parse_cell(cell: &[u8], decimal: Decimal) -> Cell {
    if cell.is_empty() {
        return Cell::Missing;
    }
    match short_decimal(cell, decimal) {
        Some(value) => Cell::Number(value),
        None => parse_uncommon(cell, decimal),
    }
}

/// Up to 15 digits and a power of ten are both exact in an f64, so one division rounds correctly.
#[inline]
fn short_decimal(cell: &[u8], decimal: Decimal) -> Option<f64> {
    let negative = cell[0] == b'-';
    let body = &cell[usize::from(negative)..];
    if body.len() > 15 {
        return None;
    }
    let (mut digits, mut places) = (0_i64, None);
    for (at, &byte) in body.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if places.is_none() && decimal != Decimal::Comma => places = Some(body.len() - at - 1),
            b',' if places.is_none() && decimal != Decimal::Point => places = Some(body.len() - at - 1),
            _ => return None,
        }
    }
    if body.len() == usize::from(places.is_some()) {
        return None;
    }
    let value = digits as f64 / POWERS_OF_TEN[places.unwrap_or(0)];
    Some(if negative { -value } else { value })
}

/// The value and length of the number that the first eight bytes start with, such as `-12.5`.
/// They are read at once, since a branch on each byte is mispredicted where cells differ in length.
#[inline]
pub(crate) fn leading_decimal(text: &[u8; 9]) -> Option<(f64, usize)> {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    const WHOLE_MANTISSA: f64 = (1_u64 << 52) as f64;
    let word = u64::from_le_bytes(*text.first_chunk()?) ^ (EACH * b'0' as u64);
    let sign = u64::from(word as u8 == b'-' ^ b'0');
    let others = (((word & (EACH * 0x7f)) + EACH * (0x80 - 10)) | word) & ((EACH * 0x80) ^ (sign << 7));
    // A minus sign counts as a leading zero.
    let word = word & !(sign * 0xff);
    let whole = others.trailing_zeros() / 8;
    let (digits, count, length) = if whole < 8 && (word >> (8 * whole)) as u8 == b'.' ^ b'0' {
        let (length, before) = ((others & (others - 1)).trailing_zeros() / 8, (1 << (8 * whole)) - 1);
        ((word & before) | (word >> 8 & !before), length - 1, length)
    } else {
        (word, whole, whole)
    };
    if u64::from(count) <= sign {
        return None;
    }
    let digits = digits << (64 - 8 * count);
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    let number = fours.wrapping_mul(1 + (10_000 << 32)) >> 32;
    // A cast would wait for the last cell's division, whose register it shares on x86.
    let number = f64::from_bits(WHOLE_MANTISSA.to_bits() | number) - WHOLE_MANTISSA;
    let size = number / POWERS_OF_TEN[(count - whole) as usize % 8];
    Some((f64::from_bits(size.to_bits() | sign << 63), length as usize))
}

fn parse_uncommon(cell: &[u8], decimal: Decimal) -> Cell {
    let Ok(text) = str::from_utf8(cell) else { return Cell::Text };
    let direct = if decimal == Decimal::Comma { None } else { text.parse().ok() };
    match direct.or_else(|| respelled(text, decimal)) {
        Some(value) if f64::is_finite(value) => Cell::Number(value),
        Some(_) => Cell::Missing,
        None if is_missing_word(text.trim()) => Cell::Missing,
        None => Cell::Text,
    }
}

fn is_missing_word(text: &str) -> bool {
    // Split once: every cell of a text column comes here.
    static WORDS: LazyLock<Vec<&str>> = LazyLock::new(|| MISSING_WORDS.split(' ').collect());
    text.bytes().all(|byte| matches!(byte, b'-' | b'*' | b'#'))
        || text.eq_ignore_ascii_case("no data")
        || (text.len() <= 11 && WORDS.iter().any(|word| word.eq_ignore_ascii_case(text)))
}

/// Numbers as people and spreadsheets write them: grouped, full-width, or with the sign moved.
fn respelled(text: &str, decimal: Decimal) -> Option<f64> {
    let plain: String = text.trim().chars().map(to_ascii).collect::<Option<_>>()?;
    let negated = plain
        .strip_prefix('-')
        .or_else(|| plain.strip_suffix('-'))
        .or_else(|| plain.strip_prefix('(')?.strip_suffix(')'));
    let unsigned = negated.or_else(|| plain.strip_prefix('+')).unwrap_or(&plain);
    let (mantissa, exponent) = unsigned.split_at(unsigned.find('e').unwrap_or(unsigned.len()));
    let grouping = match decimal {
        _ if !exponent.is_empty() => None,
        Decimal::Point => Some(','),
        Decimal::Comma => Some('.'),
        Decimal::Either => None,
    };
    let (whole, fraction) = match mantissa.rfind(['.', ',']) {
        Some(_) if grouping.is_some_and(|mark| is_grouped(mantissa, mark)) => (mantissa, ""),
        Some(at) if !mantissa[..at].contains(&mantissa[at..=at]) => (&mantissa[..at], &mantissa[at + 1..]),
        _ => (mantissa, ""),
    };
    let grouped = [',', '.', ' ', '\''].into_iter().any(|mark| is_grouped(whole, mark));
    if !(grouped || all_digits(whole)) || !all_digits(fraction) {
        return None;
    }
    let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
    let value: f64 = format!("{whole}.{fraction}{exponent}").parse().ok()?;
    Some(if negated.is_some() { -value } else { value })
}

fn to_ascii(character: char) -> Option<char> {
    match character {
        '0'..='9' | '.' | ',' | '-' | '+' | '(' | ')' | ' ' | '\'' => Some(character),
        'e' | 'E' => Some('e'),
        '\u{2212}' | '\u{2013}' => Some('-'),
        '\u{a0}' | '\u{202f}' | '\u{2009}' => Some(' '),
        '\u{2019}' => Some('\''),
        '\u{ff0b}'..='\u{ff19}' => to_ascii(char::from_u32(character as u32 - 0xfee0)?),
        _ => None,
    }
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_grouped(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && all_digits(first)
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && all_digits(group))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_rounds_like_the_standard_library() {
        let mut state = 1_u64;
        for _ in 0..100_000 {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let text = format!("{:.*}", (state >> 60) as usize, (state >> 20) as f64 / 7e8 - 1e4);
            assert_eq!(parse_cell(text.as_bytes(), Decimal::Point), Cell::Number(text.parse().unwrap()));
        }
    }

    #[test]
    fn only_a_lone_mark_before_three_digits_depends_on_the_convention() {
        for (text, point, comma) in [
            ("1,234", 1234.0, 1.234),
            ("1.234", 1.234, 1234.0),
            ("0.234", 0.234, 0.234),
            ("12,5", 12.5, 12.5),
            ("1,234.5", 1234.5, 1234.5),
            ("1.234.567", 1234567.0, 1234567.0),
            ("1\u{a0}234,5", 1234.5, 1234.5),
            ("1.234E+03", 1234.0, 1234.0),
            ("\u{2212}2", -2.0, -2.0),
            ("(2.5)", -2.5, -2.5),
            ("2.5-", -2.5, -2.5),
        ] {
            assert_eq!(parse_cell(text.as_bytes(), Decimal::Point), Cell::Number(point), "{text}");
            assert_eq!(parse_cell(text.as_bytes(), Decimal::Comma), Cell::Number(comma), "{text}");
        }
    }

    #[test]
    fn words_are_missing_or_text() {
        for text in ["", "-", "NaN", "#DIV/0!", "inf", "1e999", "."] {
            assert_eq!(parse_cell(text.as_bytes(), Decimal::Point), Cell::Missing, "{text}");
        }
        for text in ["1.2.3", "18.00.00", "2024-01-01", "about 5", "1e", "--1", "1,2,3", "e"] {
            assert_eq!(parse_cell(text.as_bytes(), Decimal::Point), Cell::Text, "{text}");
        }
    }
}
