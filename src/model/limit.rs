//! What a tariff design maximises, and the limits within which it does so.
//!
//! An *offer* is one of several tariffs that are designed together. A design that names none has one offer.

use crate::words::round_towards;
use serde::{Deserialize, Serialize};

/// What a design maximises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Goal {
    /// The surplus of the designed loads, while the hub keeps a margin.
    #[default]
    Surplus,
    /// The hub's own margin.
    Margin,
    /// The sum of the two.
    Welfare,
}

impl Goal {
    pub fn name(self) -> &'static str {
        match self {
            Self::Surplus => "surplus",
            Self::Margin => "margin",
            Self::Welfare => "welfare",
        }
    }

    /// Its value under a tariff with this surplus and this margin.
    pub fn of(self, surplus: f64, margin: f64) -> f64 {
        match self {
            Self::Surplus => surplus,
            Self::Margin => margin,
            Self::Welfare => surplus + margin,
        }
    }
}

/// A limit on a designed tariff. One that holds for a single offer has that offer's index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Margin,
    MinCsi(usize),
    MaxPeak(usize),
    MaxSystemPeak,
    /// If the case states the floor or the cap as a series, its value is an amount by which the whole series is raised.
    Floor(usize),
    Cap(usize),
    MaxRatio(usize),
    MaxMeanPrice(usize),
    /// The two ends of the range in which the fixed charge is chosen.
    MinFixed,
    MaxFixed,
    MaxBillRise(usize),
    /// The limit for one group of members, with its index among the groups that the design names.
    MaxGroupBillRise(usize),
    /// The loads' own `limits` on their demand. Its value is the share of the baseline by which those are widened, so it
    /// is zero unless a refusal works out how far they would have to give.
    DemandLimits,
}

impl Limit {
    /// One limit of each kind that a case states under a key of its own, which leaves out the groups' limits. Those
    /// that belong to an offer are given for the first offer.
    pub const PLAIN: [Self; 11] = [
        Self::Margin,
        Self::MinCsi(0),
        Self::MaxPeak(0),
        Self::MaxSystemPeak,
        Self::Floor(0),
        Self::Cap(0),
        Self::MaxRatio(0),
        Self::MaxMeanPrice(0),
        Self::MinFixed,
        Self::MaxFixed,
        Self::MaxBillRise(0),
    ];
    /// A design may limit the bills of this many groups. Each limit that binds costs a further search.
    pub const MOST_GROUPS: usize = 64;
    /// This allows three classes of customer on each of five carriers.
    pub const MOST_OFFERS: usize = 16;
    const FIRST_GROUP: usize = Self::PLAIN.len() * Self::MOST_OFFERS;
    pub const COUNT: usize = Self::FIRST_GROUP + Self::MOST_GROUPS + 1;

    pub fn all() -> impl Iterator<Item = Self> {
        let of_offer = |offer: usize| {
            let kinds = Self::PLAIN.into_iter().filter(move |limit| offer == 0 || limit.offer().is_some());
            kinds.map(move |limit| limit.for_offer(offer))
        };
        let groups = (0..Self::MOST_GROUPS).map(Self::MaxGroupBillRise);
        (0..Self::MOST_OFFERS).flat_map(of_offer).chain(groups).chain([Self::DemandLimits])
    }

    /// A number below [`Self::COUNT`] that no other limit has.
    pub fn index(self) -> usize {
        if let Self::MaxGroupBillRise(group) = self {
            return Self::FIRST_GROUP + group;
        }
        let kind = Self::PLAIN.iter().position(|plain| *plain == self.for_offer(0));
        kind.map_or(Self::COUNT - 1, |kind| self.offer().unwrap_or(0) * Self::PLAIN.len() + kind)
    }

    /// The offer for which it holds, or `None` if it holds for the whole design.
    pub fn offer(mut self) -> Option<usize> {
        self.offer_mut().copied()
    }

    /// The limit of the same kind for this offer. A limit of the whole design stays as it is.
    pub fn for_offer(mut self, offer: usize) -> Self {
        if let Some(own) = self.offer_mut() {
            *own = offer;
        }
        self
    }

