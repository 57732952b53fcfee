//! The levels of the tariffs that have some.

use crate::report::figure::{BarGroup, Bars, Figure, Ink, Panel, Scale};
use crate::report::tables::members::Named;
use crate::report::view::View;
use crate::results::json::or_nan;

const MOST_LEVELS: usize = 24;
const MOST_PANELS: usize = 10;

/// A panel for each variant, or one for a run. `variants` has their names as the case writes them.
pub fn levels(all: &Named, variants: &[&str], view: &View) -> Figure {
    let mut panels = Vec::new();
    for (place, (title, summary)) in all.iter().enumerate() {
        let levels = summary.tariffs.iter().flat_map(|(tariff, figures)| {
            let owner = view.name(if summary.loads.contains_key(tariff) { "load" } else { "tariff" }, tariff);
            figures.levels.iter().map(move |(period, level)| {
                let name = match figures.levels.len() {
                    1 => owner.clone(),
                    _ if summary.tariffs.len() == 1 => view.name("period", period),
                    _ => format!("{owner}: {}", view.name("period", period)),
                };
                (name, or_nan(*level), view.colour("period", period).or(view.colour("tariff", tariff)))
            })
        });
        let (categories, values, colours): (Vec<String>, Vec<f64>, _) =
            levels.filter(|level| level.1.is_finite()).take(MOST_LEVELS).collect();
        let ink = variants
            .get(place)
            .map_or(Ink::Series(0), |variant| view.ink("variant", variant, Ink::Series(place)));
        panels.extend((!values.is_empty()).then(|| Bars {
            title: title.clone().unwrap_or_default(),
            x: Scale::linear(format!("level before tax ({})", view.price)),
            categories,
            groups: vec![BarGroup { colours, ..BarGroup::new("", ink, values) }],
            stacked: false,
        }));
    }
    panels.truncate(MOST_PANELS);
    let values = panels.iter().flat_map(|panel| &panel.groups[0].values).copied();
    let range = crate::statistics::extent(values.chain([0.0])).filter(|(low, high)| high > low);
    for panel in &mut panels {
        panel.x.range = range.map(|(low, high)| (1.04 * low, 1.04 * high));
    }
    Figure::new("tariff_levels", "The tariffs' levels", panels.into_iter().map(Panel::Bars))
}
