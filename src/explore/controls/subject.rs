//! The case under one variant, and the control for any of its keys.

use super::stops::{self, Stops};
use super::{guard, search, trials, typical};
use crate::case::keys::{self, join};
use crate::case::schema::{self, KeyFacts, Unit};
use crate::case::{Document, warning_of_no_effect};
use crate::demand::{Customer, Form};
use crate::error::{Error, Result};
use crate::explore::protocol::Setting;
use crate::model::Model;
use crate::results::json::word;
use crate::sorting::Order;
use crate::statistics::peak;
use crate::tariff::Shape;
use crate::time::stamp::parse_time;
use crate::time::{HOUR, parse_duration};
use crate::words::tidy;
use std::sync::OnceLock;
use toml::Value;

/// A tolerance matters by its power of ten.
const TOLERANCES: [f64; 7] = [1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2];
/// A new cap on emissions runs between these shares of what the case emits. Few hubs can cut more.
const CAP_SHARES: [f64; 2] = [0.7, 1.05];

/// A control before it has its label.
#[derive(Clone, Debug)]
pub struct Adjustable {
    pub key: String,
    pub start: Setting,
    /// Whether the case has no value here, so that `start` is only where the slider rests.
    pub unset: bool,
    pub values: Offered,
}

#[derive(Clone, Debug)]
pub enum Offered {
    Range(Stops),
    Points(Vec<f64>),
    /// Each is a value as `--set` takes it.
    Choices(Vec<String>),
}

pub struct Subject {
    pub document: Document,
    pub model: Model,
    defaults: OnceLock<Vec<Adjustable>>,
    index: OnceLock<Vec<search::Entry>>,
}

impl Subject {
    pub fn new(document: Document) -> Result<Self> {
        Ok(Self { model: document.model()?, document, defaults: OnceLock::new(), index: OnceLock::new() })
    }

    /// The default controls, with the most telling first.
    pub fn defaults(&self) -> &[Adjustable] {
        self.defaults.get_or_init(|| trials::select(self))
    }

    pub fn index(&self, build: impl FnOnce() -> Vec<search::Entry>) -> &[search::Entry] {
        self.index.get_or_init(build)
    }

    /// Whether some load has members, or a tariff with stated levels. Those levels then matter most.
    pub fn is_about_tariffs(&self) -> bool {
        self.model.customers.iter().any(|customer| {
            let mut tariffs = customer.tariffs();
            customer.listed_members().is_some()
                || tariffs.any(|tariff| matches!(tariff.shape, Shape::Given(_)) || !tariff.levels.is_empty())
        })
    }

    /// Whether the members' data say who owns the device at this key. Its `share` can then only take owners away.
    pub fn lists_owners(&self, device_key: &str) -> bool {
        let fields =
            ["rating.attribute", "capacity.attribute", "energy.attribute", "max_input.attribute", "sessions"];
        fields.iter().any(|field| self.document.get(&format!("{device_key}.{field}")).is_some())
    }

    /// The model with one key changed. `value` is as `--set` takes it.
    pub fn model_with(&self, key: &str, value: &str) -> Result<Model> {
        let mut changed = self.document.clone();
        changed.set(key, keys::parse_value(value))?;
        changed.model()
    }

    /// The same, unless the case then warns that the key has no effect.
    pub fn effective_model_with(&self, key: &str, value: &str) -> Result<Model> {
        let model = self.model_with(key, value)?;
        refuse_if_ineffective(&model, key).map(|()| model)
    }

    /// The key that a slider moves to change the value at `key`. That is `key` itself for a plain number, the main number
    /// of a table, and the `scale` of a series.
    pub fn slider_key(&self, key: &str) -> String {
        let Some(value) = self.document.get(key).filter(|_| self.stated_number(key).is_none()) else {
            return key.into();
        };
        let main = ["mean", "price", "retail"].into_iter().find(|field| value.get(field).is_some());
        let inner = join(key, main.unwrap_or("scale"));
        if keys::as_number(value).is_none() && schema::describe(&inner).is_some() {
            inner
        } else {
            key.into()
        }
    }

