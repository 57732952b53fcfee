//! The result of `plan`: the sizes to build, and what they cost. All amounts are for one year.

use super::case_order::CaseOrder;
use super::heading::Heading;
use super::json::number_or_null;
use super::overview::{Audits, Reduction};
use super::saved::{Keys, Saved};
use super::scenarios::{SCENARIOS, read_scenario_table};
use super::status::Status;
use super::summary::{Flow, TIMED_OUT};
use crate::error::Result;
use crate::hub::Costs;
use crate::model::PlanMethod;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub const GENERATIONS: &str = "generations.csv";

#[derive(Clone, Debug, Serialize)]
pub struct Plan {
    #[serde(flatten)]
    pub heading: Heading,
    pub status: Status,
    #[serde(flatten)]
    pub summary: PlanSummary,
    /// The level of the conditional value at risk, if the plan is averse to risk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk_level: Option<f64>,
    /// The flows of an average year.
    pub flows: Vec<Flow>,
    /// `scenarios.csv`, with a row for each period of each scenario.
    #[serde(skip)]
    pub table: Sheet,
    /// The best objective after each generation of a genetic search.
    #[serde(skip)]
    pub history: Option<Vec<f64>>,
}

/// The numbers of one plan, which `plan --all-variants` also gives for each variant.
#[derive(Clone, Debug, Serialize)]
pub struct PlanSummary {
    pub converged: bool,
    /// Results of the first release have no audit.
    pub audit: Option<Audits>,
    pub method: PlanMethod,
    pub total_cost: f64,
    pub investment_cost: f64,
    pub operating_cost: f64,
    pub objective: f64,
    pub conditional_value_at_risk: Option<f64>,
    pub sizes: ByAsset,
    pub investments: ByAsset,
    pub costs: Costs,
    pub emissions: IndexMap<String, f64>,
    pub unserved_energy: f64,
    /// The numbers of scenarios and of representative periods over which operation was costed.
    pub scenarios: usize,
    pub periods: usize,
    #[serde(flatten)]
    pub search: Search,
    /// Only a single exact plan over several scenarios has these values.
    #[serde(flatten)]
    pub information: Option<InformationValues>,
    pub reduction: Option<Reduction>,
    pub flags: Vec<String>,
    pub warnings: Vec<String>,
}

impl PlanSummary {
    pub(super) fn arrange(&mut self, order: &CaseOrder) {
        order.sort_map("pollutant", &mut self.emissions);
        for (kind, named) in self.sizes.0.iter_mut().chain(&mut self.investments.0) {
            order.sort_map(kind, named);
        }
    }
}

/// A value for each sized component, by its kind and then by its name.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct ByAsset(IndexMap<String, IndexMap<String, f64>>);

/// A component whose size the plan chooses.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Asset<'a> {
    pub kind: &'a str,
    pub name: &'a str,
}

impl Asset<'_> {
    /// The size of a store is an energy, and that of any other asset is a power.
    pub fn is_store(self) -> bool {
        self.kind == "storage"
    }
}

impl ByAsset {
    pub fn insert(&mut self, asset: Asset, value: f64) {
        self.0.entry(asset.kind.into()).or_default().insert(asset.name.into(), value);
    }

    pub fn get(&self, asset: Asset) -> Option<f64> {
        self.0.get(asset.kind)?.get(asset.name).copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Asset<'_>, f64)> {
        self.0
            .iter()
            .flat_map(|(kind, named)| named.iter().map(move |(name, value)| (Asset { kind, name }, *value)))
    }
}

