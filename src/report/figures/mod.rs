//! Chooses each command's figures from its results.

mod average;
mod check;
mod compare;
mod design;
mod fit;
mod hub;
pub mod largest;
mod long;
mod members;
mod plan;
mod run;
mod sweep;
mod tariff;
mod timeline;
mod uncertainty;

use super::figure::Figure;
use super::view::View;
use crate::results::Answer;

/// More rows of panels than this would not fit a page.
const MOST_ROWS: usize = 5;
const MOST_PAGES: usize = 8;

pub fn all(answer: &Answer, view: &View) -> Vec<Figure> {
    let figures = match answer {
        Answer::Run(found) => run::figures(found, &[], view),
        Answer::Flexibility(found) => run::figures(&found.run, &found.information_gap, view),
        Answer::Design(found) => {
            design::figures(found, view).into_iter().chain(run::figures(&found.run, &[], view)).collect()
        }
        Answer::Compare(found) => compare::figures(found, view),
        Answer::Sweep(found) => sweep::figures(found, view),
        Answer::Scenarios(found) => uncertainty::figures(found, view),
        Answer::Plan(found) => plan::figures(found, view),
        Answer::PlanVariants(found) => plan::variants(found, view),
        Answer::Check(found) => vec![check::matrices(found, view)],
        Answer::Bill(found) => members::of_meters(found, view),
        Answer::Fit(found) => fit::figures(found),
    };
    let mut pages = Vec::new();
    for Figure { name, title, mut panels, columns, .. } in figures {
        let (count, most) = (panels.len(), MOST_ROWS * columns);
        let title = if count > most * MOST_PAGES {
            format!("{title} (the first {} of {count})", most * MOST_PAGES)
        } else {
            title
        };
        for page in 1..=count.div_ceil(most).min(MOST_PAGES) {
            let name = if page == 1 { name.clone() } else { format!("{name}_{page}") };
            pages.push(
                Figure::new(&name, title.clone(), panels.drain(..panels.len().min(most))).in_columns(columns),
            );
        }
    }
    pages
}
