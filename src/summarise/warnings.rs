//! What a reader of a result must know before trusting it.
//!
//! Each warning is a sentence. The serious ones also raise a *flag*: a few words that mark the run in tables and figures.

use super::evidence::{self, BEYOND_EVIDENCE, BEYOND_EVIDENCE_WITHOUT_HUB};
use super::{device_warnings, trading, waste};
use crate::demand::Customer;
use crate::dispatch::flexibility;
use crate::equilibrium::Outcome;
use crate::model::{Model, PriceRule};
use crate::results::summary::{LoadSummary, NO_EQUILIBRIUM_WITHOUT_HUB, Summary};
use crate::statistics::peak;
use crate::tariff::{Adjustment, Quote, Tariff};
use crate::words::{money, rounded};

/// A charge or price is only rounding error if it is negative by less than this share of the amounts it is compared
/// with.
const CHARGE_ROUNDING: f64 = 1e-7;
/// The customers' price counts as above the price of lost load only if it exceeds it by this share. A tolerance is
/// needed because the two are equal under marginal prices.
const LOSS_ROUNDING: f64 = 1e-3;
/// A gap that exceeds the allowed one by less than this share of it is rounding.
const GAP_ROUNDING: f64 = 1e-6;
/// A limit of this multiple of the loads' peaks, or more, was probably meant as no limit.
const MEANT_AS_UNLIMITED: f64 = 1e6;
/// A flow has reached a limit if it is at least this share of it.
const AT_THE_LIMIT: f64 = 0.999;

/// Puts the warnings about an outcome before those that the summary already has, and sets its flags.
pub fn add(summary: &mut Summary, model: &Model, outcome: &Outcome) {
    let mut warnings = Warnings { model, outcome, flags: Vec::new(), texts: Vec::new() };
    if let Some(message) = &outcome.not_converged {
        warnings.flag("not converged", message.clone());
    }
    for load in 0..model.hub.loads.len() {
        warnings.of_demand(load, &summary.loads[&model.hub.loads[load].name]);
        warnings.of_members(load);
        if let Some(households) = &summary.loads[&model.hub.loads[load].name].households {
            warnings.texts.extend(device_warnings::of_opening_charge(model, outcome, load, households));
        }
        for (tariff, quote) in outcome.customers[load].tariffs().zip(outcome.last.quotes[load].all()) {
            warnings.of_tariff(load, tariff, quote);
        }
    }
    warnings.texts.extend(super::tariff_terms::warnings(summary, model, outcome));
    warnings.of_hub();
    warnings.texts.extend(waste::hidden_curtailment(model, &outcome.last.dispatch));
    warnings.texts.extend(trading::caps_at_the_edge(summary, model, &outcome.last.dispatch));
    warnings.of_modes(summary.gap);
    warnings.of_solution();
    if model.filled_gaps > 0 {
        warnings.flags.push("gaps filled".into());
    }
    summary.flags = warnings.flags;
    summary.warnings.splice(0..0, warnings.texts);
}

struct Warnings<'a> {
    model: &'a Model,
    outcome: &'a Outcome,
    flags: Vec<String>,
    texts: Vec<String>,
}

