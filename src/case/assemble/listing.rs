//! Where in a case the series are.

use super::enabled;
use crate::case::components::{Listing, Table, each_table};
use crate::case::keys::join;
use crate::case::schema::{CaseFile, ReferencePrice, Series, Tariff};

fn add_tariff<'a>(listing: &mut Listing<'a>, tariff: &'a Tariff) {
    listing.add("price", &tariff.price);
    listing.add("export_price", &tariff.export_price);
}

/// Every series of the enabled loads and components, since together they decide the axis.
pub fn all_series(file: &CaseFile) -> Vec<(String, &Series)> {
    let mut listing = Listing::default();
    for (_, key, load) in enabled!(file.load) {
        listing.key = key;
        listing.add("baseline", &load.baseline);
        listing.add("reference_price", load.reference_price.as_ref().and_then(ReferencePrice::series));
        listing.add("lost_load_price", &load.lost_load_price);
        listing.key += ".tariff";
        load.tariff.own().into_iter().for_each(|tariff| add_tariff(&mut listing, tariff));
    }
    for (name, tariff) in &file.tariff {
        listing.key = join("tariff", name);
        add_tariff(&mut listing, tariff);
    }
    each_table!(file, |key, table| if table.is_enabled() {
        listing.key = key;
        table.series(&mut listing);
    });
    listing.found
}
