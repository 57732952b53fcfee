//! A case as written, with its overrides.

use super::files::{CASE_FILE, Files, Origin};
use super::schema::CaseFile;
use super::typed::deserialize;
use super::{assemble, keys};
use crate::cancel::CancelToken;
use crate::error::{Error, Reason, Result, suggest};
use crate::model::Model;
use crate::series::text::{decode, read_bytes};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::{Table, Value};

const MOST_CASE_BYTES: u64 = 32 << 20;

#[derive(Clone, Debug)]
pub struct Document {
    /// A short name for the case, fit for a folder.
    pub label: String,
    pub(super) table: Table,
    pub(super) files: Arc<Files>,
    /// What uncertain series are multiplied by, step by step, by their keys.
    pub factors: BTreeMap<String, Vec<f64>>,
    /// What ends its studies early.
    pub cancel: CancelToken,
    source: Arc<Source>,
    /// Of its file, if it was read from one.
    path: Option<PathBuf>,
    is_variant: bool,
    /// Each overridden key, and the key of the file that asked for it, if any did.
    overrides: Vec<(String, Option<String>)>,
}

#[derive(Debug)]
struct Source {
    path: String,
    text: String,
}

impl Document {
    /// A file, a folder with a case file, or a built-in case's name, in that order.
    pub fn open(place: &Path) -> Result<Self> {
        let path = if place.is_dir() { place.join(CASE_FILE) } else { place.to_path_buf() };
        if !path.exists() && place.components().count() == 1 && place.extension().is_none() {
            return Self::built_in(&place.to_string_lossy());
        }
        let folder = path.parent().unwrap_or(Path::new("")).to_path_buf();
        let by_folder = path
            .ends_with(CASE_FILE)
            .then(|| folder.join(".").canonicalize().ok()?.file_name().map(ToOwned::to_owned))
            .flatten();
        let label = by_folder.as_deref().or(path.file_stem()).unwrap_or_default().to_string_lossy();
        Self::parse(
            &read_bytes(&path, MOST_CASE_BYTES)?,
            path.display().to_string(),
            &label,
            Origin::Folder(folder),
        )
        .map(|document| Self { path: path.canonicalize().ok(), ..document })
    }

    /// A style's file, or else one of that name which the built-in `case` carries.
    pub fn open_style(path: &Path, case: Option<&Self>) -> Result<Self> {
        let carried = case.filter(|_| !path.exists()).and_then(|case| case.files.built_in(path.to_str()?));
        let bytes = carried.map_or_else(|| read_bytes(path, MOST_CASE_BYTES), |bytes| Ok(bytes.to_vec()))?;
        Self::parse(&bytes, path.display().to_string(), "style", Origin::Folder("".into()))
    }

    pub fn built_in(name: &str) -> Result<Self> {
        let text = super::files::built_in(name)?
            .into_iter()
            .find(|file| file.0 == CASE_FILE)
            .map_or(&[][..], |file| file.1);
        Self::parse(text, format!("built-in {name}/{CASE_FILE}"), name, Origin::BuiltIn(name.into()))
    }

    pub fn parse(bytes: &[u8], path: String, label: &str, origin: Origin) -> Result<Self> {
        let (text, table) = parse_toml(bytes).map_err(|error| error.in_file(&path))?;
        let (files, source) = (Arc::new(Files::new(origin)), Arc::new(Source { path, text }));
        Ok(Self {
            label: label.into(),
            table,
            files,
            factors: BTreeMap::new(),
            cancel: CancelToken::default(),
            source,
            path: None,
            is_variant: false,
            overrides: Vec::new(),
        })
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        keys::get(&self.table, key)
    }

    /// The case's own file, and the others on disk that have been asked for so far.
    pub fn sources(&self) -> Vec<PathBuf> {
        self.path.iter().cloned().chain(self.files.opened()).collect()
    }

    pub fn table(&self) -> &Table {
        &self.table
    }

    /// Before any variant or setting.
    pub(super) fn as_written(&self) -> Table {
        self.source.text.parse().unwrap_or_default()
    }

