//! The units of a case's numbers, as the JSON Schema states them in `x-unit`.

use crate::model::Units;
use serde::{Deserialize, Serialize};

/// What a number of a case measures.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Unit {
    Power,
    PowerPerHour,
    /// A share of `rating`. That is a power if the rating is left at 1.
    PowerPerRating,
    PowerPerDegree,
    Energy,
    EnergyPerDegree,
    Money,
    MoneyPerYear,
    /// Money for a unit of energy.
    Price,
    MoneyPerPower,
    MoneyPerMass,
    /// Money for each hour and squared °C.
    Discomfort,
    Mass,
    MassPerEnergy,
    /// The unit of the customer satisfaction index.
    Satisfaction,

    /// A share, an efficiency, a probability or another pure number.
    Ratio,
    /// A pure number that multiplies others, so that 1 changes nothing.
    Factor,
    Elasticity,
    Percent,
    PerHour,
    PerYear,
    Count,
    /// A whole number that names something, such as a month, a line or a seed.
    Index,

    Seconds,
    Hours,
    HourOfDay,
    Days,
    Years,
    Celsius,
    Irradiance,
    /// Irradiance for each kelvin.
    HeatTransfer,
    Volts,
    VoltsPerDegree,
    Amperes,
    AmperesPerDegree,
    Inches,
    Points,
    /// A unit that only the user knows, such as that of a wind speed.
    AsGiven,
}

/// The unit as a field states it. A table such as a series or a block stands under many keys, so its fields refer to the
/// key above them.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum StatedUnit {
    /// The unit and the ranges of the key above.
    Inherited,
    /// A difference of two values of the key above. It has that key's unit, and its own range.
    Difference,
    /// The key above is a price, and this is an amount of what that price is paid for.
    PricedAmount,
    #[serde(untagged)]
    Own(Unit),
}

impl Unit {
    /// The unit as it follows a value, such as "EUR/MWh". It is empty for a pure number, and for a unit with no name.
    pub fn written(self, units: &Units) -> String {
        let Units { power, currency: money, .. } = units;
        let energy = units.energy();
        let mass = units.mass.as_deref().filter(|mass| !mass.is_empty());
        match self {
            Self::Power => power.clone(),
            Self::PowerPerHour => format!("{power}/h"),
            Self::PowerPerRating => "per unit of rating".into(),
            Self::PowerPerDegree => format!("{power}/°C"),
            Self::Energy => energy,
            Self::EnergyPerDegree => format!("{energy}/°C"),
            Self::Money => money.clone(),
            Self::MoneyPerYear => format!("{money}/year"),
            Self::Price => format!("{money}/{energy}"),
            Self::MoneyPerPower => format!("{money}/{power}"),
            Self::MoneyPerMass => format!("{money}/{}", mass.unwrap_or("unit")),
            Self::Discomfort => format!("{money}/(h·°C²)"),
            Self::Mass => mass.unwrap_or_default().into(),
            Self::MassPerEnergy => mass.map_or(format!("per {energy}"), |mass| format!("{mass}/{energy}")),
            Self::Satisfaction => format!("1/({power}·√h)"),
            Self::Ratio | Self::Factor | Self::Elasticity => String::new(),
            Self::Count | Self::Index | Self::AsGiven => String::new(),
            Self::Percent => "%".into(),
            Self::PerHour => "per hour".into(),
            Self::PerYear => "per year".into(),
            Self::Seconds => "s".into(),
            Self::Hours | Self::HourOfDay => "h".into(),
            Self::Days => "days".into(),
            Self::Years => "years".into(),
            Self::Celsius => "°C".into(),
            Self::Irradiance => "W/m²".into(),
            Self::HeatTransfer => "W/(m²·K)".into(),
            Self::Volts => "V".into(),
            Self::VoltsPerDegree => "V/°C".into(),
            Self::Amperes => "A".into(),
            Self::AmperesPerDegree => "A/°C".into(),
            Self::Inches => "in".into(),
            Self::Points => "pt".into(),
        }
    }

    /// What a price in this unit is paid for.
    pub(super) fn priced_amount(self) -> Option<Self> {
        match self {
            Self::Price => Some(Self::Energy),
            Self::MoneyPerPower => Some(Self::Power),
            Self::MoneyPerMass => Some(Self::Mass),
            _ => None,
        }
    }
}
