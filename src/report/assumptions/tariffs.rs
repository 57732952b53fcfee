//! The tariffs of one version of a case: those that loads are on, may choose, or are measured against, with the prices
//! that the run found for them.

use super::charges::{self, amount, is_scaled};
use super::versions::Version;
use super::{Aspect, Assumption, Statements, Subject, listed};
use crate::case::keys::join;
use crate::case::schema::{
    Load, Period, ReferencePrice, Revenue, Tariff, TariffChoice, TariffKind, TariffOwner,
};
use crate::report::view::View;
use crate::results::Answer;
use crate::results::members::TariffSummary;
use crate::tariff::Adjust;
use crate::words::rounded;
use indexmap::IndexSet;

const KEPT: &str = "Unless the design sets them, any fixed, minimum and demand charges, export price and tax stay as the \
                    case states them.";

/// A tariff that matters to the result.
struct Used<'a> {
    /// Its own name, or that of the load within which it is written.
    name: &'a str,
    owner: TariffOwner,
    table: &'a Tariff,
}

/// Returns the name of the tariff whose revenue is to be matched.
fn matched(revenue: &Option<Revenue>) -> Option<&String> {
    if let Some(Revenue::Of { tariff }) = revenue { Some(tariff) } else { None }
}

fn used<'a>(version: &'a Version) -> Vec<Used<'a>> {
    let mut all = Vec::new();
    let mut names = IndexSet::<&String>::new();
    for (name, load) in version.loads() {
        match (&load.choice, &load.tariff) {
            (Some(choice), _) => names.extend(choice.tariffs.iter().chain(matched(&choice.revenue))),
            (None, TariffChoice::Named(tariff)) => _ = names.insert(tariff),
            (None, TariffChoice::Own(table)) => all.push(Used { name, owner: TariffOwner::Load, table }),
        }
        if let Some(ReferencePrice::Of { tariff }) = &load.reference_price {
            names.insert(tariff);
        }
        names.extend(version.file.tariffs_of(load).into_iter().filter_map(|table| matched(&table.revenue)));
    }
    let named = |name: &'a String| {
        Some(Used { name, owner: TariffOwner::Case, table: version.file.tariff.get(name)? })
    };
    all.extend(names.into_iter().filter_map(named));
    all
}

/// Whether any customer's price depends on the hub's.
pub fn follow_the_hub(version: &Version) -> bool {
    let covers_cost = |revenue: &Option<Revenue>| matches!(revenue, Some(Revenue::Cost(_)));
    version.loads().filter_map(|(_, load)| load.choice.as_ref()).any(|choice| covers_cost(&choice.revenue))
        || used(version).iter().any(|tariff| tariff.follows_the_hub() || covers_cost(&tariff.table.revenue))
}

pub fn statements(version: &Version) -> Vec<(Subject, Statements)> {
    let placed = version.loads().filter_map(|(name, load)| {
        Some((Subject::TariffOf(name.clone()), vec![(Aspect::Main, of_load(version, name, load)?)]))
    });
    placed.chain(used(version).iter().filter_map(|tariff| tariff.statements(version))).collect()
}

impl Used<'_> {
    fn kind(&self) -> TariffKind {
        self.table.kind(self.owner)
    }

    fn follows_the_hub(&self) -> bool {
        let table = self.table;
        let has_base = table.price.is_some() || table.blocks.is_some();
        let periods = || table.periods.iter().flatten();
        let follows = |period: &Period| match period.ratio {
            Some(_) => !(has_base || is_scaled(table) && periods().all(|other| other.ratio.is_some())),
            None => !period.states_level() && table.blocks.is_none(),
        };
        match self.kind() {
            _ if table.urdb.is_some() => false,
            TariffKind::Dynamic => true,
            TariffKind::TimeOfUse => periods().any(follows),
            _ => table.dearest.is_some() || !(has_base || is_scaled(table)),
        }
    }

    /// Says nothing of a load that only pays the hub's price, as the entry on prices does.
    fn statements(&self, version: &Version) -> Option<(Subject, Statements)> {
        let view = version.view;
        let table = self.table;
        let (key, subject) = match self.owner {
            TariffOwner::Case => (join("tariff", self.name), Subject::Tariff(self.name.into())),
            TariffOwner::Load => (join("load", self.name) + ".tariff", Subject::TariffOf(self.name.into())),
        };
        let changes = charges::changes_of_price(table, view);
        let is_as_stated = changes.is_empty() && table.revenue.is_none() && table.urdb.is_none();
        let others = [changes, charges::others(table, view)].concat();
        if self.owner == TariffOwner::Load
            && self.kind() == TariffKind::Dynamic
            && is_as_stated
            && others.is_empty()
        {
            return None;
        }
        let means = match table.adjust.unwrap_or_default() {
            Adjust::Scale => "Its prices of energy are scaled",
            Adjust::Adder => "One amount is added to its prices of energy",
            Adjust::Fixed => "One amount is added to each bill",
        };
        let revenue = table
            .revenue
            .as_ref()
            .map(|goal| format!("{means} so that it collects {}.", revenue(goal, view)));
        let pool =
            table.pool.as_ref().map(|pool| format!("The loads of the pool `{pool}` share its prices."));
        let swept: Vec<String> = version.swept(&key).iter().map(|(key, _)| format!("`{key}`")).collect();
        let swept =
            (!swept.is_empty()).then(|| format!("The sweep's own values replace {}.", listed(&swept)));
        let sentences = [
            (Aspect::Main, Some(charges::energy(table, self.kind(), view))),
            (Aspect::Source, pool),
            (Aspect::Charges, (!others.is_empty()).then(|| others.join(" "))),
            (Aspect::Revenue, revenue),
            (Aspect::Solved, swept.or_else(|| self.solved(version, is_as_stated && !self.follows_the_hub()))),
        ];
        Some((subject, sentences.into_iter().filter_map(|(aspect, text)| Some((aspect, text?))).collect()))
    }

    /// States the prices that the run found, unless they only repeat those of the table.
    fn solved(&self, version: &Version, is_as_stated: bool) -> Option<String> {
        let view = version.view;
        let summary = version.summary()?;
        // A design reports its own prices under the name of the load.
        let is_replaced = self.owner == TariffOwner::Load && version.is_designed(self.name);
        let own = summary.tariffs.get(self.name).filter(|_| !is_as_stated && !is_replaced);
        let own =
            own.and_then(|prices| levels(prices, view)).map(|text| format!("The prices come to {text}."));
        let offered = summary.loads.iter().filter_map(|(load, results)| {
            let choice = results.choice.as_ref().filter(|choice| !is_as_stated || choice.scale != 1.0)?;
            let offer = choice.tariffs.get(self.name).filter(|_| self.owner == TariffOwner::Case)?;
            Some(format!(
                "As offered to `{}`, the prices come to {}.",
                view.name("load", load),
                levels(&offer.prices, view)?
            ))
        });
        let sentences: Vec<String> = own.into_iter().chain(offered).collect();
        (!sentences.is_empty()).then(|| sentences.join(" "))
    }
}

