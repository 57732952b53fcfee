//! Where a case's files come from: a folder, or the built-ins that the program carries.

use super::Document;
use crate::error::{Error, Result, suggest};
use crate::series::many::{Meters, Request};
use crate::series::text::{MOST_DATA_BYTES, read_bytes};
use crate::series::{Options, Source, Tables, Track};
use include_dir::{Dir, include_dir};
use jiff::tz::TimeZone;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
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
}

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
        match &self.origin {
            _ if self.attached.contains_key(name) => None,
            // A case written on Windows may part its paths with backslashes.
            Origin::Folder(folder) => Some(folder.join(name.replace('\\', "/")))
                .filter(|path| path.exists())
                .or(Some(folder.join(name))),
            // A file given with --set is the user's own, found from the working folder.
            Origin::BuiltIn(_) => self.built_in(name).is_none().then(|| name.into()),
        }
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
