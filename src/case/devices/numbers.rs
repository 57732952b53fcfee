//! Reads a key whose number may differ by member: one number for all, a column of the attributes, or a draw.

use super::draw::truncated_normal;
use super::table::TableReader;
use crate::case::allowed::{Allowed, Refusal, number};
use crate::case::schema::{Label, MemberNumber, Varied};
use crate::error::{Error, Result, shorten};
use crate::series::Unit;
use crate::time::HOUR;
use crate::time::stamp::parse_time;

const HOURS_OF_DAY: f64 = 24.0;
/// The keys for which a unit in an attribute's heading is converted to the case's.
const POWERS_AND_ENERGIES: [&str; 8] = [
    "rating",
    "capacity",
    "max_charge",
    "max_discharge",
    "energy",
    "max_input",
    "heat_loss",
    "heat_capacity",
];

/// What a key takes.
#[derive(Clone, Copy)]
pub enum Takes {
    /// The size of a device. Zero or a blank means that the member has none.
    Size,
    /// An hour of the day, which may be written as `18:30`.
    Hour,
    /// A number that must be given, although an owner's cell may be blank. That gives NaN.
    NumberOrBlank(Allowed),
    /// Any other number. A key without a default must be given, and no owner's cell may be blank.
    Number { allowed: Allowed, default: Option<f64> },
}

impl Takes {
    pub fn required(allowed: Allowed) -> Self {
        Self::Number { allowed, default: None }
    }

    pub fn or(default: f64, allowed: Allowed) -> Self {
        Self::Number { allowed, default: Some(default) }
    }

    fn allowed(self) -> Allowed {
        match self {
            Self::Size => Allowed::NonNegative,
            Self::Hour => Allowed::Between(0.0, HOURS_OF_DAY),
            Self::Number { allowed, .. } | Self::NumberOrBlank(allowed) => allowed,
        }
    }

    fn default(self) -> Option<f64> {
        if let Self::Number { default, .. } = self { default } else { None }
    }
}

impl TableReader<'_, '_> {
    /// The number of each of the `owners` so far, for the key `field`.
    pub fn numbers(&mut self, field: &str, stated: &Option<MemberNumber>, takes: Takes) -> Result<Vec<f64>> {
        let key = self.key_of(field);
        let common = match stated {
            Some(MemberNumber::Varied(varied)) => return self.varied_numbers(field, varied, takes),
            Some(plain) => plain_number(&key, plain, takes)?,
            None => takes.default().ok_or_else(|| self.missing(field))?,
        };
        Ok(vec![common; self.owners.len()])
    }

    pub fn varied_numbers(&mut self, field: &str, varied: &Varied, takes: Takes) -> Result<Vec<f64>> {
        let key = self.key_of(field);
        let scale = number(&format!("{key}.scale"), varied.scale.unwrap_or(1.0), Allowed::NonNegative)?;
        match varied {
            Varied { attribute: Some(column), mean: None, deviation: None, .. } => {
                self.attribute_numbers(field, column, varied, takes)
            }
            Varied { attribute: None, mean: Some(mean), deviation, convert: None, .. } => {
                let mean = scale * plain_number(&format!("{key}.mean"), mean, takes)?;
                number(&format!("{key}.scale"), mean, takes.allowed())?;
                let deviation =
                    number(&format!("{key}.deviation"), deviation.unwrap_or(0.0), Allowed::NonNegative)?;
                Ok(self.drawn_numbers(field, mean, scale * deviation, takes))
            }
            _ => {
                Err(Error::input("a number that differs by member is either read from an attribute or drawn")
                    .at_key(key)
                    .mend("write { attribute = \"COLUMN\" } or { mean = …, deviation = … }"))
            }
        }
    }

    fn drawn_numbers(&self, field: &str, mean: f64, deviation: f64, takes: Takes) -> Vec<f64> {
        let draw = |&owner: &usize| {
            let quantile = self.uniform([&self.members[owner].name, self.name, field]);
            match takes {
                Takes::Size if mean == 0.0 => 0.0,
                Takes::Hour => truncated_normal(mean, deviation, &Allowed::Any.range(), quantile)
                    .rem_euclid(HOURS_OF_DAY),
                _ if mean.is_infinite() => mean,
                _ => truncated_normal(mean, deviation, &takes.allowed().range(), quantile),
            }
        };
        crate::parallel::map(&self.owners, draw)
    }

