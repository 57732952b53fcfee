//! Checks each offer of a design: its levels and its mean price against the case that was run, and those prices and its
//! loads against its limits.
//!
//! ```text
//! floor_t ≤ price_t ≤ cap_t        max_t price_t ≤ max_ratio · min_t price_t        mean_t price_t ≤ max_mean_price
//! ```

use super::design_limits::{Claim, LIMIT_TOLERANCE};
use crate::case::Document;
use crate::case::design::DesignSpec;
use crate::case::keys::{as_number, join};
use crate::model::{Limit, Model};
use crate::results::design::{Design, OfferSummary, offer_column};
use crate::results::json::or_nan;
use crate::results::summary::LoadOutcome;
use toml::Value;

/// The tariff of one designed load, as its run was billed.
pub(super) struct Offered<'a> {
    spec: &'a DesignSpec,
    offer: usize,
    reported: Option<OfferSummary>,
    load: &'a str,
    outcome: Option<&'a LoadOutcome>,
    /// The name and the price of each period that `designed.toml` writes.
    levels: Vec<(String, f64)>,
    /// The price in each step, without any non-bypassable charge.
    prices: Vec<f64>,
    /// The largest of those and of the reference prices, by size.
    price_size: f64,
}

/// `model` is that of the case as it was given, and `designed` has the designed tariff.
pub(super) fn read<'a>(
    spec: &'a DesignSpec,
    model: &'a Model,
    designed: &Document,
    found: &'a Design,
) -> Vec<Offered<'a>> {
    let reported = found.design.all_offers();
    let mut all = Vec::new();
    for (index, offer) in spec.offers.iter().enumerate() {
        let name = offer.name.as_deref();
        for &load in &offer.loads {
            let load_name = &model.hub.loads[load].name;
            let written = |field: &str| designed.get(&format!("{}.tariff.{field}", join("load", load_name)));
            let level = |period: &Value| {
                Some((period.get("name")?.as_str()?.to_string(), as_number(period.get("price")?)?))
            };
            let periods = written("periods").and_then(Value::as_array).into_iter().flatten();
            let column = |field: &str| found.run.timeseries.numbers(&format!("load.{load_name}.{field}"));
            let kept = written("non_bypassable").and_then(as_number).unwrap_or(0.0);
            // With blocks, the run's price is their mean, and the level is that of the first.
            let prices: Vec<f64> = match written("blocks") {
                Some(_) => {
                    found.profiles.numbers(&offer_column(name, "designed.price")).unwrap_or_default().into()
                }
                None => column("price").unwrap_or_default().iter().map(|price| price - kept).collect(),
            };
            let sizes = prices.iter().chain(column("reference_price").unwrap_or_default());
            all.push(Offered {
                spec,
                offer: index,
                reported: reported.iter().find(|(other, _)| *other == name).map(|(_, offer)| offer.clone()),
                load: load_name,
                outcome: found.run.summary.loads.get(load_name).map(|load| &load.with_hub),
                levels: periods.filter_map(level).collect(),
                price_size: sizes.fold(0.0, |most, price| price.abs().max(most)),
                prices,
            });
        }
    }
    all
}

impl Offered<'_> {
    fn mean_price(&self) -> f64 {
        self.prices.iter().sum::<f64>() / self.prices.len() as f64
    }

    pub fn claims(&self) -> Vec<Claim> {
        let prefix = self.spec.offers[self.offer].name.as_ref().map(|name| format!("offers.{name}."));
        let claim = |field: String, reported: Option<f64>, actual: f64| Claim {
            name: prefix.clone().unwrap_or_default() + &field,
            reported,
            actual,
            size: self.price_size,
            limits: Vec::new(),
        };
        let reported = self.reported.as_ref();
        let level = |(period, price): &(String, f64)| {
            claim(
                format!("levels.{period}"),
                reported.and_then(|offer| offer.levels.get(period).copied()),
                *price,
            )
        };
        let mut claims: Vec<Claim> = self.levels.iter().map(level).collect();
        // Results of earlier releases have no mean price.
        let mean_price = reported.map(|offer| offer.mean_price);
        if !mean_price.is_some_and(f64::is_nan) {
            claims.push(claim("mean_price".into(), mean_price, self.mean_price()));
        }
        claims
    }

    /// A finding for each limit of the offer that this load's prices or results break.
    pub fn broken_limits(&self) -> Vec<String> {
        let Self { spec, offer, load, price_size, .. } = *self;
        let check = |limit: Limit, what: &str, actual: f64, bound: Option<f64>, size: f64| {
            let bound = bound?;
            let excess = if limit.is_lower_bound() { bound - actual } else { actual - bound };
            (excess > LIMIT_TOLERANCE * size).then(|| {
                format!(
                    "the {what} of load `{load}` is {actual}, beyond the {bound} of `{}`",
                    spec.key_of(limit)
                )
            })
        };
        let mut findings = Vec::new();
        for limit in [Limit::Floor(offer), Limit::Cap(offer)] {
            findings.extend(self.prices.iter().enumerate().find_map(|(step, &price)| {
                let bound = spec.bound_in_step(spec.limits, limit, step);
                check(limit, &format!("price in step {step}"), price, bound, price_size)
            }));
        }
        let lowest = self.prices.iter().copied().fold(f64::INFINITY, f64::min);
        let highest = self.prices.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let ratio = spec.limits.get(Limit::MaxRatio(offer));
        let size = price_size * ratio.unwrap_or(1.0);
        findings.extend(check(
            Limit::MaxRatio(offer),
            "highest price",
            highest,
            ratio.map(|ratio| ratio * lowest),
            size,
        ));
        let peak = or_nan(self.outcome.map(|outcome| outcome.peak));
        let csi = or_nan(self.outcome.and_then(|outcome| outcome.csi));
        for (limit, what, actual, size) in [
            (Limit::MaxMeanPrice(offer), "mean price", self.mean_price(), price_size),
            (Limit::MaxPeak(offer), "peak", peak, peak.abs()),
            (Limit::MinCsi(offer), "CSI", csi, csi),
        ] {
            findings.extend(check(limit, what, actual, spec.limits.get(limit), size));
        }
        findings
    }
}
