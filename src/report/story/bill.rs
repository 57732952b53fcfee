//! What the story of `bill` adds to its findings.

use super::phrases::MAX_LISTED;
use crate::report::findings::impacts::customer_count;
use crate::report::view::View;
use crate::results::bills::{Billed, Bills};

/// Says how many customers pay less and more under each tariff than under the first.
pub fn winners(bills: &Bills, view: &View) -> Vec<String> {
    let describe = |tariff: &Billed| {
        let members = tariff.against_first.as_ref()?;
        // Results of earlier releases count only members, each of which is then one customer.
        let (less, more) = match &members.impacts {
            Some(impacts) => (impacts.customers_paying_less?, impacts.customers_paying_more?),
            None => (members.winners? as f64, members.losers? as f64),
        };
        Some(format!(
            "Under `{}`, {} customers pay less than under `{}` and {} more.",
            view.name("tariff", &tariff.name),
            customer_count(less),
            view.name("tariff", &bills.tariffs.first()?.name),
            customer_count(more)
        ))
    };
    bills.tariffs.iter().filter_map(describe).take(MAX_LISTED).collect()
}
