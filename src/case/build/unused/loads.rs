//! The keys of loads: their tariffs, elasticities and programmes.

use super::Review;
use crate::case::build::enabled;
use crate::case::document::parse_toml;
use crate::case::files;
use crate::case::keys::join;
use crate::case::schema::{self};
use crate::demand::{Customer, Elasticity};
use crate::hub::{Load, ProgrammeKind};
use crate::tariff::Tariff;

impl Review<'_> {
    pub(super) fn loads(&mut self) {
        let (file, hub, customers) = (self.file, self.hub, self.customers);
        for (place, (_, key, table)) in enabled!(file.load).enumerate() {
            self.billing(&key, table, &customers[place]);
            match table.elasticity.as_ref().zip(customers[place].elasticity.as_ref()) {
                Some((written, elasticity)) => {
                    self.elasticity(&format!("{key}.elasticity"), written, elasticity)
                }
                None => {
                    self.note_written(&key, &["limits", "responds_to"], "the load has no `elasticity`");
                    self.note_written(
                        &format!("{key}.members"),
                        &["elasticity_scale"],
                        "the load has no `elasticity`",
                    );
                    if customers[place].tariff.incentive.is_some() {
                        self.note(&key, "tariff.incentive", "the load has no `elasticity`");
                    }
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

    fn elasticity(&mut self, key: &str, table: &schema::Elasticity, elasticity: &Elasticity) {
        for (field, values) in [("earlier", &table.earlier), ("later", &table.later)] {
            if values.iter().skip(23).any(|value| *value != 0.0) {
                self.warnings.push(format!(
                    "`{key}.{field}` has no effect past 23 hours, as prices act only within their day"
                ));
            }
        }
        if table.cross_per.is_some() && table.periods.is_none() && !self.names_periods(table) {
            self.note(key, "cross_per", "the matrix is not by `periods`");
        }
        for period in
            table.periods.iter().flatten().filter(|period| period.hours.as_ref().is_some_and(Vec::is_empty))
        {
            self.warnings.push(format!(
                "the period `{}` of `{key}.periods` has no effect, as it has no hours",
                period.name
            ));
        }
        let has = |diagonal: bool| {
            elasticity
                .matrix
                .indexed_iter()
                .any(|((row, column), entry)| (row == column) == diagonal && *entry != 0.0)
        };
        let scales = |scale: f64| scale != 0.0 && scale != 1.0;
        if scales(table.self_scale) && table.own != Some(0.0) && !has(true) {
            self.note(key, "self_scale", "there is no self-elasticity");
        }
        if scales(table.cross_scale) && table.cross != Some(0.0) && table.between.is_empty() && !has(false) {
            self.note(key, "cross_scale", "there is no cross-elasticity");
        }
        if table.band.is_some() && table.own != Some(0.0) && table.self_scale != 0.0 && !has(true) {
            self.note(key, "band", "there is no self-elasticity for it to move");
        }
    }

    /// Whether the elasticity's preset or TOML file has periods of its own.
    fn names_periods(&self, table: &schema::Elasticity) -> bool {
        let has_periods =
            |bytes: &[u8]| parse_toml(bytes).is_ok_and(|(_, inner)| inner.contains_key("periods"));
        let in_file = |name: &String| self.document.files.bytes(name).is_ok_and(|bytes| has_periods(&bytes));
        table.file.as_ref().is_some_and(in_file)
            || files::presets()
                .any(|(name, text)| table.preset.as_deref() == Some(name) && has_periods(text.as_bytes()))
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
