//! The sentences that answer a design's question: what the tariff charges, and who gains by it.

use crate::model::Goal;
use crate::report::findings::{assumptions, listed};
use crate::report::limits;
use crate::report::story::phrases::{MAX_NAMED, before_tax, count};
use crate::report::view::View;
use crate::results::design::{Design, DesignSummary, OfferSummary, describe_period, offer_column};
use crate::results::status::Status;
use crate::results::summary::without_noise;
use crate::statistics::extent;
use crate::words::{percent_change, rounded};

/// The sentence on the tariff describes at most this many offers. The table has them all.
const MAX_OFFERS: usize = 3;
/// The design names the windows whose hours it chose in this way, and those names tell a reader nothing.
const WINDOW: &str = "window-";

pub fn tariff(result: &Design, view: &View) -> String {
    let design = &result.design;
    let offers = design.all_offers();
    let describe = |(name, offer): &(Option<&str>, OfferSummary)| {
        let owner =
            name.filter(|_| offers.len() > 1).map(|name| format!("for `{}`, ", view.name("offer", name)));
        owner.unwrap_or_default() + &prices(result, *name, offer, view)
    };
    let mut parts: Vec<String> = offers.iter().take(MAX_OFFERS).map(describe).collect();
    if offers.len() > MAX_OFFERS {
        parts.push(format!("the table has {}", count(offers.len() - MAX_OFFERS, "more offer")));
    }
    let fixed = design.fixed_charge().map(|(unit, charge)| {
        let own = design.tariffs.today.fixed_charge.map(|own| view.cash(own));
        let own = own.filter(|own| *own != view.cash(charge)).map(|own| format!(" in place of {own}"));
        format!(", with a fixed charge of {} a {unit}{}", view.cash(charge), own.unwrap_or_default())
    });
    let subject = if offers.len() > 1 { "designed tariffs charge:" } else { "designed tariff charges" };
    let loads = design.loads.iter().filter_map(|load| result.run.summary.loads.get(load));
    let subject = match before_tax(loads) {
        "" => format!("The {subject}"),
        _ => format!("Before tax, the {subject}"),
    };
    format!("{subject} {}{}.", parts.join("; "), fixed.unwrap_or_default())
}

/// Gives the levels of an offer, or the range of its prices if it has too many to list.
fn prices(result: &Design, name: Option<&str>, offer: &OfferSummary, view: &View) -> String {
    let unit = &view.price;
    let by_step = result.profiles.numbers(&offer_column(name, "designed.price")).unwrap_or_default();
    let range = extent(offer.levels.values().copied()).or_else(|| extent(by_step.iter().copied()));
    let (lowest, highest) = range.unwrap_or((f64::NAN, f64::NAN));
    if rounded(lowest) == rounded(highest) {
        return format!("{} {unit} at all times", rounded(lowest));
    } else if !(1..=MAX_NAMED).contains(&offer.levels.len()) {
        let mean =
            offer.mean_price.is_finite().then(|| format!(", {} on average", rounded(offer.mean_price)));
        return format!("{} to {} {unit}{}", rounded(lowest), rounded(highest), mean.unwrap_or_default());
    }
    let level = |(index, (name, level)): (usize, (&String, &f64))| {
        let period = offer.periods.iter().find(|period| period["name"] == **name && name.starts_with(WINDOW));
        let when = match period.map(describe_period).filter(|hours| hours.ends_with(" h")) {
            Some(hours) => format!("at {hours}"),
            None => format!("in `{}`", view.name("period", name)),
        };
        if index == 0 {
            format!("{} {unit} {when}", rounded(*level))
        } else {
            format!("{} {when}", rounded(*level))
        }
    };
    listed(&offer.levels.iter().enumerate().map(level).collect::<Vec<_>>())
}

/// The case's own tariff is "today's" only if it is also the reference.
fn own_tariff(design: &DesignSummary, view: &View) -> String {
    match &design.own_tariff {
        Some(name) if design.is_own_tariff_the_reference() => {
            format!("tariff `{}`", view.name("tariff", name))
        }
        Some(name) => format!("the case's own tariff `{}`", view.name("tariff", name)),
        None if design.is_own_tariff_the_reference() => "today's tariff".into(),
        None => "the case's own tariff".into(),
    }
}

