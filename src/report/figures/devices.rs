//! The figures of customers' own devices: the parts of a load before and after, and what each device saves.
//!
//! Each row of panels shows the same devices twice: under the reference tariff, and under the load's own. What is drawn
//! from the meters is stacked above zero, what is supplied is stacked below, and the net load is a line.

use super::average_day::{SEASONS, day_slots, mean_day, seasons, share_range};
use super::timeline::{NET, Timeline, date_of};
use crate::demand::device::Kind;
use crate::report::figure::{Axis, AxisKind, BarGroup, Colour, Figure, Ink, Mark, Panel, Trace, file_name};
use crate::report::findings::devices::{alternative, clock};
use crate::report::largest::{self, MAX_SHOWN, others_label};
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::devices::{DeviceSummary, Households, Stage};
use crate::results::json::or_nan;
use crate::results::summary::without_noise;
use crate::statistics::first_peak;
use crate::words::rounded;
use indexmap::IndexMap;

/// Consumption is light grey, so that the devices stand out from it.
const CONSUMPTION: Ink = Ink::Custom { colour: Colour(0xD9D9D9), index: 0 };
/// The savings of at most this many variants are drawn.
const MAX_VARIANTS: usize = 8;

/// One band of the stack: the consumption, a device, or the smaller devices together.
struct Part<'a> {
    name: String,
    ink: Ink,
    /// The devices that it sums. Consumption has none.
    devices: Vec<&'a str>,
}

/// The times that a panel shows.
struct Span<'a> {
    /// What follows the load's name in the panel's title, if anything does.
    title: String,
    axis: Axis,
    /// When each value begins, and how long it lasts, in hours.
    hours: Vec<f64>,
    width: f64,
    /// What the values are, and what the highest of them is called.
    quantity: &'static str,
    highest: &'static str,
    /// Turns a column over the whole run into a value for each of the `hours`.
    reduce: Reduction<'a>,
}

type Reduction<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>;

/// Returns the figures of one load's parts. `earlier` holds those of other loads, whose names are taken.
pub fn of_load(
    time: &Timeline,
    load: &str,
    households: &Households,
    earlier: &[Figure],
    view: &View,
) -> Vec<Figure> {
    let charts = Charts { time, load, parts: parts(households, view), view };
    let figure = |stem: &str, title: &str, columns: usize, mut panels: Vec<Panel>| {
        let is_taken = earlier.iter().any(|figure| figure.name == stem);
        let name = if is_taken { file_name(stem, load, earlier) } else { stem.into() };
        share_range(&mut panels);
        let title = format!("{title}: the same devices under the reference tariff, and under the new one");
        Figure::new(&name, &title, panels).in_columns(columns)
    };
    let days = time.all_values("day").unwrap_or_default();
    let is_one_day = days.first() == days.last();
    let mut average = charts.mean_day(String::new(), |_| true);
    if is_one_day {
        average = Span { quantity: "load", highest: "peak", ..average };
    }
    let title = if is_one_day { "The day by device" } else { "The average day by device" };
    let mut figures = vec![figure("devices", title, 2, charts.pair(&average))];
    if is_one_day {
        return figures;
    }
    let peak_days = Stage::BOTH.map(|stage| charts.panel(stage, &charts.peak_day(stage)?));
    figures.push(figure("devices_peak", "The day of the peak", 2, peak_days.into_iter().flatten().collect()));
    figures.push(figure("devices_in_time", "Load by device", 1, charts.pair(&charts.shown_steps())));
    let seasons =
        seasons(time).filter(|seasons| time.is_long && seasons.iter().any(|season| *season != seasons[0]));
    if let Some(seasons) = seasons {
        let pair = |(season, name): (usize, &&str)| {
            charts.pair(&charts.mean_day(name.to_string(), |step| seasons[step] == season))
        };
        let panels = SEASONS.iter().enumerate().flat_map(pair).collect();
        figures.push(figure("devices_season", "The average day in each season", 2, panels));
    }
    figures
}

/// A kind of device has the same hue in every figure, in another shade for each further device of the kind. The first
/// shades, with that of consumption, differ in lightness wherever they can touch.
fn shades(kind: Kind) -> [u32; 3] {
    match kind {
        Kind::Solar => [0xE69F00, 0xFFEEAA, 0x997700],
        Kind::HeatPump => [0xC65D70, 0xF5BCC4, 0x882255],
        Kind::Vehicle => [0x66BBEE, 0x0066AA, 0xCCEEFF],
        Kind::Battery => [0x1B7A4B, 0xAADDAA, 0x4DAA80],
    }
}

