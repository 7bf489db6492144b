//! Python's `str` and `repr`.

use super::context::Context;
use super::formats::float_repr;
use crate::process::fault::Result;
use crate::process::value::{Kind, Value};
use crate::text::shortened;

/// A message shows no more of a value than this many characters.
const SHOWN: usize = 80;

pub fn text_repr(text: &str) -> String {
    let quote = if text.contains('\'') && !text.contains('"') {
        '"'
    } else {
        '\''
    };
    let escaped = |letter: char| match letter {
        '\n' => "\\n".into(),
        '\r' => "\\r".into(),
        '\t' => "\\t".into(),
        _ if letter == quote || letter == '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\x{:02x}", letter as u32),
        _ => letter.to_string(),
    };
    format!(
        "{quote}{}{quote}",
        String::from_iter(text.chars().map(escaped))
    )
}

impl Context<'_> {
    pub fn str(&self, value: Value) -> Result<String> {
        match value.kind {
            Kind::Text => self.string("", value).map(String::from),
            _ => self.repr(value),
        }
    }

    pub fn repr(&self, value: Value) -> Result<String> {
        let mut out = String::new();
        self.write(value, &mut out, &mut Vec::new())?;
        Ok(out)
    }

    /// A value for a message.
    pub fn shown(&self, value: Value) -> String {
        let text = self.repr(value);
        shortened(&text.unwrap_or_else(|_| self.kind_of(value)), SHOWN)
    }

    /// `around` has the objects that are being written, since one may contain itself.
    fn write(&self, value: Value, out: &mut String, around: &mut Vec<Value>) -> Result<()> {
        /// Making the text of one value takes about as long as so many other steps.
        const STEPS: usize = 16;
        let text = match value.kind {
            Kind::None => "None".into(),
            Kind::Bool => if value.bits == 0 { "False" } else { "True" }.into(),
            Kind::Int => (value.bits as i64).to_string(),
            Kind::Float => float_repr(f64::from_bits(value.bits)),
            Kind::Text => text_repr(self.heap.text(value)),
            Kind::Range => {
                match [0, 1, 2].map(|index| self.heap.peek(value).items[index].bits as i64) {
                    [start, stop, 1] => format!("range({start}, {stop})"),
                    [start, stop, step] => format!("range({start}, {stop}, {step})"),
                }
            }
            Kind::List if around.contains(&value) => "[...]".into(),
            Kind::Dict if around.contains(&value) => "{...}".into(),
            Kind::Record if around.contains(&value) => "...".into(),
            Kind::List | Kind::Tuple | Kind::Dict | Kind::Record | Kind::View => {
                self.deeper(around.len())?;
                around.push(value);
                self.write_container(value, out, around)?;
                around.pop();
                return Ok(());
            }
            kind => format!("<{kind}>"),
        };
        out.push_str(&text);
        self.heap.spend(STEPS + text.len())
    }

    fn write_container(
        &self,
        value: Value,
        out: &mut String,
        around: &mut Vec<Value>,
    ) -> Result<()> {
        let object = self.heap.read(value);
        // Each item is written as text and values in turn, and then a last text.
        let mut list = |open: &str, items: Vec<(Vec<(String, Value)>, &str)>, close: &str| {
            out.push_str(open);
            for (index, (parts, end)) in items.into_iter().enumerate() {
                out.push_str(if index > 0 { ", " } else { "" });
                for (before, part) in parts {
                    out.push_str(&before);
                    self.write(part, out, around)?;
                }
                out.push_str(end);
            }
            out.push_str(close);
            Ok(())
        };
        let plain = |item: Value| (vec![(String::new(), item)], "");
        let all = || object.items.iter().copied().map(plain).collect();
        let entries = || self.entries(self.viewed(value).0);
        let pairs = |open: &str, between: &str, close| {
            let pair = |[key, value]: [Value; 2]| {
                (vec![(open.into(), key), (between.into(), value)], close)
            };
            entries().map(pair).collect()
        };
        match (value.kind, object.tag) {
            (Kind::List, _) => list("[", all(), "]"),
            (Kind::Tuple, _) => list("(", all(), if object.items.len() == 1 { ",)" } else { ")" }),
            (Kind::Dict, _) => list("{", pairs("", ": ", ""), "}"),
            (Kind::View, 0) => list(
                "dict_keys([",
                entries().map(|entry| plain(entry[0])).collect(),
                "])",
            ),
            (Kind::View, 1) => list(
                "dict_values([",
                entries().map(|entry| plain(entry[1])).collect(),
                "])",
            ),
            (Kind::View, _) => list("dict_items([", pairs("(", ", ", ")"), "])"),
            _ => {
                let class = self.class_of(value);
                let fields = class
                    .fields
                    .iter()
                    .zip(&object.items)
                    .filter(|(field, _)| field.is_shown);
                let fields =
                    fields.map(|(field, &item)| (vec![(format!("{}=", field.name), item)], ""));
                list(&format!("{}(", class.name), fields.collect(), ")")
            }
        }
    }
}
