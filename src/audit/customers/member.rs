//! Verifies one member's claim, and works out its bill and its surplus.
//!
//! A member maximises its benefit less its bill. The conditions of optimality are
//!
//! ```text
//! demand    = response(perceived price)        the marginal benefit equals the price
//! perceived ∈ ∂ bill(demand)                   the price is a subgradient of the bill
//! reference ∈ ∂ earlier bill(baseline)         if the baseline was metered under another tariff
//! ```
//!
//! For a household the first holds for its consumption, the second at its net load, and the third at its stated
//! consumption. `household` verifies what it does with its devices.

use super::bill::PricedTariff;
use super::claim::{Claims, Situation};
use super::household::{self, Claim, NamedFlaw};
use super::response::{DemandFunction, Response};
use super::subgradient::{self, Flaw};
use super::substitution::{Benefit, Consumer};
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{NOISE, TOLERANCE, within};
use crate::demand::device::{Devices, Household};
use crate::demand::{Customer, Form, Member, MemberAnswer, Members};
use crate::hub::Series;
use crate::tariff::{Bill, Quote, View};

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
    /// The energy that is served in the steps of import.
    pub imports: f64,
    /// The size of the terms that these amounts are sums and differences of.
    pub size: f64,
}

impl Totals {
    /// The totals of the summary, for a load of which only a sample is checked and which has no rows to add up.
    pub fn as_reported(ledger: &Ledger, load: usize) -> Self {
        let Some(found) = ledger.record.summary.loads.get(&ledger.hub.loads[load].name) else {
            return Self::default();
        };
        let bill = found.bill.unwrap_or_default();
        Self {
            bill,
            incentive: found.incentive,
            reference_bill: found.with_hub.bill_change.map(|change| bill.total - change),
            benefit_change: found.benefit_change,
            surplus_change: found.with_hub.surplus_change,
            imports: f64::NAN,
            size: bill.parts().iter().map(|part| part.abs()).sum(),
        }
    }

    pub fn add(&mut self, weight: f64, member: &Self) {
        let add = |sum: Option<f64>, term: Option<f64>| term.map(|term| sum.unwrap_or(0.0) + weight * term);
        self.bill = self.bill.plus(weight, &member.bill);
        self.incentive += weight * member.incentive;
        self.reference_bill = add(self.reference_bill, member.reference_bill);
        self.benefit_change += weight * member.benefit_change;
        self.surplus_change = add(self.surplus_change, member.surplus_change);
        self.imports += weight * member.imports;
        self.size += weight * member.size;
    }
}

pub struct CheckedMember {
    /// The audit's own response to the claimed prices. For a household it is the net load, once that is verified.
    pub response: Response,
    pub perceived: Series,
    reference: Series,
    pub benefit_change: f64,
    /// It is `None` if the member has no household.
    pub devices: Option<DeviceUse>,
    pub has_settled: bool,
    /// What is wrong with the claim.
    pub flaws: Vec<NamedFlaw>,
}

/// What a household does behind its meter.
#[derive(Default)]
pub struct DeviceUse {
    /// By step, its consumption, and the power of each of its devices.
    pub consumption: Series,
    pub power: Vec<Series>,
    pub consumed_energy: f64,
    pub cost: f64,
    /// The size of its power, and the value of that power over the whole run. They set the scale of rounding.
    pub power_size: f64,
    pub money_size: f64,
}

impl CheckedMember {
    /// Frees the series that billing does not need.
    pub fn drop_series(&mut self) {
        self.perceived = Vec::new();
        if let Some(devices) = &mut self.devices {
            devices.consumption = Vec::new();
            devices.power = Vec::new();
        }
    }
}

/// Turns the flaws of a member's claim into findings.
pub fn report(ledger: &mut Ledger, load: usize, member: &Member, flaws: &[NamedFlaw]) {
    for (name, Flaw { step, what }) in flaws {
        let detail = format!("of member `{}` {what}", member.name);
        ledger.findings.add_at(ledger.load_summary_subject(load), name, *step, detail);
    }
}

