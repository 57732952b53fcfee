//! The order in which the user's case lists its parts, which is the order in which results show them.
//!
//! The engine keeps its components in the order of their names, so that moving a table within a case changes no number:
//! not a seeded draw, nor the choice among equally cheap dispatches. A finished answer is arranged by the case that is
//! saved with it. Only its maps are sorted, because the audit compares a summary's lists item by item. A report sorts
//! those with the order that the heading keeps.

use super::Answer;
use super::heading::Heading;
use super::run::Run;
use super::summary::Summary;
use crate::sorting::Order;
use indexmap::{IndexMap, IndexSet};
use toml::{Table, Value};

/// The kinds of component, in the order in which every list of flows has them.
const COMPONENTS: [&str; 6] = ["supply", "source", "converter", "storage", "dump", "load"];
/// The kinds of component that have to be built.
pub const EQUIPMENT: [&str; 3] = ["source", "converter", "storage"];

/// The parts of a case as `kind.name`. A device's kind is `load.NAME.device`, as each load has its own.
#[derive(Clone, Debug, Default)]
pub struct CaseOrder(IndexSet<String>);

impl CaseOrder {
    /// What only a variant adds comes after all that the case itself has.
    pub fn of(case: &Table) -> Self {
        let mut order = Self::default();
        order.add_table(&mut Vec::new(), case, false);
        let variants = case.get("variant").and_then(Value::as_table).into_iter().flat_map(Table::values);
        for settings in variants.filter_map(Value::as_table) {
            order.add_table(&mut Vec::new(), settings, true);
        }
        order
    }

    fn add_table<'a>(&mut self, path: &mut Vec<&'a str>, table: &'a Table, has_dotted_keys: bool) {
        let depth = path.len();
        for (key, value) in table.iter().filter(|(key, _)| depth > 0 || *key != "variant") {
            for part in key.split(|letter| has_dotted_keys && letter == '.') {
                path.push(part.trim_matches('"'));
                self.0.extend(name_at(path, value));
            }
            if let Value::Table(inner) = value {
                self.add_table(path, inner, has_dotted_keys);
            }
            path.truncate(depth);
        }
    }

    /// Returns the place of a part in the case. One that the case lacks comes last.
    pub fn place(&self, kind: &str, name: &str) -> usize {
        self.0.get_index_of(&format!("{kind}.{name}")).unwrap_or(usize::MAX)
    }

    /// Sorts items that each belong to a part of one kind. Items of the same part keep their order.
    pub fn sort<T>(&self, kind: &str, items: &mut [T], name: impl Fn(&T) -> &str) {
        items.order_by_key(|item| self.place(kind, name(item)));
    }

    pub fn sort_map<T>(&self, kind: &str, map: &mut IndexMap<String, T>) {
        sort_map_by(map, &|name| self.place(kind, name));
    }

    /// Returns the place of a component that is written as `kind.name`: by its kind, and then within the case.
    pub fn component_place(&self, component: &str) -> (usize, usize) {
        let (kind, name) = component.split_once('.').unwrap_or_default();
        let of_kind = COMPONENTS.iter().position(|known| *known == kind).unwrap_or(usize::MAX);
        (of_kind, self.place(kind, name))
    }

    fn arrange(&self, summary: &mut Summary) {
        self.sort_map("load", &mut summary.loads);
        self.sort_map("carrier", &mut summary.carriers);
        self.sort_map("supply", &mut summary.supplies);
        self.sort_map("source", &mut summary.sources);
        self.sort_map("pollutant", &mut summary.emissions);
        // A tariff that is written inside a load goes by that load's name.
        sort_map_by(&mut summary.tariffs, &|name| self.place("tariff", name).min(self.place("load", name)));
        for (name, load) in &mut summary.loads {
            if let Some(households) = &mut load.households {
                self.sort_map(&format!("load.{name}.device"), &mut households.devices);
            }
        }
    }
}

