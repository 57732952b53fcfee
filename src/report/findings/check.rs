//! The sentences of `check`: the size of a case, how its series were read, and what its elasticities imply.

use super::{horizon, short_list};
use crate::results::check::{Check, CheckedElasticity, CheckedSeries};
use crate::results::json::or_nan;
use crate::words::rounded;
use indexmap::IndexMap;

pub fn sentences(check: &Check) -> Vec<String> {
    let Check { heading, columns, rows, rules, .. } = check;
    let horizon = horizon(heading.steps, heading.step_hours, check.start.as_deref());
    let mut sentences = vec![
        format!("Valid: {horizon}, {} variant(s).", check.variants.len()),
        format!("The dispatch has {columns} variables, {rows} rows and {rules} either-or rules."),
    ];
    sentences.extend(series(&check.series));
    sentences.extend(check.elasticities.iter().map(elasticity));
    sentences
}

/// Says how the series were read. Those that were read in the same way from one file share a sentence.
fn series(all: &[CheckedSeries]) -> Vec<String> {
    let mut columns_by_reading = IndexMap::<String, Vec<String>>::new();
    for CheckedSeries { key, file, column, members, steps, step_minutes, provenance, .. } in all {
        let reading = format!(
            "{file}, read as {}. Header: {}. Stamps: {}. Clock: {}. Steps: {steps}{}. Rows: {}.",
            provenance.read_as,
            provenance.describe_header(),
            provenance.describe_stamps(),
            provenance.clock,
            step_minutes.map(|minutes| format!(" × {minutes} min")).unwrap_or_default(),
            provenance.describe_rows()
        );
        let columns = match members {
            Some(count @ 2..) => format!("{count}, such as `{column}`, for {key}"),
            _ => format!("`{column}` for {key}"),
        };
        columns_by_reading.entry(reading).or_default().push(columns);
    }
    columns_by_reading
        .iter()
        .map(|(reading, columns)| format!("{reading} Columns: {}.", short_list(columns)))
        .collect()
}

fn elasticity(matrix: &CheckedElasticity) -> String {
    let CheckedElasticity { load, positive_self, negative_cross, .. } = matrix;
    let numbers = matrix.substitution.zip(matrix.daily);
    let signs = match numbers {
        Some((within, daily)) if within > 0.0 || daily > 0.0 => {
            "wrong: neither number should be positive".into()
        }
        _ if *positive_self == 0 && *negative_cross == 0 => "as expected".into(),
        _ => format!(
            "wrong: {positive_self} positive self-elasticities, {negative_cross} negative cross-elasticities"
        ),
    };
    let form = numbers.map_or(String::new(), |(within, daily)| {
        let peak = rounded(100.0 * (2.0_f64.powf(within) - 1.0));
        format!(
            "\n  form: substitution = {}, daily = {}\n  doubling an hour's price changes its load by {peak} % against the day's other hours",
            rounded(within),
            rounded(daily)
        )
    });
    let months = matrix.by_month.map_or(String::new(), |factors| {
        format!("\n  by month, all elasticities are multiplied by: {}", factors.map(rounded).join(", "))
    });
    let [least, most] = matrix.uniform_rise.map(|change| format!("{:+.3} %", or_nan(change)));
    let change = if least == most { least } else { format!("{least} to {most}") };
    let energy = if numbers.is_some() {
        "load moves from dear hours to cheap ones, and the day's total follows its mean price by `daily`"
            .into()
    } else if matrix.conserves_energy {
        "conserved".into()
    } else {
        let leak = rounded(100.0 * matrix.energy_leak);
        format!("not conserved; it changes by up to {leak} % of an hour's own response")
    };
    let benefit = match (matrix.concave, matrix.symmetric) {
        (true, true) => "consistent with one",
        (true, false) => {
            "demand slopes downwards, but the cross slopes are not symmetric, so the surplus is approximate"
        }
        (false, _) => "not consistent with one; some price changes move demand the same way",
    };
    let source = matrix.note.as_ref().map(|note| format!("\n  source: {note}")).unwrap_or_default();
    format!(
        "Elasticity of `{load}`:{form}\n  signs: {signs}\n  a uniform 1 % price rise changes demand by {change}\n  \
         daily energy: {energy}\n  concave benefit: {benefit}{months}{source}"
    )
}
