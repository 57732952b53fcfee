//! The values that a case gives to the limits on a designed tariff, and the checks on those values.

use super::limit_names::{FIXED_KEY, GROUPS_KEY};
use super::offers::Written;
use super::price_range::SeriesReader;
use super::{Design, DesignSpec, overridden};
use crate::case::Allowed::{self, Any, Between, NonNegative, Positive};
use crate::case::allowed::number;
use crate::case::keys::join;
use crate::case::schema::{FixedRange, Series};
use crate::error::{Error, Result};
use crate::model::{Goal, Limit, Model};

/// What a search maximises, and the value of each [`Limit`] that is in force.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub goal: Goal,
    values: [Option<f64>; Limit::COUNT],
}

/// The members whose total bill a limit restricts.
pub struct Group {
    pub name: String,
    pub members: Vec<MemberIndex>,
}

/// A member of a designed load. A load that lists no members is its own only member.
#[derive(Clone, Copy)]
pub struct MemberIndex {
    /// The index of the load in the hub.
    pub load: usize,
    /// The index of the member in that load.
    pub member: usize,
}

impl Limits {
    pub const NONE: Self = Self { goal: Goal::Surplus, values: [None; Limit::COUNT] };

    /// The same limits on a search for another goal. Only a search for surplus has to keep a margin.
    pub fn for_goal(self, goal: Goal) -> Self {
        Self { goal, ..if goal == Goal::Surplus { self } else { self.without(Limit::Margin) } }
    }

    pub fn get(&self, limit: Limit) -> Option<f64> {
        self.values[limit.index()]
    }

    pub fn has(&self, limit: Limit) -> bool {
        self.get(limit).is_some()
    }

    /// Whether any offer has a limit of this kind.
    pub fn has_any(&self, kind: fn(usize) -> Limit) -> bool {
        (0..Limit::MOST_OFFERS).any(|offer| self.has(kind(offer)))
    }

    pub fn with(mut self, limit: Limit, value: f64) -> Self {
        self.values[limit.index()] = Some(value);
        self
    }

    pub fn without(mut self, limit: Limit) -> Self {
        self.values[limit.index()] = None;
        self
    }

    /// The limits in force, each with its value.
    pub fn stated(self) -> impl Iterator<Item = (Limit, f64)> {
        Limit::all().filter_map(move |limit| Some((limit, self.get(limit)?)))
    }
}

impl DesignSpec {
    /// Reads the limits of `table`, with the groups that they name and the unit of the fixed charge.
    pub(super) fn read_limits(
        &mut self,
        table: &Design,
        offers: &[Written],
        series: &mut SeriesReader,
        model: &Model,
    ) -> Result<()> {
        let goal = table.objective.unwrap_or_default();
        if let Some(margin) = table.margin.filter(|_| goal != Goal::Surplus) {
            number(&self.key_of(Limit::Margin), margin, Any)?;
            self.warnings
                .push(format!("`design.margin` has no effect, as the objective is \"{}\"", goal.name()));
        }
        let mut values = vec![
            (Limit::Margin, table.margin),
            (Limit::MaxSystemPeak, unless_infinite(table.max_system_peak)),
            // This value widens the loads' own `limits` on demand. At zero they hold as the case states them.
            (Limit::DemandLimits, Some(0.0)),
        ];
        for (index, offer) in offers.iter().enumerate() {
            values.extend(self.limits_of_offer(index, offer, series)?);
        }
        for kind in Limit::PLAIN.into_iter().filter(|&kind| states(table, kind)) {
            if (0..offers.len()).all(|offer| self.stated_in_offers.contains(&kind.for_offer(offer))) {
                self.warnings.push(overridden(kind.name()));
            }
        }
        if let Some(range) = &table.fixed {
            let (unit, [low, high]) = unit_and_range(range)?;
            self.fixed_unit = Some(unit);
            values.extend([(Limit::MinFixed, Some(low)), (Limit::MaxFixed, unless_infinite(Some(high)))]);
        }
        if let Some(rises) = &table.max_group_bill_rise {
            if rises.is_empty() {
                self.warnings.push(format!("`{GROUPS_KEY}` has no effect, as it names no group"));
            }
            for (group, &rise) in rises {
                let limit = self
                    .limit_of_group(group, model)
                    .map_err(|error| error.at_key(join(GROUPS_KEY, group)))?;
                if rise.is_finite() && rise >= 1.0 {
                    self.warnings.push(format!(
                        "`{}` is a share, so {rise} allows a rise of {} %; check that it is no percentage",
                        join(GROUPS_KEY, group),
                        100.0 * rise
                    ));
                }
                values.push((limit, unless_infinite(Some(rise))));
            }
        }
        let stated = values.into_iter().filter_map(|(limit, value)| Some((limit, value?)));
        let limits = stated.fold(Limits::NONE, |limits, (limit, value)| limits.with(limit, value));
        self.limits = self.checked(limits.for_goal(goal))?;
        Ok(())
    }

