//! Dates as people and other systems write them, which the standard leaves to each engine.
//!
//! This accepts what V8 accepts, such as "March 7, 2024 10:00 PM", "7 Mar 2024 10:00 +0100",
//! "2024-03-07 10:00:00" and "3/7/2024". Without a zone they are local times.

use super::utils::{make_date, make_day, make_time, utc_t};
use crate::JsStr;
use crate::context::HostHooks;

const MONTHS: [&[u8; 3]; 12] =
    [b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec"];

#[derive(Clone, Copy, PartialEq)]
enum Token {
    /// The value is that of its first nine significant digits. `as_millis` reads it as a fraction.
    Number {
        value: i64,
        digits: usize,
        as_millis: i64,
    },
    /// One of `: . + - )`.
    Symbol(u8),
    Month(i64),
    /// "am" or "pm", as hours to add.
    Half(i64),
    /// A zone's name, as hours east of UTC.
    Zone(i64),
    /// The letter Z, which unlike a zone's name may follow a time at once.
    Zulu,
    /// The letter T.
    Separator,
    Word,
    Space,
    /// A comment in brackets, or any other character.
    Other,
    End,
}

struct Tokens<'a> {
    text: JsStr<'a>,
    position: usize,
    upcoming: Token,
}

fn is_space(unit: u16) -> bool {
    unit == 0xFEFF || (unit != 0x85 && char::from_u32(unit.into()).is_some_and(char::is_whitespace))
}

impl Tokens<'_> {
    /// Steps over the next code unit if it is wanted. A NUL ends the text.
    fn unit_if(&mut self, wanted: impl Fn(u16) -> bool) -> Option<u16> {
        boam_guard::safepoint();
        let unit = self.text.get(self.position).filter(|unit| *unit != 0 && wanted(*unit))?;
        self.position += 1;
        Some(unit)
    }

    fn scan(&mut self) -> Token {
        if let Some(token) = self.scan_number().or_else(|| self.scan_word()) {
            return token;
        }
        let Some(unit) = self.unit_if(|_| true) else { return Token::End };
        match u8::try_from(unit) {
            Ok(symbol @ (b':' | b'.' | b'+' | b'-' | b')')) => Token::Symbol(symbol),
            Ok(b'(') => {
                let mut depth = 1;
                while let Some(unit) = self.unit_if(|_| depth > 0) {
                    depth += i64::from(unit == u16::from(b'(')) - i64::from(unit == u16::from(b')'));
                }
                Token::Other
            }
            _ if is_space(unit) => Token::Space,
            _ => Token::Other,
        }
    }

    fn scan_number(&mut self) -> Option<Token> {
        let (mut value, mut digits, mut as_millis) = (0, 0, 0);
        while let Some(unit) = self.unit_if(|unit| (0x30..=0x39).contains(&unit)) {
            let digit = i64::from(unit - 0x30);
            if value < 100_000_000 {
                value = value * 10 + digit;
            }
            as_millis += digit * [100, 10, 1].get(digits).unwrap_or(&0);
            digits += 1;
        }
        (digits > 0).then_some(Token::Number { value, digits, as_millis })
    }

    fn scan_word(&mut self) -> Option<Token> {
        let (mut start, mut length) = ([0; 3], 0);
        while let Some(unit) = self.unit_if(|unit| unit >= u16::from(b'A') && !is_space(unit)) {
            if let Some(letter) = start.get_mut(length) {
                *letter = u8::try_from(unit).unwrap_or(u8::MAX).to_ascii_lowercase();
            }
            length += 1;
        }
        if let Some((month, _)) = (1..).zip(MONTHS).find(|(_, name)| **name == start) {
            return Some(Token::Month(month));
        }
        Some(match start.get(..length).unwrap_or(b"?") {
            b"" => return None,
            b"am" => Token::Half(0),
            b"pm" => Token::Half(12),
            b"t" => Token::Separator,
            b"z" => Token::Zulu,
            b"ut" | b"utc" | b"gmt" => Token::Zone(0),
            b"edt" => Token::Zone(-4),
            b"est" | b"cdt" => Token::Zone(-5),
            b"cst" | b"mdt" => Token::Zone(-6),
            b"mst" | b"pdt" => Token::Zone(-7),
            b"pst" => Token::Zone(-8),
            _ => Token::Word,
        })
    }

    fn advance(&mut self) -> Token {
        let following = self.scan();
        std::mem::replace(&mut self.upcoming, following)
    }

    fn eat(&mut self, token: Token) -> bool {
        self.upcoming == token && self.advance() == token
    }

    fn sign(&mut self) -> Option<i64> {
        [(b'+', 1), (b'-', -1)]
            .into_iter()
            .find(|(symbol, _)| self.eat(Token::Symbol(*symbol)))
            .map(|it| it.1)
    }

    /// Takes a number of exactly `width` digits, if one within `least..=most` is next.
    fn fixed(&mut self, width: usize, least: i64, most: i64) -> Option<i64> {
        let Token::Number { value, digits, .. } = self.upcoming else { return None };
        (digits == width && (least..=most).contains(&value) && self.eat(self.upcoming)).then_some(value)
    }

    fn fraction(&mut self) -> Option<i64> {
        let Token::Number { as_millis, .. } = self.advance() else { return None };
        Some(as_millis)
    }
}

