//! Decides which load a frame is about, and which figures it shows unasked.
//!
//! Whatever depends on the size of a result is decided at the start. The rest follows from how the case is built, which
//! no slider changes. So the tiles and the figures keep their places.

use super::Picture;
use crate::report::figure::file_name;
use crate::report::findings::peaks::carrier_of;
use crate::report::headline::greatest;
use crate::results::json::or_nan;
use crate::results::members::MemberStatistics;
use crate::results::run::Run;
use crate::results::summary::{LoadSummary, without_noise};

/// More figures than this do not fit on a screen.
const MAX_FIGURES: usize = 6;
/// A case tends to list first the load that matters to its author. That one is taken, if it has this share of the largest's energy.
const LARGE_SHARE: f64 = 0.25;

#[derive(Default)]
pub struct Focus {
    load: String,
    /// The device of that load that saved most.
    device: String,
    /// Whether that load kept to its baseline although its bill changed, and so does not respond to prices.
    is_rigid: bool,
}

/// The load that a frame is about.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub name: &'a str,
    pub load: &'a LoadSummary,
    pub carrier: &'a str,
    pub device: Option<&'a str>,
    /// Whether prices, devices or programmes can move it.
    pub is_flexible: bool,
}

impl Focus {
    pub fn new(start: &Run) -> Self {
        let rank = |load: &LoadSummary| (customers_rank(load), has_moved(load), structure_rank(load));
        let loads = &start.summary.loads;
        let highest = loads.values().map(rank).max();
        let candidates = loads.iter().filter(|(_, load)| Some(rank(load)) == highest);
        let largest = candidates.clone().map(|(_, load)| load.gross_energy()).fold(0.0, f64::max);
        let is_large = |(_, load): &(&String, &LoadSummary)| load.gross_energy() >= LARGE_SHARE * largest;
        let Some((name, load)) = candidates.into_iter().find(is_large) else { return Self::default() };
        let devices = load.households.iter().flat_map(|households| &households.devices);
        let devices = devices.filter(|(_, device)| device.yearly_saving.is_some());
        let device = greatest(devices, |(_, device)| or_nan(device.yearly_saving).abs());
        let bill_change = without_noise(load.with_hub.bill_change.unwrap_or(0.0), load.total_bill());
        Self {
            load: name.clone(),
            device: device.map(|(name, _)| name.clone()).unwrap_or_default(),
            is_rigid: bill_change != 0.0 && !has_moved(load),
        }
    }

    /// A run that lacks the load of the start, as another variant may, is about its first load of the highest rank.
    pub fn subject<'a>(&self, run: &'a Run) -> Option<Subject<'a>> {
        let loads = &run.summary.loads;
        let first =
            || loads.iter().rev().max_by_key(|(_, load)| (customers_rank(load), structure_rank(load)));
        let (name, load) = loads.get_key_value(&self.load).or_else(first)?;
        let device = load.households.as_ref().and_then(|households| {
            let saving = households.devices.iter().find(|(_, device)| device.yearly_saving.is_some());
            households.devices.get_key_value(&self.device).or(saving)
        });
        let may_respond = load.reference_bill().is_some() && !(self.is_rigid && *name == self.load);
        Some(Subject {
            name,
            load,
            carrier: carrier_of(run, name)?,
            device: device.map(|(name, _)| name.as_str()),
            is_flexible: may_respond || load.programmes.is_some() || load.households.is_some(),
        })
    }

    /// Removes the figures that suit this kind of case from `pictures`, and returns them with the most telling first.
    pub fn take_usual(&self, run: &Run, pictures: &mut Vec<Picture>) -> Vec<Picture> {
        let subject = self.subject(run);
        let balance = file_name("balance", subject.map_or("", |subject| subject.carrier), &[]);
        // The loop has nothing to show if no price can move a load.
        let may_iterate =
            subject.is_some_and(|subject| subject.is_flexible && subject.load.reference_bill().is_some());
        let convergence = if may_iterate || run.summary.iterations > 1 { "convergence" } else { "" };
        // Of names that are joined by `|`, the first that the run has is taken.
        let wishes: &[&str] = match subject {
            Some(Subject { load, .. }) if load.households.is_some() => &[
                "load",
                "prices",
                "devices",
                "bill_impacts|gains",
                "member_groups",
                "tariff_choice",
                "bill_changes",
                "device_savings",
                convergence,
            ],
            Some(Subject { load, .. }) if population(load).is_some() => &[
                "load",
                "prices",
                "tariff_choice",
                "bill_impacts",
                "member_groups",
                "bill_changes|gains",
                "csi",
                convergence,
            ],
            Some(Subject { is_flexible: true, .. }) => {
                &["load", "prices", "load_change", "tariff_choice", "gains", "csi", convergence, &balance]
            }
            // The load cannot move, so what the hub does to serve it comes first.
            _ => &[&balance, "prices", "purchases", "gains", "load", convergence, "tariff_levels"],
        };
        let mut usual = Vec::new();
        for wish in wishes {
            let position = |name: &str| pictures.iter().position(|picture| picture.name() == name);
            let index = wish.split('|').find_map(position).filter(|_| usual.len() < MAX_FIGURES);
            usual.extend(index.map(|index| pictures.remove(index)));
        }
        usual
    }
}

/// Returns the members of a load, if there are several and their bills have a reference.
pub fn population(load: &LoadSummary) -> Option<&MemberStatistics> {
    load.members.as_ref().filter(|members| members.count > 1 && members.losers_share.is_some())
}

/// A case that describes its customers one by one, or their devices, is about them.
fn customers_rank(load: &LoadSummary) -> [bool; 2] {
    [population(load).is_some(), load.households.is_some()]
}

fn structure_rank(load: &LoadSummary) -> [bool; 3] {
    [load.without_hub.is_some(), load.programmes.is_some(), load.reference_bill().is_some()]
}

fn has_moved(load: &LoadSummary) -> bool {
    load.with_hub.csi.is_some()
}
