//! The story states a result in sentences. The HTML report prints all of it, and the terminal its short form.
//!
//! Each command has a file that writes its story, `checks` says how far a run can be trusted, and `phrases` has the
//! wording that they share.

mod bill;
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

use super::findings::findings;
use super::view::View;
use crate::error::shorten;
use crate::results::Answer;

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
}

impl Story {
    pub fn new(answer: &Answer, view: &View) -> Self {
        let findings_only = || Self { answer: findings(answer).into_iter().collect(), ..Self::default() };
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
            Answer::Bill(result) => {
                Self { who: Paragraph::from_iter(bill::winners(result, view)), ..findings_only() }
            }
            Answer::Check(_) => findings_only(),
        };
        story.scope.lead(horizon(answer));
        let flags = answer.caveats().flags;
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
    let (steps, step_hours, start) = match answer {
        Answer::Bill(bills) => (bills.steps, bills.step_hours, bills.start.as_deref()),
        Answer::Check(check) => (check.heading.steps, check.heading.step_hours, check.start.as_deref()),
        _ => answer.heading().map(|heading| (heading.steps, heading.step_hours, None))?,
    };
    Some(format!("{}.", phrases::horizon(steps, step_hours, start)))
}
