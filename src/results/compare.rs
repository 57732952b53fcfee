//! The result of `compare`: every variant of a case, each measured against the first variant.

use super::devices::Households;
use super::heading::Heading;
use super::members::{self, MEMBERS};
use super::overview::{Overview, Variant};
use super::run::TIMESERIES;
use super::saved::{Saved, SavedTable};
use super::status::Status;
use super::summary::{Flow, LoadSummary, Summary, without_noise};
use crate::error::Result;
use crate::hub::Costs;
use crate::sheet::Sheet;
use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

const TABLE: &str = "compare.csv";
/// Two results that differ by less than this share are equal to within the tolerance of the loop.
const SAME_RESULT_TOLERANCE: f64 = 1e-6;
/// A load's benefit counts as zero if its size is at most `SAME_RESULT_TOLERANCE` · `BENEFIT_SCALE` · its bill.
const BENEFIT_SCALE: f64 = 1e-3;
/// A variant's *curves* are these columns of the time series, which it has for each load.
const CURVE_FIELDS: [&str; 2] = ["served", "price"];

#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub heading: Heading,
    #[serde(flatten)]
    pub overview: Overview,
    pub variants: Vec<Compared>,
    /// Whether any variant leaves the case as it is written. Results of earlier releases do not say.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub has_base_case: Option<bool>,
    /// The flows of the first variant, if it was solved.
    pub flows: Option<Vec<Flow>>,
    /// Whether the variants differ in what the hub has to build. It is not saved, as the case beside the summary gives it.
    #[serde(skip)]
    pub varies_equipment: bool,
    /// The earliest variant with the most components, if the solved variants differ in their components.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fullest: Option<VariantFlows>,
    /// `compare.csv`, with a row for each variant.
    #[serde(skip)]
    pub table: Sheet,
    /// The loads and prices of each solved variant that shares the first variant's time axis.
    #[serde(skip)]
    pub timeseries: Sheet,
    /// `members.csv`, with the members of every variant.
    #[serde(skip)]
    pub members: Option<Sheet>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct VariantFlows {
    pub of_variant: String,
    pub flows: Vec<Flow>,
}

/// One variant, and how it differs from the first.
#[derive(Clone, Debug, Serialize)]
pub struct Compared {
    #[serde(flatten)]
    pub variant: Variant<Summary>,
    /// The first variant's hub cost, less this one's.
    pub saving: Option<f64>,
    pub saving_share: Option<f64>,
    /// This variant's welfare, less the first's. `None` unless both have the same customers; see `has_same_customers`.
    pub welfare_change: Option<f64>,
    /// The name of the earliest variant that gives the same result.
    pub same_as: Option<String>,
}

/// Whether two results agree to within the loop's tolerance, relative to the larger of `first` and `size`.
pub fn is_same(first: f64, second: f64, size: f64) -> bool {
    (first - second).abs() <= SAME_RESULT_TOLERANCE * size.abs().max(first.abs())
        || (first.is_nan() && second.is_nan())
}

/// Whether two runs have the same customers, so that their welfare can be compared.
///
/// The runs must have the same loads, stated baseline energies and needs that devices meet, and the same reference prices wherever a benefit is
/// measured from them. `shares_reference` takes a load's name and says whether its reference prices agree. It returns
/// `None` where they cannot be matched step by step, and the reference bills are then compared instead.
pub fn has_same_customers(
    first: &Summary,
    second: &Summary,
    shares_reference: impl Fn(&str) -> Option<bool>,
) -> bool {
    let is_alike = |((name, first), second): ((&String, &LoadSummary), &LoadSummary)| {
        let has_benefit = |load: &LoadSummary| {
            !is_same(load.benefit() + load.device_cost(), 0.0, BENEFIT_SCALE * load.total_bill())
        };
        let references_agree = first
            .reference_bill()
            .zip(second.reference_bill())
            .is_none_or(|(first, second)| shares_reference(name).unwrap_or(is_same(first, second, 0.0)));
        is_same(first.stated_energy(), second.stated_energy(), 0.0)
            && Households::meet_the_same_needs(first.households.as_ref(), second.households.as_ref())
            && (references_agree || !(has_benefit(first) || has_benefit(second)))
    };
    first.loads.keys().eq(second.loads.keys()) && first.loads.iter().zip(second.loads.values()).all(is_alike)
}

