//! The unit that a file states for a column: in its heading, in a row or a column of units, or above the table.

use super::grid::Row;
use super::names;
use super::table::Table;
use super::text::is_missing;
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    /// As the file writes it.
    pub written: String,
    pub kind: UnitKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UnitKind {
    Power {
        watts: f64,
    },
    Energy {
        watt_hours: f64,
    },
    /// Money for so many watt-hours.
    Price {
        watt_hours: f64,
        in_cents: bool,
    },
    /// An amount of fuel or heat, which may be a load but cannot be turned into watts without more data.
    Fuel,
    /// Something that no customer uses, such as a cost, a temperature or reactive energy.
    Other,
}

const PREFIXES: [(&str, f64); 7] =
    [("", 1.0), ("k", 1e3), ("kilo", 1e3), ("m", 1e6), ("mega", 1e6), ("g", 1e9), ("giga", 1e9)];
const POWER: &str = "w we wel wth watt watts wh/h";
const ENERGY: &str = "wh whe whel whth watthour watthours wh/hh wh/15min wh/30min wh/interval";
const FUEL: &str = "m3 m³ nm3 sm3 ft3 ccf therm therms mj gj btu kbtu mmbtu";
const OTHER: &str =
    "var varh kvar kvarh mvar mvarh va vah kva kvah mva volt volts amps hz °c °f degc degf % w/m2 w/m²";
const CURRENCIES: &str = "$ € £ ¥ us$ eur euro usd gbp aud cad nzd chf dkk nok sek pln czk jpy inr try kr";
const CENTS: &str = "c ct cts cent cents ¢ p pence øre öre ore rp snt c€ €ct ceur eurcent";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// In lower case, and without the marks that people put between the parts of a unit.
fn squeezed(text: &str) -> String {
    text.to_lowercase().replace(" per ", "/").replace([' ', '-', '_', '·', '*', '.'], "")
}

/// The factor of the prefix before one of the `bases`.
fn prefix_of(text: &str, bases: &str) -> Option<f64> {
    let has = |prefix: &str| text.strip_prefix(prefix).is_some_and(|base| is_among(bases, base));
    PREFIXES.iter().find(|(prefix, _)| has(prefix)).map(|(_, factor)| *factor)
}

impl Unit {
    /// Of a text that is a unit and nothing else.
    pub fn parse(written: &str) -> Option<Self> {
        let written = written.trim().trim_matches(['(', ')', '[', ']']).trim();
        let written = written.strip_prefix("in ").unwrap_or(written);
        let text = Some(written).filter(|written| written.len() < 30).map(squeezed)?;
        let price = || {
            let (money, energy) = text.split_once('/')?;
            let in_cents = is_among(CENTS, money);
            let watt_hours = prefix_of(energy, ENERGY).filter(|_| in_cents || is_among(CURRENCIES, money))?;
            Some(UnitKind::Price { watt_hours, in_cents })
        };
        let kind = prefix_of(&text, POWER)
            .map(|watts| UnitKind::Power { watts })
            .or_else(|| prefix_of(&text, ENERGY).map(|watt_hours| UnitKind::Energy { watt_hours }))
            .or_else(price)
            .or_else(|| is_among(FUEL, &text).then_some(UnitKind::Fuel))
            .or_else(|| (is_among(OTHER, &text) || is_among(CURRENCIES, &text)).then_some(UnitKind::Other))?;
        Some(Self { written: written.into(), kind })
    }

    /// As `kWh`, or `Active import (kWh)`.
    fn in_cell(text: &str) -> Option<Self> {
        Self::parse(text).or_else(|| Self::parse(text.strip_suffix(')')?.rsplit_once('(')?.1))
    }

