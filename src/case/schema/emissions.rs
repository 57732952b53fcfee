//! What a pollutant costs.

#[cfg(test)]
use super::annotation::*;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The price of a unit, or a table with a free quota and the prices beyond it.
#[derive(Debug)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged))]
pub enum EmissionPrice {
    Plain(f64),
    Traded(EmissionTrading),
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct EmissionTrading {
    /// The amount that may be emitted free over the horizon. What is left of it is sold at the first price.
    #[serde(default)]
    #[cfg_attr(test, schemars(transform = number(Mass, NonNegative)))]
    pub free: f64,
    /// The one price of all that is bought or sold.
    #[cfg_attr(test, schemars(transform = inherited()))]
    pub price: Option<f64>,
    /// Rising prices, in place of `price`. Each `up_to` counts from the end of the quota.
    #[cfg_attr(test, schemars(transform = number(MoneyPerMass, NonNegative)))]
    pub blocks: Option<Vec<super::Block>>,
    /// A factor on `price`, or on the price of every block.
    #[serde(default = "unscaled")]
    #[cfg_attr(test, schemars(transform = number(Factor, NonNegative).usual(0.0, 3.0)))]
    pub scale: f64,
}

fn unscaled() -> f64 {
    1.0
}

impl EmissionPrice {
    /// The price of the first unit beyond any quota.
    pub fn first(&self) -> f64 {
        match self {
            Self::Plain(price) => *price,
            Self::Traded(EmissionTrading { price, blocks, scale, .. }) => {
                scale * price.or(blocks.iter().flatten().next().map(|block| block.price)).unwrap_or(0.0)
            }
        }
    }
}

// This is written by hand because the error of a derived untagged enum would hide which key of the table was wrong.
impl<'de> Deserialize<'de> for EmissionPrice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EmissionPriceVisitor)
    }
}

struct EmissionPriceVisitor;

impl<'de> Visitor<'de> for EmissionPriceVisitor {
    type Value = EmissionPrice;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a number, or a table with `free` and `blocks`")
    }

    fn visit_i64<E: Error>(self, price: i64) -> Result<EmissionPrice, E> {
        Ok(EmissionPrice::Plain(price as f64))
    }

    fn visit_f64<E: Error>(self, price: f64) -> Result<EmissionPrice, E> {
        Ok(EmissionPrice::Plain(price))
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<EmissionPrice, A::Error> {
        EmissionTrading::deserialize(MapAccessDeserializer::new(entries)).map(EmissionPrice::Traded)
    }
}