impl Compared {
    /// Measures each variant against the first, and finds those that repeat an earlier one. `comparable` says for each
    /// variant whether it has the first one's customers, and `curves` is the time series of all variants.
    pub fn all(variants: Vec<Variant<Summary>>, comparable: &[bool], curves: &Sheet) -> Vec<Self> {
        let mut all = Vec::<Self>::new();
        for (mut variant, &is_comparable) in variants.into_iter().zip(comparable) {
            // The change from the first variant takes the name of the run's own result.
            if let Some(summary) = &mut variant.summary {
                summary.welfare_change = None;
            }
            let first = all.first().map_or(variant.summary.as_ref(), Self::summary);
            let pair = first.zip(variant.summary.as_ref());
            let welfare_change = pair
                .filter(|_| is_comparable)
                .map(|(first, current)| without_noise(current.welfare() - first.welfare(), first.hub_cost));
            let saving =
                pair.map(|(first, current)| without_noise(first.hub_cost - current.hub_cost, first.hub_cost));
            let saving_share = saving.zip(first).map(|(saving, first)| saving / first.hub_cost.abs());
            let mut compared = Self { variant, saving, saving_share, welfare_change, same_as: None };
            let original = all
                .iter()
                .find(|earlier| earlier.same_as.is_none() && earlier.has_same_result(&compared, curves));
            compared.same_as = original.map(|original| original.variant.name.clone());
            all.push(compared);
        }
        all
    }

    /// Whether two variants agree in status, hub cost, margin and emissions, and in each load's bill, surplus and
    /// curves.
    fn has_same_result(&self, other: &Self, curves: &Sheet) -> bool {
        let Some((summary, other_summary)) = self.summary().zip(other.summary()) else { return false };
        let totals = |summary: &Summary| {
            let loads = summary
                .loads
                .values()
                .flat_map(|load| [load.total_bill(), load.with_hub.surplus_change.unwrap_or(0.0)]);
            [summary.hub_cost, summary.hub_margin]
                .into_iter()
                .chain(loads)
                .chain(summary.emissions.values().copied())
                .collect::<Vec<f64>>()
        };
        let match_all = |first: &[f64], second: &[f64], size: f64| {
            first.len() == second.len()
                && first.iter().zip(second).all(|(first, second)| is_same(*first, *second, size))
        };
        let curves_match = |load: &String, field: &str| {
            let [first, second] = [self, other]
                .map(|compared| curves.numbers(&curve_column(&compared.variant.name, load, field)));
            first.zip(second).is_some_and(|(first, second)| match_all(first, second, largest_size(first)))
        };
        self.variant.status == other.variant.status
            && match_all(&totals(summary), &totals(other_summary), summary.hub_cost)
            && summary.loads.keys().all(|load| CURVE_FIELDS.iter().all(|field| curves_match(load, field)))
    }

    pub fn summary(&self) -> Option<&Summary> {
        self.variant.summary.as_ref()
    }

    pub fn load(&self, name: &str) -> Option<&LoadSummary> {
        self.summary()?.loads.get(name)
    }

    pub fn peak(&self, carrier: &str) -> Option<f64> {
        Some(self.summary()?.carriers.get(carrier)?.peak)
    }

    pub fn emission(&self, pollutant: &str) -> Option<f64> {
        self.summary()?.emissions.get(pollutant).copied()
    }
}

fn largest_size(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).fold(0.0, f64::max)
}

