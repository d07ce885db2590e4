//! The canonical JSON of `docs/label.md`.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde_core::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::kind::{Kind, Style};
use super::value::Value;
use super::{number, time};
use crate::compat::Rules;

/// How deep values may nest.
pub(crate) const MAX_DEPTH: usize = 64;

/// `None` if this is no JSON, or has an object with one name twice.
pub(crate) fn canonical(text: &str) -> Option<String> {
    let mut out = String::new();
    rewrite(serde_json::from_str::<&RawValue>(text).ok()?.get(), MAX_DEPTH, &mut out).map(|()| out)
}

fn rewrite(json: &str, depth: usize, out: &mut String) -> Option<()> {
    match json.as_bytes().first()? {
        b'{' => {
            let mut rewritten = Vec::new();
            for (name, value) in members(json).ok()? {
                let mut text = String::new();
                rewrite(value, depth.checked_sub(1)?, &mut text)?;
                rewritten.push((quoted(&name), text));
            }
            rewritten.sort_unstable();
            rewritten.windows(2).all(|pair| pair[0].0 != pair[1].0).then(|| object(rewritten, out))?;
        }
        b'[' => {
            out.push('[');
            for (at, item) in serde_json::from_str::<Vec<&RawValue>>(json).ok()?.into_iter().enumerate() {
                out.push_str(if at == 0 { "" } else { "," });
                rewrite(item.get(), depth.checked_sub(1)?, out)?;
            }
            out.push(']');
        }
        b'"' => out.push_str(&quoted(&unquoted(json)?)),
        b't' | b'f' | b'n' => out.push_str(json),
        _ => scalar(
            number::read(json, Kind::Number, Style::Any, Rules::default()).ok()?,
            Rules::default(),
            out,
        ),
    }
    Some(())
}

/// The names and the JSON of an object's members, all of them and in their order.
pub(crate) fn members(json: &str) -> serde_json::Result<Vec<(Cow<'_, str>, &str)>> {
    struct Members;

    impl<'a> Visitor<'a> for Members {
        type Value = Vec<(Cow<'a, str>, &'a str)>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
            let mut members = Vec::with_capacity(16);
            while let Some((name, value)) = map.next_entry::<&RawValue, &RawValue>()? {
                let name =
                    unquoted(name.get()).ok_or_else(|| serde_core::de::Error::custom("a lone surrogate"))?;
                members.push((name, value.get()));
            }
            Ok(members)
        }
    }

    let mut reader = serde_json::Deserializer::from_str(json);
    let members = reader.deserialize_map(Members)?;
    reader.end().map(|()| members)
}

/// The text of a well-formed JSON string. `None` if it has half a surrogate pair.
pub(crate) fn unquoted(string: &str) -> Option<Cow<'_, str>> {
    if string.contains('\\') {
        return serde_json::from_str::<String>(string).ok().map(Cow::Owned);
    }
    string.get(1..string.len() - 1).map(Cow::Borrowed)
}

/// Members are sorted, since writers do not keep their order.
pub(crate) fn object(members: impl IntoIterator<Item = (String, String)>, out: &mut String) {
    let mut members: Vec<_> = members.into_iter().map(|(name, value)| format!("{name}:{value}")).collect();
    members.sort_unstable();
    out.extend(["{", &members.join(","), "}"]);
}

/// The name that a map's key takes, from its JSON.
pub(crate) fn name(key: String) -> String {
    if key.starts_with('"') { key } else { quoted(&key) }
}

pub(crate) fn scalar(value: Value<'_>, rules: Rules, out: &mut String) {
    let (value, bare) = match value {
        // Whole numbers of any type spell alike.
        Value::Float(float) if float.fract() == 0.0 && float.abs() < i128::MAX as f64 => {
            (Value::Integer(float as i128), true)
        }
        Value::Float(float) => (value, float.is_finite()),
        Value::Date(days) => (Value::Timestamp(i128::from(days) * time::DAY), false),
        Value::Integer(_) | Value::Decimal(_) | Value::Boolean(_) => (value, true),
        _ => (value, false),
    };
    let is_binary = matches!(&value, Value::Bytes(bytes) if str::from_utf8(bytes).is_err());
    match value.spell(Kind::Text) {
        None => out.push_str("null"),
        Some(text) if bare => out.push_str(&text),
        // No text has its backslash written so.
        Some(text) if is_binary && rules.keeps_values_whole() => out.extend([r#""\u005c"#, &text[1..], "\""]),
        Some(text) => out.push_str(&quoted(&text)),
    }
}

pub(crate) fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            ..' ' => write!(out, "\\u{:04x}", u32::from(character)).expect("a string takes every write"),
            _ => out.push(character),
        }
    }
    out + "\""
}
