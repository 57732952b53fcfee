//! The result of `run`: one equilibrium of dispatch, prices and demand.

use super::devices::Households;
use super::heading::Heading;
use super::members::{self, MEMBERS};
use super::saved::{Saved, SavedTable};
use super::status::Status;
use super::summary::{Flow, Summary};
use crate::equilibrium::PlainEnding;
use crate::error::Result;
use crate::model::Method;
use crate::sheet::Sheet;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use crate::equilibrium::{IterationSeries, LoadSeries};

pub const TIMESERIES: &str = "timeseries.csv";
pub const ITERATIONS: &str = "iterations.csv";
pub const PLAIN_ITERATIONS: &str = "plain_iterations.csv";
pub const MULTIPLIERS: &str = "multipliers.csv";

#[derive(Clone, Debug, Serialize)]
pub struct Run {
    #[serde(flatten)]
    pub heading: Heading,
    pub status: Status,
    #[serde(flatten)]
    pub summary: Summary,
    /// The factor by which one round of pricing and response multiplies a small change of demand. Below 1, customers
    /// who react day after day settle at the equilibrium.
    pub loop_gain: Option<f64>,
    pub tolerance: f64,
    pub method: Method,
    /// Given only under `loop.compare_plain`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plain_loop: Option<PlainLoop>,
    pub reserve: Option<HeldReserve>,
    pub flows: Vec<Flow>,
    pub comparisons: Vec<ComparedSupply>,
    /// The level of each store before the first step. Results of earlier releases have none.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub opening_levels: IndexMap<String, f64>,
    #[serde(skip)]
    pub timeseries: Sheet,
    #[serde(skip)]
    pub iterations: Sheet,
    /// The duals with which the audit proves the dispatch optimal. Results of the first release have none.
    #[serde(skip)]
    pub multipliers: Option<Sheet>,
    #[serde(skip)]
    pub members: Option<Sheet>,
    /// The series of the loop's iterations, in their order. It is empty unless they were asked for, and is not saved. A
    /// long loop on a long horizon has only its first iterations and its last.
    #[serde(skip)]
    pub course: Vec<IterationSeries>,
}

/// The iterations of the loop with no acceleration and no damping. They have no part in the answer.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct PlainLoop {
    pub ending: PlainEnding,
    pub iterations: usize,
    /// It has the columns of `iterations.csv`.
    #[serde(skip)]
    pub table: Sheet,
}

impl PlainLoop {
    /// Says how the loop ended, in words that follow "the plain loop".
    pub fn fate(&self) -> String {
        let last = self.iterations;
        match self.ending {
            PlainEnding::Converged => format!("converges in iteration {last}"),
            PlainEnding::Oscillated => format!("oscillates, and was stopped in iteration {last}"),
            PlainEnding::Diverged => format!("diverges, and was stopped in iteration {last}"),
            PlainEnding::Unfinished => format!("had not converged when it was stopped in iteration {last}"),
            PlainEnding::Infeasible if last == 0 => {
                "cannot start, as the hub cannot serve the baseline".into()
            }
            PlainEnding::Infeasible => {
                format!("fails after iteration {last}, as the hub cannot serve its next demand")
            }
            PlainEnding::Failed => {
                format!("fails, as the dispatch of iteration {} could not be solved", last + 1)
            }
        }
    }
}

/// Returns the column of `iterations.csv` that has the hub's price of a carrier, as a mean over the energy that its loads
/// are served. Results of earlier releases have none.
pub fn price_column(carrier: &str) -> String {
    format!("carriers.{carrier}.price")
}

/// The reserve that the hub holds against errors in renewable output and in load.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct HeldReserve {
    pub carrier: String,
    /// The errors that it covers: `envelope` is a share of renewable output, and `load_margin` a share of demand.
    pub envelope: f64,
    pub load_margin: f64,
    /// The extra cost, compared with serving the same demand with no reserve.
    pub cost: Option<f64>,
}

/// The supply that would bill a load if there were no hub.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ComparedSupply {
    pub load: String,
    pub without_hub: Option<String>,
}

