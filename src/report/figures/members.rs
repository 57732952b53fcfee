//! Who wins and who loses among members. Each figure has a fixed number of marks, however many members there are.

use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Mark, Panel, Scale, Trace};
use crate::report::tables::members::{Named, largest_groups, shown_of};
use crate::report::view::View;
use crate::results::bills::Bills;
use crate::results::json::or_nan;
use crate::results::members::{MemberFigures, Quantiles};
use crate::sheet::Sheet;
use crate::statistics::{mean, quantile};

const BINS: usize = 30;
/// Of members with about the same consumption.
const CLASSES: usize = 20;
const MOST_GROUPS: usize = 12;
const MOST_SERIES: usize = 8;

/// One member's change of bill.
#[derive(Clone, Copy)]
struct Point {
    energy: f64,
    change: f64,
    weight: f64,
}

/// The members of one load, in each of some cases.
struct Compared {
    title: String,
    cases: Vec<(String, Ink, Vec<Point>)>,
}

fn points(table: &Sheet, column: &str, is_wanted: impl Fn(usize) -> bool) -> Vec<Point> {
    let [energies, changes, weights] =
        ["baseline_energy", column, "weight"].map(|name| table.numbers(name).unwrap_or_default());
    let all = energies.iter().zip(changes).zip(weights).map(|((&energy, &change), &weight)| Point {
        energy,
        change,
        weight,
    });
    all.enumerate()
        .filter(|(row, point)| {
            is_wanted(*row) && (point.energy + point.change).is_finite() && point.weight > 0.0
        })
        .map(|pair| pair.1)
        .collect()
}

/// A run shows the change before and after the response, and a comparison each variant's after it.
pub fn figures(table: Option<&Sheet>, all: &Named, variants: &[&str], view: &View) -> Vec<Figure> {
    let Some(table) = table else { return Vec::new() };
    let (loads, of_variant, mut compared) = (table.texts("load"), table.texts("variant"), Vec::new());
    for load in loads.iter().collect::<indexmap::IndexSet<_>>() {
        let case = |name: &str, ink: Ink, column: &str, variant: Option<&str>| {
            (
                name.to_string(),
                ink,
                points(table, column, |row| {
                    loads[row] == *load && of_variant.get(row).map(String::as_str) == variant
                }),
            )
        };
        let of_variant = |(place, (variant, (name, _))): (usize, (&&str, &(Option<String>, _)))| {
            case(
                name.as_deref().unwrap_or(variant),
                view.ink("variant", variant, Ink::Series(place)),
                "bill_change",
                Some(variant),
            )
        };
        let cases = match variants {
            [] => vec![
                case("before responding", Ink::Reference, "structural_change", None),
                case("after responding", Ink::Series(0), "bill_change", None),
            ],
            _ => variants.iter().zip(all).enumerate().map(of_variant).collect(),
        };
        compared.push(Compared { title: view.name("load", load), cases });
    }
    let mut figures = of_changes(compared, view);
    figures.push(Figure::new("member_groups", "The groups side by side", groups(all, variants, view)));
    figures
}

pub fn of_meters(bills: &Bills, view: &View) -> Vec<Figure> {
    let [totals, energies] =
        ["total", "net_energy"].map(|name| bills.table.numbers(name).unwrap_or_default());
    let count = bills.tariffs.len().max(1);
    let case = |(place, tariff): (usize, &crate::results::bills::Billed)| {
        let point = |(totals, energies): (&[f64], &[f64])| Point {
            energy: energies[0],
            change: totals[place] - totals[0],
            weight: 1.0,
        };
        (
            view.name("tariff", &tariff.name),
            view.ink("tariff", &tariff.name, Ink::Series(place - 1)),
            totals.chunks_exact(count).zip(energies.chunks_exact(count)).map(point).collect(),
        )
    };
    let title = bills
        .tariffs
        .first()
        .map(|first| format!("against {}", view.name("tariff", &first.name)))
        .unwrap_or_default();
    of_changes(
        vec![Compared { title, cases: bills.tariffs.iter().enumerate().skip(1).map(case).collect() }],
        view,
    )
}

fn of_changes(mut compared: Vec<Compared>, view: &View) -> Vec<Figure> {
    for one in &mut compared {
        // A tariff that changes nobody's bill would be one bar that dwarfs the rest.
        one.cases.retain(|(.., points)| points.len() > 1 && points.iter().any(|point| point.change != 0.0));
        one.cases.truncate(MOST_SERIES);
    }
    compared.retain(|one| !one.cases.is_empty());
    let label = format!("change of bill ({})", view.money).replace(" ()", "");
    vec![
        Figure::new(
            "bill_changes",
            "The distribution of bill changes",
            compared.iter().map(|one| distribution(one, &label)),
        ),
        Figure::new(
            "bill_change_by_consumption",
            "Bill change against consumption",
            compared.iter().map(|one| by_consumption(one, &label, view)),
        ),
    ]
}

