//! Meter data and tariffs with no hub. Each tariff's file is put into a case of its own, and checked as in any other.

use super::build::{self, Reader};
use super::document::parse_toml;
use super::files::{Files, Origin};
use super::{Document, keys};
use crate::demand::Members;
use crate::error::{Error, Result};
use crate::series::text::{decode, read_bytes};
use crate::series::{Axis, as_flags};
use crate::tariff::{Shape, Tariff};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::{Table, Value, toml};

const MOST_TARIFF_BYTES: u64 = 32 << 20;
const MOST_TARIFFS: usize = 200;
const METERS: &str = "load.meters.members";

pub struct Billing {
    pub axis: Axis,
    pub members: Members,
    /// At least one, each with a name of its own.
    pub tariffs: Vec<Tariff>,
    pub currency: Option<String>,
    pub warnings: Vec<String>,
    pub filled_gaps: usize,
}

impl Billing {
    /// `members` and `time` are those tables of a case, but for the members' file.
    pub fn read(meters: &Path, mut members: Table, time: &Table, paths: &[PathBuf]) -> Result<Self> {
        let whole_path = std::path::absolute(meters).unwrap_or_else(|_| meters.into()).display().to_string();
        members.insert("file".into(), whole_path.clone().into());
        let as_typed =
            |text: &str| in_terms_of_flags(&text.replace(&whole_path, &meters.display().to_string()));
        let (shared, mut all) = (Files::new(Origin::Folder(PathBuf::new())), None::<Self>);
        for path in paths {
            let (document, bare) = case_of(path, &shared, &members, time)?;
            let placed = |error: Error| {
                let error =
                    error.rekeyed(|key| match bare.as_ref().and_then(|prefix| key.strip_prefix(prefix)) {
                        _ if key.starts_with(METERS)
                            || key.starts_with("time") && !key.starts_with("time.holidays") =>
                        {
                            None
                        }
                        Some(rest) => Some(rest.trim_start_matches('.').to_string())
                            .filter(|rest| !rest.is_empty() && rest != "urdb"),
                        None => Some(key.into()),
                    });
                let is_own = error.cause().contains("tariff") || error.unplaced_key().is_some();
                let error = document.locate(error).reworded(as_typed).refiled(as_typed);
                error.in_file(if is_own { path } else { meters }.display().to_string())
            };
            let mut own = Self::of_case(&document, placed)?;
            own.warnings.iter_mut().for_each(|warning| *warning = as_typed(warning));
            match &mut all {
                Some(all) => all.add(own, path)?,
                None => all = Some(own),
            }
        }
        all.ok_or_else(|| Error::input("there is no tariff").mend("give one with --tariff FILE"))
    }

    fn of_case(document: &Document, placed: impl Fn(Error) -> Error) -> Result<Self> {
        let read = || {
            let file = super::typed::deserialize(Value::Table(document.table.clone()), "")?;
            let mut reader = Reader::new(&file, document, file.time.step.is_none())
                .or_else(|_| Reader::new(&file, document, false))?;
            let members =
                file.load["meters"].members.as_ref().ok_or_else(|| Error::other("there are no meters"))?;
            let (members, mut tariffs) = (reader.members(METERS, members)?, Vec::new());
            for name in document.get("tariff").and_then(Value::as_table).into_iter().flat_map(Table::keys) {
                let (key, tariff) = (keys::join("tariff", name), reader.named_tariff("tariff", name)?);
                check_stated(&key, &tariff)?;
                let doubt = reader.tariffs.export_doubts.get(&key).filter(|_| members.export()).cloned();
                reader.warnings.extend(doubt);
                tariffs.push(tariff);
            }
            reader.warnings.extend(build::unused_in_tariffs(&file, document, &reader.axis));
            let (axis, is_record) =
                (reader.axis.clone(), file.tariff.values().any(|tariff| tariff.urdb.is_some()));
            let currency =
                (is_record || document.get("units.currency").is_some()).then(|| file.units.currency.clone());
            let (warnings, filled_gaps) = reader.finish()?;
            Ok(Self { axis, members, tariffs, currency, warnings, filled_gaps })
        };
        read().map_err(placed)
    }

