//! The customers' satisfaction with and without the hub: the indices of comfort and spending, and below them the CSI.

use super::timeline::{WITH_HUB, WITHOUT_HUB};
use crate::demand::welfare::{comfort_index, spending_index};
use crate::report::figure::{Axis, AxisKind, BarGroup, Dots, Figure, Panel};
use crate::report::largest::{self, MAX_SHOWN};
use crate::report::view::View;
use crate::results::devices::Stage;
use crate::results::json::{defined, or_nan};
use crate::results::run::Run;
use crate::results::summary::{LoadOutcome, LoadSummary, without_noise};
use crate::statistics::extent;
use crate::words::joined;
use indexmap::IndexSet;

/// The value of both bounded indices for a load that nothing has changed.
pub const UNCHANGED: f64 = 1.0;
/// Their axis reaches at least this far from that value, so that a change of a per cent or two looks as small as it is.
pub const LEAST_REACH: f64 = 0.1;
/// The ends of that axis are whole numbers of parts, of which this many make 1.
const AXIS_PARTS: f64 = 20.0;
pub const INDEX_DECIMALS: usize = 3;
/// The CSI has no upper bound. Where the greatest is this many times the least, a linear axis would hide the smaller ones.
const WIDE_RATIO: f64 = 50.0;
/// The names of the indices, by which a style can relabel them.
pub const COMFORT: &str = "Comfort index";
pub const SPENDING: &str = "Spending index";
pub const CSI: &str = "CSI";

/// One index of one load. A value that is undefined is NaN.
#[derive(Clone, Copy)]
struct Pair {
    with_hub: f64,
    without_hub: f64,
}

impl Pair {
    fn of(load: &LoadSummary, index: fn(&LoadOutcome) -> Option<f64>) -> Self {
        Self {
            with_hub: or_nan(index(&load.with_hub)),
            without_hub: or_nan(load.without_hub.as_ref().and_then(index)),
        }
    }

    fn values(self) -> impl Iterator<Item = f64> {
        [self.with_hub, self.without_hub].into_iter().filter_map(defined)
    }

    fn is_defined(self) -> bool {
        self.values().next().is_some()
    }

    fn has_changed(self) -> bool {
        self.values().any(|value| without_noise(value - UNCHANGED, UNCHANGED) != 0.0)
    }
}

/// The three indices of one load.
struct Indices<'a> {
    label: String,
    load: &'a LoadSummary,
    comfort: Pair,
    spending: Pair,
    csi: Pair,
}

impl<'a> Indices<'a> {
    fn new(run: &Run, name: &str, load: &'a LoadSummary, view: &View) -> Self {
        let mut comfort = Pair::of(load, |outcome| outcome.comfort_index);
        let mut spending = Pair::of(load, |outcome| outcome.spending_index);
        // The results of earlier releases have neither index, but hold what they follow from.
        if !comfort.is_defined() && !spending.is_defined() {
            comfort = comfort_from_series(run, name, load);
            spending = spending_from_bills(load);
        }
        Self {
            label: view.name("load", name),
            load,
            comfort,
            spending,
            csi: Pair::of(load, |outcome| outcome.csi),
        }
    }

    fn has_moved(&self) -> bool {
        self.comfort.has_changed() || self.csi.is_defined()
    }
}

/// With devices there is no index without the hub, as the time series does not have the consumption there.
fn comfort_from_series(run: &Run, name: &str, load: &LoadSummary) -> Pair {
    let series = |field: &str| run.timeseries.numbers(&format!("load.{name}.{field}"));
    let of_net_load = |field: &str| comfort_index(series("baseline")?, series(field)?);
    let of_consumption = || {
        let steps =
            series(Stage::After.consumption_field())?.iter().zip(series("served")?).zip(series("demand")?);
        let taken: Vec<f64> =
            steps.map(|((used, served), demand)| used + (served - demand.max(0.0))).collect();
        comfort_index(series(Stage::Before.consumption_field())?, &taken)
    };
    match load.households {
        Some(_) => Pair { with_hub: or_nan(of_consumption()), without_hub: f64::NAN },
        None => Pair {
            with_hub: or_nan(of_net_load("served")),
            without_hub: or_nan(of_net_load("without_hub.demand")),
        },
    }
}

