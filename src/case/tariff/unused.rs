//! The keys that a tariff cannot use.

use super::table::{Tariff, TariffKind};
use crate::case::assemble::{Review, enabled};
use crate::case::keys::join;

impl Review<'_> {
    pub fn tariff(&mut self, key: &str, table: &Tariff, is_named: bool) {
        if table.urdb.is_some() {
            let fields =
                ["kind", "periods", "hours", "dearest", "ratio", "price", "blocks", "billing_period"];
            self.note_written(key, &fields, "the record in `urdb` settles it");
        } else {
            self.keys_of_other_kinds(key, table, table.kind(is_named));
        }
        self.sharing(key, table, table.kind(is_named));
        if table.revenue.is_none() {
            self.note_written(key, &["adjust"], "the tariff has no `revenue`");
        }
        let has_blocks =
            table.blocks.is_some() || table.periods.iter().flatten().any(|period| period.blocks.is_some());
        if !has_blocks && table.demand_charges.is_empty() && table.minimum.is_none() && table.urdb.is_none() {
            self.note_written(
                key,
                &["billing_period"],
                "the tariff has no blocks, no demand charge and no minimum",
            );
        }
        let axis = &self.hub.axis;
        let mut run_hours = (0..axis.steps()).flat_map(|step| axis.overlaps(step)).map(|(hour, _)| hour);
        if table
            .incentive
            .as_ref()
            .is_some_and(|incentive| !run_hours.any(|hour| incentive.hours.contains(&hour)))
        {
            self.note(key, "incentive", "no step of the run is in its `hours`");
        }
    }

    fn keys_of_other_kinds(&mut self, key: &str, table: &Tariff, kind: TariffKind) {
        let periods = || table.periods.iter().flatten().filter(|_| kind == TariffKind::TimeOfUse);
        for (own, name, fields) in [
            (TariffKind::TimeOfUse, "time-of-use", &["periods"][..]),
            (TariffKind::CriticalPeak, "critical-peak", &["hours", "dearest", "ratio"]),
        ] {
            if kind != own {
                self.note_written(key, fields, &format!("it is only for a tariff with kind = \"{name}\""));
            }
        }
        if !matches!(kind, TariffKind::Given | TariffKind::Flat)
            && periods().all(|period| period.ratio.is_none())
        {
            self.note_written(
                key,
                &["price"],
                "it is only for a tariff with kind = \"given\" or \"flat\", or for periods with a `ratio`",
            );
        }
        let ratios = || periods().filter_map(|period| period.ratio);
        if table.price.is_none()
            && table.blocks.is_none()
            && ratios().next().is_some_and(|first| first != 1.0 && ratios().all(|ratio| ratio == first))
        {
            self.warnings.push(format!(
                "the `ratio` in `{key}.periods` has no effect, as it has no other to be a ratio to; give another period ratio = 1, and the tariff a `price` if that level is stated"
            ));
        }
        if periods().next().is_some() && periods().all(|period| period.blocks.is_some()) {
            self.note_written(key, &["blocks"], "every period has blocks of its own");
        }
        let axis = &self.hub.axis;
        if let Some(hours) = table.hours.as_ref().filter(|_| kind == TariffKind::CriticalPeak) {
            let inside = |step: usize| -> f64 {
                axis.overlaps(step).filter(|(hour, _)| hours.contains(hour)).map(|(_, length)| length).sum()
            };
            if (1..axis.steps()).all(|step| inside(step) == inside(0)) {
                self.note(key, "ratio", "the critical `hours` set no step of the run apart from the others");
            }
        }
        let horizon = axis.steps() as f64 * axis.hours();
        if kind == TariffKind::CriticalPeak && table.dearest.is_some_and(|hours| hours >= horizon) {
            self.note(key, "ratio", "`dearest` makes every step critical");
        }
    }

    fn sharing(&mut self, key: &str, table: &Tariff, kind: TariffKind) {
        let is_bounded = table.floor.is_some() || table.cap.is_some();
        if table.recover_cost && !is_bounded {
            self.note(key, "recover_cost", "the tariff has no `floor` and no `cap`");
        }
        if table.pool.is_some() {
            let file = self.file;
            let has_levels = !matches!(kind, TariffKind::Dynamic | TariffKind::Given);
            if !(has_levels || (table.recover_cost && is_bounded)) {
                self.note(key, "pool", "this kind of tariff has no levels to share");
            } else if enabled!(file.load)
                .filter(|(.., load)| file.tariff_of(load).is_some_and(|own| own.pool == table.pool))
                .count()
                == 1
            {
                self.note(key, "pool", "no other load names the same pool");
            }
        }
    }
}
