//! The limits on a designed tariff.

use super::Design;
use crate::case::Allowed::{Any, Between, NonNegative, Positive};
use crate::case::number;
use crate::error::{Error, Result};
pub use crate::model::Limit;

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits([Option<f64>; 8]);

impl Limits {
    pub(super) fn new(table: &Design) -> Result<Self> {
        let Design { margin, min_csi, max_peak, floor, cap, max_ratio, max_bill_rise, .. } = *table;
        let stated = |value: Option<f64>| value.filter(|value| *value != f64::INFINITY);
        Self([
            margin,
            min_csi,
            stated(max_peak),
            floor.or(Some(0.0)),
            stated(cap),
            stated(max_ratio),
            stated(max_bill_rise),
            Some(0.0),
        ])
        .checked()
    }

    pub fn checked(self) -> Result<Self> {
        let floor = self.get(Limit::Floor).unwrap_or(0.0);
        for (limit, value) in self.stated() {
            let allowed = match limit {
                Limit::MinCsi => NonNegative,
                Limit::MaxPeak => Positive,
                Limit::Cap => Between(floor, 1e15),
                Limit::MaxRatio => Between(1.0, 1e6),
                Limit::MaxBillRise => Between(-1.0, 1e6),
                _ => Any,
            };
            number(&limit.key(), value, allowed)?;
        }
        if floor < 0.0 && self.get(Limit::MaxRatio).is_some() {
            return Err(Error::input("a ratio says nothing of levels below zero")
                .at_key("design.floor")
                .mend("remove it, or `max_ratio`"));
        }
        Ok(self.with(Limit::MinCsi, self.get(Limit::MinCsi).filter(|least| *least > 0.0)))
    }

    pub fn get(&self, limit: Limit) -> Option<f64> {
        self.0[limit as usize]
    }

    pub fn with(mut self, limit: Limit, value: Option<f64>) -> Self {
        self.0[limit as usize] = value;
        self
    }

    pub fn stated(self) -> impl Iterator<Item = (Limit, f64)> {
        Limit::ALL.into_iter().filter_map(move |limit| Some((limit, self.get(limit)?)))
    }
}