/// Returns the name of the column that holds a load's `served` or `price` in a variant. `served` is net of what the
/// load's devices export.
pub fn curve_column(variant: &str, load: &str, field: &str) -> String {
    format!("{variant}.load.{load}.{field}")
}

impl Comparison {
    /// Returns the variant that shows most of the hub, and its flows. There are none if it was not solved.
    pub fn fullest_flows(&self) -> (&Compared, &[Flow]) {
        let fullest = self.fullest.as_ref().and_then(|VariantFlows { of_variant, flows }| {
            Some((self.variants.iter().find(|compared| compared.variant.name == *of_variant)?, &flows[..]))
        });
        fullest.unwrap_or((&self.variants[0], self.flows.as_deref().unwrap_or_default()))
    }

    /// Returns the converged variant with the most welfare, and its gain over the first. A tie goes to the earlier one.
    pub fn best_for_welfare(&self) -> Option<(&Compared, f64)> {
        let converged = self.variants.iter().filter(|compared| compared.variant.status == Status::Converged);
        let gains = converged.filter_map(|compared| Some((compared, compared.welfare_change?)));
        gains.rev().max_by(|(_, first), (_, second)| first.total_cmp(second))
    }

    /// Returns the best converged variant after the first: by welfare if demand responds, and otherwise by cost. The devices'
    /// costs are left out, as the smoothing would favour variants in which nothing moves. A tie goes to the earliest or,
    /// with devices, to the lowest peaks.
    pub fn best_alternative(&self) -> Option<&Compared> {
        let responds = self.demand_responds();
        let has_devices = self.has_devices();
        let is_candidate =
            |compared: &&Compared| compared.same_as.is_none() && compared.variant.status == Status::Converged;
        let gain = |compared: &Compared| match responds {
            true if has_devices => self.welfare_without_device_costs(compared),
            true => compared.welfare_change,
            false => compared.saving,
        };
        let candidates = self.variants.iter().skip(1).filter(is_candidate);
        let gains = candidates.filter_map(|compared| Some((compared, gain(compared)?)));
        let most = gains.clone().map(|(_, gain)| gain).reduce(f64::max)?;
        let mut tied =
            gains.filter(|(_, gain)| self.is_same_amount(*gain, most)).map(|(compared, _)| compared);
        let peaks = |compared: &Compared| -> f64 {
            let carriers = compared.summary().into_iter().flat_map(|summary| summary.carriers.values());
            carriers.map(|carrier| carrier.peak).sum()
        };
        if has_devices {
            tied.min_by(|first, second| peaks(first).total_cmp(&peaks(second)))
        } else {
            tied.next()
        }
    }

    /// Returns a variant's `welfare_change` as it would be if no device had any cost.
    pub fn welfare_without_device_costs(&self, compared: &Compared) -> Option<f64> {
        let first = self.variants.first()?.summary()?;
        let change = compared.welfare_change? + compared.summary()?.device_cost() - first.device_cost();
        Some(if self.is_same_amount(change, 0.0) { 0.0 } else { change })
    }

    /// Whether two amounts of money agree to within the loop's tolerance on the sums that change hands.
    pub fn is_same_amount(&self, first: f64, second: f64) -> bool {
        is_same(first, second, self.turnover())
    }

    /// The largest sum that changes hands in any variant.
    pub fn turnover(&self) -> f64 {
        self.summaries().map(|summary| summary.hub_cost.abs().max(summary.payments.abs())).fold(0.0, f64::max)
    }

    pub fn has_devices(&self) -> bool {
        self.summaries().any(Summary::has_devices)
    }

    pub fn has_smoothing_cost(&self) -> bool {
        self.summaries().any(Summary::has_smoothing_cost)
    }

