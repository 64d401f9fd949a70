//! JSON that is parsed as it is asked for, so that every error has a key and a line, and a long list
//! of cameras is never in memory twice.

use std::collections::BTreeMap;

use glam::{DMat3, DMat4};
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::io::error::json_error;
use crate::io::text::{lines, quote};
use crate::io::{Error, Result};
use crate::limits::MAX_VIEWS;

/// The most keys of an object. Cameras have a few dozen.
const MOST_KEYS: usize = 10_000;

/// A value: a slice of a document whose syntax has been checked.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    document: &'a str,
    text: &'a str,
    key: &'static str,
}

/// An object's members.
pub(super) struct Object<'a> {
    pub node: Node<'a>,
    members: BTreeMap<String, &'a str>,
}

impl<'a> Node<'a> {
    pub(super) fn root(document: &'a str) -> Result<Self> {
        let start = document.trim_start();
        if start.is_empty() {
            return Err(Error::invalid("the file is empty"));
        }
        if !start.starts_with(['{', '[']) {
            return Err(Error::invalid(format!(
                "this is neither a JSON camera file, a transforms.json nor a COLMAP model: it \
                 begins with {}, not with a brace or a bracket",
                quote(String::from_iter(start.chars().take(12)))
            )));
        }
        let root: &RawValue =
            serde_json::from_str(document).map_err(|error| syntax_error(document, &error))?;
        Ok(Self { document, text: root.get(), key: "a camera" })
    }

    pub(super) fn is_list(self) -> bool {
        self.text.starts_with('[')
    }

    /// Puts this value's line on an error.
    pub(super) fn locate(self, error: impl Into<Error>) -> Error {
        let offset = self.text.as_ptr().addr() - self.document.as_ptr().addr();
        // A JSON value begins with one byte, which puts its own line in the count.
        error.into().at_line(lines(&self.document[..=offset]).count())
    }

    fn expected(self, what: &str) -> Error {
        let found =
            self.text.trim_matches('"').split_whitespace().take(40).collect::<Vec<_>>().join(" ");
        self.locate(Error::invalid(format!("{} must be {what}, not {}", self.key, quote(found))))
    }

    pub(super) fn object(self) -> Result<Object<'a>> {
        let members = serde_json::Deserializer::from_str(self.text).deserialize_map(Members);
        let members = members.map_err(|_| self.expected("an object"))?;
        Ok(Object { node: self, members: members.map_err(|error| self.locate(error))? })
    }

    /// The number of items, and at most `most` of them.
    fn items(self, most: usize) -> Option<(u64, Vec<Self>)> {
        let mut parser = serde_json::Deserializer::from_str(self.text);
        let (count, items) = parser.deserialize_seq(Items(most)).ok()?;
        Some((count, items.into_iter().map(|text| Self { text, ..self }).collect()))
    }

    /// The items of a list of views.
    pub(super) fn views(self) -> Result<Vec<Self>> {
        let (count, items) =
            self.items(MAX_VIEWS as usize).ok_or_else(|| self.expected("a list"))?;
        super::check_view_count(count)?;
        Ok(items.into_iter().map(|item| Self { key: "a camera", ..item }).collect())
    }

    pub(super) fn string(self) -> Result<String> {
        let is_number = self.text.starts_with(|first: char| first.is_ascii_digit());
        let parsed = if is_number { Ok(self.text.into()) } else { serde_json::from_str(self.text) };
        parsed.map_err(|_| self.expected("a string"))
    }

    /// A number, which may be in quotes: Python tools pass these fields through `float()`.
    pub(super) fn number(self) -> Result<f64> {
        let number = self.text.trim_matches('"').trim().parse().ok();
        number
            .filter(|number: &f64| number.is_finite())
            .ok_or_else(|| self.expected("a finite number"))
    }

    /// Whether it is anything but zeros, `false` or lists of those.
    pub(super) fn is_nonzero(self) -> bool {
        let is_separator = |letter: char| letter.is_whitespace() || "[],\"".contains(letter);
        let mut words = self.text.split(is_separator).filter(|word| !word.is_empty());
        words.any(|word| word != "false" && word.parse() != Ok(0.0))
    }

    /// `key = value`, for a message.
    pub(super) fn describe(self) -> String {
        let value: String = self.text.split_whitespace().flat_map(str::chars).take(80).collect();
        format!("{} = {value}", self.key)
    }

    /// From `least` to `N` rows of `N` numbers. Missing rows are those of the identity.
    fn rows<const N: usize>(self, least: usize, shape: &str) -> Result<[[f64; N]; N]> {
        let list = |node: Self, least: usize| match node.items(N) {
            Some((count, items)) if (least as u64..=N as u64).contains(&count) => Ok(items),
            _ => Err(self.expected(shape)),
        };
        let mut rows = std::array::from_fn(|y| std::array::from_fn(|x| f64::from(x == y)));
        for (row, node) in rows.iter_mut().zip(list(self, least)?) {
            for (value, node) in row.iter_mut().zip(list(node, N)?) {
                *value = node.number()?;
            }
        }
        Ok(rows)
    }

    pub(super) fn matrix3(self) -> Result<DMat3> {
        Ok(DMat3::from_cols_array_2d(&self.rows(3, "3 rows of 3 numbers")?).transpose())
    }

    pub(super) fn pose(self) -> Result<DMat4> {
        Ok(DMat4::from_cols_array_2d(&self.rows(3, "3 or 4 rows of 4 numbers")?).transpose())
    }
}