/// Lists the parts from zero outwards. Batteries come last, as they answer all the others.
fn parts<'a>(households: &'a Households, view: &View) -> Vec<Part<'a>> {
    let owned = households.devices.iter().filter(|(_, device)| device.owners > 0.0);
    let selection = largest::select(owned.map(|entry| (entry, entry.1.owners)).collect(), MAX_SHOWN);
    let mut parts = vec![Part { name: "consumption".into(), ink: CONSUMPTION, devices: Vec::new() }];
    for kind in [Kind::Solar, Kind::HeatPump, Kind::Vehicle, Kind::Battery] {
        for (index, (name, _)) in selection.shown.iter().filter(|(_, device)| device.kind == kind).enumerate()
        {
            let shades = shades(kind);
            let shade = Ink::Assigned { colour: Colour(shades[index % shades.len()]), index };
            let ink = shade.recoloured(view.colour("device", name));
            parts.push(Part { name: view.name("device", name), ink, devices: vec![name.as_str()] });
        }
    }
    if !selection.others.is_empty() {
        parts.push(Part {
            name: others_label(selection.others.len(), "device"),
            ink: Ink::Series(5),
            devices: selection.others.iter().map(|(name, _)| name.as_str()).collect(),
        });
    }
    parts
}

struct Charts<'a> {
    time: &'a Timeline<'a>,
    load: &'a str,
    parts: Vec<Part<'a>>,
    view: &'a View<'a>,
}

impl<'a> Charts<'a> {
    fn column(&self, field: &str) -> Option<&'a [f64]> {
        self.time.all_values(&format!("load.{}.{field}", self.load))
    }

    fn mean_day<'s>(&self, title: String, is_chosen: impl Fn(usize) -> bool + 's) -> Span<'s>
    where
        'a: 's,
    {
        let time = self.time;
        let (hours, width) = day_slots(time);
        let axis = Axis::new("hour of the day (h)", AxisKind::Hours);
        let reduce = Box::new(move |values: &[f64]| mean_day(time, values, &is_chosen));
        Span { title, axis, hours, width, quantity: "mean load", highest: "highest mean", reduce }
    }

    /// The day on which the net load of this stage first reaches its peak.
    fn peak_day(&self, stage: Stage) -> Option<Span<'a>> {
        let step = first_peak(self.column(stage.net_field())?)?;
        let days = self.time.all_values("day")?;
        let steps: Vec<usize> = (0..days.len()).filter(|&other| days[other] == days[step]).collect();
        let first_hour = self.time.all_values("hour")?[*steps.first()?];
        let width = self.time.step_hours;
        Some(Span {
            title: date_of(self.time.sheet, step).unwrap_or(format!("day {}", days[step])),
            axis: Axis::new("hour of the day of the peak (h)", AxisKind::Hours),
            hours: (0..steps.len()).map(|index| first_hour + index as f64 * width).collect(),
            width,
            quantity: "load",
            highest: "peak",
            reduce: Box::new(move |values| steps.iter().map(|&step| values[step]).collect()),
        })
    }

    fn shown_steps(&self) -> Span<'a> {
        let time = self.time;
        Span {
            title: String::new(),
            axis: time.axis(),
            hours: time.hours(),
            width: time.step_hours,
            quantity: "load",
            highest: "highest",
            reduce: Box::new(move |values| time.cut(values).to_vec()),
        }
    }

    fn pair(&self, span: &Span) -> Vec<Panel> {
        Stage::BOTH.into_iter().filter_map(|stage| self.panel(stage, span)).collect()
    }

    /// Returns `None` if the span has no steps.
    fn panel(&self, stage: Stage, span: &Span) -> Option<Panel> {
        let net_load = |stage: Stage| Some((span.reduce)(self.column(stage.net_field())?));
        let line = |name: &str, ink: Ink, values: Vec<f64>| {
            Trace::new(name, Mark::Steps { width: span.width }, ink, span.hours.clone(), values)
        };
        let net = net_load(stage).filter(|net| net.iter().any(|power| power.is_finite()))?;
        let mut traces = self.stack(stage, span)?;
        let peak = self.peak(span, &net);
        if stage == Stage::After {
            traces.push(line("net load before", Ink::Reference, net_load(Stage::Before)?));
            let earlier = self.time.earlier(self.load, NET);
            let values = self.time.all_values(&earlier.column);
            traces.extend(values.map(|values| line(&earlier.name, earlier.ink, (span.reduce)(values))));
        }
        traces.push(line("net load", Ink::Main, net));
        traces.extend(peak);
        let when = if span.title.is_empty() { String::new() } else { format!(", {}", span.title) };
        let tariff = if stage == Stage::Before { "before (reference tariff)" } else { "after" };
        let title = format!("{}{when}, {tariff}", self.view.name("load", self.load));
        let label = with_unit(span.quantity, &self.view.power);
        Some(Panel::lines(&title, span.axis.clone(), Axis::linear(&label), traces))
    }

    /// Returns an area above zero for what each part draws, and one below zero for what it supplies.
    fn stack(&self, stage: Stage, span: &Span) -> Option<Vec<Trace>> {
        let mut above = vec![0.0; span.hours.len()];
        let mut below = above.clone();
        let mut areas = Vec::new();
        for part in &self.parts {
            let power = (span.reduce)(&self.power(part, stage)?);
            for (edge, sign) in [(&mut above, 1.0), (&mut below, -1.0)] {
                let base = edge.clone();
                for (edge, power) in edge.iter_mut().zip(&power).filter(|(_, power)| sign * **power > 0.0) {
                    *edge += power;
                }
                if *edge != base {
                    let mark = Mark::Area { width: span.width, base };
                    areas.push(Trace::new(&part.name, mark, part.ink, span.hours.clone(), edge.clone()));
                }
            }
        }
        Some(areas)
    }

    /// What a part draws in each step of the run. An idle battery is left with the solver's noise, which is removed.
    fn power(&self, part: &Part, stage: Stage) -> Option<Vec<f64>> {
        let consumption = self.column(stage.consumption_field())?;
        if part.devices.is_empty() {
            return Some(consumption.to_vec());
        }
        let mut sums = vec![0.0; consumption.len()];
        for device in &part.devices {
            let powers = self.column(&stage.device_field(device))?.iter().zip(consumption);
            sums.iter_mut()
                .zip(powers)
                .for_each(|(sum, (power, scale))| *sum += without_noise(*power, *scale));
        }
        Some(sums)
    }

    /// Marks the highest net load that the span shows, unless it only exports.
    fn peak(&self, span: &Span, net: &[f64]) -> Option<Trace> {
        let index = first_peak(net)?;
        let hour = span.hours[index];
        let name =
            format!("{}: {} {} at {}", span.highest, rounded(net[index]), self.view.power, clock(hour));
        Some(Trace::new(&name, Mark::Symbols(0), Ink::Alarm, vec![hour + span.width / 2.0], vec![net[index]]))
    }
}

