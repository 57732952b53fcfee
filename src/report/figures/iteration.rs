//! The figures of one iteration, in the order of the loop: the demand that is served, the prices that follow, the demand
//! that is then wanted, and the residual. Their axes are the same in all iterations, so that only the lines
//! move from one to the next.

use super::average_day::share_range;
use super::prices::is_taxed;
use super::timeline::{Series, Timeline, WITH_HUB};
use super::{convergence, spikes};
use crate::report::figure::{Figure, Height, Ink, Mark, Panel, Trace};
use crate::report::view::{View, with_unit};
use crate::results::run::{LoadSeries, Run};
use crate::results::summary::without_noise;
use crate::sorting::Order;

const WANTED: Ink = Ink::Series(1);

/// One load in one iteration, and in the iteration before if that is known.
#[derive(Clone, Copy)]
struct Turn<'a> {
    now: &'a LoadSeries,
    before: Option<&'a LoadSeries>,
}

struct Charts<'a> {
    run: &'a Run,
    time: Timeline<'a>,
    view: &'a View<'a>,
}

/// `index` is the iteration's place in the run's course. The figures are low and of one load, so that all four fit on
/// a screen. That is the `subject`, unless only other loads respond.
pub fn figures(run: &Run, index: usize, subject: Option<&str>, view: &View) -> Vec<Figure> {
    let time = Timeline::new(&run.timeseries, run.heading.step_hours, ".served", view);
    let charts = Charts { run, time, view };
    let loads = responding_loads(run);
    let load = subject.filter(|subject| loads.contains(subject)).or(loads.first().copied()).or(subject);
    let figure = |name: &str, title: &str, panel: &dyn Fn(Turn) -> Option<Panel>| {
        let panel = load.and_then(|load| on_shared_axes(turns(run, load).filter_map(panel), index));
        Figure::new(name, title, panel.map(|panel| panel.with_height(Height::Low)))
    };
    let others = (loads.len() > 1)
        .then(|| format!("The other figures show one of the {} loads that respond.", loads.len()));
    let residual = convergence::residuals_at(run, run.course[index].iteration).with_height(Height::Low);
    let mut figures = vec![
        figure("iteration_demand", "1. The hub serves a demand", &|turn| charts.demand(turn)),
        figure("iteration_prices", "2. Customers get their prices", &|turn| charts.prices(turn)),
        figure("iteration_response", "3. Customers respond", &|turn| charts.response(turn)),
        Figure {
            notes: [convergence::residual_note(run)].into_iter().chain(others).collect(),
            ..Figure::new("iteration_residual", "4. Repeat until no gap is left", [residual])
        },
    ];
    figures.retain(|figure| !figure.panels.is_empty());
    figures
}

/// Lists the loads that want another demand than their baseline in any iteration, the largest first.
fn responding_loads(run: &Run) -> Vec<&str> {
    let responds = |name: &str| {
        let baseline = run.timeseries.numbers(&format!("load.{name}.baseline")).unwrap_or_default();
        let has_moved = |(wanted, baseline): (&f64, &f64)| without_noise(wanted - baseline, *baseline) != 0.0;
        turns(run, name).any(|turn| turn.now.wanted.iter().zip(baseline).any(has_moved))
    };
    let mut loads: Vec<_> = run.summary.loads.iter().filter(|(name, _)| responds(name)).collect();
    loads.order_by(|(_, first), (_, second)| second.gross_energy().total_cmp(&first.gross_energy()));
    loads.into_iter().map(|(name, _)| name.as_str()).collect()
}

fn turns<'a>(run: &'a Run, load: &'a str) -> impl Iterator<Item = Turn<'a>> {
    let series = move |index: usize| run.course[index].loads.iter().find(|series| series.name == load);
    (0..run.course.len()).filter_map(move |index| {
        let follows = index > 0 && run.course[index - 1].iteration + 1 == run.course[index].iteration;
        Some(Turn { now: series(index)?, before: follows.then(|| series(index - 1)).flatten() })
    })
}

/// Takes a load's panels of all iterations, and returns one of them on an axis that would hold any.
fn on_shared_axes(panels: impl Iterator<Item = Panel>, index: usize) -> Option<Panel> {
    let mut all = Figure::new("", "", panels);
    share_range(&mut all.panels);
    spikes::make_room(&mut all);
    all.panels.into_iter().nth(index)
}

impl Charts<'_> {
    fn line(&self, name: &str, ink: Ink, values: &[f64]) -> Trace {
        self.time.stepped(name, ink, self.time.cut(values).to_vec())
    }

    fn line_before(&self, values: Option<&[f64]>) -> Option<Trace> {
        Some(self.line("previous", Ink::Earlier, values?))
    }

    fn demand(&self, Turn { now, before }: Turn) -> Option<Panel> {
        let mut traces = vec![self.line("served", WITH_HUB, &now.dispatched)];
        traces.extend(self.time.lines(&[Series::of_load("baseline", Ink::Reference, &now.name, "baseline")]));
        traces.extend(self.line_before(before.map(|before| &before.dispatched[..])));
        self.time.panel(&self.view.name("load", &now.name), &with_unit("load", &self.view.power), traces)
    }

    fn prices(&self, Turn { now, before }: Turn) -> Option<Panel> {
        fn price(series: &LoadSeries) -> &[f64] {
            series.price.as_ref().unwrap_or(&series.hub_price)
        }
        let mut title = self.view.name("load", &now.name);
        let mut traces = Vec::new();
        // A reference price includes tax, so it can be set only beside a price that has none.
        if now.price.is_none() {
            title += "; its customers pay different prices";
            traces.push(self.line("the hub's cost", Ink::Main, price(now)));
        } else if is_taxed(self.run, &now.name) {
            traces.push(self.line("price before tax", Ink::Main, price(now)));
        } else {
            traces.push(self.line("price", Ink::Main, price(now)));
            let reference = Series::of_load("reference", Ink::Reference, &now.name, "reference_price");
            traces.extend(self.time.lines(&[reference]));
        }
        traces.extend(self.line_before(before.map(price)));
        self.time.price_panel(&title, traces, self.view)
    }

    /// Both demands are drawn as changes from the baseline, as the gap between them is small beside the load.
    fn response(&self, Turn { now, .. }: Turn) -> Option<Panel> {
        let baseline = self.time.values(&format!("load.{}.baseline", now.name))?;
        let change = |demand: &[f64]| -> Vec<f64> {
            let steps = self.time.cut(demand).iter().zip(baseline);
            steps.map(|(demand, baseline)| without_noise(demand - baseline, *baseline)).collect()
        };
        let gap = Mark::Band { width: self.time.step_hours, base: change(&now.dispatched) };
        let traces = vec![
            self.time.trace("gap", gap, WANTED, change(&now.wanted)),
            self.time.stepped("served", WITH_HUB, change(&now.dispatched)),
            self.time.stepped("wanted", WANTED, change(&now.wanted)),
        ];
        let title = format!("{}, as a change from the baseline", self.view.name("load", &now.name));
        self.time.panel(&title, &with_unit("change", &self.view.power), traces)
    }
}
