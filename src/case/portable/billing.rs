//! What a bill was worked out from, as its folder keeps it: the meters with their options, and each tariff's file as a case.

use super::{Copier, Copy};
use crate::case::files::{Files, Origin};
use crate::case::{Billing, Document, keys};
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::Arc;
use toml::{Table, Value};

const REQUEST: &str = "inputs/billing.toml";
/// The table of the meters, which all the cases share, and the list of those cases.
const METERS: &str = "load";
const CASES: &str = "case";

impl Billing {
    /// The files for a result folder, by their paths within it.
    pub fn portable(&self) -> Result<Vec<(String, Vec<u8>)>> {
        // The request's own name is taken before any copy can have it.
        let mut copies = vec![Copy { path: REQUEST.into(), bytes: Arc::default() }];
        let mut request = Table::new();
        let mut cases = Vec::new();
        for document in &self.cases {
            let mut copier = Copier { files: &document.files, copies };
            let mut case = document.table.clone();
            let meters = case.remove(METERS).filter(|_| cases.is_empty());
            request.extend(meters.map(|meters| (METERS.to_string(), meters)));
            for (name, value) in case.iter_mut().chain(request.iter_mut().filter(|_| cases.is_empty())) {
                copier.relocate(value, &keys::split(name));
            }
            copies = copier.copies;
            cases.push(Value::Table(case));
        }
        request.insert(CASES.into(), cases.into());
        let text = toml::to_string(&request)
            .map_err(|error| Error::other(format!("cannot write the tariffs: {error}")))?;
        let heading = "# The meters and the tariffs as billed, for `elastihub audit`. Paths start from the folder above.";
        copies[0].bytes = Arc::new(format!("{heading}\n{text}").into_bytes());
        Ok(copies.into_iter().map(|copy| (copy.path, copy.bytes.to_vec())).collect())
    }

    /// Reads those files back. `None` for a folder that has none, as an earlier release wrote it.
    pub fn of_folder(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(REQUEST);
        if !path.exists() {
            return Ok(None);
        }
        let request = Document::open(&path)?;
        let in_file = |error: Error| error.in_file(path.display().to_string());
        let files = Arc::new(Files::new(Origin::Folder(folder.into())));
        let mut all = None::<Self>;
        for case in request.table.get(CASES).and_then(Value::as_array).into_iter().flatten() {
            let mut document = request.clone();
            document.files = Arc::clone(&files);
            document.table = case.as_table().cloned().unwrap_or_default();
            document
                .table
                .extend(request.table.get(METERS).map(|meters| (METERS.to_string(), meters.clone())));
            if document.get("load.meters").is_none() || document.get("tariff").is_none() {
                break;
            }
            let own = Self::of_case(&document, in_file)?;
            match &mut all {
                Some(all) => all.add(own, &path)?,
                None => all = Some(own),
            }
        }
        let damaged =
            || in_file(Error::input("the meters or the tariffs are missing").mend("run `bill` again"));
        all.filter(|all| !all.tariffs.is_empty()).ok_or_else(damaged).map(Some)
    }
}
