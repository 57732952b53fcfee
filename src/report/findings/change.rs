//! The sentences on how the loads' bills, energy and satisfaction change: from having no hub, or from their baseline.

use super::list_names;
use crate::report::view::View;
use crate::results::case_order::EQUIPMENT;
use crate::results::run::Run;
use crate::results::summary::{LoadOutcome, LoadSummary, Summary, without_noise};
use crate::sorting::Order;
use crate::statistics::peak;
use crate::words::{joined, rounded, with_decimals};

/// More loads than this are counted, and not named.
const MAX_NAMED: usize = 3;
/// A change below this percentage would be printed as zero.
const LEAST_PERCENT: f64 = 0.05;

/// Writes an index of comfort or of spending. Most lie close to 1, and differ only in their later decimals.
pub fn index(value: f64) -> String {
    with_decimals(value, 3)
}

/// The size of a change from a positive amount, as in "3.2 %". It is `None` if it would be printed as zero.
pub fn percent_apart(before: f64, after: f64) -> Option<String> {
    let percent = 100.0 * (after - before).abs() / before;
    (percent >= LEAST_PERCENT).then(|| format!("{} %", with_decimals(percent, 1)))
}

/// Writes "3.2 % more" or "3.2 % less", with the two words given, or else "the same" or "about the same".
fn more_or_less(before: f64, after: f64, [more, less]: [&str; 2]) -> String {
    match percent_apart(before, after) {
        Some(size) => format!("{size} {}", if after > before { more } else { less }),
        None if without_noise(after - before, before) == 0.0 => "the same".into(),
        None => "about the same".into(),
    }
}

/// Sets a bill beside an earlier one, as in "90.00 EUR, which is 10.0 % less than". The caller adds which one that is.
pub fn bill_against(before: f64, after: f64, view: &View) -> String {
    // A percentage of a credit would be misread.
    if before <= 0.0 || after < 0.0 {
        return format!("{}, against {}", bill(after, view), bill(before, view));
    }
    let link = if percent_apart(before, after).is_some() { "than" } else { "as" };
    format!("{}, which is {} {link}", view.cash(after), more_or_less(before, after, ["more", "less"]))
}

pub fn bill(amount: f64, view: &View) -> String {
    view.cash(amount) + if amount < 0.0 { " (a credit)" } else { "" }
}

/// Some loads, of which a sentence speaks together. There is at least one.
pub struct Loads<'a>(pub Vec<(&'a String, &'a LoadSummary)>);

impl<'a> Loads<'a> {
    fn of(summary: &'a Summary, is_wanted: fn(&LoadSummary) -> bool) -> Option<Self> {
        let loads: Vec<_> = summary.loads.iter().filter(|(_, load)| is_wanted(load)).collect();
        (!loads.is_empty()).then_some(Self(loads))
    }

    /// The loads that name a supply from which they would buy without the hub.
    pub fn compared_with_no_hub(summary: &'a Summary) -> Option<Self> {
        Self::of(summary, |load| load.without_hub.is_some())
    }

    /// The other loads that have a reference price, apart from populations, which have sentences of their own.
    pub fn compared_with_baseline(summary: &'a Summary) -> Option<Self> {
        Self::of(summary, |load| {
            load.without_hub.is_none() && load.members.is_none() && load.with_hub.bill_change.is_some()
        })
    }

    pub fn total(&self, amount: impl Fn(&LoadSummary) -> Option<f64>) -> f64 {
        self.0.iter().filter_map(|(_, load)| amount(load)).sum()
    }

