//! The wording of a sweep's trade-off, which its sentences, its table and its figure share.

pub use super::swept::as_phrase;

use super::story::phrases::count;
use super::swept::{self, name_and_unit};
use super::view::View;
use crate::results::pareto::{Extent, Pareto, Point, UNDEFINED, setting};
use crate::results::sweep::SweepResult;
use crate::words::{rounded, with_decimals};

/// A sentence or a legend gives the values of at most this many keys.
const MAX_SETTINGS: usize = 6;
/// A result gets enough decimals to show this many digits of its span along the front.
const DIGITS_OF_SPAN: f64 = 3.0;
/// `rounded` shows this many digits of a number.
const ROUNDED_DIGITS: f64 = 4.0;

pub struct TradeOff<'a> {
    pub sweep: &'a SweepResult,
    pub pareto: &'a Pareto,
    view: &'a View<'a>,
}

impl<'a> TradeOff<'a> {
    pub fn new(sweep: &'a SweepResult, view: &'a View<'a>) -> Option<Self> {
        Some(Self { sweep, pareto: sweep.pareto.as_ref()?, view })
    }

    /// Returns the name of an objective with its unit.
    pub fn label(&self, Extent { objective, .. }: &Extent) -> String {
        match self.sweep.setup.keys.contains(&objective.result) {
            true => self.view.describe_key(&objective.result),
            false => self.view.describe_metric(&objective.result),
        }
    }

    /// Names an objective within a sentence.
    fn name(&self, extent: &Extent) -> String {
        name_and_unit(&self.label(extent)).0
    }

    /// Returns words such as "lowest hub cost" for the end of the front at which an objective is best.
    pub fn end_name(&self, extent: &Extent) -> String {
        let (name, _) = name_and_unit(&self.label(extent));
        format!("{} {name}", if extent.objective.is_maximised { "highest" } else { "lowest" })
    }