/// Returns what each device saves its mean owner. A single run also shows the gain in surplus, and a comparison has a
/// bar for each variant.
pub fn savings(runs: &[LabelledRun], view: &View) -> Figure {
    let runs = &runs[..runs.len().min(MAX_VARIANTS)];
    let mut by_load = IndexMap::<&str, IndexMap<&str, Kind>>::new();
    for (load, households) in runs.iter().flat_map(|run| run.summary.households()) {
        let saving = households.devices.iter().filter(|(_, device)| device.yearly_saving.is_some());
        by_load.entry(load).or_default().extend(saving.map(|(name, device)| (name.as_str(), device.kind)));
    }
    let panel = |(load, mut devices): (&str, IndexMap<&str, Kind>)| {
        devices.truncate(MAX_SHOWN);
        let bars = |name: &str, ink: Ink, run: &LabelledRun, amount: fn(&DeviceSummary) -> Option<f64>| {
            let of_device = |device: &&str| {
                amount(run.summary.loads.get(load)?.households.as_ref()?.devices.get(*device)?)
            };
            BarGroup::new(name, ink, devices.keys().map(of_device).map(or_nan).collect())
        };
        let mut groups = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            if let Some((variant, label)) = run.variant.zip(run.label.as_deref()) {
                groups.push(bars(label, view.ink("variant", variant, index), run, |device| {
                    device.yearly_saving
                }));
            } else {
                groups.push(bars("on the bill", Ink::Series(0), run, |device| device.yearly_saving));
                let name = "in surplus, with running costs and benefit";
                groups.push(bars(name, Ink::Series(1), run, |device| device.yearly_surplus_gain));
            }
        }
        groups.retain(BarGroup::has_values);
        let category = |(name, kind): (&&str, &Kind)| {
            format!("{}, against {}", view.name("device", name), alternative(*kind))
        };
        let label =
            format!("saving of the mean owner, without the price of the device ({} a year)", view.money);
        let categories = devices.iter().map(category).collect();
        (!groups.is_empty()).then(|| Panel::bars(&view.name("load", load), &label, categories, groups))
    };
    Figure::new(
        "device_savings",
        "What each device saves its owner in a year",
        by_load.into_iter().filter_map(panel),
    )
}