fn sort_map_by<T>(map: &mut IndexMap<String, T>, place: &dyn Fn(&str) -> usize) {
    let mut entries: Vec<_> = map.drain(..).collect();
    entries.order_by_key(|(name, _)| place(name));
    map.extend(entries);
}

/// Returns the part of a case that the key at `path` names, if it names one. Carriers are in the order of their loads.
fn name_at(path: &[&str], value: &Value) -> Option<String> {
    match path {
        [kind, _] if COMPONENTS.contains(kind) || *kind == "tariff" => Some(path.join(".")),
        ["load", _, "device", _] => Some(path.join(".")),
        ["load", _, "carrier"] => Some(format!("carrier.{}", value.as_str()?)),
        [_, _, "emissions", pollutant] => Some(format!("pollutant.{pollutant}")),
        _ => None,
    }
}

/// Whether any variant sets a key of a source, a converter or a store.
fn varies_equipment(case: &Table) -> bool {
    let variants = case.get("variant").and_then(Value::as_table).into_iter().flat_map(Table::values);
    let mut keys = variants.filter_map(Value::as_table).flat_map(Table::keys);
    keys.any(|key| key.split('.').next().is_some_and(|kind| EQUIPMENT.contains(&kind)))
}

impl Run {
    /// Puts the run's loads, components and tariffs in the order of this case.
    pub fn arrange(&mut self, case: &Table) {
        self.heading.order = CaseOrder::of(case);
        self.heading.order.arrange(&mut self.summary);
    }
}

impl Answer {
    /// Puts the answer's loads, components and tariffs in the order of the case with this text.
    pub fn arrange(&mut self, case: &[u8]) {
        let Ok(case) = String::from_utf8_lossy(case).parse::<Table>() else { return };
        let order = CaseOrder::of(&case);
        let heading: &mut Heading = match self {
            Self::Run(run) => {
                order.arrange(&mut run.summary);
                &mut run.heading
            }
            Self::Flexibility(flexibility) => {
                order.arrange(&mut flexibility.run.summary);
                &mut flexibility.run.heading
            }
            Self::Design(found) => {
                order.arrange(&mut found.run.summary);
                let of_offers = found.design.offers.values_mut().map(|offer| &mut offer.loads);
                for loads in of_offers.chain([&mut found.design.loads]) {
                    order.sort("load", loads, String::as_str);
                }
                &mut found.run.heading
            }
            Self::Compare(comparison) => {
                comparison.varies_equipment = varies_equipment(&case);
                let variants = comparison.variants.iter_mut();
                for summary in variants.filter_map(|compared| compared.variant.summary.as_mut()) {
                    order.arrange(summary);
                }
                &mut comparison.heading
            }
            Self::Plan(plan) => {
                plan.summary.arrange(&order);
                &mut plan.heading
            }
            Self::PlanVariants(plans) => {
                for plan in plans.variants.iter_mut().filter_map(|variant| variant.summary.as_mut()) {
                    plan.arrange(&order);
                }
                &mut plans.heading
            }
            Self::Scenarios(scenarios) => &mut scenarios.heading,
            Self::Sweep(sweep) => &mut sweep.setup.heading,
            // These have no case of a hub in their folders. `check` lists its parts in order itself.
            Self::Check(_) | Self::Fit(_) | Self::Bill(_) => return,
        };
        heading.order = order;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variant_adds_its_parts_after_those_of_the_case_wherever_it_stands() {
        let case = r#"
            [variant.more]
            "load.annex.carrier" = "cold"
            "load.mill.baseline" = 2
            [load.town]
            carrier = "power"
            [load.mill]
            carrier = "heat"
        "#;
        let order = CaseOrder::of(&case.parse().unwrap());
        let mut loads = ["annex", "unknown", "mill", "town"];
        order.sort("load", &mut loads, |name| name);
        assert_eq!(loads, ["town", "mill", "annex", "unknown"]);
        let mut carriers = ["cold", "heat", "power"];
        order.sort("carrier", &mut carriers, |name| name);
        assert_eq!(carriers, ["power", "heat", "cold"]);
    }
}