    /// Returns an objective's value in each run.
    pub fn values(&self, extent: &Extent) -> &'a [f64] {
        self.sweep.extract.numbers(&extent.objective.result).unwrap_or_default()
    }

    /// Returns the runs along the front. Of those with the same results, only the earliest is kept.
    pub fn distinct_front(&self) -> Vec<usize> {
        let mut front = self.pareto.front(&self.sweep.extract);
        if self.pareto.distinct == front.len() {
            return front;
        }
        let values = self.pareto.objectives.each_ref().map(|extent| (self.values(extent), extent.tolerance));
        let compromise = self.pareto.compromise.as_ref().map(|point| point.run);
        front.dedup_by(|run, kept| {
            let is_same =
                values.iter().all(|(values, tolerance)| (values[*run] - values[*kept]).abs() <= *tolerance);
            if is_same && Some(*kept) != compromise && (*run < *kept || Some(*run) == compromise) {
                *kept = *run;
            }
            is_same
        });
        front
    }

    /// Formats a value of an objective, with enough digits to tell the runs of the front apart.
    pub fn amount(&self, extent: &Extent, value: f64) -> String {
        let decimals_for = |size: f64, digits: f64| digits - 1.0 - size.abs().log10().floor();
        let decimals = decimals_for(extent.worst - extent.best, DIGITS_OF_SPAN);
        if self.pareto.distinct > 1 && decimals.is_finite() && decimals > decimals_for(value, ROUNDED_DIGITS)
        {
            with_decimals(value, decimals.max(0.0) as usize)
        } else {
            rounded(value)
        }
    }

    /// Formats the value of a varied key in a run.
    pub fn setting(&self, key: &str, run: usize) -> String {
        swept::setting(self.sweep, key, run, self.view)
    }

    /// Lists the varied keys with their values in a run.
    pub fn settings(&self, run: usize) -> String {
        let keys = &self.sweep.setup.keys;
        let describe = |key: &String| {
            let (name, unit) = swept::key(key, self.view);
            let is_number = setting(&self.sweep.extract, key, run).is_number();
            format!("{name} = {}{}", self.setting(key, run), if is_number { &unit } else { "" })
        };
        let mut settings: Vec<String> = keys.iter().take(MAX_SETTINGS).map(describe).collect();
        settings
            .extend((keys.len() > MAX_SETTINGS).then(|| format!("and {} more", keys.len() - MAX_SETTINGS)));
        settings.join(", ")
    }

    /// Says what both results are at a point, as in "`hub cost` is 10 USD and `co2 emissions` is 5 t".
    fn results(&self, point: &Point) -> String {
        let describe = |extent: &Extent| {
            let result = &extent.objective.result;
            let value = point.results.get(result).copied().unwrap_or(f64::NAN);
            let (_, unit) = name_and_unit(&self.label(extent));
            format!("`{}` is {}{unit}", self.name(extent), self.amount(extent, value))
        };
        self.pareto.objectives.each_ref().map(describe).join(" and ")
    }

    /// Says which way each result was taken, as in "`hub cost` minimised and `welfare change` maximised".
    fn directions(&self) -> String {
        let describe = |extent: &Extent| {
            format!(
                "`{}` {}",
                self.name(extent),
                if extent.objective.is_maximised { "maximised" } else { "minimised" }
            )
        };
        self.pareto.objectives.each_ref().map(describe).join(" and ")
    }

    fn compromise(&self, point: &Point) -> String {
        let run =
            format!("run {}, with {}, where {}", point.run, self.settings(point.run), self.results(point));
        let verdict = match self.pareto.distinct {
            1 if self.pareto.compared == 1 => "the only run to compare is",
            1 if self.pareto.objectives.iter().any(|extent| !extent.varies) => {
                "there is no trade-off, and the best is"
            }
            1 => "the two do not conflict: both are best in",
            _ => "the best compromise is",
        };
        let mut sentence = format!("With {}, {verdict} {run}.", self.directions());
        if self.pareto.ties > 0 {
            sentence += &format!(" It ties with {}.", count(self.pareto.ties, "later run"));
        }
        if !point.flags.is_empty() {
            sentence += &format!(" A caution applies to that run: {}.", point.flags.join("; "));
        }
        sentence
    }

    /// Counts the runs that are left out, as in "2 infeasible, 1 without a result". Returns `None` if there are none.
    pub fn left_out(&self) -> Option<String> {
        let describe = |(reason, count): (&String, &usize)| {
            format!("{count} {}", if reason == UNDEFINED { "without both results" } else { reason })
        };
        let counts: Vec<String> = self.pareto.left_out.iter().map(describe).collect();
        (!counts.is_empty()).then(|| counts.join(", "))
    }

    fn counts(&self) -> String {
        let Pareto { non_dominated, compared, flagged, .. } = self.pareto;
        let mut sentence = format!("The Pareto front has {non_dominated} of {}", count(*compared, "run"));
        if *flagged > 0 {
            sentence += &format!(", {flagged} of them with a caution");
        }
        sentence + &self.left_out().map_or(".".into(), |counts| format!("; left out are {counts}."))
    }
}

/// Names the compromise, and counts the runs on the front and those that are left out.
pub fn sentences(sweep: &SweepResult, view: &View) -> Vec<String> {
    let Some(trade_off) = TradeOff::new(sweep, view) else { return Vec::new() };
    let compromise = trade_off.pareto.compromise.as_ref().map(|point| trade_off.compromise(point));
    compromise.into_iter().chain([trade_off.counts()]).collect()
}

/// Returns at most `most` of the `runs`, evenly spread, with the first and the last among them.
pub fn thinned(runs: &[usize], most: usize) -> Vec<usize> {
    if runs.len() <= most {
        return runs.to_vec();
    }
    (0..most).map(|index| runs[index * (runs.len() - 1) / (most - 1)]).collect()
}
