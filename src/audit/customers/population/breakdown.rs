//! Works out a member's part in its carrier's peak, its bills by month, and its cost at the hub's marginal prices.
//!
//! ```text
//! marginal price_t = multiplier of the carrier's balance_t / hours
//! marginal_cost    = Σ_t hours · served_t · marginal price_t          over the steps that have a cost to serve
//! ```
//!
//! `optimality` proves those multipliers, whatever the price rule.

use super::months::{bill_by_step, in_month};
use crate::audit::customers::member::{CheckedMember, MemberChecker};
use crate::audit::customers::member_table::ExpectedCell;
use crate::audit::ledger::Ledger;
use crate::audit::summary::peaks::CarrierLoad;
use crate::audit::tolerance::{NOISE, Sum, max_abs};
use crate::demand::impact::Month;
use crate::demand::{Member, Members};
use crate::hub::Series;
use crate::results::devices::Stage;

pub struct Breakdown {
    baseline: CarrierLoad,
    served: CarrierLoad,
    /// It is `None` unless the load takes the bill alignment test.
    marginal_price: Option<Series>,
    hours: f64,
    months: Vec<MonthColumns>,
}

/// A reported month, with the names of its columns.
struct MonthColumns {
    month: Month,
    reference_bill: String,
    bill: String,
}

impl Breakdown {
    /// Also checks the reported marginal prices.
    pub fn new(ledger: &mut Ledger, load: usize, members: &Members) -> Self {
        let carrier = ledger.hub.loads[load].carrier;
        let marginal_price = members.reporting.residual.map(|_| {
            let balance = ledger.balance(carrier);
            let hub_price = ledger.hub_price(carrier);
            let price = |step: usize| match hub_price[step].is_nan() {
                true => f64::NAN,
                false => balance.multiplier(step) / ledger.hours,
            };
            let prices: Series = (0..ledger.steps).map(price).collect();
            ledger
                .expect(balance.subject, &["marginal_price"], NOISE * max_abs(&prices), |step| prices[step]);
            prices
        });
        let columns = |month: &Month| MonthColumns {
            month: month.clone(),
            reference_bill: month.column("reference_bill"),
            bill: month.column("bill"),
        };
        Self {
            months: members.reporting.reported_months().iter().map(columns).collect(),
            baseline: CarrierLoad::new(ledger, carrier, Stage::Before),
            served: CarrierLoad::new(ledger, carrier, Stage::After),
            marginal_price,
            hours: ledger.hours,
        }
    }

    /// Returns the numbers that the member's row should have. `has_cost` tells whether a step has a cost to serve, and
    /// `power_size` is the most that the member takes or gives.
    pub fn cells(
        &self,
        member: &Member,
        served: &[f64],
        has_cost: &dyn Fn(usize) -> bool,
        power_size: f64,
    ) -> Vec<ExpectedCell<'_>> {
        let mut cells = vec![
            ExpectedCell::new("baseline_at_peak", self.baseline.part(&member.baseline), power_size),
            ExpectedCell::new("load_at_peak", self.served.part(served), power_size),
        ];
        if let Some(price) = &self.marginal_price {
            let mut cost = Sum::default();
            for step in (0..served.len()).filter(|&step| has_cost(step)) {
                cost += self.hours * served[step] * price[step];
            }
            let imported = self.hours * served.iter().filter(|load| **load > 0.0).sum::<f64>();
            let energy_size = power_size * self.hours;
            cells.push(ExpectedCell::new("imported_energy", imported, energy_size));
            cells.push(ExpectedCell::new(
                "marginal_cost",
                cost.net,
                cost.size + energy_size * max_abs(price),
            ));
        }
        cells
    }

    /// Returns the member's bills in each reported month. `money_size` is the size of the terms of its whole bills.
    pub fn monthly_cells(
        &self,
        checker: &MemberChecker,
        member: &Member,
        checked: &CheckedMember,
        served: &[f64],
        money_size: f64,
    ) -> Vec<ExpectedCell<'_>> {
        if self.months.is_empty() {
            return Vec::new();
        }
        let baseline = &member.baseline;
        let mut new_bill = bill_by_step(&checker.tariff, served);
        for (step, amount) in new_bill.iter_mut().enumerate() {
            let reduction = (baseline[step] - checked.response.demand[step]).max(0.0);
            *amount -= self.hours * reduction * checker.tariff.incentive(step);
        }
        let old_bill: Series = match (&checker.metered_under, &checker.customer.reference_price) {
            (Some(earlier), _) => bill_by_step(earlier, baseline),
            (None, Some(prices)) => {
                baseline.iter().zip(prices).map(|(load, price)| self.hours * load.max(0.0) * price).collect()
            }
            (None, None) => vec![f64::NAN; served.len()],
        };
        let mut cells = Vec::new();
        for MonthColumns { month, reference_bill, bill } in &self.months {
            cells.push(ExpectedCell::new(reference_bill, in_month(&old_bill, month), money_size));
            cells.push(ExpectedCell::new(bill, in_month(&new_bill, month), money_size));
        }
        cells
    }
}
