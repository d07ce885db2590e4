//! Dates and times, as nanoseconds. A time with no zone is taken as UTC.

use std::fmt::Write;

use chrono::{Datelike, NaiveDate};

use super::kind::{Style, Unreadable};

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const DAY: i128 = 86_400 * SECOND;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Text that is read from the front.
struct TimeText<'a> {
    rest: &'a [u8],
    /// Also take the spellings of Db2, Oracle and SQL Server, which version 1 of the rules left as text.
    extended: bool,
}

impl TimeText<'_> {
    /// A run of up to nine digits, and its length.
    fn number(&mut self) -> Option<(u32, usize)> {
        let len = self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let len = if self.extended { len.min(9) } else { len };
        let digits = self.rest.split_off(..len).filter(|_| (1..=9).contains(&len))?;
        Some((digits.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')), len))
    }

    fn skip(&mut self, word: &str) -> bool {
        let found =
            self.rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        found && self.rest.split_off(..word.len()).is_some()
    }

    fn skip_spaces(&mut self) -> bool {
        let found = self.skip(" ");
        while found && self.extended && self.skip(" ") {}
        found
    }

    fn month(&mut self) -> Option<u32> {
        self.rest.first().filter(|first| first.is_ascii_alphabetic())?;
        (1..).zip(MONTHS).find(|(_, name)| self.skip(name)).map(|(month, _)| month)
    }

    /// The date, and why it may be another.
    fn date(&mut self, style: Style) -> Option<(NaiveDate, Option<Unreadable>)> {
        let date =
            |year: u32, month, day, doubt| Some((NaiveDate::from_ymd_opt(year as i32, month, day)?, doubt));
        if self.extended
            && let Some(month) = self.month()
        {
            let (day, _) = self.skip_spaces().then(|| self.number())??;
            self.skip(",");
            let (year, len) = self.skip_spaces().then(|| self.number())??;
            return date(year, month, day, (len < 4).then_some(Unreadable::NoCentury));
        }
        let (first, len) = self.number()?;
        if len == 8 {
            return date(first / 10_000, first / 100 % 100, first % 100, None);
        }
        let mark = ["-", "/", ".", " "].into_iter().find(|mark| self.skip(mark))?;
        let named = self.month();
        let second = named.or_else(|| Some(self.number()?.0))?;
        let (third, third_len) = self.skip(mark).then(|| self.number())??;
        match style {
            _ if len >= 4 => date(first, second, third, None),
            _ if third_len == 2 => Some((NaiveDate::default(), Some(Unreadable::NoCentury))),
            _ if third_len != 4 => None,
            _ if named.is_some() => date(third, second, first, None),
            Style::DayFirst => date(third, second, first, None),
            Style::MonthFirst => date(third, first, second, None),
            _ if second > 12 => date(third, first, second, None),
            _ => {
                let guessed = mark != "." && first <= 12 && first != second;
                date(third, second, first, guessed.then_some(Unreadable::Ambiguous))
            }
        }
    }

    fn time(&mut self) -> Option<i128> {
        let (mut hours, _) = self.number()?;
        let sixtieths = |cursor: &mut Self| {
            cursor.number().filter(|&(number, len)| number < 60 && len == 2).map(|(number, _)| number)
        };
        let mark = if self.extended && self.rest.starts_with(b".") { "." } else { ":" };
        let minutes = self.skip(mark).then(|| sixtieths(self))??;
        // `12.30` alone is a number.
        let seconds = if self.skip(mark) { sixtieths(self)? } else { (mark == ":").then_some(0)? };
        let (fraction, len) = if self.skip(".") || self.skip(",") {
            self.number()?
        } else if self.extended && self.skip(":") {
            self.number().filter(|&(_, len)| len >= 3)?
        } else {
            (0, 0)
        };
        while len == 9 && self.skip("0") {}
        if let Some(afternoon) =
            [" am", "am", " pm", "pm"].into_iter().position(|half| self.rest.len() > 1 && self.skip(half))
        {
            hours = (1..=12).contains(&hours).then_some(hours % 12 + 12 * (afternoon as u32 / 2))?;
        }
        let seconds = i128::from(hours) * 3600 + i128::from(minutes * 60 + seconds);
        Some(seconds * SECOND + i128::from(fraction * 10_u32.pow(9 - len as u32)))
    }

    /// How far the zone is ahead of UTC.
    fn zone(&mut self) -> Option<i128> {
        self.skip(" ");
        if self.rest.is_empty()
            || ["z", "utc", "gmt"].into_iter().any(|name| self.skip(name)) && self.rest.is_empty()
        {
            return Some(0);
        }
        let sign = if self.skip("+") { 1 } else { self.skip("-").then_some(-1)? };
        let (hours, minutes) = match self.number()? {
            (both, 4) => (both / 100, both % 100),
            (hours, _) => (hours, if self.skip(":") { self.number()?.0 } else { 0 }),
        };
        let seconds = if self.skip(":") { self.number()?.0 } else { 0 };
        (hours < 24 && minutes < 60 && seconds < 60)
            .then(|| sign * i128::from(hours * 3600 + minutes * 60 + seconds) * SECOND)
    }
}

/// A date, with or without a time and a zone.
pub(crate) fn read_timestamp(text: &str, style: Style, extended: bool) -> Result<i128, Unreadable> {
    // PostgreSQL writes the year 0 as 0001 BC, and ISO 8601 signs the years outside 0 to 9999.
    let (text, era) = match text.as_bytes() {
        _ if !extended => (text, None),
        [b'+', ..] => (&text[1..], None),
        [b'-', ..] => (&text[1..], Some(0)),
        [.., b' ', b'B', b'C'] => (&text[..text.len() - 3], Some(1)),
        _ => (text, None),
    };
    let mut cursor = TimeText { rest: text.as_bytes(), extended };
    let (date, doubt) = cursor.date(style).ok_or(Unreadable::Malformed)?;
    let date =
        era.map_or(Some(date), |first| date.with_year(first - date.year())).ok_or(Unreadable::Malformed)?;
    let time = if cursor.skip_spaces() || cursor.skip("t") || extended && cursor.skip("-") {
        let is_db2 = text.as_bytes()[text.len() - cursor.rest.len() - 1] == b'-';
        // After a date, `-05:00` is a zone and no time.
        let time = cursor.time().filter(|&time| time <= DAY && !(is_db2 && text.contains(':')));
        time.and_then(|time| Some(time - cursor.zone()?))
    } else {
        Some(0)
    };
    let time = time.filter(|_| cursor.rest.is_empty()).ok_or(Unreadable::Malformed)?;
    doubt.map_or(Ok(i128::from(date.to_epoch_days()) * DAY + time), Err)
}

/// ISO 8601 without separators, as in `20190412T081500Z`.
pub(super) fn read_basic_timestamp(text: &str) -> Option<i128> {
    let (date, time) = text.split_once('T').filter(|(date, _)| date.len() == 8)?;
    let (digits, rest) = time.split_at(time.bytes().take_while(u8::is_ascii_digit).count());
    let seconds = match digits.len() {
        4 if !rest.starts_with(['.', ',']) => "00",
        6 => &digits[4..],
        _ => return None,
    };
    read_timestamp(&format!("{date}T{}:{}:{seconds}{rest}", &digits[..2], &digits[2..4]), Style::Any, true)
        .ok()
}

pub(super) fn read_time(text: &str, extended: bool) -> Option<i128> {
    let mut cursor = TimeText { rest: text.as_bytes(), extended };
    let sign = if cursor.skip("-") { -1 } else { 1 };
    cursor.time().filter(|_| cursor.rest.is_empty()).map(|time| sign * time)
}

pub(crate) fn spell_date(days: i64, out: &mut String) {
    match days.try_into().ok().and_then(NaiveDate::from_epoch_days) {
        Some(date) if (0..10_000).contains(&date.year()) => {
            padded("", date.year() as u32, 4, out);
            padded("-", date.month(), 2, out);
            padded("-", date.day(), 2, out);
        }
        Some(date) => write!(out, "{date}").expect("a string takes every write"),
        None => write!(out, "day {days}").expect("a string takes every write"),
    }
}

pub(super) fn spell_timestamp(nanos: i128, out: &mut String) {
    let days = nanos.div_euclid(DAY);
    spell_date(days as i64, out);
    out.push(' ');
    spell_time(nanos - days * DAY, out);
}

pub(super) fn spell_time(nanos: i128, out: &mut String) {
    let seconds = (nanos.abs() / SECOND) as u64;
    let fraction = (nanos.abs() - i128::from(seconds) * SECOND) as u32;
    let sign = if nanos < 0 { "-" } else { "" };
    out.extend([sign, if seconds < 36_000 { "0" } else { "" }, itoa::Buffer::new().format(seconds / 3600)]);
    padded(":", (seconds / 60 % 60) as u32, 2, out);
    padded(":", (seconds % 60) as u32, 2, out);
    if fraction > 0 {
        padded(".", fraction, 9, out);
        out.truncate(out.trim_end_matches('0').len());
    }
}

#[inline(always)]
fn padded(mark: &str, number: u32, digits: u32, out: &mut String) {
    out.push_str(mark);
    (0..digits).rev().for_each(|place| out.push(char::from(b'0' + (number / 10_u32.pow(place) % 10) as u8)));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_timestamp(text: &str, style: Style) -> Result<i128, Unreadable> {
        super::read_timestamp(text, style, true)
    }

    #[test]
    fn every_spelling_reads_back() {
        let (mut rng, mut text) = (fastrand::Rng::with_seed(1), String::new());
        for nanos in (0..20_000).map(|_| rng.i128(..) >> rng.u32(56..100)) {
            text.clear();
            spell_timestamp(nanos, &mut text);
            assert_eq!(read_timestamp(&text, Style::Any), Ok(nanos), "{text}");
        }
        assert_eq!(read_timestamp("0044-03-15 BC", Style::Any), read_timestamp("-0043-03-15", Style::Any));
    }

    #[test]
    fn spellings_of_one_instant_agree() {
        let midnight = 1_584_144_000 * SECOND;
        for text in [
            "2020-03-14",
            "2020/3/14",
            "20200314",
            "14.03.2020",
            "3/14/2020",
            "14-Mar-2020",
            "2020-03-14 12:00 AM",
        ] {
            assert_eq!(read_timestamp(text, Style::Any), Ok(midnight), "{text}");
        }
        for text in [
            "2020-03-14 13:00:00.5",
            "2020-03-14T13:00:00.500Z",
            "2020-03-14 14:30:00,5+01:30",
            "3/14/2020 8:00:00.5 am -05",
            "2020-03-14-13.00.00.500000000000",
            "14-MAR-2020 02.00.00.5 PM +01:00",
            "Mar 14 2020  1:00:00:500PM",
        ] {
            assert_eq!(
                read_timestamp(text, Style::Any),
                Ok(midnight + 46_800 * SECOND + SECOND / 2),
                "{text}"
            );
        }
    }

    #[test]
    fn doubtful_dates_are_refused() {
        assert_eq!(read_timestamp("03/04/2020", Style::Any), Err(Unreadable::Ambiguous));
        assert_eq!(read_timestamp("03/04/2020", Style::DayFirst), read_timestamp("2020-04-03", Style::Any));
        assert_eq!(read_timestamp("03/04/2020", Style::MonthFirst), read_timestamp("2020-03-04", Style::Any));
        assert_eq!(read_timestamp("01-FEB-99", Style::Any), Err(Unreadable::NoCentury));
        for text in [
            "2020-02-30",
            "2020-01-01-05:00",
            "2020-01-01 10:00:00.0000000001",
            "2020-01-01 25:00",
            "2020-01-01 10:00 CET",
            "2020-01-01x",
            "999999999-1-1",
        ] {
            assert_eq!(read_timestamp(text, Style::Any), Err(Unreadable::Malformed), "{text}");
        }
    }
}
