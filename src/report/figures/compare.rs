//! Variants side by side. Bars show the change from the first, as totals that differ by 1 % would look alike.

use super::hub::Flows;
use super::timeline::Timeline;
use super::{largest, long, tariff};
use crate::report::figure::{BarGroup, Bars, Curves, Figure, Ink, Panel, Scale};
use crate::report::tables::cells::marked;
use crate::report::tables::members::of_variants;
use crate::report::view::View;
use crate::results::compare::{Compared, Comparison, curve_column};
use crate::results::json::or_nan;
use crate::results::summary::LoadFigures;
use crate::words::rounded;

const MOST_ROWS: usize = 30;
/// In one panel.
const MOST_BARS: usize = 90;
const MOST_LINES: usize = 10;

/// Names whose figures are summed into one bar.
struct Group {
    label: String,
    ink: Ink,
    names: Vec<String>,
}

struct Chart<'a> {
    comparison: &'a Comparison,
    /// The first variant, and those that differ from all before them; of very many, those that differ most.
    rows: Vec<&'a Compared>,
    view: &'a View<'a>,
}

pub fn figures(comparison: &Comparison, view: &View) -> Vec<Figure> {
    let mut figures =
        Flows::new(comparison.flows.as_deref().unwrap_or_default(), view).figures("in the first variant");
    let distinct = comparison.variants.iter().enumerate().filter(|(_, compared)| compared.same_as.is_none());
    let size = |(place, compared): (usize, &'_ Compared)| {
        if place == 0 {
            f64::INFINITY
        } else {
            compared.welfare_change.unwrap_or(0.0).abs() + compared.saving.unwrap_or(0.0).abs()
        }
    };
    let (rows, left_out) = largest::split(distinct.map(|entry| (entry.1, size(entry))), MOST_ROWS);
    let chart = Chart { comparison, rows, view };
    let which = if left_out.is_empty() {
        String::new()
    } else {
        format!(", without the {} nearest to it", left_out.len())
    };
    figures.push(Figure::new("compare", format!("The variants against the first{which}"), chart.overview()));
    figures.push(Figure::new("winners", "Who wins and who loses", chart.winners()));
    let solved = comparison.variants.iter().filter(|compared| compared.summary().is_some());
    let (names, all): (Vec<&str>, _) =
        (solved.map(|compared| compared.variant.name.as_str()).collect(), of_variants(comparison, view));
    figures.push(tariff::levels(&all, &names, view));
    figures.extend(super::members::figures(comparison.members.as_ref(), &all, &names, view));
    figures.extend(chart.curves());
    figures
}

