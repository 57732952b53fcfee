//! Customers.

use super::find;
use super::reader::Reader;
use crate::case::Allowed::Positive;
use crate::case::schema;
use crate::demand::Customer;
use crate::error::{Error, Result};
use crate::hub::Hub;

impl Reader<'_> {
    /// All but the elasticity, which may refer to other customers.
    pub fn customer(&mut self, key: &str, table: &schema::Load, hub: &Hub) -> Result<Customer> {
        let limits = match table.limits.as_deref() {
            None => [0.0, f64::INFINITY],
            Some(&[least, most]) if (0.0..=1.0).contains(&least) && most >= 1.0 => [least, most],
            Some(_) => {
                let mend = "write two shares of the baseline with 1 between them, such as [0.7, 1.3]";
                return Err(Error::input("these are not limits around the baseline")
                    .at_key(format!("{key}.limits"))
                    .mend(mend));
            }
        };
        let supply = |name: &String| {
            find(
                &format!("{key}.without_hub"),
                "supply",
                name,
                hub.supplies.iter().map(|supply| &supply.name),
            )
        };
        Ok(Customer {
            reference_price: table
                .reference_price
                .as_ref()
                .map(|price| self.series(format!("{key}.reference_price"), price, Positive))
                .transpose()?,
            elasticity: None,
            limits,
            without_hub: table.without_hub.as_ref().map(supply).transpose()?,
            tariff: self.tariff(&format!("{key}.tariff"), &table.tariff)?,
        })
    }
}