    /// Whether it is from a result folder, where a variant has been applied and the others are gone.
    pub fn is_saved_copy(&self) -> bool {
        self.source.text.starts_with(super::portable::HEADING)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key).and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
    }

    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        self.override_key(key, value, None)
    }

    /// As if the file said so, and so beneath any variant.
    pub fn write(&mut self, key: &str, value: Value) -> Result<()> {
        self.override_key(key, value, Some(String::new()))
    }

    /// Gives the case a file that is only in memory.
    pub fn attach(&mut self, name: &str, bytes: Vec<u8>) {
        self.files = Arc::new(self.files.with_file(name, bytes));
    }

    fn override_key(&mut self, key: &str, value: Value, asker: Option<String>) -> Result<()> {
        let key = keys::split(key).iter().fold(String::new(), |key, part| keys::join(&key, part));
        self.overrides.retain(|earlier| earlier.0 != key);
        self.overrides.push((key.clone(), asker));
        if let Some(convert) = assemble::key_that_keeps_conversion(self, &key, &value) {
            keys::set(&mut self.table, &convert, true.into())?;
        }
        // Removing a key under a misspelt name would otherwise pass unnoticed.
        let absent = value.as_str() == Some("none") && self.get(&key).is_none();
        let outcome = match absent {
            true => {
                Err(Error::input("there is no such key to remove").at_key(&key).mend("check its spelling"))
            }
            false => keys::set(&mut self.table, &key, value),
        };
        outcome.map_err(|error| self.locate(error))
    }

    /// A copy with the settings of the table at `key`: a variant, a scenario or a period.
    pub fn with_settings(&self, key: &str) -> Result<Self> {
        let mut changed = self.clone();
        for (setting, value) in
            self.get(key).and_then(Value::as_table).map(keys::settings).unwrap_or_default()
        {
            changed.override_key(&setting, value, Some(keys::join(key, &setting)))?;
        }
        Ok(changed)
    }

    pub fn variant_names(&self) -> Vec<String> {
        self.get("variant")
            .and_then(Value::as_table)
            .map(|variants| variants.keys().cloned().collect())
            .unwrap_or_default()
    }

    /// Whether it has variants, or is one.
    pub fn has_variants(&self) -> bool {
        self.is_variant || !self.variant_names().is_empty()
    }

    /// Makes a variant of each tariff in place of the case's own, in which it is on every load that names one.
    pub fn vary_tariffs(&mut self, names: &[String]) -> Result<()> {
        let file = self.schema()?;
        let loads: Vec<&String> = file
            .load
            .iter()
            .filter(|(_, load)| load.enabled && load.tariff.own().is_none())
            .map(|(name, _)| name)
            .collect();
        if let Some(unknown) = names.iter().find(|name| !file.tariff.contains_key(*name)) {
            let error = Error::input(format!("there is no tariff `{unknown}`"))
                .at_key("tariff")
                .mend(suggest(unknown, file.tariff.keys()));
            return Err(self.locate(error));
        }
        if loads.is_empty() {
            let mend = format!("write tariff = \"{}\" in each load that is to get the tariffs", names[0]);
            return Err(self.locate(Error::input("no load names a tariff").at_key("load").mend(mend)));
        }
        let keys: Vec<String> = loads.iter().map(|load| keys::join("load", load) + ".tariff").collect();
        let variant = |name: &String| {
            (name.clone(), Value::Table(keys.iter().map(|key| (key.clone(), name.as_str().into())).collect()))
        };
        self.table.insert("variant".into(), Value::Table(names.iter().map(variant).collect()));
        // A tariff that was named by hand must not win over those to compare.
        self.overrides.retain(|(key, _)| !keys.contains(key));
        Ok(())
    }

    /// The case with a variant applied, and then any settings made by hand, which win.
    pub fn variant(&self, name: &str) -> Result<Self> {
        let names = self.variant_names();
        if !names.iter().any(|known| known == name) {
            return Err(self.locate(
                Error::input(format!("there is no variant `{name}`"))
                    .at_key("variant")
                    .mend(suggest(name, names)),
            ));
        }
        let mut changed = self.with_settings(&keys::join("variant", name))?;
        for (key, value) in self.by_hand() {
            keys::set(&mut changed.table, key, value)?;
        }
        changed.table.remove("variant");
        changed.is_variant = true;
        Ok(changed)
    }

    /// Whether a setting made by hand lies in this table. In a variant it may be meant for another, and does not count.
    pub(super) fn sets_within(&self, table: &[&str]) -> bool {
        let is_within = |key: &str| keys::split(key).get(..table.len()).is_some_and(|start| start == table);
        !self.is_variant && self.overrides.iter().any(|(key, asker)| asker.is_none() && is_within(key))
    }

    pub(super) fn by_hand(&self) -> impl Iterator<Item = (&String, Value)> {
        let keys = self.overrides.iter().filter(|(_, asker)| asker.is_none()).map(|(key, _)| key);
        keys.map(|key| (key, self.get(key).cloned().unwrap_or("none".into())))
    }

    pub fn schema(&self) -> Result<CaseFile> {
        if let Some(format) = self
            .get("format")
            .and_then(Value::as_integer)
            .filter(|format| *format != i64::from(super::FORMAT))
        {
            let cause =
                format!("the case has format {format}, and this program reads format {}", super::FORMAT);
            return Err(self.locate(
                Error::input(cause).at_key("format").mend("correct the number, or install a newer elastihub"),
            ));
        }
        self.cancel.check()?;
        deserialize(Value::Table(self.table.clone()), "").map_err(|error| self.locate(error))
    }

    pub fn model(&self) -> Result<Model> {
        assemble::model(&self.schema()?, self).map_err(|error| self.locate(error))
    }

    /// Brings `model` up to date after changes under one load's `elasticity` only, without building its hub again.
    pub fn refresh_elasticity(&self, model: &mut Model, load: usize) -> Result<()> {
        let key = keys::join("load", &model.hub.loads[load].name) + ".elasticity";
        let written = self.get(&key).cloned().map(|value| deserialize(value, &key)).transpose();
        let outcome = written.and_then(|written| {
            assemble::set_elasticity(&model.hub, &mut model.customers, load, written.as_ref(), self)
        });
        outcome.map_err(|error| self.locate(error))
    }

    /// Of the errors that only solving finds, a revenue that cannot be raised has its place in the case.
    pub fn locate_revenue(&self, error: Error) -> Error {
        if error.unplaced_key().is_some_and(|key| key.ends_with(".revenue")) {
            self.locate(error)
        } else {
            error
        }
    }

    /// Adds the file and line to an error that has only a key.
    pub fn locate(&self, mut error: Error) -> Error {
        let Some(key) = error.unplaced_key().map(String::from) else { return error };
        let (Source { path, text }, parts) = (&*self.source, keys::split(&key));
        let written = keys::find_line(text, &key);
        let related = |(changed, _): &&(String, Option<String>)| {
            let changed = keys::split(changed);
            parts.starts_with(&changed)
                || (changed.starts_with(&parts) && written.is_none_or(|(_, depth)| depth < parts.len()))
        };
        let cause = self.overrides.iter().rev().find(related);
        if cause.is_some()
            && parts.len() > 1
            && written.is_some_and(|(_, depth)| depth == 1)
            && error.is(Reason::MissingKey)
        {
            let original = self.as_written();
            let names = original.get(&parts[0]).and_then(Value::as_table).into_iter().flat_map(Table::keys);
            error = Error::input(format!("there is no {} `{}`", parts[0], parts[1]))
                .at_key(&key)
                .mend(suggest(&parts[1], names));
        }
        let line = match cause {
            Some((changed, None)) => {
                return error.in_file(format!("{path}, as changed by the setting {changed}")).at_no_line();
            }
            Some((_, Some(asker))) => keys::find_line(text, asker),
            None => written,
        };
        match line {
            Some((line, _)) => {
                error.in_file(path).at_line(line).quoting(text.lines().nth(line - 1).unwrap_or(""))
            }
            None => error.in_file(path),
        }
    }
}

pub(super) fn parse_toml(bytes: &[u8]) -> Result<(String, Table)> {
    let text = decode(bytes)?.0;
    // Text pasted from a page or a word processor brings no-break spaces, which TOML forbids between its tokens.
    let table = text.parse::<Table>().or_else(|_| text.replace('\u{a0}', " ").parse::<Table>().or_else(|_| text.parse())).map_err(|error| {
        let line = keys::line_at(&text, error.span().map_or(0, |span| span.start));
        Error::input(format!("this is not valid TOML: {}", error.message()))
            .at_line(line)
            .quoting(text.lines().nth(line - 1).unwrap_or(""))
            .mend("write `key = value` once for each key, text in straight quotation marks, and numbers with a decimal point")
    })?;
    Ok((text, table))
}
