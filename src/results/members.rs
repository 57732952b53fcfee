//! Results on tariffs and members: a tariff's price levels, and who wins and who loses among the members (the
//! individual customers) of a load.

mod impacts;
mod sample;

use impacts::percent_of;
pub use impacts::{Alignment, Impacts, Monthly, MonthlyBills, RiseShares};

use super::saved::Saved;
use crate::demand::impact::{Reporting, ResidualSharing};
use crate::error::Result;
use crate::sheet::Sheet;
use crate::tariff::{Adjust, Adjustment};
use indexmap::IndexMap;
use sample::Sample;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const MEMBERS: &str = "members.csv";
/// The last parts of the names of statistics over members.
pub const STATISTICS: [&str; 6] = ["mean", "p05", "p25", "median", "p75", "p95"];
/// A change below this share of the bill is within the loop's tolerance, and counts as none.
const NO_CHANGE: f64 = 1e-6;

/// The prices of a tariff, after any adjustment that made it meet a revenue target.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct TariffSummary {
    /// The price in each period before tax. A period with blocks gives the price of its first block.
    pub levels: IndexMap<String, Option<f64>>,
    /// The factor on the prices, if the revenue was met by scaling them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    /// The amount added to every price, if the revenue was met that way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adder: Option<f64>,
    /// The amount added to each customer's bill, if the revenue was met that way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed: Option<f64>,
}

impl TariffSummary {
    /// Records the part of an `adjustment` by which the tariff met its revenue.
    pub fn set_adjustment(&mut self, adjust: Adjust, adjustment: Adjustment) {
        match adjust {
            Adjust::Scale => self.scale = Some(adjustment.scale),
            Adjust::Adder => self.adder = Some(adjustment.adder),
            Adjust::Fixed => self.fixed = Some(adjustment.fixed),
        }
    }
}

/// Statistics over the members of a load, or of one group of them. A member's weight is the number of customers that it
/// stands for. Counts of members ignore the weights; all other results use them.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct MemberStatistics {
    /// The sum of the weights.
    pub customers: f64,
    pub count: usize,
    /// The numbers of members whose bill falls and rises. `None` if there is no reference price.
    pub winners: Option<usize>,
    pub losers: Option<usize>,
    pub winners_share: Option<f64>,
    pub losers_share: Option<f64>,
    pub winners_before_response: Option<usize>,
    pub losers_before_response: Option<usize>,
    /// The numbers of members whose surplus rises and falls.
    pub better_off: Option<usize>,
    pub worse_off: Option<usize>,
    pub bill_change: Quantiles,
    /// The change of bill before any response, which is due to the tariff alone.
    pub structural_change: Quantiles,
    pub surplus_change: Quantiles,
    /// What a member pays beyond the cost of serving it.
    pub cross_subsidy: Quantiles,
    /// Results of earlier releases have none.
    #[serde(flatten)]
    pub impacts: Option<Impacts>,
    /// These two are given only for a load that takes the bill alignment test, and the first not for its groups.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub residual_shared_by: Option<ResidualSharing>,
    #[serde(flatten)]
    pub alignment: Option<Alignment>,
    /// Given only if the case asks for each month's bills.
    #[serde(flatten)]
    pub monthly: Option<Monthly>,
    /// The names of the groupings. A group has none of its own, and neither have results of earlier releases.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub group_by: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub groups: BTreeMap<String, MemberStatistics>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Quantiles {
    pub mean: Option<f64>,
    pub p05: Option<f64>,
    pub p25: Option<f64>,
    pub median: Option<f64>,
    pub p75: Option<f64>,
    pub p95: Option<f64>,
}

/// The outcome for one member, from which the statistics are computed.
#[derive(Clone, Default)]
pub struct MemberOutcome {
    pub weight: f64,
    pub baseline_energy: f64,
    /// The bill for the baseline load at the reference price.
    pub reference_bill: Option<f64>,
    pub bill: f64,
    /// The bill for the baseline load under the new tariff.
    pub bill_before_response: f64,
    pub surplus_change: Option<f64>,
    pub cross_subsidy: f64,
    /// Its part in the carrier's peak, if there is a hub.
    pub baseline_at_peak: Option<f64>,
    pub load_at_peak: Option<f64>,
    /// Its results in the bill alignment test, if there is one.
    pub marginal_cost: Option<f64>,
    pub residual_cost: Option<f64>,
    pub alignment: Option<f64>,
    /// One for each reported month.
    pub monthly_bills: Vec<f64>,
    pub monthly_reference_bills: Vec<f64>,
    /// If its customers choose among tariffs, the weight and the bills of those on each.
    pub by_tariff: Vec<MemberOutcome>,
}

