//! What is assumed of each load in one version of a case: how it responds, from which price, and with which devices.

use super::versions::Version;
use super::{Aspect, Span, Statements, Subject, charges, elasticity, listed};
use crate::case::keys::join;
use crate::case::schema::{Load, ReferencePrice};
use crate::demand::device::{Control, Kind};
use crate::results::Answer;
use crate::sheet::Sheet;
use crate::tariff;
use crate::words::{joined, rounded};
use indexmap::IndexMap;

/// Returns the statements on each enabled load, in the order of the case's file.
pub fn statements(version: &Version) -> Vec<(Subject, Statements)> {
    version.loads().map(|(name, load)| (Subject::Load(name.clone()), of_load(version, name, load))).collect()
}

fn of_load(version: &Version, name: &str, load: &Load) -> Statements {
    let key = join("load", name);
    let is_swept = |field: &str| !version.swept(&format!("{key}.{field}")).is_empty();
    let is_elastic = load.elasticity.is_some() && !version.holds_demand();
    let mut all = if is_elastic {
        elasticity::statements(version, &format!("{key}.elasticity"))
    } else if version.holds_demand() && (load.elasticity.is_some() || load.has_devices()) {
        vec![(
            Aspect::Main,
            "The response to prices is switched off, so demand is held at its baseline.".into(),
        )]
    } else if load.has_devices() {
        vec![(Aspect::Main, "No response to prices, apart from that of devices.".into())]
    } else {
        vec![(Aspect::Main, "No response to prices.".into())]
    };
    let mut add = |aspect: Aspect, sentence: Option<String>| all.extend(sentence.map(|text| (aspect, text)));
    if is_elastic {
        add(Aspect::Members, member_factors(version, name, load));
        let average = "Customers respond to their average price, and not to that of one more unit.";
        add(Aspect::Perception, (load.responds_to == Some(tariff::View::Average)).then(|| average.into()));
        add(Aspect::Limits, limits(load).filter(|_| !is_swept("limits")));
    }
    add(Aspect::Reference, reference(version, load).filter(|_| !is_swept("reference_price")));
    add(Aspect::Devices, devices(version, &key, load));
    add(Aspect::Programmes, programmes(load));
    all
}

/// States the attribute that multiplies each member's elasticities, with its range and its mean in each group.
fn member_factors(version: &Version, name: &str, load: &Load) -> Option<String> {
    let attribute = load.members.as_ref()?.elasticity_scale.as_ref()?.text();
    let mut text = format!("Each member's elasticities are multiplied by its `{attribute}`");
    let members =
        member_table(&version.results.answer).map(|table| factors(table, version, name, &attribute));
    let members = members.unwrap_or_default();
    if !members.is_empty() {
        text += &format!(" ({})", Span::words(members.iter().map(|member| member.factor)));
    }
    let mut groups = IndexMap::<&str, Vec<&Factor>>::new();
    for member in members.iter().filter(|member| !member.group.is_empty() && member.weight > 0.0) {
        groups.entry(&member.group).or_default().push(member);
    }
    let mean = |group: &Vec<&Factor>| {
        let sum: f64 = group.iter().map(|member| member.weight * member.factor).sum();
        rounded(sum / group.iter().map(|member| member.weight).sum::<f64>())
    };
    let means: Vec<String> = groups.values().map(mean).collect();
    if means.iter().any(|mean| *mean != means[0]) {
        let describe =
            |(group, mean): (&&str, &String)| format!("{mean} for `{}`", version.view.group(group));
        let means: Vec<String> = groups.keys().zip(&means).map(describe).collect();
        text += &format!(", whose mean is {}", listed(&means));
    }
    Some(text + ".")
}

/// The factor on one member's elasticities.
struct Factor {
    factor: f64,
    weight: f64,
    /// Empty unless the members have exactly one grouping.
    group: String,
}

