//! Dates and times, as nanoseconds. A time with no zone is taken as UTC.

use chrono::NaiveDate;

use super::kind::{Style, Unreadable};

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const DAY: i128 = 86_400 * SECOND;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Text that is read from the front.
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    /// A run of up to nine digits, and its length.
    fn number(&mut self) -> Option<(u32, usize)> {
        let len = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let digits = self.0.split_off(..len).filter(|_| (1..=9).contains(&len))?;
        Some((digits.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')), len))
    }

    fn skip(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        found && self.0.split_off(..word.len()).is_some()
    }

    /// The year, month and day, and whether it takes a style to know their order.
    fn date(&mut self, style: Style) -> Option<(NaiveDate, bool)> {
        let (first, len) = self.number()?;
        if len == 8 {
            return Some((
                NaiveDate::from_ymd_opt((first / 10_000) as i32, first / 100 % 100, first % 100)?,
                false,
            ));
        }
        let mark = ["-", "/", ".", " "].into_iter().find(|mark| self.skip(mark))?;
        let named = (1..)
            .zip(MONTHS)
            .find(|(_, name)| self.0.first().is_some_and(u8::is_ascii_alphabetic) && self.skip(name));
        let second = named.map(|(month, _)| month).or_else(|| Some(self.number()?.0))?;
        let (third, third_len) = self.skip(mark).then(|| self.number())??;
        let (year, month, day, guessed) = match style {
            _ if len >= 4 => (first, second, third, false),
            _ if third_len != 4 => return None,
            _ if named.is_some() => (third, second, first, false),
            Style::DayFirst => (third, second, first, false),
            Style::MonthFirst => (third, first, second, false),
            _ if second > 12 => (third, first, second, false),
            _ => (third, second, first, mark != "." && first <= 12 && first != second),
        };
        Some((NaiveDate::from_ymd_opt(year as i32, month, day)?, guessed))
    }

    fn time(&mut self) -> Option<i128> {
        let (mut hours, _) = self.number()?;
        let sixtieths = |cursor: &mut Self| {
            cursor.number().filter(|&(number, len)| number < 60 && len == 2).map(|(number, _)| number)
        };
        let minutes = self.skip(":").then(|| sixtieths(self))??;
        let seconds = if self.skip(":") { sixtieths(self)? } else { 0 };
        let (fraction, len) = if self.skip(".") || self.skip(",") { self.number()? } else { (0, 0) };
        if let Some(afternoon) =
            [" am", "am", " pm", "pm"].into_iter().position(|half| self.0.len() > 1 && self.skip(half))
        {
            hours = (1..=12).contains(&hours).then_some(hours % 12 + 12 * (afternoon as u32 / 2))?;
        }
        let seconds = i128::from(hours) * 3600 + i128::from(minutes * 60 + seconds);
        Some(seconds * SECOND + i128::from(fraction * 10_u32.pow(9 - len as u32)))
    }

    /// How far the zone is ahead of UTC.
    fn zone(&mut self) -> Option<i128> {
        self.skip(" ");
        if self.0.is_empty()
            || ["z", "utc", "gmt"].into_iter().any(|name| self.skip(name)) && self.0.is_empty()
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
pub(crate) fn read_timestamp(text: &str, style: Style) -> Result<i128, Unreadable> {
    let mut cursor = Cursor(text.as_bytes());
    let (date, guessed) = cursor.date(style).ok_or(Unreadable::Malformed)?;
    let time = if cursor.skip(" ") || cursor.skip("t") {
        cursor.time().filter(|&time| time <= DAY).and_then(|time| Some(time - cursor.zone()?))
    } else {
        Some(0)
    };
    match time.filter(|_| cursor.0.is_empty()) {
        None => Err(Unreadable::Malformed),
        Some(_) if guessed => Err(Unreadable::Ambiguous),
        Some(time) => Ok(i128::from(date.to_epoch_days()) * DAY + time),
    }
}

pub(super) fn read_time(text: &str) -> Option<i128> {
    let mut cursor = Cursor(text.as_bytes());
    let sign = if cursor.skip("-") { -1 } else { 1 };
    cursor.time().filter(|_| cursor.0.is_empty()).map(|time| sign * time)
}

pub(crate) fn date_of(days: i128) -> Option<NaiveDate> {
    NaiveDate::from_epoch_days(days.try_into().ok()?)
}

pub(super) fn spell_date(days: i64) -> String {
    date_of(days.into()).map_or_else(|| format!("day {days}"), |date| date.to_string())
}

pub(super) fn spell_timestamp(nanos: i128) -> String {
    format!("{} {}", spell_date(nanos.div_euclid(DAY) as i64), spell_time(nanos.rem_euclid(DAY)))
}

pub(crate) fn spell_time(nanos: i128) -> String {
    let (sign, seconds) = (if nanos < 0 { "-" } else { "" }, nanos.abs() / SECOND);
    let fraction = format!(".{:09}", nanos.abs() % SECOND);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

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
        ] {
            assert_eq!(
                read_timestamp(text, Style::Any),
                Ok(midnight + 46_800 * SECOND + SECOND / 2),
                "{text}"
            );
        }
        assert_eq!(spell_timestamp(-1), "1969-12-31 23:59:59.999999999");
    }

    #[test]
    fn doubtful_dates_are_refused() {
        assert_eq!(read_timestamp("03/04/2020", Style::Any), Err(Unreadable::Ambiguous));
        assert_eq!(read_timestamp("03/04/2020", Style::DayFirst), read_timestamp("2020-04-03", Style::Any));
        assert_eq!(read_timestamp("03/04/2020", Style::MonthFirst), read_timestamp("2020-03-04", Style::Any));
        for text in [
            "2020-02-30",
            "1/2/20",
            "2020-01-01 25:00",
            "2020-01-01 10:00 CET",
            "2020-01-01x",
            "999999999-1-1",
        ] {
            assert_eq!(read_timestamp(text, Style::Any), Err(Unreadable::Malformed), "{text}");
        }
    }
}
