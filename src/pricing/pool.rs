//! What becomes of the cost in a storage's pool in each step: it stays, goes on to the carrier, or leaves with the drain.
//!
//! ```text
//! staying   = stock_t / (stock_(t−1) + Δ · η_charge · charge_t)
//! returning = (1 − staying) · (1 − (drain_t + drain_share · losses_t) / (discharge_t / η_discharge + drain_t + losses_t))
//! ```
//!
//! `drain_share` is [`Pool::drain_share`].

use super::batched_systems::Batch;
use super::span::Span;
use crate::dispatch::Pool;
use std::array::from_fn;

/// The share of a pool's energy, with this step's charge, that is still there at the end of the step.
#[inline]
pub fn staying(Pool { storage, charge, stock, .. }: &Pool, hours: f64, span: Span) -> Batch {
    let [before, after, charge, efficiency] =
        [&stock[..], &stock[1..], charge, &storage.charge.efficiency].map(|series| span.slice(series));
    from_fn(|step| {
        let energy = before[step] + hours * efficiency[step] * charge[step];
        if energy > 0.0 { (after[step] / energy).min(1.0) } else { 0.0 }
    })
}

/// The share of a pool's cost that goes on to its carrier. All energy that leaves the pool, whether delivered or
/// lost, takes its cost there, except for the drain and the drain's share of the losses.
#[inline]
pub fn returning(pool: &Pool, drain_share: f64, staying: &Batch, span: Span) -> Batch {
    let leaving = staying.map(|staying| 1.0 - staying);
    if drain_share == 0.0 {
        return leaving;
    }
    let Pool { storage, discharge, losses, .. } = pool;
    let [discharge, efficiency, drain, losses] =
        [*discharge, &storage.discharge.efficiency, &storage.drain, losses].map(|series| span.slice(series));
    from_fn(|step| {
        let delivered = if discharge[step] > 0.0 { discharge[step] / efficiency[step] } else { 0.0 };
        let all = delivered + drain[step] + losses[step];
        let drained = if all > 0.0 { (drain[step] + drain_share * losses[step]) / all } else { drain_share };
        leaving[step] * (1.0 - drained)
    })
}
