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

use super::figure::Figure;
use super::view::View;
use crate::results::Answer;

/// More rows of panels than this would not fit on a page.
const MAX_ROWS: usize = 5;
const MAX_PAGES: usize = 8;

pub fn all(answer: &Answer, view: &View) -> Vec<Figure> {
    let mut figures = match answer {
        Answer::Run(result) => run::figures(result, &[], view),
        Answer::Flexibility(result) => run::figures(&result.run, &result.information_gap, view),
        Answer::Design(result) => design::figures(result, view),
        Answer::Compare(result) => compare::figures(result, view),
        Answer::Sweep(result) => sweep::figures(result, view),
        Answer::Scenarios(result) => scenarios::figures(result, view),
        Answer::Plan(result) => plan::figures(result, view),
        Answer::PlanVariants(result) => plan::of_variants(result, view),
        Answer::Check(result) => vec![check::elasticities(result, view)],
        Answer::Bill(result) => members::of_meters(result, view),
        Answer::Fit(result) => fit::figures(result),
    };
    figures.iter_mut().for_each(spikes::make_room);
    figures.into_iter().flat_map(paginate).collect()
}

/// Splits a figure into pages, named `name`, `name_2` and so on. A figure without panels has no page.
fn paginate(Figure { name, mut title, mut panels, columns, repeats_legends, .. }: Figure) -> Vec<Figure> {
    let per_page = MAX_ROWS * columns;
    if panels.len() > per_page * MAX_PAGES {
        title += &format!(" (the first {} of {})", per_page * MAX_PAGES, panels.len());
    }
    let mut pages = Vec::new();
    for page in 1..=panels.len().div_ceil(per_page).min(MAX_PAGES) {
        let name = if page == 1 { name.clone() } else { format!("{name}_{page}") };
        let figure = Figure::new(&name, &title, panels.drain(..panels.len().min(per_page)));
        pages.push(Figure { columns, repeats_legends, ..figure });
    }
    pages
}
