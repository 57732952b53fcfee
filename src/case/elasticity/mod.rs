//! Reads an elasticity in any of the ways in which a case may write it: numbers, a matrix, a file or a preset.
//!
//! Each way gives one 24 × 24 matrix. Its entry `(i, j)` is the relative change of the load in hour `i` of a day
//! for a relative change of the price in hour `j`. `matrix` builds it from the keys, and `matrix_file` reads it from a
//! table. The substitution form has two numbers instead, which `substitution` reads.

mod matrix;
mod matrix_file;
mod saved;
mod substitution;

pub use saved::StatedElasticity;

use super::allowed::{Allowed::Any, number};
use super::files::Files;
use super::keys::{find_line, join};
use super::typed::{TomlFile, deserialize_table, parse_toml};
use super::{built_in, covariance, schema};
use crate::demand::{Elasticity, Form};
use crate::error::{Error, Result, suggest};

/// The elasticity whose table is at `key`, without its responses to other loads. `files` is `None` within a file or a
/// preset, which may not name another. `draw` has a scenario's values for the numbers that have a covariance.
/// The result's `warnings` are the texts of its `doubts`.
pub fn read(
    key: &str,
    table: &schema::Elasticity,
    files: Option<&Files>,
    draw: Option<&[f64]>,
) -> Result<Elasticity> {
    let table = &*covariance::drawn(key, table, draw)?;
    let has_scalars =
        table.own.is_some() || table.cross.is_some() || !table.earlier.is_empty() || !table.later.is_empty();
    let is_by_period = table.periods.is_some() || table.cross_per.is_some();
    let is_toml = |file: &str| file.to_lowercase().ends_with(".toml");
    let bytes_of =
        |files: &Files, file: &str| files.bytes(file).map_err(|error| error.at_key(join(key, "file")));
    let mut elasticity = match (has_scalars, &table.matrix, &table.file, &table.preset, files) {
        _ if substitution::is_stated(table) => substitution::from_numbers(key, table)?,
        (_, None, None, None, _) if !is_by_period && (has_scalars || !table.between.is_empty()) => {
            Elasticity::of_matrix(matrix::from_scalars(key, table)?)
        }
        (false, Some(rows), None, None, _) => Elasticity::of_matrix(matrix::from_rows(key, rows, table)?),
        (false, None, Some(file), None, Some(files)) if !is_toml(file) => {
            let rows = matrix_file::read(&bytes_of(files, file)?, table.periods.as_deref())
                .map_err(|error| error.in_file(files.shown(file)))?;
            Elasticity::of_matrix(matrix::from_rows(key, &rows, table)?)
        }
        (false, None, Some(file), None, Some(files)) if table.periods.is_none() => {
            from_toml(&bytes_of(files, file)?, &files.shown(file), table, draw)?
        }
        (false, None, None, Some(name), Some(_)) if table.periods.is_none() => {
            let preset = built_in::preset(name).ok_or_else(|| {
                Error::input(format!("there is no preset `{name}`"))
                    .at_key(join(key, "preset"))
                    .mend(suggest(name, built_in::preset_names()))
            })?;
            from_toml(preset, name, table, draw)?
        }
        _ => {
            return Err(Error::input("an elasticity takes one of: `self` and `cross`; `substitution` and `daily`; `matrix`, with any `periods`; `file`; `preset`")
                .at_key(key)
                .mend("keep one of them; `self_scale` and `cross_scale` vary a matrix, a file or a preset"));
        }
    };
    substitution::check_keys(key, table, &elasticity)?;
    if let Some(band) = &table.band {
        matrix::add_band(&join(key, "band"), band, &mut elasticity.matrix)?;
    }
    let cross_scale = number(&join(key, "cross_scale"), table.cross_scale, Any)?;
    let self_scale = number(&join(key, "self_scale"), table.self_scale, Any)?;
    if elasticity.substitution.is_some() {
        elasticity.scale(self_scale);
    } else {
        for ((row, column), entry) in elasticity.matrix.indexed_iter_mut() {
            *entry *= if row == column { self_scale } else { cross_scale };
        }
    }
    elasticity.form = match table.form {
        Some(schema::Form::Linear) => Form::Linear,
        Some(schema::Form::Constant | schema::Form::Substitution) => Form::Constant,
        None => elasticity.form,
    };
    if let Some(factors) = &table.by_month {
        elasticity.by_month = Some(monthly_factors(&join(key, "by_month"), factors)?);
    }
    elasticity.conserve_energy = table.conserve_energy.unwrap_or(elasticity.conserve_energy);
    elasticity.note = table.note.clone().or(elasticity.note);
    let has_daily = table.daily.is_some_and(|daily| daily != 0.0);
    let stands = |name: &str| !(has_daily && name == schema::Elasticity::DAILY_NOT_IDENTIFIED);
    elasticity
        .warnings
        .extend(table.doubts.iter().filter(|(name, _)| stands(name)).map(|(_, text)| text.clone()));
    Ok(elasticity)
}

fn monthly_factors(key: &str, factors: &[f64]) -> Result<[f64; 12]> {
    let refusal = |cause: String| {
        Error::input(cause).at_key(key).mend(
            "write twelve factors on the elasticities, from January to December; 1 leaves a month as it is",
        )
    };
    for &factor in factors {
        if number(key, factor, Any)? < 0.0 {
            return Err(refusal(format!("the factor {factor} is negative")));
        }
    }
    factors.try_into().map_err(|_| refusal(format!("the list has {} factor(s)", factors.len())))
}

/// Reads a TOML file or a preset, which holds the keys of an elasticity. `outer` is the case's table that names it.
fn from_toml(
    bytes: &[u8],
    name: &str,
    outer: &schema::Elasticity,
    draw: Option<&[f64]>,
) -> Result<Elasticity> {
    let TomlFile { text, table } = parse_toml(bytes).map_err(|error| error.in_file(name))?;
    let elasticity = deserialize_table(&table).and_then(|mut inner: schema::Elasticity| {
        if !inner.between.is_empty() {
            return Err(Error::input("`between` names a case's loads")
                .at_key("between")
                .mend("move it to the case"));
        }
        inner.cross_per = outer.cross_per.filter(|_| inner.periods.is_some()).or(inner.cross_per);
        read("", &inner, None, draw)
    });
    elasticity.map_err(|error| match error.unplaced_key().and_then(|key| find_line(&text, key)) {
        Some(found) => error.in_file(name).at_line(found.line),
        None => error.in_file(name),
    })
}
