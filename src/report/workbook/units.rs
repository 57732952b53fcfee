//! The unit of each number of a summary and of each column of a table, found from its name.
//!
//! A name that is not listed here gets no unit, and never a guessed one. A test finds such names. In a pattern, `*`
//! stands for any text, such as a name of the user's. Patterns come before fields, because the last part of a name
//! that they match may be the user's too.

use super::grid::Notation;
use crate::model::Limit;
use crate::report::view::View;
use crate::results::members::STATISTICS;
use crate::results::{Answer, Results};
use Unit::*;

#[derive(Clone, Debug, PartialEq)]
pub enum Unit {
    Power,
    Energy,
    /// A device's size, which is a power or an energy by its kind.
    Size,
    Money,
    Price,
    Mass,
    MassPrice,
    Hours,
    Minutes,
    Months,
    Csi,
    Ratio,
    /// A ratio that is meant to be near zero.
    Error,
    Percent,
    Count,
    Index,
    Flag,
    Logarithm,
    /// A number that the user gave, in a unit that only the user knows.
    AsGiven,
    /// The unit of a key of the case.
    OfKey(String),
    Per(&'static Unit, &'static str),
    MoneyPer(Box<Unit>),
}

const YEARLY_MONEY: Unit = Per(&Money, "year");

const RESULT_PATTERNS: &[(Unit, &[&str])] = &[
    (Mass, &["emissions.*", "design.tariffs.*.emissions.*", "design.sensitivity.*.emissions.*"]),
    (Mass, &["emission_trading.*.cap", "emission_trading.*.block_ends.*"]),
    (Price, &["levels.*", "design.levels.*", "design.offers.*.levels.*", "tariffs.*.levels.*"]),
    (Price, &["loads.*.choice.tariffs.*.levels.*"]),
    (Money, &["costs.*", "margin.*", "investments.*", "fixed.*", "design.fixed.*"]),
    (Money, &["loads.*.bill.energy", "tariffs.*.bill.energy"]),
    (Energy, &["sizes.storage.*", "opening_levels.*"]),
    (Power, &["sizes.*"]),
    (
        Ratio,
        &["loads.*.choice*.shares.*", "*.share_rising_over*", "load.*.elasticity.*", "earlier.*", "later.*"],
    ),
    (Ratio, &["fits.*.wrong_sign_share*", "elasticities.*.by_month.*", "reduction.distance*"]),
    (Percent, &["elasticities.*.uniform_rise.*"]),
    (Count, &["statuses.*", "pareto.left_out.*", "shard.*"]),
    (Hours, &["design*.periods.*.hours.*"]),
    (Index, &["design*.periods.*"]),
];

