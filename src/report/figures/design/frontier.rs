//! The figure of a design's frontier, which is the best tariff at each value of one limit.

use crate::model::{Goal, Limit};
use crate::report::figure::{Axis, Figure, Ink, Mark, Panel, Trace};
use crate::report::view::{View, with_unit};
use crate::results::design::{Design, limit_kind};

/// The frontier shows at most this many levels and mean prices.
const MAX_LEVELS: usize = 8;

/// Shows how the objective, the levels and any fixed charge of the best tariff change as one limit varies.
pub fn figure(result: &Design, view: &View) -> Option<Figure> {
    let design = &result.design;
    let sheet = result.frontier.as_ref()?;
    let limit = &design.frontier.as_ref()?.key;
    let limit_values = sheet.numbers(limit)?;
    let line = |name: &str, index: usize, column: &str| {
        let points = limit_values.iter().zip(sheet.numbers(column)?).filter(|(_, value)| value.is_finite());
        let (x, y): (Vec<f64>, Vec<f64>) = points.unzip();
        (!x.is_empty()).then(|| Trace::new(name, Mark::Line, Ink::Series(index), x, y))
    };
    let surplus = ("surplus_change", "change of surplus");
    let margin = ("hub_margin", "hub's margin");
    // Under the margin or welfare, a second panel shows what happens to the customers.
    let ((column, label), second) = match design.objective() {
        Goal::Surplus => (surplus, None),
        Goal::Margin => (margin, Some(surplus)),
        Goal::Welfare => (("welfare", "welfare"), Some(surplus)),
    };
    let mut objective = vec![line("", 0, column)?];
    let values = sheet.numbers(column)?;
    let missing = limit_values.iter().zip(values).filter(|(_, value)| !value.is_finite()).map(|(x, _)| *x);
    objective.extend(Trace::failures("no tariff meets it (no value)", missing.collect(), values));

    let fixed_time = design.fixed_charge().map(|(time, _)| time);
    let fixed_unit = format!("{}/{}", view.money, fixed_time.unwrap_or_default());
    let x = limit_axis(limit, &fixed_unit, view);
    let panel = |label: &str, unit: &str, traces: Vec<Trace>| {
        Panel::lines("", x.clone(), Axis::linear(&with_unit(label, unit)), traces)
    };
    let mut panels = vec![panel(label, &view.money, objective)];
    if let Some((column, label)) = second {
        panels.push(panel(label, &view.money, line("", 0, column).into_iter().collect()));
    }
    let levels = price_columns(result, view).into_iter().take(MAX_LEVELS).enumerate();
    let levels = levels.filter_map(|(index, (label, column))| line(&label, index, &column));
    panels.push(panel("level", &view.price, levels.collect()));
    let fixed = fixed_time.and_then(|time| line("", 0, &format!("fixed.{time}")));
    panels.extend(fixed.map(|trace| panel("fixed charge", &fixed_unit, vec![trace])));
    Some(Figure::new("frontier", "The best tariff along one limit", panels))
}

/// The label and the column of each level, and of the mean price of each offer that has a price for every step.
fn price_columns(result: &Design, view: &View) -> Vec<(String, String)> {
    let mut columns = Vec::new();
    for (name, offer) in result.design.all_offers() {
        let owner = name.map(|name| view.name("offer", name) + ": ").unwrap_or_default();
        let prefix = name.map(|name| format!("{name}.")).unwrap_or_default();
        for period in offer.levels.keys() {
            columns.push((
                format!("{owner}{}", view.name("period", period)),
                format!("levels.{prefix}{period}"),
            ));
        }
        if offer.levels.is_empty() {
            let column = name.map_or("mean_price".into(), |name| format!("offers.{name}.mean_price"));
            columns.push((format!("{owner}mean price"), column));
        }
    }
    columns
}

fn limit_axis(limit: &str, fixed_unit: &str, view: &View) -> Axis {
    let kind = limit_kind(limit);
    let unit = match Limit::named(kind) {
        Some(Limit::Margin) => view.money.clone(),
        Some(Limit::MinCsi(_)) => view.csi_unit(),
        Some(Limit::MaxPeak(_) | Limit::MaxSystemPeak) => view.power.clone(),
        Some(Limit::Floor(_) | Limit::Cap(_) | Limit::MaxMeanPrice(_)) => view.price.clone(),
        Some(Limit::MinFixed | Limit::MaxFixed) => fixed_unit.into(),
        _ => "ratio".into(),
    };
    let words = kind.replace('_', " ").replace("csi", "CSI").replace("fixed", "fixed charge");
    let label = match (Limit::group_in(limit), limit.rsplit_once('.')) {
        (Some(group), _) => format!("max bill rise of group {}", view.name("group", group)),
        (None, Some((offer, _))) => format!("{}: {words}", view.name("offer", offer)),
        (None, None) => words,
    };
    Axis::linear(&with_unit(&label, &unit))
}
