//! Where a case's files come from: a folder, or the built-ins that the program carries.

use super::Document;
use crate::error::{Error, Result, suggest};
use crate::series::many::{Meters, Request};
use crate::series::text::{MOST_DATA_BYTES, read_bytes};
use crate::series::{Filled, Options, Source, Tables, Track};
use include_dir::{Dir, include_dir};
use jiff::tz::TimeZone;
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use toml::Value;

static CASES: Dir = include_dir!("$CARGO_MANIFEST_DIR/cases");
static PRESETS: Dir = include_dir!("$CARGO_MANIFEST_DIR/elasticity");

pub const DEFAULT_CASE: &str = "responsive";
pub const CASE_FILE: &str = "case.toml";

pub fn built_in_names() -> Vec<&'static str> {
    let mut names: Vec<&str> = CASES.dirs().filter_map(|folder| folder.path().to_str()).collect();
    names.sort_by_key(|name| (*name != DEFAULT_CASE, *name));
    names
}

/// The name and contents of each file of a built-in case.
pub fn built_in(name: &str) -> Result<Vec<(&'static str, &'static [u8])>> {
    let missing = || {
        Error::input(format!("there is no case file, folder or built-in case `{name}`"))
            .mend(suggest(name, built_in_names()))
    };
    let files = CASES.get_dir(name).ok_or_else(missing)?.files();
    Ok(files.filter_map(|file| Some((file.path().file_name()?.to_str()?, file.contents()))).collect())
}

/// The name and text of each elasticity preset.
pub fn presets() -> impl Iterator<Item = (&'static str, &'static str)> {
    PRESETS
        .files()
        .filter_map(|file| Some((file.path().to_str()?.strip_suffix(".toml")?, file.contents_utf8()?)))
}

#[derive(Clone, Debug)]
pub enum Origin {
    Folder(PathBuf),
    BuiltIn(String),
}

/// Reads and parses each file once, however many variants or points use it.
#[derive(Debug)]
pub struct Files {
    origin: Origin,
    /// Those that were handed over in memory, which hide any others of their names.
    attached: HashMap<String, Arc<Vec<u8>>>,
    bytes: Cache<Vec<u8>>,
    tables: Cache<Tables>,
    tracks: Cache<Track>,
    meters: Arc<Cache<Meters>>,
    /// Members on a run's steps, for as long as any model holds them.
    sampled: Mutex<HashMap<String, Vec<SharedMember>>>,
    /// The files on disk that were asked for.
    opened: Mutex<BTreeSet<PathBuf>>,
}

/// A member's values on a run's steps, and the gaps that were filled in them.
type SampledMember = (Arc<Vec<f64>>, Filled);
/// The same, without keeping the values alive.
type SharedMember = (Weak<Vec<f64>>, Filled);

#[derive(Debug)]
struct Cache<T>(Mutex<HashMap<String, Arc<T>>>);

impl<T> Cache<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn find(&self, key: &str) -> Option<Arc<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(key).cloned()
    }

    fn get(&self, key: String, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = held.get(&key) {
            return Ok(Arc::clone(value));
        }
        Ok(Arc::clone(held.entry(key).or_insert(Arc::new(make()?))))
    }
}

