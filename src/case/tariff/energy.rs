//! A tariff's prices of energy: which follow the hub, which are stated, and which go by blocks.

use super::days::hour_set;
use super::periods::changes_of_periods;
use super::table::{Block, Revenue, Tariff, TariffKind};
use super::terms::{EnergyBlocks, MOST_SETS_OF_BLOCKS, Terms};
use crate::case::Allowed::{self, Any, Between, Positive};
use crate::case::assemble::Reader;
use crate::case::number;
use crate::case::schema::Period;
use crate::error::{Error, Result};
use crate::tariff::{Adjust, Blocks, Level, Shape};

const MOST_BLOCKS: usize = 50;

/// What sets the price of some steps.
#[derive(Clone, PartialEq)]
enum Rate {
    /// A level of their own, which follows the hub.
    Follows,
    /// So many times the base level.
    Ratio(f64),
    Price(f64),
    Blocks(Blocks),
}

/// The base level, where the tariff states it.
enum Base {
    Price(Vec<f64>),
    Blocks(Blocks),
}

pub fn blocks(key: &str, written: &[Block], allowed: Allowed) -> Result<Blocks> {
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
    for (place, block) in before.iter().enumerate() {
        let key = format!("{key}[{place}]");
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
            .mend("count each `up_to` from zero, and list them rising"));
        }
        limits.push(number(&(key + ".up_to"), limit, Positive)?);
    }
    let price =
        |(place, block): (usize, &Block)| number(&format!("{key}[{place}].price"), block.price, allowed);
    Ok(Blocks {
        limits,
        prices: written.iter().enumerate().map(price).collect::<Result<_>>()?,
        per_peak: false,
    })
}

fn rate(key: &str, period: &Period) -> Result<Rate> {
    Ok(match (period.price, period.ratio, &period.blocks) {
        (None, None, None) => Rate::Follows,
        (Some(price), None, None) => Rate::Price(number(&format!("{key}.price"), price, Any)?),
        (None, Some(ratio), None) => Rate::Ratio(number(&format!("{key}.ratio"), ratio, Between(0.0, 1e6))?),
        (None, None, Some(written)) => Rate::Blocks(blocks(&format!("{key}.blocks"), written, Any)?),
        _ => {
            return Err(Error::input("a period takes one of `price`, `ratio` and `blocks`")
                .at_key(key)
                .mend("keep one of them"));
        }
    })
}

/// By name. An entry that states nothing takes what another of its name does.
fn rates<'p>(key: &str, periods: &'p [Period]) -> Result<indexmap::IndexMap<&'p str, Rate>> {
    let mut rates = indexmap::IndexMap::new();
    for (place, period) in periods.iter().enumerate() {
        let key = format!("{key}[{place}]");
        let (own, known) = (rate(&key, period)?, rates.entry(period.name.as_str()).or_insert(Rate::Follows));
        if *known == Rate::Follows {
            *known = own;
        } else if own != Rate::Follows && own != *known {
            return Err(Error::input(format!(
                "periods of one name share a level, and those called `{}` state different ones",
                period.name
            ))
            .at_key(key)
            .mend("give this one a name of its own"));
        }
    }
    Ok(rates)
}

