//! The few numbers with which a report opens. They are data, so that the page and the workbook show the same ones.
//!
//! Each kind of result lists its candidates, the most important first, and leaves out those that say nothing. `run`
//! and `members` have those of one equilibrium, `choices` of the studies that choose something, `ranges` of those that
//! give a range, and `inputs` of the commands that solve no hub.

mod choices;
mod inputs;
mod members;
mod ranges;
mod run;

pub use members::largest_population;

use super::findings::change::{index, percent_apart};
use super::view::View;
use crate::results::Answer;
use crate::results::json::or_nan;
use crate::results::summary::without_noise;
use crate::words::{rounded, with_decimals};

/// More numbers than this cannot be taken in at a glance.
const MAX_HEADLINES: usize = 5;
const PERCENT: &str = "%";
const REFERENCE: &str = "at the reference prices";

pub struct Headline {
    /// In this and the other texts, the user's names stand between backticks.
    pub label: String,
    pub value: f64,
    pub unit: String,
    reference: Option<Reference>,
    /// What else a reader needs in order to read the number. It may be empty.
    note: String,
    /// Whether the value is itself a change, and so is written with its sign.
    is_signed: bool,
    notation: Notation,
}

/// How a number is rounded for display.
#[derive(Clone, Copy)]
enum Notation {
    /// To about four significant digits.
    Measured,
    /// To the cent, unless the amount is very small or large.
    Money,
    /// To one decimal, unless that would make it look like none or all.
    Percent,
    /// To three decimals, as in the sentences and the tables.
    Index,
}

/// What a headline is compared with, in the same unit.
struct Reference {
    /// The words that follow the value, such as "without the hub".
    label: String,
    value: f64,
    /// A change in percent suits an amount. It misleads for an index, a share, or a balance that may be near zero.
    is_amount: bool,
}

pub fn of(answer: &Answer, view: &View) -> Vec<Headline> {
    let candidates = match answer {
        Answer::Run(result) => run::of_run(result, view),
        Answer::Flexibility(result) => run::of_flexibility(result, view),
        Answer::Design(result) => choices::of_design(result, view),
        Answer::Compare(result) => choices::of_comparison(result, view),
        Answer::Plan(result) => choices::of_plan(&result.summary, view),
        Answer::PlanVariants(result) => choices::of_plans(result, view),
        Answer::Sweep(result) => ranges::of_sweep(result, view),
        Answer::Scenarios(result) => ranges::of_scenarios(result, view),
        Answer::Bill(result) => inputs::of_bills(result, view),
        Answer::Fit(result) => inputs::of_fit(result),
        Answer::Check(result) => inputs::of_check(result),
    };
    candidates.into_iter().filter(|headline| headline.value.is_finite()).take(MAX_HEADLINES).collect()
}

impl Headline {
    /// A headline without a value is dropped in the end.
    fn new(label: impl Into<String>, value: impl Into<Option<f64>>, unit: &str) -> Self {
        Self {
            label: label.into(),
            value: or_nan(value.into()),
            unit: unit.trim().into(),
            reference: None,
            note: String::new(),
            is_signed: false,
            notation: Notation::Measured,
        }
    }

    fn money(label: impl Into<String>, amount: impl Into<Option<f64>>, view: &View) -> Self {
        Self { notation: Notation::Money, ..Self::new(label, amount, &view.money) }
    }

    fn share(label: impl Into<String>, share: impl Into<Option<f64>>) -> Self {
        Self { notation: Notation::Percent, ..Self::new(label, 100.0 * or_nan(share.into()), PERCENT) }
    }

    fn count(label: &str, count: usize) -> Self {
        Self::new(label, count as f64, "")
    }

