//! What a report opens with: what changed, for whom, why, and how far to trust it.

mod run;
mod studies;

use super::findings::{findings, sentence};
use super::view::View;
use crate::results::Answer;
use crate::words::rounded;

/// Sentences under each heading.
#[derive(Default)]
pub struct Story {
    what: Vec<String>,
    who: Vec<String>,
    why: Vec<String>,
    trust: Vec<String>,
}

impl Story {
    pub fn new(answer: &Answer, view: &View) -> Self {
        let plain = || Self { what: findings(answer), ..Self::default() };
        let mut story = match answer {
            Answer::Run(found) => run::story(found, view),
            Answer::Flexibility(found) => studies::flexibility(found, view),
            Answer::Design(found) => studies::design(found, findings(answer), view),
            Answer::Compare(found) => studies::comparison(found, view),
            Answer::Sweep(found) => studies::sweep(found, findings(answer), view),
            Answer::Scenarios(found) => studies::scenarios(found, findings(answer), view),
            Answer::Plan(found) => studies::plan(&found.figures, findings(answer), view),
            Answer::PlanVariants(found) => {
                Self { trust: vec![studies::soundness(&found.overview, found.variants.len())], ..plain() }
            }
            Answer::Fit(found) => Self { trust: studies::fit(found), ..plain() },
            Answer::Bill(found) => Self { who: studies::bills(found, view), ..plain() },
            Answer::Check(_) => plain(),
        };
        let standing = answer.standing();
        story.trust.extend(
            (!standing.flags.is_empty())
                .then(|| format!("Caution: {}.", crate::error::shorten(&standing.flags.join("; "), 600))),
        );
        story.trust.push(match standing.warnings.len() {
            0 => "There are no warnings.".into(),
            1 => "Read the warning below.".into(),
            count => format!("Read the {count} warnings below."),
        });
        story
    }

    /// Each heading that has something under it, and its text.
    pub fn paragraphs(self) -> impl Iterator<Item = (&'static str, String)> {
        let all = [
            ("What was found", self.what),
            ("For whom", self.who),
            ("Why", self.why),
            ("How far to trust it", self.trust),
        ];
        let text = |sentences: Vec<String>| {
            sentences.into_iter().take(60).map(sentence).collect::<Vec<_>>().join(" ")
        };
        all.into_iter()
            .filter(|(_, sentences)| !sentences.is_empty())
            .map(move |(heading, sentences)| (heading, text(sentences)))
    }
}

/// As "3.2 % more than", for a change from `from` to `to`.
fn against(from: f64, to: f64) -> String {
    match 100.0 * (to - from) / from.abs() {
        share if share.abs() < 5e-3 || from == to => "the same as".into(),
        share if share.is_finite() => {
            format!(
                "{} % {} than",
                rounded((100.0 * share.abs()).round() / 100.0),
                if share > 0.0 { "more" } else { "less" }
            )
        }
        _ => "against none in".into(),
    }
}

fn gains_or_loses(change: f64, view: &View) -> String {
    format!("{} {}", if change < 0.0 { "loses" } else { "gains" }, super::findings::cash(change.abs(), view))
}
