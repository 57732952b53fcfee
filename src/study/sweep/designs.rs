//! The columns of a sweep that designs the tariff anew at each point.

use super::points::Points;
use crate::case::Document;
use crate::error::Result;
use crate::model::Goal;
use crate::study::design::blank_point;
use indexmap::IndexSet;

pub struct DesignColumns {
    /// The results of the design at any point. Points may differ in their offers and periods.
    columns: IndexSet<String>,
    /// The objective, the other two amounts, and the mean prices.
    metrics: Vec<String>,
}

impl DesignColumns {
    /// Also checks the table `[design]` at the points' trial values, so that a bad one is refused before any search.
    pub fn new(points: &Points, document: &Document) -> Result<Self> {
        let mut columns = IndexSet::new();
        let mut metrics = IndexSet::new();
        let read = |case: &Document| case.design_spec(&case.model()?);
        points.try_values(document, read, |spec| {
            blank_point(&spec).visit_columns(|name, _| _ = columns.insert(name.to_string()));
            metrics.insert(column_of(spec.limits.goal));
        })?;
        metrics.extend([Goal::Margin, Goal::Surplus, Goal::Welfare].map(column_of));
        let mean_prices = columns.iter().filter(|name| name.ends_with(".mean_price")).cloned();
        let metrics = metrics.into_iter().map(String::from).chain(mean_prices).collect();
        Ok(Self { columns, metrics })
    }

    /// The results to draw if the user names none: those of the design, and the emissions among the sweep's `columns`.
    pub fn metrics(self, columns: &IndexSet<String>) -> Vec<String> {
        let emissions = columns.iter().filter(|column| column.starts_with("emissions.")).cloned();
        self.metrics.into_iter().chain(emissions).collect()
    }

    /// Puts these columns before those of a run. The case's own tariffs are not run, so their levels are dropped.
    pub fn add_to(&self, of_runs: &mut IndexSet<String>) {
        of_runs.retain(|column| !column.starts_with("tariffs."));
        *of_runs = self.columns.iter().cloned().chain(of_runs.drain(..)).collect();
    }
}

fn column_of(goal: Goal) -> &'static str {
    match goal {
        Goal::Surplus => "design.surplus_change",
        Goal::Margin => "design.hub_margin",
        Goal::Welfare => "design.welfare",
    }
}