    pub fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.variants.iter().filter_map(Compared::summary)
    }

    /// Returns the later variants that give the same result as `original`.
    pub fn duplicates_of(&self, original: &Compared) -> Vec<&Compared> {
        self.variants.iter().filter(|other| other.same_as.as_ref() == Some(&original.variant.name)).collect()
    }

    /// Whether any load responds to its price in any variant.
    pub fn demand_responds(&self) -> bool {
        let mut loads = self.summaries().flat_map(|summary| summary.loads.values());
        loads.any(|load| {
            load.households.is_some()
                || load.benefit_change != 0.0
                || load.with_hub.csi.is_some_and(f64::is_finite)
        })
    }

    /// Whether the hub pays for emissions in any variant.
    pub fn prices_emissions(&self) -> bool {
        self.summaries().any(|summary| summary.costs.emissions != 0.0)
    }

    /// Returns the names that any variant has in one map of its summary, such as all loads or all carriers.
    pub fn names<T>(&self, map: fn(&Summary) -> &IndexMap<String, T>) -> IndexSet<String> {
        self.summaries().flat_map(|summary| map(summary).keys().cloned()).collect()
    }

    /// Returns the names of the items of `costs` that are more than the solver's noise in any variant.
    pub fn cost_items(&self) -> Vec<&'static str> {
        let is_paid = |item: &&str| {
            self.summaries()
                .any(|Summary { costs, .. }| without_noise(costs.get(item), costs.turnover()) != 0.0)
        };
        Costs::default().named().into_iter().map(|(item, _)| item).filter(is_paid).collect()
    }

    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let heading: Heading = keys.part()?;
        let mut variants = Vec::<Variant<Summary>>::new();
        let mut comparable = Vec::new();
        for item in keys.items("variants")? {
            variants.push(Variant::read(&item, Summary::read)?);
            // The savings are computed again below, but damage to them must still be reported.
            for key in ["saving", "saving_share"] {
                item.get::<Option<f64>>(key)?;
            }
            comparable.push(match item.get_if_there::<Option<f64>>("welfare_change")? {
                Some(change) => change.is_some(),
                // Results of the first release have no `welfare_change`.
                None => {
                    let pair =
                        variants[0].summary.as_ref().zip(variants[variants.len() - 1].summary.as_ref());
                    pair.is_some_and(|(first, current)| has_same_customers(first, current, |_| None))
                }
            });
        }
        if variants.is_empty() {
            return Err(keys.missing("variants.0"));
        }
        let curves = saved.table(TIMESERIES)?;
        curves.require_clock(heading.steps)?;
        let variants = Compared::all(variants, &comparable, &curves.sheet);
        check_curves(&curves, &variants)?;
        let member_counts = variants.iter().filter_map(Compared::summary).map(Summary::count_members);
        Ok(Self {
            heading,
            overview: keys.part()?,
            members: members::read(saved, member_counts.fold(0, usize::saturating_add))?,
            variants,
            has_base_case: keys.get_if_there("has_base_case")?,
            flows: keys.get("flows")?,
            varies_equipment: false,
            fullest: keys.get_if_there("fullest")?,
            table: saved.table(TABLE)?.sheet,
            timeseries: curves.sheet,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = vec![(TABLE, self.table.clone()), (TIMESERIES, self.timeseries.clone())];
        sheets.extend(self.members.clone().map(|sheet| (MEMBERS, sheet)));
        sheets
    }
}

/// Checks that each variant has all of its curves or, if it is on another time axis than the first, none.
fn check_curves(curves: &SavedTable, variants: &[Compared]) -> Result<()> {
    for (index, compared) in variants.iter().enumerate() {
        let mut columns = Vec::new();
        for load in compared.summary().iter().flat_map(|summary| summary.loads.keys()) {
            columns.extend(CURVE_FIELDS.map(|field| curve_column(&compared.variant.name, load, field)));
        }
        if index == 0 || columns.iter().any(|column| curves.has(column)) {
            curves.require_numbers(&columns)?;
        }
    }
    Ok(())
}
