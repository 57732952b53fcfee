//! Warns of keys that the format allows, but that have no effect in this case, such as a `cost_weight` on a converter
//! with one output. A value that asks for nothing, such as a zero or a limit that is never reached, gets no warning.

mod components;
mod elasticity;
mod listed_tables;
mod loads;
mod review;
mod settings;
mod tariff;

pub use elasticity::in_elasticity;
pub use review::warning_of_no_effect;

use crate::case::keys::join;
use crate::case::reader::Reader;
use crate::case::schema::TariffOwner;
use crate::demand::Customer;
use crate::hub::Hub;
use crate::model::Settings;
use review::Review;

/// The warnings for a whole case, apart from those of [`in_elasticity`].
pub fn in_case(reader: &Reader, hub: &Hub, customers: &[Customer], settings: &Settings) -> Vec<String> {
    let mut review = Review::new(reader);
    settings::review_series(&mut review);
    settings::review_settings(&mut review, settings);
    components::review_components(&mut review, hub);
    loads::review_loads(&mut review, hub, customers);
    review.warnings.extend(listed_tables::warnings(reader.document.table()));
    review.warnings
}

/// The warnings for the tariffs of a bill, which has no hub and no response.
pub fn in_billed_tariffs(reader: &Reader) -> Vec<String> {
    let mut review = Review::new(reader);
    for (name, table) in reader.file.tariff.iter() {
        let key = join("tariff", name);
        tariff::review_tariff(&mut review, &key, table, TariffOwner::Case);
        review.note_if_written(&key, &["incentive"], "nobody responds");
    }
    review.warnings
}