    /// The finite number that the case states, also if it is written as "2h" or "18:30".
    fn stated_number(&self, key: &str) -> Option<f64> {
        let Value::String(text) = self.document.get(key)? else {
            return self.document.number(key).filter(|number| number.is_finite());
        };
        let seconds = match schema::describe(key)?.unit? {
            Unit::Hours => parse_duration(text)?,
            Unit::HourOfDay => parse_time(text)?.seconds,
            _ => return None,
        };
        Some(seconds as f64 / HOUR as f64)
    }

    /// The number that holds at `key`, whether it is stated or a default.
    pub fn number(&self, key: &str) -> Option<f64> {
        match self.document.get(key) {
            Some(_) => self.stated_number(key),
            None if key == "loop.max_iterations" => Some(self.model.settings.max_iterations as f64),
            None => schema::describe(key)?.default,
        }
    }

    /// The value that holds at `key` as `--set` takes it, unless it is a table or a list, or is not known.
    pub fn text(&self, key: &str) -> Option<String> {
        let parts = keys::split(key);
        match (self.document.get(key), &parts.iter().map(String::as_str).collect::<Vec<_>>()[..]) {
            (Some(Value::Table(_) | Value::Array(_)), _) => None,
            (Some(value), _) => Some(guard::value_text(value)),
            (None, ["pricing", "rule"]) => Some(word(self.model.settings.rule)),
            (None, ["loop", "method"]) => Some(word(self.model.settings.method)),
            (None, ["load", load, "device", device, "control"]) => {
                let tables = &self.customer(load)?.devices()?.tables;
                tables.iter().find(|table| table.name == *device).map(|table| word(table.control))
            }
            (None, ["load", load, "elasticity", "form"]) => {
                let elasticity = self.customer(load)?.elasticity.as_ref()?;
                let form = if elasticity.form == Form::Linear { "linear" } else { "constant" };
                Some(if elasticity.substitution.is_some() { "substitution" } else { form }.into())
            }
            (None, [.., "enabled"]) => Some("true".into()),
            (None, _) => None,
        }
    }

    fn customer(&self, load: &str) -> Option<&Customer> {
        Some(&self.model.customers[self.model.hub.loads.iter().position(|other| other.name == load)?])
    }

    /// For the efficiency of a converter whose outputs add up to at most its input, the highest that keeps them so.
    fn highest_efficiency(&self, key: &str) -> Option<f64> {
        let parts = keys::split(key);
        let [kind, name, field, _] = &parts[..] else { return None };
        let converter = self.model.hub.converters.iter().find(|converter| converter.name == *name)?;
        let total: f64 = converter.modes[0].outputs.iter().map(|output| peak(&output.efficiency)).sum();
        let is_lossy = kind == "converter" && field == "output" && converter.modes.len() == 1 && total <= 1.0;
        self.number(key).filter(|_| is_lossy).map(|own| tidy(own + 1.0 - total).max(own))
    }

    /// The number of which every value of the key must be a multiple, if there is one.
    pub fn grain(&self, facts: &KeyFacts) -> Option<f64> {
        match facts.unit {
            _ if facts.is_whole => Some(1.0),
            Some(Unit::Hours) => Some(self.model.hub.axis.hours().max(1.0)),
            _ => None,
        }
    }

