//! Chooses the figures for each kind of result, and fills them with its data.
//!
//! Most files here serve one command. `flows`, `timeline`, `long_horizon`, `average_day`, `tariff`, `trials`,
//! `devices` and `members` serve several. A function may return a figure without panels if the result has nothing to show in it, and
//! `all` drops it.

mod average_day;
mod check;
mod compare;
mod convergence;
mod design;
mod devices;
mod distribution;
mod emissions;
mod fit;
mod flows;
mod gains;
mod iteration;
mod long_horizon;
mod members;
mod pareto;
mod peak_sweep;
mod plan;
mod prices;
mod run;
mod satisfaction;
mod scenarios;
mod spikes;
mod stores;
mod sweep;
mod tariff;
mod timeline;
mod trials;

pub use iteration::figures as of_iteration;
pub use sweep::{Curve, curve};
pub use timeline::Earlier;

use super::figure::{BarChart, Figure, Panel};
use super::view::View;
use crate::model::PriceRule;
use crate::results::Answer;
use crate::results::run::Run;

/// More rows of panels than this would not fit on a page.
const MAX_ROWS: usize = 5;
/// A page holds about this many rows of a dot plot. A heading takes more room than a row, and so does an axis.
const DOT_ROWS_PER_PAGE: usize = 56;
const ROWS_FOR_AXIS: usize = 3;
const MAX_PAGES: usize = 8;

pub fn all(answer: &Answer, view: &View) -> Vec<Figure> {
    finished(match answer {
        Answer::Run(result) => run::figures(result, &[], None, view),
        Answer::Flexibility(result) => run::figures(&result.run, &result.information_gap, None, view),
        Answer::Design(result) => design::figures(result, view),
        Answer::Compare(result) => compare::figures(result, view),
        Answer::Sweep(result) => sweep::figures(result, view),
        Answer::Scenarios(result) => scenarios::figures(result, view),
        Answer::Plan(result) => plan::figures(result, view),
        Answer::PlanVariants(result) => plan::of_variants(result, view),
        Answer::Check(result) => vec![check::elasticities(result, view)],
        Answer::Bill(result) => members::of_meters(result, view),
        Answer::Fit(result) => fit::figures(result),
    })
}

/// Returns the figures of a run for `explore`. They show any `earlier` run faintly, and one more says who gains.
pub fn explored(run: &Run, earlier: Option<Earlier>, view: &View) -> Vec<Figure> {
    let mut figures = run::figures(run, &[], earlier, view);
    for figure in figures.iter_mut().filter(|figure| figure.name == "convergence") {
        figure
            .notes
            .extend((run.heading.price_rule == PriceRule::Marginal).then(|| convergence::residual_note(run)));
    }
    figures.push(gains::figure(&run.summary, earlier, view));
    finished(figures)
}

fn finished(mut figures: Vec<Figure>) -> Vec<Figure> {
    figures.iter_mut().for_each(spikes::make_room);
    figures.into_iter().flat_map(paginate).collect()
}

/// Splits a figure into pages, named `name`, `name_2` and so on. A figure without panels has no page.
fn paginate(mut figure: Figure) -> Vec<Figure> {
    let mut panels = std::mem::take(&mut figure.panels);
    let mut subjects = std::mem::take(&mut figure.subjects).into_iter();
    let count = panels.len();
    let mut pages = Vec::new();
    while !panels.is_empty() && pages.len() < MAX_PAGES {
        let on_page = fitting_on_page(&panels, figure.columns);
        let suffix = if pages.is_empty() { String::new() } else { format!("_{}", pages.len() + 1) };
        pages.push(Figure {
            name: format!("{}{suffix}", figure.name),
            panels: panels.drain(..on_page).collect(),
            subjects: subjects.by_ref().take(on_page).collect(),
            ..figure.clone()
        });
    }
    for page in pages.iter_mut().filter(|_| !panels.is_empty()) {
        page.title += &format!(" (the first {} of {count})", count - panels.len());
    }
    pages
}

/// Returns how many of the first panels fit on one page, which is at least one.
fn fitting_on_page(panels: &[Panel], columns: usize) -> usize {
    let mut dot_rows = 0;
    let fits = |panel: &&Panel| {
        if let Panel::Bars(BarChart { categories, dots: Some(dots), .. }) = panel {
            dot_rows += categories.len() + dots.headings.len() * 4 / 3 + ROWS_FOR_AXIS;
        }
        dot_rows <= DOT_ROWS_PER_PAGE
    };
    panels.iter().take(MAX_ROWS * columns).take_while(fits).count().max(1)
}
