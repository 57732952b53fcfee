//! The candidates among the keys of a load: its elasticities, its programmes, its choice of tariff and its devices.

use super::{FURTHER, LEADING, List, MAIN, MINOR, SECONDARY, Untried};
use crate::case::keys::join;
use crate::demand::device::Kind;
use crate::demand::{Customer, Elasticity};
use crate::hub::{Hub, Load};
use crate::tariff::Shape;

/// A hub with limits can usually serve this multiple of its demand.
const SAFE_GROWTH: f64 = 1.2;

impl List<'_> {
    pub(super) fn add_customers(&mut self, key: &str, load: &Load, customer: &Customer) {
        if !self.subject.model.settings.inelastic {
            self.add_response(&join(key, "elasticity"), customer);
            if customer.elasticity.is_some() && customer.metered_under().is_none() {
                self.add_stated(key, &["reference_price"], "reference price", SECONDARY);
            }
        }
        for programme in &load.programmes {
            let table = join(key, programme.kind.name());
            self.add_stated(&table, &["down"], "programme", LEADING);
            self.add_stated(&table, &["up"], "programme's limit", FURTHER);
        }
        if customer.menu.is_some() {
            let field =
                if self.value(key, "choice.enrolment").is_some() { "enrolment" } else { "switching_cost" };
            self.add(&format!("{key}.choice.{field}"), "choice", LEADING);
            self.add_stated(key, &["choice.spread"], "choice", MINOR);
        }
        let demand = ["baseline", "members"].into_iter().find(|field| self.value(key, field).is_some());
        if let Some(field) = demand.filter(|_| load.baseline.iter().any(|power| *power != 0.0)) {
            let may_fall_short = load.lost_load_price.is_none() && has_limits(&self.subject.model.hub);
            let most = if may_fall_short { SAFE_GROWTH } else { f64::INFINITY };
            self.add_within(&join(key, field), "demand", FURTHER + 1, [0.0, most]);
        }
        self.add_devices(key, customer);
    }

    /// If no load of the case responds to prices, the user can make one respond.
    fn add_response(&mut self, key: &str, customer: &Customer) {
        let earlier = self.found.len();
        let is_any_responsive = self.subject.model.customers.iter().any(Customer::responds);
        match &customer.elasticity {
            Some(elasticity) => self.add_elasticity(key, elasticity),
            None if !is_any_responsive && customer.reference_price.is_some() => {
                self.add(&join(key, "self"), "elasticity", LEADING);
            }
            None => {}
        }
        if pays_reference_price(customer) {
            self.found[earlier..].iter_mut().for_each(|found| found.untried = Untried::Nothing);
        }
        for (_, between) in self.tables(key, "between") {
            self.add(&between, "cross", FURTHER);
        }
    }

    /// The numbers of a matrix, a file or a preset are moved by factors.
    fn add_elasticity(&mut self, key: &str, elasticity: &Elasticity) {
        let has_entry = |on_diagonal: bool| {
            let mut entries = elasticity.matrix.indexed_iter();
            entries.any(|((row, column), entry)| (row == column) == on_diagonal && *entry != 0.0)
        };
        let is_unscaled = self.subject.number(&join(key, "self_scale")) != Some(0.0);
        let own = if is_unscaled { &["self", "substitution"][..] } else { &["self_scale"] };
        if self.add_stated(key, own, "elasticity", LEADING).is_none() && has_entry(true) {
            self.add(&join(key, "self_scale"), "elasticity", LEADING);
        }
        let has_cross = has_entry(false) && elasticity.substitution.is_none();
        if self.add_stated(key, &["cross", "daily", "band.share"], "cross", FURTHER).is_none() && has_cross {
            self.add(&join(key, "cross_scale"), "cross", FURTHER);
        }
    }

    fn add_devices(&mut self, load_key: &str, customer: &Customer) {
        let Some(devices) = customer.devices() else { return };
        for (name, key) in self.tables(load_key, "device") {
            let Some(table) = devices.tables.iter().find(|table| table.name == name) else { continue };
            let share = join(&key, "share");
            let has_members = customer.listed_members().is_some_and(|members| members.list.len() > 1);
            if has_members && (self.value(&key, "share").is_some() || !self.subject.lists_owners(&key)) {
                self.add(&share, "share", LEADING);
            }
            if self.subject.number(&share) == Some(0.0) {
                continue;
            }
            let (size, power): (&[&str], _) = match table.kind {
                Kind::Solar => (&["rating", "available"], None),
                Kind::Battery => (&["capacity"], None),
                Kind::Vehicle => (&["energy"], Some("max_charge")),
                Kind::HeatPump => (&["set_point"], Some("max_input")),
            };
            self.add_stated(&key, size, "device", MAIN);
            // Too little power leaves a vehicle uncharged, or a house cold.
            if let Some(field) = power.filter(|field| self.value(&key, field).is_some()) {
                self.add_within(&join(&key, field), "device's power", FURTHER, [0.5, f64::INFINITY]);
            }
        }
    }
}

/// Whether the customers face the prices at which their demand is the baseline, whatever their elasticities.
fn pays_reference_price(customer: &Customer) -> bool {
    let tariff = &customer.tariff;
    let is_plain = tariff.markup == 0.0 && tariff.adder == 0.0 && tariff.incentive.is_none();
    let is_same = match (customer.metered_under(), &tariff.shape) {
        (Some(under), _) => under.tariff.name == tariff.name,
        (None, Shape::Given(prices)) => is_plain && customer.reference_price.as_ref() == Some(prices),
        _ => false,
    };
    is_same && customer.menu.is_none()
}

fn has_limits(hub: &Hub) -> bool {
    let of_converters =
        hub.converters.iter().flat_map(|converter| &converter.modes).map(|mode| &mode.max_input);
    hub.supplies
        .iter()
        .map(|supply| &supply.max)
        .chain(of_converters)
        .flatten()
        .any(|limit| limit.is_finite())
}
