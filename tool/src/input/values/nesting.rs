//! Text that faces a list, struct, map or interval, read by that type.
//!
//! `{1,2}` alone could hold numbers or strings. With the type to follow, one
//! parser takes JSON, PostgreSQL's arrays and DuckDB's lists, structs and maps.

use std::borrow::Cow;

use super::detail::Detail;
use super::grammar::Grammar;
use super::interval::Interval;
use super::json::{self, MAX_DEPTH};
use super::kind::{Kind, Style};
use super::name::loose;
use super::{Value, identifier};
use crate::compat::Rules;
use crate::support::wire::Wire;

/// The type of a column that is compared as canonical text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Nesting {
    Scalar(Kind),
    Interval,
    List(Box<Self>),
    /// By the fields' keys.
    Struct(Vec<(String, Self)>),
    Map(Box<[Self; 2]>),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Losses {
    /// A number inside had a leading zero or sign.
    pub(crate) spelling: bool,
    /// A member was missing, and was taken for null.
    pub(crate) members: bool,
}

impl Nesting {
    /// The canonical text, unless this is no value of the type.
    pub(crate) fn read(&self, text: &str, rules: Rules) -> Option<String> {
        self.read_as(text, Detail::None, rules).map(|(canonical, _)| canonical)
    }

    /// The same, and what of the text it does not have.
    pub(crate) fn read_as(&self, text: &str, detail: Detail, rules: Rules) -> Option<(String, Losses)> {
        if *self == Self::Interval {
            return Interval::read(text).map(|interval| (interval.to_string(), Losses::default()));
        }
        let is_array = matches!(self, Self::List(_)) && text.trim_ascii_start().starts_with('{');
        let mut parser = NestedText { rest: text, is_array, detail, rules, losses: Losses::default() };
        let canonical = parser.container(self).filter(|_| parser.rest.trim_ascii().is_empty())?;
        Some((canonical, parser.losses))
    }

    /// Whether the two have the same types inside, whatever their widths and the order of their fields.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Scalar(Kind::Null), _) | (_, Self::Scalar(Kind::Null)) => true,
            (Self::Scalar(Kind::Float32 | Kind::Float64), Self::Scalar(Kind::Float32 | Kind::Float64)) => {
                true
            }
            (Self::List(ours), Self::List(theirs)) => ours.is_like(theirs),
            (Self::Map(ours), Self::Map(theirs)) => {
                ours[0].is_like(&theirs[0]) && ours[1].is_like(&theirs[1])
            }
            (Self::Struct(ours), Self::Struct(theirs)) => {
                let theirs: ahash::AHashMap<&String, &Self> =
                    theirs.iter().map(|(key, of)| (key, of)).collect();
                ours.iter().all(|(key, ours)| theirs.get(key).is_some_and(|theirs| ours.is_like(theirs)))
            }
            _ => self == other,
        }
    }

    fn get_within(input: &mut &[u8], depth: usize) -> Option<Self> {
        let child = |input: &mut &[u8]| Self::get_within(input, depth.checked_sub(1)?);
        Some(match u8::get(input)? {
            0 => Self::Scalar(Kind::get(input)?),
            1 => Self::Interval,
            2 => Self::List(Box::new(child(input)?)),
            3 => {
                let fields = (0..usize::get(input)?).map(|_| Some((String::get(input)?, child(input)?)));
                Self::Struct(fields.collect::<Option<_>>()?)
            }
            4 => Self::Map(Box::new([child(input)?, child(input)?])),
            _ => return None,
        })
    }
}

impl Wire for Nesting {
    fn put(&self, out: &mut Vec<u8>) {
        match self {
            Self::Scalar(kind) => (0_u8, *kind).put(out),
            Self::Interval => out.push(1),
            Self::List(item) => (2_u8, item.clone()).put(out),
            Self::Struct(fields) => (3_u8, fields.clone()).put(out),
            Self::Map(entry) => (4_u8, (entry[0].clone(), entry[1].clone())).put(out),
        }
    }

    fn get(input: &mut &[u8]) -> Option<Self> {
        Self::get_within(input, MAX_DEPTH)
    }
}

struct NestedText<'a> {
    rest: &'a str,
    /// PostgreSQL's: braces hold lists, and a backslash only ever quotes the next character.
    is_array: bool,
    detail: Detail,
    rules: Rules,
    losses: Losses,
}

impl<'a> NestedText<'a> {
    fn skip(&mut self, mark: char) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    /// The items between two brackets.
    fn items<T>(
        &mut self,
        [open, close]: [char; 2],
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut items = self.skip(open).then(Vec::new)?;
        while !self.skip(close) {
            (items.is_empty() || self.skip(',')).then_some(())?;
            items.push(item(self)?);
        }
        Some(items)
    }