    fn attribute_numbers(
        &mut self,
        field: &str,
        column: &Label,
        varied: &Varied,
        takes: Takes,
    ) -> Result<Vec<f64>> {
        let key = self.key_of(field);
        let Some(sheet) = self.attributes else {
            let mend = match self.are_listed {
                true => {
                    "give the load's `members` the option `attributes = \"attributes.csv\"`, with a row for each member"
                }
                false => "write a number, or give the load `members` with the option `attributes`",
            };
            return Err(Error::input(format!(
                "the `{field}` of device `{}` names the attribute `{}`, and the load has no attributes",
                self.name,
                shorten(&column.text(), 80)
            ))
            .at_key(key)
            .mend(mend));
        };
        let column = sheet.number_column(&column.text()).map_err(|error| {
            error.within(&format!("for the `{field}` of device `{}`", self.name)).at_key(&key)
        })?;
        let unit = Unit::in_heading(&column.heading()).filter(|_| POWERS_AND_ENERGIES.contains(&field));
        let conversion = self.reader.conversion_of_cells(unit.as_ref(), varied.convert, varied.scale);
        self.reader
            .warnings
            .extend(conversion.warning.map(|warning| format!("the attribute of `{key}` {warning}")));
        let mut numbers = Vec::new();
        for &owner in &self.owners {
            let fault = |what: &str| {
                column
                    .fault(owner, &format!("{what}, and is the `{field}` of its device `{}`", self.name))
                    .at_key(&key)
            };
            let hour = || hour_in(&column.text(owner)).filter(|_| matches!(takes, Takes::Hour));
            let cell = hour().map_or_else(|| column.number(owner), |hour| Ok(Some(hour)));
            let value = match (cell, takes) {
                (Ok(Some(value)), _) => conversion.factor * value,
                (Ok(None), Takes::Size) => 0.0,
                (Ok(None), Takes::NumberOrBlank(_)) => {
                    numbers.push(f64::NAN);
                    continue;
                }
                (Ok(None), _) => {
                    return Err(fault("is blank")
                        .mend("fill in the cell, or give the member no such device by a size of zero"));
                }
                (Err(_), Takes::Hour) => {
                    return Err(fault("is no hour").mend("write an hour such as 18.5 or 18:30"));
                }
                (Err(_), _) => {
                    return Err(fault("is no number")
                        .mend("write a number without a unit, with the decimal mark of the other cells"));
                }
            };
            if let Some(Refusal { cause, mend }) = takes.allowed().refuse(value) {
                return Err(fault(&format!("cannot be used ({cause})")).mend(mend));
            }
            numbers.push(value);
        }
        Ok(numbers)
    }
}

fn hour_in(text: &str) -> Option<f64> {
    parse_time(text).map(|time| time.seconds as f64 / HOUR as f64)
}

fn plain_number(key: &str, stated: &MemberNumber, takes: Takes) -> Result<f64> {
    let value = match stated {
        MemberNumber::Number(value) => *value,
        MemberNumber::Text(text) => {
            hour_in(text).filter(|_| matches!(takes, Takes::Hour)).ok_or_else(|| {
                let shown = shorten(text, 80);
                let mend = match takes {
                    _ if text.trim().parse::<f64>().is_ok() => {
                        "write the number without quotation marks".into()
                    }
                    Takes::Hour => {
                        format!("write an hour such as 18.5 or \"18:30\", or {{ attribute = \"{shown}\" }}")
                    }
                    _ => format!(
                        "write a number, or {{ attribute = \"{shown}\" }} for a column of the attributes"
                    ),
                };
                let is_like_column = text.starts_with(char::is_alphabetic);
                let why =
                    if is_like_column { ", as the key takes one number and cannot vary in time" } else { "" };
                Error::input(format!("the text \"{shown}\" does not fit here{why}")).at_key(key).mend(mend)
            })?
        }
        MemberNumber::Varied(_) => {
            return Err(Error::input("a table does not fit here").at_key(key).mend("write a number"));
        }
    };
    number(key, value, takes.allowed())
}
