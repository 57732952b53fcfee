//! The figures of `compare`, which show the variants side by side. Most bars show the change from the first variant,
//! because totals that differ by 1 % would look alike.

mod costs;
mod satisfaction;

use super::average_day::average_day;
use super::long_horizon::duration_panel;
use super::timeline::{Series, Timeline};
use super::{devices, members, tariff, trials};
use crate::report::figure::{Axis, AxisKind, BarGroup, Colour, Figure, Ink, Panel};
use crate::report::largest::{self, MAX_SHOWN, others_label};
use crate::report::view::{LabelledRun, View};
use crate::results::compare::{Compared, Comparison, curve_column};
use crate::results::json::or_nan;
use crate::results::summary::{Summary, without_noise};
use crate::words::rounded;
use indexmap::IndexSet;

const MAX_VARIANTS: usize = 30;
const MAX_BARS_PER_PANEL: usize = 90;
const MAX_LINES_PER_PANEL: usize = 10;
/// The bars of the whole hub are slate grey, as each colour stands for a carrier, a load or a pollutant beside them.
const WHOLE_HUB: Ink = Ink::Assigned { colour: Colour(0x66707A), index: 0 };

pub fn figures(comparison: &Comparison, view: &View) -> Vec<Figure> {
    // Of very many variants, those that differ most from the first are shown, and the first always is.
    let mut distinct = Vec::new();
    for compared in comparison.variants.iter().filter(|compared| compared.same_as.is_none()) {
        let difference = compared.welfare_change.unwrap_or(0.0).abs() + compared.saving.unwrap_or(0.0).abs();
        distinct.push((compared, if distinct.is_empty() { f64::INFINITY } else { difference }));
    }
    let selection = largest::select(distinct, MAX_VARIANTS);
    let mut title = String::from("The main results of each variant against the first");
    if !selection.others.is_empty() {
        title += &format!(", without the {} nearest to it", selection.others.len());
    }
    let charts = Charts { comparison, variants: selection.shown, view };
    let runs = LabelledRun::variants(comparison, view);
    let mut figures = super::flows::diagrams_of(comparison, view);
    figures.push(Figure::new("compare", &title, charts.overview()));
    figures.push(charts.costs());
    figures.push(Figure::new("winners", "Who wins and who loses", charts.winners()));
    figures.push(charts.satisfaction());
    figures.extend([tariff::levels(&runs, view), tariff::shares(&runs, view)]);
    figures.extend([trials::figure(&runs, view), devices::savings(&runs, view)]);
    figures.extend(members::figures(comparison.members.as_ref(), &runs, view));
    figures.extend(charts.curves());
    figures
}

/// One entry of a legend: a load, carrier or pollutant, or the sum of several small ones.
struct Group {
    label: String,
    ink: Ink,
    names: Vec<String>,
}

/// Returns a variant's value for the load, carrier or pollutant with the given name.
type Metric<'a> = &'a dyn Fn(&Compared, &str) -> Option<f64>;

/// What the length of a bar stands for.
#[derive(Clone, Copy, PartialEq)]
enum Show {
    Value,
    ChangeFromFirst,
    /// The same for a quantity of which only changes mean anything.
    GainOverFirst,
}

struct Charts<'a> {
    comparison: &'a Comparison,
    /// The variants to show, beginning with the first. Those that repeat an earlier result are not among them.
    variants: Vec<&'a Compared>,
    view: &'a View<'a>,
}

