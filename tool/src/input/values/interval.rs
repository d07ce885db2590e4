//! Spans of time, as databases print them.

use std::fmt;

use super::time::{self, DAY, SECOND};

/// Months and days vary in length, so the three are kept apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) months: i128,
    pub(crate) days: i128,
    pub(crate) nanos: i128,
}

impl Interval {
    /// Reads `1 year 2 mons -3 days +04:05:06`, `P1Y2M-3DT4H5M6S`, `+01-02` or `INTERVAL '3 04:05:06' DAY TO SECOND`.
    pub(crate) fn read(text: &str) -> Option<Self> {
        let text = text.trim_ascii().to_ascii_lowercase();
        if let Some((span, unit)) = text.strip_prefix("interval '").and_then(|rest| rest.split_once("' ")) {
            return match unit {
                "year to month" | "day to second" | "day to minute" | "hour to second" | "hour to minute" => {
                    Self::standard(span).or_else(|| Self::worded(span))
                }
                _ => Self::worded(&format!("{span} {unit}")),
            };
        }
        match text.strip_prefix('p') {
            Some(designated) => Self::iso(designated),
            None => Self::standard(&text).or_else(|| Self::worded(&text)),
        }
    }

    /// Its length, if it has no months.
    pub(super) fn duration(self) -> Option<i128> {
        (self.months == 0).then(|| self.days * DAY + self.nanos)
    }

    /// SQL's `years-months` and `days hours:minutes:seconds`, where one sign serves all.
    fn standard(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let whole = |digits: &str| digits.parse::<u32>().ok().map(i128::from);
        let span = match (unsigned.split_once(' '), unsigned.split_once('-')) {
            (Some((days, time)), None) => {
                Self { months: 0, days: whole(days)?, nanos: time::read_time(time, false)? }
            }
            (None, Some((years, months))) => Self {
                months: 12 * whole(years)? + whole(months).filter(|&months| months < 12)?,
                ..Self::default()
            },
            _ => return None,
        };
        Some(if text.starts_with('-') { span.negated() } else { span })
    }

    fn worded(text: &str) -> Option<Self> {
        let mut span = Self::default();
        let ago = text.strip_suffix(" ago");
        let mut words = ago.unwrap_or(text).split([' ', ',', '@']).filter(|word| !word.is_empty()).peekable();
        words.peek()?;
        while let Some(word) = words.next() {
            match time::read_time(word.strip_prefix('+').unwrap_or(word), false) {
                Some(nanos) => span.nanos += nanos,
                None => span.add(word, words.next()?.trim_end_matches('s'))?,
            }
        }
        Some(if ago.is_some() { span.negated() } else { span })
    }

    fn iso(text: &str) -> Option<Self> {
        let (date, time) = text.split_once('t').unwrap_or((text, ""));
        let mut span = Self::default();
        for (part, units) in
            [(date, &["year", "month", "week", "day"][..]), (time, &["hour", "minute", "second"])]
        {
            for piece in part.split_inclusive(char::is_alphabetic) {
                let (count, letter) = piece.split_at_checked(piece.len() - 1)?;
                span.add(count, units.iter().find(|unit| unit.starts_with(letter))?)?;
            }
        }
        (date.len() + time.len() > 0).then_some(span)
    }

    fn add(&mut self, count: &str, unit: &str) -> Option<()> {
        let (field, size) = match unit {
            "year" => (&mut self.months, 12),
            "mon" | "month" => (&mut self.months, 1),
            "week" => (&mut self.days, 7),
            "day" => (&mut self.days, 1),
            "hour" => (&mut self.nanos, 3600 * SECOND),
            "min" | "minute" => (&mut self.nanos, 60 * SECOND),
            "sec" | "second" => (&mut self.nanos, SECOND),
            _ => return None,
        };
        let (whole, fraction) = count.split_once('.').unwrap_or((count, ""));
        let scale = 10_i128.checked_pow(fraction.len().try_into().ok()?)?;
        let scaled = i128::from([whole, fraction].concat().parse::<i64>().ok()?) * size;
        // So large a count is no interval, and sums of smaller ones cannot overflow.
        (scaled % scale == 0 && scaled / scale / size < 1 << 40 && scaled / scale / size > -1 << 40)
            .then(|| *field += scaled / scale)
    }

    fn negated(self) -> Self {
        Self { months: -self.months, days: -self.days, nanos: -self.nanos }
    }
}

/// The text that `docs/label.md` gives an interval.
impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut time = String::new();
        time::spell_time(self.nanos, &mut time);
        write!(f, "{} months {} days {time}", self.months, self.days)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_database_s_spelling_is_read() {
        let groups: [(&str, &[&str]); 4] = [
            (
                "14 months 3 days 04:05:06.5",
                &[
                    "1 year 2 mons 3 days 04:05:06.5",
                    "P1Y2M3DT4H5M6.5S",
                    "@ 14 mons 3 days 4 hours 5 mins 6.5 secs",
                ],
            ),
            ("0 months -1 days 02:00:00", &["-1 days +02:00:00", "-1 day, 2:00:00", "P-1DT2H"]),
            (
                "0 months -1 days -02:00:00",
                &["-01 02:00:00.000", "INTERVAL '-1 02:00:00' DAY TO SECOND", "@ 1 day 2 hours ago"],
            ),
            ("14 months 0 days 00:00:00", &["+01-02", "INTERVAL '1-2' YEAR TO MONTH", "INTERVAL '14' MONTH"]),
        ];
        for (canonical, texts) in groups {
            for text in texts.iter().chain([&canonical]) {
                assert_eq!(
                    Interval::read(text).map(|span| span.to_string()).as_deref(),
                    Some(canonical),
                    "{text}"
                );
            }
        }
        for text in ["", "P", "7", "1 fortnight", "1.5 days", "P1", "1 day 2", "1-12", "Pé", "1 ms"] {
            assert_eq!(Interval::read(text), None, "{text}");
        }
    }
}
