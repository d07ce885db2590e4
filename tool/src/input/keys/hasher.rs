//! From the values of one column to their hashes.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::column::Column;
use super::recipe::{Recipe, Tidying};
use crate::input::values::{Detail, Grammar, Kind, Style, TAGS, Unreadable, Value, identifier, number};
use crate::support::job::{Error, Result};

pub(crate) struct FieldHasher {
    pub(crate) column: Column,
    pub(crate) grammar: Grammar,
    /// Whether to mark a struct whose text lacks a member. In JSON Lines that is how null is written.
    pub(crate) minds_missing_members: bool,
    family: Kind,
    seeds: [u64; TAGS],
    strict_nulls: bool,
    tidying: Tidying,
    /// Text of the column's own family is hashed as it is.
    is_plain: bool,
}

impl FieldHasher {
    pub(crate) fn new(column: &Column, recipe: &Recipe) -> Self {
        let seed =
            |tag: usize| xxh3_64_with_seed(&[column.key.as_bytes(), &[tag as u8]].concat(), recipe.salt);
        let detail = if column.converts() { Detail::Declared } else { column.detail };
        // In a column that the user has declared, such text was an error, and so is in no sketch.
        let has_rare_spellings = recipe.has_latest_reading || column.declared;
        Self {
            column: column.clone(),
            grammar: Grammar {
                kind: column.kind,
                style: column.style,
                detail,
                rules: recipe.rules,
                has_rare_spellings,
            },
            minds_missing_members: true,
            family: column.kind.family(),
            seeds: std::array::from_fn(seed),
            strict_nulls: recipe.strict_nulls,
            tidying: recipe.tidying,
            is_plain: recipe.tidying == Tidying::default() && column.nesting.is_none() && !column.converts(),
        }
    }

    /// One for each of a recipe's columns.
    pub(crate) fn all(recipe: &Recipe) -> Vec<Self> {
        recipe.columns.iter().map(|column| Self::new(column, recipe)).collect()
    }

    #[inline(always)]
    fn hash(&self, value: &Value<'_>) -> u64 {
        value.encode(
            #[inline(always)]
            |tag, payload| {
                // Of all values but null, only empty text has no payload.
                let tag = if payload.is_empty() && !self.strict_nulls { 0 } else { tag };
                xxh3_64_with_seed(payload, self.seeds[tag])
            },
        )
    }

    pub(crate) fn of_null(&self) -> u64 {
        self.hash(&Value::Null)
    }

    /// Whether a field is just its bytes, so that [`of_text`](Self::of_text) serves.
    pub(crate) fn takes_bytes(&self) -> bool {
        self.column.kind == Kind::Text && self.is_plain
    }

    #[inline(always)]
    pub(crate) fn of_text(&self, text: &[u8]) -> u64 {
        self.hash(&Value::Bytes(text.into()))
    }

    /// [`of_text`](Self::of_text) for text that is not empty, with its seed in a register.
    #[inline(always)]
    pub(crate) fn of_plain_text(&self) -> impl Fn(&[u8]) -> u64 {
        let seed = Value::Text("".into()).encode(|tag, _| self.seeds[tag]);
        #[inline(always)]
        move |text| xxh3_64_with_seed(text, seed)
    }

    /// The hash of text, read by the column's type.
    #[inline]
    pub(crate) fn of_field(&self, text: Option<&str>) -> Result<u64> {
        self.judge_field(text).map(|(hash, _)| hash)
    }

    /// The same, and whether the type has lost something of the text without the user's leave.
    #[inline]
    pub(crate) fn judge_field(&self, text: Option<&str>) -> Result<(u64, bool)> {
        match text {
            None => Ok((self.of_null(), false)),
            Some(text) if self.is_plain => self.read(text),
            Some(text) => {
                let nesting = self.column.nesting.as_ref();
                match nesting
                    .and_then(|nesting| nesting.read_as(text, self.grammar.detail, self.grammar.rules))
                {
                    Some((canonical, losses)) => {
                        let is_lossy = losses.spelling || losses.members && self.minds_missing_members;
                        Ok((self.of_text(self.tidying.apply(&canonical).as_bytes()), is_lossy))
                    }
                    None => self.read(&self.tidying.apply(text)),
                }
            }
        }
    }