/// Checks any member of one load under one tariff.
pub struct MemberChecker<'a> {
    pub customer: &'a Customer,
    pub members: &'a Members,
    /// Whether members respond to their marginal or their average prices.
    view: View,
    pub tariff: PricedTariff<'a>,
    /// The tariff under which the baselines were metered, at the prices that were billed, and at those to which the
    /// demand curves are anchored.
    pub metered_under: Option<PricedTariff<'a>>,
    anchor: Option<PricedTariff<'a>>,
    devices: Option<&'a Devices>,
    claims: Claims<'a>,
    demand_function: DemandFunction<'a>,
    /// The perceived prices of a member whose search did not converge are checked only if the run says that it did.
    has_run_converged: bool,
}

impl<'a> MemberChecker<'a> {
    pub fn new(ledger: &Ledger<'a>, situation: Situation<'a>, demand_function: DemandFunction<'a>) -> Self {
        let Situation { customer, population, quote, .. } = situation;
        let under = customer.metered_under();
        let earlier =
            |quote: Option<&'a Quote>| Some(PricedTariff::new(&under?.tariff, quote?, ledger.hours));
        Self {
            customer,
            members: &population.members,
            view: population.view,
            tariff: PricedTariff::new(&customer.tariff, quote, ledger.hours),
            metered_under: earlier(under.and_then(|under| under.billed_quote())),
            anchor: earlier(under.and_then(|under| under.quote.as_ref())),
            devices: population.devices.as_ref(),
            claims: ledger.record.claimant.claims(situation),
            demand_function,
            has_run_converged: ledger.record.summary.converged,
        }
    }

    /// Verifies a claim on which the run's equilibrium rests.
    pub fn check(&self, member: &Member) -> CheckedMember {
        self.verify(member, self.has_run_converged)
    }

    /// Verifies a claim beside the equilibrium, which may be unsettled although the run has converged.
    pub fn check_aside(&self, member: &Member) -> CheckedMember {
        self.verify(member, false)
    }

    fn verify(&self, member: &Member, must_settle: bool) -> CheckedMember {
        let answer = (self.claims)(member);
        let MemberAnswer { perceived, reference, .. } = &answer;
        let is_optimal = answer.has_settled || must_settle;
        let stated = &member.consumption()[..];
        let mut flaws = Vec::new();
        // Only imports respond to the price. Exports stay as they are in the baseline.
        let imports: Series = stated.iter().map(|load| load.max(0.0)).collect();
        let mut response =
            self.demand_function.respond(&imports, perceived, reference, member.elasticity_scale);
        response.demand.iter_mut().zip(stated).for_each(|(demand, baseline)| *demand += baseline.min(0.0));
        let benefit_change = self.benefit_change(member, &answer, &response);

        let devices = member.household.as_deref().map(|household| {
            self.check_household(household, &answer, is_optimal, &mut flaws).unwrap_or_else(|flaw| {
                flaws.push(flaw);
                DeviceUse::default()
            })
        });
        let (name, claimed) = match &devices {
            Some(devices) => ("consumption", &devices.consumption),
            None => ("demand", &answer.net_load),
        };
        let least_size = devices.as_ref().map_or(0.0, |devices| devices.power_size);
        let is_off = |&step: &usize| {
            let demand = response.demand[step];
            !within(
                (claimed[step] - demand).abs(),
                TOLERANCE * (demand.abs().max(imports[step]) + least_size),
            )
        };
        if let Some(step) = (0..claimed.len()).find(is_off) {
            flaws.push((name.into(), Flaw { step, what: "is not the response to its perceived price" }));
        }
        if devices.is_none()
            && is_optimal
            && let Err(flaw) =
                subgradient::check(&self.tariff, stated, &response.demand, perceived, self.view)
        {
            flaws.push(("perceived_price".into(), flaw));
        }
        let reference_check = match &self.anchor {
            Some(earlier) => subgradient::check(earlier, stated, stated, reference, self.view),
            None if reference == self.customer.reference_price.as_deref().unwrap_or_default() => Ok(()),
            None => Err(Flaw { step: 0, what: "is not the load's" }),
        };
        flaws.extend(reference_check.err().map(|flaw| ("reference_price".into(), flaw)));

        let MemberAnswer { net_load, perceived, reference, has_settled, .. } = answer;
        if devices.is_some() {
            response.demand = net_load;
        }
        CheckedMember { response, perceived, reference, benefit_change, devices, has_settled, flaws }
    }

