//! The figures that set monopoly, cost-recovering and marginal prices side by side: each offer's prices and demand over
//! time, and who gets what.

use super::shared_range;
use crate::report::figure::{BarGroup, Figure, Ink, Panel, Trace};
use crate::report::figures::timeline::{Series, Timeline};
use crate::report::view::{View, with_unit};
use crate::results::design::{Benchmark, Compared, DesignSummary, TariffOutcome, offer_column};
use crate::results::json::{or_nan, word};
use crate::results::status::Status;
use crate::statistics::extent;
use indexmap::IndexSet;

/// Each offer has two panels, and a page has five rows.
const OFFERS_IN_ONE_COLUMN: usize = 2;
const MAX_POLLUTANTS: usize = 4;

pub fn figures(design: &DesignSummary, time: &Timeline, is_taxed: bool, view: &View) -> Vec<Figure> {
    let own_label = view.own_tariff(design);
    let mut tariffs = design.side_by_side();
    tariffs.iter_mut().filter(|tariff| tariff.key == "today").for_each(|tariff| tariff.label = &own_label);
    if tariffs.is_empty() {
        return Vec::new();
    }
    let offers = design.all_offers();
    let panels =
        offers.iter().flat_map(|(offer, _)| offer_panels(*offer, &tariffs, time, is_taxed, view)).flatten();
    let columns = if offers.len() > OFFERS_IN_ONE_COLUMN { 2 } else { 1 };
    let title = "Prices and demand under three ways to price";
    vec![
        Figure {
            repeats_legends: false,
            ..Figure::new("design_side_by_side", title, panels).in_columns(columns)
        },
        Figure::new(
            "design_welfare",
            "Who gets what under three ways to price",
            who_gets_what(&tariffs, view),
        )
        .in_columns(2),
    ]
}

/// The label of a tariff, with its status unless it converged.
fn label(Compared { label, outcome, .. }: &Compared) -> String {
    match outcome.status {
        Status::Converged => (*label).into(),
        status => format!("{label} [{}]", word(status)),
    }
}

/// A panel of the offer's prices between its floor and its cap, and one of its demand. They leave out the case's own
/// tariff, which the figure `design` shows.
fn offer_panels(
    offer: Option<&str>,
    tariffs: &[Compared],
    time: &Timeline,
    is_taxed: bool,
    view: &View,
) -> [Option<Panel>; 2] {
    let curves = |field: &str| -> Vec<Series> {
        let curve = |tariff: &Compared| {
            let ink = match tariff.benchmark {
                Some(Benchmark::Monopoly) => Ink::Series(0),
                Some(Benchmark::CostRecovering) => Ink::Series(1),
                Some(Benchmark::Marginal) => Ink::Series(2),
                None => Ink::Main,
            };
            Series::new(&label(tariff), ink, &offer_column(offer, &format!("{}.{field}", tariff.key)))
        };
        tariffs.iter().filter(|tariff| tariff.key != "today").map(curve).collect()
    };
    let reference = Series::new("reference", Ink::Reference, &offer_column(offer, "reference_price"));
    // A reference includes tax, and so cannot stand beside prices before tax.
    let mut prices = if is_taxed { Vec::new() } else { time.lines(&[reference]) };
    prices.extend(time.lines(&curves("price")));
    prices.splice(0..0, floor_and_cap(offer, &prices, time));
    let mut demand = time.lines(&[Series::new("baseline", Ink::Reference, &offer_column(offer, "baseline"))]);
    demand.extend(time.lines(&curves("demand")));
    let title = offer.map(|offer| view.name("offer", offer)).unwrap_or_default();
    [time.price_panel(&title, prices, view), time.panel(&title, &with_unit("demand", &view.power), demand)]
}

/// A line for the floor and one for the cap. A bound that is far from all the `prices` is left out, as it would squeeze
/// them flat.
fn floor_and_cap(offer: Option<&str>, prices: &[Trace], time: &Timeline) -> Vec<Trace> {
    let Some((lowest, highest)) = extent(prices.iter().flat_map(|trace| &trace.y).copied()) else {
        return Vec::new();
    };
    let near = 2.0 * lowest - highest..=2.0 * highest - lowest;
    let mut bounds =
        time.lines(&["floor", "cap"].map(|name| Series::new(name, Ink::Faint, &offer_column(offer, name))));
    bounds.retain(|bound| bound.y.iter().any(|value| near.contains(value)));
    bounds
}

/// A panel of bars for each party's money, all on one scale, and one for each pollutant. A tariff that does not exist
/// keeps its empty row.
fn who_gets_what(tariffs: &[Compared], view: &View) -> Vec<Panel> {
    let bars = |index: usize, result: &dyn Fn(&TariffOutcome) -> Option<f64>| {
        let values = tariffs.iter().map(|tariff| or_nan(result(tariff.outcome)));
        BarGroup::new("", Ink::Series(index), values.collect())
    };
    let panel = |title: &str, axis: &str, unit: &str, bars: BarGroup| {
        Panel::bars(title, &with_unit(axis, unit), tariffs.iter().map(label).collect(), vec![bars])
    };
    let mut money = vec![
        ("customers", "change of surplus", bars(0, &|outcome| outcome.surplus_change)),
        ("hub", "margin", bars(1, &|outcome| outcome.hub_margin)),
        ("customers and hub", "welfare", bars(2, &|outcome| outcome.welfare)),
    ];
    let public = bars(3, &|outcome| outcome.public_revenue);
    money.extend(public.has_nonzero_values().then_some(("government", "tax and emission payments", public)));
    let range = shared_range(money.iter().flat_map(|(_, _, bars)| &bars.values).copied().chain([0.0]));
    let mut panels: Vec<Panel> =
        money.into_iter().map(|(party, amount, bars)| panel(party, amount, &view.money, bars)).collect();
    panels.iter_mut().filter_map(Panel::x_axis).for_each(|axis| axis.range = range);
    let pollutants: IndexSet<&String> =
        tariffs.iter().flat_map(|tariff| tariff.outcome.emissions.keys()).collect();
    for pollutant in pollutants.into_iter().take(MAX_POLLUTANTS) {
        let emitted = bars(4, &|outcome| outcome.emissions.get(pollutant).copied());
        panels.push(panel(&view.name("pollutant", pollutant), "emissions", &view.mass, emitted));
    }
    panels
}