/// The units by the last part of a result's name.
const RESULT_FIELDS: &[(Unit, &str)] = &[
    (
        Money,
        "hub_cost payments hub_margin cost_without_emissions welfare welfare_change saving bound payment \
         surplus_change bill_change incentive cost_to_serve cross_subsidy benefit_change device_cost \
         device_cost_change reference_benefit reward curtailed_value cost demand fixed minimum tax total bill \
         reference_bill structural_change marginal_cost residual_cost alignment misalignment worst_month_change \
         public_revenue fixed_charge total_cost investment_cost operating_cost objective exact_objective \
         conditional_value_at_risk customer_benefit perfect_information_cost mean_value_cost \
         value_of_perfect_information value_of_stochastic_solution",
    ),
    (YEARLY_MONEY, "yearly_saving yearly_surplus_gain switching_cost"),
    (Per(&Money, "month"), "bill_per_month reference_bill_per_month bill_change_per_month"),
    (
        Energy,
        "energy baseline_energy unserved_energy banked_energy available_energy curtailed_energy imported_energy \
         net_energy consumption stated_consumption imports exports drained",
    ),
    (Per(&Energy, "month"), "baseline_energy_per_month"),
    (
        Power,
        "peak baseline_peak system_peak baseline_at_peak load_at_peak total_baseline_at_peak total_load_at_peak",
    ),
    (Price, "price average_price mean_price adder"),
    (Mass, "free traded"),
    (MassPrice, "marginal_price cap_shadow_price"),
    (Hours, "hour hours step_hours"),
    (Minutes, "step_minutes"),
    (Months, "months length"),
    (Csi, "csi"),
    (Error, "residual gap tolerance"),
    (
        Ratio,
        "comfort_index spending_index relative_change load_factor loop_gain scale smoothing saving_share \
         curtailed_share winners_share losers_share overpaying_share underpaying_share price_ratio reference_ratio \
         load_change bill_rise bill_rise_after_response share_of_hourly_gain elasticity_scale envelope load_margin \
         allowance probability risk_level above_exact membership energy_leak self substitution daily standard_error \
         first_stage_f r_squared r_squared_within first_order first_order_low first_order_high total_low total_high",
    ),
    (
        Percent,
        "peak_change_percent bill_change_percent structural_change_percent total_bill_change_percent \
         total_structural_change_percent",
    ),
    (
        Count,
        "steps iterations clipped_steps filled_gaps failures count customers weight owners members winners losers \
         winners_before_response losers_before_response better_off worse_off customers_paying_less \
         customers_paying_more customers_paying_less_before_response customers_paying_more_before_response \
         customers_without_percent cheapest_for cheapest_for_customers scenarios periods samples kept left_out runs \
         total_runs compared non_dominated distinct flagged ties generations observations days cluster_days \
         degrees_of_freedom columns rows rules positive_self negative_cross",
    ),
    (Per(&Count, "year"), "repeat"),
    (Index, "format step day run iteration generation seed line header_row"),
    (
        Flag,
        "converged passed solved_again rules_bind follows_hub has_demand_charge proven cheapest compromise",
    ),
];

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
    pub fn label(&self, view: &View) -> String {
        let named =
            |unit: &str, kind: &str| if unit.is_empty() { format!("{kind} unit") } else { unit.into() };
        match self {
            Power => named(&view.power, "power"),
            Energy => named(&view.energy, "energy"),
            Money => named(&view.money, "money"),
            Mass => named(&view.mass, "mass"),
            Size => format!("{} or {}", view.power, view.energy),
            Price => view.price.clone(),
            MassPrice => view.emission_price(),
            Csi => view.csi_unit(),
            Hours => "h".into(),
            Minutes => "min".into(),
            Months => "months".into(),
            Ratio | Error => "ratio".into(),
            Percent => "%".into(),
            Count => "count".into(),
            Index => "number".into(),
            Flag => "1 = yes".into(),
            Logarithm => "logarithm".into(),
            AsGiven => "as given".into(),
            OfKey(unit) => unit.clone(),
            Per(unit, time) => format!("{}/{time}", unit.label(view)),
            MoneyPer(unit) if **unit == Ratio => Money.label(view),
            MoneyPer(unit) => format!("{} per {}", Money.label(view), unit.label(view)),
        }
    }

    pub fn notation(&self) -> Notation {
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

fn of_result(name: &str) -> Option<Unit> {
    by_pattern(RESULT_PATTERNS, name).or_else(|| {
        // A statistic has the unit of what it is taken of.
        let field = name.rsplit('.').find(|part| !STATISTICS.contains(part))?;
        let known = RESULT_FIELDS.iter().find(|(_, fields)| fields.split(' ').any(|known| known == field));
        known.map(|(unit, _)| unit.clone())
    })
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

fn by_pattern(rules: &[(Unit, &[&str])], name: &str) -> Option<Unit> {
    let rule = rules.iter().find(|(_, patterns)| patterns.iter().any(|pattern| matches(pattern, name)));
    rule.map(|(unit, _)| unit.clone())
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, later)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = later.rsplit_once('*').unwrap_or(("", later));
    let between = name.strip_prefix(start).and_then(|remainder| remainder.strip_suffix(end));
    middle.split('*').fold(between, |remainder, piece| Some(remainder?.split_once(piece)?.1)).is_some()
}
