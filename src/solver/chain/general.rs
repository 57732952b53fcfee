//! States a chain as a general quadratic programme, in units of its typical sizes, and solves that by Clarabel.

use super::scales::Scales;
use super::{Chain, ChainSolution, Failure, StoreSolution, Variable};
use crate::cancel::CancelToken;
use crate::solver::{Conic, ConicSolution};
use std::time::Duration;

/// Clarabel stops by its own limit on iterations, so that the answer does not depend on the machine's speed.
const NO_TIME_LIMIT: Duration = Duration::from_secs(365 * 24 * 3600);

/// A variable of the chain is its column times `unit`.
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    unit: f64,
    lower: f64,
    upper: f64,
}

/// A row of the chain was divided by `unit`.
#[derive(Clone, Copy)]
struct Row {
    index: usize,
    unit: f64,
}

struct Scaled {
    conic: Conic,
    unit_of_cost: f64,
}

impl Scaled {
    fn column(&mut self, unit: f64, [lower, upper]: [f64; 2], cost: f64, curvature: f64) -> Column {
        let index = self.conic.columns(1);
        if lower >= upper {
            self.conic.equal([(index, 1.0)], lower / unit);
            return Column { index, unit, lower, upper: lower };
        }
        self.conic.cost[index] = cost * unit / self.unit_of_cost;
        if curvature > 0.0 {
            self.conic.curvature.push((index, index, curvature * unit * unit / self.unit_of_cost));
        }
        for (sign, bound) in [(-1.0, lower), (1.0, upper)] {
            if bound.is_finite() {
                // Clarabel's tolerances are shares of the largest right-hand side, which a wide bound must not set.
                let size = unit.max(bound.abs());
                self.conic.at_most([(index, sign * unit / size)], sign * bound / size);
            }
        }
        Column { index, unit, lower, upper }
    }

    fn row(&mut self, terms: Vec<(Column, f64)>, right: f64, is_equation: bool) -> Row {
        let largest = terms.iter().map(|(column, factor)| (column.unit * factor).abs()).fold(0.0, f64::max);
        let unit = if largest > 0.0 { largest } else { 1.0 };
        let terms = terms.into_iter().map(|(column, factor)| (column.index, factor * column.unit / unit));
        let index = if is_equation {
            self.conic.equal(terms, right / unit)
        } else {
            self.conic.at_most(terms, right / unit)
        };
        Row { index, unit }
    }
}

struct Columns {
    flows: Vec<Vec<Column>>,
    levels: Vec<Vec<Column>>,
    side: Vec<Column>,
}

struct Rows {
    balance: Vec<Row>,
    stores: Vec<Vec<Row>>,
    quotas: Vec<Vec<Row>>,
    side: Vec<Row>,
}

pub fn solve(chain: &Chain) -> Result<ChainSolution, Failure> {
    let scales = Scales::of(chain);
    let unit_of_cost = scales.flow * scales.price;
    let mut scaled = Scaled { conic: Conic::default(), unit_of_cost };
    let columns = add_columns(chain, &scales, &mut scaled);
    let rows = add_rows(chain, &columns, &mut scaled);
    let ConicSolution { values, multipliers } =
        scaled.conic.solve(&CancelToken::default().deadline_after(NO_TIME_LIMIT))?;
    let value = |column: &Column| (values[column.index] * column.unit).clamp(column.lower, column.upper);
    let values = |columns: &Vec<Column>| columns.iter().map(value).collect::<Vec<_>>();
    let dual = |row: &Row| -multipliers[row.index] * unit_of_cost / row.unit;
    let duals = |rows: &Vec<Row>| rows.iter().map(dual).collect::<Vec<_>>();
    let store = |(levels, rows)| StoreSolution { level: values(levels), value: duals(rows) };
    Ok(ChainSolution {
        flows: columns.flows.iter().map(values).collect(),
        price: duals(&rows.balance),
        stores: columns.levels.iter().zip(&rows.stores).map(store).collect(),
        quota_values: rows.quotas.iter().map(duals).collect(),
        side_values: values(&columns.side),
        side_duals: duals(&rows.side),
    })
}

fn add_columns(chain: &Chain, scales: &Scales, scaled: &mut Scaled) -> Columns {
    let steps = 0..chain.steps();
    let mut columns = Columns { flows: Vec::new(), levels: Vec::new(), side: Vec::new() };
    for flow in &chain.flows {
        let column = |step| {
            let bounds = [flow.lower.at(step), flow.upper.at(step)];
            scaled.column(scales.flow, bounds, flow.cost.at(step), flow.curvature.at(step))
        };
        columns.flows.push(steps.clone().map(column).collect());
    }
    for (store, &unit) in chain.stores.iter().zip(&scales.levels) {
        let column = |_| scaled.column(unit, [store.lower, store.upper], 0.0, store.curvature);
        columns.levels.push(steps.clone().map(column).collect());
    }
    for column in &chain.side.columns {
        columns.side.push(scaled.column(scales.flow, [column.lower, column.upper], column.cost, 0.0));
    }
    columns
}

fn add_rows(chain: &Chain, columns: &Columns, scaled: &mut Scaled) -> Rows {
    let steps = chain.steps();
    let mut rows = Rows { balance: Vec::new(), stores: Vec::new(), quotas: Vec::new(), side: Vec::new() };
    for (step, &right) in chain.right.iter().enumerate() {
        let terms = chain.flows.iter().zip(&columns.flows).map(|(flow, columns)| (columns[step], flow.sign));
        rows.balance.push(scaled.row(terms.collect(), right, true));
    }
    for (store, levels) in chain.stores.iter().zip(&columns.levels) {
        let row = |step: usize| {
            let mut terms = vec![(levels[step], -1.0), (levels[(step + steps - 1) % steps], store.retention)];
            terms.extend(store.feeds.iter().map(|feed| (columns.flows[feed.flow][step], feed.gain.at(step))));
            scaled.row(terms, store.drain.at(step), true)
        };
        rows.stores.push((0..steps).map(row).collect());
    }
    for quotas in &chain.quotas {
        let row = |run: &super::Run| {
            let terms = run.steps_within(steps).map(|step| (columns.flows[quotas.flow][step], 1.0));
            scaled.row(terms.collect(), run.total, true)
        };
        rows.quotas.push(quotas.runs.iter().map(row).collect());
    }
    for row in &chain.side.rows {
        let term = |&(variable, factor): &(Variable, f64)| match variable {
            Variable::Flow { flow, step } => (columns.flows[flow][step], factor),
            Variable::Side(index) => (columns.side[index], factor),
        };
        rows.side.push(scaled.row(row.terms.iter().map(term).collect(), row.right, row.is_equation));
    }
    rows
}