impl Files {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            attached: HashMap::new(),
            bytes: Cache::new(),
            tables: Cache::new(),
            tracks: Cache::new(),
            meters: Cache::new().into(),
            sampled: Mutex::default(),
            opened: Mutex::default(),
        }
    }

    /// The same origin, and whatever members `other` reads, which go by whole paths.
    pub fn with_meters_of(&self, other: &Self) -> Self {
        Self { meters: Arc::clone(&other.meters), ..Self::new(self.origin.clone()) }
    }

    pub fn with_file(&self, name: &str, bytes: Vec<u8>) -> Self {
        let mut attached = self.attached.clone();
        attached.insert(name.into(), Arc::new(bytes));
        Self { attached, ..Self::new(self.origin.clone()) }
    }

    /// A file's path as the user would type it.
    pub fn shown(&self, name: &str) -> String {
        match &self.origin {
            Origin::Folder(folder) if !self.attached.contains_key(name) => {
                folder.join(name).display().to_string()
            }
            _ => name.to_string(),
        }
    }

    pub fn built_in(&self, name: &str) -> Option<&'static [u8]> {
        let Origin::BuiltIn(case) = &self.origin else { return None };
        built_in(case).ok()?.into_iter().find(|file| file.0 == name).map(|file| file.1)
    }

    /// `None` for a file that the program carries, or holds in memory.
    pub fn path(&self, name: &str) -> Option<PathBuf> {
        let path = match &self.origin {
            _ if self.attached.contains_key(name) => None,
            // A case written on Windows may part its paths with backslashes.
            Origin::Folder(folder) => Some(folder.join(name.replace('\\', "/")))
                .filter(|path| path.exists())
                .or(Some(folder.join(name))),
            // A file given with --set is the user's own, found from the working folder.
            Origin::BuiltIn(_) => self.built_in(name).is_none().then(|| name.into()),
        };
        self.opened.lock().unwrap_or_else(PoisonError::into_inner).extend(path.clone());
        path
    }

    /// The files on disk that have been asked for so far.
    pub fn opened(&self) -> Vec<PathBuf> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    /// What `sample` gives for `meters`, unless a model still holds them as they were sampled under the same `settings`.
    pub fn sampled_members(
        &self,
        meters: &Arc<Meters>,
        settings: &str,
        sample: impl FnOnce() -> Result<Vec<SampledMember>>,
    ) -> Result<Vec<SampledMember>> {
        let key = format!("{:p}{settings}", Arc::as_ptr(meters));
        let cache = || self.sampled.lock().unwrap_or_else(PoisonError::into_inner);
        let held = cache().get(&key).and_then(|members| {
            members.iter().map(|(values, filled)| Some((values.upgrade()?, filled.clone()))).collect()
        });
        if let Some(held) = held {
            return Ok(held);
        }
        let sampled = sample()?;
        let mut cache = cache();
        cache.retain(|_, members| members.iter().all(|(values, _)| values.strong_count() > 0));
        cache.insert(
            key,
            sampled.iter().map(|(values, filled)| (Arc::downgrade(values), filled.clone())).collect(),
        );
        Ok(sampled)
    }

    pub fn bytes(&self, name: &str) -> Result<Arc<Vec<u8>>> {
        if let Some(bytes) = self.attached.get(name) {
            return Ok(Arc::clone(bytes));
        }
        self.bytes.get(name.into(), || match self.path(name) {
            Some(path) => read_bytes(&path, MOST_DATA_BYTES),
            None => Ok(self.built_in(name).unwrap_or_default().to_vec()),
        })
    }

    pub fn meters(&self, name: &str, request: &Request) -> Result<Arc<Meters>> {
        let clock = request.zone.map(|zone| (zone.iana_name(), zone.to_fixed_offset().ok()));
        let key = format!("{name:?}{:?}{:?}{:?}{clock:?}", request.source, request.options, request.meter);
        if let Some(known) = self.meters.find(&key) {
            return Ok(known);
        }
        // Read with no lock held: the reader shares its work with other threads, which may be asking for the same.
        let in_file = |error: Error| error.in_file(self.shown(name));
        let meters =
            match self.path(name).map_or(Ok(None), |path| Meters::stream(&path, request)).map_err(in_file)? {
                Some(meters) => meters,
                None => Meters::read(&self.bytes(name)?, request).map_err(in_file)?,
            };
        self.meters.get(key, || Ok(meters))
    }

    pub fn track(
        &self,
        name: &str,
        source: &Source,
        options: &Options,
        zone: Option<&TimeZone>,
    ) -> Result<Arc<Track>> {
        let clock = zone.map(|zone| (zone.iana_name(), zone.to_fixed_offset().ok()));
        self.tracks.get(format!("{name:?}{source:?}{options:?}{clock:?}"), || {
            let bytes = self.bytes(name)?;
            let tables = self
                .tables
                .get(format!("{name:?}{source:?}"), || Tables::read(&bytes, source))
                .map_err(|error| error.in_file(self.shown(name)))?;
            // A wrong column name is the case's fault, so that the message should point there.
            if let Err(error) = tables.with_column(options.column.as_deref(), &options.filter) {
                return Err(error.within(&self.shown(name)));
            }
            Track::read(&tables, options, zone).map_err(|error| error.in_file(self.shown(name)))
        })
    }
}

impl Document {
    /// The contents of a file that was handed over in memory.
    pub fn attached(&self, name: &str) -> Option<&[u8]> {
        self.files.attached.get(name).map(|bytes| bytes.as_slice())
    }

    /// Frees the files in memory that no key names.
    pub fn detach_unused(&mut self) {
        let mut attached = self.files.attached.clone();
        attached.retain(|name, _| self.table.values().any(|value| mentions(value, name)));
        // What has been parsed is kept unless a file goes.
        if attached.len() < self.files.attached.len() {
            self.files = Arc::new(Files { attached, ..Files::new(self.files.origin.clone()) });
        }
    }
}

/// A part of a text counts too, because a sweep may list several files in one.
fn mentions(value: &Value, name: &str) -> bool {
    match value {
        Value::String(text) => text.contains(name),
        Value::Array(items) => items.iter().any(|item| mentions(item, name)),
        Value::Table(table) => table.values().any(|item| mentions(item, name)),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use crate::case::Document;
    use std::sync::Arc;

    #[test]
    fn variants_share_the_members_that_they_read_alike() {
        let mut case = Document::built_in("population").unwrap();
        let load = case.model().unwrap().hub.loads[0].name.clone();
        let mut model = |scale: f64| {
            case.set(&format!("load.{load}.members.scale"), scale.into()).unwrap();
            case.model().unwrap()
        };
        let models = [model(2.0), model(2.0), model(4.0)];
        let [first, alike, other] = models
            .each_ref()
            .map(|model| &model.customers[0].population.as_ref().unwrap().members.list[0].baseline);
        assert!(Arc::ptr_eq(first, alike));
        assert_eq!(other[0], 2.0 * first[0]);
    }
}