impl Run {
    pub(super) fn read(saved: &Saved) -> Result<Self> {
        let keys = saved.keys();
        let mut run = Self {
            heading: keys.part()?,
            status: keys.get("status")?,
            summary: Summary::read(&keys)?,
            loop_gain: keys.get("loop_gain")?,
            tolerance: keys.get("tolerance")?,
            method: keys.get("method")?,
            plain_loop: keys.get_if_there("plain_loop")?,
            reserve: keys.get("reserve")?,
            flows: keys.get("flows")?,
            comparisons: keys.get("comparisons")?,
            opening_levels: keys.get_if_there("opening_levels")?.unwrap_or_default(),
            timeseries: Sheet::default(),
            iterations: Sheet::default(),
            multipliers: None,
            members: None,
            course: Vec::new(),
        };
        if let Some(unknown) =
            run.comparisons.iter().find(|entry| !run.summary.loads.contains_key(&entry.load))
        {
            return Err(keys.missing(&format!("loads.{}", unknown.load)));
        }
        run.timeseries = run.checked_timeseries(saved.table(TIMESERIES)?)?;
        // The flows of earlier releases do not state their drains.
        for flow in run.flows.iter_mut().filter(|flow| flow.drained == 0.0) {
            flow.take_drain(&run.timeseries, run.heading.step_hours);
        }
        run.iterations = checked_iterations(saved.table(ITERATIONS)?, &run.summary, run.summary.iterations)?;
        if let Some(plain) = run.plain_loop.as_mut().filter(|plain| plain.iterations > 0) {
            plain.table = checked_iterations(saved.table(PLAIN_ITERATIONS)?, &run.summary, plain.iterations)?;
        }
        if saved.folder.join(MULTIPLIERS).exists() {
            run.multipliers = Some(saved.table(MULTIPLIERS)?.sheet);
        }
        run.members = members::read(saved, run.summary.count_members())?;
        Ok(run)
    }

    /// Checks that the time series has every column that the summary implies.
    fn checked_timeseries(&self, table: SavedTable) -> Result<Sheet> {
        table.require_clock(self.heading.steps)?;
        for flow in &self.flows {
            table.filled(&flow.column)?;
            table.numbers(&format!("carrier.{}.price", flow.carrier))?;
            if flow.kind() == "supply" {
                table.filled(&format!("{}.price", flow.component))?;
            } else if flow.kind() == "storage" {
                table.filled(&format!("{}.level", flow.component))?;
            }
        }
        for (name, load) in &self.summary.loads {
            let column = |field: &str| format!("load.{name}.{field}");
            table.filled(&column("baseline"))?;
            table.filled(&column("demand"))?;
            table.numbers(&column("price"))?;
            for field in load.households.iter().flat_map(Households::fields) {
                table.filled(&column(&field))?;
            }
            if load.with_hub.bill_change.is_some() {
                table.numbers(&column("reference_price"))?;
            }
            if load.without_hub.is_some() {
                table.filled(&column("without_hub.demand"))?;
                table.numbers(&column("without_hub.price"))?;
            }
        }
        if self.reserve.is_some() {
            table.filled("reserve.required")?;
        }
        for column in table.sheet.columns.keys() {
            if let Some(asset) =
                column.strip_suffix(".flexibility_up").or(column.strip_suffix(".flexibility_down"))
            {
                table.require_numbers(&["up", "down"].map(|way| format!("{asset}.flexibility_{way}")))?;
            }
        }
        Ok(table.sheet)
    }

    pub(super) fn sheets(&self) -> Vec<(&str, Sheet)> {
        let mut sheets = vec![(TIMESERIES, self.timeseries.clone()), (ITERATIONS, self.iterations.clone())];
        let plain = self.plain_loop.as_ref().filter(|plain| plain.iterations > 0);
        sheets.extend(plain.map(|plain| (PLAIN_ITERATIONS, plain.table.clone())));
        sheets.extend(self.multipliers.clone().map(|sheet| (MULTIPLIERS, sheet)));
        sheets.extend(self.members.clone().map(|sheet| (MEMBERS, sheet)));
        sheets
    }
}

/// Checks that a table of so many `iterations` has the columns that the figure of the loop draws.
fn checked_iterations(table: SavedTable, summary: &Summary, iterations: usize) -> Result<Sheet> {
    table.require_numbers(&["residual", "hub_cost"])?;
    // The prices came in the same release as the comfort index.
    if summary.loads.values().any(|load| load.with_hub.comfort_index.is_some()) {
        for carrier in summary.carriers.keys() {
            table.numbers(&price_column(carrier))?;
        }
    }
    table.require_rows(iterations)?;
    Ok(table.sheet)
}
