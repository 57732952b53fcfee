//! The story of `check`: the size of a case, how its series were read, and what its elasticities imply.

use super::Story;
use super::phrases::count;
use crate::report::findings::short_list;
use crate::report::view::View;
use crate::results::check::{Check, CheckedElasticity, CheckedSeries};
use crate::results::json::or_nan;
use crate::words::rounded;
use indexmap::IndexMap;

pub fn story(check: &Check, view: &View) -> Story {
    let mut story = Story::default();
    let variants = match check.variants.len() {
        0 => String::new(),
        1 => ", and so is its variant".into(),
        variants => format!(", and so are its {variants} variants"),
    };
    story.answer.say([format!("The case is valid{variants}. It has not been solved.")]);
    story.who.say(check.elasticities.iter().map(|matrix| elasticity(matrix, view)));
    story.why.say(series(&check.series));
    let rules = if check.rules > 0 {
        format!(", with {}", count(check.rules, "either-or rule"))
    } else {
        String::new()
    };
    story.checks.say([format!(
        "The hub's operation is a problem of {} and {}{rules}.",
        count(check.columns, "variable"),
        count(check.rows, "constraint")
    )]);
    story
}

/// Says how the series were read. Those that were read in the same way from one file share a sentence.
fn series(all: &[CheckedSeries]) -> Vec<String> {
    let mut columns_by_reading = IndexMap::<String, Vec<String>>::new();
    for CheckedSeries { key, file, column, members, steps, step_minutes, provenance, .. } in all {
        let reading = format!(
            "{file}, read as {}. Header: {}. Time stamps: {}. Clock: {}. Steps: {steps}{}. Rows: {}.",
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

fn elasticity(matrix: &CheckedElasticity, view: &View) -> String {
    let CheckedElasticity { positive_self, negative_cross, .. } = matrix;
    let numbers = matrix.substitution.zip(matrix.daily);
    let signs = match numbers {
        Some((within, daily)) if within > 0.0 || daily > 0.0 => {
            "a wrong sign: neither number should be positive".into()
        }
        _ if *positive_self == 0 && *negative_cross == 0 => "the expected signs".into(),
        _ => format!(
            "wrong signs: {positive_self} to the hour's own price are positive, and {negative_cross} to other hours' prices \
             are negative"
        ),
    };
    let mut sentences =
        vec![format!("The elasticities of `{}` have {signs}.", view.name("load", &matrix.load))];
    let [least, most] = matrix.uniform_rise.map(|change| format!("{:+.3} %", or_nan(change)));
    let change = if least == most { least } else { format!("{least} to {most}, depending on the hour") };
    sentences.push(format!("If all prices rise by 1 %, demand changes by {change}."));
    sentences.push(match numbers {
        Some((within, daily)) => format!(
            "With `substitution` = {}, doubling an hour's price changes its load by {} % against the day's other hours. \
             With `daily` = {}, the day's total follows its mean price.",
            rounded(within),
            rounded(100.0 * (2.0_f64.powf(within) - 1.0)),
            rounded(daily)
        ),
        None if matrix.conserves_energy => "Load only moves between hours, so each day's energy is conserved.".into(),
        None => format!(
            "Load does not only move between hours: if one hour's price rises, the day's energy changes by up to {} % of \
             that hour's change.",
            rounded(100.0 * matrix.energy_leak)
        ),
    });
    sentences.extend(match (matrix.concave, matrix.symmetric) {
        (true, true) => None,
        (true, false) => {
            Some("Two hours do not affect each other equally, so the surplus is approximate.".into())
        }
        (false, _) => {
            Some("Some rises of price raise demand overall, which no rational customer would do.".into())
        }
    });
    sentences.extend(matrix.by_month.map(|factors| {
        format!(
            "From January to December, the elasticities are multiplied by {}.",
            factors.map(rounded).join(", ")
        )
    }));
    sentences.extend(matrix.note.as_ref().map(|note| format!("Source: {}.", note.trim_end_matches('.'))));
    sentences.join(" ")
}
