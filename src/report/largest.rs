//! Picks the largest of many loads or components, so that figures and tables stay readable at any size of hub.

use crate::results::case_order::CaseOrder;
use crate::results::compare::Comparison;
use crate::results::summary::{Flow, LoadSummary, Summary, without_noise};
use crate::sorting::Order;
use indexmap::IndexMap;

/// A figure shows at most this many items of one kind, where the sum of the others counts as one.
pub const MAX_SHOWN: usize = 10;
/// With more carriers than this, the smaller ones are shown as one.
pub const MAX_CARRIERS: usize = 14;

/// The items to show one by one, and the others. Both lists keep the original order.
pub struct Selection<T> {
    pub shown: Vec<T>,
    pub others: Vec<T>,
}

/// Selects from items with their sizes. If there are more than `max`, the largest `max - 1` are shown, which leaves one
/// entry for the sum of the others.
pub fn select<T>(items: Vec<(T, f64)>, max: usize) -> Selection<T> {
    let sizes: Vec<f64> = items.iter().map(|(_, size)| *size).collect();
    let mut largest: Vec<usize> = (0..sizes.len()).collect();
    largest.order_by(|&first, &second| sizes[second].total_cmp(&sizes[first]));
    largest.truncate(if sizes.len() > max { max - 1 } else { max });
    let mut selection = Selection { shown: Vec::new(), others: Vec::new() };
    for (index, (item, _)) in items.into_iter().enumerate() {
        if largest.contains(&index) {
            selection.shown.push(item);
        } else {
            selection.others.push(item);
        }
    }
    selection
}

/// Selects the loads that take the most energy.
pub fn loads(summary: &Summary, max: usize) -> Selection<(&str, &LoadSummary)> {
    let loads = summary.loads.iter().map(|(name, load)| ((name.as_str(), load), load.gross_energy()));
    select(loads.collect(), max)
}

/// Selects the supplies that matter most to a comparison's costs: by their share of the purchases, and of the changes
/// from the first variant. One that costs nothing in any variant is in neither list.
pub fn supplies_by_cost(comparison: &Comparison) -> Selection<String> {
    let mut sizes = Vec::new();
    for name in comparison.names(|summary| &summary.supplies) {
        let cost = |summary: &Summary| {
            let cost = summary.supplies.get(&name).and_then(|supply| supply.cost);
            without_noise(cost.unwrap_or(0.0), summary.costs.turnover())
        };
        let costs: Vec<f64> = comparison.summaries().map(cost).collect();
        let amount: f64 = costs.iter().map(|cost| cost.abs()).sum();
        let change: f64 = costs.iter().map(|cost| without_noise(cost - costs[0], amount).abs()).sum();
        sizes.extend((amount > 0.0).then_some((name, amount, change)));
    }
    let amounts: f64 = sizes.iter().map(|(_, amount, _)| amount).sum();
    let changes = sizes.iter().map(|(_, _, change)| change).sum::<f64>().max(f64::MIN_POSITIVE);
    let shares = sizes.into_iter().map(|(name, amount, change)| (name, amount / amounts + change / changes));
    select(shares.collect(), MAX_SHOWN)
}

/// Returns a label such as "3 other loads".
pub fn others_label(count: usize, kind: &str) -> String {
    if kind == "supply" { format!("{count} other supplies") } else { format!("{count} other {kind}s") }
}

/// Maps each of a hub's smaller carriers, and each of its smaller components of a kind, to the name under which they are
/// shown together.
pub struct Merged<'a> {
    carriers: IndexMap<&'a str, String>,
    components: IndexMap<&'a str, String>,
}

impl<'a> Merged<'a> {
    pub fn new(flows: &'a [Flow]) -> Self {
        let mut of_carriers = IndexMap::<&str, f64>::new();
        let mut by_kind = IndexMap::<&str, IndexMap<&str, f64>>::new();
        for flow in flows {
            *of_carriers.entry(&flow.carrier).or_default() += flow.energy;
            *by_kind.entry(flow.kind()).or_default().entry(&flow.component).or_default() += flow.energy;
        }
        let small = select(of_carriers.into_iter().collect(), MAX_CARRIERS).others;
        let carriers = small.iter().map(|carrier| (*carrier, others_label(small.len(), "carrier"))).collect();
        let mut components = IndexMap::new();
        for (kind, energies) in by_kind {
            let small = select(energies.into_iter().collect(), MAX_SHOWN).others;
            let name = format!("{kind}.{}", others_label(small.len(), kind));
            components.extend(small.into_iter().map(|component| (component, name.clone())));
        }
        Self { carriers, components }
    }

    /// Returns the flows in the order of the case, but with the smaller components of each kind after the others.
    pub fn in_order<'f>(&self, flows: &'f [Flow], order: &CaseOrder) -> Vec<&'f Flow> {
        let mut flows: Vec<&Flow> = flows.iter().collect();
        flows.order_by_key(|flow| {
            let (of_kind, in_case) = order.component_place(&flow.component);
            (of_kind, self.components.contains_key(flow.component.as_str()), in_case)
        });
        flows
    }

    /// Returns a flow with the names under which its carrier and its component are shown.
    pub fn rename(&self, flow: &Flow) -> Flow {
        let carrier = self.carriers.get(flow.carrier.as_str()).unwrap_or(&flow.carrier).clone();
        let component = self.components.get(flow.component.as_str()).unwrap_or(&flow.component).clone();
        Flow { carrier, component, ..flow.clone() }
    }
}
