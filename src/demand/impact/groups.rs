//! The groups by which members' results are reported, and the names that results and cases give them.

use super::Reporting;
use crate::demand::population::Members;
use crate::error::{Error, Result, shorten, suggest};
use crate::sheet::number_cell;
use crate::sorting::Order;
use std::collections::{BTreeMap, BTreeSet};

/// The name of the grouping by size of consumption, which needs no attribute.
pub const CONSUMPTION: &str = "consumption";
/// The name of the grouping by the devices that members own.
pub const OWNS: &str = "owns";
/// The group of the members whose attribute is empty.
const BLANK: &str = "(blank)";
/// A consumption that is below a band's limit by less than this share of it is rounding, and counts as on the limit.
const ROUNDING: f64 = 1e-12;

/// One way of dividing the members into groups.
#[derive(Clone, Debug)]
pub struct Grouping {
    /// The heading of the attribute, or [`CONSUMPTION`].
    pub name: String,
    /// The group of each member, in the members' order.
    pub labels: Vec<String>,
    /// Whether the groups are bands of consumption, whose labels mean nothing without the grouping's name.
    pub is_banded: bool,
}

impl Grouping {
    pub fn by_attribute(name: &str, cells: &[String]) -> Self {
        let label = |cell: &String| if cell.is_empty() { BLANK.into() } else { cell.clone() };
        Self { name: name.into(), labels: cells.iter().map(label).collect(), is_banded: false }
    }

    /// `consumption` is the energy that each member imports in a mean month.
    pub fn by_consumption(bands: &ConsumptionBands, consumption: &[f64], weights: &[f64]) -> Self {
        let band_of_member = match bands {
            ConsumptionBands::Count(count) => equal_bands(*count, consumption, weights),
            ConsumptionBands::Limits(limits) => {
                let band = |energy: &f64| limits.partition_point(|limit| limit * (1.0 - ROUNDING) <= *energy);
                consumption.iter().map(band).collect()
            }
        };
        let names = bands.names();
        let labels = band_of_member.into_iter().map(|band| names[band].clone()).collect();
        Self { name: CONSUMPTION.into(), labels, is_banded: true }
    }

    /// A group's name after that of the grouping, as in `income:low`.
    fn full_name(&self, label: &str) -> String {
        format!("{}:{label}", self.name)
    }
}

/// How the members are divided by the size of their consumption.
#[derive(Clone, Debug, serde::Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected a whole number of bands, or a list of limits in energy a month")]
pub enum ConsumptionBands {
    /// So many bands, each with the same share of the customers.
    Count(usize),
    /// The energies a month at which one band ends and the next begins, in rising order.
    #[cfg_attr(test, schemars(extend("items" = { "type": "number", "x-unit": "energy", "exclusiveMinimum": 0.0 })))]
    Limits(Vec<f64>),
}

impl ConsumptionBands {
    /// The label of each band from the smallest up, such as `0-20%` or `200-500`.
    pub fn names(&self) -> Vec<String> {
        match self {
            Self::Count(count) => {
                let percent = |band: usize| (100.0 * band as f64 / *count as f64).round();
                (0..*count).map(|band| format!("{}-{}%", percent(band), percent(band + 1))).collect()
            }
            Self::Limits(limits) => {
                let starts = [0.0].into_iter().chain(limits.iter().copied()).map(number_cell);
                let name = |(band, start): (usize, String)| match limits.get(band) {
                    Some(end) => format!("{start}-{}", number_cell(*end)),
                    None => format!("{start}+"),
                };
                starts.enumerate().map(name).collect()
            }
        }
    }
}

/// The band of each member, if each of `count` bands is to hold the same share of the customers. Members of equal
/// consumption stay together, in the band that the middle one of their customers falls in.
fn equal_bands(count: usize, consumption: &[f64], weights: &[f64]) -> Vec<usize> {
    let mut ranked: Vec<usize> = (0..consumption.len()).collect();
    ranked.order_by(|&first, &second| consumption[first].total_cmp(&consumption[second]));
    let customers: f64 = weights.iter().sum();
    let mut bands = vec![0; ranked.len()];
    let mut customers_below = 0.0;
    for equals in ranked.chunk_by(|&first, &second| consumption[first] == consumption[second]) {
        let weight: f64 = equals.iter().map(|&member| weights[member]).sum();
        let band = (count as f64 * (customers_below + weight / 2.0) / customers) as usize;
        equals.iter().for_each(|&member| bands[member] = band.min(count - 1));
        customers_below += weight;
    }
    bands
}

impl Reporting {
    /// The indices of the members of each group of every grouping, by the group's name in the results. That is its
    /// label if the only grouping is by an attribute, and otherwise its full name.
    pub fn groups(&self) -> BTreeMap<String, Vec<usize>> {
        let mut groups = BTreeMap::<String, Vec<usize>>::new();
        for grouping in &self.groupings {
            let needs_full_names = self.groupings.len() > 1 || grouping.is_banded;
            for (member, label) in grouping.labels.iter().enumerate() {
                let name = if needs_full_names { grouping.full_name(label) } else { label.clone() };
                groups.entry(name).or_default().push(member);
            }
        }
        groups
    }

    /// The column of a table of members that holds the labels of one of the groupings.
    pub fn group_column(&self, grouping: &Grouping) -> String {
        if self.groupings.len() > 1 { format!("group.{}", grouping.name) } else { "group".into() }
    }
}

/// Finds the group that a case names, by its label or by its full name such as `income:low`. Returns the indices of its
/// members in each of the `populations`. The caller adds the key to an error.
pub fn find_group(populations: &[&Members], name: &str) -> Result<Vec<Vec<usize>>> {
    let mut found = vec![Vec::new(); populations.len()];
    let mut full_names = BTreeSet::new();
    let mut customers = 0.0;
    for (members, found) in populations.iter().zip(&mut found) {
        for grouping in &members.reporting.groupings {
            let after_prefix = name.strip_prefix(&grouping.full_name(""));
            let is_named = |label: &str| label == name || Some(label) == after_prefix;
            for (member, label) in grouping.labels.iter().enumerate().filter(|(_, label)| is_named(label)) {
                found.push(member);
                full_names.insert(grouping.full_name(label));
                customers += members.list[member].weight;
            }
        }
    }
    let shown = shorten(name, 80);
    if full_names.is_empty() {
        let known: BTreeSet<String> =
            populations.iter().flat_map(|members| members.reporting.groups().into_keys()).collect();
        let mend = match known.is_empty() {
            true => {
                "give the load `members` with a `group_by`, which names the attribute that holds the groups"
                    .into()
            }
            false => suggest(name, &known),
        };
        return Err(Error::input(format!("the group `{shown}` has no members")).mend(mend));
    }
    if full_names.len() > 1 {
        let choices: Vec<String> =
            full_names.iter().map(|name| format!("\"{}\"", shorten(name, 80))).collect();
        return Err(Error::input(format!("several groupings have a group `{shown}`"))
            .mend(format!("write {}", choices.join(" or "))));
    }
    if customers == 0.0 {
        return Err(Error::input(format!("the group `{shown}` has no members with a weight above zero"))
            .mend("give one of them a weight, or name another group"));
    }
    Ok(found)
}
