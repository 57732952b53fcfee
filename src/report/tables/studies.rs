//! Tables that sum up many runs, or a fit.

use super::cells::{amount, figure, marked, with_unit};
use crate::report::table::Table;
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison};
use crate::results::fit::Fit;
use crate::results::json::defined;
use crate::results::scenarios::Spread;
use crate::results::status::converged_rows;
use crate::results::sweep::{Index, SweepResult};
use crate::statistics::{extent, quantile};
use crate::words::rounded;

pub fn has_several_elastic_loads(comparison: &Comparison) -> bool {
    let Some(first) = comparison.variants.first().and_then(Compared::summary) else { return false };
    first.loads.values().filter_map(|load| defined(load.with_hub.csi)).count() > 1
}

pub fn variants(comparison: &Comparison, view: &View) -> Table {
    let carriers = comparison.names(|summary| &summary.carriers);
    let pollutants = comparison.names(|summary| &summary.emissions);
    let mut loads = comparison.names(|summary| &summary.loads);
    if has_several_elastic_loads(comparison) {
        // Their own table has these.
        loads.clear();
    }
    let responds = comparison.demand_responds();
    let mut header = vec![
        "variant".into(),
        with_unit("welfare", &view.money),
        with_unit("hub cost", &view.money),
        with_unit("saving", &view.money),
        "saving (%)".into(),
        with_unit("margin", &view.money),
    ];
    header.extend(
        carriers
            .iter()
            .map(|carrier| with_unit(&view.name("carrier", carrier), &format!("peak {}", view.power))),
    );
    header
        .extend(pollutants.iter().map(|pollutant| with_unit(&view.name("pollutant", pollutant), "emitted")));
    header.extend(loads.iter().map(|load| with_unit(&view.name("load", load), "CSI")));
    let title = match responds {
        true => {
            "Variants, with the gain in welfare (benefit less real cost) and the saving against the first"
        }
        false => "Variants, with the saving against the first",
    };
    let mut table = Table::new("variants", title, header, 1);
    for compared in &comparison.variants {
        let summary = compared.summary();
        let mut row = vec![
            marked(&compared.variant, view),
            amount(compared.welfare_change.filter(|_| responds)),
            amount(summary.map(|summary| summary.hub_cost)),
            amount(compared.saving),
            figure(compared.saving_share.map(|share| 100.0 * share)),
            figure(summary.map(|summary| summary.hub_margin)),
        ];
        row.extend(carriers.iter().map(|carrier| figure(compared.peak(carrier))));
        row.extend(pollutants.iter().map(|pollutant| figure(compared.emission(pollutant))));
        row.extend(loads.iter().map(|load| figure(compared.load(load).and_then(|load| load.with_hub.csi))));
        table.rows.push(row);
    }
    table
}

pub fn ranges(sweep: &SweepResult, view: &View) -> Table {
    let mut table = Table::new(
        "ranges",
        "Figures over the runs that converged",
        ["figure", "least", "median", "most"],
        1,
    );
    let converged = converged_rows(&sweep.extract);
    for metric in &sweep.setup.metrics {
        let all = sweep.extract.numbers(metric).unwrap_or_default().iter().zip(&converged);
        let values = all.filter(|(_, converged)| **converged).map(|(value, _)| *value);
        let (least, most) = extent(values.clone()).unzip();
        let median = quantile(values.map(|value| (value, 1.0)), 0.5);
        table.rows.push(vec![view.describe(metric), figure(least), rounded(median), figure(most)]);
    }
    table
}

pub fn indices(sweep: &SweepResult, view: &View) -> Table {
    let mut table = Table::new(
        "sobol",
        "Sobol indices with 95 % bootstrap intervals",
        ["figure", "key", "first order", "total"],
        2,
    );
    let cell = |Index { value, low, high }| {
        if value.is_nan() { "–".into() } else { format!("{value:.3} [{low:.3}, {high:.3}]") }
    };
    for row in sweep.indices.iter().flatten() {
        table.rows.push(vec![
            view.describe(&row.metric),
            view.describe_key(&row.key),
            cell(row.first_order),
            cell(row.total),
        ]);
    }
    table
}

pub fn spread(spreads: &[Spread], view: &View) -> Table {
    let mut table = Table::new(
        "spread",
        "The spread over scenarios",
        ["figure", "period", "mean", "5 %", "median", "95 %"],
        2,
    );
    for spread in spreads {
        let mut row = vec![view.describe(&spread.metric), view.name("period", &spread.period)];
        row.extend([spread.mean, spread.low, spread.median, spread.high].map(rounded));
        table.rows.push(row);
    }
    table
}

pub fn terms(fit: &Fit) -> Table {
    let mut table = Table::new(
        "fit",
        "Estimates, with standard errors clustered by day",
        ["term", "estimate", "standard error", "95 % from", "to"],
        1,
    );
    for term in &fit.terms {
        let (low, high) = fit.interval(term);
        table.rows.push(vec![
            term.name.clone(),
            format!("{:.5}", term.value),
            rounded(term.standard_error),
            rounded(low),
            rounded(high),
        ]);
    }
    table
}
