//! The tables that make the case for a designed tariff.

use super::cells::{amount, figure, with_unit};
use crate::case::design::Limit;
use crate::report::table::Table;
use crate::report::view::View;
use crate::results::design::{Design, Figures, Standing, describe_period};
use crate::results::json::word;
use crate::results::status::Status;

pub fn levels(design: &Figures, view: &View) -> Table {
    let mut table = Table::new(
        "design",
        "The designed tariff",
        ["period".into(), "when".into(), with_unit("level", &view.price)],
        2,
    );
    for period in &design.periods {
        let name = period["name"].as_str().unwrap_or_default();
        table.rows.push(vec![
            view.name("period", name),
            describe_period(period),
            figure(design.levels.get(name).copied()),
        ]);
    }
    table
}

fn standings<'a>(
    name: &'static str,
    title: &str,
    first: &str,
    rows: impl Iterator<Item = (String, &'a Standing)>,
    view: &View,
) -> Table {
    let header = [
        first.into(),
        "note".into(),
        with_unit("surplus", &view.money),
        with_unit("margin", &view.money),
        with_unit("peak", &view.power),
        "CSI".into(),
        "bill rise (%)".into(),
    ];
    let mut table = Table::new(name, title, header, 2);
    for (name, own) in rows {
        let status = match own.status {
            Status::Converged => None,
            Status::Infeasible if first == "tariff" => Some("none meets the limits".into()),
            status => Some(word(status)),
        };
        let broken = own.broken_limits.iter().map(|limit| format!("breaks {}", limit.name()));
        let note =
            status.into_iter().chain(broken).chain(own.flags.iter().cloned()).collect::<Vec<_>>().join("; ");
        let tidy =
            |amount: f64| if amount.abs() < 1e-7 * own.hub_cost.unwrap_or(0.0).abs() { 0.0 } else { amount };
        let rise = own.bill_rise.map(|share| (1e8 * share).round() / 1e6);
        table.rows.push(vec![
            name,
            note,
            amount(own.surplus_change.map(tidy)),
            amount(own.hub_margin.map(tidy)),
            figure(own.peak),
            figure(own.csi),
            figure(rise),
        ]);
    }
    if table.rows.iter().all(|row| row[1].is_empty()) {
        table.rows.iter_mut().chain([&mut table.header]).for_each(|row| _ = row.remove(1));
        table.word_columns = 1;
    }
    table
}

pub fn rivals(design: &Figures, view: &View) -> Table {
    let rows = design.named().map(|(name, own)| (name.into(), own));
    standings("design_tariffs", "The design and its rivals, under the same limits", "tariff", rows, view)
}

pub fn sensitivity(design: &Figures, view: &View) -> Table {
    let mut rows: Vec<_> =
        design.sensitivity.iter().map(|own| (own.elasticity_scale, &own.standing)).collect();
    rows.push((1.0, &design.tariffs.designed));
    rows.sort_by(|one, other| one.0.total_cmp(&other.0));
    let rows = rows.into_iter().map(|(scale, own)| (format!("× {scale}"), own));
    standings("design_sensitivity", "The designed tariff with other elasticities", "elasticities", rows, view)
}

pub fn limits(design: &Figures, view: &View) -> Table {
    let header = [
        "limit".into(),
        "binds".into(),
        "set at".into(),
        "reached".into(),
        with_unit("surplus for a unit", &view.money),
        with_unit("without it", &view.money),
    ];
    let mut table =
        Table::new("design_limits", "The limits, and the surplus that loosening each would gain", header, 2);
    for (name, own) in design.limits.iter().filter(|(_, own)| own.binds || own.limit.is_some()) {
        let shown = |value: Option<f64>| {
            if name == Limit::Margin.name() {
                amount(value)
            } else {
                figure(value.map(|value| {
                    if value.abs() < 1e-8 && name != Limit::MinCsi.name() { 0.0 } else { value }
                }))
            }
        };
        let binds = if own.binds { "yes" } else { "no" };
        table.rows.push(vec![
            name.clone(),
            binds.into(),
            shown(own.limit),
            shown(own.value),
            figure(own.marginal_cost),
            amount(own.cost),
        ]);
    }
    table
}

pub fn frontier(design: &Design, view: &View) -> Option<Table> {
    let (sheet, key) = (design.frontier.as_ref()?, design.design.frontier.as_ref()?.key.name());
    let column = |name: &str, row: usize| sheet.numbers(name).map(|values| values[row]);
    let standing = |(row, (status, flags)): (usize, (&String, String))| Standing {
        surplus_change: column("surplus_change", row),
        hub_margin: column("hub_margin", row),
        hub_cost: column("hub_cost", row),
        peak: column("peak", row),
        csi: column("csi", row),
        bill_rise: column("bill_rise", row),
        flags: Some(flags).into_iter().filter(|flags| !flags.is_empty()).collect(),
        ..Standing::without_figures(Status::parse(status).unwrap_or(Status::Failed))
    };
    let all: Vec<Standing> =
        sheet.texts("status").iter().zip(sheet.texts("flags")).enumerate().map(standing).collect();
    let rows = all.iter().enumerate().map(|(row, own)| (figure(column(key, row)), own));
    Some(standings("frontier", "The best tariff along one limit", key, rows, view))
}