#[derive(Clone, Copy)]
struct Offset {
    sign: i64,
    hours: i64,
    /// `None` while they are awaited, after a colon.
    minutes: Option<i64>,
}

impl Offset {
    fn of_hours(hours: i64) -> Self {
        Self { sign: 1, hours, minutes: Some(0) }
    }
}

/// The parts of a date that have been read so far.
#[derive(Default)]
struct Parts {
    /// The numbers of the date, in the order written.
    date: Vec<i64>,
    month: Option<i64>,
    /// The hour, minute, second and millisecond.
    time: Vec<i64>,
    half: Option<i64>,
    offset: Option<Offset>,
    is_iso: bool,
}

/// The time value of `text`.
pub(super) fn parse(text: JsStr<'_>, hooks: &dyn HostHooks) -> Option<i64> {
    let mut tokens = Tokens { text, position: 0, upcoming: Token::End };
    tokens.advance();
    let mut parts = Parts::default();
    if parts.read_iso_date(&mut tokens).is_some() && matches!(tokens.upcoming, Token::Separator | Token::End)
    {
        parts.read_iso_time(&mut tokens)?;
    } else {
        parts.read_rest(&mut tokens)?;
    }

    let time = make_date(parts.day()?, parts.time_of_day()?);
    let time = match parts.offset {
        Some(Offset { sign, hours, minutes }) => {
            time - (sign * (hours * 60 + minutes.unwrap_or(0))) as f64 * 60_000.0
        }
        None => utc_t(time, hooks),
    };
    (time.abs() <= 8.64e15).then_some(time as i64)
}

impl Parts {
    /// Reads as much of `YYYY-MM-DD` as is there. `None` means that it broke off.
    fn read_iso_date(&mut self, tokens: &mut Tokens<'_>) -> Option<()> {
        self.date.push(match tokens.sign() {
            Some(sign) => Some(sign * tokens.fixed(6, 0, 999_999)?).filter(|year| *year != 0 || sign > 0)?,
            None => tokens.fixed(4, 0, 9999)?,
        });
        for most in [12, 31] {
            if !tokens.eat(Token::Symbol(b'-')) {
                break;
            }
            self.date.push(tokens.fixed(2, 1, most)?);
        }
        Some(())
    }

    /// Reads the rest of an ISO date, in which a fraction may have any length and an offset needs no colon.
    fn read_iso_time(&mut self, tokens: &mut Tokens<'_>) -> Option<()> {
        self.is_iso = true;
        if !tokens.eat(Token::Separator) {
            self.offset = Some(Offset::of_hours(0));
            return Some(());
        }
        let after_colon =
            |tokens: &mut Tokens<'_>| tokens.eat(Token::Symbol(b':')).then(|| tokens.fixed(2, 0, 59));
        self.time = vec![tokens.fixed(2, 0, 24)?, after_colon(tokens)??];
        if let Some(second) = after_colon(tokens) {
            self.time.push(second?);
            if tokens.eat(Token::Symbol(b'.')) {
                self.time.push(tokens.fraction()?);
            }
        }
        if tokens.eat(Token::Zulu) {
            self.offset = Some(Offset::of_hours(0));
        } else if let Some(sign) = tokens.sign() {
            let (hours, minutes) = match tokens.fixed(4, 0, 2359) {
                Some(both) => (both / 100, Some(both % 100).filter(|minutes| *minutes < 60)?),
                None => (tokens.fixed(2, 0, 23)?, after_colon(tokens)??),
            };
            self.offset = Some(Offset { sign, hours, minutes: Some(minutes) });
        }
        (tokens.upcoming == Token::End).then_some(())
    }