    fn container(&mut self, of: &Nesting) -> Option<String> {
        let members = match of {
            Nesting::Scalar(_) | Nesting::Interval => return None,
            Nesting::List(item) => {
                let brackets = if self.is_array { ['{', '}'] } else { ['[', ']'] };
                return Some(format!(
                    "[{}]",
                    self.items(brackets, |parser| parser.value(item, &[]))?.join(",")
                ));
            }
            Nesting::Map(entry) => self.items(['{', '}'], |parser| {
                let key = json::name(parser.value(&entry[0], &[':', '='])?);
                (parser.skip(':') || parser.skip('=')).then_some((key, parser.value(&entry[1], &[])?))
            })?,
            Nesting::Struct(fields) => {
                let mut values = vec![None; fields.len()];
                self.items(['{', '}'], |parser| {
                    let name = parser.token(&[':'])?.0;
                    let place = |name: &str| fields.iter().position(|(key, _)| key == name);
                    let at = place(&name).or_else(|| place(&loose(&name))).filter(|_| parser.skip(':'))?;
                    values[at].replace(parser.value(&fields[at].1, &[])?).is_none().then_some(())
                })?;
                // Spark leaves null fields out.
                self.losses.members |= values.contains(&None);
                let values = values.into_iter().map(|value| value.unwrap_or_else(|| "null".to_owned()));
                fields.iter().map(|(key, _)| json::quoted(key)).zip(values).collect()
            }
        };
        let mut out = String::new();
        json::object(members, &mut out);
        Some(out)
    }

    /// `ends` has the characters beside commas and closing brackets that end a bare value.
    fn value(&mut self, of: &Nesting, ends: &[char]) -> Option<String> {
        if self.rest.trim_ascii_start().starts_with(['{', '['])
            && !matches!(of, Nesting::Scalar(_) if self.is_array)
        {
            return self.container(of);
        }
        let (text, is_quoted) = self.token(ends)?;
        match of {
            _ if !is_quoted && text.eq_ignore_ascii_case("null") => Some("null".to_owned()),
            Nesting::Scalar(kind) => {
                let may_be_uuid = *kind == Kind::Bytes && self.detail == Detail::Uuids;
                let value = match identifier::uuid(text.as_bytes()).filter(|_| may_be_uuid) {
                    Some(uuid) => Value::Bytes(uuid.to_be_bytes().to_vec().into()),
                    None => Grammar::new(*kind, Style::Any).read(&text).ok()?,
                };
                let is_padded = matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+' | b' ', ..]);
                self.losses.spelling |= is_padded && value.family() == Kind::Number;
                let mut out = String::new();
                let is_blank = value.family() == Kind::Null;
                json::scalar(value, self.rules, &mut out);
                (!is_blank).then_some(out)
            }
            Nesting::Interval => Some(json::quoted(&of.read(&text, self.rules)?)),
            _ => of.read(&text, self.rules),
        }
    }

    /// The text of a string or a bare value, and whether it was quoted.
    fn token(&mut self, ends: &[char]) -> Option<(Cow<'a, str>, bool)> {
        let rest = self.rest.trim_ascii_start();
        let Some(quote) =
            rest.chars().next().filter(|&first| first == '"' || first == '\'' && !self.is_array)
        else {
            let closes = |mark: char| mark == '}' || mark == ']' && !self.is_array;
            let (text, after) =
                rest.split_at(rest.find(|mark| mark == ',' || closes(mark) || ends.contains(&mark))?);
            self.rest = after;
            return (!text.is_empty()).then(|| (text.trim_ascii_end().into(), false));
        };
        let mut text = String::new();
        let mut characters = rest[1..].chars();
        loop {
            match characters.next()? {
                '\\' => text.push(characters.next()?),
                character if character == quote => break,
                character => text.push(character),
            }
        }
        self.rest = characters.as_str();
        if quote == '"' && !self.is_array {
            text = serde_json::from_str(&rest[..rest.len() - self.rest.len()]).ok()?;
        }
        Some((text.into(), true))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_database_s_spelling_gives_the_canonical_text() {
        let list = |item| Nesting::List(Box::new(item));
        let (text, number) = (Nesting::Scalar(Kind::Text), Nesting::Scalar(Kind::Number));
        let pair = Nesting::Struct(vec![("n".into(), number.clone()), ("s".into(), text.clone())]);
        let cases: [(Nesting, &str, &[&str]); 4] = [
            (list(list(number.clone())), "[[1.5,null],[]]", &["{{1.50,NULL},{}}", "[[1.5, NULL], []]"]),
            (
                list(text.clone()),
                r#"["1","a, \"b\"","NULL","[x]"]"#,
                &[r#"{1,"a, \"b\"","NULL",[x]}"#, r#"[1, 'a, "b"', 'NULL', '[x]']"#],
            ),
            (pair.clone(), r#"{"n":7,"s":null}"#, &[r#"{"N": 7.0}"#, "{'s': NULL, 'n': 7}"]),
            (Nesting::Map(Box::new([number, text])), r#"{"1":"a","2":"b"}"#, &["{2=b, 1=a}"]),
        ];
        for (nesting, canonical, texts) in cases {
            assert_eq!(Nesting::decode(&nesting.encode()).as_ref(), Some(&nesting));
            for text in texts.iter().chain([&canonical]) {
                assert_eq!(nesting.read(text, Rules::default()).as_deref(), Some(canonical), "{text}");
            }
        }
        for text in
            [r#"{"n":1,"n":2}"#, r#"{"n":1,"other":2}"#, r#"{"n":1}x"#, r#"{"n":"x"}"#, r#"{"n":""}"#, "{"]
        {
            assert_eq!(pair.read(text, Rules::default()), None, "{text}");
        }
    }
}
