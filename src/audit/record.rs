//! The input of the audit: an equilibrium as it is reported, whether still in memory or read from a result folder.

use super::customers::claim::Claimant;
use super::findings::Subject;
use crate::results::summary::Summary;
use crate::sheet::Sheet;

pub struct Record<'a> {
    pub summary: &'a Summary,
    /// The columns of `timeseries.csv`.
    pub steps: Columns<'a>,
    /// The columns of `multipliers.csv`: by step, what one more unit on a constraint's right side would cost. A
    /// constraint without a column has multipliers of zero.
    pub multipliers: Option<Columns<'a>>,
    /// Whether the LP relaxation broke an either-or rule, such as "charge or discharge", so that binary variables were
    /// needed. If so, the multipliers hold only with those variables fixed.
    pub rules_bind: bool,
    /// The table of `members.csv`.
    pub members: Option<&'a Sheet>,
    /// This supplies each member's demand by step, which the results do not keep.
    pub claimant: &'a dyn Claimant,
    /// Whether every member of a large population is checked. Otherwise a sample is.
    pub is_thorough: bool,
}

/// Series with dotted names.
pub struct Columns<'a>(Vec<(&'a str, &'a [f64])>);

impl<'a> Columns<'a> {
    pub fn new(columns: impl IntoIterator<Item = (&'a str, &'a [f64])>) -> Self {
        Self(columns.into_iter().collect())
    }

    /// Finds the column `kind.name.field`. The parts are matched one by one, because joining them into a string would
    /// take most of the time of a small audit.
    pub(super) fn get(&self, subject: Subject, field: &[&str]) -> Option<&'a [f64]> {
        let head = [subject.kind, subject.name];
        let parts = || head.iter().chain(field).filter(|part| !part.is_empty());
        let length = parts().map(|part| part.len() + 1).sum::<usize>() - 1;
        let has_parts = |name: &'a str| {
            let strip = |remainder: &'a str, part: &&str| match remainder.strip_prefix(part)? {
                "" => Some(""),
                remainder => remainder.strip_prefix('.'),
            };
            parts().try_fold(name, strip).is_some()
        };
        self.0.iter().find(|(name, _)| name.len() == length && has_parts(name)).map(|&(_, values)| values)
    }
}
