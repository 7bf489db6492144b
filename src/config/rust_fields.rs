//! Evaluates the expressions in the `[model]` table of a model written in Rust.
//!
//! Only the model's type tells a number from text. So the table is deserialised once for that alone: wherever the type
//! asks for a number, a truth value or a list and the table has a string, the string is replaced by its value.

use std::cell::OnceCell;

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error as _, IntoDeserializer, Visitor};
use toml::Value;

use super::parameters::as_toml;
use super::scope::Scope;
use crate::error::{Error, Result, bad_input};

type Outcome<T> = std::result::Result<T, toml::de::Error>;

/// Replaces the expressions in `model`, up to the first value that `T` refuses.
pub fn evaluate<T: DeserializeOwned>(model: &mut Value, scope: &Scope) -> Result<()> {
    let fault = OnceCell::new();
    // What `T` refuses is reported when the table is read in earnest.
    let _ = T::deserialize(Field {
        key: "model".into(),
        value: model,
        scope,
        fault: &fault,
    });
    fault.into_inner().map_or(Ok(()), Err)
}

struct Field<'a> {
    key: String,
    value: &'a mut Value,
    scope: &'a Scope,
    /// The first error in an expression.
    fault: &'a OnceCell<Error>,
}

impl Field<'_> {
    /// Replaces a string by what `evaluate` makes of its key and its text.
    fn replaced(self, evaluate: fn(&Scope, &str, &str) -> Result<Value>) -> Outcome<Self> {
        if let Value::String(text) = self.value {
            *self.value = evaluate(self.scope, &self.key, text)
                .map_err(|error| toml::de::Error::custom(self.fault.get_or_init(|| error)))?;
        }
        Ok(self)
    }
}

fn any_value(scope: &Scope, key: &str, text: &str) -> Result<Value> {
    scope.evaluate(key, text).map(|value| as_toml(&value))
}

fn whole(scope: &Scope, key: &str, text: &str) -> Result<Value> {
    match scope.numbers(key, text)? {
        Value::Float(number) if number == number as i64 as f64 => Ok((number as i64).into()),
        Value::Float(number) => Err(bad_input!(
            "{key} must be a whole number, not {number}, which {text:?} comes to; use round()"
        )),
        value => Ok(value),
    }
}

/// The methods of a deserialiser that evaluate a string by `$evaluate`.
macro_rules! evaluating {
    ($evaluate:expr => $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            self.replaced($evaluate)?.deserialize_any(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Field<'_> {
    type Error = toml::de::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let (scope, fault) = (self.scope, self.fault);
        let field = |key, value| Field {
            key,
            value,
            scope,
            fault,
        };
        let key = &self.key;
        match self.value {
            Value::Table(table) => {
                let entries = table.iter_mut();
                visitor.visit_map(MapDeserializer::new(entries.map(|(name, value)| {
                    (name.clone(), field(format!("{key}.{name}"), value))
                })))
            }
            Value::Array(list) => {
                let entries = list.iter_mut().enumerate();
                visitor.visit_seq(SeqDeserializer::new(
                    entries.map(|(index, value)| field(format!("{key}[{index}]"), value)),
                ))
            }
            value => value.clone().deserialize_any(visitor),
        }
    }

    evaluating!(any_value => deserialize_bool deserialize_seq);
    evaluating!(Scope::numbers => deserialize_f32 deserialize_f64);
    evaluating!(whole => deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128);

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Outcome<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Outcome<V::Value> {
        let Value::Table(table) = self.value else {
            return self.value.clone().deserialize_enum(name, variants, visitor);
        };
        let entries = table.iter_mut().map(|(variant, value)| {
            let field = Field {
                key: format!("{}.{variant}", self.key),
                value,
                scope: self.scope,
                fault: self.fault,
            };
            (variant.clone(), field)
        });
        visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new(entries)))
    }

    serde::forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct map struct identifier ignored_any
    }
}

impl IntoDeserializer<'_, toml::de::Error> for Field<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