impl Reader<'_> {
    pub(super) fn energy(&mut self, key: &str, table: &Tariff, kind: TariffKind) -> Result<Terms> {
        let missing = |what: &str| {
            Error::input(format!("this kind of tariff needs {what}"))
                .at_key(format!("{key}.kind"))
                .mend(format!("add {what}"))
        };
        let (steps, all) = (self.axis.steps(), || Vec::from_iter(0..self.axis.steps()));
        if table.blocks.is_some()
            && (table.price.is_some() || !matches!(kind, TariffKind::Flat | TariffKind::TimeOfUse))
        {
            return Err(Error::input(
                "`blocks` stand in place of `price`, in a flat or a time-of-use tariff",
            )
            .at_key(format!("{key}.blocks"))
            .mend("remove `price`, and set kind = \"flat\" or kind = \"time-of-use\""));
        }
        match kind {
            TariffKind::Dynamic => Ok(Terms::new(Shape::Dynamic, Vec::new())),
            TariffKind::Given => {
                let price = table.price.as_ref().ok_or_else(|| missing("`price`"))?;
                Ok(Terms::new(Shape::Given(self.series(format!("{key}.price"), price, Any)?), Vec::new()))
            }
            TariffKind::Flat => self.by_periods(key, table, vec![("flat", all(), Rate::Ratio(1.0))]),
            TariffKind::TimeOfUse => {
                let (key_of_periods, written) =
                    (format!("{key}.periods"), table.periods.as_ref().ok_or_else(|| missing("`periods`"))?);
                let (rates, periods) = (
                    rates(&key_of_periods, written)?,
                    super::steps_of_periods(&self.axis, &key_of_periods, written, &mut self.warnings)?,
                );
                let periods = periods.into_iter().map(|(name, steps)| (name, steps, rates[name].clone()));
                let terms = self.by_periods(key, table, periods.collect())?;
                Ok(Terms { period_changes: changes_of_periods(&self.axis, written), ..terms })
            }
            TariffKind::CriticalPeak => {
                let ratio = number(
                    &format!("{key}.ratio"),
                    table.ratio.ok_or_else(|| missing("`ratio`"))?,
                    Positive,
                )?;
                match (&table.hours, table.dearest) {
                    (Some(hours), None) => {
                        let ratio = self.in_hours(&format!("{key}.hours"), hours, ratio, 1.0)?;
                        let levels = Level::of_critical_peak(&ratio);
                        Ok(Terms::new(
                            Shape::Levels { periods: vec![all()], ratio, stated: Vec::new() },
                            levels,
                        ))
                    }
                    (None, Some(hours)) => {
                        let step = self.axis.hours();
                        let hours =
                            number(&format!("{key}.dearest"), hours, Between(step, steps as f64 * step))?;
                        Ok(Terms::new(
                            Shape::Dearest { count: (hours / step).round() as usize, ratio },
                            Vec::new(),
                        ))
                    }
                    _ => Err(missing("either `hours` or `dearest`")),
                }
            }
        }
    }

    fn base(
        &mut self,
        key: &str,
        table: &Tariff,
        periods: &[(&str, Vec<usize>, Rate)],
    ) -> Result<Option<Base>> {
        let has_ratio = |period: &(&str, Vec<usize>, Rate)| matches!(period.2, Rate::Ratio(_));
        // Any base level is scaled to the same one, so the hub's price need not be waited for.
        let is_scaled = matches!(table.revenue, Some(Revenue::Amount(_) | Revenue::Of { .. }))
            && table.adjust.unwrap_or_default() == Adjust::Scale
            && table.adder == 0.0
            && periods.iter().all(has_ratio);
        Ok(match (&table.price, &table.blocks) {
            (Some(price), _) if periods.iter().any(has_ratio) => {
                Some(Base::Price(self.series(format!("{key}.price"), price, Any)?))
            }
            (_, Some(written)) => Some(Base::Blocks(blocks(&format!("{key}.blocks"), written, Any)?)),
            _ => is_scaled.then(|| Base::Price(vec![1.0; self.axis.steps()])),
        })
    }

    fn by_periods(
        &mut self,
        key: &str,
        table: &Tariff,
        periods: Vec<(&str, Vec<usize>, Rate)>,
    ) -> Result<Terms> {
        let (base, count) = (self.base(key, table, &periods)?, self.axis.steps());
        let (mut stated, mut ratio, mut own, mut shared) =
            (vec![f64::NAN; count], vec![1.0; count], Vec::new(), Vec::new());
        let levels =
            periods.iter().map(|(name, steps, _)| Level { name: name.to_string(), step: steps[0] }).collect();
        let mut terms = Terms::new(Shape::Dynamic, levels);
        let changed = |blocks: &Blocks, factor: f64, added: f64| Blocks {
            prices: blocks.prices.iter().map(|price| factor * price + added).collect(),
            ..blocks.clone()
        };
        for (_, steps, rate) in periods {
            let rate = match (rate, &base) {
                (Rate::Follows, Some(Base::Blocks(base))) => Rate::Blocks(base.clone()),
                (Rate::Ratio(ratio), Some(Base::Blocks(base))) => Rate::Blocks(changed(base, ratio, 0.0)),
                (Rate::Price(price), Some(Base::Blocks(base))) if table.states_every_level() => {
                    Rate::Blocks(changed(base, 1.0, price))
                }
                (rate, _) => rate,
            };
            match (rate, &base) {
                (Rate::Follows, _) => own.push(steps),
                (Rate::Ratio(ratio), Some(Base::Price(base))) => {
                    steps.iter().for_each(|&step| stated[step] = ratio * base[step])
                }
                (Rate::Ratio(factor), _) => {
                    steps.iter().for_each(|&step| ratio[step] = factor);
                    shared.extend(steps);
                }
                (Rate::Price(price), _) => steps.iter().for_each(|&step| stated[step] = price),
                (Rate::Blocks(blocks), _) => {
                    steps.iter().for_each(|&step| stated[step] = 0.0);
                    terms.blocks.push(EnergyBlocks { steps, blocks, per_day: false, by_month: [0.0; 12] });
                }
            }
        }
        if terms.blocks.len() > MOST_SETS_OF_BLOCKS {
            return Err(Error::input(format!("at most {MOST_SETS_OF_BLOCKS} periods may have blocks"))
                .at_key(key)
                .mend("join some of them"));
        }
        if !shared.is_empty() && shared.iter().all(|&step| ratio[step] == 0.0) {
            return Err(Error::input("every `ratio` in the run is zero, so no base level recovers the cost")
                .at_key(format!("{key}.periods"))
                .mend("write price = 0 for a free period"));
        }
        shared.sort_unstable();
        own.extend(Some(shared).filter(|steps| !steps.is_empty()));
        let is_stated = |price: &f64| !price.is_nan();
        terms.shape = match own.is_empty() {
            true => Shape::Given(stated),
            false => Shape::Levels {
                periods: own,
                ratio,
                stated: if stated.iter().any(is_stated) { stated } else { Vec::new() },
            },
        };
        Ok(terms)
    }

    pub(super) fn in_hours(&self, key: &str, hours: &[usize], inside: f64, outside: f64) -> Result<Vec<f64>> {
        let chosen = hour_set(key, Some(hours))?;
        let mean = |step| {
            self.axis
                .overlaps(step)
                .map(|(hour, length)| length * if chosen[hour] { inside } else { outside })
                .sum::<f64>()
                / self.axis.hours()
        };
        Ok((0..self.axis.steps()).map(mean).collect())
    }
}

impl Tariff {
    /// Whether every period has a price or blocks of its own, so that none is left for the tariff's.
    pub(super) fn states_every_level(&self) -> bool {
        let states = |name: &String| {
            self.periods
                .iter()
                .flatten()
                .any(|period| period.name == *name && (period.price.is_some() || period.blocks.is_some()))
        };
        self.periods.iter().flatten().all(|period| states(&period.name))
    }
}
