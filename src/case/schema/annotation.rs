//! States a numeric field's unit and range in the JSON Schema. Like the schema's generator, it is compiled only for
//! tests, and the program reads what it wrote.

pub(super) use super::unit::StatedUnit::{Difference, PricedAmount};
pub(super) use super::unit::Unit::*;
pub(super) use crate::case::allowed::Allowed::*;

use super::unit::{StatedUnit, Unit};
use crate::case::allowed::{Allowed, LARGEST};
use schemars::Schema;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub(super) struct Annotation {
    unit: StatedUnit,
    allowed: Allowed,
    default: Option<f64>,
    usual: Option<[f64; 2]>,
}

/// `allowed` is the widest range that the checks accept. Other keys may narrow it, as a capacity does for a level.
pub(super) fn number(unit: impl Into<StatedUnit>, allowed: Allowed) -> Annotation {
    Annotation { unit: unit.into(), allowed, default: None, usual: None }
}

pub(super) fn inherited() -> Annotation {
    number(StatedUnit::Inherited, Any)
}

/// A `Length` that is given as a number.
pub(super) fn duration() -> Annotation {
    number(Hours, NonNegative)
}

pub(super) fn hour_of_day() -> Annotation {
    number(HourOfDay, Between(0.0, 23.0))
}

pub(super) fn month() -> Annotation {
    number(Index, Between(1.0, 12.0))
}

/// For a list of two numbers whose ranges differ.
pub(super) fn pair(first: Annotation, second: Annotation) -> impl FnMut(&mut Schema) {
    move |list| {
        let item = list.remove("items").unwrap();
        let items = [first, second].map(|annotation| {
            let mut item = item.clone();
            annotation.write(&mut item);
            item
        });
        list.insert("prefixItems".into(), json!(items));
    }
}

impl From<Unit> for StatedUnit {
    fn from(unit: Unit) -> Self {
        Self::Own(unit)
    }
}

impl Annotation {
    /// The value of an optional key that is left out. The generator already knows the defaults that serde supplies.
    pub(super) fn or(self, default: f64) -> Self {
        Self { default: Some(default), ..self }
    }

    /// The range in which the values of real cases mostly lie, whatever the case's units.
    pub(super) fn usual(self, low: f64, high: f64) -> Self {
        Self { usual: Some([low, high]), ..self }
    }

    fn write(&self, schema: &mut Value) {
        // A list, or a table of names, is annotated at its entries, where an editor applies the range.
        if let Some(entries) =
            ["items", "additionalProperties"].into_iter().find(|key| schema[key].is_object())
        {
            return self.write(&mut schema[entries]);
        }
        schema["x-unit"] = json!(self.unit);
        let (least, most) = self.allowed.range().into_inner();
        if least == f64::MIN_POSITIVE {
            schema["exclusiveMinimum"] = json!(0.0);
        } else if least > -LARGEST {
            schema["minimum"] = json!(least);
        }
        if most < LARGEST {
            schema["maximum"] = json!(most);
        }
        if let Some(default) = self.default {
            schema["default"] = json!(default);
        }
        if let Some(usual) = self.usual {
            schema["x-usual"] = json!(usual);
        }
    }
}

impl schemars::transform::Transform for Annotation {
    fn transform(&mut self, schema: &mut Schema) {
        let mut value = Value::Object(std::mem::take(schema.ensure_object()));
        self.write(&mut value);
        *schema = value.try_into().unwrap();
    }
}
