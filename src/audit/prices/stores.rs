//! Follows cost through the stores, to their carriers and to their drains.

use super::Network;
use crate::audit::tolerance::{Sum, TOLERANCE, TOTAL_TOLERANCE};
use crate::model::PriceRule;

/// A carrier has users other than a store if its outflow exceeds that store's charging by more than this share.
const OUTFLOW_MARGIN: f64 = 1e-9;
/// The cost that leaves a store is only as accurate as the flows. So this share of the cost in the store's pool (see
/// [`Network::add_store`]) is added to the size by which the price's tolerance is measured.
const POOL_SIZE_SHARE: f64 = 1e-2;

/// One step of the equations of [`Network::add_store`].
struct PoolStep {
    cost_in: f64,
    /// The share of the pool that is discharged, drained or lost.
    share_out: f64,
    /// The part of that share whose cost leaves the hub.
    share_drained: f64,
}

impl Network<'_> {
    /// Returns the drain's share of the energy that a store gives up by its drain and its discharge together.
    fn drain_share(&self, index: usize) -> f64 {
        let storage = &self.ledger.hub.storages[index];
        if !storage.is_drained() {
            return 0.0;
        }
        let discharge = self.flows.storages[index].discharge;
        let withdrawn = |step: usize| self.ledger.at(discharge, step) / storage.discharge.efficiency[step];
        let drained: f64 = storage.drain.iter().sum();
        drained / (drained + (0..self.ledger.steps).map(withdrawn).sum::<f64>())
    }

    /// Returns the drain's share of what a store's charging costs, for the rules that keep no pool.
    pub(super) fn charge_for_drain(&self, index: usize) -> Sum {
        let ledger = self.ledger;
        let storage = &ledger.hub.storages[index];
        let is_net_of_loss = ledger.model.settings.rule == PriceRule::InputPrice;
        let share = self.drain_share(index);
        let charged = |step: usize| {
            let counted = if is_net_of_loss { storage.charge.efficiency[step] } else { 1.0 };
            share * counted * ledger.at(self.flows.storages[index].charge, step)
        };
        ledger.cost(charged, |step| self.prices[storage.charge_from.0][step])
    }

    /// Passes the cost of a store's charging on to its discharging. The stock above the lowest level is a well-mixed
    /// pool, and whatever leaves it takes its share of the pool's cost along:
    ///
    /// ```text
    /// cost_out_t = (pool_(t−1) + cost_in_t) · share_out_t
    /// pool_t     = (pool_(t−1) + cost_in_t) · (1 − share_out_t)
    /// ```
    ///
    /// That cost goes to the carrier, except for the cost of the drain and of the drain's share of the losses, which is
    /// returned. A store that ends at its opening level opens with the cost that it closes with. Any other opening
    /// stock is free.
    pub(super) fn add_store(&mut self, index: usize) -> Sum {
        let ledger = self.ledger;
        let storage = &ledger.hub.storages[index];
        let flows = self.flows.storages[index];
        let lowest = storage.lowest_level();
        let drain_share = self.drain_share(index);
        let mut pool_steps = Vec::with_capacity(ledger.steps);
        let mut level_before = flows.opening;
        let mut level_change = 0.0;
        let mut cost_can_leave = false;
        for step in 0..ledger.steps {
            let charge = ledger.at(flows.charge, step);
            let discharge = ledger.at(flows.discharge, step);
            let level = ledger.at(flows.level, step);
            // The energy that leaves is taken from the flows, as the difference of two large levels has too few digits.
            let energy_in = ledger.hours * storage.charge.efficiency[step] * charge;
            let lost = ledger.hours * storage.standing_loss + (1.0 - storage.retention) * level_before;
            let drained = ledger.hours * storage.drain[step];
            let energy_out = ledger.hours * discharge / storage.discharge.efficiency[step] + drained + lost;
            let stock = level_before - lowest + energy_in;
            let share_out = if level > lowest && stock > 0.0 { (energy_out / stock).min(1.0) } else { 1.0 };
            let cost_in = self.cost_of(charge, storage.charge_from, step) + storage.cost * charge;
            let share_drained = share_out
                * if energy_out > 0.0 { (drained + drain_share * lost) / energy_out } else { drain_share };
            pool_steps.push(PoolStep { cost_in, share_out, share_drained });
            self.node(storage.charge_from, step).may_loop |=
                charge > 0.0 && share_out - share_drained > 1.0 - TOLERANCE;
            // If all that leaves goes back into the same store, cost only piles up, and no opening cost can repeat.
            let recharged = if storage.charge_from == storage.carrier { charge } else { 0.0 };
            let useful = self.node(storage.carrier, step).useful;
            cost_can_leave |= share_out > 0.0
                && (share_drained > 0.0 || useful == 0.0 || useful > recharged * (1.0 + OUTFLOW_MARGIN));
            level_before = level;
            level_change = level_change + energy_in - energy_out;
        }
        let charged = ledger.energy(flows.charge);
        let is_cyclic = flows.opening > lowest && charged > 0.0 && level_change.abs() <= TOLERANCE * charged;
        let mut pool = if is_cyclic && cost_can_leave { cyclic_opening_cost(&pool_steps) } else { 0.0 };
        let total_cost_in: f64 = pool_steps.iter().map(|step| step.cost_in.abs()).sum();
        let mut drained = Sum::default();
        for (step, PoolStep { cost_in, share_out, share_drained }) in pool_steps.into_iter().enumerate() {
            pool += cost_in;
            let cost = &mut self.node(storage.carrier, step).cost;
            *cost += pool * (share_out - share_drained);
            *cost += storage.cost * ledger.at(flows.discharge, step);
            cost.size += POOL_SIZE_SHARE * pool.abs().min(total_cost_in);
            drained += ledger.hours * pool * share_drained;
            pool *= 1.0 - share_out;
        }
        // The pool is only as accurate as the flows, and the tolerance of a total in the summary must allow for that.
        Sum { size: drained.size * TOLERANCE / TOTAL_TOLERANCE, ..drained }
    }
}

/// Solves `opening = closing` for a pool's cost, where `closing = from_charges + (1 − share_gone) · opening`.
fn cyclic_opening_cost(steps: &[PoolStep]) -> f64 {
    let mut from_charges = 0.0;
    let mut share_gone = 0.0;
    for PoolStep { cost_in, share_out, .. } in steps {
        from_charges = (from_charges + cost_in) * (1.0 - share_out);
        share_gone += share_out * (1.0 - share_gone);
    }
    from_charges / share_gone
}
