//! Divides scarce fuels among the converters' upward offers in a solved dispatch, so that their sum is greatest:
//!
//! ```text
//! maximise    Σ_i offer_i
//! subject to  0 ≤ offer_i ≤ what converter i could offer with unlimited fuel
//!             Σ_i offer_i / efficiency_if ≤ spare_f          for each fuel f
//! ```
//!
//! While each converter takes one scarce fuel, the most efficient get it first. One that takes several ties the fuels
//! together, and the LP is then solved.

use crate::solver::{Builder, Solver};
use crate::sorting::Order;

/// One fuel in one step.
pub struct Fuel {
    pub spare: f64,
    pub users: Vec<User>,
}

pub struct User {
    /// The index of the converter's offer.
    pub offer: usize,
    /// The reserve that it makes of a unit of the fuel.
    pub efficiency: f64,
}

impl Fuel {
    fn needed(&self, offers: &[f64]) -> f64 {
        self.users.iter().map(|user| offers[user.offer] / user.efficiency).sum()
    }
}

/// Lowers the `offers` of one step to what the `fuels` allow.
pub fn share(offers: &mut [f64], mut fuels: Vec<Fuel>) {
    fuels.retain(|fuel| fuel.needed(offers) > fuel.spare);
    let mut users: Vec<usize> = fuels.iter().flat_map(|fuel| &fuel.users).map(|user| user.offer).collect();
    users.sort_unstable();
    if users.windows(2).any(|pair| pair[0] == pair[1]) {
        share_jointly(offers, &fuels);
    }
    // After the LP this only removes its rounding errors, or stands in for it if it failed.
    for Fuel { mut spare, mut users } in fuels {
        users.order_by(|first, second| second.efficiency.total_cmp(&first.efficiency));
        for User { offer, efficiency } in users {
            offers[offer] = offers[offer].min(spare * efficiency);
            spare = (spare - offers[offer] / efficiency).max(0.0);
        }
    }
}

fn share_jointly(offers: &mut [f64], fuels: &[Fuel]) {
    let mut builder = Builder::default();
    let mut columns = vec![None; offers.len()];
    for fuel in fuels {
        // The row is in the unit of the reserve, as a fuel may be counted in a very different one.
        let scale = fuel.users.iter().map(|user| user.efficiency).fold(0.0, f64::max);
        let mut term = |&User { offer, efficiency }: &User| {
            let column =
                columns[offer].get_or_insert_with(|| builder.column(0, -1.0, (0.0, offers[offer]), 1.0));
            (*column, scale / efficiency)
        };
        let terms: Vec<_> = fuel.users.iter().map(&mut term).collect();
        builder.at_most(0, scale * fuel.spare, &terms);
    }
    let Ok(solution) = Solver::new(true).solve(&builder.finish()) else { return };
    for (offer, column) in offers.iter_mut().zip(columns) {
        *offer = column.map_or(*offer, |column| solution.values[column].clamp(0.0, *offer));
    }
}

#[test]
fn a_converter_that_lacks_one_fuel_leaves_the_other_to_its_rival() {
    // The first converter makes more of the gas, but has water for an offer of only 1. That takes 2 of the 10 units
    // of gas, and the second makes 2 of the other 8.
    let user = |offer, efficiency| User { offer, efficiency };
    let gas = Fuel { spare: 10.0, users: vec![user(0, 0.5), user(1, 0.25)] };
    let water = Fuel { spare: 0.5, users: vec![user(0, 2.0)] };
    let mut offers = [20.0, 20.0, 7.0];
    share(&mut offers, vec![gas, water]);
    for (found, expected) in offers.into_iter().zip([1.0, 2.0, 7.0]) {
        assert!((found - expected).abs() < 1e-7, "{offers:?}");
    }
}
