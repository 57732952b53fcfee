//! The figure of the price levels of tariffs, such as a peak price and an off-peak price.

use crate::report::figure::{BarGroup, Figure, Ink, Panel};
use crate::report::view::{LabelledRun, View};
use crate::results::json::defined;
use crate::statistics::extent;

const MAX_LEVELS: usize = 24;
const MAX_PANELS: usize = 10;

/// The bars of one run's panel.
struct Levels {
    title: String,
    names: Vec<String>,
    bars: BarGroup,
}

/// Returns a panel for each run that has price levels. All share one axis, which ends 4 % beyond the longest bar.
pub fn levels(runs: &[LabelledRun], view: &View) -> Figure {
    let all = runs.iter().enumerate().map(|(index, run)| levels_of_run(run, index, view));
    let shown: Vec<Levels> = all.filter(|levels| !levels.names.is_empty()).take(MAX_PANELS).collect();
    let range = extent(shown.iter().flat_map(|levels| &levels.bars.values).copied().chain([0.0]))
        .filter(|(low, high)| high > low)
        .map(|(low, high)| (1.04 * low, 1.04 * high));
    let label = format!("level before tax ({})", view.price);
    let mut panels: Vec<Panel> = shown
        .into_iter()
        .map(|levels| Panel::bars(&levels.title, &label, levels.names, vec![levels.bars]))
        .collect();
    panels.iter_mut().filter_map(Panel::x_axis).for_each(|axis| axis.range = range);
    Figure::new("tariff_levels", "The tariffs' levels", panels)
}

fn levels_of_run(run: &LabelledRun, index: usize, view: &View) -> Levels {
    let ink = run.variant.map_or(Ink::Series(0), |variant| view.ink("variant", variant, index));
    let mut names = Vec::new();
    let mut bars = BarGroup::new("", ink, Vec::new());
    for (name, tariff) in &run.summary.tariffs {
        for (period, level) in &tariff.levels {
            let Some(level) = defined(*level).filter(|_| names.len() < MAX_LEVELS) else { continue };
            // A bar is named by its tariff, its period or both, whichever it takes to tell the bars apart.
            names.push(match tariff.levels.len() {
                1 => view.tariff(name, run.summary),
                _ if run.summary.tariffs.len() == 1 => view.name("period", period),
                _ => format!("{}: {}", view.tariff(name, run.summary), view.name("period", period)),
            });
            bars.values.push(level);
            bars.colours.push(view.colour("period", period).or(view.colour("tariff", name)));
        }
    }
    Levels { title: run.label.clone().unwrap_or_default(), names, bars }
}