    /// Reads parts in any order. Words and signs that mean nothing are allowed only before the first number.
    fn read_rest(&mut self, tokens: &mut Tokens<'_>) -> Option<()> {
        let mut has_begun = !self.date.is_empty();
        loop {
            let is_utc = self.offset.is_some_and(|offset| offset.hours == 0 && offset.minutes == Some(0));
            if (is_utc || !self.time.is_empty())
                && let Some(sign) = tokens.sign()
            {
                self.read_offset(sign, tokens)?;
                continue;
            }
            match tokens.advance() {
                Token::End => return Some(()),
                Token::Number { value, .. } => {
                    has_begun = true;
                    self.place_number(value, tokens)?;
                }
                Token::Month(month) => {
                    self.month = Some(month);
                    tokens.eat(Token::Symbol(b'-'));
                }
                Token::Half(hours) if !self.time.is_empty() => self.half = Some(hours),
                Token::Zone(hours) if has_begun => self.offset = Some(Offset::of_hours(hours)),
                Token::Zulu if has_begun => self.offset = Some(Offset::of_hours(0)),
                Token::Half(_) | Token::Zone(_) | Token::Zulu | Token::Separator | Token::Word
                    if has_begun || matches!(tokens.upcoming, Token::Number { .. }) =>
                {
                    return None;
                }
                Token::Symbol(b'+' | b'-' | b')') if has_begun => return None,
                _ => {}
            }
        }
    }

    fn read_offset(&mut self, sign: i64, tokens: &mut Tokens<'_>) -> Option<()> {
        let (number, digits) = match tokens.upcoming {
            Token::Number { value, digits, .. } => {
                tokens.advance();
                (value, digits)
            }
            _ => (0, 0),
        };
        let (hours, minutes) = match digits {
            _ if tokens.upcoming == Token::Symbol(b':') => (number, None),
            1 | 2 => (number, Some(0)),
            3 | 4 => (number / 100, Some(number % 100)),
            _ => return None,
        };
        self.offset = Some(Offset { sign, hours, minutes });
        Some(())
    }

    /// Decides by what follows it whether a number belongs to the time, the offset or the date.
    fn place_number(&mut self, number: i64, tokens: &mut Tokens<'_>) -> Option<()> {
        let continues_time = matches!((self.time.len(), number), (1 | 2, ..60) | (3, ..1000));
        if tokens.eat(Token::Symbol(b':')) {
            self.time.push(number);
            if tokens.eat(Token::Symbol(b':')) {
                self.time.push(0);
                return (self.time.len() == 2).then_some(());
            }
            tokens.eat(Token::Symbol(b'.'));
            (self.time.len() <= 4).then_some(())
        } else if tokens.eat(Token::Symbol(b'.')) && continues_time {
            self.time.extend([number, tokens.fraction()?]);
            self.time.resize(4, 0);
            Some(())
        } else if let (Some(Offset { minutes: minutes @ None, .. }), ..60) = (&mut self.offset, number) {
            *minutes = Some(number);
            Some(())
        } else if continues_time {
            self.time.push(number);
            self.time.resize(4, 0);
            matches!(tokens.upcoming, Token::End | Token::Space | Token::Zulu | Token::Symbol(b'+' | b'-'))
                .then_some(())
        } else {
            self.date.push(number);
            tokens.eat(Token::Symbol(b'-'));
            (self.date.len() <= 3).then_some(())
        }
    }

    fn day(&self) -> Option<f64> {
        let is_day = |number: i64| (1..=31).contains(&number);
        // A missing number is 1, so a missing year is 2001.
        let [second, third] = [1, 2].map(|index| self.date.get(index).copied().unwrap_or(1));
        let (year, month, day) = match (*self.date.first()?, self.month) {
            (year, None) if self.is_iso || !is_day(year) => (year, second, third),
            (month, None) => (third, month, second),
            (day, Some(month)) if is_day(day) => (second, month, day),
            (year, Some(month)) => (year, month, second),
        };
        let century = match year {
            0..50 if !self.is_iso => 2000,
            50..100 if !self.is_iso => 1900,
            _ => 0,
        };
        ((1..=12).contains(&month) && is_day(day))
            .then(|| make_day((year + century) as f64, (month - 1) as f64, day as f64))
    }

    fn time_of_day(&self) -> Option<f64> {
        let [hour, minute, second, milli] =
            [0, 1, 2, 3].map(|index| self.time.get(index).copied().unwrap_or(0));
        let hour = match self.half {
            Some(_) if hour > 12 => return None,
            Some(half) => hour % 12 + half,
            None => hour,
        };
        matches!((hour, minute, second, milli), (..24, ..60, ..60, ..1000) | (24, 0, 0, 0))
            .then(|| make_time(hour as f64, minute as f64, second as f64, milli as f64))
    }
}
