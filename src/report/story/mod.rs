//! The story states a result in sentences. The HTML report prints all of it, and the terminal its short form.
//!
//! Each command has a file that writes its story, `checks` says how far a run can be trusted, and `phrases` has the
//! wording that they share.

mod bill;
mod causes;
mod caveats;
mod check;
mod checks;
mod compare;
mod design;
mod emissions;
mod fit;
mod flexibility;
mod paragraph;
pub mod phrases;
mod plan;
mod ranking;
mod run;
mod scenarios;
mod studies;
mod sweep;

pub use paragraph::Paragraph;
pub use sweep::ranked_metrics;

use super::view::View;
use crate::error::shorten;
use crate::results::Answer;
use crate::results::heading::Heading;

/// The flags of a study with many variants are cut to this many characters.
const MAX_CAUTION_LENGTH: usize = 600;

/// The paragraphs, in the order in which they are read.
#[derive(Default)]
pub struct Story {
    /// The horizon, and what is compared with what.
    pub scope: Paragraph,
    /// What a reader must know before believing the answer.
    pub cautions: Paragraph,
    /// The answer to the study's question, in one to three sentences.
    pub answer: Paragraph,
    /// Who gains and who loses.
    pub who: Paragraph,
    pub why: Paragraph,
    /// Convergence, the optimality gap and the audit. They come last, after the tables.
    pub checks: Paragraph,
    /// The result's warnings, with the labels of the view.
    pub warnings: Vec<String>,
}

impl Story {
    pub fn new(answer: &Answer, view: &View) -> Self {
        let mut story = match answer {
            Answer::Run(result) => run::story(result, view),
            Answer::Flexibility(result) => flexibility::story(result, view),
            Answer::Design(result) => design::story(result, view),
            Answer::Compare(result) => compare::story(result, view),
            Answer::Sweep(result) => sweep::story(result, view),
            Answer::Scenarios(result) => scenarios::story(result, view),
            Answer::Plan(result) => plan::story(&result.summary, view),
            Answer::PlanVariants(result) => plan::of_variants(result, view),
            Answer::Fit(result) => fit::story(result),
            Answer::Bill(result) => bill::story(result, view),
            Answer::Check(result) => check::story(result, view),
        };
        story.scope.lead(horizon(answer));
        story.warnings = caveats::warnings(answer, view);
        let flags = caveats::flags(answer, view);
        if !flags.is_empty() {
            story.cautions.lead([format!("Caution: {}.", shorten(&flags.join("; "), MAX_CAUTION_LENGTH))]);
        }
        story
    }

    pub fn paragraphs(&self) -> [&Paragraph; 6] {
        [&self.scope, &self.cautions, &self.answer, &self.who, &self.why, &self.checks]
    }
}

/// Returns `None` for a fit, which has no horizon.
fn horizon(answer: &Answer) -> Option<String> {
    let from = |start: &str| format!(" from {}", start.trim_end_matches(" 00:00"));
    if let Answer::Bill(bills) = answer {
        return Some(span(bills.steps, bills.step_hours, bills.start.as_deref().map(from)));
    }
    let heading = answer.heading()?;
    let when = match answer {
        Answer::Check(check) => check.start.as_deref().map(from),
        // The heading has the dates of only the first of several periods.
        Answer::Plan(_) | Answer::PlanVariants(_) => None,
        Answer::Scenarios(scenarios) if scenarios.periods > 1 => None,
        _ => return Some(scope(heading)),
    };
    Some(span(heading.steps, heading.step_hours, when))
}

/// States the horizon of a run, with its dates.
pub fn scope(heading: &Heading) -> String {
    let when = heading.dates.as_ref().map(|[first, last]| match first == last {
        true => format!(" on {first}"),
        false => format!(" from {first} to {last}"),
    });
    span(heading.steps, heading.step_hours, when)
}

fn span(steps: usize, step_hours: f64, when: Option<String>) -> String {
    let division =
        if steps == 1 { "one step".into() } else { format!("steps of {}", phrases::duration(step_hours)) };
    format!("{}{}, in {division}.", phrases::duration(steps as f64 * step_hours), when.unwrap_or_default())
}
