//! Solves points of a sweep and formats their rows of `runs.csv`.
//!
//! Each thread has one worker, which keeps its model and its solvers from one point to the next.

use super::definition::Sweep;
use crate::case::Document;
use crate::case::keys::split;
use crate::equilibrium::Engine;
use crate::error::Result;
use crate::model::Model;
use crate::results::design::DesignPoint;
use crate::results::json::{visit_numbers, word};
use crate::results::overview::Unsolved;
use crate::results::summary::Flow;
use crate::sheet::{csv_line, number_cell, push_number, text_cell};
use crate::study::audited::Audited;
use crate::study::rows::{self, Row};
use crate::study::{design, message_counts};
use crate::summarise::timeseries;
use toml::Value;

/// Returns the header line of `runs.csv`.
pub fn header(sweep: &Sweep) -> String {
    let keys = sweep.points.parameters.iter().map(|parameter| parameter.key.as_str());
    csv_line(
        keys.chain(["status", "run"])
            .chain(sweep.columns.iter().map(String::as_str))
            .chain(["flags", "warnings"])
            .map(text_cell),
    )
}

pub struct Worker<'a> {
    sweep: &'a Sweep,
    document: Document,
    model: Model,
    engine: Engine,
    /// If the sweep varies nothing but elasticities, these are their loads, and the hub is built only once.
    elasticity_loads: Option<Vec<usize>>,
    /// The flows at the first point, for the report's diagrams, once this worker has solved it.
    pub first_flows: Option<Vec<Flow>>,
    /// The results of the design at the last point, if the sweep designs the tariff and found one.
    design: Option<DesignPoint>,
}

impl<'a> Worker<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        let load = |key: &str| match &split(key)[..] {
            [kind, name, table, _, ..] if kind == "load" && table == "elasticity" => {
                sweep.model.hub.loads.iter().position(|load| load.name == *name)
            }
            _ => None,
        };
        let mut elasticity_loads: Option<Vec<usize>> =
            sweep.points.parameters.iter().map(|parameter| load(&parameter.key)).collect();
        if let Some(loads) = &mut elasticity_loads {
            loads.dedup();
        }
        Self {
            sweep,
            document: sweep.document.clone(),
            model: sweep.model.clone(),
            engine: Engine::for_sweep(),
            elasticity_loads,
            first_flows: None,
            design: None,
        }
    }

    /// Changes the worker's model to that of the `point`.
    fn move_to(&mut self, point: &[Value]) -> Result<()> {
        // A point must not inherit what the previous one set. So the document is copied afresh, unless the point only
        // overwrites keys of elasticities, and none of its values is a text.
        if self.elasticity_loads.is_none() || point.iter().any(Value::is_str) {
            self.document = self.sweep.document.clone();
        }
        self.sweep.points.apply(&mut self.document, &point.iter().map(Some).collect::<Vec<_>>())?;
        match &self.elasticity_loads {
            Some(loads) => {
                for &load in loads {
                    self.document.refresh_elasticity(&mut self.model, load)?;
                }
            }
            None => self.model = self.document.model()?,
        }
        Ok(())
    }

    /// Solves the worker's model, under the tariff that is designed for it if the sweep asks for that.
    fn equilibrium(&mut self) -> Result<Audited> {
        if !self.sweep.designs_tariff {
            return rows::solve(&mut self.engine, &self.model);
        }
        let (run, design) = design::at_point(&mut self.engine, &self.document, &self.model)?;
        self.design = Some(design);
        Ok(run)
    }

    /// With `keeps_flows`, the flows are saved in `first_flows`.
    fn solve(&mut self, point: &[Value], keeps_flows: bool) -> Row {
        self.design = None;
        let solved = self.move_to(point).map(|()| self.equilibrium());
        if keeps_flows {
            let tables = solved.iter().flatten().map(|run| timeseries::steps(&self.model.hub, &run.outcome));
            self.first_flows = Some(tables.flat_map(|(_, flows)| flows).collect());
        }
        match solved {
            Ok(solved) => Row::new(solved).with_warnings_of(&self.model),
            Err(invalid) => Row::failed(&invalid),
        }
    }

    /// Solves any point, whether or not it is one of the sweep's.
    pub fn row(&mut self, point: &[Value]) -> Row {
        self.solve(point, false)
    }

    /// Solves a run, and returns its line of `runs.csv`.
    pub fn line(&mut self, run: usize) -> String {
        let point = self.sweep.points.point(run);
        let row = self.solve(&point, run == 0);
        let mut values = vec![f64::NAN; self.sweep.columns.len()];
        let mut next = 0;
        let mut keep = |name: &str, value: f64| {
            // The results mostly come in the order of the columns, which saves looking them up.
            let expected = self.sweep.columns.get_index(next).filter(|column| *column == name).map(|_| next);
            if let Some(index) = expected.or_else(|| self.sweep.columns.get_index_of(name)) {
                values[index] = value;
                next = index + 1;
            }
        };
        match &row.results {
            Some(summary) => visit_numbers(summary, &mut keep),
            None => visit_numbers(&Unsolved::default(), &mut keep),
        }
        self.design.iter().for_each(|design| design.visit_columns(&mut keep));
        let setting = |value: &Value| match value {
            Value::Integer(whole) => whole.to_string(),
            Value::Float(number) if number.is_finite() => number_cell(*number),
            Value::String(text) => text_cell(text).into_owned(),
            other => text_cell(&other.to_string()).into_owned(),
        };
        let mut line = String::new();
        for cell in point.iter().map(setting).chain([word(row.status), run.to_string()]) {
            line += &cell;
            line.push(',');
        }
        for value in values {
            push_number(&mut line, value);
            line.push(',');
        }
        line + &csv_line([
            text_cell(&row.flags.join("; ")),
            text_cell(&message_counts::to_cell(&row.warnings)),
        ])
    }
}