fn spending_from_bills(load: &LoadSummary) -> Pair {
    let change = Pair::of(load, |outcome| outcome.bill_change);
    let index = |change: f64, bill: f64| or_nan(spending_index(bill - change, change));
    let direct_bill = or_nan(load.without_hub.as_ref().map(|outcome| outcome.payment));
    Pair {
        with_hub: index(change.with_hub, load.total_bill()),
        without_hub: index(change.without_hub, direct_bill),
    }
}

/// The figure has no panels if no load has moved and no bill has changed.
pub fn figure(run: &Run, view: &View) -> Figure {
    let all = run.summary.loads.iter().map(|(name, load)| Indices::new(run, name, load, view));
    let changed = all.filter(|indices| indices.has_moved() || indices.spending.has_changed());
    let with_sizes = changed.map(|indices| {
        let size = indices.load.gross_energy();
        (indices, size)
    });
    let selection = largest::select(with_sizes.collect(), MAX_SHOWN);
    let loads = &selection.shown;
    let is_compared = loads.iter().any(|indices| indices.load.without_hub.is_some());
    let sides = if is_compared { " with and without the hub" } else { "" };
    let mut title = format!("Customer satisfaction{sides}");
    if !selection.others.is_empty() {
        title += &format!(", for the {} largest loads that change", loads.len());
    }
    let summaries: Vec<&LoadSummary> = loads.iter().map(|indices| indices.load).collect();
    let panels = [
        bounded_indices(loads, view)
            .map(|panel| (format!("The indices of comfort and spending{sides}"), panel)),
        csi(loads, view).map(|panel| (format!("The customer satisfaction index (CSI){sides}"), panel)),
    ];
    let mut figure = Figure::of_subjects("csi", &title, panels.into_iter().flatten());
    figure.notes = notes(&summaries);
    figure.notes.extend(unlike_bills(loads));
    Figure { repeats_legends: false, ..figure }
}

/// The sentences of the caption that explain the indices which these loads have.
pub fn notes(loads: &[&LoadSummary]) -> Vec<String> {
    let any = |holds: fn(&LoadSummary) -> bool| loads.iter().any(|load| holds(load));
    let has_csi = any(|load| {
        load.with_hub.csi.is_some() || load.without_hub.as_ref().is_some_and(|other| other.csi.is_some())
    });
    let has_spending = any(|load| load.with_hub.bill_change.is_some());
    let notes = [
        (true, "Comfort is 1 if no load moved, and 0.9 if the changes add up to 10 % of the baseline."),
        (any(|load| load.households.is_some()), "What devices move is not counted."),
        (
            has_spending,
            "Spending is 1 if the bill is that at the reference price, and 1.1 if it is 10 % lower.",
        ),
        (has_spending && any(is_shed), "Load that is shed is not billed."),
        (has_csi, "The CSI is 1 / the distance of demand from the baseline, and depends on the load's size."),
        (
            has_csi && any(is_moved_by_hub),
            "Comfort counts what programmes move and what is shed, and the CSI does not.",
        ),
    ];
    notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
}

fn is_shed(load: &LoadSummary) -> bool {
    without_noise(load.unserved_energy, load.gross_energy()) > 0.0
}

/// Whether the load may take something else than its demand, so that comfort and the CSI can disagree.
fn is_moved_by_hub(load: &LoadSummary) -> bool {
    load.programmes.is_some() || is_shed(load)
}

/// Returns the name of an index as the style labels it, and any caveat.
fn heading(index: &str, caveat: Option<&str>, view: &View) -> String {
    let name = view.reworded("legend", index, index);
    caveat.map_or(name.clone(), |caveat| format!("{name}: {caveat}"))
}

