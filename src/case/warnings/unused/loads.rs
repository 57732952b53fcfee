//! Warns of keys that have no effect in loads, in their tariffs and in their demand-response programmes, and of
//! named tariffs that no load uses.

use super::review::Review;
use super::tariff::review_tariff;
use crate::case::keys::{FILE_OPTIONS, VALUE_OPTIONS, join};
use crate::case::schema::{self, Entry, TariffOwner};
use crate::demand::Customer;
use crate::hub::{Hub, Load, ProgrammeKind};
use crate::tariff::Tariff;

pub fn review_loads(review: &mut Review, hub: &Hub, customers: &[Customer]) {
    for ((Entry { key, table, .. }, load), customer) in
        review.file.loads().into_iter().zip(&hub.loads).zip(customers)
    {
        review_tariffs_of_load(review, &key, table, customer);
        if customer.elasticity.is_none() {
            let why = "the load has no `elasticity`";
            review.note_if_written(&key, &["limits"], why);
            review.note_if_written(&format!("{key}.members"), &["elasticity_scale"], why);
        }
        if table.members.is_some() && table.metered_members(review.file.time.series.is_some()).is_none() {
            for options in [
                &FILE_OPTIONS[..],
                &VALUE_OPTIONS,
                &["column", "imports", "exports", "generation", "channel"],
            ] {
                review.note_if_written(&format!("{key}.members"), options, "the members have no `file`");
            }
        }
        if table.device.is_empty() {
            review.note_if_written(&key, &["smoothing"], "the load has no devices");
        }
        if !customer.responds() {
            let why = "the load has no `elasticity`";
            review.note_if_written(&key, &["responds_to"], why);
            for tariff in customer.tariffs().filter(|tariff| tariff.incentive.is_some()) {
                match customer.menu {
                    Some(_) => review.note(
                        &join("tariff", &tariff.name),
                        "incentive",
                        &format!("load `{}` has no `elasticity`", load.name),
                    ),
                    None => review.note(&key, "tariff.incentive", why),
                }
            }
        }
        review_programmes(review, &key, table, load);
    }
    review_unused_tariffs(review, customers);
}

/// A `[tariff.NAME]` that no load uses may be there for a comparison. It gets a warning only if it seems meant for this
/// run: because the user overrode one of its keys, as with `--set`, or because the case has no variants and no load
/// chooses a tariff by name.
fn review_unused_tariffs(review: &mut Review, customers: &[Customer]) {
    let Review { file, document, .. } = *review;
    let may_compare = document.has_variants() || file.loads().iter().any(|load| load.table.names_tariffs());
    for name in file.tariff.keys() {
        let is_meant_for_run = !may_compare || document.has_direct_setting_within(&["tariff", name]);
        if is_meant_for_run && !customers.iter().any(|customer| customer.refers_to(name)) {
            review.warnings.push(format!(
                "`{}` has no effect, as no load has tariff = \"{name}\"",
                join("tariff", name)
            ));
        }
    }
}

fn review_tariffs_of_load(review: &mut Review, key: &str, table: &schema::Load, customer: &Customer) {
    if let Some(own) = table.tariff.own() {
        review_tariff(review, &format!("{key}.tariff"), own, TariffOwner::Load);
    }
    for (name, named) in review.file.tariff.iter().filter(|(name, _)| customer.refers_to(name)) {
        review_tariff(review, &join("tariff", name), named, TariffOwner::Case);
    }
    // `responds_to` matters only if the price depends on how much is used, under this tariff or under the one that
    // applied when the baseline was metered.
    let reference_tariff = customer.metered_under().map(|under| &under.tariff);
    if customer.responds()
        && !customer.tariffs().any(Tariff::depends_on_use)
        && !reference_tariff.is_some_and(Tariff::depends_on_use)
    {
        review.note_if_written(key, &["responds_to"], "its tariff has no blocks and no demand charge");
    }
}

fn review_programmes(review: &mut Review, key: &str, table: &schema::Load, load: &Load) {
    let steps = review.axis.steps();
    for programme in &load.programmes {
        let name = programme.kind.name();
        let is_curtailment = matches!(programme.kind, ProgrammeKind::Curtail { .. });
        // The other programmes conserve energy, so they must be able both to raise the load and to lower it.
        if !is_curtailment && (programme.up == 0.0) != (programme.down == 0.0) {
            review.note(key, name, "load moves only if both `up` and `down` are above zero");
        }
        match &programme.kind {
            ProgrammeKind::Shift { .. } | ProgrammeKind::PriceBased { .. }
                if review.axis.days.len() == steps =>
            {
                review.note(key, name, "load moves only within a day, and each day is one step");
            }
            // The case's reader drops a `max_delay` that spans the whole day, since it limits nothing.
            ProgrammeKind::Shift { max_delay: None }
                if table.shift.as_ref().is_some_and(|shift| shift.max_delay.is_some()) =>
            {
                review.note(
                    key,
                    "shift.max_delay",
                    "load moves only within a day of the run, and the delay spans it",
                );
            }
            ProgrammeKind::Transfer { delay } if *delay >= steps => {
                review.note(key, name, "its `delay` passes the end of the horizon from every step");
            }
            ProgrammeKind::Curtail { rebound } if rebound.iter().any(|(delay, _)| *delay >= steps) => {
                review.note(key, name, "its `rebound` passes the end of the horizon from every step");
            }
            _ => {}
        }
    }
}