fn member_table(answer: &Answer) -> Option<&Sheet> {
    match answer {
        Answer::Run(run) => run.members.as_ref(),
        Answer::Flexibility(flexibility) => flexibility.run.members.as_ref(),
        Answer::Design(design) => design.run.members.as_ref(),
        Answer::Compare(comparison) => comparison.members.as_ref(),
        _ => None,
    }
}

/// Returns nothing unless the factor of every member of the load can be read from the table.
fn factors(table: &Sheet, version: &Version, load: &str, attribute: &str) -> Vec<Factor> {
    // An attribute gets a prefix if a result has its name.
    let prefixed = format!("attribute.{attribute}");
    let stated = table.texts(if table.columns.contains_key(&prefixed) { &prefixed } else { attribute });
    let loads = table.texts("load");
    let variants = table.texts("variant");
    let groups = table.texts("group");
    let is_own = |row: &usize| {
        loads[*row] == load
            && version.variant().is_none_or(|own| variants.get(*row).is_some_and(|name| name == own))
    };
    let factor = |row: usize| {
        Some(Factor {
            factor: stated.get(row)?.trim().replace(',', ".").parse().ok()?,
            weight: *table.numbers("weight")?.get(row)?,
            group: groups.get(row).cloned().unwrap_or_default(),
        })
    };
    (0..loads.len()).filter(is_own).map(factor).collect::<Option<_>>().unwrap_or_default()
}

fn reference(version: &Version, load: &Load) -> Option<String> {
    let view = version.view;
    let price = match load.reference_price.as_ref()? {
        ReferencePrice::Of { tariff } => format!("that of the tariff `{}`", view.name("tariff", tariff)),
        ReferencePrice::Series(prices) => charges::series(prices, view),
    };
    Some(format!("The reference price is {price}."))
}

fn limits(load: &Load) -> Option<String> {
    let &[least, most] = load.limits.as_deref()? else { return None };
    let lower = (least > 0.0).then(|| format!("at least {} %", rounded(100.0 * least)));
    let upper = most.is_finite().then(|| format!("at most {} %", rounded(100.0 * most)));
    let bounds: Vec<String> = lower.into_iter().chain(upper).collect();
    (!bounds.is_empty()).then(|| format!("Demand is {} of its baseline.", joined(&bounds)))
}

fn devices(version: &Version, key: &str, load: &Load) -> Option<String> {
    let mut described = Vec::new();
    for device in load.devices(key) {
        let mut terms = Vec::new();
        let swept = version.swept(&format!("{}.share", device.key));
        let shares = swept.first().map_or(Vec::from_iter(device.table.share), |(_, shares)| shares.to_vec());
        if !shares.is_empty() {
            terms.push(format!("{} % of customers", Span::words(shares.iter().map(|share| 100.0 * share))));
        }
        let control = match device.table.control.unwrap_or(Control::Smart) {
            _ if device.table.kind == Kind::Solar => "solar panels",
            Control::Smart => "run for the lowest bill",
            Control::SelfConsumption => "stores the home's own surplus",
            Control::Timer => "on a timer for the cheapest hours",
            Control::OnArrival => "charges on arrival",
            Control::Thermostat => "on a thermostat",
        };
        terms.push(control.into());
        described.push(format!("`{}` ({})", version.view.name("device", device.name), terms.join(", ")));
    }
    (!described.is_empty()).then(|| format!("Devices: {}.", listed(&described)))
}

fn programmes(load: &Load) -> Option<String> {
    let offered = [
        (load.shift.as_ref().is_some_and(|table| table.enabled), "shift part of the load within a day"),
        (load.transfer.as_ref().is_some_and(|table| table.enabled), "put part of the load off"),
        (load.curtail.as_ref().is_some_and(|table| table.enabled), "curtail part of the load"),
        (
            load.price_based.as_ref().is_some_and(|table| table.enabled),
            "move load as a supply's price dictates",
        ),
    ];
    let actions: Vec<String> =
        offered.into_iter().filter(|(is_on, _)| *is_on).map(|(_, what)| what.into()).collect();
    (!actions.is_empty()).then(|| format!("Programmes let the hub {}.", joined(&actions)))
}
