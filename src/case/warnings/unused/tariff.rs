//! Finds keys without effect in a tariff.

use super::review::Review;
use crate::case::schema::{Tariff, TariffKind, TariffOwner};
use crate::case::tariff::TimeFilter;

pub fn review_tariff(review: &mut Review, key: &str, table: &Tariff, owner: TariffOwner) {
    if table.urdb.is_some() {
        let fields = [
            "kind",
            "periods",
            "hours",
            "times",
            "dates",
            "dearest",
            "ratio",
            "price",
            "blocks",
            "billing_period",
        ];
        review.note_if_written(key, &fields, "the record in `urdb` settles it");
    } else {
        review_energy_keys(review, key, table, table.kind(owner));
    }
    review_cost_recovery(review, key, table, table.kind(owner));
    if table.revenue.is_none() {
        review.note_if_written(key, &["adjust"], "the tariff has no `revenue`");
    }
    let has_blocks =
        table.blocks.is_some() || table.periods.iter().flatten().any(|period| period.blocks.is_some());
    let depends_on_period =
        has_blocks || !table.demand_charges.is_empty() || table.minimum.is_some() || table.has_net_metering();
    if !depends_on_period && table.urdb.is_none() {
        review.note_if_written(
            key,
            &["billing_period"],
            "the tariff has no blocks, no demand charge and no minimum",
        );
    }
    if !table.has_coincident_charge() {
        review.note_if_written(key, &["system_load"], "no demand charge has coincident = true");
    }
    let axis = review.axis;
    if let Some(incentive) = &table.incentive
        && let Ok(window) = TimeFilter::new(axis, key, incentive.time_keys())
        && !window.touched_steps(axis).contains(&true)
    {
        review.note(key, "incentive", window.why_empty(axis));
    }
}

/// Each kind of tariff uses only some of the keys that set the price of energy.
fn review_energy_keys(review: &mut Review, key: &str, table: &Tariff, kind: TariffKind) {
    let periods = || table.periods.iter().flatten().filter(|_| kind == TariffKind::TimeOfUse);
    for (owning_kind, name, fields) in [
        (TariffKind::TimeOfUse, "time-of-use", &["periods"][..]),
        (TariffKind::CriticalPeak, "critical-peak", &["hours", "times", "dates", "dearest", "ratio"]),
    ] {
        if kind != owning_kind {
            review.note_if_written(key, fields, &format!("it is only for a tariff with kind = \"{name}\""));
        }
    }
    let why_no_price = match kind {
        TariffKind::Dynamic => {
            Some("the tariff bills the hub's price; set kind = \"flat\" or \"given\" to bill this one")
        }
        TariffKind::TimeOfUse if periods().all(|period| period.ratio.is_none()) => {
            Some("no period has a `ratio` to it; write ratio = 1 in a period that should have this price")
        }
        TariffKind::CriticalPeak if table.dearest.is_some() => Some(
            "`dearest` takes the level from the hub's price; list the critical `hours` and `dates` in its place",
        ),
        _ => None,
    };
    if let Some(why) = why_no_price {
        review.note_if_written(key, &["price"], why);
    }
    let ratios = || periods().filter_map(|period| period.ratio);
    if table.price.is_none()
        && table.blocks.is_none()
        && ratios().next().is_some_and(|first| first != 1.0 && ratios().all(|ratio| ratio == first))
    {
        review.warnings.push(format!(
            "the `ratio` in `{key}.periods` has no effect, as it has no other to be a ratio to; give another period ratio = 1, and the tariff a `price` if that level is stated"
        ));
    }
    if periods().next().is_some() && periods().all(|period| period.blocks.is_some()) {
        review.note_if_written(key, &["blocks"], "every period has blocks of its own");
    }
    let axis = review.axis;
    if kind == TariffKind::CriticalPeak
        && table.critical_time_keys().is_stated()
        && let Ok(window) = TimeFilter::new(axis, key, table.critical_time_keys())
    {
        let critical_shares = window.step_means(axis, 1.0, 0.0);
        // A ratio in every step changes a stated price, whereas a level that follows the hub makes up for it.
        let idle_share = if table.price.is_some() { 0.0 } else { critical_shares[0] };
        if window.has_only_other_dates(axis) {
            review.note(key, "ratio", "none of the critical `dates` is a day of the run");
        } else if critical_shares.iter().all(|share| *share == idle_share) {
            review.note(key, "ratio", "the critical hours set no step of the run apart from the others");
        }
    }
    let horizon = axis.steps() as f64 * axis.hours();
    if kind == TariffKind::CriticalPeak && table.dearest.is_some_and(|hours| hours >= horizon) {
        review.note(key, "ratio", "`dearest` makes every step critical");
    }
}

fn review_cost_recovery(review: &mut Review, key: &str, table: &Tariff, kind: TariffKind) {
    let is_bounded = table.floor.is_some() || table.cap.is_some();
    if table.recover_cost && !is_bounded {
        review.note(key, "recover_cost", "the tariff has no `floor` and no `cap`");
    }
    if table.pool.is_none() {
        return;
    }
    let has_levels = !matches!(kind, TariffKind::Dynamic | TariffKind::Given);
    let file = review.file;
    let tariffs = file.loads().into_iter().flat_map(|load| file.tariffs_of(load.table));
    if !(has_levels || (table.recover_cost && is_bounded)) {
        review.note(key, "pool", "this kind of tariff has no levels to share");
    } else if tariffs.filter(|tariff| tariff.pool == table.pool).count() == 1 {
        review.note(key, "pool", "no other load names the same pool");
    }
}
