//! A file of tariffs for `bill`, as the tables of a case.

use super::document::parse_toml;
use super::files::Origin;
use super::schema::{CaseFile, Tariff};
use super::typed::deserialize;
use super::{Document, keys};
use crate::error::{Error, Result};
use crate::series::text::{decode, read_bytes};
use std::path::Path;
use toml::{Table, Value, toml};

const MOST_BYTES: u64 = 32 << 20;
/// The keys of `[time]` that say how to read a tariff. The others choose the steps, which all tariffs of a bill share.
const OWN_TIME: [&str; 3] = ["timezone", "holidays", "series"];

pub struct TariffFile {
    /// With only the tables `tariff`, `units` and `time`.
    pub document: Document,
    /// The key of its tariff, if the file holds only that tariff's keys.
    pub bare_key: Option<String>,
    /// About the keys that a bill does not use.
    pub warnings: Vec<String>,
}

impl TariffFile {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = read_bytes(path, MOST_BYTES)?;
        let shown = path.display().to_string();
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let text = decode(&bytes).map_err(|error| error.in_file(&shown))?.0;
        let is_record = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
            || text.trim_start().starts_with('{');
        let origin = Origin::Folder(path.parent().unwrap_or(Path::new("")).into());
        let mut document =
            Document::parse(if is_record { &[] } else { &bytes }, shown.clone(), &name, origin)?;
        let mut written = match is_record {
            true => {
                let file = path.file_name().unwrap_or_default().to_string_lossy();
                Table::from_iter([("urdb".into(), file.as_ref().into())])
            }
            false => parse_toml(&bytes)?.1,
        };
        let holidays = written.remove("holidays");
        let mut case: Table = ["units", "time"]
            .into_iter()
            .filter_map(|key| Some((key.to_string(), written.remove(key)?)))
            .collect();
        deserialize::<CaseFile>(case.clone().into(), "").map_err(|error| document.locate(error))?;

        let mut unused = Vec::new();
        if let Some(time) = case.get_mut("time").and_then(Value::as_table_mut) {
            unused.extend(
                time.keys()
                    .filter(|key| !OWN_TIME.contains(&key.as_str()))
                    .map(|key| format!("`time.{key}`")),
            );
            time.retain(|key, _| OWN_TIME.contains(&key));
        }
        holidays.map_or(Ok(()), |holidays| keys::set(&mut case, "time.holidays", holidays))?;
        let is_bare = !written.get("tariff").is_some_and(Value::is_table);
        let tariffs = match written.remove("tariff").filter(|_| !is_bare) {
            Some(tariffs) => {
                check_others(&written).map_err(|error| document.locate(error))?;
                let others = written.keys().filter(|key| !["format", "name"].contains(&key.as_str()));
                unused.extend(others.map(|key| format!("`{key}`")));
                tariffs
            }
            None => Table::from_iter([(name.clone(), written.into())]).into(),
        };
        let is_record = |tariff: &Value| tariff.get("urdb").is_some();
        if tariffs.as_table().is_some_and(|tariffs| tariffs.values().any(is_record)) {
            case.entry("units").or_insert(toml! { power = "kW" currency = "USD" }.into());
        }
        case.insert("tariff".into(), tariffs);
        document.table = case;
        let warning = format!(
            "`{shown}`: a bill takes only its tariffs, `units`, time zone and holidays from this file, so these have no effect: {}",
            unused.join(", ")
        );
        Ok(Self {
            document,
            bare_key: is_bare.then(|| keys::join("tariff", &name)),
            warnings: Vec::from_iter((!unused.is_empty()).then_some(warning)),
        })
    }
}

/// The file may be a whole case, so the keys beside its tables of tariffs must be a case's.
fn check_others(others: &Table) -> Result<()> {
    for (key, value) in others {
        let alone = Value::from(Table::from_iter([(key.clone(), value.clone())]));
        if deserialize::<Tariff>(alone.clone(), "").is_ok() {
            return Err(Error::input(format!(
                "`{key}` stands outside the file's tariffs, so it belongs to none"
            ))
            .at_key(key)
            .mend("move it into each table [tariff.NAME] that it holds for"));
        }
        deserialize::<CaseFile>(alone, "")?;
    }
    Ok(())
}
