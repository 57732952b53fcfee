//! How the designed loads and the hub fare under one tariff, and the tariffs that a design is compared with.

use crate::model::Goal;
use crate::results::json::defined;
use crate::results::status::Status;
use crate::results::summary::without_noise;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The three ways to price that a design sets side by side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Benchmark {
    /// The most margin within the limits.
    Monopoly,
    /// The most surplus within the limits, with a margin of zero.
    CostRecovering,
    /// The hub's marginal price in each step, whatever the limits.
    Marginal,
}

/// The designed tariff and those that it is compared with.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Tariffs {
    /// The tariff that the loads have in the case. It need not be the reference from which their surplus is measured.
    pub today: TariffOutcome,
    /// The best tariff with a single price for each offer.
    pub flat: Option<TariffOutcome>,
    pub designed: TariffOutcome,
    /// The best tariff with its own price for every step.
    pub hourly: Option<TariffOutcome>,
    /// This and the next two are the [`Benchmark`]s. They are given if the case states an objective or has offers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub monopoly: Option<TariffOutcome>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost_recovering: Option<TariffOutcome>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub marginal: Option<TariffOutcome>,
}

/// How the designed loads and the hub fare under one tariff.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct TariffOutcome {
    pub status: Status,
    pub surplus_change: Option<f64>,
    /// The change of the devices' costs, which the surplus counts. It is given only if the loads have devices.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device_cost_change: Option<f64>,
    pub hub_margin: Option<f64>,
    /// The change of surplus plus the margin. Results of earlier releases have neither this nor the next two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub welfare: Option<f64>,
    /// Taxes and emission payments, which `welfare` counts as costs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub public_revenue: Option<f64>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub emissions: BTreeMap<String, f64>,
    pub hub_cost: Option<f64>,
    /// The highest peak and the lowest customer satisfaction index among the designed loads.
    pub peak: Option<f64>,
    pub csi: Option<f64>,
    /// The highest rise of any of their bills before customers respond, as a share of the reference bill.
    pub bill_rise: Option<f64>,
    /// The plain mean of the price over the steps. Named offers each have their own instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_price: Option<f64>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub offers: IndexMap<String, OfferOutcome>,
    /// The peak of the sum of all loads on their carrier. It is given only if the design limits it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub system_peak: Option<f64>,
    /// The mean fixed charge of a customer, for the same day, month or year as the design's. It is given only if the
    /// design has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed_charge: Option<f64>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub groups: IndexMap<String, GroupOutcome>,
    /// The results on which each offer's limits are checked. They are not saved.
    #[serde(skip)]
    pub by_offer: Vec<Extremes>,
    /// For monopoly prices, the limits without which some of them would be higher.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub held_down_by: Vec<String>,
    pub broken_limits: Vec<String>,
    pub flags: Vec<String>,
}

/// The highest peak, the lowest satisfaction index and the highest rise of a bill among some loads.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub peak: Option<f64>,
    pub csi: Option<f64>,
    pub bill_rise: Option<f64>,
}

/// The mean price of one offer under one tariff, and the highest peak among its loads.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct OfferOutcome {
    pub mean_price: Option<f64>,
    pub peak: Option<f64>,
}

/// The total bill of a group of members, with tax. Its rises are shares of the reference bill, and are undefined if that
/// is zero.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct GroupOutcome {
    pub reference_bill: f64,
    /// The rise before the members respond, which is what a design limits.
    pub bill_rise: Option<f64>,
    pub bill_rise_after_response: Option<f64>,
}

impl Benchmark {
    pub const ALL: [Self; 3] = [Self::Monopoly, Self::CostRecovering, Self::Marginal];

    /// The benchmark that a design with this objective and this required margin is, if any.
    pub fn of_design(objective: Goal, margin: Option<f64>) -> Option<Self> {
        match objective {
            Goal::Margin => Some(Self::Monopoly),
            Goal::Surplus if margin == Some(0.0) => Some(Self::CostRecovering),
            Goal::Surplus | Goal::Welfare => None,
        }
    }

