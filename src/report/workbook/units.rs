//! The unit of each number of a summary and of each column of a table.
//!
//! `report::unit` knows the results that several commands share. This file adds the names whose unit depends on the
//! command or on the table. A test finds any name that has no unit.

use super::grid::Notation;
use crate::model::Limit;
use crate::report::unit::{Unit, YEARLY_MONEY, by_pattern, matches, of_result};
use crate::report::view::View;
use crate::results::{Answer, Results};
use Unit::*;

/// The columns of the tables that have a row for each step. Any other is a flow of power.
const STEP_PATTERNS: &[(Unit, &[&str])] = &[
    (Index, &["step", "day"]),
    (Hours, &["hour"]),
    (Power, &["load.*.device.*", "load.*.baseline_device.*", "converter.*.output.*", "converter.*.*input.*"]),
    (Power, &["*.load.*.served"]),
    (Price, &["*.load.*.price"]),
    (Mass, &["emissions.*"]),
    (Price, &["*price", "*.marginal_cost", "floor", "cap", "offer.*.floor", "offer.*.cap"]),
    (Energy, &["storage.*level"]),
    (Flag, &["converged", "load.*.clipped", "converter.*.on"]),
];

/// The columns for members that end in a name of the user's, or in a month.
const MEMBER_PATTERNS: &[(Unit, &[&str])] = &[
    (Money, &["bill.*", "reference_bill.*", "total.*", "bill_change.*", "structural_change.*"]),
    (YEARLY_MONEY, &["yearly_*"]),
    (Ratio, &["share.*"]),
    (Size, &["device.*"]),
];

impl Unit {
    pub(super) fn notation(&self) -> Notation {
        match self {
            Money | Per(Money, _) => Notation::Money,
            Error => Notation::Scientific,
            Index | AsGiven | OfKey(_) => Notation::Plain,
            _ => Notation::Measured,
        }
    }
}

/// A bill's summary has no unit of power, so this takes it from the first tariff as it was saved.
pub fn complete(view: &mut View, results: &Results) {
    if matches!(results.answer, Answer::Bill(_))
        && let Some(power) = crate::case::Billing::saved_power_unit(&|name| results.file(name))
    {
        view.set_power(&power);
    }
}

/// Returns the unit of a number of the summary. `subject` is the result or the limit that the objects around it name.
pub fn of_number(name: &str, subject: Option<&str>, answer: &Answer, view: &View) -> Option<Unit> {
    let name =
        name.strip_prefix("variants.").and_then(|inner| inner.split_once('.')).map_or(name, |(_, own)| own);
    let field = name.rsplit('.').next()?;
    if name.starts_with("pareto.") {
        if let Some((_, key)) = name.split_once(".settings.") {
            return Some(of_key(key, view));
        } else if let Some((_, result)) = name.split_once(".results.") {
            return of_result(result);
        } else if ["best", "worst", "tolerance"].contains(&field) {
            return of_result(subject?.trim_start_matches("max:").trim_start_matches("min:"));
        }
    } else if let Some((limit, _)) =
        name.strip_prefix("design.limits.").and_then(|inner| inner.rsplit_once('.'))
    {
        return match field {
            "limit" | "value" => of_limit(limit),
            "marginal_cost" => of_limit(limit).map(|unit| MoneyPer(unit.into())),
            _ => Some(Money),
        };
    }
    match answer {
        _ if name.starts_with("design.frontier.values.") => of_limit(subject?),
        Answer::Scenarios(_) if name.starts_with("spread.") || name.starts_with("intervals.") => {
            of_result(subject?)
        }
        Answer::Plan(_) | Answer::PlanVariants(_) => of_plan(name),
        Answer::Bill(_)
            if name == "energy"
                || (matches("tariffs.*.by_month.*", name) && !name.contains(".against_first.")) =>
        {
            Some(Money)
        }
        Answer::Fit(fit) if name.starts_with("terms.") && field != "degrees_of_freedom" => {
            let index: usize = name.split('.').nth(1)?.parse().ok()?;
            Some(if index < fit.elasticities().len() { Ratio } else { Per(&Logarithm, "unit") })
        }
        _ => of_result(name),
    }
}

/// Returns the unit of a column of numbers in the table with this file name.
pub fn of_column(file: &str, name: &str, answer: &Answer, view: &View) -> Option<Unit> {
    match (file.trim_end_matches(".csv"), answer) {
        (_, Answer::Sweep(sweep)) if sweep.setup.keys.iter().any(|key| key == name) => {
            sweep.extract.numbers(name).map(|_| of_key(name, view))
        }
        ("timeseries" | "design", _) => Some(by_pattern(STEP_PATTERNS, name).unwrap_or(Power)),
        ("bands", _) => {
            let quantity = name.rsplit_once('.').map_or(name, |(quantity, _)| quantity);
            Some(by_pattern(STEP_PATTERNS, quantity).unwrap_or(Power))
        }
        // Each is the cost of one more unit on the right-hand side of its constraint.
        ("multipliers", _) => Some(if name == "step" { Index } else { Per(&Money, "unit") }),
        ("bills", _) if name == "energy" => Some(Money),
        ("members" | "bills", _) => by_pattern(MEMBER_PATTERNS, name).or_else(|| of_result(name)),
        ("frontier", Answer::Design(result))
            if result.design.frontier.as_ref().is_some_and(|frontier| frontier.key == name) =>
        {
            of_limit(name)
        }
        ("sobol", _) if name == "total" => Some(Ratio),
        ("runs", _) if name == "pareto.non_dominated" => Some(Flag),
        ("plan" | "generations", _) => of_plan(name),
        (_, Answer::Check(_)) => Some(if name == "hour" { Hours } else { Ratio }),
        (_, Answer::Fit(_)) => Some(match name {
            "day" => Index,
            "price_change" | "load_change" => Logarithm,
            _ => AsGiven,
        }),
        _ => of_result(name),
    }
}

/// A plan's amounts are for a year.
fn of_plan(name: &str) -> Option<Unit> {
    Some(match of_result(name)? {
        unit if name.starts_with("sizes.") => unit,
        Money => YEARLY_MONEY,
        Energy => Per(&Energy, "year"),
        Mass => Per(&Mass, "year"),
        unit => unit,
    })
}

fn of_key(key: &str, view: &View) -> Unit {
    view.unit_of_key(key).map_or(AsGiven, OfKey)
}

fn of_limit(name: &str) -> Option<Unit> {
    if Limit::group_in(name).is_some() || name == Limit::DemandLimits.name() {
        return Some(Ratio);
    }
    Some(match Limit::named(name)? {
        Limit::Margin | Limit::MinFixed | Limit::MaxFixed => Money,
        Limit::MinCsi(_) => Csi,
        Limit::MaxPeak(_) | Limit::MaxSystemPeak => Power,
        Limit::Floor(_) | Limit::Cap(_) | Limit::MaxMeanPrice(_) => Price,
        Limit::MaxRatio(_) | Limit::MaxBillRise(_) | Limit::MaxGroupBillRise(_) | Limit::DemandLimits => {
            Ratio
        }
    })
}
