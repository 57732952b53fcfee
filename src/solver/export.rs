//! Writes a problem in the CPLEX LP format.

use super::mixed::Row;
use super::problem::{Problem, Scale};
use super::switches::Switched;
use std::collections::HashSet;

/// Other solvers refuse a number this large, or take it as infinite.
const INFINITE: f64 = 1e15;
/// What stands for a cost that is larger still.
const LARGEST: f64 = 1e14;
/// A rule needs a bound on its columns. Where that is infinite, it is this many typical values.
const STAND_IN: f64 = 1e4;
/// CBC drops all names if one has over 100 characters.
const NAME_LENGTH: usize = 90;

/// The problem with every limit that is as good as infinite made so. An inequality with such a limit loses its slack
/// and becomes `0 = 0`, so that the rows keep their numbers.
pub(super) fn readable(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    let mut open = vec![false; problem.right.len()];
    for column in 0..problem.columns() {
        if problem.upper[column] >= INFINITE {
            problem.upper[column] = f64::INFINITY;
        }
        if let Some((row, factor)) = problem.matrix.only_entry(column) {
            let is_slack = problem.cost[column] == 0.0 && problem.upper[column].is_infinite();
            open[row] |= is_slack && problem.right[row] * factor.signum() >= INFINITE;
        }
        problem.cost[column] = problem.cost[column].clamp(-LARGEST, LARGEST);
    }
    if open.contains(&true) {
        for entry in &mut std::sync::Arc::make_mut(&mut problem.matrix).entries {
            entry.value = if open[entry.row()] { 0.0 } else { entry.value };
        }
        for (right, open) in problem.right.iter_mut().zip(open) {
            *right = if open { 0.0 } else { *right };
        }
    }
    let stand_in = (STAND_IN * problem.typical_value()).min(LARGEST);
    for column in problem.layout.rules.iter().flat_map(|rule| rule.columns()) {
        if problem.upper[column].is_infinite() {
            problem.upper[column] = stand_in;
        }
    }
    problem
}

/// The problem with integers for its rules.
pub fn lp_text(problem: &Problem, columns: &[String], rows: &[String]) -> String {
    let problem = readable(problem);
    let rules = &problem.layout.rules;
    let all: Vec<usize> = (0..rules.len()).collect();
    let Switched { mut mixed, switches } = Switched::new(&problem, &all, Scale { value: 1.0, cost: 1.0 });
    let mut wanted = columns.to_vec();
    wanted.resize(mixed.variables.len(), String::new());
    for (rule, switch) in rules.iter().zip(switches) {
        wanted[switch.variable] = format!("mode.{}", columns[rule.columns()[usize::from(switch.inverted)]]);
    }
    let mut names = Names::default();
    let columns: Vec<String> = wanted.iter().map(|name| names.legal(name)).collect();
    for (column, variable) in mixed.variables.iter_mut().enumerate() {
        // As a row it can be scaled down.
        if variable.lower >= INFINITE {
            mixed.rows.push(Row { terms: vec![(column, -1.0)], right: -variable.lower, equal: false });
            (variable.lower, variable.upper) = (0.0, f64::INFINITY);
        }
    }

    // CBC complains of a variable that only the bounds name.
    let mut in_rows = vec![false; columns.len()];
    for &(column, _) in mixed.rows.iter().flat_map(|row| &row.terms) {
        in_rows[column] = true;
    }
    let costs = mixed.variables.iter().map(|variable| variable.cost).enumerate();
    let costs: Vec<_> = costs.filter(|&(column, cost)| cost != 0.0 || !in_rows[column]).collect();
    let mut text = format!(
        "\\ Hub dispatch at the baseline demand. Names end in the step, counted from 0.\nMinimize\n cost:{}\nSubject To\n",
        sum(&costs, 1.0, &columns)
    );
    for (index, row) in mixed.rows.iter().enumerate() {
        let name =
            names.legal(&rows.get(index).cloned().unwrap_or_else(|| format!("rule.{}", index - rows.len())));
        let largest = row.terms.iter().fold(row.right.abs(), |most, (_, factor)| factor.abs().max(most));
        let divisor = if largest >= INFINITE { largest / LARGEST } else { 1.0 };
        let (left, right) = (sum(&row.terms, divisor, &columns), number(row.right / divisor));
        text += &format!(" {name}:{left} {} {right}\n", if row.equal { "=" } else { "<=" });
    }
    text += "Bounds\n";
    for (variable, name) in mixed.variables.iter().zip(&columns) {
        let lower = if variable.lower > -INFINITE { number(variable.lower) } else { "-inf".into() };
        text += &match variable.upper < INFINITE {
            true => format!(" {lower} <= {name} <= {}\n", number(variable.upper)),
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
struct Names(HashSet<String>);

impl Names {
    /// A name that is new, and that every reader of the format accepts.
    fn legal(&mut self, wanted: &str) -> String {
        let plain = |letter: char| if letter.is_ascii_alphanumeric() || letter == '.' { letter } else { '_' };
        let stem: String = wanted.chars().take(NAME_LENGTH).map(plain).collect();
        let (mut name, mut count) = (stem.clone(), self.0.len());
        while !self.0.insert(name.clone()) {
            name = format!("{stem}_{count}");
            count += 1;
        }
        name
    }
}

fn sum(terms: &[(usize, f64)], divisor: f64, names: &[String]) -> String {
    let mut text = String::new();
    for (place, &(column, factor)) in if terms.is_empty() { &[(0, 0.0)] } else { terms }.iter().enumerate() {
        if place > 0 && place % 3 == 0 {
            text += "\n   ";
        }
        let sign = if factor < 0.0 { '-' } else { '+' };
        text += &format!(" {sign}{} {}", number(factor.abs() / divisor), names[column]);
    }
    text
}

/// Written out, a tiny number would be longer than GLPK reads.
fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        ..1e-6 => format!("{value:e}"),
        _ => value.to_string(),
    }
}