fn levels(prices: &TariffSummary, view: &View) -> Option<String> {
    let level = |(name, level): (&String, &Option<f64>)| {
        let price = amount((*level)?, &view.price);
        Some(if prices.levels.len() > 1 {
            format!("{price} in `{}`", view.name("period", name))
        } else {
            price
        })
    };
    let mut parts: Vec<String> = prices.levels.iter().filter_map(level).collect();
    parts.extend(prices.fixed.map(|fixed| format!("{} added to each bill", view.cash(fixed))));
    (!parts.is_empty()).then(|| format!("{}, before any tax", listed(&parts)))
}

fn revenue(revenue: &Revenue, view: &View) -> String {
    match revenue {
        Revenue::Amount(amount) => view.cash(*amount),
        Revenue::Cost(_) => "the cost of its customers' energy".into(),
        Revenue::Of { tariff } => {
            format!("what `{}` collects from the baseline", view.name("tariff", tariff))
        }
    }
}

/// Names the tariff that a load is on, or those among which its customers choose.
fn of_load(version: &Version, name: &str, load: &Load) -> Option<String> {
    let view = version.view;
    let label = |name: &String| format!("`{}`", view.name("tariff", name));
    let Some(choice) = &load.choice else {
        let TariffChoice::Named(tariff) = &load.tariff else { return None };
        let opening =
            if version.is_designed(name) { "The design replaces the tariff" } else { "The tariff is" };
        return Some(format!("{opening} {}.", label(tariff)));
    };
    let labels: Vec<String> = choice.tariffs.iter().map(label).collect();
    let mut text = format!("Customers choose among the tariffs {}, and start on the first.", listed(&labels));
    let is_fixed = |field: &str| version.swept(&format!("{}.choice.{field}", join("load", name))).is_empty();
    if let Some(share) = choice.enrolment.filter(|_| is_fixed("enrolment")) {
        text += &format!(" It is assumed that {} % leave it.", rounded(100.0 * share));
    }
    if let Some(cost) = choice.switching_cost.filter(|_| is_fixed("switching_cost")) {
        text += &format!(" Leaving it is felt to cost {} a year.", view.cash(cost));
    }
    if let Some(goal) = choice.revenue.as_ref().filter(|_| is_fixed("revenue")) {
        text += &format!(
            " Their prices of energy are scaled so that together they collect {}.",
            revenue(goal, view)
        );
    }
    Some(text)
}

/// States the tariff that a design found.
pub fn designed(answer: &Answer, view: &View) -> Vec<Assumption> {
    let Answer::Design(result) = answer else { return Vec::new() };
    let design = &result.design;
    let fixed =
        design.fixed_charge().map(|(time, charge)| format!(" Fixed charge: {} a {time}.", view.cash(charge)));
    let mut all = Vec::new();
    for (name, offer) in design.all_offers().into_iter().take(super::MAX_LISTED) {
        let read = |period: &serde_json::Value| serde_json::from_value(period.clone()).ok();
        let periods: Vec<Period> = offer.periods.iter().filter_map(read).collect();
        let price = |period: &Period| {
            amount(offer.levels.get(&period.name).copied().unwrap_or(f64::NAN), &view.price)
        };
        let energy = if periods.is_empty() {
            "Energy has a price of its own in each step, which `design.csv` lists.".into()
        } else {
            format!("Before any tax, energy costs {}.", charges::periods(&periods, &price, view))
        };
        let topic = name.map(|name| format!(": {}", view.name("offer", name))).unwrap_or_default();
        let text = format!("{energy}{} {KEPT}", fixed.as_deref().unwrap_or_default());
        all.push(Assumption::new(&format!("Designed tariff{topic}"), text));
    }
    all
}
