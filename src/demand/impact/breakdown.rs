//! The amounts of one member from which its bill impacts and its bill alignment follow.

use super::months::{Month, monthly_bills};
use super::peak::CarrierPeaks;
use crate::demand::customer::Customer;
use crate::demand::population::{Member, add_to};
use crate::hub::Series;
use crate::tariff::Rates;

/// What the breakdowns of a load's members are measured against. The default asks for nothing.
#[derive(Clone, Debug, Default)]
pub struct BreakdownRequest {
    pub peaks: CarrierPeaks,
    /// By step, what one more unit would cost the hub. It is empty unless the load takes the bill alignment test.
    pub marginal_price: Series,
    /// The months whose bills are reported one by one.
    pub months: Vec<Month>,
    /// Whether each device's saving is wanted, which takes a further solve for each device of each member.
    pub savings: bool,
}

/// Each amount is for one customer, and none is a ratio, so that a mean of breakdowns is a breakdown.
#[derive(Clone, Debug, Default)]
pub struct Breakdown {
    /// Its baseline when the carrier's baselines peak, and what it is served when the carrier peaks.
    pub baseline_at_peak: f64,
    pub load_at_peak: f64,
    /// These two are zero unless the load takes the bill alignment test.
    pub imported_energy: f64,
    pub marginal_cost: f64,
    /// One for each reported month. There are no reference bills if the load has no reference price.
    pub monthly_bills: Vec<f64>,
    pub monthly_reference_bills: Vec<f64>,
}

impl Breakdown {
    /// Adds `share` times another breakdown.
    pub fn add(&mut self, share: f64, other: &Self) {
        self.baseline_at_peak += share * other.baseline_at_peak;
        self.load_at_peak += share * other.load_at_peak;
        self.imported_energy += share * other.imported_energy;
        self.marginal_cost += share * other.marginal_cost;
        self.monthly_bills.resize(other.monthly_bills.len(), 0.0);
        add_to(&mut self.monthly_bills, share, &other.monthly_bills);
        self.monthly_reference_bills.clone_from(&other.monthly_reference_bills);
    }
}

/// Works out the breakdown of any member of one load under one tariff.
pub struct Itemiser<'a> {
    request: &'a BreakdownRequest,
    rates: &'a Rates<'a>,
    /// The rates under which the baselines were metered, or else the load's plain reference price.
    reference_rates: Option<Rates<'a>>,
    reference_price: Option<&'a [f64]>,
    /// It is NaN in a step that has no cost to serve, and such a step has no marginal cost either.
    hub_price: &'a [f64],
}

impl<'a> Itemiser<'a> {
    pub fn new(
        request: &'a BreakdownRequest,
        customer: &'a Customer,
        rates: &'a Rates<'a>,
        hub_price: &'a [f64],
    ) -> Self {
        let under = customer.metered_under();
        Self {
            request,
            rates,
            reference_rates: under
                .and_then(|under| Some(Rates::new(&under.tariff, under.billed_quote()?, rates.hours))),
            reference_price: customer.reference_price.as_deref(),
            hub_price,
        }
    }

    /// The member asked for `demand`, and was `served`.
    pub fn of(&self, member: &Member, demand: &[f64], served: &[f64]) -> Breakdown {
        let Self { request, rates, .. } = *self;
        let mut breakdown = Breakdown {
            baseline_at_peak: request.peaks.baseline.part_of(&member.baseline),
            load_at_peak: request.peaks.served.part_of(served),
            ..Breakdown::default()
        };
        for ((load, marginal_price), hub_price) in
            served.iter().zip(&request.marginal_price).zip(self.hub_price)
        {
            breakdown.imported_energy += rates.hours * load.max(0.0);
            if !hub_price.is_nan() {
                breakdown.marginal_cost += rates.hours * load * marginal_price;
            }
        }
        if !request.months.is_empty() {
            let baseline = &member.baseline;
            breakdown.monthly_bills = monthly_bills(rates, served, &request.months);
            if let Some(incentive) = rates.incentive {
                let earned = self.by_month(|step| (baseline[step] - demand[step]).max(0.0) * incentive[step]);
                add_to(&mut breakdown.monthly_bills, -1.0, &earned);
            }
            breakdown.monthly_reference_bills = match (&self.reference_rates, self.reference_price) {
                (Some(rates), _) => monthly_bills(rates, baseline, &request.months),
                (None, Some(price)) => self.by_month(|step| baseline[step].max(0.0) * price[step]),
                (None, None) => Vec::new(),
            };
        }
        breakdown
    }

    /// What an amount per hour in each step comes to in each month.
    fn by_month(&self, per_hour: impl Fn(usize) -> f64) -> Vec<f64> {
        let of_month = |month: &Month| self.rates.hours * month.steps.clone().map(&per_hour).sum::<f64>();
        self.request.months.iter().map(of_month).collect()
    }
}
