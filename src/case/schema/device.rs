//! The table `[load.NAME.device.NAME]`. One type holds the keys of all four kinds, so that a key of another kind can be
//! refused with the name of the kind that takes it.

#[cfg(test)]
use super::annotation::*;
use super::common::yes;
use super::component::SeriesList;
use super::days::Days;
use super::member_values::{MemberNumber, MemberSeries};
use super::sessions::SessionsFile;
use super::source::Photovoltaic;
use crate::demand::device::{Control, Kind};
use serde::Deserialize;

/// A device that the load's customers own. Its power is added to their baselines.
#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Device {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub kind: Kind,
    /// What decides its flows; by default "smart".
    pub control: Option<Control>,
    /// The share of the customers who own one; by default all who have a size.
    #[cfg_attr(test, schemars(transform = number(Ratio, Share).or(1.0).usual(0.0, 1.0)))]
    pub share: Option<f64>,
    /// A whole number that gives other owners of a `share`, and other draws; by default 0.
    #[cfg_attr(test, schemars(transform = number(Index, Any).or(0.0)))]
    pub seed: Option<f64>,

    /// Solar: the rated power; 1 by default with `available`.
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative)))]
    pub rating: Option<MemberNumber>,
    /// Solar: the power available for each unit of `rating`. A file may have a column for each member.
    #[cfg_attr(test, schemars(transform = number(PowerPerRating, Any)))]
    pub available: Option<MemberSeries>,
    /// Solar: in place of `available`, the weather and the panel's data.
    pub pv: Option<Photovoltaic>,

    /// Battery: the energy that it holds.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative)))]
    pub capacity: Option<MemberNumber>,
    /// Battery or vehicle: the most power that it draws.
    #[cfg_attr(test, schemars(transform = number(Power, Positive)))]
    pub max_charge: Option<MemberNumber>,
    /// Battery: the most power that it supplies.
    #[cfg_attr(test, schemars(transform = number(Power, Positive)))]
    pub max_discharge: Option<MemberNumber>,
    /// Battery: the energy stored for each unit drawn.
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).or(1.0).usual(0.5, 1.0)))]
    pub charge_efficiency: Option<MemberNumber>,
    /// Battery: the energy supplied for each unit that leaves it.
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveShare).or(1.0).usual(0.5, 1.0)))]
    pub discharge_efficiency: Option<MemberNumber>,
    /// Battery: the cost for each unit charged, and each unit discharged.
    #[cfg_attr(test, schemars(transform = number(Price, NonNegative).or(0.0)))]
    pub cost: Option<MemberNumber>,
    /// Battery: if false, it charges no more than the owner's panels put out.
    pub charge_from_grid: Option<bool>,
    /// Battery: if false, the meter exports no more than the owner's panels put out.
    pub export: Option<bool>,

    /// Vehicle: the energy that it takes at the plug in each stay.
    #[cfg_attr(test, schemars(transform = number(Energy, NonNegative)))]
    pub energy: Option<MemberNumber>,
    /// Vehicle: the hour at which it is plugged in, such as 18.5 or "18:30".
    #[cfg_attr(test, schemars(transform = number(HourOfDay, Between(0.0, 24.0)).usual(0.0, 24.0)))]
    pub arrive: Option<MemberNumber>,
    /// Vehicle: the hour at which it leaves.
    #[cfg_attr(test, schemars(transform = number(HourOfDay, Between(0.0, 24.0)).usual(0.0, 24.0)))]
    pub depart: Option<MemberNumber>,
    /// Vehicle: the days on which it arrives; by default all.
    pub days: Option<Days>,
    /// Vehicle: in place of `energy`, `arrive` and `depart`, a file of member, plug-in, plug-out and energy.
    pub sessions: Option<SessionsFile>,

    /// Heat pump: the most power that it draws.
    #[cfg_attr(test, schemars(transform = number(Power, NonNegative)))]
    pub max_input: Option<MemberNumber>,
    /// Heat pump: the heat that it moves for each unit of input.
    #[cfg_attr(test, schemars(transform = number(Ratio, PositiveEfficiency).usual(1.0, 5.0)))]
    pub efficiency: Option<MemberSeries>,
    /// Heat pump: the outdoor temperature, in °C.
    #[cfg_attr(test, schemars(transform = number(Celsius, Any).usual(-10.0, 40.0)))]
    pub temperature: Option<MemberSeries>,
    /// Heat pump: the indoor temperature that is wanted, in °C.
    #[cfg_attr(test, schemars(transform = number(Celsius, Any).usual(16.0, 26.0)))]
    pub set_point: Option<MemberNumber>,
    /// Heat pump: the power that the house loses for each °C.
    #[cfg_attr(test, schemars(transform = number(PowerPerDegree, Positive)))]
    pub heat_loss: Option<MemberNumber>,
    /// Heat pump: the energy that warms the house by 1 °C.
    #[cfg_attr(test, schemars(transform = number(EnergyPerDegree, Positive)))]
    pub heat_capacity: Option<MemberNumber>,
    /// Heat pump: how many °C the house may be below the set point; by default 1.
    #[cfg_attr(test, schemars(transform = number(Celsius, NonNegative).or(1.0).usual(0.0, 4.0)))]
    pub below: Option<MemberNumber>,
    /// Heat pump: how many °C the house may be above the set point; by default 1.
    #[cfg_attr(test, schemars(transform = number(Celsius, NonNegative).or(1.0).usual(0.0, 4.0)))]
    pub above: Option<MemberNumber>,
    /// Heat pump: the cost for each hour and squared °C away from the set point.
    #[cfg_attr(test, schemars(transform = number(Discomfort, NonNegative).or(0.0)))]
    pub discomfort: Option<MemberNumber>,
    /// Heat pump: it cools the house, and does not heat it.
    pub cooling: Option<bool>,
}

impl Device {
    /// The `available`, if it is a file with a series for each member. `has_members` is whether the load lists any.
    pub fn available_by_member(&self, has_members: bool) -> Option<&MemberSeries> {
        self.available.as_ref().filter(|available| available.is_by_member(has_members))
    }

    /// Adds the series that all owners share. `field` is the device's key within its load.
    pub(super) fn list_series<'a>(&'a self, field: &str, has_members: bool, list: &mut SeriesList<'a>) {
        let available = self.available.as_ref().filter(|available| !available.is_by_member(has_members));
        let stated = [
            ("available", available),
            ("efficiency", self.efficiency.as_ref()),
            ("temperature", self.temperature.as_ref()),
        ];
        for (name, stated) in stated {
            let common = stated.filter(|stated| stated.varied.is_none() && stated.member.is_none());
            list.add(&format!("{field}.{name}"), common.map(|stated| &stated.series));
        }
        if let Some(pv) = &self.pv {
            list.add(&format!("{field}.pv.irradiance"), Some(&pv.irradiance));
            list.add(&format!("{field}.pv.temperature"), Some(&pv.temperature));
        }
    }
}
