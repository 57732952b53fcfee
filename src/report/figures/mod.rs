//! Chooses each command's figures from its results.

mod check;
mod compare;
mod design;
mod hub;
mod long;
mod members;
mod plan;
mod run;
mod sweep;
mod timeline;
mod uncertainty;

use super::figure::Figure;
use super::units::Units;
use crate::results::Answer;

/// More panels than this would not fit a page.
const MOST_PANELS: usize = 5;

pub fn all(answer: &Answer) -> Vec<Figure> {
    let units = &Units::of(answer);
    let figures = match answer {
        Answer::Run(found) => run::figures(found, &[], units),
        Answer::Flexibility(found) => run::figures(&found.run, &found.information_gap, units),
        Answer::Design(found) => {
            design::figures(found, units).into_iter().chain(run::figures(&found.run, &[], units)).collect()
        }
        Answer::Compare(found) => compare::figures(found, units),
        Answer::Sweep(found) => sweep::figures(found, units),
        Answer::Scenarios(found) => uncertainty::figures(found, units),
        Answer::Plan(found) => plan::figures(found, units),
        Answer::PlanVariants(found) => plan::variants(found, units),
        Answer::Check(found) => vec![check::matrices(found)],
        Answer::Bill(found) => members::of_meters(found, units),
        Answer::Fit(_) => Vec::new(),
    };
    let mut pages = Vec::new();
    for Figure { name, title, mut panels } in figures {
        for page in 1..=panels.len().div_ceil(MOST_PANELS) {
            let name = if page == 1 { name.clone() } else { format!("{name}_{page}") };
            pages.push(Figure::new(&name, title.clone(), panels.drain(..panels.len().min(MOST_PANELS))));
        }
    }
    pages
}