    /// Verifies a household's devices and its perceived price. A flaw that leaves its flows unknown is the error.
    fn check_household(
        &self,
        household: &Household,
        answer: &MemberAnswer,
        is_optimal: bool,
        flaws: &mut Vec<NamedFlaw>,
    ) -> Result<DeviceUse, NamedFlaw> {
        let MemberAnswer { net_load, perceived, reference, .. } = answer;
        let Some((schedule, devices)) = answer.schedule.as_deref().zip(self.devices) else {
            return Err(("devices".into(), Flaw { step: 0, what: "have no schedule" }));
        };
        let hours = self.tariff.hours;
        let claim = Claim { household, schedule, net_load, perceived, reference, is_optimal };
        let checked = household::check(claim, devices, hours, &|| self.timer_price(household))?;
        if is_optimal
            && let Err(flaw) = subgradient::check_household(&self.tariff, claim, &checked, self.view)
        {
            flaws.push(("perceived_price".into(), flaw));
        }
        Ok(DeviceUse {
            consumption: schedule.consumption.clone(),
            power: checked.power,
            consumed_energy: hours * schedule.consumption.iter().sum::<f64>(),
            cost: checked.device_cost,
            power_size: checked.sizes.power,
            money_size: checked.sizes.power * checked.sizes.price * hours * net_load.len() as f64,
        })
    }

    /// Returns the prices by which a household sets its timers: those of energy, at its stated consumption.
    fn timer_price(&self, household: &Household) -> Series {
        let mut prices = subgradient::energy_slopes(&self.tariff, &household.consumption);
        let announced = self.customer.tariff.timer_price.iter().flat_map(|announced| announced.iter());
        for (step, (price, announced)) in prices.iter_mut().zip(announced).enumerate() {
            let own_price = self.tariff.own_price(step);
            *price = announced + if own_price.is_nan() { 0.0 } else { *price - own_price };
        }
        prices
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
        let benefit_change = checked.benefit_change;
        let mut device_cost_change = 0.0;
        let mut size_of_devices = 0.0;
        if let Some((devices, household)) = checked.devices.as_ref().zip(member.household.as_ref()) {
            let before = household.at_reference;
            device_cost_change = devices.cost - before.device_cost;
            size_of_devices = devices.cost.abs()
                + before.device_cost.abs()
                + before.benefit.abs()
                + NOISE / TOLERANCE * devices.money_size;
        }
        let incentive = self.tariff.incentive_earned(baseline, &checked.response.demand);
        let gross = self.tariff.bill(served);
        let bill = gross.bill.plus(-incentive, &Bill::of_energy(1.0));
        Totals {
            bill,
            incentive,
            reference_bill,
            benefit_change,
            surplus_change: reference_bill
                .map(|reference| benefit_change - device_cost_change + reference - bill.total),
            imports: self.tariff.hours * served.iter().map(|load| load.max(0.0)).sum::<f64>(),
            size: gross.size + reference_size + benefit_change.abs() + incentive + size_of_devices,
        }
    }

    /// Returns the area under the demand curve from the baseline to the demand. Where the curve is a straight line that
    /// is a trapezoid in each step, and the substitution form has a formula. Elsewhere the claimed value is taken on trust.
    ///
    /// A household's is measured from what it consumes under the reference tariff.
    fn benefit_change(&self, member: &Member, answer: &MemberAnswer, response: &Response) -> f64 {
        let baseline = &member.consumption()[..];
        let Response { demand, clipped } = response;
        let MemberAnswer { perceived, reference, benefit_change: claimed, .. } = answer;
        let before = member.household.as_ref().map_or(0.0, |household| household.at_reference.benefit);
        let consumer = Consumer { baseline, price: perceived, reference, scale: member.elasticity_scale };
        if let Some(Benefit { change, error }) = self.demand_function.benefit(consumer) {
            return if within((claimed + before - change).abs(), error) { *claimed } else { change - before };
        }
        let is_linear =
            self.customer.elasticity.as_ref().is_none_or(|elasticity| elasticity.form == Form::Linear);
        if !is_linear || clipped.iter().any(|clipped| *clipped != Some(false)) {
            return *claimed;
        }
        let area = |step: usize| {
            let price = if perceived[step].is_nan() { reference[step] } else { perceived[step] };
            self.tariff.hours * (reference[step] + price) / 2.0 * (demand[step] - baseline[step])
        };
        (0..demand.len()).filter(|&step| demand[step] != baseline[step]).map(area).sum::<f64>() - before
    }
}
