//! Most stamps differ from the one before only in the time of day, which is far quicker to read.

use crate::stamp::{DateOrder, Stamp, parse_stamp};

const CLOCK: std::ops::Range<usize> = 11..19;

/// Reads stamps as `parse_stamp` does, and remembers the last ISO 8601 day.
#[derive(Default)]
pub struct SameDay {
    text: Vec<u8>,
    midnight: Option<Stamp>,
}

impl SameDay {
    #[inline]
    pub fn parse(&mut self, text: &[u8], order: DateOrder) -> Option<Stamp> {
        let Some(clock) = text.get(CLOCK).and_then(micros_of) else { return parse_stamp(text, order) };
        if let Some(midnight) = self.midnight
            && text.len() == self.text.len()
            && text[..CLOCK.start] == self.text[..CLOCK.start]
            && text[CLOCK.end..].iter().zip(&self.text[CLOCK.end..]).all(|(new, old)| new == old)
        {
            return Some(Stamp { micros: midnight.micros + clock, ..midnight });
        }
        let stamp = parse_stamp(text, order)?;
        if is_iso(text) {
            text.clone_into(&mut self.text);
            self.midnight = Some(Stamp { micros: stamp.micros - clock, ..stamp });
        }
        Some(stamp)
    }
}

#[inline]
fn micros_of(clock: &[u8]) -> Option<i64> {
    let word = u64::from_le_bytes(*clock.first_chunk()?) ^ u64::from_le_bytes(*b"00:00:00");
    // Each byte reaches its top bit if it is too large for its place.
    let headroom = u64::from_le_bytes([2, 9, 0, 5, 9, 0, 5, 9].map(|largest| 0x7f - largest));
    let is_clock = (word.wrapping_add(headroom) | word) & u64::from_le_bytes([0x80; 8]) == 0;
    let [hours, _, _, minutes, _, _, seconds, _] =
        word.wrapping_mul(10).wrapping_add(word >> 8).to_le_bytes().map(i64::from);
    (is_clock && hours < 24).then_some(((hours * 60 + minutes) * 60 + seconds) * 1_000_000)
}

/// Words after the clock, such as PM, could change its meaning.
fn is_iso(text: &[u8]) -> bool {
    matches!(text, [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', ..])
        && [0, 1, 2, 3, 5, 6, 8, 9].iter().all(|&at| text[at].is_ascii_digit())
        && text[CLOCK.end..].iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b':' | b'+' | b'-' | b'Z'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn remembering_the_day_changes_no_stamp() {
        let mut reader = SameDay::default();
        for day in ["2024-02-29T", "2024-02-30T", "2024-03-01 ", "01/03/2024 "] {
            for end in ["", "Z", "+01:00", "-0330", ".25Z", "1", " PM", " AM"] {
                for clock in
                    ["00:00:00", "12:30:59", "01:02:03", "23:59:60", "24:00:00", "25:00:00", "1:2:3 pm"]
                {
                    let (text, order) = (format!("{day}{clock}{end}"), DateOrder::DayFirst);
                    assert_eq!(
                        reader.parse(text.as_bytes(), order),
                        parse_stamp(text.as_bytes(), order),
                        "{text}"
                    );
                }
            }
        }
    }
}
