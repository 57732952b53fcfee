//! Ranks the variants of a comparison or of a plan. Rounding must not pick a winner, so all that tie lead together.

use super::phrases::count;
use super::studies::more_or_less;
use crate::report::findings::{list_names, listed};
use crate::report::view::View;
use crate::results::compare::is_same;
use crate::results::json::word;
use crate::results::overview::Variant;
use crate::results::status::Status;
use crate::sorting::Order;
use crate::words::rounded;

pub struct Entry {
    /// The variant's position in the case.
    pub index: usize,
    pub label: String,
    /// More is better.
    pub merit: f64,
}

pub struct Ranking {
    /// The best comes first. There is at least one.
    entries: Vec<Entry>,
    /// The number of entries that tie for the best.
    tied: usize,
    /// The number of variants, with those that have no entry.
    total: usize,
}

impl Ranking {
    /// Ranks the `variants` that converged and have a merit. Merits tie if they agree to within the loop's tolerance on
    /// amounts of the given `size`.
    pub fn new<'a, T: 'a>(
        variants: impl ExactSizeIterator<Item = (&'a Variant<T>, Option<f64>)>,
        size: f64,
        view: &View,
    ) -> Option<Self> {
        let total = variants.len();
        let entry = |(index, (variant, merit)): (usize, (&Variant<T>, Option<f64>))| {
            let merit = merit.filter(|merit| merit.is_finite() && variant.status == Status::Converged)?;
            Some(Entry { index, label: view.name("variant", &variant.name), merit })
        };
        let mut entries: Vec<Entry> = variants.enumerate().filter_map(entry).collect();
        entries.order_by(|first, second| second.merit.total_cmp(&first.merit));
        let most = entries.first()?.merit;
        let tied = entries.iter().take_while(|entry| is_same(most, entry.merit, size)).count();
        entries[..tied].order_by_key(|entry| entry.index);
        Some(Self { entries, tied, total })
    }

    /// The best variants, in the order of the case.
    pub fn leaders(&self) -> &[Entry] {
        &self.entries[..self.tied]
    }

    pub fn best(&self) -> &Entry {
        &self.entries[0]
    }

    pub fn runner_up(&self) -> Option<&Entry> {
        self.entries.get(self.tied)
    }

    pub fn has_rivals(&self) -> bool {
        self.entries.len() > 1
    }

    /// Names the leaders as the subject of a `verb`, as in "`a` and `b` give".
    pub fn leaders_with(&self, verb: &str) -> String {
        let names: Vec<String> = self.leaders().iter().map(|entry| entry.label.clone()).collect();
        match self.tied {
            1 => format!("{} {verb}s", list_names(&names)),
            2 if self.total == 2 => format!("both variants {verb}"),
            tied if tied == self.total => format!("all {tied} variants {verb}"),
            _ => format!("{} {verb}", list_names(&names)),
        }
    }

    /// Makes a sentence of a claim, which says so if the claim holds only among some of the variants.
    pub fn sentence(&self, claim: &str) -> String {
        if self.entries.len() < self.total {
            return format!("Of the {} variants that can be ranked, {claim}.", self.entries.len());
        }
        let mut letters = claim.chars();
        let initial = letters.next().unwrap_or_default().to_ascii_uppercase();
        format!("{initial}{}.", letters.as_str())
    }

    /// Says how far the leaders are ahead of the first variant and of the next best, as in "3 EUR more than `a`".
    /// `over_first` is that lead in words. `sign` turns a merit into the amount that the sentence speaks of.
    pub fn lead(&self, over_first: Option<String>, sign: f64, view: &View) -> String {
        let over_first = over_first.filter(|_| self.best().index > 0);
        let next = self.runner_up().filter(|next| next.index > 0 || over_first.is_none());
        let over_next = next.map(|next| {
            let lead = more_or_less(sign * (self.best().merit - next.merit), 0.0, view);
            let role = if self.entries.len() > self.tied + 1 { "the next best, " } else { "" };
            format!("{lead} than {role}`{}`", next.label)
        });
        over_first.into_iter().chain(over_next).collect::<Vec<_>>().join(", and ")
    }
}

/// Ranks the variants by a cost, so that the merit is minus that cost.
pub fn by_cost<T>(variants: &[&Variant<T>], cost: fn(&T) -> f64, view: &View) -> Option<Ranking> {
    let merits =
        variants.iter().map(|variant| (*variant, variant.summary.as_ref().map(|summary| -cost(summary))));
    Ranking::new(merits, 0.0, view)
}

/// Names the cheapest variants, and says by how much. `per` follows the cost, as " a year" does.
pub fn cheapest<T>(variants: &[&Variant<T>], cost: fn(&T) -> f64, per: &str, view: &View) -> Option<String> {
    let ranking = by_cost(variants, cost, view)?;
    let least = -ranking.best().merit;
    let amount = view.cash(least) + per;
    let subject = ranking.leaders_with("cost");
    if !ranking.has_rivals() {
        return Some(format!(
            "{subject} the hub {amount}, and there is no other variant to rank it against."
        ));
    } else if ranking.runner_up().is_none() {
        return Some(ranking.sentence(&format!("{subject} the hub the same: {amount}")));
    }
    let over_first = variants[0].summary.as_ref().map(cost).map(|first| {
        // A percentage of an income would be misread.
        let percent = (first.min(least) > 0.0).then(|| (1e4 * (least - first).abs() / first).round() / 100.0);
        let percent =
            percent.filter(|percent| *percent > 0.0).map(|percent| format!(" ({} %)", rounded(percent)));
        let name = view.name("variant", &variants[0].name);
        format!("{}{} than `{name}`", more_or_less(least - first, 0.0, view), percent.unwrap_or_default())
    });
    let lead = ranking.lead(over_first, -1.0, view);
    Some(ranking.sentence(&format!("{subject} the hub least, at {amount}: {lead}")))
}

/// Says how many variants there are, and against which they are measured.
pub fn scope<T>(variants: &[&Variant<T>], view: &View) -> String {
    match variants {
        [first, _, ..] => {
            let first = view.name("variant", &first.name);
            format!("{}, each measured against the first, `{first}`.", count(variants.len(), "variant"))
        }
        _ => "There is only one variant.".into(),
    }
}

/// Names the variants that are left out of the ranking for the way in which their runs ended.
pub fn unranked<T>(variants: &[&Variant<T>], view: &View) -> Option<String> {
    let describe = |variant: &&Variant<T>| {
        let status = word(variant.status).replace('-', " ");
        format!("`{}` ({status})", view.name("variant", &variant.name))
    };
    let names: Vec<String> =
        variants.iter().filter(|variant| variant.status != Status::Converged).map(describe).collect();
    let consequence = match variants.first()? {
        _ if variants.len() == 1 => "",
        Variant { summary: None, .. } => " Without the first, no gain or saving can be measured.",
        Variant { status: Status::Converged, .. } => "",
        _ => " Gains and savings are measured against the first, so they are in doubt too.",
    };
    let names = listed(&names);
    (!names.is_empty()).then(|| format!("The ranking leaves out {names}.{consequence}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A cost of NaN stands for a variant that is infeasible.
    fn said(costs: &[f64]) -> String {
        let variant = |(name, cost): (char, &f64)| Variant {
            name: name.into(),
            status: if cost.is_nan() { Status::Infeasible } else { Status::Converged },
            summary: Some(*cost).filter(|cost| !cost.is_nan()),
        };
        let variants: Vec<Variant<f64>> = ('a'..).zip(costs).map(variant).collect();
        cheapest(&Vec::from_iter(&variants), |cost| *cost, "", &View::default()).unwrap_or_default()
    }

    #[test]
    fn the_cheapest_are_named_with_their_lead_whatever_ties_or_fails() {
        let none = f64::NAN;
        for (costs, sentence) in [
            (&[8.0, 6.0][..], "`b` costs the hub least, at 6: 2 less (25 %) than `a`."),
            (&[6.0, 8.0], "`a` costs the hub least, at 6: 2 less than `b`."),
            (
                &[8.0, 7.0, 6.0],
                "`c` costs the hub least, at 6: 2 less (25 %) than `a`, and 1 less than the next best, `b`.",
            ),
            (&[8.0, 6.0 + 1e-9, 6.0], "`b` and `c` cost the hub least, at 6: 2 less (25 %) than `a`."),
            (&[6.0, 6.0], "Both variants cost the hub the same: 6."),
            (&[-2.0, -6.0], "`b` costs the hub least, at -6: 4 less than `a`."),
            (
                &[none, 7.0, 6.0],
                "Of the 2 variants that can be ranked, `c` costs the hub least, at 6: 1 less than `b`.",
            ),
            (
                &[6.0, none, 6.0],
                "Of the 2 variants that can be ranked, `a` and `c` cost the hub the same: 6.",
            ),
            (&[6.0, none], "`a` costs the hub 6, and there is no other variant to rank it against."),
            (&[none, none], ""),
        ] {
            assert_eq!(said(costs), sentence);
        }
    }
}
