//! The tables of `scenarios`, `flexibility`, `fit` and `check`.

use super::cells::{amount, decimals, header, number};
use crate::report::table::Table;
use crate::report::view::View;
use crate::results::check::Check;
use crate::results::fit::Fit;
use crate::results::flexibility::InformationGapPoint;
use crate::results::scenarios::Scenarios;
use crate::sorting::Order;

/// With `only_money`, the table has only the hub's cost and the loads' payments.
pub fn spread(result: &Scenarios, only_money: bool, view: &View) -> Table {
    let header = ["result", "period", "mean", "low", "median", "high"];
    let mut table = Table::new("spread", "The spread over the scenarios", header, 2);
    let mut spreads = Vec::from_iter(&result.spread);
    let load_place = |metric: &str| {
        let (load, _) = metric.strip_prefix("loads.")?.rsplit_once('.')?;
        Some(view.order.component_place(&format!("load.{load}")))
    };
    for of_period in spreads.chunk_by_mut(|first, second| first.period == second.period) {
        of_period.order_by_key(|spread| load_place(&spread.metric));
    }
    for spread in spreads {
        let cells = [spread.mean, spread.low, spread.median, spread.high].map(number);
        let is_money = spread.metric == "hub_cost" || spread.metric.ends_with(".payment");
        // The terminal leaves out what the scenarios do not move.
        let varies = cells.iter().any(|cell| *cell != cells[0]);
        if (is_money || !only_money) && (varies || view.has_theme()) {
            table.add_row(
                &[view.describe_metric(&spread.metric), view.name("period", &spread.period)],
                &cells,
            );
        }
    }
    table.add_note("A result lies between its low and its high with a probability of 90 %");
    if result.periods == 1 {
        table.remove_column(1);
    }
    table
}

pub fn information_gap(points: &[InformationGapPoint], view: &View) -> Table {
    let header = header(&["extra cost allowed (%)", "error covered (%)"], &["hub cost"], view);
    let mut table =
        Table::new("information_gap", "The error in renewable output that each budget covers", header, 0);
    for point in points {
        table.add_row(
            &[],
            &[number(100.0 * point.allowance), number(100.0 * point.envelope), amount(point.hub_cost)],
        );
    }
    table
}

/// Returns the 95 % interval of each of the chosen metrics.
pub fn intervals(result: &Scenarios, view: &View) -> Table {
    let header = ["result", "period", "median", "95 % from", "to"];
    let mut table = Table::new("intervals", "Intervals that hold 95 % of the scenarios", header, 2);
    for interval in &result.intervals {
        let labels = [view.describe_metric(&interval.metric), view.name("period", &interval.period)];
        table.add_row(&labels, &[interval.median, interval.low, interval.high].map(number));
    }
    if result.periods == 1 {
        table.remove_column(1);
    }
    table
}

pub fn estimates(fit: &Fit) -> Table {
    let header = ["term", "estimate", "standard error", "95 % from", "to"];
    let method = fit.method();
    let mut table = Table::new("fit", "The estimates, with their 95 % intervals", header, 1);
    table.add_detail(format!(
        "They are by {}, with standard errors {}",
        method.estimator(),
        method.clusters()
    ));
    if !fit.earlier.is_empty() || !fit.later.is_empty() {
        table.add_note(
            "An earlier or a later price has a positive estimate if load moves away from it to this step",
        );
    }
    if fit.terms.len() > fit.elasticities().len() {
        table.add_note(
            "The rows after the elasticities are controls, which the fit allows for beside the price",
        );
    }
    for term in &fit.terms {
        let (low, high) = fit.interval(term);
        let cells = [decimals(term.value, 5), number(term.standard_error), number(low), number(high)];
        table.add_row(std::slice::from_ref(&term.name), &cells);
    }
    table
}

pub fn components(check: &Check) -> Table {
    let mut table = Table::new("components", "Components", ["component", "carriers", "main values"], 3);
    check.components.iter().for_each(|row| table.add_row(row, &[]));
    table
}
