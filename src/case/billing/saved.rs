//! Keeps the inputs of a bill in its result folder, and reads them back so that `audit` can work the bill out again.
//!
//! The file `inputs/billing.toml` has the table `load`, which describes the meters, and a list `case` with the other
//! tables of the case of each tariff file. Copies of the data files are beside it.

use super::{Billing, LOAD_KEY};
use crate::case::document::{Copies, Document};
use crate::case::files::{Files, Origin};
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::Arc;
use toml::{Table, Value};

const SAVED_FILE: &str = "inputs/billing.toml";
const METERS: &str = "load";
const CASES: &str = "case";

impl Billing {
    /// The files for a result folder, each with its path within the folder. The first is [`SAVED_FILE`].
    pub fn portable(&self) -> Result<Vec<(String, Vec<u8>)>> {
        let mut copies = Copies::reserving(SAVED_FILE);
        let mut saved = Table::new();
        let mut cases = Vec::new();
        for document in &self.cases {
            let mut case = document.table.clone();
            let meters = case.remove(METERS);
            copies.relocate(&mut case, &document.files);
            // All the cases have the same meters, so only the first one's are saved.
            if let Some(meters) = meters.filter(|_| cases.is_empty()) {
                saved.insert(METERS.into(), meters);
                copies.relocate(&mut saved, &document.files);
            }
            cases.push(Value::Table(case));
        }
        saved.insert(CASES.into(), cases.into());
        let text = toml::to_string(&saved)
            .map_err(|error| Error::other(format!("cannot write the tariffs: {error}")))?;
        let heading = "# The meters and the tariffs as billed, for `elastihub audit`. Paths start from the folder above.";
        let mut files = copies.into_files();
        files[0] = (SAVED_FILE.into(), format!("{heading}\n{text}").into_bytes());
        Ok(files)
    }

    /// The unit of power that the tariffs of a saved bill name, if they name one.
    pub fn saved_power_unit(saved_file: &dyn Fn(&str) -> Option<Vec<u8>>) -> Option<String> {
        let saved: Table = toml::from_slice(&saved_file(SAVED_FILE)?).ok()?;
        let unit = |case: &Value| Some(case.get("units")?.get("power")?.as_str()?.into());
        saved.get(CASES)?.as_array()?.iter().find_map(unit)
    }

    /// Reads back what [`Self::portable`] wrote. Gives `None` for a folder from an earlier release, which lacks them.
    pub fn of_folder(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(SAVED_FILE);
        if !path.exists() {
            return Ok(None);
        }
        let saved = Document::open(&path)?;
        let in_file = |error: Error| error.in_file(path.display().to_string());
        let files = Arc::new(Files::new(Origin::Folder(folder.into())));
        let mut all = None::<Self>;
        for case in saved.table.get(CASES).and_then(Value::as_array).into_iter().flatten() {
            let mut document = saved.clone();
            document.files = Arc::clone(&files);
            document.table = case.as_table().cloned().unwrap_or_default();
            document.table.extend(saved.table.get(METERS).map(|meters| (METERS.to_string(), meters.clone())));
            if document.get(LOAD_KEY).is_none() || document.get("tariff").is_none() {
                break;
            }
            all = Some(Self::of_case(&document).map_err(in_file)?.joined_to(all, &path)?);
        }
        let damaged =
            || in_file(Error::input("the meters or the tariffs are missing").mend("run `bill` again"));
        all.filter(|all| !all.tariffs.is_empty()).ok_or_else(damaged).map(Some)
    }
}