/// The outermost bins hold what lies beyond them too, so that a few very large customers do not set the scale.
fn distribution(compared: &Compared, label: &str) -> Panel {
    let pairs = || compared.cases.iter().flat_map(|case| &case.2).map(|point| (point.change, point.weight));
    let [low, high] = [0.01, 0.99].map(|share| quantile(pairs(), share));
    let width =
        Some((high.max(0.0) - low.min(0.0)) / BINS as f64).filter(|width| *width > 0.0).unwrap_or(1.0);
    // Zero is an edge, so that no bin mixes winners with losers.
    let (first, last) = ((low.min(0.0) / width).floor(), (high.max(0.0) / width).floor());
    let trace = |(name, ink, points): &(String, Ink, Vec<Point>)| {
        let (mut shares, total) =
            (vec![0.0; (last - first) as usize + 1], points.iter().map(|point| point.weight).sum::<f64>());
        points.iter().for_each(|point| {
            shares[((point.change / width).floor().clamp(first, last) - first) as usize] +=
                100.0 * point.weight / total
        });
        Trace {
            name: name.clone(),
            mark: Mark::Steps(width),
            ink: *ink,
            x: (0..shares.len()).map(|bin| (first + bin as f64) * width).collect(),
            y: shares,
        }
    };
    let x = Scale::linear(format!("{label}; the outer bins hold all beyond them"));
    Panel::Curves(Curves {
        title: compared.title.clone(),
        x,
        y: Scale::linear("customers (%)"),
        traces: compared.cases.iter().map(trace).collect(),
    })
}

/// A line through the median of each twentieth of the customers, and for the last case a sample of the members round it.
fn by_consumption(compared: &Compared, label: &str, view: &View) -> Panel {
    let mut traces = Vec::new();
    for (place, (name, ink, points)) in compared.cases.iter().enumerate() {
        let mut points = points.clone();
        points.sort_by(|one, other| one.energy.total_cmp(&other.energy));
        // The largest hundredth would set the scale.
        points.truncate(points.len() - points.len() / 100);
        if place + 1 == compared.cases.len() {
            let sample = || points.iter().step_by(points.len().div_ceil(200));
            let (x, y) =
                (sample().map(|point| point.energy).collect(), sample().map(|point| point.change).collect());
            let who = if points.len() > 200 { "a sample" } else { "members" };
            traces.insert(0, Trace { name: format!("{who}, {name}"), mark: Mark::Points, ink: *ink, x, y });
        }
        let classes = || points.chunks(points.len().div_ceil(CLASSES).max(5));
        let x = classes().map(|class| mean(class.iter().map(|point| (point.energy, point.weight)))).collect();
        let y = classes()
            .map(|class| quantile(class.iter().map(|point| (point.change, point.weight)), 0.5))
            .collect();
        let ink =
            if compared.cases.len() <= 2 && place + 1 == compared.cases.len() { Ink::Main } else { *ink };
        if classes().len() > 1 || compared.cases.len() > 2 {
            traces.push(Trace { name: format!("median, {name}"), mark: Mark::Line, ink, x, y });
        }
    }
    let left_out = if compared.cases.iter().any(|case| case.2.len() >= 100) {
        "; the largest 1 % are left out"
    } else {
        ""
    };
    let x = Scale::linear(format!("baseline energy ({}){left_out}", view.energy).replace(" ()", ""));
    Panel::Curves(Curves { title: compared.title.clone(), x, y: Scale::linear(label), traces })
}

fn groups(all: &Named, variants: &[&str], view: &View) -> Vec<Panel> {
    let mut panels = Vec::new();
    let Some((variant, first)) = all.first() else { return panels };
    for (load, members) in first.loads.iter().filter_map(|(name, load)| Some((name, load.members.as_ref()?)))
    {
        let categories: Vec<String> =
            largest_groups(members, MOST_GROUPS).into_iter().map(|group| group.0.clone()).collect();
        let bars = |name: &str,
                    ink: Ink,
                    members: Option<&MemberFigures>,
                    figure: fn(&MemberFigures) -> &Quantiles| {
            let of_groups = || {
                categories.iter().map(|group| {
                    members
                        .and_then(|members| members.groups.get(group))
                        .map(figure)
                        .cloned()
                        .unwrap_or_default()
                })
            };
            let intervals = of_groups().map(|own| (or_nan(own.p25), or_nan(own.p75))).collect();
            BarGroup { intervals, ..BarGroup::new(name, ink, of_groups().map(|own| or_nan(own.mean))) }
        };
        let by_variant = |figure: fn(&MemberFigures) -> &Quantiles| {
            let each = all.iter().enumerate().take(MOST_SERIES);
            each.map(|(place, (name, summary))| {
                bars(
                    name.as_deref().unwrap_or(""),
                    variants.get(place).map_or(Ink::Series(place), |variant| {
                        view.ink("variant", variant, Ink::Series(place))
                    }),
                    summary.loads.get(load).and_then(|load| load.members.as_ref()),
                    figure,
                )
            })
            .collect()
        };
        let changes = match variant {
            Some(_) => by_variant(|own| &own.bill_change),
            None => vec![
                bars("before responding", Ink::Reference, Some(members), |own| &own.structural_change),
                bars("after responding", Ink::Series(0), Some(members), |own| &own.bill_change),
            ],
        };
        for (what, groups) in [
            ("change of bill", changes),
            ("paid beyond the cost to serve", by_variant(|own| &own.cross_subsidy)),
        ] {
            let (label, groups): (_, Vec<BarGroup>) =
                (format!("{what} ({}): mean, and middle half", view.money), groups);
            if groups.iter().flat_map(|group| &group.values).any(|value| value.abs() > 0.0) {
                panels.push(Panel::Bars(Bars {
                    title: view.name("load", load) + &shown_of(categories.len(), members),
                    x: Scale::linear(label),
                    categories: categories.clone(),
                    groups,
                    stacked: false,
                }));
            }
        }
    }
    panels
}