impl Charts<'_> {
    /// Returns a variant's label, which also mentions the variants that give the same result.
    fn label(&self, compared: &Compared) -> String {
        let label = self.view.variant_with_status(&compared.variant);
        match &self.comparison.duplicates_of(compared)[..] {
            [] => label,
            [duplicate] => format!("{label} = {}", self.view.variant_with_status(&duplicate.variant)),
            duplicates => format!("{label} (and {} alike)", duplicates.len()),
        }
    }

    /// Returns a group for each of the names with the largest `size` in the first variant, and one for all others.
    fn groups(&self, kind: &str, names: IndexSet<String>, size: Metric) -> Vec<Group> {
        let sizes = names.iter().map(|name| (name.clone(), size(self.variants[0], name).unwrap_or(0.0)));
        let selection =
            largest::select(sizes.collect(), (MAX_BARS_PER_PANEL / self.variants.len()).clamp(2, MAX_SHOWN));
        let mut groups = Vec::new();
        for (index, name) in selection.shown.into_iter().enumerate() {
            groups.push(Group {
                label: self.view.name(kind, &name),
                ink: self.view.ink(kind, &name, index),
                names: vec![name],
            });
        }
        if !selection.others.is_empty() {
            let label = others_label(selection.others.len(), kind);
            groups.push(Group { label, ink: Ink::Reference, names: selection.others });
        }
        groups
    }

    fn loads(&self) -> Vec<Group> {
        let names = self.comparison.names(|summary| &summary.loads);
        self.groups("load", names, &|compared, load| Some(compared.load(load)?.gross_energy()))
    }

    /// Returns a panel with a bar for each group in each variant, or `None` if all bars are zero or undefined. `label`
    /// has the form "quantity (unit)".
    fn bars(&self, label: &str, groups: &[Group], show: Show, metric: Metric) -> Option<Panel> {
        let total = |compared: &Compared, group: &Group| -> Option<f64> {
            group.names.iter().map(|name| metric(compared, name)).sum()
        };
        let origin =
            |group: &Group| if show == Show::Value { Some(0.0) } else { total(self.variants[0], group) };
        let mut bars = Vec::new();
        for group in groups {
            let Some(origin) = origin(group) else { continue };
            let length =
                |compared| or_nan(total(compared, group).map(|total| without_noise(total - origin, origin)));
            let lengths = self.variants.iter().copied().map(length).collect();
            bars.push(BarGroup::new(&group.label, group.ink, lengths));
        }
        bars.retain(BarGroup::has_values);
        // Where there is no legend, each bar can have the user's colour for its variant.
        if let [only] = &mut bars[..]
            && only.name.is_empty()
        {
            let names = self.variants.iter().map(|compared| &compared.variant.name);
            only.colours = names.map(|name| self.view.colour("variant", name)).collect();
        }
        let mut title = String::new();
        if let ([only], Show::ChangeFromFirst) = (groups, show)
            && let Some(origin) = origin(only).filter(|origin| *origin != 0.0)
        {
            let unit = label.rsplit_once(" (").map_or("", |(_, unit)| unit.trim_end_matches(')'));
            title = format!("from {} {unit} in the first variant", rounded(origin));
        }
        let categories = self.variants.iter().map(|compared| self.label(compared)).collect();
        bars.iter().any(BarGroup::has_nonzero_values).then(|| Panel::bars(&title, label, categories, bars))
    }

    /// Returns the panels of welfare, cost, peaks, emissions and satisfaction.
    fn overview(&self) -> Vec<Panel> {
        let Self { comparison, view, .. } = *self;
        let whole_hub = [Group { label: String::new(), ink: WHOLE_HUB, names: vec![String::new()] }];
        // Peaks, percentages and satisfaction indices do not add up, so there is no bar for the sum of the small ones.
        let without_sum = |mut groups: Vec<Group>| {
            groups.retain(|group| group.names.len() == 1);
            groups
        };
        let carriers = comparison.names(|summary| &summary.carriers);
        let carriers = without_sum(self.groups("carrier", carriers, &Compared::peak));
        let pollutants = comparison.names(|summary| &summary.emissions);
        let pollutants = without_sum(self.groups("pollutant", pollutants, &Compared::emission));

        let welfare: Metric = &|compared, _| compared.welfare_change.filter(|_| comparison.demand_responds());
        let cost: Metric = &|compared, _| Some(compared.summary()?.hub_cost);
        let emission_change: Metric = &|compared, pollutant| {
            let first = self.variants[0].emission(pollutant).filter(|first| *first != 0.0)?;
            Some(without_noise(100.0 * (compared.emission(pollutant)? - first) / first.abs(), 100.0))
        };
        let csi: Metric = &|compared, load| compared.load(load)?.with_hub.csi;
        let View { money, power, .. } = view;
        let welfare_label = format!("change of welfare: benefit less real cost ({money})");
        let peak_label = format!("change of peak load ({power})");
        let panels = [
            self.bars(&welfare_label, &whole_hub, Show::Value, welfare),
            self.bars(&format!("change of hub cost ({money})"), &whole_hub, Show::ChangeFromFirst, cost),
            self.bars(&peak_label, &carriers, Show::ChangeFromFirst, &Compared::peak),
            self.bars("change of emissions (%)", &pollutants, Show::Value, emission_change),
            self.bars(&view.describe_metric("csi"), &without_sum(self.loads()), Show::Value, csi),
        ];
        panels.into_iter().flatten().collect()
    }

    /// Returns the panels of each load's gain, bill and cross-subsidy.
    fn winners(&self) -> Vec<Panel> {
        // The customers' gain is their part of the welfare, so it is known only where the change of welfare is.
        let gain: Metric = &|compared, name| {
            let load = compared.load(name)?;
            let is_measured = self.comparison.demand_responds() || load.with_hub.surplus_change.is_some();
            (is_measured && compared.welfare_change.is_some()).then(|| load.net_benefit())
        };
        let bill: Metric = &|compared, load| Some(compared.load(load)?.total_bill());
        let cross_subsidy: Metric = &|compared, load| Some(compared.load(load)?.cross_subsidy);
        let panels = [
            ("customers' gain against the first variant", Show::GainOverFirst, gain),
            ("change of bill against the first variant", Show::ChangeFromFirst, bill),
            ("paid beyond the cost to serve", Show::Value, cross_subsidy),
        ];
        let loads = self.loads();
        let panel =
            |(name, show, metric)| self.bars(&format!("{name} ({})", self.view.money), &loads, show, metric);
        panels.into_iter().filter_map(panel).collect()
    }

    /// Returns the figures of load and price over time, with a panel for each load and a line for each variant.
    fn curves(&self) -> [Figure; 4] {
        let Self { comparison, view, .. } = *self;
        let mut time = Timeline::new(&comparison.timeseries, comparison.heading.step_hours, ".served", view);
        let load_label = format!("load ({})", view.power);
        let mut load_panels = Vec::new();
        let mut price_panels = Vec::new();
        let mut duration_panels = Vec::new();
        let mut day_panels = Vec::new();
        let has_devices =
            self.variants.iter().filter_map(|compared| compared.summary()).any(Summary::has_devices);
        for Group { label, names, .. } in self.loads() {
            // A group of several loads is summed into a new column, named by its label. It has no price to show.
            let load = if let [only] = &names[..] { only } else { &label };
            let mut served = Vec::new();
            let mut prices = Vec::new();
            for (index, compared) in self.variants.iter().take(MAX_LINES_PER_PANEL).enumerate() {
                let variant = &compared.variant.name;
                let columns: Vec<String> =
                    names.iter().map(|name| curve_column(variant, name, "served")).collect();
                time.add_sum(&curve_column(variant, load, "served"), &columns);
                let ink = view.ink("variant", variant, index);
                let series = |field: &str| {
                    Series::new(&self.label(compared), ink, &curve_column(variant, load, field))
                };
                served.push(series("served"));
                prices.push(series("price"));
            }
            load_panels.extend(time.panel(&label, &load_label, time.lines(&served)));
            price_panels.extend(time.price_panel(&label, time.lines(&prices), view));
            let days: Vec<_> =
                served.iter().filter_map(|series| average_day(&time, series, &|_| true)).collect();
            if has_devices && !days.is_empty() && time.sheet.rows() as f64 * time.step_hours > 24.0 {
                let x = Axis::new("hour of the day (h)", AxisKind::Hours);
                day_panels.push(Panel::lines(&label, x, Axis::linear(&format!("mean {load_label}")), days));
            }
            if time.is_long {
                duration_panels.push(duration_panel(&time, &label, &load_label, &served));
            }
        }
        let which = if self.variants.len() > MAX_LINES_PER_PANEL {
            format!("the first {MAX_LINES_PER_PANEL} variants that differ")
        } else {
            "each variant".into()
        };
        [
            Figure::new("average_day", &format!("The average day in {which}"), day_panels),
            Figure::new("load", &format!("Load in {which}"), load_panels),
            Figure::new("prices", &format!("The customer's price in {which}"), price_panels),
            Figure::new("load_duration", &format!("Load duration in {which}"), duration_panels),
        ]
    }
}
