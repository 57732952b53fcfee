//! The study `fit`: elasticities from measured load and price.

use super::report::typed_report;
use super::{DataFile, Report};
use crate::case::keys::FILE_OPTIONS;
use crate::case::schema::SeriesTable;
use crate::case::{Allowed, number, typed};
use crate::error::{Error, Result, suggest};
use crate::series::text::{MAX_DATA_BYTES, read_bytes};
use crate::series::{Options, Tables, as_flags, find_zone};
use crate::{results, study};
use toml::Value;

/// The most hours before and after a step whose prices its load is regressed on.
const MOST_CROSS_HOURS: f64 = 12.0;

/// Which columns [`fit`] regresses on which.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Regression {
    load: String,
    price: String,
    controls: Vec<String>,
    cross_hours: u8,
}

impl Regression {
    /// A regression of the column `load` on the column `price`.
    pub fn new(load: &str, price: &str) -> Self {
        Self { load: load.into(), price: price.into(), controls: Vec::new(), cross_hours: 0 }
    }

    /// Adds a column to control for, such as the temperature.
    pub fn control(mut self, column: &str) -> Self {
        self.controls.push(column.into());
        self
    }

    /// Also estimates the response to prices up to so many hours earlier and later; 12 at most.
    pub fn cross(self, hours: u8) -> Self {
        Self { cross_hours: hours, ..self }
    }
}

/// Estimates elasticities from measured load and price.
///
/// ```
/// use elastihub::{DataFile, Regression};
/// # let folder = tempfile::tempdir()?;
/// let mut text = String::from("time,load,price\n");
/// for step in 0..24 * 14 {
///     let price = f64::from(20 + step * 7 % 31);
///     text += &format!("2025-01-{:02} {:02}:00,{},{price}\n", 1 + step / 24, step % 24, price.powf(-0.25));
/// }
/// let path = folder.path().join("meter.csv");
/// std::fs::write(&path, text)?;
/// let fit = elastihub::fit(&DataFile::new(path), &Regression::new("load", "price"))?;
/// assert!((fit.self_elasticity() + 0.25).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn fit(file: &DataFile, regression: &Regression) -> Result<Fit> {
    let unknown_options = file.options.keys().filter(|name| !FILE_OPTIONS.contains(&name.as_str()));
    if let Some(name) = unknown_options.chain(file.time.keys().filter(|name| *name != "timezone")).next() {
        return Err(Error::input(format!("a fit has no option `{name}`")).mend(suggest(name, FILE_OPTIONS)));
    }
    number("cross", regression.cross_hours.into(), Allowed::Between(0.0, MOST_CROSS_HOURS))?;
    let table: SeriesTable = typed::deserialize(Value::Table(file.options.clone()), "")?;
    let zone = file
        .time
        .get("timezone")
        .map(|zone| find_zone(zone.as_str().unwrap_or(&zone.to_string())))
        .transpose()?;
    let bytes = read_bytes(&file.path, MAX_DATA_BYTES)?;
    let in_file = |error: Error| error.reworded(as_flags).in_file(file.path.display().to_string());
    let request = study::fit::Request {
        name: &file.name(),
        tables: &Tables::read(&bytes, &table.source()).map_err(in_file)?,
        // An elasticity does not depend on the load's unit, so energy is not turned into power.
        options: Options { energy_per_step: Some(false), ..table.options(None) },
        zone,
        load: &regression.load,
        price: &regression.price,
        controls: &regression.controls,
        neighbours: regression.cross_hours.into(),
    };
    let results = study::fit::fit(&request).map_err(in_file)?;
    Ok(Fit(Report::new(results.read_from(vec![file.path.clone()]))))
}

typed_report! {
    /// Estimated elasticities, for the constant-elasticity form of demand.
    Fit of Fit: results::fit::Fit
}

impl Fit {
    /// The response to a step's own price.
    pub fn self_elasticity(&self) -> f64 {
        self.inner().own
    }

    /// The standard error of the self-elasticity, clustered by day.
    pub fn standard_error(&self) -> f64 {
        self.inner().standard_error
    }
}
