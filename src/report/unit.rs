//! The unit of a result, found from its dotted name. Figures, sentences and the workbook all take it from here.
//!
//! A name that is not listed gets no unit, and never a guessed one. Patterns come before fields, because the last part
//! of a name that they match may be a name of the user's.

use super::view::View;
use crate::results::members::STATISTICS;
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

pub const YEARLY_MONEY: Unit = Per(&Money, "year");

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
    (Count, &["statuses.*", "pareto.left_out.*", "shard.*", "months_charged"]),
    (AsGiven, &["sampled_ranges.*"]),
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

impl Unit {
    /// Returns the unit in full, for the heading of a column or for a cell of its own.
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

    /// Returns the unit as it follows a result's name in brackets. That name already says "yearly" or "per month".
    pub fn after_name(&self, view: &View) -> String {
        match self {
            _ if self.is_count() => Count.label(view),
            Mass if view.mass.is_empty() => "as in the case".into(),
            Per(unit, _) => unit.after_name(view),
            _ => self.label(view),
        }
    }

    /// Returns the unit as it follows a value in a sentence. It is empty for a pure number.
    pub fn after_value(&self, view: &View) -> String {
        match self {
            _ if self.is_count() => String::new(),
            Ratio | Error => String::new(),
            Mass => view.mass.clone(),
            _ => self.after_name(view),
        }
    }

    pub fn is_count(&self) -> bool {
        matches!(self, Count | Index | Flag | Months)
    }
}

pub fn of_result(name: &str) -> Option<Unit> {
    by_pattern(RESULT_PATTERNS, name).or_else(|| {
        // A statistic has the unit of what it is taken of.
        let field = name.rsplit('.').find(|part| !STATISTICS.contains(part))?;
        let known = RESULT_FIELDS.iter().find(|(_, fields)| fields.split(' ').any(|known| known == field));
        known.map(|(unit, _)| unit.clone())
    })
}

/// Returns the unit of the first rule with a pattern that the name matches.
pub fn by_pattern(rules: &[(Unit, &[&str])], name: &str) -> Option<Unit> {
    let rule = rules.iter().find(|(_, patterns)| patterns.iter().any(|pattern| matches(pattern, name)));
    rule.map(|(unit, _)| unit.clone())
}

/// In a pattern, `*` stands for any text, such as a name of the user's.
pub fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, later)) = pattern.split_once('*') else { return pattern == name };
    let (middle, end) = later.rsplit_once('*').unwrap_or(("", later));
    let between = name.strip_prefix(start).and_then(|remainder| remainder.strip_suffix(end));
    middle.split('*').fold(between, |remainder, piece| Some(remainder?.split_once(piece)?.1)).is_some()
}
