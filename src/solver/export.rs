//! Writes a problem in the CPLEX LP format.

use super::mixed::Mixed;
use super::problem::Problem;
use std::collections::HashSet;

/// The problem with an integer for each rule. Names are reduced to what every reader of the format accepts.
pub fn lp_text(problem: &Problem, columns: &[String], rows: &[String]) -> String {
    let rules = &problem.layout.rules;
    let mixed = Mixed::from_problem(problem, &(0..rules.len()).collect::<Vec<_>>(), 1.0, 1.0);
    let mut taken = HashSet::new();
    let mut legal = |name: String| {
        let mut name: String = name
            .chars()
            .take(200)
            .map(|c| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' })
            .collect();
        if taken.contains(&name) {
            name = format!("{name}_{}", taken.len());
        }
        taken.insert(name.clone());
        name
    };
    let switches = rules.iter().map(|rule| format!("mode.{}", columns[rule.columns()[0]]));
    let columns: Vec<String> = columns.iter().cloned().chain(switches).map(&mut legal).collect();
    let sum = |terms: &[(usize, f64)]| {
        let terms = if terms.is_empty() { &[(0, 0.0)] } else { terms };
        let lines = terms.chunks(3).map(|line| {
            line.iter().map(|&(column, value)| format!(" {value:+} {}", columns[column])).collect()
        });
        lines.collect::<Vec<String>>().join("\n   ")
    };

    let costs: Vec<_> = mixed
        .variables
        .iter()
        .map(|variable| variable.cost)
        .enumerate()
        .filter(|term| term.1 != 0.0)
        .collect();
    let mut text = format!(
        "\\ Hub dispatch at the baseline demand. Names end in the step, counted from 0.\nMinimize\n cost:{}\nSubject To\n",
        sum(&costs)
    );
    for (index, row) in mixed.rows.iter().enumerate() {
        let name = legal(rows.get(index).cloned().unwrap_or_else(|| format!("rule.{}", index - rows.len())));
        text +=
            &format!(" {name}:{} {} {}\n", sum(&row.terms), if row.equal { "=" } else { "<=" }, row.right);
    }
    text += "Bounds\n";
    for (variable, name) in mixed.variables.iter().zip(&columns) {
        text += &match variable.upper.is_finite() {
            true => format!(" {} <= {name} <= {}\n", variable.lower, variable.upper),
            false => format!(" {name} >= {}\n", variable.lower),
        };
    }
    if !rules.is_empty() {
        text += "General\n";
        text.extend(columns[problem.columns()..].iter().map(|name| format!(" {name}\n")));
    }
    text + "End\n"
}
