//! The names of a design's limits: the key in the case, the name in results, and the name that a frontier is given.

use super::{DesignSpec, Group, MemberIndex};
use crate::case::keys::join;
use crate::demand::{Members, find_group};
use crate::error::{Error, Result, suggest};
use crate::model::{Goal, Limit, Model};

pub(super) const FIXED_KEY: &str = "design.fixed";
pub(super) const GROUPS_KEY: &str = "design.max_group_bill_rise";

impl DesignSpec {
    /// What results call a limit.
    pub fn name_of(&self, limit: Limit) -> String {
        match limit {
            Limit::MaxGroupBillRise(group) => format!("{}.{}", limit.name(), self.groups[group].name),
            _ => limit.offer().map_or(limit.name().into(), |offer| self.qualified(offer, limit.name())),
        }
    }

    /// The key under which a case states a limit.
    pub fn key_of(&self, limit: Limit) -> String {
        match limit {
            Limit::MaxGroupBillRise(group) => join(GROUPS_KEY, &self.groups[group].name),
            Limit::MinFixed | Limit::MaxFixed => join(FIXED_KEY, self.fixed_unit.unwrap_or_default()),
            Limit::DemandLimits => "design".into(),
            _ => match limit.offer().and_then(|offer| self.offers[offer].name.as_ref()) {
                Some(offer) if self.stated_in_offers.contains(&limit) => {
                    join(&join("design.offer", offer), limit.name())
                }
                _ => join("design", limit.name()),
            },
        }
    }

    /// Makes the limit of this name the one that a frontier varies. The table need not state it.
    pub fn vary(&mut self, name: &str, model: &Model) -> Result<Limit> {
        let limit = match Limit::named(name) {
            Some(Limit::Margin) if self.limits.goal != Goal::Surplus => {
                let cause =
                    format!("`margin` has no effect, as the objective is \"{}\"", self.limits.goal.name());
                return Err(
                    Error::input(cause).mend("vary another limit, or set `design.objective` to \"surplus\"")
                );
            }
            Some(kind) if kind.offer().is_some() => self.limit_of_offer(kind, name)?,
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

    /// The limit of this `kind` that `name` stands for, if a frontier can vary it.
    fn limit_of_offer(&self, kind: Limit, name: &str) -> Result<Limit> {
        let limits = || (0..self.offers.len()).map(|offer| kind.for_offer(offer));
        let is_meant =
            |limit: &Limit| self.name_of(*limit) == name || (self.offers.len() == 1 && name == kind.name());
        let Some(limit) = limits().find(is_meant) else {
            let names: Vec<String> = limits().map(|limit| self.name_of(limit)).collect();
            return Err(Error::input(format!("`{name}` is not the limit of one of the design's offers"))
                .mend(suggest(name, &names)));
        };
        if self.is_series(limit) {
            return Err(Error::input(format!("`{name}` is a series, and a frontier varies a number"))
                .mend(format!("make `{}` a number, or vary another limit", self.key_of(limit))));
        }
        Ok(limit)
    }

    /// The limit on the bill of a group, which is added to `self.groups` if it is not there yet.
    pub(super) fn limit_of_group(&mut self, name: &str, model: &Model) -> Result<Limit> {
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
}
