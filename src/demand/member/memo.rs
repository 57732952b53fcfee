//! Remembers households' choices, as the loop, the accounts and the audit all ask for the same ones.
//!
//! A choice depends on nothing but the member and its [`Terms`], so remembering it changes no result. Only the first
//! members of a large load are remembered, which bounds the memory.

use super::{Choice, CrossPrice};
use crate::demand::{Customer, Elasticity};
use crate::tariff::{Quote, Tariff, View};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Choices are kept for this many members × steps under each set of terms. A step takes up to 100 bytes.
const MOST_MEMBER_STEPS: usize = 1_800_000;
/// Beyond this many members × steps the baselines need the memory, and nothing is kept.
const LARGEST_LOAD: usize = 40_000_000;
/// The terms that are kept beside those of the reference tariff. The tariffs of a longer menu displace each other.
const LATEST_TERMS: usize = 2;

/// A place for the choice of each of the first members.
pub type Choices = Arc<[OnceLock<Choice<'static>>]>;

#[derive(Default)]
pub struct Memo {
    /// The first entry is that of the reference tariff. It is kept, as the audit asks for it last.
    entries: Mutex<VecDeque<(Terms, Choices)>>,
}

impl std::fmt::Debug for Memo {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Memo")
    }
}

/// All that a member's choice depends on.
pub struct Terms {
    tariff: Tariff,
    quote: Quote,
    elasticity: Option<Elasticity>,
    limits: [f64; 2],
    view: View,
    cross_prices: Vec<CrossPrice>,
    /// The prices to which the demand curve is anchored.
    reference_price: Option<Vec<f64>>,
    reference_quote: Option<Quote>,
}

impl Terms {
    pub fn new(customer: &Customer, view: View, quote: &Quote, cross_prices: &[CrossPrice]) -> Self {
        Self {
            tariff: customer.tariff.clone(),
            quote: quote.clone(),
            elasticity: customer.elasticity.clone(),
            limits: customer.limits,
            view,
            cross_prices: cross_prices.to_vec(),
            reference_price: customer.reference_price.clone(),
            reference_quote: customer.metered_under().and_then(|under| under.quote.clone()),
        }
    }

    fn matches(&self, other: &Self) -> bool {
        let cross_prices = self.cross_prices.iter().zip(&other.cross_prices);
        are_same_prices(&self.quote, &other.quote)
            && self.tariff.bills_like(&other.tariff)
            && self.elasticity == other.elasticity
            && self.limits == other.limits
            && self.view == other.view
            && self.cross_prices.len() == other.cross_prices.len()
            && cross_prices.into_iter().all(|(own, other)| {
                own.strength == other.strength
                    && are_identical(&own.price, &other.price)
                    && are_identical(&own.reference, &other.reference)
            })
            && are_identical(
                self.reference_price.as_deref().unwrap_or_default(),
                other.reference_price.as_deref().unwrap_or_default(),
            )
            && match (&self.reference_quote, &other.reference_quote) {
                (Some(own), Some(other)) => are_same_prices(own, other),
                (own, other) => own.is_none() && other.is_none(),
            }
    }
}

/// A fixed charge moves no choice, so its adjustment is left out.
fn are_same_prices(first: &Quote, second: &Quote) -> bool {
    are_identical(&first.price, &second.price)
        && first.adjustment.scale == second.adjustment.scale
        && first.adjustment.adder == second.adjustment.adder
}

/// A step with no price (NaN) equals another.
fn are_identical(first: &[f64], second: &[f64]) -> bool {
    first.iter().map(|value| value.to_bits()).eq(second.iter().map(|value| value.to_bits()))
}

impl Memo {
    /// The places for the choices of so many `members` under these `terms`, with those that are known filled in.
    /// Terms that are asked for before the load has its baselines are taken for those of the reference tariff.
    pub fn choices(&self, terms: Terms, members: usize, has_baselines: bool) -> Choices {
        let steps = terms.quote.price.len();
        let mut entries = self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, choices)) = entries.iter().find(|(known, _)| known.matches(&terms)) {
            return Arc::clone(choices);
        }
        let kept = if members * steps > LARGEST_LOAD { 0 } else { members.min(MOST_MEMBER_STEPS / steps) };
        let choices: Choices = (0..kept).map(|_| OnceLock::new()).collect();
        if !has_baselines {
            entries.clear();
        } else if entries.len() > LATEST_TERMS {
            entries.remove(1);
        }
        entries.push_back((terms, Arc::clone(&choices)));
        choices
    }
}
