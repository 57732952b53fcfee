//! Collects what the audit finds wrong, and words it for the user.

use crate::time::Axis;

/// One fault tends to cause many more, so only the first few are kept.
const MAX_FINDINGS: usize = 12;

/// What a column or a finding is about: the first two parts of a dotted name such as `storage.battery.level`.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub kind: &'static str,
    pub name: &'a str,
}

impl<'a> Subject<'a> {
    /// The subject of names that have no prefix, such as `hub_cost`.
    pub const RUN: Subject<'static> = Subject { kind: "", name: "" };

    pub fn new(kind: &'static str, name: &'a str) -> Self {
        Self { kind, name }
    }
}

struct Finding {
    /// The dotted name of the value or the rule that is wrong.
    name: String,
    /// What is wrong in the first of the steps.
    detail: String,
    steps: Vec<usize>,
}

/// Holds one finding for each rule of each subject, with all the steps in which the rule is broken.
#[derive(Default)]
pub struct Findings(Vec<Finding>);

impl Findings {
    /// Adds a finding about the whole horizon. The `detail` continues a sentence that begins with the dotted name.
    pub fn add(&mut self, subject: Subject, rule: &str, detail: String) {
        self.insert(subject, rule, None, detail);
    }

    pub fn add_at(&mut self, subject: Subject, rule: &str, step: usize, detail: String) {
        self.insert(subject, rule, Some(step), detail);
    }

    #[cold]
    fn insert(&mut self, subject: Subject, rule: &str, step: Option<usize>, detail: String) {
        let parts = [subject.kind, subject.name, rule].into_iter().filter(|part| !part.is_empty());
        let name = parts.collect::<Vec<_>>().join(".");
        if let Some(known) = self.0.iter_mut().find(|known| known.name == name) {
            known.steps.extend(step);
        } else if self.0.len() < MAX_FINDINGS {
            self.0.push(Finding { name, detail, steps: step.into_iter().collect() });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn into_texts(self, axis: &Axis) -> Vec<String> {
        let text = |Finding { name, detail, mut steps }: Finding| {
            let Some(first) = steps.first().copied() else { return format!("`{name}` {detail}") };
            steps.retain(|step| *step != first);
            steps.sort_unstable();
            steps.dedup();
            let more =
                if steps.is_empty() { String::new() } else { format!("; also in {}", axis.describe(&steps)) };
            format!("`{name}` in {} {detail}{more}", axis.describe(&[first]))
        };
        self.0.into_iter().map(text).collect()
    }
}