    /// Chooses between the words for one load and for several.
    fn word(&self, one: &'static str, several: &'static str) -> &'static str {
        if self.0.len() == 1 { one } else { several }
    }

    fn who_pays(&self, view: &View) -> String {
        let names: Vec<String> = self.0.iter().map(|(name, _)| view.name("load", name)).collect();
        let subject =
            if names.len() > MAX_NAMED { format!("{} loads", names.len()) } else { list_names(&names) };
        format!("{subject} {}", self.word("pays", "together pay"))
    }

    /// Writes "takes 3.2 % more energy".
    fn energy_against(&self, before: f64, view: &View) -> String {
        let after = self.total(|load| Some(load.with_hub.energy));
        let verb = self.word("takes", "take");
        // A net energy may be near zero, and a percentage of it would then say nothing.
        let exports = self.total(|load| Some(load.households.as_ref()?.exports));
        if exports > 0.0 || before <= 0.0 {
            let net = if exports > 0.0 { " net of exports" } else { "" };
            return format!("{verb} {} {}{net}, against {}", rounded(after), view.energy, rounded(before));
        }
        format!("{verb} {} energy", more_or_less(before, after, ["more", "less"]))
    }

    /// Says how the bill and the energy differ from those of the baseline.
    pub fn change_from_baseline(&self, view: &View) -> String {
        let after = self.total(|load| Some(load.bill.map_or(load.with_hub.payment, |bill| bill.total)));
        let before = without_noise(after - self.total(|load| load.with_hub.bill_change), after);
        let is_taxed = self.total(|load| Some(load.bill?.tax)) != 0.0;
        format!(
            "{}{} {} at {} reference prices, and {}.",
            if is_taxed { "With tax, " } else { "" },
            self.who_pays(view),
            bill_against(before, after, view),
            self.word("its", "their"),
            self.energy_against(self.total(|load| Some(load.baseline_energy)), view)
        )
    }

    /// Gives the comfort index of the loads that have moved most, and the spending index of a sole load.
    pub fn comfort(&self, view: &View) -> Option<String> {
        let all = self.0.iter().filter_map(|(name, load)| Some((name, load.with_hub.comfort_index?)));
        let mut moved: Vec<_> = all.filter(|(_, comfort)| index(*comfort) != index(1.0)).collect();
        moved.order_by(|(_, first), (_, second)| first.total_cmp(second));
        let values = moved.iter().take(MAX_NAMED);
        let values: Vec<String> = values
            .map(|(name, comfort)| format!("{} for `{}`", index(*comfort), view.name("load", name)))
            .collect();
        let spending = self.0[0].1.with_hub.spending_index.filter(|_| self.0.len() == 1);
        let spending = spending.map(|value| format!(", and its spending index is {}", index(value)));
        (!values.is_empty())
            .then(|| format!("The comfort index is {}{}.", joined(&values), spending.unwrap_or_default()))
    }

    /// Says how the hub changes the bill, the load and the satisfaction, in a sentence each.
    pub fn change_from_no_hub(&self, run: &Run, view: &View) -> Vec<String> {
        let before = self.total(|load| Some(load.without_hub.as_ref()?.payment));
        let after = self.total(|load| Some(load.with_hub.payment));
        let bills = bill_against(before, after, view);
        let mut bills = format!("With the hub, {} {bills} without it.", self.who_pays(view));
        if run.flows.iter().any(|flow| EQUIPMENT.contains(&flow.kind())) {
            bills += " That leaves out the cost of building the hub.";
        }
        let missing = self.0.iter().flat_map(|(_, load)| load.parts_missing_without_hub());
        let missing: indexmap::IndexSet<String> = missing.map(|part| format!("no {part}")).collect();
        if !missing.is_empty() {
            let missing = joined(&Vec::from_iter(missing));
            bills +=
                &format!(" The bill without the hub has {missing}, so the comparison is not like for like.");
        }
        let energy = self.energy_against(self.total(|load| Some(load.without_hub.as_ref()?.energy)), view);
        // After a sentence on the hub, "it" would seem to be the hub.
        let mut load = match self.0[..] {
            [(name, _)] => format!("`{}` {energy}", view.name("load", name)),
            _ => format!("These loads {energy}"),
        };
        if let Some([before, after]) = self.peaks(run).filter(|[before, _]| *before > 0.0) {
            let change = more_or_less(before, after, ["higher", "lower"]);
            load += &format!(", and {} peak is {change}", self.word("its", "their joint"));
        }
        [bills, load + "."].into_iter().chain(self.satisfaction_from_no_hub(view)).collect()
    }

    /// The peak of these loads together, without the hub and with it. Loads on different carriers have none.
    pub fn peaks(&self, run: &Run) -> Option<[f64; 2]> {
        let carriers: Vec<_> = self.0.iter().map(|(name, _)| super::peaks::carrier_of(run, name)).collect();
        if carriers.iter().any(|carrier| *carrier != carriers[0]) {
            return None;
        }
        let joint_peak = |field: &str| {
            let mut sums = vec![0.0; run.timeseries.rows()];
            for (name, _) in &self.0 {
                let column = run.timeseries.numbers(&format!("load.{name}.{field}"))?;
                sums.iter_mut().zip(column).for_each(|(sum, power)| *sum += power);
            }
            Some(peak(&sums))
        };
        Some([joint_peak("without_hub.demand")?, joint_peak("served")?])
    }

    fn satisfaction_from_no_hub(&self, view: &View) -> Option<String> {
        let both = |load: &LoadSummary, of: fn(&LoadOutcome) -> Option<f64>| {
            Some([of(load.without_hub.as_ref()?)?, of(&load.with_hub)?])
        };
        if let [(_, load)] = self.0[..] {
            let describe = |name: &str, [before, after]: [f64; 2]| {
                format!("{name} index is {} ({} without the hub)", index(after), index(before))
            };
            let comfort = both(load, |outcome| outcome.comfort_index).filter(|both| *both != [1.0; 2]);
            let spending = both(load, |outcome| outcome.spending_index);
            let clauses = [("comfort", comfort), ("spending", spending)];
            let clauses: Vec<String> =
                clauses.into_iter().filter_map(|(name, both)| Some(describe(name, both?))).collect();
            return (!clauses.is_empty()).then(|| format!("Its {}.", clauses.join(", and its ")));
        }
        let describe = |(verb, sign): (&str, f64)| {
            let moves =
                |[before, after]: [f64; 2]| sign * (after - before) > 0.0 && index(before) != index(after);
            let moved =
                self.0.iter().filter(|(_, load)| both(load, |of| of.comfort_index).is_some_and(moves));
            let names: Vec<String> = moved.map(|(name, _)| view.name("load", name)).collect();
            (!names.is_empty()).then(|| format!("{verb} the comfort index of {}", list_names(&names)))
        };
        let clauses: Vec<String> =
            [("raises", 1.0), ("lowers", -1.0)].into_iter().filter_map(describe).collect();
        (!clauses.is_empty()).then(|| format!("The hub {}.", clauses.join(", and ")))
    }
}

#[test]
fn a_bill_is_set_beside_another_truly_for_every_sign() {
    let view = View::default();
    for (before, after, expected) in [
        (100.0, 90.0, "90.00, which is 10.0 % less than"),
        (100.0, 100.0, "100.00, which is the same as"),
        (100.0, 100.02, "100.02, which is about the same as"),
        (0.0, 20.0, "20.00, against 0"),
        (-10.0, -20.0, "-20.00 (a credit), against -10.00 (a credit)"),
    ] {
        assert_eq!(bill_against(before, after, &view), expected);
    }
}