/// The surplus and the margin under the case's own tariff, if it has a sound result.
fn own_amounts(design: &DesignSummary) -> Option<(f64, f64)> {
    let own = &design.tariffs.today;
    own.surplus_change.zip(own.hub_margin).filter(|_| own.status == Status::Converged)
}

fn customers_gain(gain: f64, view: &View) -> String {
    match gain {
        0.0 => "customers neither gain nor lose".into(),
        _ => format!(
            "customers {} {} of surplus",
            if gain < 0.0 { "lose" } else { "gain" },
            view.cash(gain.abs())
        ),
    }
}

/// Says what the customers and the hub gain against the case's own tariff, or else against the reference prices.
pub fn gains(Design { design, run, .. }: &Design, view: &View) -> Vec<String> {
    let clean =
        |amount: f64| without_noise(amount, run.summary.payments.abs().max(run.summary.hub_cost.abs()));
    let margin = view.cash(clean(design.hub_margin));
    let Some((own_surplus, own_margin)) = own_amounts(design) else {
        let gain = customers_gain(clean(design.surplus_change), view);
        return vec![format!("Against their reference prices, {gain}. The hub's margin is {margin}.")];
    };
    let surplus_gain = clean(design.surplus_change - own_surplus);
    let margin_gain = clean(design.hub_margin - own_margin);
    let moves =
        |gain: f64| format!("{} by {}", if gain < 0.0 { "falls" } else { "rises" }, view.cash(gain.abs()));
    let of_hub = match margin_gain {
        0.0 => format!("stays at {margin}"),
        gain => format!("{} to {margin}", moves(gain)),
    };
    let welfare = match clean(surplus_gain + margin_gain) {
        _ if design.objective() != Goal::Welfare => String::new(),
        0.0 => ", so welfare stays the same".into(),
        gain => format!(", so welfare {}", moves(gain)),
    };
    let own = own_tariff(design, view);
    let gain = customers_gain(surplus_gain, view);
    let mut sentences = vec![format!("Against {own}, {gain}, and the hub's margin {of_hub}{welfare}.")];
    // Only a tariff outside the limits, or of another kind, can beat the design, which would otherwise look like a fault.
    if clean(design.objective().of(surplus_gain, margin_gain)) < 0.0 {
        let unmet = limits::unmet(&design.tariffs.today.broken_limits, view);
        sentences.extend(unmet.map(|unmet| format!("That tariff {unmet}, as the design must.")));
    }
    sentences
}

/// Gives the surplus from the reference prices, unless [`gains`] has done so.
pub fn against_reference(Design { design, run, .. }: &Design, view: &View) -> Option<String> {
    own_amounts(design).filter(|_| !design.is_own_tariff_the_reference())?;
    let gain = customers_gain(without_noise(design.surplus_change, run.summary.payments), view);
    Some(format!(
        "Against their reference prices, at which their baseline was measured, {gain} under the design."
    ))
}

/// Says how much of the customers' gain over the case's own tariff is due to the devices' costs.
pub fn device_costs(Design { design, run, .. }: &Design, view: &View) -> Option<String> {
    let (own_surplus, _) = own_amounts(design).filter(|_| run.summary.has_smoothing_cost())?;
    let cost_change = design.tariffs.designed.device_cost_change? - design.tariffs.today.device_cost_change?;
    let subject = format!("The change of surplus from {}", own_tariff(design, view));
    assumptions::device_costs(
        &subject,
        design.surplus_change - own_surplus,
        cost_change,
        run.summary.payments,
        view,
    )
}

/// Tells the peak of all loads if the design limits it, and otherwise that of a single designed load.
pub fn peak(design: &DesignSummary, view: &View) -> Option<String> {
    own_amounts(design)?;
    let [own, designed] = [&design.tariffs.today, &design.tariffs.designed];
    let (owner, (before, after)) = match (own.system_peak.zip(designed.system_peak), &design.loads[..]) {
        (Some(peaks), _) => ("all loads".into(), peaks),
        (None, [load]) => (format!("`{}`", view.name("load", load)), own.peak.zip(designed.peak)?),
        (None, _) => return None,
    };
    (before > 0.0 && rounded(before) != rounded(after)).then(|| {
        format!(
            "The peak of {owner} goes from {} {} under {} to {} ({}).",
            rounded(before),
            view.power,
            own_tariff(design, view),
            rounded(after),
            percent_change(before, after)
        )
    })
}