    /// The control that the schema gives this key, before the case is asked whether it accepts the values.
    pub fn unchecked(&self, key: &str) -> Result<Adjustable> {
        let mut facts = guard::facts(key)?;
        refuse_if_ineffective(&self.model, key)?;
        // One number would make a new tariff that no load is on.
        if let [kind, name, ..] = &keys::split(key)[..]
            && kind == "tariff"
            && self.document.get(&join(kind, name)).is_none()
        {
            return Err(guard::refusal(key, "the case has no such tariff").mend("check its spelling"));
        }
        let choices = guard::choices(&self.document, key);
        if let Some(start) = self.text(key).filter(|_| !choices.is_empty()) {
            let values = Offered::Choices(choices);
            return Ok(Adjustable { key: key.into(), start: Setting::Choice(start), unset: false, values });
        }
        let number = self.number(key);
        let is_open = self.document.get(key).is_none_or(|value| keys::as_number(value).is_some());
        let Some(unit) = facts.unit.filter(|_| number.is_some() || is_open) else {
            let mend = format!("list the values to choose from, as in --vary {key}=A,B");
            return Err(guard::refusal(key, "its value is no single number").mend(mend));
        };
        if let ("loop.tolerance", Some(start)) = (key, number) {
            let mut points: Vec<f64> = TOLERANCES.into_iter().chain([start]).collect();
            points.order_by(f64::total_cmp);
            points.dedup();
            let values = Offered::Points(points);
            return Ok(Adjustable { key: key.into(), start: Setting::Number(start), unset: false, values });
        }
        if let Some(highest) = self.highest_efficiency(key) {
            facts.allowed = *facts.allowed.start()..=highest;
        }
        let typical = typical::size(&self.model, key, unit);
        let is_limit = is_upper_limit(key);
        let span = match (number, &facts.usual) {
            (Some(number), _) if key.ends_with(".offset") => {
                let size = (typical / 2.0).max(2.0 * number.abs());
                stops::rounded_outwards([-size, size])
            }
            (Some(number), _) => stops::span(number, &facts, typical),
            (None, Some(usual)) => [*usual.start(), *usual.end()],
            // A cap on a price matters above the typical price too.
            (None, None) if is_limit && unit == Unit::Price => stops::rounded_outwards([0.0, 3.0 * typical]),
            (None, None) => {
                let emitted = trials::emissions_under_cap(self, key);
                stops::rounded_outwards(
                    emitted.map_or([0.0, typical], |mass| CAP_SHARES.map(|share| share * mass)),
                )
            }
        };
        let stops = Stops::covering(span, number, &facts.allowed, self.grain(&facts));
        let rest = if is_limit { stops.high } else { 0_f64.clamp(stops.low, stops.high) };
        let start = Setting::Number(number.unwrap_or(rest));
        Ok(Adjustable { key: key.into(), start, unset: number.is_none(), values: Offered::Range(stops) })
    }

    /// The control for this key, with only such values as the case accepts.
    pub fn checked(&self, key: &str) -> Result<Adjustable> {
        let mut fault = None;
        let is_valid =
            |value: &str| self.effective_model_with(key, value).map_err(|error| fault = Some(error)).is_ok();
        let narrowed = self.unchecked(key)?.narrowed(is_valid);
        narrowed.ok_or_else(|| fault.unwrap_or_else(|| guard::refusal(key, "it has only one value")))
    }
}

fn refuse_if_ineffective(model: &Model, key: &str) -> Result<()> {
    match warning_of_no_effect(&model.all_warnings(), key.strip_suffix(".scale").unwrap_or(key)) {
        Some(warning) => Err(Error::input(warning).mend("choose another key")),
        None => Ok(()),
    }
}

/// Whether leaving the key out is like giving it a very large value. Its slider then rests at the high end.
fn is_upper_limit(key: &str) -> bool {
    let parts = keys::split(key);
    let is_limit = |field: &String| field.starts_with("max") || field == "cap" || field == "lost_load_price";
    parts[0] == "emission_cap" || parts.iter().skip(2).any(is_limit)
}

impl Adjustable {
    /// Keeps the values that are good. `is_good` gets each as `--set` takes it. Gives `None` if only the start is left.
    pub fn narrowed(mut self, mut is_good: impl FnMut(&str) -> bool) -> Option<Self> {
        match (&mut self.values, &mut self.start) {
            (Offered::Range(stops), Setting::Number(start)) => {
                let mut is_good = |value: f64| is_good(&guard::number_text(value));
                // The resting place of a key with no value may itself be refused, as a level above the capacity is.
                let anchor = match self.unset {
                    true => [*start, stops.low, stops.high].into_iter().find(|value| is_good(*value))?,
                    false => *start,
                };
                *stops = stops.narrowed(anchor, is_good)?;
                *start = start.clamp(stops.low, stops.high);
            }
            (Offered::Choices(choices), Setting::Choice(start)) => {
                choices.retain(|choice| choice == start || is_good(choice));
                choices.get(1)?;
            }
            _ => {}
        }
        Some(self)
    }

    /// The values furthest from the start, as `--set` takes them.
    pub fn extremes(&self) -> Vec<String> {
        let (mut texts, start) = match (&self.values, &self.start) {
            (Offered::Range(stops), Setting::Number(start)) => {
                ([stops.low, stops.high].map(guard::number_text).to_vec(), guard::number_text(*start))
            }
            (Offered::Choices(choices), Setting::Choice(start)) => (choices.clone(), start.clone()),
            _ => return Vec::new(),
        };
        texts.retain(|text| *text != start);
        texts
    }
}
