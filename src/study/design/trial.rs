//! A trial runs one tariff as an ordinary case, through the equilibrium loop and the audit.

use super::context::Context;
use crate::case::design::{Layout, MemberIndex, Prices, Schedule};
use crate::demand::{Accounts, Customer, Statement};
use crate::equilibrium::{Engine, Extras};
use crate::error::Result;
use crate::hub::Series;
use crate::model::{Goal, Model};
use crate::results::design::{Extremes, GroupOutcome, OfferOutcome, TariffOutcome};
use crate::results::status::Status;
use crate::solver::Solver;
use crate::statistics::peak;
use crate::study::audited::{self, Audited};

#[derive(Clone)]
pub struct Trial {
    pub prices: Prices,
    pub layout: Layout,
    /// The results that are reported, and on which the limits are checked.
    pub results: TariffOutcome,
    /// The change in the surplus of the designed loads.
    pub surplus: f64,
    /// The payments of all loads, and what the hub saves by using the exports of the responding loads. The cone
    /// problem's dispatch lacks those exports.
    pub payments: f64,
    /// What either-or rules and a rolling horizon add to the cost of the dispatch, above that of its LP relaxation.
    pub cost_of_rules: f64,
    /// The demand of each responding load.
    pub demand: Vec<Series>,
    /// The consumption of each responding load that has devices. It is empty for the others.
    pub consumption: Vec<Series>,
    /// For each responding load, how far the hub's programmes raise its peak above the peak of its demand.
    pub added_peaks: Vec<f64>,
    /// The [rest](super::system::System::rest) of each system whose peak is limited.
    pub system_rests: Vec<Series>,
    /// By load and member, the bill of the baseline.
    pub baseline_bills: Vec<Vec<f64>>,
    /// Whether the demand of a responding load was clipped to its `limits`.
    pub is_clipped: bool,
    /// Whether no demand was clipped or shed, and no price was so low that the response to it ends.
    pub is_smooth: bool,
}

impl Trial {
    pub fn value(&self, goal: Goal) -> f64 {
        goal.of(self.surplus, self.results.hub_margin.unwrap_or(0.0))
    }
}

/// Runs a model whose marginal costs are reported. They take a further dispatch, which a trial does without.
pub fn run_with_marginal_costs(model: &Model) -> Result<Audited> {
    run(model, Extras { marginal_costs: true, ..Extras::default() })
}

pub fn run(model: &Model, extras: Extras) -> Result<Audited> {
    let mut model = model.clone();
    model.customers.iter_mut().for_each(Customer::skip_savings);
    audited::solve(&mut Engine::default(), &model, extras)
}

