//! Loads and their demand-response programmes.

use super::find;
use super::reader::Reader;
use crate::case::Allowed::{Between, NonNegative, Positive, Share};
use crate::case::{number, schema};
use crate::error::{Error, Result};
use crate::hub::{Load, Programme, ProgrammeKind, Series, Supply};

const MOST_LINKS: usize = 25_000_000;

impl Reader<'_> {
    pub fn load(&mut self, name: &str, key: &str, table: &schema::Load, supplies: &[Supply]) -> Result<Load> {
        let mut programmes = Vec::new();
        let mut add = |kind: ProgrammeKind, up: f64, down: f64, reward: f64| {
            let field = |field: &str, value, allowed| {
                number(&format!("{key}.{}.{field}", kind.name()), value, allowed)
            };
            let (down, up, reward) = (
                field("down", down, Share)?,
                field("up", up, Between(0.0, 5.0))?,
                field("cost", reward, NonNegative)?,
            );
            programmes.push(Programme { kind, up, down, reward });
            Ok::<_, Error>(())
        };
        if let Some(shift) = table.shift.as_ref().filter(|shift| shift.enabled) {
            let max_delay = shift
                .max_delay
                .as_ref()
                .map(|delay| self.steps_in(&format!("{key}.shift.max_delay"), delay))
                .transpose()?;
            let longest_day = self.axis.days.iter().map(|day| day.len()).max().unwrap_or(0);
            let max_delay = max_delay.filter(|delay| delay + 1 < longest_day);
            self.check_reach(&format!("{key}.shift.max_delay"), max_delay.unwrap_or(0))?;
            add(ProgrammeKind::Shift { max_delay }, shift.up, shift.down, shift.cost)?;
        }
        if let Some(transfer) = table.transfer.as_ref().filter(|transfer| transfer.enabled) {
            let delay_key = format!("{key}.transfer.delay");
            let delay =
                number(&delay_key, self.steps_in(&delay_key, &transfer.delay)? as f64, Positive)? as usize;
            add(ProgrammeKind::Transfer { delay }, transfer.up, transfer.down, transfer.cost)?;
        }
        if let Some(curtail) = table.curtail.as_ref().filter(|curtail| curtail.enabled) {
            let rebound = self.rebound(&format!("{key}.curtail.rebound"), &curtail.rebound)?;
            add(ProgrammeKind::Curtail { rebound }, 0.0, curtail.down, curtail.cost)?;
        }
        if let Some(programme) = table.price_based.as_ref().filter(|programme| programme.enabled) {
            let forced = self.forced_shares(&format!("{key}.price_based"), programme, supplies)?;
            add(ProgrammeKind::PriceBased { forced }, programme.up, programme.down, programme.cost)?;
        }
        if programmes.iter().map(|programme| programme.down).sum::<f64>() > 1.0 + 1e-9 {
            return Err(Error::input("together the programmes may take away more than the whole load")
                .at_key(key)
                .mend("keep the sum of their `down` at most 1"));
        }
        let lost_load_price = table
            .lost_load_price
            .as_ref()
            .map(|price| self.series(format!("{key}.lost_load_price"), price, NonNegative));
        Ok(Load {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            lost_load_price: lost_load_price.transpose()?,
            baseline: self.baseline(name, key, table)?,
            programmes,
        })
    }

    /// Each step is tied to `reach` others, and the solver's memory grows with the square of that.
    pub fn check_reach(&self, key: &str, reach: usize) -> Result<()> {
        if self.axis.steps() * reach * reach > MOST_LINKS {
            let cause = format!(
                "{} steps × {reach} steps of delay, squared, is past the limit of {MOST_LINKS}",
                self.axis.steps()
            );
            return Err(Error::input(cause).at_key(key).mend("use a longer step or a shorter horizon"));
        }
        Ok(())
    }

    /// Shares by hours later, as shares by steps later. A delay between two steps is split between them.
    fn rebound(&self, key: &str, hourly: &[f64]) -> Result<Vec<(usize, f64)>> {
        if hourly.len() > 48 {
            return Err(Error::input("a rebound may last 48 hours at most")
                .at_key(key)
                .mend("shorten the list"));
        }
        let mut shares = Vec::new();
        for (hour, &share) in hourly.iter().enumerate() {
            let steps = (hour + 1) as f64 * 3600.0 / self.axis.step_seconds as f64;
            let share = number(key, share, Between(0.0, 2.0))?;
            shares.extend([
                (steps as usize, share * (1.0 - steps.fract())),
                (steps as usize + 1, share * steps.fract()),
            ]);
        }
        shares.retain(|share| share.1 > 0.0);
        self.check_reach(key, shares.len())?;
        Ok(shares)
    }

    /// Equations 30 and 31 of Mansouri et al. (2022), held within the programme's limits.
    fn forced_shares(&self, key: &str, table: &schema::PriceBased, supplies: &[Supply]) -> Result<Series> {
        let price = &supplies[find(
            &format!("{key}.supply"),
            "supply",
            &table.supply,
            supplies.iter().map(|supply| &supply.name),
        )?]
        .price;
        let up = number(&format!("{key}.up_elasticity"), table.up_elasticity, NonNegative)?;
        let down = number(&format!("{key}.down_elasticity"), table.down_elasticity, NonNegative)?;
        let mut forced = Vec::new();
        for day in &self.axis.days {
            let mean = price[day.clone()].iter().sum::<f64>() / day.len() as f64;
            if table.reference_price.is_none() && mean <= 0.0 {
                let cause = format!(
                    "the mean price of supply `{}` is {mean} in {}, and so cannot serve as the reference",
                    table.supply,
                    self.axis.describe(&day.clone().collect::<Vec<_>>())
                );
                return Err(Error::input(cause)
                    .at_key(format!("{key}.supply"))
                    .mend("add a `reference_price` above zero"));
            }
            let reference =
                number(&format!("{key}.reference_price"), table.reference_price.unwrap_or(mean), Positive)?;
            let share = |fall: f64| {
                match fall {
                    // A price at the reference forces nothing, and the mean's rounding must not decide which way load may move.
                    _ if fall.abs() < 1e-12 => 0.0,
                    0.0.. => (up * fall).min(table.up),
                    _ => (down * fall).max(-table.down),
                }
            };
            forced.extend(price[day.clone()].iter().map(|price| share(1.0 - price / reference)));
        }
        Ok(forced)
    }
}