impl Chart<'_> {
    /// With those that give the same result.
    fn label(&self, compared: &Compared) -> String {
        let is_twin = |other: &&Compared| other.same_as.as_ref() == Some(&compared.variant.name);
        let own = marked(&compared.variant, self.view);
        match &self.comparison.variants.iter().filter(is_twin).collect::<Vec<_>>()[..] {
            [] => own,
            [twin] => format!("{own} = {}", marked(&twin.variant, self.view)),
            twins => format!("{own} (and {} alike)", twins.len()),
        }
    }

    fn groups(
        &self,
        kind: &str,
        names: impl IntoIterator<Item = String>,
        size: impl Fn(&Compared, &str) -> Option<f64>,
    ) -> Vec<Group> {
        let sized = names
            .into_iter()
            .map(|name| (size(self.rows[0], &name).unwrap_or(0.0), name))
            .map(|(size, name)| (name, size));
        let (kept, rest) = largest::split(sized, (MOST_BARS / self.rows.len()).clamp(2, largest::MOST));
        let group = |(place, name): (usize, String)| Group {
            label: self.view.name(kind, &name),
            ink: self.view.ink(kind, &name, Ink::Series(place)),
            names: vec![name],
        };
        let others = (!rest.is_empty()).then(|| Group {
            label: largest::others(rest.len(), kind),
            ink: Ink::Reference,
            names: rest,
        });
        kept.into_iter().enumerate().map(group).chain(others).collect()
    }

    fn loads(&self) -> Vec<Group> {
        self.groups("load", self.comparison.names(|summary| &summary.loads), |compared, load| {
            Some(compared.load(load)?.with_hub.energy)
        })
    }

    /// A bar for each group in each variant. `None` if all are zero or undefined.
    fn bars(
        &self,
        label: String,
        groups: &[Group],
        is_change: bool,
        figure: impl Fn(&Compared, &str) -> Option<f64>,
    ) -> Option<Panel> {
        let total = |compared: &Compared, group: &Group| {
            group.names.iter().map(|name| figure(compared, name)).sum::<Option<f64>>()
        };
        let first = |group: &Group| if is_change { total(self.rows[0], group) } else { Some(0.0) };
        let value = |compared: &Compared, group: &Group| {
            let (own, first) = (total(compared, group)?, first(group)?);
            Some(if (own - first).abs() > 1e-7 * first.abs() { own - first } else { 0.0 })
        };
        let of_group = |group: &Group| {
            BarGroup::new(
                &group.label,
                group.ink,
                self.rows.iter().map(|compared| or_nan(value(compared, group))),
            )
        };
        let mut bars: Vec<BarGroup> = groups.iter().map(of_group).collect();
        bars.retain(|group| group.values.iter().any(|value| value.is_finite()));
        if let [only] = &mut bars[..]
            && only.name.is_empty()
        {
            only.colours =
                self.rows.iter().map(|row| self.view.colour("variant", &row.variant.name)).collect();
        }
        let unit = label.rsplit_once(" (").map_or("", |(_, unit)| unit.trim_end_matches(')'));
        let title = match groups {
            [only] => first(only)
                .filter(|first| *first != 0.0)
                .map(|first| format!("from {} {unit} in the first variant", rounded(first))),
            _ => None,
        };
        let categories = self.rows.iter().map(|compared| self.label(compared)).collect();
        bars.iter().flat_map(|group| &group.values).any(|value| value.abs() > 0.0).then(|| {
            Panel::Bars(Bars {
                title: title.unwrap_or_default(),
                x: Scale::linear(label),
                categories,
                groups: bars,
                stacked: false,
            })
        })
    }

    fn overview(&self) -> Vec<Panel> {
        let Self { comparison, view, .. } = *self;
        let whole = [Group { label: String::new(), ink: Ink::Series(0), names: vec![String::new()] }];
        // Neither peaks nor indices add up, so the rest have no bar.
        let single = |mut groups: Vec<Group>| {
            groups.retain(|group| group.names.len() == 1);
            groups
        };
        let carriers =
            single(self.groups("carrier", comparison.names(|summary| &summary.carriers), Compared::peak));
        let pollutants = single(self.groups(
            "pollutant",
            comparison.names(|summary| &summary.emissions),
            Compared::emission,
        ));
        let emitted = |compared: &Compared, pollutant: &str| {
            let first = self.rows[0].emission(pollutant).filter(|first| *first != 0.0)?;
            Some(100.0 * (compared.emission(pollutant)? - first) / first.abs())
                .map(|share| if share.abs() > 1e-5 { share } else { 0.0 })
        };
        let welfare = format!("change of welfare: benefit less real cost ({})", view.money);
        let panels = [
            self.bars(welfare, &whole, false, |compared, _| {
                compared.welfare_change.filter(|_| comparison.demand_responds())
            }),
            self.bars(format!("change of hub cost ({})", view.money), &whole, true, |compared, _| {
                Some(compared.summary()?.hub_cost)
            }),
            self.bars(format!("change of peak load ({})", view.power), &carriers, true, Compared::peak),
            self.bars("change of emissions (%)".into(), &pollutants, false, emitted),
            self.bars(view.describe("csi"), &single(self.loads()), false, |compared, load| {
                compared.load(load)?.with_hub.csi
            }),
        ];
        panels.into_iter().flatten().collect()
    }

    fn winners(&self) -> Vec<Panel> {
        let bars = |what: &str, is_change: bool, figure: fn(&LoadFigures) -> Option<f64>| {
            self.bars(format!("{what} ({})", self.view.money), &self.loads(), is_change, |compared, load| {
                figure(compared.load(load)?)
            })
        };
        // The customers' part of the welfare, which is unknown where that is.
        let surplus = |compared: &Compared, name: &str| {
            let load = compared.load(name)?;
            let is_measured = self.comparison.demand_responds() || load.with_hub.surplus_change.is_some();
            (is_measured && compared.welfare_change.is_some()).then(|| load.net_benefit())
        };
        let gained = format!("customers' gain against the first variant ({})", self.view.money);
        let panels = [
            self.bars(gained, &self.loads(), true, surplus),
            bars("change of bill against the first variant", true, |load| Some(load.total_bill())),
            bars("paid beyond the cost to serve", false, |load| Some(load.cross_subsidy)),
        ];
        panels.into_iter().flatten().collect()
    }

    fn curves(&self) -> [Figure; 3] {
        let Self { comparison, view, .. } = *self;
        let mut time = Timeline::new(&comparison.timeseries, comparison.heading.step_hours, ".served", view);
        let (power, rows) = (format!("load ({})", view.power), &self.rows[..self.rows.len().min(MOST_LINES)]);
        let (mut load_panels, mut price_panels, mut duration_panels) = (Vec::new(), Vec::new(), Vec::new());
        for Group { label, names, .. } in self.loads() {
            let (mut served, mut prices, mut durations) = (Vec::new(), Vec::new(), Vec::new());
            for (place, compared) in rows.iter().enumerate() {
                let variant = &compared.variant.name;
                let (name, ink) = (self.label(compared), view.ink("variant", variant, Ink::Series(place)));
                let column = |field: &str| {
                    curve_column(variant, if names.len() == 1 { &names[0] } else { &label }, field)
                };
                time.add_sum(
                    column("served"),
                    names.iter().map(|load| curve_column(variant, load, "served")),
                );
                served.extend(time.steps(&name, ink, &column("served")));
                prices.extend(time.steps(&name, ink, &column("price")));
                durations.extend(
                    time.is_long.then(|| long::duration(&time, &name, ink, &column("served"))).flatten(),
                );
            }
            load_panels.extend(time.panel(&label, power.clone(), served));
            price_panels.extend(time.panel(&label, format!("price ({})", view.price), prices));
            if time.is_long {
                let (x, y) = (Scale::linear(long::DURATION_LABEL), Scale::linear(&power));
                duration_panels.push(Panel::Curves(Curves { title: label, x, y, traces: durations }));
            }
        }
        let which = if rows.len() < self.rows.len() {
            format!("the first {MOST_LINES} variants that differ")
        } else {
            "each variant".into()
        };
        [
            Figure::new("load", format!("Load in {which}"), load_panels),
            Figure::new("prices", format!("The customer's price in {which}"), price_panels),
            Figure::new("load_duration", format!("Load duration in {which}"), duration_panels),
        ]
    }
}
