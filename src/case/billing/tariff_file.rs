//! Reads a tariff file for `bill`, and restates it as the tables of a case. The file may be:
//!
//! - a record of the Utility Rate Database, as JSON;
//! - a *bare* tariff, which has the keys of one tariff at its top level, and takes its name from the file;
//! - a file with tables `[tariff.NAME]`, which may be a whole case.

use crate::case::document::{Document, MOST_CASE_BYTES};
use crate::case::files::Origin;
use crate::case::keys;
use crate::case::schema::{CaseFile, Tariff};
use crate::case::typed::deserialize_table;
use crate::error::{Error, Result};
use crate::series::text::{decode, read_bytes};
use std::path::{Path, PathBuf};
use toml::{Table, Value, toml};

/// The keys of `[time]` that a tariff file may set. The others choose the steps, which all the tariffs of a bill must
/// share.
const ALLOWED_TIME_KEYS: [&str; 3] = ["timezone", "holidays", "series"];

pub struct TariffFile {
    pub path: PathBuf,
    /// The file as a case that has only the tables `tariff`, `units` and `time`.
    pub document: Document,
    /// The key of the tariff in `document`, if the file is a bare tariff or a record.
    bare_key: Option<String>,
    /// A warning about the keys of the file that a bill does not use.
    pub warning: Option<String>,
}

impl TariffFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut document = open(path)?;
        let name = document.label.clone();
        // The file's keys are moved from `written` to `case` one by one.
        let mut written = std::mem::take(&mut document.table);
        let holidays = written.remove("holidays");
        let mut case: Table = ["units", "time"]
            .into_iter()
            .filter_map(|key| Some((key.to_string(), written.remove(key)?)))
            .collect();
        deserialize_table::<CaseFile>(&case).map_err(|error| document.locate(error))?;

        let mut unused = Vec::new();
        if let Some(time) = case.get_mut("time").and_then(Value::as_table_mut) {
            unused.extend(
                time.keys()
                    .filter(|key| !ALLOWED_TIME_KEYS.contains(&key.as_str()))
                    .map(|key| format!("`time.{key}`")),
            );
            time.retain(|key, _| ALLOWED_TIME_KEYS.contains(&key));
        }
        if let Some(holidays) = holidays {
            keys::set(&mut case, "time.holidays", holidays)?;
        }
        let is_bare = !written.get("tariff").is_some_and(Value::is_table);
        let tariffs = match written.remove("tariff").filter(|_| !is_bare) {
            Some(tariffs) => {
                check_keys_beside_tariffs(&written).map_err(|error| document.locate(error))?;
                let others = written.keys().filter(|key| !["format", "name"].contains(&key.as_str()));
                unused.extend(others.map(|key| format!("`{key}`")));
                tariffs
            }
            None => Table::from_iter([(name.clone(), written.into())]).into(),
        };
        // A record is in kW and dollars, so those are the units unless the file states others.
        let names_record = |tariff: &Value| tariff.get("urdb").is_some();
        if tariffs.as_table().is_some_and(|tariffs| tariffs.values().any(names_record)) {
            case.entry("units").or_insert(toml! { power = "kW" currency = "USD" }.into());
        }
        case.insert("tariff".into(), tariffs);
        document.table = case;
        let warning = format!(
            "`{}`: a bill takes only its tariffs, `units`, time zone and holidays from this file, so these have no effect: {}",
            path.display(),
            unused.join(", ")
        );
        Ok(Self {
            path: path.into(),
            document,
            bare_key: is_bare.then(|| keys::join("tariff", &name)),
            warning: (!unused.is_empty()).then_some(warning),
        })
    }

    /// The key as the file writes it, for a `key` of the case. Gives `None` if it stands for the whole file.
    pub fn key_as_written(&self, key: &str) -> Option<String> {
        let within_tariff = self.bare_key.as_ref().and_then(|prefix| key.strip_prefix(prefix));
        match within_tariff.map(|inner| inner.trim_start_matches('.')) {
            Some("" | "urdb") => None,
            inner => Some(inner.unwrap_or(key).into()),
        }
    }
}

/// Parses the file as TOML. A record is instead restated as a bare tariff whose key `urdb` names the file.
fn open(path: &Path) -> Result<Document> {
    let bytes = read_bytes(path, MOST_CASE_BYTES)?;
    let shown = path.display().to_string();
    let (text, _) = decode(&bytes).map_err(|error| error.in_file(&shown))?;
    let is_record = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
        || text.trim_start().starts_with('{');
    let label = path.file_stem().unwrap_or_default().to_string_lossy();
    let origin = Origin::Folder(path.parent().unwrap_or(Path::new("")).into());
    let mut document = Document::parse(if is_record { &[] } else { &bytes }, shown, &label, origin)?;
    if is_record {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        document.table.insert("urdb".into(), file_name.as_ref().into());
    }
    Ok(document)
}

/// The keys beside the tables `[tariff.NAME]` must be those of a case. A tariff's key there was probably misplaced.
fn check_keys_beside_tariffs(others: &Table) -> Result<()> {
    for (key, value) in others {
        let alone = Table::from_iter([(key.clone(), value.clone())]);
        if deserialize_table::<Tariff>(&alone).is_ok() {
            return Err(Error::input(format!(
                "`{key}` stands outside the file's tariffs, so it belongs to none"
            ))
            .at_key(key)
            .mend("move it into each table [tariff.NAME] that it holds for"));
        }
        deserialize_table::<CaseFile>(&alone)?;
    }
    Ok(())
}
