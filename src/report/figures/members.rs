//! The figures of who wins and who loses among the members (individual customers) of a load. They show distributions
//! and samples, so their size does not grow with the number of members.

mod impacts;

use crate::report::figure::{Axis, Figure, Ink, Mark, Panel, Trace};
use crate::report::populations::Population;
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::bills::Bills;
use crate::results::choice::share_column;
use crate::sheet::Sheet;
use crate::sorting::Order;
use crate::statistics::{mean, quantile};
use indexmap::IndexSet;

const HISTOGRAM_BINS: usize = 30;
/// Members are sorted by consumption into at most this many classes. All but the last have the same number of members,
/// which is at least `MIN_CLASS_SIZE`.
const CONSUMPTION_CLASSES: usize = 20;
const MIN_CLASS_SIZE: usize = 5;
/// A scatter of more members than this is thinned out.
const MAX_POINTS: usize = 200;
const MAX_SERIES: usize = 8;

/// The change of one member's bill.
#[derive(Clone, Copy)]
struct Member {
    energy: f64,
    change: f64,
    /// The number of customers that the member stands for.
    weight: f64,
}

/// The changes of all members' bills in one situation, such as in one variant, or before they respond to prices.
struct BillChanges {
    name: String,
    ink: Ink,
    members: Vec<Member>,
}

/// The data of one panel.
struct PanelData {
    title: String,
    series: Vec<BillChanges>,
}

/// `table` is `members.csv`. A single run shows the changes before and after the members respond, and a comparison
/// shows the changes after they respond in each variant.
pub fn figures(table: Option<&Sheet>, runs: &[LabelledRun], view: &View) -> Vec<Figure> {
    let Some(table) = table else { return Vec::new() };
    let load_of_row = table.texts("load");
    let variant_of_row = table.texts("variant");
    let mut populations = Vec::new();
    let mut loads = Vec::from_iter(load_of_row.iter().collect::<IndexSet<_>>());
    // A page for the public leaves some loads out of its summary.
    loads.retain(|load| runs.iter().any(|run| run.summary.loads.contains_key(*load)));
    view.order.sort("load", &mut loads, |load| load);
    for load in loads {
        let mut series = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            let is_wanted = |row: usize| {
                load_of_row[row] == *load && variant_of_row.get(row).map(String::as_str) == run.variant
            };
            let choice = run.summary.loads.get(load).and_then(|results| results.choice.as_ref());
            let changes = |name: &str, ink: Ink, column: &str| {
                let on_tariff = |tariff: &String| {
                    read_members(
                        table,
                        &format!("{column}.{tariff}"),
                        Some(&share_column(tariff)),
                        &is_wanted,
                    )
                };
                let members = match choice {
                    Some(choice) => choice.shares.keys().flat_map(on_tariff).collect(),
                    None => read_members(table, column, None, &is_wanted),
                };
                BillChanges { name: name.into(), ink, members }
            };
            if let Some((variant, label)) = run.variant.zip(run.label.as_deref()) {
                series.push(changes(label, view.ink("variant", variant, index), "bill_change"));
            } else {
                series.push(changes("before responding", Ink::Reference, "structural_change"));
                series.push(changes("after responding", Ink::Series(0), "bill_change"));
            }
        }
        populations.push(PanelData { title: view.name("load", load), series });
    }
    let mut figures = bill_change_figures(populations, view);
    figures.extend(impacts::figures(&Population::of_runs(runs, view), view));
    figures
}

/// Reads the wanted rows that have a weight and a value in the column of changes. If only some of each member's
/// customers have that change, `share_column` says how many.
fn read_members(
    table: &Sheet,
    change_column: &str,
    share_column: Option<&str>,
    is_wanted: &dyn Fn(usize) -> bool,
) -> Vec<Member> {
    let [energies, changes, weights] =
        ["baseline_energy", change_column, "weight"].map(|name| table.numbers(name).unwrap_or_default());
    let shares = share_column.and_then(|name| table.numbers(name));
    let mut members = Vec::new();
    for (row, ((&energy, &change), weight)) in energies.iter().zip(changes).zip(weights).enumerate() {
        let weight = weight * shares.map_or(1.0, |shares| shares[row]);
        if is_wanted(row) && (energy + change).is_finite() && weight > 0.0 {
            members.push(Member { energy, change, weight });
        }
    }
    members
}

/// Returns the figures of the command `bill`, which compare each tariff with the first.
pub fn of_meters(bills: &Bills, view: &View) -> Vec<Figure> {
    let Some(first) = bills.tariffs.first() else { return Vec::new() };
    // The table has the rows of each meter together, one for each tariff.
    let by_meter =
        |column: &str| bills.table.numbers(column).unwrap_or_default().chunks_exact(bills.tariffs.len());
    let mut series = Vec::new();
    for (index, tariff) in bills.tariffs.iter().enumerate().skip(1) {
        let member = |(meter, (totals, energies)): (usize, (&[f64], &[f64]))| Member {
            energy: energies[0],
            change: totals[index] - totals[0],
            weight: bills.table.numbers("weight").map_or(1.0, |weights| weights[meter * bills.tariffs.len()]),
        };
        let members = by_meter("total").zip(by_meter("net_energy")).enumerate().map(member);
        series.push(BillChanges {
            name: view.name("tariff", &tariff.name),
            ink: view.ink("tariff", &tariff.name, index - 1),
            members: members.filter(|member| member.weight > 0.0).collect(),
        });
    }
    let title = format!("against {}", view.name("tariff", &first.name));
    let mut figures = bill_change_figures(vec![PanelData { title, series }], view);
    figures.extend(impacts::figures(&Population::of_bills(bills, view), view));
    figures
}

