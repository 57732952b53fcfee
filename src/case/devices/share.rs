//! Gives a device to a share of the customers.
//!
//! The members who have a size stand in an order that follows from their names, and are taken from its start until
//! their weights come nearest to the share. So a larger share keeps the earlier owners.

use super::table::TableReader;
use crate::case::allowed::{Allowed, number};
use crate::demand::device::Kind;
use crate::error::{Error, Result};
use crate::sorting::Order;
use crate::words::rounded;

/// A warning is given if the owners miss the share by more than this, as a share of all customers.
const NOTABLE_MISS: f64 = 0.05;
/// Keeps rounding in the sum of the weights from deciding a tie.
const ROUNDING: f64 = 1e-9;

impl TableReader<'_, '_> {
    /// Makes the owners those members whose size is above zero, or the `share` of the customers among them. `sizes` has
    /// one for each member. Returns those of the owners.
    pub fn choose_owners(&mut self, sizes: &[f64]) -> Result<Vec<f64>> {
        self.owners.retain(|&member| sizes[member] > 0.0);
        let key = self.key_of("share");
        let share = number(&key, self.table.share.unwrap_or(1.0), Allowed::Share)?;
        if share == 0.0 {
            self.owners.clear();
        } else if share < 1.0 && !self.are_listed {
            return Err(Error::input(format!(
                "a load without `members` is one customer, so a share of {share} cannot own device `{}`",
                self.name
            ))
            .at_key(key)
            .mend("multiply the device's size and power by the share, or give the load `members`"));
        } else if share < 1.0 && !self.owners.is_empty() {
            self.keep_share(share);
        }
        Ok(self.owners.iter().map(|&owner| sizes[owner]).collect())
    }

    fn keep_share(&mut self, share: f64) {
        // Panels and batteries have one order, and a battery goes first to a home with panels.
        let order_name = if matches!(self.table.kind, Kind::Solar | Kind::Battery) { "" } else { self.name };
        let place = |&member: &usize| {
            let comes_later = self.table.kind == Kind::Battery && !self.has_panels(member);
            (f64::from(comes_later) + self.uniform([&self.members[member].name, order_name, "share"]), member)
        };
        let mut order: Vec<(f64, usize)> = self.owners.iter().map(place).collect();
        order.order_by(|first, second| first.0.total_cmp(&second.0));

        let customers: f64 = self.members.iter().map(|member| member.weight).sum();
        let candidates = order.len();
        let mut reached = 0.0;
        self.owners.clear();
        for (_, member) in order {
            let added = self.members[member].weight / customers;
            if reached + added / 2.0 > share + ROUNDING {
                break;
            }
            reached += added;
            self.owners.push(member);
        }
        self.owners.sort_unstable();
        if (reached - share).abs() > NOTABLE_MISS + ROUNDING || self.owners.is_empty() {
            let why = match self.owners.len() == candidates
                && candidates < self.members.len()
                && reached < share
            {
                true => "the other members have no size for it",
                false => "a member's customers all own one or none do; use more members, or smaller weights",
            };
            self.is_lack_of_owners_explained = true;
            self.warn(format!(
                "`{}.share` is {} %, and {} % of the customers own the device, as {why}",
                self.key,
                rounded(100.0 * share),
                rounded(100.0 * reached)
            ));
        }
    }
}
