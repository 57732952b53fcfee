//! Each way of writing an elasticity, as one 24 × 24 matrix.

use super::unused::unused_in_elasticity;
use super::{find, matrix_file};
use crate::case::Allowed::{Any, Between, Share};
use crate::case::document::parse_toml;
use crate::case::keys::{find_line, join};
use crate::case::schema::{self, CrossPer, Direction, Period};
use crate::case::tariff::hour_set;
use crate::case::typed::deserialize;
use crate::case::{Document, files, number};
use crate::demand::{Customer, Elasticity};
use crate::error::{Error, Result, suggest};
use crate::hub::Hub;
use ndarray::Array2;

/// A self-elasticity below this was more likely meant as a percentage.
const LEAST_PLAUSIBLE: f64 = -10.0;

pub fn set_elasticity(
    hub: &Hub,
    customers: &mut [Customer],
    load: usize,
    table: Option<&schema::Elasticity>,
    document: &Document,
) -> Result<()> {
    customers[load].elasticity = None;
    let Some(table) = table else { return Ok(()) };
    let key = join("load", &hub.loads[load].name) + ".elasticity";
    let mut elasticity = read(&key, table, Some(document))?;
    for (name, &strength) in &table.between {
        let key = join(&format!("{key}.between"), name);
        let other = find(&key, "load", name, hub.loads.iter().map(|load| &load.name))?;
        if other == load {
            return Err(Error::input("`between` is for other loads")
                .at_key(key)
                .mend("use `self` for the load's own price"));
        }
        super::customers::check_watched(&key, &customers[load], &customers[other])?;
        elasticity.between.push((other, number(&key, strength, Any)? * table.cross_scale));
    }
    let mut priced = elasticity.between.iter().map(|(other, _)| *other).chain([load]);
    if let Some(unpriced) = priced.find(|&load| customers[load].reference_price.is_none()) {
        let cause =
            format!("an elasticity needs the `reference_price` of load `{}`", hub.loads[unpriced].name);
        return Err(Error::input(cause).at_key(key).mend("add the price at which demand is the baseline"));
    }
    elasticity.warnings = unused_in_elasticity(&key, table, &elasticity, document);
    if let Some(own) = table.own.filter(|own| *own <= LEAST_PLAUSIBLE) {
        elasticity.warnings.push(format!(
            "`{key}.self` is a ratio, so {own} means {own} % of demand for 1 % of price; check that it is no percentage"
        ));
    }
    if let Some(&factor) = document.factors.get(&key).and_then(|factors| factors.first()) {
        elasticity.matrix *= factor;
        for (_, strength) in &mut elasticity.between {
            *strength *= factor;
        }
    }
    customers[load].elasticity = Some(elasticity);
    Ok(())
}

/// Without a document, as inside a file or a preset, no further file may be named.
fn read(key: &str, table: &schema::Elasticity, document: Option<&Document>) -> Result<Elasticity> {
    let field = |field: &str| join(key, field);
    let scalars =
        table.own.is_some() || table.cross.is_some() || !table.earlier.is_empty() || !table.later.is_empty();
    let plain = |matrix| Elasticity {
        matrix,
        form: Default::default(),
        conserve_energy: false,
        between: Vec::new(),
        note: None,
        warnings: Vec::new(),
    };
    let is_toml = |file: &str| file.to_lowercase().ends_with(".toml");
    let by_period = table.periods.is_some() || table.cross_per.is_some();
    let mut elasticity = match (scalars, &table.matrix, &table.file, &table.preset, document) {
        (_, None, None, None, _) if !by_period && (scalars || !table.between.is_empty()) => {
            plain(from_scalars(key, table)?)
        }
        (false, Some(rows), None, None, _) => plain(from_rows(key, rows, table)?),
        (false, None, Some(file), None, Some(document)) if !is_toml(file) => {
            let bytes = document.files.bytes(file).map_err(|error| error.at_key(field("file")))?;
            let rows = matrix_file::read(&bytes, table.periods.as_deref())
                .map_err(|error| error.in_file(document.files.shown(file)))?;
            plain(from_rows(key, &rows, table)?)
        }
        (false, None, Some(file), None, Some(document)) if table.periods.is_none() => from_toml(
            &document.files.bytes(file).map_err(|error| error.at_key(field("file")))?,
            &document.files.shown(file),
            table,
        )?,
        (false, None, None, Some(name), Some(_)) if table.periods.is_none() => {
            let missing = || {
                Error::input(format!("there is no preset `{name}`"))
                    .at_key(field("preset"))
                    .mend(suggest(name, files::presets().map(|preset| preset.0)))
            };
            from_toml(
                files::presets().find(|preset| preset.0 == name).ok_or_else(missing)?.1.as_bytes(),
                name,
                table,
            )?
        }
        _ => {
            return Err(Error::input("an elasticity takes one of: `self` and `cross`; `matrix`, with any `periods`; `file`; `preset`")
                .at_key(key)
                .mend("keep one of them; `self_scale` and `cross_scale` vary a matrix, a file or a preset"));
        }
    };
    if let Some(band) = &table.band {
        add_band(&field("band"), band, &mut elasticity.matrix)?;
    }
    let scales = [
        number(&field("cross_scale"), table.cross_scale, Any)?,
        number(&field("self_scale"), table.self_scale, Any)?,
    ];
    for ((row, column), entry) in elasticity.matrix.indexed_iter_mut() {
        *entry *= scales[usize::from(row == column)];
    }
    elasticity.form = table.form.unwrap_or(elasticity.form);
    elasticity.conserve_energy = table.conserve_energy.unwrap_or(elasticity.conserve_energy);
    elasticity.note = table.note.clone().or(elasticity.note);
    Ok(elasticity)
}