    /// Its name in `summary.json` and `design.csv`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Monopoly => "monopoly",
            Self::CostRecovering => "cost_recovering",
            Self::Marginal => "marginal",
        }
    }

    /// Its name in tables, figures and sentences.
    pub fn label(self) -> &'static str {
        if self == Self::CostRecovering { "cost-recovering" } else { self.key() }
    }
}

impl TariffOutcome {
    /// The names of the values that `metrics` returns, which are columns of `frontier.csv`.
    pub const METRICS: [&str; 6] = ["surplus_change", "hub_margin", "hub_cost", "peak", "csi", "bill_rise"];

    pub fn metrics(&self) -> [Option<f64>; 6] {
        [self.surplus_change, self.hub_margin, self.hub_cost, self.peak, self.csi, self.bill_rise]
    }

    pub fn value_of(&self, objective: Goal) -> Option<f64> {
        match objective {
            Goal::Surplus => self.surplus_change,
            Goal::Margin => self.hub_margin,
            Goal::Welfare => self.welfare,
        }
    }

    /// The results of the offer with this name, or of the only offer if there is no name.
    pub fn of_offer(&self, name: Option<&str>) -> Option<OfferOutcome> {
        match name {
            Some(name) => self.offers.get(name).copied(),
            None => Some(OfferOutcome { mean_price: self.mean_price, peak: self.peak }),
        }
    }

    /// Fills in the mean price of each offer, which `mean_price` gives from the offer's index.
    pub fn with_mean_prices(mut self, mean_price: impl Fn(usize) -> f64) -> Self {
        if self.offers.is_empty() {
            self.mean_price = defined(mean_price(0));
        }
        for (index, offer) in self.offers.values_mut().enumerate() {
            offer.mean_price = defined(mean_price(index));
        }
        self
    }

    /// The hub's margin, if it is above zero by more than solver noise.
    pub fn positive_margin(&self) -> Option<f64> {
        Some(without_noise(self.hub_margin?, self.hub_cost?)).filter(|margin| *margin > 0.0)
    }

    /// The welfare in which taxes and emission payments are transfers, and not costs.
    pub fn welfare_with_payments(&self) -> Option<f64> {
        Some(self.welfare? + self.public_revenue?)
    }

    /// Whether there is such a tariff, and it was run.
    pub fn has_results(&self) -> bool {
        self.hub_margin.is_some()
    }

    pub fn unsolved(status: Status) -> Self {
        Self {
            status,
            surplus_change: None,
            device_cost_change: None,
            hub_margin: None,
            welfare: None,
            public_revenue: None,
            emissions: BTreeMap::new(),
            hub_cost: None,
            peak: None,
            csi: None,
            bill_rise: None,
            mean_price: None,
            offers: IndexMap::new(),
            system_peak: None,
            fixed_charge: None,
            groups: IndexMap::new(),
            by_offer: Vec::new(),
            held_down_by: Vec::new(),
            broken_limits: Vec::new(),
            flags: Vec::new(),
        }
    }
}

impl Tariffs {
    /// Returns (designed − flat) / (hourly − flat) of the objective, or `None` if the denominator is at most `noise`.
    pub fn share_of_hourly_gain(&self, objective: Goal, noise: f64) -> Option<f64> {
        let flat = self.flat.as_ref()?.value_of(objective)?;
        let hourly = self.hourly.as_ref()?.value_of(objective)?;
        let designed = self.designed.value_of(objective)?;
        (hourly - flat > noise).then_some(((designed - flat) / (hourly - flat)).clamp(0.0, 1.0))
    }

    pub fn benchmark(&self, benchmark: Benchmark) -> Option<&TariffOutcome> {
        match benchmark {
            Benchmark::Monopoly => self.monopoly.as_ref(),
            Benchmark::CostRecovering => self.cost_recovering.as_ref(),
            Benchmark::Marginal => self.marginal.as_ref(),
        }
    }

    pub fn set(&mut self, benchmark: Benchmark, outcome: TariffOutcome) {
        let place = match benchmark {
            Benchmark::Monopoly => &mut self.monopoly,
            Benchmark::CostRecovering => &mut self.cost_recovering,
            Benchmark::Marginal => &mut self.marginal,
        };
        *place = Some(outcome);
    }

    pub fn has_benchmarks(&self) -> bool {
        self.marginal.is_some()
    }
}
