//! The story is the text with which the HTML report opens. It has up to four paragraphs, which say what was found, for
//! whom, why, and how far to trust it.
//!
//! `run`, `compare`, `design` and `sweep` write the stories of those commands, `studies` those of all others, and `phrases` has
//! the wording that they share.

mod compare;
mod design;
mod emissions;
mod phrases;
mod run;
mod studies;
mod sweep;

use super::findings::{findings, without_double_stops};
use super::view::View;
use crate::error::shorten;
use crate::results::Answer;

const MAX_SENTENCES: usize = 60;

/// The sentences of each paragraph.
#[derive(Default)]
pub struct Story {
    what: Vec<String>,
    who: Vec<String>,
    why: Vec<String>,
    trust: Vec<String>,
}

impl Story {
    pub fn new(answer: &Answer, view: &View) -> Self {
        let findings_only = || Self { what: findings(answer), ..Self::default() };
        let mut story = match answer {
            Answer::Run(result) => run::story(result, view),
            Answer::Flexibility(result) => studies::flexibility(result, view),
            Answer::Design(result) => design::story(result, view),
            Answer::Compare(result) => compare::story(result, view),
            Answer::Sweep(result) => sweep::story(result, view),
            Answer::Scenarios(result) => studies::scenarios(result, findings(answer), view),
            Answer::Plan(result) => studies::plan(&result.summary, findings(answer), view),
            Answer::PlanVariants(result) => Self {
                trust: vec![phrases::reliability(&result.overview, result.variants.len())],
                ..findings_only()
            },
            Answer::Fit(result) => Self { trust: studies::confidence(result), ..findings_only() },
            Answer::Bill(result) => Self { who: studies::winners(result, view), ..findings_only() },
            Answer::Check(_) => findings_only(),
        };
        let caveats = answer.caveats();
        if !caveats.flags.is_empty() {
            story.trust.push(format!("Caution: {}.", shorten(&caveats.flags.join("; "), 600)));
        }
        story.trust.push(match caveats.warnings.len() {
            0 => "There are no warnings.".into(),
            1 => "Read the warning below.".into(),
            count => format!("Read the {count} warnings below."),
        });
        story
    }

    /// Returns the heading and the text of each paragraph that is not empty.
    pub fn paragraphs(self) -> impl Iterator<Item = (&'static str, String)> {
        let all = [
            ("What was found", self.what),
            ("For whom", self.who),
            ("Why", self.why),
            ("How far to trust it", self.trust),
        ];
        all.into_iter().filter(|(_, sentences)| !sentences.is_empty()).map(|(heading, sentences)| {
            let sentences =
                sentences.iter().take(MAX_SENTENCES).map(|sentence| without_double_stops(sentence));
            (heading, sentences.collect::<Vec<_>>().join(" "))
        })
    }
}
