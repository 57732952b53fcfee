//! The values that a case gives to the limits on a designed tariff, and the checks on those values.

use super::Design;
use crate::case::Allowed::{Any, Between, NonNegative, Positive};
use crate::case::allowed::{LARGEST, number};
use crate::error::{Error, Result};
use crate::model::Limit;

/// The value of each [`Limit`] that is in force.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits([Option<f64>; Limit::ALL.len()]);

impl Limits {
    pub(super) fn new(table: &Design) -> Result<Self> {
        let unless_infinite = |value: Option<f64>| value.filter(|value| *value != f64::INFINITY);
        let value = |limit: Limit| match limit {
            Limit::Margin => table.margin,
            Limit::MinCsi => table.min_csi,
            Limit::MaxPeak => unless_infinite(table.max_peak),
            Limit::Floor => table.floor.or(Some(0.0)),
            Limit::Cap => unless_infinite(table.cap),
            Limit::MaxRatio => unless_infinite(table.max_ratio),
            Limit::MaxBillRise => unless_infinite(table.max_bill_rise),
            // This value widens the loads' own `limits` on demand. At zero they hold as the case states them.
            Limit::DemandLimits => Some(0.0),
        };
        Self(Limit::ALL.map(value)).checked()
    }

    /// Refuses values that are out of range, and drops a `min_csi` of zero, which every tariff meets.
    pub fn checked(self) -> Result<Self> {
        let floor = self.get(Limit::Floor).unwrap_or(0.0);
        for (limit, value) in self.stated() {
            let allowed = match limit {
                Limit::MinCsi => NonNegative,
                Limit::MaxPeak => Positive,
                Limit::Cap => Between(floor, LARGEST),
                Limit::MaxRatio => Between(1.0, 1e6),
                Limit::MaxBillRise => Between(-1.0, 1e6),
                Limit::Margin | Limit::Floor | Limit::DemandLimits => Any,
            };
            number(&limit.key(), value, allowed)?;
        }
        if floor < 0.0 && self.has(Limit::MaxRatio) {
            return Err(Error::input("a ratio says nothing of levels below zero")
                .at_key("design.floor")
                .mend("remove it, or `max_ratio`"));
        }
        Ok(if self.get(Limit::MinCsi) == Some(0.0) { self.without(Limit::MinCsi) } else { self })
    }

    pub fn get(&self, limit: Limit) -> Option<f64> {
        self.0[limit as usize]
    }

    pub fn has(&self, limit: Limit) -> bool {
        self.get(limit).is_some()
    }

    pub fn with(mut self, limit: Limit, value: f64) -> Self {
        self.0[limit as usize] = Some(value);
        self
    }

    pub fn without(mut self, limit: Limit) -> Self {
        self.0[limit as usize] = None;
        self
    }

    /// The limits in force, each with its value.
    pub fn stated(self) -> impl Iterator<Item = (Limit, f64)> {
        Limit::ALL.into_iter().filter_map(move |limit| Some((limit, self.get(limit)?)))
    }
}