    fn offer_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::MinCsi(offer)
            | Self::MaxPeak(offer)
            | Self::Floor(offer)
            | Self::Cap(offer)
            | Self::MaxRatio(offer)
            | Self::MaxMeanPrice(offer)
            | Self::MaxBillRise(offer) => Some(offer),
            _ => None,
        }
    }

    /// The name of its kind. Results put the name of an offer before it, and that of a group after it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Margin => "margin",
            Self::MinCsi(_) => "min_csi",
            Self::MaxPeak(_) => "max_peak",
            Self::MaxSystemPeak => "max_system_peak",
            Self::Floor(_) => "floor",
            Self::Cap(_) => "cap",
            Self::MaxRatio(_) => "max_ratio",
            Self::MaxMeanPrice(_) => "max_mean_price",
            Self::MinFixed => "min_fixed",
            Self::MaxFixed => "max_fixed",
            Self::MaxBillRise(_) => "max_bill_rise",
            Self::MaxGroupBillRise(_) => "max_group_bill_rise",
            Self::DemandLimits => "demand_limits",
        }
    }

    /// Its kind in plain words.
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Margin => "required margin",
            Self::MinCsi(_) => "floor on the CSI",
            Self::MaxPeak(_) => "cap on the peak",
            Self::MaxSystemPeak => "cap on the peak of all loads",
            Self::Floor(_) => "price floor",
            Self::Cap(_) => "price cap",
            Self::MaxRatio(_) => "cap on the price ratio",
            Self::MaxMeanPrice(_) => "cap on the mean price",
            Self::MinFixed => "floor on the fixed charge",
            Self::MaxFixed => "cap on the fixed charge",
            Self::MaxBillRise(_) | Self::MaxGroupBillRise(_) => "cap on the bill rise",
            Self::DemandLimits => "range of demand",
        }
    }

    pub fn is_lower_bound(self) -> bool {
        matches!(self, Self::Margin | Self::MinCsi(_) | Self::Floor(_) | Self::MinFixed)
    }

    pub fn is_on_bills(self) -> bool {
        matches!(self, Self::MaxBillRise(_) | Self::MaxGroupBillRise(_))
    }

    /// Writes a value of the limit to six significant digits. It rounds towards the looser side, so that the user can
    /// copy the value.
    pub fn rounded_to_looser(self, value: f64) -> String {
        const DIGITS: i32 = 6;
        if value == 0.0 || !value.is_finite() {
            return value.to_string();
        }
        let decimals = (DIGITS - 1 - value.abs().log10().floor() as i32).max(0) as usize;
        let whole = if self.is_lower_bound() { f64::floor } else { f64::ceil };
        format!("{:.decimals$}", round_towards(value, DIGITS, whole))
    }

    /// The one of [`Self::PLAIN`] that has this name, with or without the name of an offer before it.
    pub fn named(name: &str) -> Option<Self> {
        let kind = name.rsplit('.').next().filter(|_| Self::group_in(name).is_none())?;
        Self::PLAIN
            .into_iter()
            .find(|limit| limit.name() == kind && (kind == name || limit.offer().is_some()))
    }

    /// The group, if this is the name of a group's limit.
    pub fn group_in(name: &str) -> Option<&str> {
        name.strip_prefix(Self::MaxGroupBillRise(0).name())?.strip_prefix('.')
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_limit_has_an_index_of_its_own() {
        let indices: Vec<usize> = Limit::all().map(Limit::index).collect();
        assert!(indices.is_sorted_by(|first, second| first < second));
        assert_eq!(indices.last(), Some(&(Limit::COUNT - 1)));
    }
}

#[test]
fn a_limit_is_written_with_six_digits_on_its_looser_side() {
    assert_eq!(Limit::Cap(0).rounded_to_looser(1.0 / 3.0), "0.333334");
    assert_eq!(Limit::Floor(0).rounded_to_looser(2.0 / 3.0), "0.666666");
    assert_eq!(Limit::Margin.rounded_to_looser(-1_234_561.0), "-1234570");
    assert_eq!(Limit::MaxPeak(0).rounded_to_looser(12.0), "12.0000");
}