    /// As in `Load [MW]`, `usage_kwh`, `ConsumptionKwh` or `price_eur_mwh`.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let mut heading = heading.replace(['（', '［'], "(").replace(['）', '］'], ")");
        if let Some(rest) =
            ["W h", "W·h", "W-h", "W.h"].iter().find_map(|ending| heading.strip_suffix(ending))
        {
            heading = format!("{rest}Wh");
        }
        let heading = heading.as_str();
        let bracketed = heading.split(['(', '[']).skip(1).filter_map(|part| part.split([')', ']']).next());
        if let Some(unit) = bracketed.filter_map(Self::parse).last() {
            return Some(unit);
        }
        let joined = heading.replace(" / ", "/").replace(" per ", "/").replace("_per_", "/");
        let words: Vec<&str> = joined
            .split(|c: char| c.is_whitespace() || "_-,;:.()[]".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        // Members may be called `MW 1` or `WH 2`.
        let is_numbered_name = words.len() == 2 && words[1].chars().all(char::is_numeric);
        let (place, unit) = words.iter().enumerate().rev().find_map(|(place, word)| {
            let is_plain = word.to_lowercase().starts_with("kw") || !is_numbered_name;
            let is_watts = word.eq_ignore_ascii_case("w") && names::POWER.are_in(heading);
            Some((
                place,
                if is_watts { Self::parse(word) } else { Self::in_word(word) }.filter(|_| is_plain)?,
            ))
        })?;
        match unit.kind {
            UnitKind::Energy { watt_hours } if names::MONEY.are_in(heading) => {
                let money = words[..place].last().map(|word| word.to_lowercase()).unwrap_or_default();
                let in_cents = is_among(CENTS, &money);
                let money = if in_cents || is_among(CURRENCIES, &money) { &money } else { "money" };
                let written = format!("{money}/{}", unit.written);
                Some(Self { written, kind: UnitKind::Price { watt_hours, in_cents } })
            }
            UnitKind::Power { .. } if names::MONEY.are_in(heading) => None,
            _ => Some(unit),
        }
    }

    /// Outside brackets, short units such as `W` or `m3` are likelier to be names.
    fn in_word(word: &str) -> Option<Self> {
        let lower = word.to_lowercase();
        let is_distinct = lower.contains('/')
            || lower.starts_with("kva")
            || is_among("kw mw kwh mwh gwh watts", &lower)
            || is_among("Wh wh", word);
        if is_distinct {
            return Self::parse(word);
        }
        let follows_word =
            |ending: &&str| word.strip_suffix(ending).is_some_and(|rest| rest.ends_with(char::is_lowercase));
        "kWh KWh KWH Kwh kwh MWh MWH Mwh GWh kW KW Kw MW Wh"
            .split(' ')
            .find(follows_word)
            .and_then(Self::parse)
    }

    pub fn is_energy(&self) -> bool {
        matches!(self.kind, UnitKind::Energy { .. })
    }

    /// Whether a column in this unit could be what a customer uses.
    pub fn may_be_load(&self) -> bool {
        !matches!(self.kind, UnitKind::Price { .. } | UnitKind::Other)
    }

    /// Whether a label of money, such as the case's, counts in hundredths. `None` if it is not known.
    pub fn counts_cents(label: &str) -> Option<bool> {
        let label = squeezed(label);
        (is_among(CENTS, &label) || is_among(CURRENCIES, &label)).then(|| is_among(CENTS, &label))
    }
}

/// Finds the units of one table's columns.
pub struct Units<'a> {
    table: &'a Table,
    rows: &'a [&'a Row],
    /// The columns that give each row's unit.
    pub columns: Vec<usize>,
    /// From a line above the table, such as "Unit: kWh" or "Consumption in kWh".
    noted: Option<Unit>,
}

