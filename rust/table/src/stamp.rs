//! One time stamp to microseconds.

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;

/// The order of a date's fields, where neither a month's name nor a leading four-digit year fixes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    /// Since 1970, or since midnight if there is no date. UTC if `zoned`, otherwise as written.
    pub micros: i64,
    pub has_date: bool,
    pub has_clock: bool,
    pub zoned: bool,
}

const MONTHS: [&str; 12] = [
    "january januar janvier enero ene",
    "february februar febrero",
    "march mars marzo mrz mrt",
    "april avril abril",
    "may mai mayo mei",
    "june juni juin junio",
    "july juli juillet julio",
    "august agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember diciembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: &str = "t at st nd rd th h uhr";
const SEPARATORS: [&str; 9] = ["\u{a0}", "\u{202f}", "年", "月", "日", "時", "时", "分", "秒"];

/// Hours east of UTC. Names that several zones share (CST, IST) are left out, and read as local time.
const ZONES: [(&str, i64); 6] =
    [("z utc gmt wet", 0), ("bst cet west", 1), ("cest eet", 2), ("eest", 3), ("edt", -4), ("est", -5)];

/// Reads a date, a time of day, or both, in any usual spelling.
pub fn parse_stamp(text: &[u8], order: DateOrder) -> Option<Stamp> {
    let mut cursor = Cursor(text);
    let mut parts = Parts::default();
    parts.read_iso_start(&mut cursor);
    while let Some(&byte) = cursor.0.first() {
        match byte {
            b'0'..=b'9' => parts.read_digits(&mut cursor)?,
            b'+' | b'-' if parts.clock.is_some() && cursor.digit_at(1) => {
                parts.offset = Some(cursor.offset()?)
            }
            b'a'..=b'z' | b'A'..=b'Z' => parts.read_word(&mut cursor)?,
            b'(' | b'[' if parts.offset.is_some() => break, // the zone again, by name
            b' ' | b'-' | b'/' | b'.' | b',' | b':' | b'_' | b'[' | b']' | b'\'' => cursor.skip(1),
            _ => cursor.0 = SEPARATORS.iter().find_map(|mark| cursor.0.strip_prefix(mark.as_bytes()))?,
        }
    }
    parts.finish(order)
}

#[derive(Clone, Copy, Default)]
struct Field {
    value: i64,
    digits: usize,
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn skip(&mut self, count: usize) {
        self.0 = &self.0[count..];
    }

    fn digit_at(&self, at: usize) -> bool {
        self.0.get(at).is_some_and(u8::is_ascii_digit)
    }

    /// Steps over one of `marks` if a digit follows it.
    fn joins(&mut self, marks: &[u8]) -> bool {
        let found = self.digit_at(1) && marks.iter().any(|mark| *mark == self.0[0]);
        self.skip(usize::from(found));
        found
    }

    fn field(&mut self, most_digits: usize) -> Field {
        let mut field = Field::default();
        while field.digits < most_digits && self.digit_at(field.digits) {
            field.value = field.value * 10 + i64::from(self.0[field.digits] - b'0');
            field.digits += 1;
        }
        self.skip(field.digits);
        field
    }

    fn digits_ahead(&self) -> usize {
        self.0.iter().take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// Microseconds since midnight. After a date, looser spellings such as `18.00.00` are safe.
    fn clock(&mut self, after_date: bool) -> Option<i64> {
        let packed = after_date && matches!(self.digits_ahead(), 4 | 6);
        let hour = self.field(if after_date { 2 } else { 5 }).value;
        let (mut minute, mut second, mut micros) = (0, 0, 0);
        let mark = [self.0.first().copied().unwrap_or(b':')];
        if packed || self.joins(b":.-_ h") {
            minute = self.field(2).value;
            if (packed && self.digit_at(0)) || (!packed && self.joins(&mark)) {
                second = self.field(2).value;
                if self.joins(b".,") || (self.0.len() == 4 && self.joins(b":")) {
                    let fraction = self.field(6);
                    micros = fraction.value * 10_i64.pow(6 - fraction.digits as u32);
                    self.skip(self.digits_ahead());
                }
            }
        }
        let clock = ((hour * 60 + minute) * 60 + second) * SECOND + micros;
        let valid = minute < 60 && second <= 60 && !self.digit_at(0) && (!after_date || clock <= DAY);
        valid.then_some(clock)
    }

    fn offset(&mut self) -> Option<i64> {
        let sign = if self.0[0] == b'-' { -1 } else { 1 };
        self.skip(1);
        let hours = self.field(2).value;
        self.joins(b":");
        let minutes = self.field(2).value;
        (hours <= 14 && minutes < 60).then_some(sign * (hours * 60 + minutes) * 60 * SECOND)
    }
}

#[derive(Default)]
struct Parts {
    date: [Field; 3],
    date_fields: usize,
    named_month: Option<i64>,
    clock: Option<i64>,
    afternoon: Option<bool>,
    offset: Option<i64>,
}

impl Parts {
    fn date_is_complete(&self) -> bool {
        self.date_fields + usize::from(self.named_month.is_some()) >= 3
    }

    /// A short cut through the `2024-01-31T13:05:00` that starts most stamps.
    fn read_iso_start(&mut self, cursor: &mut Cursor) {
        let Some((text, rest)) = cursor.0.split_first_chunk::<19>() else { return };
        let marks = [text[4], text[7], text[10], text[13], text[16], *rest.first().unwrap_or(&b'Z')];
        if !matches!(marks, [b'-', b'-', b'T' | b' ', b':', b':', b'Z' | b'+']) {
            return;
        }
        let digits =
            [0, 2, 5, 8, 11, 14, 17].map(|at| [text[at], text[at + 1]].map(|byte| byte.wrapping_sub(b'0')));
        let [century, year, month, day, hour, minute, second] =
            digits.map(|[tens, units]| i64::from(tens) * 10 + i64::from(units));
        if digits.as_flattened().iter().all(|&digit| digit < 10) && hour < 24 && minute < 60 && second < 60 {
            self.date = [(century * 100 + year, 4), (month, 2), (day, 2)]
                .map(|(value, digits)| Field { value, digits });
            self.date_fields = 3;
            self.clock = Some(((hour * 60 + minute) * 60 + second) * SECOND);
            cursor.0 = rest;
        }
    }

    fn read_digits(&mut self, cursor: &mut Cursor) -> Option<()> {
        let digits = cursor.digits_ahead();
        let before_colon = cursor.0.get(digits) == Some(&b':') && (digits <= 2 || self.date_fields == 0);
        // A spreadsheet's date column says midnight, and the time of day follows it.
        let after_midnight = self.clock == Some(0) && before_colon && self.date_is_complete();
        if after_midnight || (self.clock.is_none() && (self.date_is_complete() || before_colon)) {
            self.clock = Some(cursor.clock(self.date_fields > 0)?);
        } else if self.date_fields == 0 && matches!(digits, 8 | 12 | 14) {
            self.date = [cursor.field(4), cursor.field(2), cursor.field(2)];
            self.date_fields = 3;
        } else if !self.date_is_complete() && matches!(digits, 1 | 2 | 4) {
            self.date[self.date_fields] = cursor.field(4);
            self.date_fields += 1;
        } else {
            return None;
        }
        Some(())
    }

    fn read_word(&mut self, cursor: &mut Cursor) -> Option<()> {
        let length = cursor.0.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
        let word = &cursor.0[..length];
        cursor.skip(length);
        let among = |names: &str| names.split(' ').any(|name| name.as_bytes().eq_ignore_ascii_case(word));
        let starts = |names: &str| {
            let start_is_word = |name: &str| name.get(..length).is_some_and(among);
            length >= 3 && names.split(' ').any(start_is_word)
        };
        let after_clock = self.clock.is_some();
        match word {
            // The two words of ISO 8601 come first, for speed.
            b"T" => {}
            b"Z" if after_clock => self.offset = Some(0),
            _ if after_clock && among("am pm a p") => {
                self.afternoon = Some(word[0].eq_ignore_ascii_case(&b'p'));
                cursor.0 = cursor.0.strip_prefix(b".m").unwrap_or(cursor.0);
            }
            _ if among(FILLERS) || starts(WEEKDAYS) => {}
            _ if !self.date_is_complete() && MONTHS.into_iter().any(starts) => {
                let month = MONTHS.into_iter().position(starts)? as i64 + 1;
                self.named_month.replace(month).is_none().then_some(())?;
            }
            _ if after_clock && word.len() <= 5 => match ZONES.iter().find(|(names, _)| among(names)) {
                Some((_, hours)) => self.offset = self.offset.or(Some(hours * 3600 * SECOND)),
                None => (length >= 3 && word.iter().all(u8::is_ascii_uppercase)).then_some(())?,
            },
            _ => return None,
        }
        Some(())
    }

    fn days(&self, order: DateOrder) -> Option<i64> {
        let [first, second, third] = self.date;
        let (year, month, day) = match (self.named_month, order) {
            (Some(month), _) if first.digits == 4 => (first, month, second.value),
            (Some(month), _) => (second, month, first.value),
            (None, _) if first.digits == 4 => (first, second.value, third.value),
            (None, DateOrder::YearFirst) => (first, second.value, third.value),
            (None, DateOrder::DayFirst) => (third, second.value, first.value),
            (None, DateOrder::MonthFirst) => (third, first.value, second.value),
        };
        let year = match year {
            Field { digits: 2, value } => value + if value < 69 { 2000 } else { 1900 },
            Field { digits: 4, value: value @ 1600..=2400 } => value,
            _ => return None,
        };
        days_since_1970(year, month, day)
    }

    fn finish(&self, order: DateOrder) -> Option<Stamp> {
        let has_date = self.date_is_complete();
        if !has_date && (self.clock.is_none() || self.date_fields > 0 || self.named_month.is_some()) {
            return None;
        }
        let days = if has_date { self.days(order)? } else { 0 };
        let mut clock = self.clock.unwrap_or(0);
        if let Some(afternoon) = self.afternoon.filter(|_| clock < 13 * 3600 * SECOND) {
            clock = clock % (DAY / 2) + i64::from(afternoon) * DAY / 2;
        }
        Some(Stamp {
            micros: days * DAY + clock - self.offset.unwrap_or(0),
            has_date,
            has_clock: self.clock.is_some(),
            zoned: self.offset.is_some(),
        })
    }
}

fn days_since_1970(year: i64, month: i64, day: i64) -> Option<i64> {
    const DAYS_BEFORE: [i64; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    if !(1..=12).contains(&month) {
        return None;
    }
    let leap_days_through = |year: i64| year / 4 - year / 100 + year / 400;
    let start = |month: i64| {
        let leap_days = leap_days_through(year - i64::from(month <= 2)) - leap_days_through(1969);
        (year - 1970) * 365 + leap_days + DAYS_BEFORE[month as usize - 1]
    };
    let days = start(month) + day - 1;
    (day >= 1 && days < start(month + 1)).then_some(days)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(text: &str) -> Option<i64> {
        parse_stamp(text.as_bytes(), DateOrder::DayFirst).map(|stamp| stamp.micros / SECOND)
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        for text in [
            "2024-02-29T13:05:09Z",
            "2024/02/29T13:05:09.25z",
            "2024-02-29 18:35:09+05:30",
            "2024-02-29 08:05:09 -0500 EST",
            "2024-02-29 14:05:09 CET",
            "20240229T130509",
            "20240229130509",
            "29/02/2024 13.05.09",
            "29.02.24, 1:05:09 p.m.",
            "29/Feb/2024:13:05:09 +0000",
            "February 29th, 2024 at 1:05:09\u{202f}PM",
            "Thu Feb 29 13:05:09 2024",
            "Thu Feb 29 2024 14:05:09 GMT+0100 (Central European Time)",
            "2024 2 29 13 5 9",
            "2024年2月29日 13:05:09",
        ] {
            assert_eq!(seconds(text), Some(1_709_211_909), "{text}");
        }
    }

    #[test]
    fn twelve_o_clock_starts_each_half_of_the_day() {
        assert_eq!(seconds("12:30 AM"), Some(1800));
        assert_eq!(seconds("12:30 PM"), Some(45_000));
    }

    #[test]
    fn look_alikes_are_not_stamps() {
        for text in ["", "T", "12.5", "1.2.3", "2023-02-29", "2024-01-01 25:00", "02:00:00:00:00:01", "May"] {
            assert_eq!(seconds(text), None, "{text}");
        }
    }
}
