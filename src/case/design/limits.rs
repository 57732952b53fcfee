//! The values that a case gives to the limits on a designed tariff, their names, and the checks on those values.

use super::{Design, DesignSpec};
use crate::case::Allowed::{Any, Between, NonNegative, Positive};
use crate::case::allowed::{LARGEST, number};
use crate::case::keys::join;
use crate::case::schema::FixedRange;
use crate::demand::{Members, find_group};
use crate::error::{Error, Result};
use crate::model::{Limit, Model};

const FIXED_KEY: &str = "design.fixed";
const GROUPS_KEY: &str = "design.max_group_bill_rise";

/// The value of each [`Limit`] that is in force.
#[derive(Clone, Copy, Debug)]
pub struct Limits([Option<f64>; Limit::COUNT]);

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
    pub const NONE: Self = Self([None; Limit::COUNT]);

    pub fn get(&self, limit: Limit) -> Option<f64> {
        self.0[limit.index()]
    }

    pub fn has(&self, limit: Limit) -> bool {
        self.get(limit).is_some()
    }

    pub fn with(mut self, limit: Limit, value: f64) -> Self {
        self.0[limit.index()] = Some(value);
        self
    }

    pub fn without(mut self, limit: Limit) -> Self {
        self.0[limit.index()] = None;
        self
    }

    /// The limits in force, each with its value.
    pub fn stated(self) -> impl Iterator<Item = (Limit, f64)> {
        Limit::all().zip(self.0).filter_map(|(limit, value)| Some((limit, value?)))
    }
}

impl DesignSpec {
    /// Reads the limits of `table`, with the groups that they name and the unit of the fixed charge.
    pub(super) fn read_limits(&mut self, table: &Design, model: &Model) -> Result<()> {
        let unless_infinite = |value: Option<f64>| value.filter(|value| *value != f64::INFINITY);
        let mut values = vec![
            (Limit::Margin, table.margin),
            (Limit::MinCsi, table.min_csi),
            (Limit::MaxPeak, unless_infinite(table.max_peak)),
            (Limit::MaxSystemPeak, unless_infinite(table.max_system_peak)),
            (Limit::Floor, table.floor.or(Some(0.0))),
            (Limit::Cap, unless_infinite(table.cap)),
            (Limit::MaxRatio, unless_infinite(table.max_ratio)),
            (Limit::MaxBillRise, unless_infinite(table.max_bill_rise)),
            // This value widens the loads' own `limits` on demand. At zero they hold as the case states them.
            (Limit::DemandLimits, Some(0.0)),
        ];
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
        self.limits =
            self.checked(stated.fold(Limits::NONE, |limits, (limit, value)| limits.with(limit, value)))?;
        Ok(())
    }

    /// Makes the limit of this name the one that a frontier varies. The table need not state it.
    pub fn vary(&mut self, name: &str, model: &Model) -> Result<Limit> {
        let limit = match Limit::named(name) {
            Some(Limit::MinFixed | Limit::MaxFixed) if self.fixed_unit.is_none() => {
                return Err(Error::input(format!(
                    "`{name}` limits a fixed charge that the design does not choose"
                ))
                .mend("give `design.fixed`, such as { month = [0, 20] }"));
            }
            Some(limit) => limit,
            None => self.limit_of_group(Limit::group_in(name).unwrap_or(name), model)?,
        };
        self.varied = Some(limit);
        Ok(limit)
    }

    /// Whether any search for this design has the limit.
    pub fn involves(&self, limit: Limit) -> bool {
        self.limits.has(limit) || self.varied == Some(limit)
    }

    /// The limit on the bill of a group, which is added to `self.groups` if it is not there yet.
    fn limit_of_group(&mut self, name: &str, model: &Model) -> Result<Limit> {
        if let Some(index) = self.groups.iter().position(|group| group.name == name) {
            return Ok(Limit::MaxGroupBillRise(index));
        }
        if self.groups.len() == Limit::MOST_GROUPS {
            return Err(Error::input(format!("a design limits at most {} groups", Limit::MOST_GROUPS))
                .mend("join some groups, or limit every member's bill with `max_bill_rise`"));
        }
        let (loads, populations): (Vec<usize>, Vec<&Members>) = self
            .loads
            .iter()
            .filter_map(|&load| Some((load, model.customers[load].listed_members()?)))
            .unzip();
        if loads.is_empty() {
            return Err(Error::input(format!(
                "there is no group `{name}`, as no designed load has `members`"
            ))
            .mend("give one `members` with a `group_by`, or name such a load in `design.loads`"));
        }
        let mut members = Vec::new();
        for (load, found) in loads.into_iter().zip(find_group(&populations, name)?) {
            members.extend(found.into_iter().map(|member| MemberIndex { load, member }));
        }
        self.groups.push(Group { name: name.into(), members });
        Ok(Limit::MaxGroupBillRise(self.groups.len() - 1))
    }

    /// What results call a limit.
    pub fn name_of(&self, limit: Limit) -> String {
        match limit {
            Limit::MaxGroupBillRise(group) => format!("{}.{}", limit.name(), self.groups[group].name),
            _ => limit.name().into(),
        }
    }

    /// The key under which a case states a limit.
    pub fn key_of(&self, limit: Limit) -> String {
        match limit {
            Limit::MaxGroupBillRise(group) => join(GROUPS_KEY, &self.groups[group].name),
            Limit::MinFixed | Limit::MaxFixed => join(FIXED_KEY, self.fixed_unit.unwrap_or_default()),
            Limit::DemandLimits => "design".into(),
            _ => join("design", limit.name()),
        }
    }

    /// Refuses values that are out of range, and drops a `min_csi` of zero, which every tariff meets.
    pub fn checked(&self, limits: Limits) -> Result<Limits> {
        let floor = limits.get(Limit::Floor).unwrap_or(0.0);
        for (limit, value) in limits.stated() {
            let allowed = match limit {
                Limit::MinCsi => NonNegative,
                Limit::MaxPeak | Limit::MaxSystemPeak => Positive,
                Limit::Cap => Between(floor, LARGEST),
                Limit::MaxRatio => Between(1.0, 1e6),
                Limit::MaxBillRise | Limit::MaxGroupBillRise(_) => Between(-1.0, 1e6),
                Limit::Margin | Limit::Floor | Limit::MinFixed | Limit::MaxFixed | Limit::DemandLimits => Any,
            };
            number(&self.key_of(limit), value, allowed)?;
        }
        if floor < 0.0 && limits.has(Limit::MaxRatio) {
            return Err(Error::input("a ratio says nothing of levels below zero")
                .at_key("design.floor")
                .mend("remove it, or `max_ratio`"));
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
        Ok(if limits.get(Limit::MinCsi) == Some(0.0) { limits.without(Limit::MinCsi) } else { limits })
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
