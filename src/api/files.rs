//! The studies that start from files and need no case: `bill`, `fit` and `audit`.

use super::report::typed_report;
use super::{Report, Watch};
use crate::case::schema::SeriesTable;
use crate::case::{Billing, keys, typed};
use crate::error::{Error, Result};
use crate::results;
use crate::series::text::{MOST_DATA_BYTES, read_bytes};
use crate::series::{Options, Tables, as_flags, find_zone};
use crate::study;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

/// A file of measurements, and how to read it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataFile {
    path: PathBuf,
    pub(crate) options: Table,
    pub(crate) time: Table,
}

impl DataFile {
    /// Any file that a series can come from.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), options: Table::new(), time: Table::new() }
    }

    /// Sets an option of a series, such as `timezone` or `energy_per_step`, to a TOML value or a bare word.
    /// For a bill, `column` and `member` are as in a load's `members`.
    pub fn option(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.options.insert(name.into(), keys::parse_value(&value.to_string()));
        self
    }

    /// For a bill, sets a key of a case's `[time]`: `start`, `end`, `step`, `timezone` or `holidays`.
    /// A fit takes `timezone` alone.
    pub fn time(mut self, name: &str, value: impl std::fmt::Display) -> Self {
        self.time.insert(name.into(), keys::parse_value(&value.to_string()));
        self
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into()
    }
}

/// Bills each meter under each tariff, with no hub and no response. A tariff's file has its keys as TOML, or is a record
/// of the Utility Rate Database.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// let (meters, tariff) = (folder.path().join("meters.csv"), folder.path().join("flat.toml"));
/// std::fs::write(&meters, "time,home,shop\n2025-01-01 00:00,2,5\n2025-01-01 01:00,1,2\n")?;
/// std::fs::write(&tariff, "price = 0.5")?;
/// let bills = elastihub::bill(&elastihub::DataFile::new(meters), &[tariff])?;
/// assert_eq!(bills.totals(), [("flat", 5.0)]);
/// assert_eq!(bills.table("bills")?.numbers("total"), Some(&[1.5, 3.5][..]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn bill(meters: &DataFile, tariffs: &[impl AsRef<Path>]) -> Result<Bills> {
    let tariffs: Vec<PathBuf> = tariffs.iter().map(|path| path.as_ref().into()).collect();
    let billing = Billing::read(&meters.path, meters.options.clone(), &meters.time, &tariffs)?;
    let sources = billing.sources.clone();
    study::bill::bill(&meters.name(), billing).map(|results| Bills(Report::new(results.read_from(sources))))
}

typed_report! {
    /// Meter data under some tariffs. The table `bills` has a row for each member and tariff.
    Bills of Bill: results::bills::Bills
}

impl Bills {
    /// Each tariff's name, and what all members together pay under it.
    pub fn totals(&self) -> Vec<(&str, f64)> {
        self.inner().tariffs.iter().map(|tariff| (tariff.name.as_str(), tariff.bill.total)).collect()
    }
}

/// Which columns [`fit`] regresses on which.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Regression {
    load: String,
    price: String,
    controls: Vec<String>,
    hours: u8,
}

impl Regression {
    /// Of the column `load` on the column `price`.
    pub fn new(load: &str, price: &str) -> Self {
        Self { load: load.into(), price: price.into(), controls: Vec::new(), hours: 0 }
    }

    /// Adds a column to control for, such as the temperature.
    pub fn control(mut self, column: &str) -> Self {
        self.controls.push(column.into());
        self
    }

    /// Also estimates the response to prices up to so many hours earlier and later; 12 at most.
    pub fn cross(self, hours: u8) -> Self {
        Self { hours, ..self }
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
    let is_for_others = |name: &&String| !keys::FILE_OPTIONS.contains(&name.as_str());
    if let Some(name) = file
        .options
        .keys()
        .filter(is_for_others)
        .chain(file.time.keys().filter(|name| *name != "timezone"))
        .next()
    {
        return Err(Error::input(format!("a fit has no option `{name}`"))
            .mend(crate::error::suggest(name, keys::FILE_OPTIONS)));
    }
    crate::case::number("cross", regression.hours.into(), crate::case::Allowed::Between(0.0, 12.0))?;
    let reading: SeriesTable = typed::deserialize(Value::Table(file.options.clone()), "")?;
    let zone = file
        .time
        .get("timezone")
        .map(|zone| find_zone(zone.as_str().unwrap_or(&zone.to_string())))
        .transpose()?;
    let (bytes, name) = (read_bytes(&file.path, MOST_DATA_BYTES)?, &file.name());
    let Regression { load, price, controls, hours } = regression;
    let results = Tables::read(&bytes, &reading.source()).and_then(|tables| {
        let (tables, options, neighbours) =
            (&tables, Options { energy_per_step: Some(false), ..reading.options(None) }, usize::from(*hours));
        study::fit::fit(&study::fit::Request {
            name,
            tables,
            options,
            zone,
            load,
            price,
            controls,
            neighbours,
        })
    });
    results
        .map(|results| Fit(Report::new(results.read_from(vec![file.path.clone()]))))
        .map_err(|error| error.reworded(as_flags).in_file(file.path.display().to_string()))
}

typed_report! {
    /// Estimated elasticities, in the constant form.
    Fit of Fit: results::fit::Fit
}

impl Fit {
    /// The response to a step's own price.
    pub fn self_elasticity(&self) -> f64 {
        self.inner().own
    }

    /// Of the self-elasticity, clustered by day.
    pub fn standard_error(&self) -> f64 {
        self.inner().standard_error
    }
}

/// What [`audit`] found.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the result is sound.
    pub passed: bool,
    /// What was done, in sentences.
    pub checked: Vec<String>,
    /// What is wrong.
    pub findings: Vec<String>,
    /// The result's own flags: a sound result may still be one that did not converge.
    pub flags: Vec<String>,
}

/// Checks a result folder against its case, without trusting the solver. A study is solved again, under the `watch`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// elastihub::Case::built_in("responsive")?.solve()?.save(&folder)?;
/// assert!(elastihub::audit(&folder, &elastihub::Watch::new())?.passed);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn audit(folder: impl AsRef<Path>, watch: &Watch) -> Result<Verdict> {
    let verdict = study::recheck::recheck(folder.as_ref(), &watch.progress, &watch.cancel);
    let study::recheck::Verdict { passed, checked, findings, flags } = watch.cancel.check().and(verdict)?;
    Ok(Verdict { passed, checked, findings, flags })
}
