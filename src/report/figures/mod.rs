//! Chooses each command's figures from its results.

mod compare;
mod hub;
mod long;
mod plan;
mod run;
mod sweep;
mod timeline;
mod uncertainty;

use super::Units;
use super::figure::{Figure, Map, Panel, Scale, ScaleKind};
use crate::results::{Results, items, text};

/// More panels than this would not fit a page.
const MOST_PANELS: usize = 5;

pub fn all(results: &Results) -> Vec<Figure> {
    let units = &Units::of(results);
    let figures = match results.command() {
        "run" | "flexibility" => run::figures(results, units),
        "compare" => compare::figures(results, units),
        "sweep" => sweep::figures(results, units),
        "scenarios" => uncertainty::figures(results, units),
        "plan" | "plan-variants" => plan::figures(results, units),
        "check" => vec![matrices(results)],
        _ => Vec::new(),
    };
    let mut pages = Vec::new();
    for Figure { name, title, mut panels } in figures {
        for page in 1..=panels.len().div_ceil(MOST_PANELS) {
            let name = if page == 1 { name.clone() } else { format!("{name}_{page}") };
            pages.push(Figure::new(&name, title.clone(), panels.drain(..panels.len().min(MOST_PANELS))));
        }
    }
    pages
}

/// `prefix_name`, safe as a file's name and unlike any in `taken`.
fn file_name(prefix: &str, name: &str, taken: &[Figure]) -> String {
    let safe: String = name
        .chars()
        .take(40)
        .map(|letter| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '_' })
        .collect();
    let name = format!("{prefix}_{safe}");
    if taken.iter().any(|figure| figure.name == name) { format!("{name}-{}", taken.len()) } else { name }
}

fn matrices(results: &Results) -> Figure {
    let panel = |matrix: &serde_json::Value| {
        let (sheet, hours) =
            (results.sheets.get(text(&matrix["file"]))?, (0..24).map(f64::from).collect::<Vec<_>>());
        let entry = |cell: usize| sheet.numbers(&(cell % 24).to_string())?.get(cell / 24).copied();
        Some(Panel::Map(Map {
            label: format!("{}: elasticity (% of load for 1 % of price)", text(&matrix["load"])),
            x: Scale::of("hour of the price (h)", ScaleKind::Hours),
            y: Scale::of("hour of the load (h)", ScaleKind::Hours),
            columns: hours.clone(),
            rows: hours,
            values: (0..24 * 24).map(entry).collect::<Option<_>>()?,
            diverging: true,
            missing: "",
        }))
    };
    Figure::new(
        "elasticity",
        "Elasticity matrices",
        items(&results.summary["elasticities"]).iter().filter_map(panel),
    )
}