    fn noting(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    fn signed(self) -> Self {
        Self { is_signed: true, ..self }
    }

    /// Compares an amount with another, and gives the change in percent.
    fn against(self, value: impl Into<Option<f64>>, label: &str) -> Self {
        self.with_reference(value.into(), label, true)
    }

    /// Sets another value beside this one, with no percentage.
    fn beside(self, value: impl Into<Option<f64>>, label: &str) -> Self {
        self.with_reference(value.into(), label, false)
    }

    fn with_reference(self, value: Option<f64>, label: &str, is_amount: bool) -> Self {
        let value = value.filter(|value| value.is_finite());
        Self { reference: value.map(|value| Reference { label: label.into(), value, is_amount }), ..self }
    }

    /// Returns the value less its reference.
    fn change(&self) -> Option<f64> {
        let reference = self.reference.as_ref()?.value;
        Some(without_noise(self.value - reference, reference))
    }

    /// Returns the size of the change in percent, unless that would mislead, as it does for an index or a credit.
    fn percent(&self) -> Option<String> {
        let reference = self.reference.as_ref()?;
        let is_telling = reference.is_amount && reference.value > 0.0 && self.value >= 0.0;
        percent_apart(reference.value, self.value).filter(|_| is_telling)
    }

    /// Whether the value differs from its reference in the digits that are shown.
    fn has_changed(&self) -> bool {
        self.reference.as_ref().is_some_and(|reference| self.written(reference.value) != self.number())
    }

    /// Returns the value as text, without its unit.
    pub fn number(&self) -> String {
        self.written(self.value)
    }

    fn written(&self, value: f64) -> String {
        let text = match (self.notation, value.abs()) {
            (Notation::Money, 1.0..1000.0) => with_decimals(value, 2),
            (Notation::Percent, 1.0..99.9) => rounded((10.0 * value).round() / 10.0),
            (Notation::Index, _) => index(value),
            _ => rounded(value),
        };
        if self.is_signed && value > 0.0 { format!("+{text}") } else { text }
    }

    /// Returns the comparison and the note in words, as in "15.2 % less than without the hub (143,809)".
    pub fn comparison(&self) -> String {
        let compared = self.reference.as_ref().map(|Reference { label, value, .. }| {
            let other = self.written(*value);
            match self.percent() {
                _ if !self.has_changed() => format!("the same as {label}"),
                Some(size) => {
                    let direction = if self.value < *value { "less" } else { "more" };
                    format!("{size} {direction} than {label} ({other})")
                }
                _ if self.unit == PERCENT => format!("against {other} % {label}"),
                _ => format!("against {other} {label}"),
            }
        });
        let note = Some(self.note.clone()).filter(|note| !note.is_empty());
        compared.into_iter().chain(note).collect::<Vec<_>>().join("; ")
    }
}

/// Returns the label for a name, between backticks as in a sentence.
pub fn name_of(kind: &str, name: &str, view: &View) -> String {
    format!("`{}`", view.name(kind, name))
}

/// Returns the first of the items with the greatest size. An undefined size counts as the least.
pub fn greatest<T>(items: impl IntoIterator<Item = T>, size: impl Fn(&T) -> f64) -> Option<T> {
    let size = |item: &T| size(item).max(f64::NEG_INFINITY);
    items.into_iter().reduce(|best, item| if size(&item) > size(&best) { item } else { best })
}

#[test]
fn a_percentage_is_given_only_where_it_cannot_mislead() {
    let bill = |value: f64| Headline::new("Bill", value, "EUR");
    assert_eq!(bill(90.0).against(120.0, "before").comparison(), "25.0 % less than before (120)");
    assert_eq!(bill(90.0).against(-2.0, "before").comparison(), "against -2 before");
    assert_eq!(bill(-9.0).against(120.0, "before").comparison(), "against 120 before");
    assert_eq!(bill(90.0).beside(3.0, "before").noting("net").comparison(), "against 3 before; net");
    assert_eq!(bill(90.0).against(90.000_001, "before").comparison(), "the same as before");
    assert_eq!(bill(90.0).against(f64::NAN, "before").comparison(), "");
    let shares = [0.71234, 0.0004, 0.9996].map(|share| Headline::share("Share", share).number());
    assert_eq!(shares, ["71.2", "0.04", "99.96"]);
}