impl<'a> Units<'a> {
    /// `rows` are those that the series is read from.
    pub fn new(table: &'a Table, rows: &'a [&'a Row]) -> Self {
        // A status column may hold `W`, so a short unit needs a heading that says what it is.
        let gives_units = |column: &usize| {
            let text = rows.iter().take(20).map(|row| row.text(*column)).find(|text| !is_missing(text));
            text.is_some_and(|text| {
                text.starts_with(|c: char| !c.is_ascii_digit())
                    && Unit::in_cell(&text).is_some()
                    && (table.is_named(*column, names::UNIT) || text.to_lowercase().contains("kw"))
            })
        };
        let in_note = |row: &Row| {
            let line = row.texts().take(6).collect::<Vec<_>>().join(" ");
            // A line with a number, such as "Contracted power: 9 kW", is about something else.
            let is_about_values = names::UNIT.are_in(&line) || !line.contains(|c: char| c.is_ascii_digit());
            Unit::in_heading(&line).filter(|unit| unit.may_be_load() && is_about_values)
        };
        let above = table.notes.iter().filter(|row| row.place.line < table.place().line);
        let mut noted: Vec<Unit> = above.filter_map(in_note).collect();
        // Fields above the table may have their names on one line, and their values on the next.
        noted.extend(table.notes.windows(2).filter_map(|pair| {
            let column = pair[0].texts().position(|name| names::UNIT.are_in(&name))?;
            Unit::parse(&pair[1].text(column)).filter(Unit::may_be_load)
        }));
        noted.dedup_by_key(|unit| unit.kind);
        let columns = (0..table.width).filter(gives_units).collect();
        Self { table, rows, columns, noted: noted.pop().filter(|_| noted.is_empty()) }
    }

    /// `column` is `None` where each interval of the day has a column.
    pub fn of(&self, column: Option<usize>) -> Result<Option<Unit>> {
        let table = self.table;
        let in_headings = |column: usize| {
            let below = table.notes.iter().filter(|row| row.place.line > table.place().line);
            let mut others = table.headers.iter().skip(1).chain(below);
            Unit::in_heading(&table.name(column))
                .or_else(|| others.find_map(|row| Unit::parse(&row.text(column))))
        };
        if let Some(unit) = column.and_then(in_headings) {
            return Ok(Some(unit));
        }
        let beside =
            |offset: isize| column?.checked_add_signed(offset).filter(|next| self.columns.contains(next));
        let only = self.columns.first().copied().filter(|_| self.columns.len() == 1);
        match beside(1).or(beside(-1)).or(only) {
            Some(units) => self.in_column(units),
            None => Ok(self.noted.clone()),
        }
    }

    /// Refuses a column of units that does not keep to one.
    pub fn check(&self) -> Result<()> {
        self.columns.iter().try_for_each(|&column| self.in_column(column).map(drop))
    }

    fn in_column(&self, column: usize) -> Result<Option<Unit>> {
        let mut first = None::<Unit>;
        let mut last_text = String::new();
        for row in self.rows {
            let text = row.text(column);
            if text == last_text {
                continue;
            }
            last_text = text.to_string();
            match (&first, Unit::in_cell(&text)) {
                (None, unit) => first = unit,
                (Some(first), Some(unit)) if unit.kind != first.kind => {
                    let (name, wanted) = (self.table.label(column), &self.rows[0].text(column));
                    return Err(row.error(format!("the unit changes here from {wanted} to {text}")).mend(
                        format!(
                            "give all rows one unit, or keep some with the option `where = {{ {} = {} }}`",
                            super::options::quoted(&name),
                            super::options::quoted(wanted)
                        ),
                    ));
                }
                _ => {}
            }
        }
        Ok(first)
    }
}

#[cfg(test)]
mod tests {
    use super::UnitKind::{Energy, Fuel, Other, Power, Price};
    use super::*;

    #[test]
    fn a_heading_gives_its_unit() {
        let kilowatt_hours = Energy { watt_hours: 1e3 };
        for (heading, kind) in [
            ("Consumption (kWh)", kilowatt_hours),
            ("usage_kwh", kilowatt_hours),
            ("Energy kW h", kilowatt_hours),
            ("電力量（kWh）", kilowatt_hours),
            ("power_w", Power { watts: 1.0 }),
            ("KWH/hh (per half hour)", kilowatt_hours),
            ("ElectricityUsageKwh", kilowatt_hours),
            ("Import/Export kWh", kilowatt_hours),
            ("Verbrauch in kWh", kilowatt_hours),
            ("delivered (Wh)", Energy { watt_hours: 1.0 }),
            ("GrossConsumptionMWh", Energy { watt_hours: 1e6 }),
            ("Last [kWh/h]", Power { watts: 1e3 }),
            ("Load (actual) [MW]", Power { watts: 1e6 }),
            ("power (W)", Power { watts: 1.0 }),
            ("Day-ahead [EUR/MWh]", Price { watt_hours: 1e6, in_cents: false }),
            ("price_eur_mwh", Price { watt_hours: 1e6, in_cents: false }),
            ("Rate p/kWh", Price { watt_hours: 1e3, in_cents: true }),
            ("gas (m³)", Fuel),
            ("Reactive kVArh", Other),
            ("Cost (£)", Other),
        ] {
            assert_eq!(Unit::in_heading(heading).map(|unit| unit.kind), Some(kind), "{heading}");
        }
    }

    #[test]
    fn a_name_is_no_unit() {
        for heading in
            ["W", "m3", "MW 1", "WH", "BMW", "zone_w", "Home (A)", "yield kWh/kWp", "CO2 (g/kWh)", "kwame"]
        {
            assert_eq!(Unit::in_heading(heading), None, "{heading}");
        }
    }
}