    /// Whether [`judge_field`](Self::judge_field) can find a loss at all.
    pub(crate) fn may_lose_spelling(&self) -> bool {
        !self.column.declared
            && (self.column.nesting.is_some() || !matches!(self.family, Kind::Text | Kind::Null))
    }

    #[inline]
    fn read(&self, text: &str) -> Result<(u64, bool)> {
        match self.grammar.read(text) {
            Ok(value) => {
                let is_kept =
                    self.column.declared || self.grammar.detail.prints(self.column.kind, &value, text);
                Ok((self.hash(&value), !is_kept))
            }
            Err(why) if self.column.declared => Err(self.unreadable(text, why)),
            Err(_) => Ok((self.of_text(text.as_bytes()), false)),
        }
    }

    /// The hash of a typed value. One of another type goes by its spelling.
    #[inline(always)]
    pub(crate) fn of_value(&self, value: Value<'_>) -> Result<u64> {
        let is_own = value.family() == self.family && (self.is_plain || !self.rereads(&value));
        if is_own || value.family() == Kind::Null {
            return Ok(self.hash(&value));
        }
        if let (Kind::Uuid, Value::Bytes(bytes)) = (self.family, &value)
            && let Ok(uuid) = (**bytes).try_into()
        {
            return Ok(self.of_text(&identifier::hyphenated(uuid)));
        }
        self.of_field(value.spell(self.column.kind).as_deref())
    }

    /// Whether tidying or a declared type could change a value of the column's own family.
    fn rereads(&self, value: &Value<'_>) -> bool {
        match value {
            Value::Text(_) => true,
            Value::Integer(_) | Value::Decimal(_) | Value::Float(_) => {
                self.grammar.detail == Detail::Declared
            }
            _ => false,
        }
    }

    /// The spelling of a typed value that [`of_field`](Self::of_field) reads back.
    #[inline]
    pub(crate) fn spell<'a>(&self, value: &'a Value<'_>, out: &'a mut String) -> Option<&'a str> {
        if self.column.style == Style::Comma && value.family() == Kind::Number {
            let text = value.spell_in(self.column.kind, out)?;
            *out = if number::could_be_thousands(text) { text.replace('.', ",") } else { text.to_owned() };
            return Some(out);
        }
        if let (Value::Bytes(bytes), Detail::Declared) = (value, self.grammar.detail) {
            *out = format!("\\x{}", const_hex::encode(bytes));
            return Some(out);
        }
        value.spell_in(self.column.kind, out)
    }

    #[cold]
    fn unreadable(&self, text: &str, why: Unreadable) -> Error {
        let name = &self.column.name;
        let kind = self.column.kind.name();
        let shown = text.chars().take(80).collect::<String>();
        let problem = match (why, self.family) {
            (Unreadable::Malformed, Kind::Json) => {
                "is not JSON, or has a member twice; correct it, name it with --null, or drop the --as"
                    .to_owned()
            }
            (Unreadable::Malformed, _) => {
                format!("is not a {kind}; correct it, name it with --null, or drop the --as")
            }
            (Unreadable::NoCentury, _) => {
                "has a year without its century; export it with four digits".to_owned()
            }
            (_, Kind::Number) => {
                format!("is ambiguous; name the decimal mark with --as {name}=number:comma or :point")
            }
            _ => format!("is ambiguous; give the order with --as {name}={kind}:dmy or :mdy"),
        };
        Error::input(format!("{shown:?} in column {name:?} {problem}"))
    }

    /// Takes a comma in doubt for a decimal mark. That is a guess, and no ground to take a point for anything else.
    pub(crate) fn prefer_decimal_comma(&mut self) {
        if self.family == Kind::Number && self.column.style == Style::Any {
            self.grammar.style = Style::Comma;
            self.grammar.rules = self.grammar.rules.without_thousands();
        }
    }

    /// Whether this would be another number if the guess of a decimal comma were taken at its word.
    #[inline]
    pub(crate) fn doubts(&self, text: &str) -> bool {
        self.grammar.style != self.column.style && number::could_be_thousands(text)
    }
}