    /// The limits of one offer. A series is kept in the offer, and its limit gets the value zero.
    fn limits_of_offer(
        &mut self,
        offer: usize,
        Written { own, design, .. }: &Written,
        reader: &mut SeriesReader,
    ) -> Result<Vec<(Limit, Option<f64>)>> {
        let mut values = Vec::new();
        for (limit, own, shared) in [
            (Limit::MinCsi(offer), own.min_csi, design.min_csi),
            (Limit::MaxPeak(offer), own.max_peak, design.max_peak),
            (Limit::MaxRatio(offer), own.max_ratio, design.max_ratio),
            (Limit::MaxMeanPrice(offer), own.max_mean_price, design.max_mean_price),
            (Limit::MaxBillRise(offer), own.max_bill_rise, design.max_bill_rise),
        ] {
            self.stated_in_offers.extend(own.map(|_| limit));
            let value = own.or(shared);
            values.push((limit, if limit.is_lower_bound() { value } else { unless_infinite(value) }));
        }
        self.stated_in_offers.extend(own.floor.as_ref().map(|_| Limit::Floor(offer)));
        self.stated_in_offers.extend(own.cap.as_ref().map(|_| Limit::Cap(offer)));
        let floor = match own.floor.as_ref().or(design.floor.as_ref()) {
            None => 0.0,
            Some(Series::Number(floor)) => *floor,
            Some(series) => {
                self.offers[offer].floor =
                    Some(reader.read(self.key_of(Limit::Floor(offer)), series, Any)?);
                0.0
            }
        };
        let cap = match own.cap.as_ref().or(design.cap.as_ref()) {
            None => None,
            Some(Series::Number(cap)) => unless_infinite(Some(*cap)),
            Some(series) => {
                // A step may have `inf` for no cap, and a cap may be negative if a floor is.
                let key = self.key_of(Limit::Cap(offer));
                let caps = reader
                    .read(key.clone(), series, Allowed::Limit)
                    .or_else(|_| reader.read(key, series, Any));
                self.offers[offer].cap = Some(caps?);
                Some(0.0)
            }
        };
        values.extend([(Limit::Floor(offer), Some(floor)), (Limit::Cap(offer), cap)]);
        Ok(values)
    }

    /// Whether any search for this design has a limit of this kind, for any offer.
    pub fn involves_any(&self, kind: fn(usize) -> Limit) -> bool {
        (0..self.offers.len()).any(|offer| self.involves(kind(offer)))
    }

    /// Whether any search for this design has the limit.
    pub fn involves(&self, limit: Limit) -> bool {
        self.limits.has(limit) || self.varied == Some(limit)
    }

    /// Refuses values that are out of range, and drops a `min_csi` of zero, which every tariff meets.
    pub fn checked(&self, mut limits: Limits) -> Result<Limits> {
        for (limit, value) in limits.stated() {
            let allowed = match limit {
                Limit::MinCsi(_) => NonNegative,
                Limit::MaxPeak(_) | Limit::MaxSystemPeak => Positive,
                Limit::MaxRatio(_) => Between(1.0, 1e6),
                Limit::MaxBillRise(_) | Limit::MaxGroupBillRise(_) => Between(-1.0, 1e6),
                _ => Any,
            };
            number(&self.key_of(limit), value, allowed)?;
            if matches!(limit, Limit::MinCsi(_)) && value == 0.0 {
                limits = limits.without(limit);
            }
        }
        for offer in 0..self.offers.len() {
            self.check_price_range(limits, offer)?;
        }
        if let Some((low, high)) = limits.get(Limit::MinFixed).zip(limits.get(Limit::MaxFixed))
            && low > high
        {
            return Err(Error::input(format!(
                "the lowest fixed charge, {low}, is above the highest, {high}"
            ))
            .at_key(self.key_of(Limit::MinFixed))
            .mend("write [low, high], with the lower number first"));
        }
        Ok(limits)
    }
}

fn unless_infinite(value: Option<f64>) -> Option<f64> {
    value.filter(|value| *value != f64::INFINITY)
}

/// Whether the table `[design]` itself states this limit for its offers.
fn states(table: &Design, kind: Limit) -> bool {
    match kind {
        Limit::MinCsi(_) => table.min_csi.is_some(),
        Limit::MaxPeak(_) => table.max_peak.is_some(),
        Limit::Floor(_) => table.floor.is_some(),
        Limit::Cap(_) => table.cap.is_some(),
        Limit::MaxRatio(_) => table.max_ratio.is_some(),
        Limit::MaxMeanPrice(_) => table.max_mean_price.is_some(),
        Limit::MaxBillRise(_) => table.max_bill_rise.is_some(),
        _ => false,
    }
}

/// The length of time for which the fixed charge is chosen, and its lowest and highest value.
fn unit_and_range(table: &FixedRange) -> Result<(&'static str, [f64; 2])> {
    let ranges = [("day", &table.day), ("month", &table.month), ("year", &table.year)];
    let written: Vec<(&str, &[f64])> =
        ranges.into_iter().filter_map(|(unit, range)| Some((unit, range.as_deref()?))).collect();
    match written[..] {
        [(unit, &[low, high])] => Ok((unit, [low, high])),
        [(unit, _)] => Err(Error::input("this is not a range")
            .at_key(join(FIXED_KEY, unit))
            .mend("write the lowest and the highest fixed charge, such as [0, 20]")),
        _ => Err(Error::input("a design chooses one fixed charge, for a `day`, a `month` or a `year`")
            .at_key(FIXED_KEY)
            .mend("give exactly one of them, such as { month = [0, 20] }")),
    }
}
