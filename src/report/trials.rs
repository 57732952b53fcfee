//! What pricing trials with homes found, and the sentences that set a run beside them. No number here is our own
//! measurement; `docs/reference/validation.md` says where each was read.

use super::view::View;
use crate::demand::device::Kind;
use crate::demand::evidence::ARCTURUS;
use crate::results::peak_period::PeakPeriod;
use crate::results::summary::{LoadSummary, Summary};
use crate::sorting::Order;
use crate::words::{rounded, with_decimals};

/// The sentences and the figure cover at most this many loads.
const MAX_LOADS: usize = 3;
/// A price ratio within this share of 1 counts as a flat price.
const FLAT_TOLERANCE: f64 = 0.05;
/// The Arcturus lines are quoted and drawn between these price ratios, which are about those of the trials.
pub const TRIED_RATIOS: [f64; 2] = [1.5, 15.0];

/// One trial's fall of load in the peak period, as a share.
pub struct Trial {
    pub name: &'static str,
    pub price_ratio: f64,
    pub reduction: f64,
}

/// Low Carbon London (2013), and Garnache et al. (2022).
pub const TRIALS: [Trial; 2] = [
    Trial { name: "London trial", price_ratio: 5.7, reduction: 0.059 },
    Trial { name: "Norway trial", price_ratio: 13.4, reduction: 0.125 },
];

/// A load's response to a peak price, as it can be set beside the trials.
pub struct PeakResponse<'a> {
    pub load: &'a str,
    period: &'a PeakPeriod,
    /// Whether the load has devices, which the response leaves out.
    has_devices: bool,
    /// Whether anyone owns panels or a battery, and so pays other prices for consumption than the tariff's ratio suggests.
    pub is_shielded: bool,
    /// The trials moved homes from a flat price. So if the reference price has a peak too, this is the factor by which
    /// the ratio grew.
    pub price_ratio: f64,
}

impl<'a> PeakResponse<'a> {
    /// The responses of the largest loads whose peak price is new, or is higher than it was.
    pub fn all(summary: &'a Summary) -> Vec<Self> {
        let mut loads = summary.loads.iter().collect::<Vec<_>>();
        loads.order_by(|(_, first), (_, second)| second.stated_energy().total_cmp(&first.stated_energy()));
        let responses = loads.into_iter().filter_map(|(name, load)| Self::new(name, load));
        responses.take(MAX_LOADS).collect()
    }

    fn new(load: &'a str, results: &'a LoadSummary) -> Option<Self> {
        let period = results.peak_period.as_ref()?;
        let has_devices = results.households.is_some();
        let mut devices = results.households.iter().flat_map(|households| households.devices.values());
        let is_shielded =
            devices.any(|device| device.owners > 0.0 && matches!(device.kind, Kind::Solar | Kind::Battery));
        let before = period.reference_ratio.filter(|ratio| (ratio - 1.0).abs() > FLAT_TOLERANCE);
        let price_ratio = period.price_ratio / before.unwrap_or(1.0);
        (price_ratio > 1.0 + FLAT_TOLERANCE).then_some(Self {
            load,
            period,
            has_devices,
            is_shielded,
            price_ratio,
        })
    }

    pub fn reduction(&self) -> f64 {
        -self.period.load_change
    }

    /// The load's label, with the tariff of those who are shown if its customers choose.
    pub fn label(&self, view: &View) -> String {
        let tariff = self.period.tariff.as_ref().map(|tariff| format!(" on {}", view.name("tariff", tariff)));
        view.name("load", self.load) + &tariff.unwrap_or_default()
    }

    pub fn has_demand_charge(&self) -> bool {
        self.period.has_demand_charge
    }

    fn sentence(&self, view: &View) -> String {
        let ratio = |ratio: f64| rounded((100.0 * ratio).round() / 100.0);
        let percent = |share: f64| with_decimals(100.0 * share, 1);
        // The period that the case calls `peak` need not be this one.
        let period = match &self.period.name {
            Some(name) => format!("the period `{}`", view.name("period", name)),
            None => "the most expensive hours".into(),
        };
        let mut text =
            format!("In {period}, at {} times the price of other hours", ratio(self.period.price_ratio));
        if let Some(before) =
            self.period.reference_ratio.filter(|_| self.price_ratio != self.period.price_ratio)
        {
            text += &format!(" (it was {} times)", ratio(before));
        }
        let load = view.name("load", self.load);
        let who = match &self.period.tariff {
            Some(tariff) => {
                format!("the customers of `{load}` who chose `{}` use", view.name("tariff", tariff))
            }
            None if self.has_devices => format!("`{load}`, apart from its devices, consumes"),
            None => format!("`{load}` uses"),
        };
        text += &format!(
            ", {who} {} % {}",
            percent(self.reduction().abs()),
            if self.reduction() < 0.0 { "more" } else { "less" }
        );
        let [least, most] = TRIED_RATIOS;
        let [plain, with_technology] = ARCTURUS.map(|line| percent(line.reduction(self.price_ratio)));
        if self.is_shielded {
            text + "; panels and batteries shield their owners from that ratio, so pricing pilots are no guide to it."
        } else if self.has_demand_charge() {
            text + "; a demand charge has a part in that, so pricing pilots are no guide to it."
        } else if self.price_ratio > most {
            text + "; pricing pilots seldom go so high."
        } else if self.price_ratio < least {
            text + "."
        } else {
            format!(
                "{text}; pricing pilots with homes found {plain} % less, or {with_technology} % with smart devices (the Arcturus 2.0 survey, read second-hand)."
            )
        }
    }
}

/// A sentence for each load that responds to a peak price.
pub fn sentences(summary: &Summary, view: &View) -> Vec<String> {
    PeakResponse::all(summary).iter().map(|response| response.sentence(view)).collect()
}