/// How the sizes were found.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Search {
    Exact(ExactSearch),
    Genetic(GeneticSearch),
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ExactSearch {
    /// The relative gap between the objective and `bound`, which is the proven lower bound on it.
    #[serde(deserialize_with = "number_or_null")]
    pub gap: f64,
    #[serde(deserialize_with = "number_or_null")]
    pub bound: f64,
    pub solved_by: SolvedBy,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub enum SolvedBy {
    #[serde(rename = "one linear programme")]
    SingleLp,
    #[serde(rename = "decomposition")]
    Decomposition,
}

#[derive(Clone, Debug, Serialize)]
pub struct GeneticSearch {
    /// Always `null`, because a genetic search proves no bound.
    pub gap: (),
    pub generations: usize,
    pub customer_benefit: f64,
    /// Given only where demand does not respond, because the exact method then solves the same problem.
    #[serde(flatten)]
    pub against_exact: Option<AgainstExact>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct AgainstExact {
    pub exact_objective: f64,
    /// How far the search ended above the exact objective, as a share of it.
    #[serde(deserialize_with = "number_or_null")]
    pub above_exact: f64,
}

/// The expected value of perfect information (what knowing the scenario beforehand would save) and the value of the
/// stochastic solution (what planning for the mean scenario would lose).
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct InformationValues {
    pub perfect_information_cost: f64,
    /// `None` if no plan for the mean serves every scenario.
    pub mean_value_cost: Option<f64>,
    pub value_of_perfect_information: f64,
    pub value_of_stochastic_solution: Option<f64>,
}

impl Search {
    fn read(keys: &Keys, method: PlanMethod) -> Result<Self> {
        if method == PlanMethod::Exact {
            return keys.part().map(Self::Exact);
        }
        let is_compared = keys.has("exact_objective") || keys.has("above_exact");
        Ok(Self::Genetic(GeneticSearch {
            gap: keys.get("gap")?,
            generations: keys.get("generations")?,
            customer_benefit: keys.get("customer_benefit")?,
            against_exact: is_compared.then(|| keys.part()).transpose()?,
        }))
    }
}

impl PlanSummary {
    /// Reads all but `information`, which only `Plan::read` knows whether to expect.
    pub(super) fn read(keys: &Keys) -> Result<Self> {
        let method = keys.get("method")?;
        let sizes: ByAsset = keys.get("sizes")?;
        let investments: ByAsset = keys.get("investments")?;
        for (asset, _) in sizes.iter().chain(investments.iter()) {
            for (list, values) in [("sizes", &sizes), ("investments", &investments)] {
                if values.get(asset).is_none() {
                    return Err(keys.missing(&format!("{list}.{}.{}", asset.kind, asset.name)));
                }
            }
        }
        Ok(Self {
            converged: keys.get("converged")?,
            audit: keys.get_if_there("audit")?,
            method,
            total_cost: keys.get("total_cost")?,
            investment_cost: keys.get("investment_cost")?,
            operating_cost: keys.get("operating_cost")?,
            objective: keys.get("objective")?,
            conditional_value_at_risk: keys.get("conditional_value_at_risk")?,
            sizes,
            investments,
            costs: keys.get("costs")?,
            emissions: keys.get("emissions")?,
            unserved_energy: keys.get("unserved_energy")?,
            scenarios: keys.get("scenarios")?,
            periods: keys.get("periods")?,
            search: Search::read(keys, method)?,
            information: None,
            reduction: keys.get("reduction")?,
            flags: keys.get("flags")?,
            warnings: keys.get("warnings")?,
        })
    }
}

impl Plan {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let mut summary = PlanSummary::read(&keys)?;
        let is_timed_out = summary.flags.iter().any(|flag| flag == TIMED_OUT);
        let mut history = None;
        match &summary.search {
            // A plan that ran out of time may have left its values of information out.
            Search::Exact(_) if is_timed_out && !keys.has("perfect_information_cost") => {}
            Search::Exact(_) if summary.scenarios > 1 => summary.information = Some(keys.part()?),
            Search::Exact(_) => {}
            Search::Genetic(search) => {
                let table = saved.table(GENERATIONS)?;
                history = Some(table.numbers("objective")?.to_vec());
                table.require_rows(search.generations)?;
            }
        }
        let table = read_scenario_table(saved, summary.scenarios, summary.periods)?;
        table.filled("hub_cost")?;
        table.filled("repeat")?;
        Ok(Self {
            heading: keys.part()?,
            status: keys.get("status")?,
            summary,
            risk_level: keys.get_if_there("risk_level")?,
            flows: keys.get("flows")?,
            table: table.sheet,
            history,
        })
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = vec![(SCENARIOS, self.table.clone())];
        if let Some(history) = &self.history {
            let mut sheet = Sheet::default();
            sheet.add("generation", (1..=history.len()).map(|count| count as f64));
            sheet.add("objective", history.iter().copied());
            sheets.push((GENERATIONS, sheet));
        }
        sheets
    }
}
