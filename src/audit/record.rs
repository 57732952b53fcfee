//! An answer as it is reported, and what is found wrong with it.

use super::claim::Claimant;
use crate::results::summary::Summary;
use crate::time::Axis;

pub struct Record<'a> {
    pub summary: &'a Summary,
    /// The columns of `timeseries.csv`.
    pub steps: Columns<'a>,
    /// What one more unit on the right side of each row would cost. A family that is missing is zero.
    pub multipliers: Option<Columns<'a>>,
    /// Whether modes were chosen by a search, so that the multipliers hold only within them.
    pub rules_bind: bool,
    /// The table of `members.csv`.
    pub members: Option<&'a crate::sheet::Sheet>,
    /// Says what each member does in each step.
    pub claimant: &'a dyn Claimant,
    /// Whether every member of a large population is worked out again, and not a sample.
    pub is_thorough: bool,
}

/// Named series. Names are looked up by their parts, as joining them would be most of a small audit's work.
pub struct Columns<'a>(Vec<(&'a str, &'a [f64])>);

impl<'a> Columns<'a> {
    pub fn new(columns: impl IntoIterator<Item = (&'a str, &'a [f64])>) -> Self {
        Self(columns.into_iter().collect())
    }

    pub(super) fn get(&self, place: Place, field: &[&str]) -> Option<&'a [f64]> {
        let head = [place.kind, place.name];
        let parts = || head.iter().chain(field).filter(|part| !part.is_empty());
        let length = parts().map(|part| part.len() + 1).sum::<usize>() - 1;
        let matches = |name: &str| {
            let after = |rest: &'_ str, part: &&str| {
                rest.strip_prefix(part)
                    .map(|rest| rest.len())
                    .filter(|_| rest.len() == part.len() || rest.as_bytes()[part.len()] == b'.')
            };
            parts()
                .try_fold(0, |start, part| after(name.get(start..)?, part).map(|left| name.len() - left + 1))
                .is_some()
        };
        self.0.iter().find(|(name, _)| name.len() == length && matches(name)).map(|column| column.1)
    }
}

/// A component or a carrier.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Place<'a> {
    pub kind: &'static str,
    pub name: &'a str,
}

struct Finding {
    subject: String,
    /// What is wrong in the first of the steps.
    detail: String,
    steps: Vec<usize>,
}

/// One finding for each rule of each component, with all its steps.
#[derive(Default)]
pub(super) struct Findings(Vec<Finding>);

impl Findings {
    const MOST: usize = 12;

    #[cold]
    pub fn add(&mut self, place: Place, rule: &str, step: Option<usize>, detail: std::fmt::Arguments) {
        let subject = [place.kind, place.name, rule]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(".");
        if let Some(known) = self.0.iter_mut().find(|known| known.subject == subject) {
            known.steps.extend(step);
        } else if self.0.len() < Self::MOST {
            self.0.push(Finding { subject, detail: detail.to_string(), steps: step.into_iter().collect() });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn into_texts(self, axis: &Axis) -> Vec<String> {
        let text = |Finding { subject, detail, mut steps }: Finding| {
            let Some(first) = steps.first().copied() else { return format!("`{subject}` {detail}") };
            steps.retain(|step| *step != first);
            steps.sort_unstable();
            steps.dedup();
            let more =
                if steps.is_empty() { String::new() } else { format!("; also in {}", axis.describe(&steps)) };
            format!("`{subject}` in {} {detail}{more}", axis.describe(&[first]))
        };
        self.0.into_iter().map(text).collect()
    }
}