impl<'a> Object<'a> {
    /// A member. One that is `null` counts as absent.
    pub(super) fn get(&self, key: &'static str) -> Option<Node<'a>> {
        let text = *self.members.get(key).filter(|text| **text != "null")?;
        Some(Node { text, key, ..self.node })
    }

    pub(super) fn require(&self, key: &'static str) -> Result<Node<'a>> {
        self.get(key).ok_or_else(|| {
            let mut cause = format!("the camera has no \"{key}\"");
            let near_miss = |other: &&str| *other != key && other.trim().eq_ignore_ascii_case(key);
            if let Some(other) = self.keys().find(near_miss) {
                cause += &format!(", only {}", quote(other));
            }
            self.node.locate(Error::invalid(cause))
        })
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.members.keys().map(String::as_str)
    }
}

/// Names what Python and people write, and JSON does not allow.
fn syntax_error(document: &str, error: &serde_json::Error) -> Error {
    let earlier_lines = document.split_inclusive('\n').take(error.line().saturating_sub(1));
    let offset = earlier_lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let (before, rest) = document.split_at_checked(offset).unwrap_or_default();
    let cause = if rest.starts_with("NaN") || rest.starts_with("Infinity") {
        "a number is NaN or infinite"
    } else if rest.starts_with([']', '}']) && before.trim_end().ends_with(',') {
        "JSON allows no comma before a closing bracket"
    } else if rest.starts_with(['/', '#']) {
        "JSON allows no comments"
    } else {
        return json_error(error);
    };
    Error::invalid(cause).at_line(error.line())
}

struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Result<BTreeMap<String, &'a str>>;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let mut members = Ok(BTreeMap::new());
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
            let Ok(found) = &mut members else { continue };
            if found.contains_key(&key) {
                members = Err(Error::invalid(format!("the key {} appears twice", quote(key))));
            } else if found.len() == MOST_KEYS {
                members = Err(Error::invalid(format!("an object has over {MOST_KEYS} keys")));
            } else {
                found.insert(key, value.get());
            }
        }
        Ok(members)
    }
}

struct Items(usize);

impl<'a> Visitor<'a> for Items {
    type Value = (u64, Vec<&'a str>);

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a list")
    }

    fn visit_seq<S: SeqAccess<'a>>(self, mut list: S) -> Result<Self::Value, S::Error> {
        let (mut count, mut items) = (0, Vec::new());
        while let Some(item) = list.next_element::<&RawValue>()? {
            count += 1;
            if items.len() < self.0 {
                items.push(item.get());
            }
        }
        Ok((count, items))
    }
}
