//! The constraints of the reserve, after equations 38 to 43 of Saadati et al. (2024). In each step and each
//! direction:
//!
//! ```text
//! Σ_providers offer ≥ envelope · renewable output + load_margin · demand
//! 0 ≤ offer ≤ each of the provider's bounds in headroom/
//! ```
//!
//! A provider is a converter or a storage, and its *offer* is the reserve that it holds. Converters that take the
//! same fuel compete for the spare supply of it, so for each fuel the upward offers must also satisfy
//!
//! ```text
//! Σ_converters offer / efficiency ≤ spare fuel + Σ what its storages could deliver
//! ```
//!
//! Each of a converter's other inputs is a fuel too, with the efficiency divided by that input's ratio.

use super::amount::{Amount::Fixed, Amount::Times, Parameter, Target, UNLIMITED};
use super::assembler::{Assembler, Block};
use super::components::Components;
use super::headroom::{Direction, Headroom, Headrooms, OfferBounds, Provider};
use crate::hub::{Carrier, Reserve};

/// A bound of more than this many times the ceiling (see `magnitude.rs`) is far above any reserve, and gets no row.
const REMOTE_BOUND: f64 = 30.0;

impl Assembler<'_> {
    pub(super) fn add_reserve(&mut self, reserve: &Reserve, columns: &Components) {
        if reserve.envelope + reserve.load_margin == 0.0 {
            return;
        }
        let hub = self.hub;
        let headrooms = Headrooms::new(hub, self.purpose, columns, reserve, self.magnitudes.ceiling);
        for direction in Direction::BOTH {
            let offer =
                |provider: &Provider| self.add_offer(&headrooms, *provider, direction, direction.name());
            let offers: Vec<Block> = headrooms.providers.iter().map(offer).collect();
            if direction == Direction::Up {
                for fuel in headrooms.fuels() {
                    self.share_fuel(&headrooms, fuel, &offers);
                }
            }
            self.label(format!("reserve.{}", direction.name()));
            for step in 0..hub.steps() {
                let terms: Vec<_> = offers.iter().map(|offer| (offer.at(step), -1.0)).collect();
                let row = Target::Right(self.at_most(step, &terms, Fixed(0.0)));
                for source in reserve.sources.iter().map(|&source| &hub.sources[source]) {
                    let rating = self.purpose.rating(source);
                    self.add(row, rating.times(-reserve.envelope * source.profile[step]));
                }
                for load in (0..hub.loads.len()).filter(|&load| hub.loads[load].carrier == reserve.carrier) {
                    self.add(row, Times(-reserve.load_margin, Parameter::Demand { load, step }));
                }
            }
        }
    }

    /// Adds the columns of a provider's offer, and the rows that bound them. Their names end with `suffix`.
    fn add_offer(
        &mut self,
        headrooms: &Headrooms,
        provider: Provider,
        direction: Direction,
        suffix: &str,
    ) -> Block {
        let name = provider.name(self.hub);
        let offer = self.auxiliary(format!("{name}.reserve_{suffix}"), &|_| 0.0, &|_| UNLIMITED);
        let bounds: Vec<_> =
            (0..self.hub.steps()).map(|step| headrooms.bounds(provider, direction, step)).collect();
        for (index, row_name) in OfferBounds::ROW_NAMES.iter().enumerate() {
            self.label(format!("{name}.{row_name}_{suffix}"));
            for (step, bounds) in bounds.iter().enumerate() {
                self.keep_within(step, vec![(offer.at(step), 1.0)], bounds.all()[index]);
            }
        }
        offer
    }

    /// Adds the rows that limit the use of one fuel. `offers` has the upward offer of each provider.
    fn share_fuel(&mut self, headrooms: &Headrooms, fuel: Carrier, offers: &[Block]) {
        let from_storages: Vec<Block> = headrooms
            .fuel_storages(fuel)
            .map(|storage| self.add_offer(headrooms, storage, Direction::Up, "fuel"))
            .collect();
        self.label(format!("reserve.fuel.{}", self.hub.carriers[fuel.0]));
        for step in 0..self.hub.steps() {
            let mut terms: Vec<_> = from_storages.iter().map(|delivery| (delivery.at(step), -1.0)).collect();
            for (&provider, offer) in headrooms.providers.iter().zip(offers) {
                let efficiency = headrooms.efficiency(provider, fuel, step);
                terms.extend(efficiency.map(|efficiency| (offer.at(step), 1.0 / efficiency)));
            }
            self.keep_within(step, terms, &headrooms.spare_fuel(fuel, step));
        }
    }

    /// Adds the row `Σ terms ≤ headroom`, unless the headroom is too large ever to bind.
    fn keep_within(&mut self, step: usize, mut terms: Vec<(usize, f64)>, headroom: &Headroom) {
        let can_bind = headroom.limits.iter().all(|limit| match *limit {
            Fixed(limit) => limit.is_finite() && !self.note_if_remote(limit / REMOTE_BOUND),
            Times(factor, _) => factor.is_finite(),
        });
        if can_bind {
            terms.extend(&headroom.terms);
            let row = Target::Right(self.at_most(step, &terms, Fixed(0.0)));
            for &limit in &headroom.limits {
                self.add(row, limit);
            }
        }
    }
}
