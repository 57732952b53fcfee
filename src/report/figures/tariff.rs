//! The figures of tariffs: their price levels, such as a peak price and an off-peak price, and who chooses which.

use crate::report::figure::{BarGroup, Figure, Ink, Panel};
use crate::report::view::{LabelledRun, View};
use crate::results::choice::ChoiceSummary;
use crate::results::json::{defined, or_nan};
use crate::statistics::extent;
use indexmap::IndexSet;

const MAX_LEVELS: usize = 24;
const MAX_PANELS: usize = 10;
const MAX_GROUPS: usize = 12;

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
    let label = format!("price before tax ({})", view.price);
    let mut panels: Vec<Panel> = shown
        .into_iter()
        .map(|levels| Panel::bars(&levels.title, &label, levels.names, vec![levels.bars]))
        .collect();
    panels.iter_mut().filter_map(Panel::x_axis).for_each(|axis| axis.range = range);
    Figure::new("tariff_levels", "The price of energy in each period of the tariffs", panels)
}

fn levels_of_run(run: &LabelledRun, index: usize, view: &View) -> Levels {
    let ink = run.variant.map_or(Ink::Series(0), |variant| view.ink("variant", variant, index));
    let mut names = Vec::new();
    let mut bars = BarGroup::new("", ink, Vec::new());
    let tariffs = run.summary.tariff_prices();
    for tariff in &tariffs {
        for (period, level) in &tariff.prices.levels {
            let Some(level) = defined(*level).filter(|_| names.len() < MAX_LEVELS) else { continue };
            // A bar is named by its tariff, its period or both, whichever it takes to tell the bars apart.
            names.push(match tariff.prices.levels.len() {
                1 => view.tariff(tariff, run.summary),
                _ if tariffs.len() == 1 => view.name("period", period),
                _ => format!("{}: {}", view.tariff(tariff, run.summary), view.name("period", period)),
            });
            bars.values.push(level);
            bars.colours.push(view.colour("period", period).or(view.colour("tariff", tariff.tariff)));
        }
    }
    Levels { title: run.label.clone().unwrap_or_default(), names, bars }
}

/// Returns a panel for each load that chooses among tariffs in each run, with the shares of all customers and of each group.
pub fn shares(runs: &[LabelledRun], view: &View) -> Figure {
    let mut panels = Vec::new();
    // A tariff keeps its colour in every panel, whether or not it is the default there.
    let mut tariffs = IndexSet::new();
    for run in runs {
        for (load, choice) in run.summary.choices() {
            tariffs.extend(choice.shares.keys().map(String::as_str));
            let title: Vec<String> = run.label.iter().cloned().chain([view.name("load", load)]).collect();
            panels.push(shares_of_load(&title.join(": "), choice, &tariffs, view));
        }
    }
    panels.truncate(MAX_PANELS);
    Figure::new("tariff_choice", "Who takes which tariff", panels)
}

fn shares_of_load(title: &str, choice: &ChoiceSummary, tariffs: &IndexSet<&str>, view: &View) -> Panel {
    let groups = || choice.groups.iter().take(MAX_GROUPS);
    let bars = |(position, (tariff, share)): (usize, (&String, &f64))| {
        let of_groups = groups().map(|(_, group)| or_nan(group.shares.get(tariff).copied().flatten()));
        let percents = [*share].into_iter().chain(of_groups).map(|share| 100.0 * share).collect();
        let name = view.name("tariff", tariff) + if position == 0 { " (default)" } else { "" };
        let index = tariffs.get_index_of(tariff.as_str()).unwrap_or(position);
        BarGroup::new(&name, view.ink("tariff", tariff, index), percents)
    };
    let everyone = match choice.groups.len() {
        count if count > MAX_GROUPS => format!("all ({MAX_GROUPS} of {count} groups follow)"),
        _ => "all".into(),
    };
    let categories = [everyone].into_iter().chain(groups().map(|(name, _)| view.group(name))).collect();
    let bars = choice.shares.iter().enumerate().map(bars).collect();
    let mut panel = Panel::stacked_bars(title, "share of customers (%)", categories, bars);
    panel.x_axis().into_iter().for_each(|axis| axis.range = Some((0.0, 100.0)));
    panel
}
