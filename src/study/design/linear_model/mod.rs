//! The linear model: demand, surplus, payments and bills as functions of the levels `x` and the fixed charge `f`, if
//! demand has the linear form.
//!
//! For a designed load with baseline `b`, reference price `r` and `τ` = 1 + tax, in steps `t` of `h` hours:
//!
//! ```text
//! d(x)       = offset + slopes · x
//! sales(x)   = h Σ_t x[level of t] · d_t(x)
//! payment(x) = sales(x) + customers · count · f + other charges − credits for exports(x)
//! benefit(x) = h Σ_t ½ (r_t + τ x[level of t]) · (d_t(x) − b_t)
//! surplus(x) = benefit(x) − (τ · payment(x) − reference bill)
//! ```
//!
//! The curvature of the surplus is that of `−½ τ · sales`. Where demand falls with price the payments are concave, so
//! the surplus is convex, and `surplus + ½ τ · payments` is concave. A case that is not linear gets the model of the
//! same elasticities in the linear form, which the local search then corrects from trials. For the substitution form,
//! that search builds the model again at each tariff, with the demand and the price there in place of `b` and `r`.
//!
//! `construction` builds the model, and `correction` fits it to trials.

mod construction;
mod correction;

pub use construction::curvature_of_sales;
pub use correction::Differences;

use super::bills::BaselineBill;
use super::partition::group_count;
use crate::case::design::{Layout, Prices};
use crate::hub::Series;
use crate::model::Goal;
use crate::solver::{Matrix, Quadratic};

#[derive(Clone)]
pub struct LinearModel {
    pub layout: Layout,
    /// The demand of each responding load.
    pub loads: Vec<LinearDemand>,
    /// The change in the surplus of the designed loads, at a fixed charge of zero, and what each unit of that adds.
    pub surplus: Quadratic,
    pub surplus_per_fixed: f64,
    /// The same for the payments of all loads.
    pub payments: Quadratic,
    pub payments_per_fixed: f64,
    /// The bills that are limited. Those of the members can be many, so they are built only on request.
    pub bills: Vec<BaselineBill>,
    /// The [rest](super::system::System::rest) of each system whose peak is limited.
    pub system_rests: Vec<AffineSeries>,
    /// Whether those include the load that programmes move, as trials showed it. If not, the cone problem moves it.
    pub are_moves_measured: bool,
    /// At least the largest `½ τ` of any designed load, which makes `surplus + margin_weight · payments` concave.
    pub margin_weight: f64,
    /// The goals for which curvature had to be added to make the problem convex, so that the model is not exact.
    inexact_goals: &'static [Goal],
    /// What must be added to `surplus + payments` to undo that curvature, or to make that sum concave.
    welfare_term: Option<Quadratic>,
}

/// A power in each step, as `offset + slopes · levels`.
#[derive(Clone)]
pub struct AffineSeries {
    pub offset: Series,
    /// This has a row for each step and a column for each level.
    pub slopes: Matrix,
}

#[derive(Clone)]
pub struct LinearDemand {
    /// The load's imports less its exports.
    pub net: AffineSeries,
    /// If the load has devices, its consumption apart from them, of which the CSI is measured.
    pub consumption: Option<AffineSeries>,
    /// The range in each step within which demand is not clipped. NaN stands for no limit.
    pub least: Series,
    pub most: Series,
    /// Whether the load exports in each step. Its net demand can then fall below zero, which the hub sees as zero.
    pub has_exports: Vec<bool>,
    /// How far the hub's programmes raise the load's peak above the peak of its demand.
    pub added_peak: f64,
}

impl LinearDemand {
    fn drop_limits(&mut self) {
        self.least.fill(f64::NAN);
        self.most.fill(f64::NAN);
    }
}

impl AffineSeries {
    fn at(&self, levels: &[f64]) -> Series {
        let mut power = self.offset.clone();
        for (level, price) in levels.iter().enumerate() {
            self.slopes.subtract(level, -price, &mut power);
        }
        power
    }

    fn grouped(&self, groups: &[usize], count: usize) -> Self {
        let entries =
            self.slopes.triplets().map(|(step, level, slope)| (step, groups[level], slope)).collect();
        Self { offset: self.offset.clone(), slopes: Matrix::from_triplets(self.offset.len(), count, entries) }
    }
}

impl LinearModel {
    /// Whether the search for this goal is a convex problem without any added curvature.
    pub fn is_concave(&self, goal: Goal) -> bool {
        !self.inexact_goals.contains(&goal)
    }

    /// The concave function that gives the welfare, once the cost of the dispatch is taken off.
    pub fn surplus_and_payments(&self) -> Quadratic {
        let sum = self.surplus.plus(1.0, &self.payments);
        self.welfare_term.iter().fold(sum, |sum, term| sum.plus(1.0, term))
    }

    /// The concave function `surplus + margin_weight · payments`.
    pub fn weighted_surplus(&self) -> Quadratic {
        self.surplus.plus(self.margin_weight, &self.payments)
    }

    pub fn surplus_at(&self, prices: &Prices) -> f64 {
        self.surplus.at(&prices.levels) + self.surplus_per_fixed * prices.fixed
    }

    /// The same model with its levels merged into groups. `groups` gives the group of each level of `self`.
    pub fn grouped(&self, groups: &[usize]) -> Self {
        let count = group_count(groups);
        let load = |load: &LinearDemand| LinearDemand {
            net: load.net.grouped(groups, count),
            consumption: load.consumption.as_ref().map(|consumption| consumption.grouped(groups, count)),
            ..load.clone()
        };
        Self {
            layout: self.layout.grouped(groups),
            welfare_term: self.welfare_term.as_ref().map(|term| term.grouped(groups, count)),
            loads: self.loads.iter().map(load).collect(),
            surplus: self.surplus.grouped(groups, count),
            payments: self.payments.grouped(groups, count),
            bills: self.bills.iter().map(|bill| bill.grouped(groups, count)).collect(),
            system_rests: self.system_rests.iter().map(|rest| rest.grouped(groups, count)).collect(),
            ..*self
        }
    }

    pub fn drop_demand_limits(&mut self) {
        self.loads.iter_mut().for_each(LinearDemand::drop_limits);
    }
}
