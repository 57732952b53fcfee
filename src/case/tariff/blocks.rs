//! Checks a list of `blocks`: prices that change with the amount of energy, or of peak demand, in a billing period.

use crate::case::allowed::Allowed::{self, Positive};
use crate::case::allowed::number;
use crate::case::schema::Block;
use crate::error::{Error, Result};
use crate::tariff::Blocks;

const MOST_BLOCKS: usize = 50;

/// The limits must rise, the last block must have none, and the prices must be `allowed`.
pub fn check_blocks(key: &str, written: &[Block], allowed: Allowed) -> Result<Blocks> {
    check_blocks_from("zero", key, written, allowed)
}

/// The same for limits that count from some `origin`, which is named in a message.
pub fn check_blocks_from(origin: &str, key: &str, written: &[Block], allowed: Allowed) -> Result<Blocks> {
    let Some((last, before)) = written.split_last().filter(|_| written.len() <= MOST_BLOCKS) else {
        return Err(Error::input(format!(
            "there are {} blocks, and there may be 1 to {MOST_BLOCKS}",
            written.len()
        ))
        .at_key(key)
        .mend("write, for example, [{ up_to = 500, price = 0.1 }, { price = 0.2 }]"));
    };
    if let Some(limit) = last.up_to.filter(|limit| limit.is_finite()) {
        return Err(Error::input(format!(
            "the last block ends at {limit}, so what lies beyond has no price"
        ))
        .at_key(format!("{key}[{}].up_to", before.len()))
        .mend("remove its `up_to`, or add a last block with only a `price`"));
    }
    let mut limits = Vec::new();
    for (index, block) in before.iter().enumerate() {
        let key = format!("{key}[{index}]");
        let limit = block.up_to.ok_or_else(|| {
            Error::input("this block has no `up_to`, and others follow it")
                .at_key(&key)
                .mend("put the blocks in order, and give each but the last its `up_to`")
        })?;
        if let Some(earlier) = limits.last().filter(|earlier| limit <= **earlier) {
            return Err(Error::input(format!(
                "the blocks are out of order: this one ends at {limit}, and the one before at {earlier}"
            ))
            .at_key(key + ".up_to")
            .mend(format!("count each `up_to` from {origin}, and list them rising")));
        }
        limits.push(number(&(key + ".up_to"), limit, Positive)?);
    }
    let price =
        |(index, block): (usize, &Block)| number(&format!("{key}[{index}].price"), block.price, allowed);
    Ok(Blocks {
        limits,
        prices: written.iter().enumerate().map(price).collect::<Result<_>>()?,
        per_peak: false,
    })
}