impl Context<'_> {
    pub fn trial(&self, schedule: &Schedule, prices: &Prices) -> Result<Trial> {
        self.trial_of_model(
            &self.template.with_prices(schedule, prices).model()?,
            self.spec.layout(schedule),
            prices,
        )
    }

    /// The trial of a model that already has these prices.
    pub fn trial_of_model(&self, model: &Model, layout: Layout, prices: &Prices) -> Result<Trial> {
        let run = run(model, Extras::default())?;
        let dispatch = &run.outcome.last.dispatch;
        let has_rules = run.outcome.review.rules_bind || model.settings.rolling.is_some();
        let relaxed_cost = has_rules.then(|| self.relaxed_cost(&dispatch.demand)).flatten();
        let cost_of_rules = relaxed_cost.map_or(0.0, |cost| dispatch.cost - cost);
        let mut imports = dispatch.demand.clone();
        for &load in &self.responding {
            imports[load].iter_mut().for_each(|demand| *demand = demand.max(0.0));
        }
        let cost_without_exports =
            (imports != dispatch.demand).then(|| self.relaxed_cost(&imports)).flatten();
        let saved_by_exports =
            cost_without_exports.map_or(0.0, |cost| cost - (dispatch.cost - cost_of_rules));
        let consumption = |&load: &usize| {
            let flows = run.outcome.last.responses[load].devices.as_ref();
            flows.map(|flows| flows.consumption.clone()).unwrap_or_default()
        };
        let results =
            self.results_of(model, &run).with_mean_prices(|offer| layout.mean_price(offer, &prices.levels));
        let added_peak = |&load: &usize| peak(&dispatch.served[load]) - peak(&dispatch.demand[load]);
        let is_clipped =
            |&load: &usize| run.summary.loads[&model.hub.loads[load].name].with_hub.clipped_steps > 0;
        let is_clipped = self.responding.iter().any(is_clipped);
        let is_floored =
            self.responding.iter().any(|&load| run.outcome.last.responses[load].floored_steps > 0);
        let is_shed = run.summary.loads.values().any(|load| load.unserved_energy > 0.0);
        let baseline_bills = |accounts: &Accounts| {
            accounts.statements.iter().map(|member| member.bill_before_response).collect()
        };
        Ok(Trial {
            prices: prices.clone(),
            layout,
            surplus: results.surplus_change.unwrap_or(0.0),
            results,
            payments: run.summary.payments + saved_by_exports,
            consumption: self.responding.iter().map(consumption).collect(),
            cost_of_rules,
            demand: self.responding.iter().map(|&load| dispatch.demand[load].clone()).collect(),
            added_peaks: self.responding.iter().map(added_peak).collect(),
            system_rests: self.systems.iter().map(|system| system.rest(dispatch, &self.responding)).collect(),
            baseline_bills: run.outcome.accounts.iter().map(baseline_bills).collect(),
            is_clipped,
            is_smooth: !(is_clipped || is_floored || is_shed),
        })
    }

    /// The cost of serving `demand` without the either-or rules, if the hub can serve it.
    fn relaxed_cost(&self, demand: &[Series]) -> Option<f64> {
        let mut relaxed = self.formulation.clone();
        relaxed.set(demand, &[]);
        let solution = Solver::for_cost(&relaxed.problem, None).solve(&relaxed.problem).ok()?;
        Some(relaxed.problem.linear_cost(&solution.values))
    }

    /// How the hub and the designed loads fare in a run. The peak, the CSI and the bill rise are the worst of any load.
    pub fn results_of(&self, model: &Model, run: &Audited) -> TariffOutcome {
        let summary = &run.summary;
        let Extremes { peak: highest_peak, csi, bill_rise } = extremes(model, run, &self.spec.loads);
        let loads =
            || self.spec.loads.iter().map(|&load| &summary.loads[&model.hub.loads[load].name].with_hub);
        let system_peaks = self.systems.iter().map(|system| peak(&system.load(&run.outcome.last.dispatch)));
        let groups = self.spec.groups.iter();
        let surplus_change: Option<f64> = loads().map(|load| load.surplus_change).sum();
        let by_offer: Vec<Extremes> =
            self.spec.offers.iter().map(|offer| extremes(model, run, &offer.loads)).collect();
        let names = self.spec.offers.iter().filter_map(|offer| offer.name.clone());
        TariffOutcome {
            surplus_change,
            welfare: surplus_change.map(|surplus| surplus + summary.hub_margin),
            public_revenue: Some(summary.public_revenue()),
            emissions: summary.emissions.clone().into_iter().collect(),
            offers: names
                .zip(&by_offer)
                .map(|(name, of)| (name, OfferOutcome { mean_price: None, peak: of.peak }))
                .collect(),
            device_cost_change: (self.spec.loads.iter())
                .filter_map(|&load| summary.loads[&model.hub.loads[load].name].households.as_ref())
                .map(|households| households.device_cost_change)
                .reduce(|sum, change| sum + change),
            hub_margin: Some(summary.hub_margin),
            hub_cost: Some(summary.hub_cost),
            peak: highest_peak,
            csi,
            bill_rise,
            by_offer,
            system_peak: system_peaks.reduce(f64::max),
            fixed_charge: self.fixed_charge_in(run),
            groups: groups
                .map(|group| (group.name.clone(), group_outcome(&group.members, &run.outcome.accounts)))
                .collect(),
            flags: summary.flags.clone(),
            ..TariffOutcome::unsolved(Status::of(summary))
        }
    }
}

fn extremes(model: &Model, run: &Audited, loads: &[usize]) -> Extremes {
    let results = || loads.iter().map(|&load| &run.summary.loads[&model.hub.loads[load].name].with_hub);
    let statements = loads.iter().flat_map(|&load| &run.outcome.accounts[load].statements);
    Extremes {
        peak: results().map(|load| load.peak).reduce(f64::max),
        csi: results().filter_map(|load| load.csi).reduce(f64::min),
        bill_rise: statements
            .filter(|statement| statement.weight > 0.0)
            .filter_map(bill_rise)
            .reduce(f64::max),
    }
}

fn group_outcome(members: &[MemberIndex], accounts: &[Accounts]) -> GroupOutcome {
    let total = |bill: fn(&Statement) -> f64| -> f64 {
        let statements = members.iter().map(|index| &accounts[index.load].statements[index.member]);
        statements.map(|statement| statement.weight * bill(statement)).sum()
    };
    let reference_bill = total(|statement| statement.reference_bill.unwrap_or(0.0));
    let rise = |bill: f64| (reference_bill != 0.0).then(|| (bill - reference_bill) / reference_bill.abs());
    GroupOutcome {
        reference_bill,
        bill_rise: rise(total(|statement| statement.bill_before_response)),
        bill_rise_after_response: rise(total(|statement| statement.bill.total)),
    }
}

/// The rise of a bill before any response, as a share of its reference bill.
fn bill_rise(statement: &Statement) -> Option<f64> {
    let reference = statement.reference_bill.filter(|reference| *reference != 0.0)?;
    Some((statement.bill_before_response - reference) / reference.abs())
}
