//! Looks up a dotted key of a case in the JSON Schema, for its meaning, its unit and its range.

use super::JSON_SCHEMA;
use super::unit::{StatedUnit, Unit};
use crate::case::allowed::{Allowed, LARGEST};
use crate::case::keys;
use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::Value;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

static SCHEMA: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(JSON_SCHEMA).expect("a test generates the schema as JSON"));

/// What the schema says of one key.
#[derive(Clone, Debug, PartialEq)]
pub struct KeyFacts {
    /// A sentence or two for the user, with the names of keys between backticks.
    pub description: String,
    /// A key has a unit if, and only if, it takes a number. A column's number is a name, and does not count.
    pub unit: Option<Unit>,
    /// No number outside this range is accepted. Other keys may narrow it. For a series, it holds after `scale` and
    /// `offset`. A key that must be above zero starts at `f64::MIN_POSITIVE`.
    pub allowed: RangeInclusive<f64>,
    /// The customary range, for a key that has one whatever the case's units.
    pub usual: Option<RangeInclusive<f64>>,
    /// The number that holds if the key is left out.
    pub default: Option<f64>,
    pub is_whole: bool,
    /// Whether the key takes a series, and so has a `scale`.
    pub is_series: bool,
    /// The words that the key takes, if the format lists them.
    pub choices: Vec<String>,
}

/// The facts of a key such as `tariff.offer.periods.peak.price`, or `None` if the format has no such key. Whether a
/// case has that tariff and that period is not asked.
pub fn describe(key: &str) -> Option<KeyFacts> {
    let place = Place::of(key)?;
    let takes_fractions = place.has_type("number");
    let measure = place.measure.clone().filter(|_| takes_fractions || place.has_type("integer"));
    let unit = measure.as_ref().map(|measure| measure.unit);
    let words = place.forms.iter().flat_map(|form| items(&form["enum"]).iter().chain([&form["const"]]));
    Some(KeyFacts {
        description: place.description.replace('\n', " "),
        unit,
        allowed: measure.as_ref().map_or(Allowed::Any.range(), |measure| measure.allowed.clone()),
        usual: measure.and_then(|measure| measure.usual),
        default: place.forms[0]["default"].as_f64(),
        is_whole: unit.is_some_and(|unit| !takes_fractions || matches!(unit, Unit::Count | Unit::Index)),
        is_series: place.forms.iter().any(|form| form["$ref"] == "#/$defs/Series"),
        choices: words.filter_map(Value::as_str).map(String::from).collect(),
    })
}

/// The names that the format fixes for the keys of this table. The empty key is the whole case. A table of the user's
/// names, such as `load`, has none.
pub fn keys_under(table_key: &str) -> Vec<String> {
    let forms = Place::of(table_key).map_or(Vec::new(), |place| place.forms);
    let tables = forms.into_iter().filter_map(|form| form["properties"].as_object());
    let names: IndexSet<&String> = tables.flat_map(|properties| properties.keys()).collect();
    names.into_iter().cloned().collect()
}

/// A unit with its ranges, which the keys within a key may inherit.
#[derive(Clone)]
struct Measure {
    unit: Unit,
    allowed: RangeInclusive<f64>,
    usual: Option<RangeInclusive<f64>>,
}

impl Measure {
    /// Reads what `schema` states. `above` is the measure of the key that holds it.
    fn read(schema: &Value, above: Option<&Self>) -> Option<Self> {
        let unit = match StatedUnit::deserialize(schema.get("x-unit")?).ok()? {
            StatedUnit::Inherited => return above.cloned(),
            StatedUnit::Difference => above?.unit,
            StatedUnit::PricedAmount => above?.unit.priced_amount()?,
            StatedUnit::Own(unit) => unit,
        };
        let least = schema["exclusiveMinimum"].as_f64().map(|bound| bound + f64::MIN_POSITIVE);
        let least = least.or(schema["minimum"].as_f64()).unwrap_or(-LARGEST);
        let most = schema["maximum"].as_f64().unwrap_or(LARGEST);
        let usual = <[f64; 2]>::deserialize(&schema["x-usual"]).ok().map(|[low, high]| low..=high);
        Some(Self { unit, allowed: least..=most, usual })
    }
}

/// Where a key stands in the schema.
struct Place {
    /// The key's own schema, and then those of all the forms in which its value may be written.
    forms: Vec<&'static Value>,
    measure: Option<Measure>,
    description: &'static str,
}

impl Place {
    fn of(key: &str) -> Option<Self> {
        let root = Self::new(&SCHEMA, None);
        if key.is_empty() {
            return Some(root);
        }
        keys::split(key).iter().try_fold(root, |place, part| place.field(part).or_else(|| place.entry(part)))
    }

    fn new(schema: &'static Value, measure: Option<Measure>) -> Self {
        let forms = forms_of(schema);
        let description = forms.iter().find_map(|form| form["description"].as_str()).unwrap_or_default();
        Self { forms, measure, description }
    }

    /// A key whose name the format fixes.
    fn field(&self, name: &str) -> Option<Self> {
        let find = |name: &str| self.forms.iter().copied().find_map(|form| form["properties"].get(name));
        // The schema lists no aliases. Setting a `scale` on a device's number moves that number to this one.
        let schema = find(name).or_else(|| find("mean").filter(|_| name == "values"))?;
        Some(Self::new(schema, Measure::read(innermost_entry(schema), self.measure.as_ref())))
    }

    /// An item of a list, by its number or its `name`, or an entry of a table of the user's names. It shares the
    /// description of the whole, and its measure unless it states one.
    fn entry(&self, part: &str) -> Option<Self> {
        let index = part.parse::<usize>().ok();
        let is_named_by_part = |item: &&'static Value| {
            index.is_some() || forms_of(item).iter().any(|form| form["properties"]["name"].is_object())
        };
        let schema = self.forms.iter().copied().find_map(|form| {
            let of_table = form.get("additionalProperties").filter(|entry| entry.is_object());
            let of_pair = || form["prefixItems"].get(index?);
            of_table.or_else(of_pair).or_else(|| form.get("items").filter(is_named_by_part))
        })?;
        let entry = Self::new(schema, Measure::read(schema, None).or_else(|| self.measure.clone()));
        Some(if self.description.is_empty() {
            entry
        } else {
            Self { description: self.description, ..entry }
        })
    }

    fn has_type(&self, name: &str) -> bool {
        self.forms
            .iter()
            .any(|form| form["type"] == name || items(&form["type"]).iter().any(|kind| kind == name))
    }
}

/// The schema itself, what it refers to, and its alternatives, at any depth.
fn forms_of(schema: &'static Value) -> Vec<&'static Value> {
    let referred = schema["$ref"].as_str().and_then(|address| SCHEMA.pointer(address.strip_prefix('#')?));
    let inner = referred.into_iter().chain(items(&schema["anyOf"])).chain(items(&schema["oneOf"]));
    std::iter::once(schema).chain(inner.flat_map(forms_of)).collect()
}

/// A list or a table of names is annotated at its entries. Any other schema is its own innermost entry.
fn innermost_entry(schema: &Value) -> &Value {
    let entry =
        [&schema["items"], &schema["additionalProperties"]].into_iter().find(|entry| entry.is_object());
    entry.map_or(schema, innermost_entry)
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

#[cfg(test)]
mod tests;