fn bill_change_figures(mut populations: Vec<PanelData>, view: &View) -> Vec<Figure> {
    for PanelData { series, .. } in &mut populations {
        // A tariff that changes nobody's bill would be one tall bin that dwarfs all others.
        series.retain(|BillChanges { members, .. }| {
            members.len() > 1 && members.iter().any(|member| member.change != 0.0)
        });
        series.truncate(MAX_SERIES);
    }
    populations.retain(|population| !population.series.is_empty());
    let label = with_unit("change of bill", &view.money);
    let histograms = populations.iter().map(|population| histogram(population, &label));
    let scatters = populations.iter().map(|population| by_consumption(population, &label, view));
    vec![
        Figure::new("bill_changes", "The distribution of bill changes", histograms),
        Figure::new("bill_change_by_consumption", "Bill change against consumption", scatters),
    ]
}

/// The bins span the 1st to the 99th percentile, extended to include zero, so that a few very large customers do not
/// set the scale. The outermost bins also hold the members beyond them.
fn histogram(population: &PanelData, label: &str) -> Panel {
    let all = population
        .series
        .iter()
        .flat_map(|series| &series.members)
        .map(|member| (member.change, member.weight));
    let low = quantile(all.clone(), 0.01).min(0.0);
    let high = quantile(all, 0.99).max(0.0);
    let width = Some((high - low) / HISTOGRAM_BINS as f64).filter(|width| *width > 0.0).unwrap_or(1.0);
    // Bins are numbered from zero in both directions, so that none mixes winners with losers.
    let bin_of = |change: f64| (change / width).floor();
    let first = bin_of(low);
    let last = bin_of(high);
    let trace = |series: &BillChanges| {
        let customers: f64 = series.members.iter().map(|member| member.weight).sum();
        let mut shares = vec![0.0; (last - first) as usize + 1];
        for member in &series.members {
            shares[(bin_of(member.change).clamp(first, last) - first) as usize] +=
                100.0 * member.weight / customers;
        }
        let left_edges = (0..shares.len()).map(|bin| (first + bin as f64) * width).collect();
        Trace::new(&series.name, Mark::Steps { width }, series.ink, left_edges, shares)
    };
    let x = Axis::linear(&format!("{label}; the outer bins hold all beyond them"));
    let mut traces: Vec<Trace> = population.series.iter().map(trace).collect();
    // A line at zero parts those who pay less from those who pay more.
    let tallest = traces.iter().flat_map(|trace| &trace.y).copied().fold(0.0, f64::max);
    traces
        .insert(0, Trace::new("", Mark::Steps { width: 0.0 }, Ink::Faint, vec![0.0; 2], vec![0.0, tallest]));
    Panel::lines(&population.title, x, Axis::linear("customers (%)"), traces)
}

/// Plots the median change in each class of consumption as a line. The last series also shows its members as points.
fn by_consumption(PanelData { title, series: all }: &PanelData, label: &str, view: &View) -> Panel {
    let mut traces = Vec::new();
    for (index, BillChanges { name, ink, members }) in all.iter().enumerate() {
        let is_last = index + 1 == all.len();
        let mut members = members.clone();
        members.order_by(|first, second| first.energy.total_cmp(&second.energy));
        // The largest 1 % would set the scale, and are left out.
        members.truncate(members.len() - members.len() / 100);
        if is_last {
            let sample = members.iter().step_by(members.len().div_ceil(MAX_POINTS));
            let (x, y) = sample.map(|member| (member.energy, member.change)).unzip();
            let who = if members.len() > MAX_POINTS { "a sample" } else { "members" };
            traces.insert(0, Trace::new(&format!("{who}, {name}"), Mark::Points, *ink, x, y));
        }
        let classes = members.chunks(members.len().div_ceil(CONSUMPTION_CLASSES).max(MIN_CLASS_SIZE));
        if classes.len() > 1 || all.len() > 2 {
            let energy = |class: &[Member]| mean(class.iter().map(|member| (member.energy, member.weight)));
            let median =
                |class: &[Member]| quantile(class.iter().map(|member| (member.change, member.weight)), 0.5);
            let (x, y) = classes.map(|class| (energy(class), median(class))).unzip();
            // The last line is black to stand out from its own points, unless colours must tell many lines apart.
            let ink = if is_last && all.len() <= 2 { Ink::Main } else { *ink };
            traces.push(Trace::new(&format!("median, {name}"), Mark::Line, ink, x, y));
        }
    }
    let exports = all.iter().flat_map(|series| &series.members).any(|member| member.energy < 0.0);
    let mut x_label =
        with_unit(if exports { "baseline energy, net of exports" } else { "baseline energy" }, &view.energy);
    if all.iter().any(|series| series.members.len() >= 100) {
        x_label += "; the largest 1 % are left out";
    }
    Panel::lines(title, Axis::linear(&x_label), Axis::linear(label), traces)
}