fn bounded_indices(loads: &[Indices], view: &View) -> Option<Panel> {
    // Loads that stay at their baselines get no row of comfort, unless all do.
    let has_any_moved = loads.iter().any(Indices::has_moved);
    let moved: Vec<&Indices> =
        loads.iter().filter(|load| load.has_moved() == has_any_moved && load.comfort.is_defined()).collect();
    let billed: Vec<&Indices> = loads.iter().filter(|load| load.spending.is_defined()).collect();
    let mut dots = Dots { neutral: Some(UNCHANGED), decimals: Some(INDEX_DECIMALS), ..Dots::default() };
    if !moved.is_empty() {
        dots.headings.insert(0, heading(COMFORT, None, view));
    }
    if !billed.is_empty() {
        let caveat = unlike_bills(loads).map(|_| "the two bills are not like for like");
        dots.headings.insert(moved.len(), heading(SPENDING, caveat, view));
    }
    let comfort = moved.iter().map(|load| (load.label.clone(), load.comfort));
    let rows: Vec<_> = comfort.chain(billed.iter().map(|load| (load.label.clone(), load.spending))).collect();
    let (least, most) = extent(rows.iter().flat_map(|(_, pair)| pair.values()))?;
    // Comfort cannot be above 1, so alone it gets an axis that ends there.
    let highest = if billed.is_empty() { UNCHANGED } else { most.max(UNCHANGED + LEAST_REACH) };
    let low = (least.min(UNCHANGED - LEAST_REACH) * AXIS_PARTS).floor() / AXIS_PARTS;
    let high = (highest * AXIS_PARTS).ceil() / AXIS_PARTS;
    let axis = Axis { range: Some((low, high)), ..Axis::linear("index (higher is better)") };
    Some(panel(axis, rows, dots))
}

/// Says where the spending index flatters one side.
fn unlike_bills(loads: &[Indices]) -> Option<String> {
    let missing: IndexSet<&str> =
        loads.iter().flat_map(|indices| indices.load.parts_missing_without_hub()).collect();
    let compared = loads.iter().filter(|indices| indices.load.without_hub.is_some());
    let is_unlike = |indices: &&Indices| !indices.load.parts_missing_without_hub().is_empty();
    let unlike: Vec<String> =
        compared.clone().filter(is_unlike).map(|indices| indices.label.clone()).collect();
    let which = if unlike.len() < compared.count() {
        format!(", which matters for {}", joined(&unlike))
    } else {
        String::new()
    };
    let parts = Vec::from_iter(missing).join(" or ");
    (!unlike.is_empty()).then(|| format!("The bill without the hub has no {parts}{which}."))
}

fn csi(loads: &[Indices], view: &View) -> Option<Panel> {
    let row = |Indices { label, load, csi, .. }: &Indices| {
        // An unchanged demand has no CSI although it is the best case, so a missing dot needs its reason.
        let label = if csi.with_hub.is_nan() {
            format!("{label} (unchanged with the hub)")
        } else if csi.without_hub.is_nan() && load.without_hub.is_some() {
            format!("{label} (unchanged without the hub)")
        } else {
            label.clone()
        };
        (label, *csi)
    };
    let rows: Vec<_> = loads.iter().filter(|load| load.csi.is_defined()).map(row).collect();
    let axis = csi_axis(rows.iter().flat_map(|(_, pair)| pair.values()), view)?;
    let is_partial = loads.iter().any(|indices| indices.csi.is_defined() && is_moved_by_hub(indices.load));
    let caveat = is_partial.then_some("of the response to prices alone");
    Some(panel(axis, rows, Dots { headings: [(0, heading(CSI, caveat, view))].into(), ..Dots::default() }))
}

/// Returns `None` if there is no value.
pub fn csi_axis(values: impl Iterator<Item = f64>, view: &View) -> Option<Axis> {
    let (least, most) = extent(values)?;
    let kind = if most > WIDE_RATIO * least { AxisKind::Logarithmic } else { AxisKind::Linear };
    Some(Axis::new(&format!("{}; higher is better", view.describe_metric("csi")), kind))
}

fn panel(axis: Axis, rows: Vec<(String, Pair)>, dots: Dots) -> Panel {
    let values = |side: fn(&Pair) -> f64| rows.iter().map(|(_, pair)| side(pair)).collect();
    let mut groups = vec![BarGroup::new("with the hub", WITH_HUB, values(|pair| pair.with_hub))];
    let without_hub = BarGroup::new("without the hub", WITHOUT_HUB, values(|pair| pair.without_hub));
    groups.extend(Some(without_hub).filter(BarGroup::has_values));
    Panel::dots(axis, rows.into_iter().map(|(label, _)| label).collect(), groups, dots)
}
