//! The limits of a design in plain words, which its sentences and its tables share.

use super::view::View;
use crate::model::Limit;
use crate::results::design::{DesignSummary, LimitSummary};
use crate::words::{joined, rounded};

/// The kind of the limit that has this name in the results. The offer or the group in it is always the first.
pub fn kind(name: &str) -> Limit {
    match Limit::group_in(name) {
        Some(_) => Limit::MaxGroupBillRise(0),
        None => Limit::named(name).unwrap_or(Limit::DemandLimits),
    }
}

/// Describes a limit, as in "price cap of `heat`".
pub fn describe(name: &str, view: &View) -> String {
    let words = kind(name).in_words();
    match (Limit::group_in(name), name.rsplit_once('.')) {
        (Some(group), _) => format!("{words} of `{}`", view.group(group)),
        (None, Some((offer, _))) => format!("{words} of `{}`", view.name("offer", offer)),
        (None, None) => words.into(),
    }
}

/// Lists limits, as in "the price floor and the price cap".
pub fn list(names: &[String], view: &View) -> String {
    joined(&names.iter().map(|name| format!("the {}", describe(name, view))).collect::<Vec<_>>())
}

/// Says which limits a tariff does not keep, as in "does not meet the required margin".
pub fn unmet(names: &[String], view: &View) -> Option<String> {
    (!names.is_empty()).then(|| format!("does not meet {}", list(names, view)))
}

/// The limits that hold the design back. The required margin always does, so it is left out.
pub fn holding_back(design: &DesignSummary) -> impl Iterator<Item = (&String, &LimitSummary)> {
    design.limits.iter().filter(|(name, limit)| limit.binds && kind(name) != Limit::Margin)
}

/// The unit in which a limit is shown.
pub struct Unit {
    pub name: String,
    /// The number of these units in one unit of the case, which is 100 for a share that is shown in per cent.
    pub factor: f64,
}

impl Unit {
    pub fn of(limit: Limit, design: &DesignSummary, view: &View) -> Self {
        let name = match limit {
            Limit::Floor(_) | Limit::Cap(_) | Limit::MaxMeanPrice(_) => view.price.clone(),
            Limit::MaxPeak(_) | Limit::MaxSystemPeak => view.power.clone(),
            Limit::Margin => view.money.clone(),
            Limit::MinFixed | Limit::MaxFixed => fixed_unit(design, view),
            Limit::MinCsi(_) => view.csi_unit(),
            Limit::MaxRatio(_) => String::new(),
            Limit::MaxBillRise(_) | Limit::MaxGroupBillRise(_) | Limit::DemandLimits => {
                return Self { name: "%".into(), factor: 100.0 };
            }
        };
        Self { name, factor: 1.0 }
    }

    /// Formats a value of the limit, as the case gives it, with its unit.
    pub fn amount(&self, value: f64) -> String {
        format!("{} {}", rounded(self.factor * value), self.name).trim_end().into()
    }
}

pub fn fixed_unit(design: &DesignSummary, view: &View) -> String {
    design.fixed_charge().map(|(unit, _)| format!("{}/{unit}", view.money)).unwrap_or_default()
}
