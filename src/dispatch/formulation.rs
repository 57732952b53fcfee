//! A hub's dispatch problem, built once.

use super::assembler::{Assembler, Label, Link, Parameter, Purpose, Target, balance_row};
use super::components::{self, Components};
use super::load::LoadColumns;
use crate::hub::{Hub, Series};
use crate::solver::{Builder, Layout, Problem, Solution};
use std::sync::Arc;

/// Where the variables and the rows are.
#[derive(Clone, Debug)]
pub struct Columns {
    pub components: Components,
    pub loads: Vec<LoadColumns>,
    pub labels: Vec<Label>,
    pub layout: Arc<Layout>,
}

/// A load may take `share × z` more in a step, where `z` lies from `least` to `most` and is worth `worth + z / slope`.
#[derive(Clone, Copy)]
pub struct Extra {
    pub share: f64,
    pub worth: f64,
    pub slope: f64,
    pub least: f64,
    pub most: f64,
}

impl Extra {
    pub const NONE: Self = Self { share: 1.0, worth: 0.0, slope: 0.0, least: 0.0, most: 0.0 };
}

#[derive(Clone)]
pub struct Formulation {
    pub purpose: Purpose,
    pub problem: Problem,
    pub columns: Arc<Columns>,
    /// As last set.
    pub demand: Vec<Series>,
    /// Each with what its target holds apart from links.
    links: Vec<(Link, f64)>,
    /// The flow that stands in for remote limits, and the least of those.
    pub ceiling: f64,
    pub next_limit: Option<f64>,
}

impl Formulation {
    pub fn new(hub: &Hub, purpose: &Purpose) -> Self {
        let mut assembler = Assembler::new(hub, purpose, components::extents(hub));
        let components = Components::new(&mut assembler);
        let loads = hub.loads.iter().enumerate().map(|(place, load)| assembler.load(place, load)).collect();
        if let Some(reserve) = &hub.reserve {
            assembler.reserve(reserve, &components);
        }
        let Assembler { mut builder, links, labels, magnitudes, next_limit, .. } = assembler;
        builder.layout.capped.sort_unstable();
        let mut problem = builder.finish();
        let links = links.into_iter().map(|link| (link, *link.target.within(&mut problem))).collect();
        let columns = Columns { components, loads, labels, layout: Arc::clone(&problem.layout) };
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

    /// `sizes` is read only by a formulation for sizing.
    pub fn set(&mut self, demand: &[Series], sizes: &[f64]) {
        demand.clone_into(&mut self.demand);
        for (link, constant) in &self.links {
            *link.target.within(&mut self.problem) = *constant;
        }
        for (link, _) in &self.links {
            *link.target.within(&mut self.problem) += link.factor
                * match link.parameter {
                    Parameter::Demand { load, step } => demand[load][step],
                    Parameter::Size(size) => sizes[size],
                };
        }
    }

    pub fn offer_extra(
        &mut self,
        hub: &Hub,
        load: usize,
        step: usize,
        Extra { share, worth, slope, least, most }: Extra,
    ) {
        let Some(column) = self.columns.loads[load].extra.map(|extra| extra.at(step)) else { return };
        let (problem, hours) = (&mut self.problem, hub.axis.hours());
        let responds = slope < 0.0;
        (problem.lower[column], problem.upper[column]) = if responds { (least, most) } else { (0.0, 0.0) };
        (problem.cost[column], problem.quadratic[column]) =
            if responds { (-hours * worth * share, -hours / slope) } else { (0.0, 0.0) };
        let row = balance_row(hub, hub.loads[load].carrier, step);
        if !problem.matrix.column(column).any(|entry| entry == (row, -share)) {
            Arc::make_mut(&mut problem.matrix).set(row, column, -share);
        }
    }

    /// How the optimum of `solved`, which is this problem or an extension of it, changes with each size.
    pub fn size_gradient(&self, solved: &Problem, solution: &Solution, sizes: usize) -> Vec<f64> {
        let reduced = |column: usize| solved.cost[column] - solved.matrix.dot(column, &solution.duals);
        let mut gradient = vec![0.0; sizes];
        for (link, _) in &self.links {
            if let Parameter::Size(size) = link.parameter {
                gradient[size] += link.factor
                    * match link.target {
                        Target::Right(row) => solution.duals[row],
                        Target::Lower(column) => reduced(column).max(0.0),
                        Target::Upper(column) => reduced(column).min(0.0),
                    };
            }
        }
        gradient
    }

    /// Adds this problem, set to sizes of zero, to a larger one in which the sizes are the columns `sizes`.
    pub fn embed(&self, builder: &mut Builder, sizes: &[usize], weight: f64) {
        self.embed_with(builder, weight, |parameter| {
            if let Parameter::Size(size) = parameter { Some(sizes[size]) } else { None }
        });
    }

    /// Adds this problem to a larger one in which some demands, set to zero here, are columns: by load and step.
    pub fn embed_for_demand(&self, builder: &mut Builder, column_of: impl Fn(usize, usize) -> Option<usize>) {
        self.embed_with(builder, 1.0, |parameter| {
            if let Parameter::Demand { load, step } = parameter { column_of(load, step) } else { None }
        });
    }

    fn embed_with(&self, builder: &mut Builder, weight: f64, column_of: impl Fn(Parameter) -> Option<usize>) {
        let problem = &self.problem;
        let (first_column, first_row) = (builder.problem.columns(), builder.problem.right.len());
        for column in 0..problem.columns() {
            builder.column(
                0,
                weight * problem.cost[column],
                (problem.lower[column], problem.upper[column]),
                1.0,
            );
        }
        for &right in &problem.right {
            builder.row(0, right, &[]);
        }
        for (row, column, value) in problem.matrix.triplets() {
            builder.add(first_row + row, first_column + column, value);
        }
        for (link, constant) in &self.links {
            let Some(own) = column_of(link.parameter) else { continue };
            match link.target {
                Target::Right(row) => builder.add(first_row + row, own, -link.factor),
                Target::Lower(column) => {
                    _ = builder.at_most(0, -constant, &[(first_column + column, -1.0), (own, link.factor)])
                }
                Target::Upper(column) => {
                    builder.problem.upper[first_column + column] = f64::INFINITY;
                    builder.at_most(0, *constant, &[(first_column + column, 1.0), (own, -link.factor)]);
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
        crate::solver::export::lp_text(&self.problem, &columns.collect::<Vec<_>>(), &rows.collect::<Vec<_>>())
    }
}