    fn add(&mut self, other: Self, path: &Path) -> Result<()> {
        let fault =
            |cause: &str, mend: &str| Err(Error::input(cause).in_file(path.display().to_string()).mend(mend));
        if other.axis.local != self.axis.local {
            return fault(
                "this tariff's prices cover other steps than the first one's",
                "choose the steps that all cover with --start, --end and --step",
            );
        }
        for mut tariff in other.tariffs {
            while self.tariffs.iter().any(|known| known.name == tariff.name) {
                tariff.name = format!("{} ({})", tariff.name, self.tariffs.len() + 1);
            }
            self.tariffs.push(tariff);
        }
        if self.tariffs.len() > MOST_TARIFFS {
            return fault(&format!("there are over {MOST_TARIFFS} tariffs"), "bill them in several runs");
        }
        self.currency = self.currency.take().or(other.currency);
        let new: Vec<String> =
            other.warnings.into_iter().filter(|warning| !self.warnings.contains(warning)).collect();
        self.warnings.extend(new);
        Ok(())
    }
}

fn check_stated(key: &str, tariff: &Tariff) -> Result<()> {
    if tariff.revenue.is_some() {
        return Err(Error::input("a tariff's `revenue` is met after customers respond, which needs a case")
            .at_key(format!("{key}.revenue"))
            .mend("remove it, or use `elastihub run` with the meters as a load's `members`"));
    }
    if !matches!(tariff.shape, Shape::Given(_)) {
        return Err(Error::input(format!(
            "tariff `{}` has a level that follows a hub's price, and there is no hub",
            tariff.name
        ))
        .at_key(key)
        .mend("give a flat tariff, or each period of a time-of-use one, a `price` or `blocks`; write critical hours as such a period"));
    }
    Ok(())
}

/// The case for one file, and the key of its tariff if the file holds only that tariff's keys.
fn case_of(path: &Path, shared: &Files, members: &Table, time: &Table) -> Result<(Document, Option<String>)> {
    let (bytes, shown) = (read_bytes(path, MOST_TARIFF_BYTES)?, path.display().to_string());
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let text = decode(&bytes).map_err(|error| error.in_file(&shown))?.0;
    let is_record = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
        || text.trim_start().starts_with('{');
    let origin = Origin::Folder(path.parent().unwrap_or(Path::new("")).into());
    let mut document = Document::parse(if is_record { &[] } else { &bytes }, shown.clone(), &name, origin)?;
    document.files = Arc::new(document.files.with_meters_of(shared));
    let mut written = match is_record {
        true => Table::from_iter([(
            "urdb".into(),
            path.file_name().unwrap_or_default().to_string_lossy().as_ref().into(),
        )]),
        false => parse_toml(&bytes)?.1,
    };
    let mut case = toml! { [load.meters] carrier = "power" };
    let (mut time, own_time) = (time.clone(), written.remove("time"));
    let holidays = written.remove("holidays").or_else(|| own_time.as_ref()?.get("holidays").cloned());
    if let Some(holidays) = holidays {
        time.entry("holidays").or_insert(holidays);
    }
    case.extend(written.remove("units").map(|units| ("units".to_string(), units)));
    let bare = (!written.get("tariff").is_some_and(Value::is_table)).then(|| keys::join("tariff", &name));
    let tariffs = written
        .remove("tariff")
        .filter(|_| bare.is_none())
        .unwrap_or_else(|| Table::from_iter([(name, written.into())]).into());
    if tariffs.as_table().is_some_and(|tariffs| tariffs.values().any(|tariff| tariff.get("urdb").is_some())) {
        case.entry("units").or_insert(toml! { power = "kW" currency = "USD" }.into());
    }
    case.extend([("tariff".to_string(), tariffs), ("time".to_string(), time.into())]);
    keys::set(&mut case, METERS, members.clone().into())?;
    document.table = case;
    Ok((document, bare))
}

fn in_terms_of_flags(message: &str) -> String {
    let flags = [
        ("`time.start`", "--start"),
        ("`time.end`", "--end"),
        ("`time.step`", "--step"),
        ("`time.timezone`", "--local-zone"),
        ("`time.holidays`", "--holiday"),
    ];
    flags
        .iter()
        .fold(as_flags(message), |message, (key, flag)| message.replace(key, flag))
        .replace(&format!(" of `{METERS}`"), "")
}
