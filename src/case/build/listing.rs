//! Where in a case the series are.

use super::enabled;
use crate::case::components::{Listing, Table, each_table};
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Series};

/// Every series of the enabled loads and components, since together they decide the axis.
pub fn all_series(file: &CaseFile) -> Vec<(String, &Series)> {
    let mut listing = Listing::default();
    for (_, key, load) in enabled!(file.load) {
        listing.key = key;
        listing.add("baseline", [&load.baseline]);
        listing.add("reference_price", &load.reference_price);
        listing.add("lost_load_price", &load.lost_load_price);
        listing.add("tariff.price", &load.tariff.price);
    }
    each_table!(file, |key, table| if table.is_enabled() {
        listing.key = key;
        table.series(&mut listing);
    });
    listing.found
}
