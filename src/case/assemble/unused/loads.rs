//! The keys of loads: their tariffs and programmes.

use super::Review;
use crate::case::assemble::enabled;
use crate::case::keys::join;
use crate::case::schema::{self};
use crate::demand::Customer;
use crate::hub::{Load, ProgrammeKind};
use crate::tariff::Tariff;

impl Review<'_> {
    pub(super) fn loads(&mut self) {
        let (file, hub, customers) = (self.file, self.hub, self.customers);
        for (place, (_, key, table)) in enabled!(file.load).enumerate() {
            self.billing(&key, table, &customers[place]);
            if customers[place].elasticity.is_none() {
                let why = "the load has no `elasticity`";
                self.note_written(&key, &["limits", "responds_to"], why);
                self.note_written(&format!("{key}.members"), &["elasticity_scale"], why);
                if customers[place].tariff.incentive.is_some() {
                    self.note(&key, "tariff.incentive", why);
                }
            }
            self.programmes(&key, table, &hub.loads[place]);
        }
        let names_one = enabled!(file.load).any(|(.., load)| load.tariff.own().is_none());
        // A spare tariff may be there for a comparison, but one that a setting changes is meant for this run.
        let is_meant = |name: &str| {
            (!names_one && !self.document.has_variants()) || self.document.sets_within(&["tariff", name])
        };
        for name in file
            .tariff
            .keys()
            .filter(|name| is_meant(name) && !customers.iter().any(|customer| customer.refers_to(name)))
        {
            self.warnings.push(format!(
                "`{}` has no effect, as no load has tariff = \"{name}\"",
                join("tariff", name)
            ));
        }
    }

    fn billing(&mut self, key: &str, table: &schema::Load, customer: &Customer) {
        let under = customer.metered_under().map(|under| &under.tariff);
        if let Some(own) = table.tariff.own() {
            self.tariff(&format!("{key}.tariff"), own, false);
        }
        for (name, named) in self.file.tariff.iter().filter(|(name, _)| customer.refers_to(name)) {
            self.tariff(&join("tariff", name), named, true);
        }
        if table.elasticity.is_some()
            && !customer.tariff.depends_on_use()
            && !under.is_some_and(Tariff::depends_on_use)
        {
            self.note_written(key, &["responds_to"], "its tariff has no blocks and no demand charge");
        }
    }

    fn programmes(&mut self, key: &str, table: &schema::Load, load: &Load) {
        let steps = self.hub.steps();
        for programme in &load.programmes {
            let name = programme.kind.name();
            let cuts = matches!(programme.kind, ProgrammeKind::Curtail { .. });
            if !cuts && (programme.up == 0.0) != (programme.down == 0.0) {
                self.note(key, name, "load moves only if both `up` and `down` are above zero");
            }
            match &programme.kind {
                ProgrammeKind::Shift { .. } | ProgrammeKind::PriceBased { .. }
                    if self.hub.axis.days.len() == steps =>
                {
                    self.note(key, name, "load moves only within a day, and each day is one step");
                }
                ProgrammeKind::Shift { max_delay: None }
                    if table.shift.as_ref().is_some_and(|shift| shift.max_delay.is_some()) =>
                {
                    self.note(
                        key,
                        "shift.max_delay",
                        "load moves only within a day of the run, and the delay spans it",
                    );
                }
                ProgrammeKind::Transfer { delay } if *delay >= steps => {
                    self.note(key, name, "its `delay` passes the end of the horizon from every step");
                }
                ProgrammeKind::Curtail { rebound } if rebound.iter().any(|(delay, _)| *delay >= steps) => {
                    self.note(key, name, "its `rebound` passes the end of the horizon from every step");
                }
                _ => {}
            }
        }
    }
}
