//! Verifies one member's claim, and works out its bill and its surplus.
//!
//! A member maximises its benefit less its bill. The conditions of optimality are
//!
//! ```text
//! demand    = response(perceived price)        the marginal benefit equals the price
//! perceived ∈ ∂ bill(demand)                   the price is a subgradient of the bill
//! reference ∈ ∂ earlier bill(baseline)         if the baseline was metered under another tariff
//! ```

use super::bill::PricedTariff;
use super::claim::{Claims, Situation};
use super::response::{DemandFunction, Response};
use super::subgradient::{self, Flaw};
use super::substitution::{Benefit, Consumer};
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{TOLERANCE, within};
use crate::demand::{Customer, Form, Member, MemberAnswer, Members};
use crate::hub::Series;
use crate::tariff::{Bill, View};

/// The bill, benefit and surplus of one member, or their weighted sums over a load's members.
#[derive(Default)]
pub struct Totals {
    /// The bill of what was served, less the incentive.
    pub bill: Bill,
    pub incentive: f64,
    /// The bill of the baseline at the reference prices, if there are any.
    pub reference_bill: Option<f64>,
    pub benefit_change: f64,
    pub surplus_change: Option<f64>,
    /// The size of the terms that these amounts are sums and differences of.
    pub size: f64,
}

impl Totals {
    pub fn add(&mut self, weight: f64, member: &Self) {
        let add = |sum: Option<f64>, term: Option<f64>| term.map(|term| sum.unwrap_or(0.0) + weight * term);
        self.bill = self.bill.plus(weight, &member.bill);
        self.incentive += weight * member.incentive;
        self.reference_bill = add(self.reference_bill, member.reference_bill);
        self.benefit_change += weight * member.benefit_change;
        self.surplus_change = add(self.surplus_change, member.surplus_change);
        self.size += weight * member.size;
    }
}

pub struct CheckedMember {
    /// The audit's own response to the claimed prices.
    pub response: Response,
    pub perceived: Series,
    reference: Series,
    claimed_benefit_change: f64,
    /// What is wrong with the claim, with the name of the series in which it is wrong.
    pub flaws: Vec<(&'static str, Flaw)>,
}

/// Checks any member of one load under one tariff.
pub struct MemberChecker<'a> {
    pub customer: &'a Customer,
    pub members: &'a Members,
    /// Whether members respond to their marginal or their average prices.
    view: View,
    pub tariff: PricedTariff<'a>,
    pub metered_under: Option<PricedTariff<'a>>,
    claims: Claims<'a>,
    demand_function: DemandFunction<'a>,
    /// The perceived prices of a member whose search did not converge are checked only if the run says that it did.
    has_run_converged: bool,
}

impl<'a> MemberChecker<'a> {
    pub fn new(ledger: &Ledger<'a>, situation: Situation<'a>, demand_function: DemandFunction<'a>) -> Self {
        let Situation { customer, population, quote, .. } = situation;
        let metered_under = customer.metered_under();
        Self {
            customer,
            members: &population.members,
            view: population.view,
            tariff: PricedTariff::new(&customer.tariff, quote, ledger.hours),
            metered_under: metered_under.and_then(|under| {
                Some(PricedTariff::new(&under.tariff, under.quote.as_ref()?, ledger.hours))
            }),
            claims: ledger.record.claimant.claims(situation),
            demand_function,
            has_run_converged: ledger.record.summary.converged,
        }
    }

