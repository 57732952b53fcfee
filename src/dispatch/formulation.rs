//! A hub's dispatch problem. It is built once, and then given new demands or sizes for each solve.

use super::amount::{Link, Parameter, Target};
use super::assembler::{Assembler, Label, Purpose, balance_row};
use super::components::{self, Components};
use super::load::LoadColumns;
use super::trading::Total;
use crate::hub::{Hub, Series, asked_for};
use crate::solver::{Builder, Layout, Problem, Solution};
use std::sync::Arc;

/// Where the variables of each component and load are in the problem, and the names of its columns and rows.
#[derive(Clone, Debug)]
pub struct Columns {
    pub components: Components,
    pub loads: Vec<LoadColumns>,
    /// For each of the hub's pollutants with `trading`, its total, if that has a row.
    pub totals: Vec<Option<Total>>,
    pub labels: Vec<Label>,
    pub layout: Arc<Layout>,
}

/// A load's linear demand curve in one step, with which the dispatch chooses the load's response itself. The
/// load takes `share · z` more than its given demand, and the objective loses the concave benefit of that:
///
/// ```text
/// benefit = Δ · (share · value · z + z² / (2 · slope))        least ≤ z ≤ most
/// ```
#[derive(Clone, Copy)]
pub struct DemandCurve {
    /// This step's part of the change `z`, which all steps of one tariff period have in common.
    pub share: f64,
    /// The customers' marginal benefit at the given demand.
    pub value: f64,
    /// The change of demand with the price. The load responds only if this is negative.
    pub slope: f64,
    pub least: f64,
    pub most: f64,
}

impl DemandCurve {
    pub const NONE: Self = Self { share: 1.0, value: 0.0, slope: 0.0, least: 0.0, most: 0.0 };
}

#[derive(Clone)]
pub struct Formulation {
    pub purpose: Purpose,
    pub problem: Problem,
    pub columns: Arc<Columns>,
    /// The demand of each load, as it was last set.
    pub demand: Vec<Series>,
    /// Each link, with the constant part of its target.
    links: Vec<(Link, f64)>,
    /// The value that replaces remote limits, and the least limit that it replaced. See `magnitude.rs`.
    pub ceiling: f64,
    pub next_limit: Option<f64>,
}

impl Formulation {
    pub fn new(hub: &Hub, purpose: &Purpose) -> Self {
        let mut assembler = Assembler::new(hub, purpose, components::extents(hub));
        let components = Components::new(&mut assembler);
        let loads =
            hub.loads.iter().enumerate().map(|(index, load)| assembler.add_load(index, load)).collect();
        if let Some(reserve) = &hub.reserve {
            assembler.add_reserve(reserve, &components);
        }
        let totals = hub.trading.iter().map(|trading| assembler.add_trading(trading, &components)).collect();
        let Assembler { mut builder, links, labels, magnitudes, next_limit, .. } = assembler;
        builder.layout.capped.sort_unstable();
        let mut problem = builder.finish();
        let links = links.into_iter().map(|link| (link, *link.target.value_in(&mut problem))).collect();
        let columns = Columns { components, loads, totals, labels, layout: Arc::clone(&problem.layout) };
        Self {
            purpose: purpose.clone(),
            problem,
            columns: Arc::new(columns),
            demand: Vec::new(),
            links,
            ceiling: magnitudes.ceiling,
            next_limit,
        }
    }

    /// Gives the parameters their values. `sizes` is read only if the purpose is sizing.
    pub fn set(&mut self, demand: &[Series], sizes: &[f64]) {
        demand.clone_into(&mut self.demand);
        for (link, constant) in &self.links {
            *link.target.value_in(&mut self.problem) = *constant;
        }
        for (link, _) in &self.links {
            *link.target.value_in(&mut self.problem) += link.factor
                * match link.parameter {
                    Parameter::Demand { load, step } => asked_for(demand[load][step]),
                    Parameter::Surplus { load, step } => asked_for(-demand[load][step]),
                    Parameter::Size(size) => sizes[size],
                };
        }
    }

    /// Sets a load's demand curve in one step. It does nothing unless the purpose lists the load as
    /// responsive.
    pub fn set_demand_curve(&mut self, hub: &Hub, load: usize, step: usize, curve: DemandCurve) {
        let Some(column) = self.columns.loads[load].extra.map(|extra| extra.at(step)) else { return };
        let problem = &mut self.problem;
        let hours = hub.axis.hours();
        let share = curve.share;
        let responds = curve.slope < 0.0;
        let if_responsive = |value: f64| if responds { value } else { 0.0 };
        problem.lower[column] = if_responsive(curve.least);
        problem.upper[column] = if_responsive(curve.most);
        problem.cost[column] = if_responsive(-hours * curve.value * share);
        problem.quadratic[column] = if_responsive(-hours / curve.slope);
        // The matrix is shared, and changing it makes the solver factorise it again, so it is changed only if
        // need be.
        let row = balance_row(hub, hub.loads[load].carrier, step);
        if !problem.matrix.column(column).any(|entry| entry == (row, -share)) {
            Arc::make_mut(&mut problem.matrix).set(row, column, -share);
        }
    }

