//! Hands a TOML value to serde, and adds to each error the key at which it arose.
//!
//! The `toml` crate has a deserializer of its own, but its errors are only text, which would have to be parsed. It also
//! needs a copy of the case, and a wrapper to track keys that multiplies the machine code for every table of the
//! schema.

use super::mismatch::{KeyPart, Mismatch};
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeSeed, Deserializer, Error, Expected, MapAccess, SeqAccess, Unexpected, Visitor};
use toml::{Table, Value};

pub struct ValueDeserializer<'a>(pub &'a Value);

impl ValueDeserializer<'_> {
    /// The error for a value that is not of the `expected` kind.
    #[cold]
    fn wrong_kind(&self, expected: &dyn Expected) -> Mismatch {
        let found = match self.0 {
            Value::Boolean(value) => Unexpected::Bool(*value),
            Value::Integer(value) => Unexpected::Signed(*value),
            Value::Float(value) => Unexpected::Float(*value),
            Value::String(text) => Unexpected::Str(text),
            Value::Datetime(date) => Unexpected::Str(&date.to_string()),
            Value::Table(_) => Unexpected::Map,
            Value::Array(_) => Unexpected::Seq,
        };
        Mismatch::invalid_type(found, expected)
    }
}

impl<'de> Deserializer<'de> for ValueDeserializer<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Boolean(value) => visitor.visit_bool(*value),
            Value::Integer(value) => visitor.visit_i64(*value),
            Value::Float(value) => visitor.visit_f64(*value),
            Value::String(text) => visitor.visit_str(text),
            Value::Datetime(date) => visitor.visit_str(&date.to_string()),
            Value::Table(table) => visitor.visit_map(Entries::new(table)),
            Value::Array(_) => self.deserialize_seq(visitor),
        }
    }

    // Forwarding the next three methods to `deserialize_any` would compile all its branches for every list and table.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let Value::Array(items) = self.0 else { return Err(self.wrong_kind(&visitor)) };
        let mut access = Items { items, next: 0 };
        let value = visitor.visit_seq(&mut access)?;
        // A table that is written as a list of its values may have been given too many.
        if access.next < items.len() {
            return Err(Mismatch::invalid_length(items.len(), &"a map"));
        }
        Ok(value)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let Value::Table(table) = self.0 else { return Err(self.wrong_kind(&visitor)) };
        visitor.visit_map(Entries::new(table))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        if self.0.is_array() { self.deserialize_seq(visitor) } else { self.deserialize_map(visitor) }
    }

    /// TOML has no null, so a key that is there always has a value.
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    /// The schema's tagged enums are all plain choices, which are written as text. Serde's other notation for such a
    /// choice, `{ choice = {} }`, is accepted too.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        let is_empty = |value: &Value| {
            value.as_table().is_some_and(Table::is_empty) || value.as_array().is_some_and(Vec::is_empty)
        };
        let only_entry =
            self.0.as_table().filter(|table| table.len() == 1).and_then(|table| table.iter().next());
        let name = self
            .0
            .as_str()
            .or(only_entry.map(|(name, _)| name.as_str()))
            .ok_or_else(Mismatch::not_a_choice)?;
        let choice = visitor.visit_enum(StrDeserializer::new(name))?;
        if only_entry.is_none_or(|(_, contents)| is_empty(contents)) {
            Ok(choice)
        } else {
            Err(Mismatch::not_a_choice())
        }
    }

    serde::forward_to_deserialize_any! {
        bool u8 u16 u32 u64 i8 i16 i32 i64 f32 f64 char str string bytes byte_buf
        unit unit_struct tuple tuple_struct identifier ignored_any
    }
}

/// The items of a list.
struct Items<'a> {
    items: &'a [Value],
    next: usize,
}

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Mismatch;

    // One copy for each type of item is enough. Inlining would make one for each field of each table.
    #[inline(never)]
    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Mismatch> {
        let index = self.next;
        let Some(item) = self.items.get(index) else { return Ok(None) };
        self.next += 1;
        seed.deserialize(ValueDeserializer(item))
            .map(Some)
            .map_err(|mismatch| mismatch.within(KeyPart::Index(index)))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.items.len() - self.next)
    }
}

/// The entries of a table.
pub struct Entries<'a> {
    entries: toml::map::Iter<'a, String, Value>,
    /// The entry whose key was read last.
    current: Option<(&'a String, &'a Value)>,
}

impl<'a> Entries<'a> {
    pub fn new(table: &'a Table) -> Self {
        Self { entries: table.iter(), current: None }
    }
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Mismatch;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Mismatch> {
        self.current = self.entries.next();
        let Some((name, _)) = self.current else { return Ok(None) };
        seed.deserialize(StrDeserializer::<Mismatch>::new(name))
            .map(Some)
            .map_err(|mismatch| mismatch.within_key(name))
    }

    // This is not inlined, for the same reason as `next_element_seed`.
    #[inline(never)]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Mismatch> {
        let (name, value) = self.current.expect("serde reads a key before its value");
        seed.deserialize(ValueDeserializer(value)).map_err(|mismatch| mismatch.within_key(name))
    }
}