    pub fn check(&self, member: &Member) -> CheckedMember {
        let MemberAnswer { net_load: claimed, perceived, reference, benefit_change, has_settled, .. } =
            (self.claims)(member);
        let baseline = &member.baseline[..];
        let view = self.view;
        // Only imports respond to the price. Exports stay as they are in the baseline.
        let imports: Series = baseline.iter().map(|load| load.max(0.0)).collect();
        let mut response =
            self.demand_function.respond(&imports, &perceived, &reference, member.elasticity_scale);
        response.demand.iter_mut().zip(baseline).for_each(|(demand, baseline)| *demand += baseline.min(0.0));
        let demand = &response.demand;

        let mut flaws = Vec::new();
        let is_off = |&step: &usize| {
            !within((claimed[step] - demand[step]).abs(), TOLERANCE * demand[step].abs().max(imports[step]))
        };
        if let Some(step) = (0..demand.len()).find(is_off) {
            flaws.push(("demand", Flaw { step, what: "is not the response to its perceived price" }));
        }
        if (has_settled || self.has_run_converged)
            && let Err(flaw) = subgradient::check(&self.tariff, baseline, demand, &perceived, view)
        {
            flaws.push(("perceived_price", flaw));
        }
        let reference_check = match &self.metered_under {
            Some(earlier) => subgradient::check(earlier, baseline, baseline, &reference, view),
            None if reference == self.customer.reference_price.as_deref().unwrap_or_default() => Ok(()),
            None => Err(Flaw { step: 0, what: "is not the load's" }),
        };
        flaws.extend(reference_check.err().map(|flaw| ("reference_price", flaw)));
        CheckedMember { response, perceived, reference, claimed_benefit_change: benefit_change, flaws }
    }

    /// Works out the bill, benefit and surplus of a member to whom the hub `served` this load.
    pub fn totals(&self, member: &Member, checked: &CheckedMember, served: &[f64]) -> Totals {
        let baseline = &member.baseline[..];
        let at_reference_prices = || {
            let cost = |(load, price): (&f64, &f64)| self.tariff.hours * load.max(0.0) * price;
            (!checked.reference.is_empty()).then(|| baseline.iter().zip(&checked.reference).map(cost).sum())
        };
        let metered = self.metered_under.as_ref().map(|earlier| earlier.bill(baseline));
        let reference_bill = metered.map(|metered| metered.bill.total).or_else(at_reference_prices);
        let reference_size = metered.map_or(reference_bill.unwrap_or(0.0).abs(), |metered| metered.size);
        let benefit_change = self.benefit_change(member, checked);
        let incentive = self.tariff.incentive_earned(baseline, &checked.response.demand);
        let gross = self.tariff.bill(served);
        let bill = gross.bill.plus(-incentive, &Bill::of_energy(1.0));
        Totals {
            bill,
            incentive,
            reference_bill,
            benefit_change,
            surplus_change: reference_bill.map(|reference| benefit_change + reference - bill.total),
            size: gross.size + reference_size + benefit_change.abs() + incentive,
        }
    }

    /// Returns the area under the demand curve from the baseline to the demand. Where the curve is a straight line that
    /// is a trapezoid in each step, and the substitution form has a formula. Elsewhere the claimed value is taken on trust.
    fn benefit_change(&self, member: &Member, checked: &CheckedMember) -> f64 {
        let baseline = &member.baseline[..];
        let CheckedMember { response: Response { demand, clipped }, perceived, reference, .. } = checked;
        let consumer = Consumer { baseline, price: perceived, reference, scale: member.elasticity_scale };
        if let Some(Benefit { change, error }) = self.demand_function.benefit(consumer) {
            let claimed = checked.claimed_benefit_change;
            return if within((claimed - change).abs(), error) { claimed } else { change };
        }
        let is_linear =
            self.customer.elasticity.as_ref().is_none_or(|elasticity| elasticity.form == Form::Linear);
        if !is_linear || clipped.iter().any(|clipped| *clipped != Some(false)) {
            return checked.claimed_benefit_change;
        }
        let area = |step: usize| {
            let price = if perceived[step].is_nan() { reference[step] } else { perceived[step] };
            self.tariff.hours * (reference[step] + price) / 2.0 * (demand[step] - baseline[step])
        };
        (0..demand.len()).filter(|&step| demand[step] != baseline[step]).map(area).sum()
    }
}