    /// The derivative of the least cost with respect to each size, from the duals and the reduced costs.
    /// `solved` is this problem or an extension of it.
    pub fn size_gradient(&self, solved: &Problem, solution: &Solution, sizes: usize) -> Vec<f64> {
        let reduced_cost = |column: usize| solved.cost[column] - solved.matrix.dot(column, &solution.duals);
        let mut gradient = vec![0.0; sizes];
        for (link, _) in &self.links {
            if let Parameter::Size(size) = link.parameter {
                gradient[size] += link.factor
                    * match link.target {
                        Target::Right(row) => solution.duals[row],
                        Target::Lower(column) => reduced_cost(column).max(0.0),
                        Target::Upper(column) => reduced_cost(column).min(0.0),
                    };
            }
        }
        gradient
    }

    /// Copies this problem into a larger one, in which the sizes are the columns `sizes`. Its costs are
    /// multiplied by `weight`. The sizes must have been set to zero here.
    pub fn embed(&self, builder: &mut Builder, sizes: &[usize], weight: f64) {
        self.embed_with(builder, weight, |parameter| {
            if let Parameter::Size(size) = parameter { Some(sizes[size]) } else { None }
        });
    }

    /// Copies this problem into a larger one, in which `column_of(load, step)` gives a column for some of the
    /// demands. Those demands must have been set to zero here.
    pub fn embed_for_demand(&self, builder: &mut Builder, column_of: impl Fn(usize, usize) -> Option<usize>) {
        self.embed_with(builder, 1.0, |parameter| {
            if let Parameter::Demand { load, step } = parameter { column_of(load, step) } else { None }
        });
    }

    /// The copied rows and columns are all put in step 0, and all columns get a weight of 1 in the tie-break.
    fn embed_with(&self, builder: &mut Builder, weight: f64, column_of: impl Fn(Parameter) -> Option<usize>) {
        let problem = &self.problem;
        let first_column = builder.problem.columns();
        let first_row = builder.problem.right.len();
        for column in 0..problem.columns() {
            let bounds = (problem.lower[column], problem.upper[column]);
            builder.column(0, weight * problem.cost[column], bounds, 1.0);
        }
        for &right in &problem.right {
            builder.row(0, right, &[]);
        }
        for (row, column, value) in problem.matrix.triplets() {
            builder.add(first_row + row, first_column + column, value);
        }
        // A bound that depends on a column becomes a row.
        for (link, constant) in &self.links {
            let Some(parameter_column) = column_of(link.parameter) else { continue };
            match link.target {
                Target::Right(row) => builder.add(first_row + row, parameter_column, -link.factor),
                Target::Lower(column) => {
                    let terms = [(first_column + column, -1.0), (parameter_column, link.factor)];
                    builder.at_most(0, -constant, &terms);
                }
                Target::Upper(column) => {
                    builder.problem.upper[first_column + column] = f64::INFINITY;
                    let terms = [(first_column + column, 1.0), (parameter_column, -link.factor)];
                    builder.at_most(0, *constant, &terms);
                }
            }
        }
    }

    pub fn column_name(&self, column: usize) -> &str {
        let labels = &self.columns.labels;
        &labels[labels.partition_point(|label| label.column <= column) - 1].name
    }

    pub fn row_name(&self, row: usize) -> &str {
        let labels = &self.columns.labels;
        &labels[labels.partition_point(|label| label.row <= row) - 1].name
    }

    /// The problem in the LP file format.
    pub fn to_lp(&self) -> String {
        let layout = &self.problem.layout;
        let columns = layout
            .column_step
            .iter()
            .enumerate()
            .map(|(column, step)| format!("{}.{step}", self.column_name(column)));
        let rows = layout
            .row_step
            .iter()
            .enumerate()
            .map(|(row, step)| format!("row.{}.{step}", self.row_name(row)));
        let title = "Hub dispatch at the baseline demand. Names end in the step, counted from 0.";
        crate::solver::export::lp_file(
            title,
            &self.problem,
            &columns.collect::<Vec<_>>(),
            &rows.collect::<Vec<_>>(),
        )
    }
}