fn from_toml(bytes: &[u8], name: &str, outer: &schema::Elasticity) -> Result<Elasticity> {
    let (text, table) = parse_toml(bytes).map_err(|error| error.in_file(name))?;
    let elasticity = deserialize(table.into(), "").and_then(|mut inner: schema::Elasticity| {
        if !inner.between.is_empty() {
            return Err(Error::input("`between` names a case's loads")
                .at_key("between")
                .mend("move it to the case"));
        }
        inner.cross_per = outer.cross_per.filter(|_| inner.periods.is_some()).or(inner.cross_per);
        read("", &inner, None)
    });
    elasticity.map_err(|error| match error.unplaced_key().and_then(|key| find_line(&text, key)) {
        Some((line, _)) => error.in_file(name).at_line(line),
        None => error.in_file(name),
    })
}

fn from_scalars(key: &str, table: &schema::Elasticity) -> Result<Array2<f64>> {
    let own = number(&join(key, "self"), table.own.unwrap_or(0.0), Any)?;
    let cross = number(&join(key, "cross"), table.cross.unwrap_or(0.0), Any)?;
    for (field, values) in [("earlier", &table.earlier), ("later", &table.later)] {
        for &value in values {
            number(&join(key, field), value, Any)?;
        }
    }
    Ok(Array2::from_shape_fn((24, 24), |(load, price)| match load.abs_diff(price) {
        0 => own,
        apart => {
            cross + if price < load { &table.earlier } else { &table.later }.get(apart - 1).unwrap_or(&0.0)
        }
    }))
}

fn from_rows(key: &str, rows: &[Vec<f64>], table: &schema::Elasticity) -> Result<Array2<f64>> {
    let size = table.periods.as_ref().map_or(24, Vec::len);
    if rows.len() != size || rows.iter().any(|row| row.len() != size) {
        return Err(Error::input(format!("the matrix must be {size} × {size}"))
            .at_key(join(key, "matrix"))
            .mend("give a row and a column for each hour, or for each of the `periods`"));
    }
    let written = join(key, if table.matrix.is_some() { "matrix" } else { "file" });
    for &entry in rows.iter().flatten() {
        number(&written, entry, Any)?;
    }
    let Some(periods) = &table.periods else {
        return Ok(Array2::from_shape_fn((24, 24), |(load, price)| rows[load][price]));
    };
    let period_of = period_of_hours(&join(key, "periods"), periods)?;
    let share = |period: usize| match table.cross_per {
        Some(CrossPer::Hour) => 1.0,
        _ => 1.0 / period_of.iter().filter(|other| **other == period).count() as f64,
    };
    Ok(Array2::from_shape_fn((24, 24), |(load, price)| match (period_of[load], period_of[price]) {
        (row, column) if row != column => rows[row][column] * share(column),
        (row, _) if load == price => rows[row][row],
        _ => 0.0,
    }))
}

fn period_of_hours(key: &str, periods: &[Period]) -> Result<Vec<usize>> {
    if periods.iter().any(|period| period.days.is_some() || period.months.is_some()) {
        return Err(Error::input("an elasticity is the same on every day")
            .at_key(key)
            .mend("remove `days` and `months`"));
    }
    if periods
        .iter()
        .any(|period| period.price.is_some() || period.ratio.is_some() || period.blocks.is_some())
    {
        return Err(Error::input("`price`, `ratio` and `blocks` are for the periods of a tariff")
            .at_key(key)
            .mend("remove them"));
    }
    let sets =
        periods.iter().map(|period| hour_set(key, period.hours.as_deref())).collect::<Result<Vec<_>>>()?;
    let period_of =
        |hour: usize| match (0..sets.len()).filter(|&period| sets[period][hour]).collect::<Vec<_>>()[..] {
            [period] => Ok(period),
            ref found => Err(Error::input(format!("hour {hour} is in {} periods", found.len()))
                .at_key(key)
                .mend("put each hour from 0 to 23 in one period")),
        };
    (0..24).map(period_of).collect()
}

/// Spreads what each hour's own price drives out over its neighbours. What would cross midnight is lost, as
/// piling it on the day's last hours would make a uniform price rise raise their load.
fn add_band(key: &str, band: &schema::Band, matrix: &mut Array2<f64>) -> Result<()> {
    number(&format!("{key}.hours"), band.hours as f64, Between(1.0, 23.0))?;
    let share = number(&format!("{key}.share"), band.share, Share)?;
    let reached = band.hours as f64 * if band.direction == Direction::Both { 2.0 } else { 1.0 };
    for (load, price) in (0..24_usize).flat_map(|load| (0..24).map(move |price| (load, price))) {
        let barred = if load < price { Direction::Later } else { Direction::Earlier };
        if (1..=band.hours).contains(&load.abs_diff(price)) && band.direction != barred {
            matrix[(load, price)] -= share * matrix[(price, price)] / reached;
        }
    }
    Ok(())
}
