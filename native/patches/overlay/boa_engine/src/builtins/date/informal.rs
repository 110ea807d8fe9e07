//! Dates as people and other systems write them, which the standard leaves to each engine.
//!
//! Follows what V8 accepts in the common cases: "March 7, 2024 10:00 PM", "7 Mar 2024 10:00 +0100",
//! "2024-03-07 10:00:00", "2024/3/7" and "3/7/2024". Without a zone they are local times.

use super::utils::{make_date, make_day, make_time, utc_t};
use crate::context::HostHooks;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const ZONES: [(&str, i64); 12] = [
    ("z", 0),
    ("ut", 0),
    ("utc", 0),
    ("gmt", 0),
    ("edt", -4),
    ("est", -5),
    ("cdt", -5),
    ("cst", -6),
    ("mdt", -6),
    ("mst", -7),
    ("pdt", -7),
    ("pst", -8),
];

#[derive(Default)]
struct Reader<'a> {
    rest: &'a str,
    /// The numbers of the date, in the order written.
    numbers: Vec<i64>,
    month: Option<i64>,
    /// Hours, minutes, seconds and milliseconds.
    time: Option<[i64; 4]>,
    /// In minutes east of UTC.
    offset: Option<i64>,
}

/// The time value of ASCII `text`.
pub(super) fn parse(text: &str, hooks: &dyn HostHooks) -> Option<i64> {
    // An ISO date with an expanded year would lose its sign here.
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or_default();
    if unsigned.bytes().take_while(u8::is_ascii_digit).count() == 6 {
        return None;
    }
    let mut reader = Reader { rest: text, ..Reader::default() };
    while let Some(first) = reader.rest.bytes().next() {
        boam_guard::safepoint();
        match first {
            b'0'..=b'9' => reader.number_or_time()?,
            b'+' | b'-' if reader.time.is_some() || reader.offset.is_some() => reader.zone_offset()?,
            b'(' => reader.rest = reader.rest.split_once(')').map_or("", |(_, rest)| rest),
            _ if first.is_ascii_alphabetic() => reader.word()?,
            _ => reader.rest = &reader.rest[1..],
        }
    }

    let (year, month, day) = reader.date()?;
    let [hour, minute, second, milli] = reader.time.unwrap_or_default();
    let is_time = (hour < 24 && minute < 60 && second < 60) || reader.time == Some([24, 0, 0, 0]);
    if !(is_time && (1..=12).contains(&month) && (1..=31).contains(&day)) {
        return None;
    }
    let time = make_date(
        make_day(year as f64, (month - 1) as f64, day as f64),
        make_time(hour as f64, minute as f64, second as f64, milli as f64),
    );
    let time = reader.offset.map_or_else(|| utc_t(time, hooks), |offset| time - offset as f64 * 60_000.0);
    (time.abs() <= 8.64e15).then_some(time as i64)
}

impl<'a> Reader<'a> {
    fn take(&mut self, wanted: fn(&u8) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.bytes().take_while(wanted).count());
        taken
    }

    fn eat(&mut self, prefix: char) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn number(&mut self) -> Option<i64> {
        self.take(u8::is_ascii_digit).parse::<i32>().ok().map(i64::from)
    }

    fn number_or_time(&mut self) -> Option<()> {
        let number = self.number()?;
        if !self.eat(':') {
            self.numbers.push(number);
            self.eat('-');
            return (self.numbers.len() <= 3).then_some(());
        }
        let minute = self.number()?;
        let second = if self.eat(':') { self.number()? } else { 0 };
        let fraction = if self.eat('.') { self.take(u8::is_ascii_digit) } else { "" };
        let milli = format!("{fraction:0<3.3}").parse().ok()?;
        self.time.replace([number, minute, second, milli]).is_none().then_some(())
    }

    fn zone_offset(&mut self) -> Option<()> {
        let sign = if self.rest.starts_with('-') { -1 } else { 1 };
        self.rest = &self.rest[1..];
        let before = self.rest.len();
        let number = self.number()?;
        let minutes = match before - self.rest.len() {
            1 | 2 if self.eat(':') => number * 60 + self.number()?,
            1 | 2 => number * 60,
            3 | 4 => number / 100 * 60 + number % 100,
            _ => return None,
        };
        self.offset = Some(sign * minutes);
        Some(())
    }

    fn word(&mut self) -> Option<()> {
        let word = self.take(u8::is_ascii_alphabetic).to_ascii_lowercase();
        if let Some(index) = MONTHS.iter().position(|month| word.starts_with(month)) {
            self.month = Some(index as i64 + 1);
            self.eat('-');
        } else if let Some((_, hours)) = ZONES.iter().find(|(name, _)| *name == word) {
            self.offset = Some(hours * 60);
        } else if let ("am" | "pm", Some([hour @ 0..=12, ..])) = (&*word, &mut self.time) {
            *hour = *hour % 12 + if word == "pm" { 12 } else { 0 };
        } else if word == "t" && self.numbers.len() == 3 && self.time.is_none() {
            // An ISO date whose zone has no colon, say. Its time must follow at once.
            self.number_or_time()?;
        } else if !self.numbers.is_empty()
            || self.time.is_some()
            || self.rest.starts_with(|c: char| c.is_ascii_digit())
        {
            // Only words before the date, such as a weekday, are ignored.
            return None;
        }
        Some(())
    }

    fn date(&self) -> Option<(i64, i64, i64)> {
        let is_day = |number: i64| (1..=31).contains(&number);
        let (year, month, day) = match (self.month, &self.numbers[..]) {
            (Some(month), &[year]) if !is_day(year) => (year, month, 1),
            (Some(month), &[day]) => (2001, month, day),
            (Some(month), &[year, day]) if !is_day(year) => (year, month, day),
            (Some(month), &[day, year]) => (year, month, day),
            (None, &[year]) if !is_day(year) => (year, 1, 1),
            (None, &[month]) => (2001, month, 1),
            (None, &[year, month]) if !is_day(year) => (year, month, 1),
            (None, &[month, day]) => (2001, month, day),
            (None, &[year, month, day]) if !is_day(year) => (year, month, day),
            (None, &[month, day, year]) => (year, month, day),
            _ => return None,
        };
        let century = match year {
            0..50 => 2000,
            50..100 => 1900,
            _ => 0,
        };
        Some((year + century, month, day))
    }
}
