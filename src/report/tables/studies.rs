//! The tables of `compare`, `sweep`, `scenarios`, `fit` and `check`.

use super::cells::{amount, header, number};
use crate::report::table::{NO_VALUE, Table};
use crate::report::view::{View, with_unit};
use crate::results::check::Check;
use crate::results::compare::{Compared, Comparison};
use crate::results::fit::Fit;
use crate::results::json::defined;
use crate::results::scenarios::{Scenarios, Spread};
use crate::results::sweep::{SobolIndex, SweepResult};
use crate::statistics::{extent, quantile};

pub fn has_several_elastic_loads(comparison: &Comparison) -> bool {
    let Some(first) = comparison.variants.first().and_then(Compared::summary) else { return false };
    first.loads.values().filter_map(|load| defined(load.with_hub.csi)).count() > 1
}

pub fn variants(comparison: &Comparison, view: &View) -> Table {
    let carriers = comparison.names(|summary| &summary.carriers);
    let pollutants = comparison.names(|summary| &summary.emissions);
    let mut loads = comparison.names(|summary| &summary.loads);
    if has_several_elastic_loads(comparison) {
        // The loads get no columns here, because the terminal then shows their CSI in the table of the cost to serve.
        loads.clear();
    }
    // The owners of devices have savings too.
    let saving = if comparison.has_devices() { "hub saves" } else { "saving" };
    let mut header = header(&["variant"], &["welfare", "without device costs", "hub cost", saving], view);
    header.extend([with_unit(saving, "%"), with_unit("margin", &view.money)]);
    let peak_unit = format!("peak {}", view.power);
    header.extend(carriers.iter().map(|carrier| with_unit(&view.name("carrier", carrier), &peak_unit)));
    let emitted = format!("{} emitted", view.mass);
    header.extend(
        pollutants
            .iter()
            .map(|pollutant| with_unit(&view.name("pollutant", pollutant), emitted.trim_start())),
    );
    header.extend(loads.iter().map(|load| with_unit(&view.name("load", load), "CSI")));
    let responds = comparison.demand_responds();
    let title = if comparison.has_devices() {
        "Variants, with the gain in welfare (benefit less the hub's and the devices' costs) and the hub's saving against the first"
    } else if responds {
        "Variants, with the gain in welfare (benefit less real cost) and the saving against the first"
    } else {
        "Variants, with the saving against the first"
    };
    let mut table = Table::new("variants", title, header, 1);
    table.is_compact = comparison.has_devices();
    let has_smoothing_cost = comparison.has_smoothing_cost();
    let is_a_cost = |compared: &Compared| compared.summary().is_some_and(|summary| summary.hub_cost >= 0.0);
    for compared in &comparison.variants {
        let summary = compared.summary();
        // A percentage of an income would be misread.
        let saving_share =
            compared.saving_share.filter(|_| is_a_cost(&comparison.variants[0]) && is_a_cost(compared));
        let mut cells = vec![
            amount(compared.welfare_change.filter(|_| responds)),
            amount(comparison.welfare_without_device_costs(compared).filter(|_| has_smoothing_cost)),
            amount(summary.map(|summary| summary.hub_cost)),
            amount(compared.saving),
            number(saving_share.map(|share| 100.0 * share)),
            number(summary.map(|summary| summary.hub_margin)),
        ];
        cells.extend(carriers.iter().map(|carrier| number(compared.peak(carrier))));
        cells.extend(pollutants.iter().map(|pollutant| number(compared.emission(pollutant))));
        cells.extend(loads.iter().map(|load| number(compared.load(load).and_then(|load| load.with_hub.csi))));
        table.add_row(&[view.variant_with_status(&compared.variant)], &cells);
    }
    table
}

/// Returns the range of each metric over a sweep.
pub fn ranges(sweep: &SweepResult, view: &View) -> Table {
    let header = ["figure", "least", "median", "most"];
    let mut table = Table::new("ranges", "Figures over the runs that converged", header, 1);
    for metric in &sweep.setup.metrics {
        let values = sweep.converged_values(metric).unwrap_or_default();
        let (least, most) = extent(values.iter().copied()).unzip();
        // A load whose consumption does not respond has no CSI.
        if least.is_none() && metric.ends_with(".csi") {
            continue;
        }
        let median = quantile(values.into_iter().map(|value| (value, 1.0)), 0.5);
        table.add_row(&[view.describe_metric(metric)], &[number(least), number(median), number(most)]);
    }
    table
}

pub fn sobol_indices(sweep: &SweepResult, view: &View) -> Table {
    let header = ["figure", "key", "first order", "total"];
    let mut table = Table::new("sobol", "Sobol indices with 95 % bootstrap intervals", header, 2);
    let cell = |SobolIndex { value, low, high }| {
        if value.is_nan() { NO_VALUE.into() } else { format!("{value:.3} [{low:.3}, {high:.3}]") }
    };
    for row in sweep.indices.iter().flatten() {
        let labels = [view.describe_metric(&row.metric), view.describe_key(&row.key)];
        table.add_row(&labels, &[row.first_order, row.total].map(cell));
    }
    table
}

pub fn spread(spreads: &[Spread], view: &View) -> Table {
    let header = ["figure", "period", "mean", "5 %", "median", "95 %"];
    let mut table = Table::new("spread", "The spread over scenarios", header, 2);
    for spread in spreads {
        let labels = [view.describe_metric(&spread.metric), view.name("period", &spread.period)];
        table.add_row(&labels, &[spread.mean, spread.low, spread.median, spread.high].map(number));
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
    let title = format!("Estimates by {}, with standard errors {}", method.estimator(), method.clusters());
    let mut table = Table::new("fit", &title, header, 1);
    for term in &fit.terms {
        let (low, high) = fit.interval(term);
        let cells = [format!("{:.5}", term.value), number(term.standard_error), number(low), number(high)];
        table.add_row(std::slice::from_ref(&term.name), &cells);
    }
    table
}

pub fn components(check: &Check) -> Table {
    let mut table = Table::new("components", "Components", ["component", "carriers", "figures"], 3);
    table.rows = check.components.iter().map(|row| row.to_vec()).collect();
    table
}