/// Picks an amount of money by which a member is better or worse off, or `None` where it is undefined.
type Change = fn(&MemberOutcome) -> Option<f64>;

impl MemberOutcome {
    pub fn bill_change(&self) -> Option<f64> {
        Some(self.bill - self.reference_bill?)
    }

    pub fn structural_change(&self) -> Option<f64> {
        Some(self.bill_before_response - self.reference_bill?)
    }

    /// A change in percent of the reference bill.
    pub fn percent(&self, change: Change) -> Option<f64> {
        percent_of(change(self), self.reference_bill)
    }

    fn change_in(&self, month: usize) -> Option<f64> {
        Some(self.monthly_bills.get(month)? - self.monthly_reference_bills.get(month)?)
    }

    /// The change of the bill in the month in which it rises most, or falls least.
    pub fn worst_month_change(&self) -> Option<f64> {
        (0..self.monthly_bills.len()).filter_map(|month| self.change_in(month)).reduce(f64::max)
    }

    /// Whether the change is a rise if `sign` is 1, or a fall if it is −1.
    fn moves(&self, change: Change, sign: f64) -> Option<bool> {
        Some(sign * change(self)? > NO_CHANGE * self.bill.abs())
    }
}

impl MemberStatistics {
    /// Computes the statistics of all members and of each group.
    pub fn by_group(members: &[MemberOutcome], reporting: &Reporting) -> Self {
        let of_group = |(name, group): (String, Vec<usize>)| {
            (name, Self::of(&Sample(group.into_iter().map(|member| &members[member]).collect()), reporting))
        };
        Self {
            groups: reporting.groups().into_iter().map(of_group).collect(),
            residual_shared_by: reporting.residual,
            group_by: reporting.groupings.iter().map(|grouping| grouping.name.clone()).collect(),
            ..Self::of(&Sample(members.iter().collect()), reporting)
        }
    }

    fn of(sample: &Sample, reporting: &Reporting) -> Self {
        let after: Change = MemberOutcome::bill_change;
        let before: Change = MemberOutcome::structural_change;
        let surplus: Change = |member| member.surplus_change;
        let count = |change: Change, sign: f64| sample.members_who(&|member| member.moves(change, sign));
        let by_tariff = sample.by_tariff();
        let share = |sign: f64| by_tariff.share_who(&|member| member.moves(after, sign));
        Self {
            customers: sample.customers(),
            count: sample.0.len(),
            winners: count(after, -1.0),
            losers: count(after, 1.0),
            winners_share: share(-1.0),
            losers_share: share(1.0),
            winners_before_response: count(before, -1.0),
            losers_before_response: count(before, 1.0),
            better_off: count(surplus, 1.0),
            worse_off: count(surplus, -1.0),
            bill_change: by_tariff.quantiles(&after),
            structural_change: by_tariff.quantiles(&before),
            surplus_change: sample.quantiles(&surplus),
            cross_subsidy: sample.quantiles(&|member| Some(member.cross_subsidy)),
            impacts: Some(Impacts::new(sample, reporting)),
            residual_shared_by: None,
            alignment: reporting.residual.map(|_| Alignment::new(sample)),
            monthly: reporting.is_monthly.then(|| Monthly::new(sample, reporting)),
            group_by: Vec::new(),
            groups: BTreeMap::new(),
        }
    }
}

/// Reads `members.csv`, which must have `count` rows and the columns that figures need. Returns `None` for no members.
pub(super) fn read(saved: &Saved, count: usize) -> Result<Option<Sheet>> {
    if count == 0 {
        return Ok(None);
    }
    let table = saved.table(MEMBERS)?;
    table.require_rows(count)?;
    table.require("load")?;
    table.require("member")?;
    table.require_numbers(&["weight", "baseline_energy", "bill", "bill_change", "structural_change"])?;
    Ok(Some(table.sheet))
}