impl Warnings<'_> {
    /// Adds a warning, unless another load on the same tariff has already given it.
    fn warn(&mut self, text: String) {
        if !self.texts.contains(&text) {
            self.texts.push(text);
        }
    }

    fn flag(&mut self, flag: &str, text: String) {
        if !self.flags.iter().any(|raised| raised == flag) {
            self.flags.push(flag.into());
        }
        self.warn(text);
    }

    /// Warns of demand that was clipped or shed, or that responds beyond the evidence.
    fn of_demand(&mut self, load: usize, results: &LoadSummary) {
        let Self { model, outcome, .. } = *self;
        let name = &model.hub.loads[load].name;
        if let steps @ 1.. = results.with_hub.clipped_steps {
            self.flag("demand clipped", format!("load `{name}` is clipped at its limits in {steps} step(s)"));
        }
        if let Some(steps @ 1..) = results.without_hub.as_ref().map(|direct| direct.clipped_steps) {
            self.flag(
                "clipped without the hub",
                format!("without the hub, load `{name}` is clipped at its limits in {steps} step(s)"),
            );
        }
        if results.unserved_energy > 0.0 {
            let energy = rounded(results.unserved_energy);
            self.flag(
                "load shed",
                format!("load `{name}` is shed: {energy} {}h is unserved", model.units.power),
            );
            if self.is_shed_below_its_price(load) {
                self.warn(format!(
                    "load `{name}` is shed at a `lost_load_price` below the price that its customers pay, so the cost understates their loss and the welfare is overstated"
                ));
            }
        }
        if let steps @ 1.. = outcome.last.responses[load].floored_steps {
            let exports = results.households.as_ref().is_some_and(|households| households.exports > 0.0);
            let cause = if exports { " (a customer who exports sees the export price)" } else { "" };
            self.flag("demand clipped", format!(
                "load `{name}` sees a price under a tenth of its reference in {steps} step(s){cause}; it responds there as if the price were a tenth"
            ));
        }
        let excessive_fall = || evidence::excessive_fall(name, results.peak_period.as_ref()?);
        if let Some(text) = evidence::warning(&model.hub, outcome, load).or_else(excessive_fall) {
            self.flag(BEYOND_EVIDENCE, text);
        } else if let Some(text) = evidence::warning_without_hub(&model.hub, outcome, load) {
            self.flag(BEYOND_EVIDENCE_WITHOUT_HUB, text);
        }
    }

    /// Customers who are willing to pay a price for energy lose at least that much when they go without it.
    fn is_shed_below_its_price(&self, load: usize) -> bool {
        let dispatch = &self.outcome.last.dispatch;
        let lost_load_price = self.model.hub.loads[load].lost_load_price.as_ref();
        let Some((unserved, values)) = dispatch.columns.loads[load].unserved.zip(lost_load_price) else {
            return false;
        };
        let mut counted_loss = 0.0;
        let mut uncounted_loss = 0.0;
        for ((shed, value), price) in dispatch.of(unserved).iter().zip(values).zip(self.outcome.price(load)) {
            counted_loss += shed * value;
            if price.is_finite() {
                uncounted_loss += shed * (price - value);
            }
        }
        uncounted_loss > LOSS_ROUNDING * counted_loss
    }

    /// Warns of exports that the hub does not take, and of parts of a bill to which members do not respond.
    fn of_members(&mut self, load: usize) {
        let Self { model, outcome, .. } = *self;
        let name = &model.hub.loads[load].name;
        let customer = &outcome.customers[load];
        let accounts = &outcome.accounts[load];
        let response = &outcome.last.responses[load];
        let is_spilled = |net: &&f64| **net < 0.0 && !model.hub.loads[load].may_export;
        if let steps @ 1.. = response.net_load.iter().filter(is_spilled).count() {
            self.flag("export spilled", format!(
                "load `{name}` exports more than it takes in {steps} step(s); its bills count that, but the hub takes none of it, and serves nothing there"
            ));
        }
        if !customer.responds() {
            return;
        }
        let who = |count: usize| match customer.listed_members() {
            Some(members) => format!("{count} of {} member(s) of load `{name}`", members.list.len()),
            None => format!("the customers of load `{name}`"),
        };
        let at_minimum = || accounts.statements.iter().filter(|member| member.bill.minimum > 0.0);
        if let count @ 1.. = at_minimum().count() {
            let mut who = who(count);
            if accounts.statements.iter().any(|member| member.weight != 1.0) {
                let customers: f64 = at_minimum().map(|member| member.weight).sum();
                who += &format!(", who stand for {} customer(s),", rounded(customers));
            }
            self.warn(format!("{who} pay a minimum bill, and respond to its prices as if there were none"));
        }
        if let Some(count @ 1..) = device_warnings::members_misled_by_export_price(outcome, load) {
            self.warn(format!(
                "in some steps exports earn more than imports cost; {} decide there as if exports earned the import price, and are billed at the true prices, so they may earn less than they could",
                who(count)
            ));
        }
        if let (Some(_), count @ 1..) = (&customer.elasticity, accounts.members_without_reference) {
            self.warn(format!(
                "{} were metered at a price of zero or less in some steps, whose price now moves nothing",
                who(count)
            ));
        }
    }

    /// Warns of a tariff that collects its revenue only by a negative charge, or that cannot recover its cost.
    fn of_tariff(&mut self, load: usize, tariff: &Tariff, quote: &Quote) {
        let model = self.model;
        let name = &tariff.name;
        let currency = &model.units.currency;
        if let Some(charge) = self.negative_fixed_charge(tariff, quote) {
            self.flag("negative fixed charge", format!(
                "tariff `{name}` meets its revenue only with a negative fixed charge, of {} {currency} for each customer over the run, as its other charges collect too much; lower them, or set adjust = \"scale\"",
                money(charge)
            ));
        } else if let Some(price) = Self::lowest_price_made_negative(tariff, quote) {
            self.flag("negative price", format!(
                "tariff `{name}` meets its revenue only with a negative price, of {} {currency}/{}h at the lowest; give it floor = 0, or set adjust = \"scale\"",
                rounded(price),
                model.units.power
            ));
        }
        if !quote.recovers {
            let load = &model.hub.loads[load].name;
            self.warn(format!(
                "load `{load}`: no price between the tariff's floor and cap recovers the cost"
            ));
        }
    }

    /// The fixed charge over the whole run, if the adjustment to a revenue made it negative.
    fn negative_fixed_charge(&self, tariff: &Tariff, quote: &Quote) -> Option<f64> {
        let Adjustment { fixed, .. } = quote.adjustment;
        if tariff.revenue.is_none() || fixed >= 0.0 {
            return None;
        }
        let stated: f64 =
            tariff.charges.iter().flat_map(|charges| &charges.cycles).map(|cycle| cycle.fixed).sum();
        // The search for the revenue leaves an error of a small share of a bill, which must not read as a credit.
        let prices: f64 = quote.price.iter().map(|price| price.abs()).filter(|price| price.is_finite()).sum();
        let size = stated.abs() + self.model.hub.axis.hours() * prices;
        Some(stated + fixed).filter(|charge| *charge < -CHARGE_ROUNDING * size)
    }

    /// The lowest of the prices, of steps and of blocks, that the adjustment to a revenue took below zero.
    fn lowest_price_made_negative(tariff: &Tariff, quote: &Quote) -> Option<f64> {
        let Adjustment { adder, .. } = quote.adjustment;
        if tariff.revenue.is_none() || adder >= 0.0 {
            return None;
        }
        let cycles = tariff.charges.iter().flat_map(|charges| &charges.cycles);
        let block_prices = cycles.flat_map(|cycle| &cycle.blocks).flat_map(|blocks| &blocks.prices);
        block_prices
            .map(|price| tariff.quote_block(*price, quote.adjustment))
            .chain(quote.price.iter().copied())
            .filter(|price| *price < CHARGE_ROUNDING * adder && *price - adder >= 0.0)
            .reduce(f64::min)
    }

    /// Warns of a doubtful reserve, of a hub that only a huge limit bounds, and of a loop without the hub that did
    /// not settle.
    fn of_hub(&mut self) {
        let Self { model, outcome, .. } = *self;
        let hub = &*model.hub;
        let dispatch = &outcome.last.dispatch;
        for (asset, why) in
            hub.reserve.iter().flat_map(|reserve| flexibility::doubtful_offers(hub, reserve, dispatch))
        {
            self.flag("reserve in doubt", format!(
                "the reserve counts on `{asset}`, but {why}; leave it out of `[reserve]` to see the cost without it"
            ));
        }
        let limit = outcome.needed_flow;
        let size = |baseline: &[f64]| baseline.iter().map(|power| power.abs()).fold(0.0, f64::max);
        let peaks: f64 = hub.loads.iter().map(|load| size(&load.baseline)).sum();
        if peaks > 0.0
            && limit >= MEANT_AS_UNLIMITED * peaks
            && peak(&dispatch.solution.values) >= AT_THE_LIMIT * limit
        {
            self.flag("remote limit reached", format!(
                "flows make money up to a limit of {limit:e} or more, far above the loads; if that was meant as no limit, the hub is unbounded"
            ));
        }
        if !outcome.without_hub.has_settled {
            self.flag(NO_EQUILIBRIUM_WITHOUT_HUB, "without the hub, demand and the demand charge on it do not settle, so the `without_hub` figures are no equilibrium".into());
        }
    }

    /// Warns of either-or rules that bind, and of a search over their modes that left a `gap`.
    fn of_modes(&mut self, gap: f64) {
        let review = &self.outcome.review;
        if gap > self.model.settings.limits.gap * (1.0 + GAP_ROUNDING) {
            let gap = rounded(100.0 * gap);
            let advice = if review.ran_out_of_time {
                "a longer `solver.time_limit` may close it"
            } else {
                "time was not the limit, but a shorter horizon or `solver.program` may close it"
            };
            let text = if review.adopted {
                format!(
                    "there is no equilibrium in the cheapest modes: this one is up to {gap} % dearer than other modes would be at its demand, but their prices lead to another demand"
                )
            } else {
                format!(
                    "the search for modes stopped at a gap of {gap} %: the cost may be that much above the optimum; {advice}"
                )
            };
            self.flag(&format!("gap {gap} %"), text);
        }
        if review.rules_bind {
            let advice = waste::cause_of_binding_rules(&self.model.hub, &self.outcome.last.dispatch)
                .map_or(String::new(), |cause| format!("; {cause}"));
            let effect = match self.model.customers.iter().all(Customer::has_stated_prices) {
                true => "other flows, and other hourly costs",
                false => "other hourly prices, and with them another equilibrium",
            };
            self.warn(format!("either-or rules bind, so equally cheap modes may give {effect}{advice}"));
        }
    }

    /// Warns of prices that are not unique, of components whose size the case leaves open, and of a failed tie-break.
    fn of_solution(&mut self) {
        let Self { model, outcome, .. } = *self;
        if let steps @ 1.. = outcome.undetermined_prices {
            let usage = match model.settings.rule {
                PriceRule::Marginal => "one of the valid prices is shown",
                _ => "the bill alignment test uses one of the valid prices",
            };
            self.warn(format!(
                "a marginal price is not unique in {steps} step(s), as a load sits exactly at a limit or several steps share a peak; {usage}"
            ));
        }
        for size in model.hub.sizes.iter().filter(|size| !size.stated) {
            let assumed = if size.kind == "converter" { "no limit" } else { "a size of 1" };
            self.warn(format!(
                "`{}.{}` is sized only by `plan`, and states no capacity, so here it has {assumed}",
                size.kind, size.name
            ));
        }
        if outcome.last.dispatch.solution.tie_unbroken {
            self.flag(
                "tie-break failed",
                "the dispatch is optimal, but its tie-break failed, so hourly prices may not be repeatable"
                    .into(),
            );
        }
    }
}
