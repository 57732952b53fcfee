//! Writes a problem and its rules as a MILP in the CPLEX LP format, which CBC, GLPK and HiGHS also read.

use super::discrete::reformulation::{INFINITE, LARGEST, Reformulation, within_solver_range};
use super::matrix::{Term, largest_coefficient};
use super::milp::Row;
use super::problem::{Problem, Scale};
use std::collections::HashSet;

/// CBC drops all names if one has over 100 characters. This length leaves space for a suffix.
const NAME_LENGTH: usize = 90;
/// Some readers limit the length of a line.
const TERMS_PER_LINE: usize = 3;

/// The text of the LP file, with `title` as its opening comment. `columns` and `rows` give the names to use.
pub fn lp_file(title: &str, problem: &Problem, columns: &[String], rows: &[String]) -> String {
    let problem = within_solver_range(problem);
    let rules = &problem.layout.rules;
    let all: Vec<usize> = (0..rules.len()).collect();
    let Reformulation { mut milp, mode_variables } =
        Reformulation::new(&problem, &all, Scale { value: 1.0, cost: 1.0 });
    // An integer variable is named after the column that it switches on.
    let mut wanted = columns.to_vec();
    wanted.resize(milp.variables.len(), String::new());
    for (rule, mode) in rules.iter().zip(mode_variables) {
        wanted[mode.variable] = format!("mode.{}", columns[rule.columns()[usize::from(mode.inverted)]]);
    }
    let mut names = Names::default();
    let columns: Vec<String> = wanted.iter().map(|name| names.unique(name)).collect();
    for (column, variable) in milp.variables.iter_mut().enumerate() {
        // A huge lower bound is written as a row, because a row can be scaled down.
        if variable.lower >= INFINITE {
            milp.rows.push(Row { terms: vec![(column, -1.0)], right: -variable.lower, is_equality: false });
            variable.lower = 0.0;
            variable.upper = f64::INFINITY;
        }
    }

    // CBC complains of a variable that appears only in the bounds, so such a variable is listed in the objective.
    let mut in_rows = vec![false; columns.len()];
    for &(column, _) in milp.rows.iter().flat_map(|row| &row.terms) {
        in_rows[column] = true;
    }
    let costs = milp.variables.iter().map(|variable| variable.cost).enumerate();
    let costs: Vec<_> = costs.filter(|&(column, cost)| cost != 0.0 || !in_rows[column]).collect();
    let mut text = format!("\\ {title}\nMinimize\n cost:{}\nSubject To\n", sum_text(&costs, 1.0, &columns));
    for (index, row) in milp.rows.iter().enumerate() {
        let name =
            names.unique(&rows.get(index).cloned().unwrap_or_else(|| format!("rule.{}", index - rows.len())));
        let largest = largest_coefficient(&row.terms).max(row.right.abs());
        let divisor = if largest >= INFINITE { largest / LARGEST } else { 1.0 };
        let left = sum_text(&row.terms, divisor, &columns);
        let right = number_text(row.right / divisor);
        text += &format!(" {name}:{left} {} {right}\n", if row.is_equality { "=" } else { "<=" });
    }
    text += "Bounds\n";
    for (variable, name) in milp.variables.iter().zip(&columns) {
        let lower = if variable.lower > -INFINITE { number_text(variable.lower) } else { "-inf".into() };
        text += &match variable.upper < INFINITE {
            true => format!(" {lower} <= {name} <= {}\n", number_text(variable.upper)),
            false => format!(" {name} >= {lower}\n"),
        };
    }
    if !rules.is_empty() {
        text += "General\n";
        text.extend(columns[problem.columns()..].iter().map(|name| format!(" {name}\n")));
    }
    text + "End\n"
}

#[derive(Default)]
struct Names {
    in_use: HashSet<String>,
}

impl Names {
    /// A name like `wanted` that is not yet in use, and that every reader of the format accepts.
    fn unique(&mut self, wanted: &str) -> String {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() || letter == '.' { letter } else { '_' };
        let stem: String = wanted.chars().take(NAME_LENGTH).map(plain).collect();
        let mut name = stem.clone();
        let mut count = self.in_use.len();
        while !self.in_use.insert(name.clone()) {
            name = format!("{stem}_{count}");
            count += 1;
        }
        name
    }
}

/// The terms as text, each divided by `divisor`. The format allows no empty sum, so one is written as a zero term.
fn sum_text(terms: &[Term], divisor: f64, names: &[String]) -> String {
    let mut text = String::new();
    for (index, &(column, coefficient)) in
        if terms.is_empty() { &[(0, 0.0)] } else { terms }.iter().enumerate()
    {
        if index > 0 && index % TERMS_PER_LINE == 0 {
            text += "\n   ";
        }
        let sign = if coefficient < 0.0 { '-' } else { '+' };
        text += &format!(" {sign}{} {}", number_text(coefficient.abs() / divisor), names[column]);
    }
    text
}

/// Writes a tiny number with an exponent, because in full it would be longer than GLPK reads.
fn number_text(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        ..1e-6 => format!("{value:e}"),
        _ => value.to_string(),
    }
}
