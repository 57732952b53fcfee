//! The data files that a case names: finding them on disk, in memory or in the program, and caching what is parsed.

use super::built_in;
use crate::error::{Error, Result};
use crate::series::meters::{Meters, Request};
use crate::series::text::{MAX_DATA_BYTES, read_bytes};
use crate::series::{Filled, Options, Source, Tables, Track};
use jiff::tz::TimeZone;
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub use crate::results::CASE_FILE;

/// What the file names in a case are relative to.
#[derive(Clone, Debug)]
pub enum Origin {
    Folder(PathBuf),
    /// The built-in case of this name.
    BuiltIn(String),
}

/// The files of a case. All its variants and sweep points share one `Files`, so each file is read and parsed once.
#[derive(Debug)]
pub struct Files {
    origin: Origin,
    /// Files that were handed over in memory. Each hides any other file of its name.
    attached: HashMap<String, Arc<Vec<u8>>>,
    bytes: Cache<Vec<u8>>,
    tables: Cache<Tables>,
    tracks: Cache<Track>,
    meters: Arc<Cache<Meters>>,
    /// Members' loads on a run's steps. They are large, so they are kept only for as long as a model holds them.
    sampled: Mutex<HashMap<String, Vec<WeakMember>>>,
    /// The files on disk that were asked for.
    opened: Mutex<BTreeSet<PathBuf>>,
}

/// The load of a member (one customer of a population) in each step of the run.
pub struct SampledMember {
    pub values: Arc<Vec<f64>>,
    /// The gaps in its data that were filled.
    pub filled: Filled,
}

/// A [`SampledMember`] that does not keep its values alive.
#[derive(Debug)]
struct WeakMember {
    values: Weak<Vec<f64>>,
    filled: Filled,
}

/// A panic in another thread cannot leave a cache half changed, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Identifies a time zone within a cache's key.
fn zone_key(zone: Option<&TimeZone>) -> String {
    format!("{:?}", zone.map(|zone| (zone.iana_name(), zone.to_fixed_offset().ok())))
}

#[derive(Debug)]
struct Cache<T>(Mutex<HashMap<String, Arc<T>>>);

impl<T> Cache<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn get(&self, key: &str) -> Option<Arc<T>> {
        lock(&self.0).get(key).cloned()
    }

    /// The lock is held while `make` runs, so that other threads wait for the value and do not make it again.
    fn get_or_make(&self, key: String, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut values = lock(&self.0);
        if let Some(value) = values.get(&key) {
            return Ok(Arc::clone(value));
        }
        Ok(Arc::clone(values.entry(key).or_insert(Arc::new(make()?))))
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

    /// A copy that shares the cache of meter files with `other`. The two may have different origins, so meter files
    /// must be named by absolute paths.
    pub fn with_meters_of(&self, other: &Self) -> Self {
        Self { meters: Arc::clone(&other.meters), ..Self::new(self.origin.clone()) }
    }

    /// A copy with one more file in memory, and with empty caches.
    pub fn with_attached(&self, name: &str, bytes: Vec<u8>) -> Self {
        let mut attached = self.attached.clone();
        attached.insert(name.into(), Arc::new(bytes));
        Self { attached, ..Self::new(self.origin.clone()) }
    }

    /// A copy without the files in memory that are not `needed`. Gives `None` if all are, so that the caches are kept.
    pub fn without_unneeded(&self, needed: &dyn Fn(&str) -> bool) -> Option<Self> {
        let mut attached = self.attached.clone();
        attached.retain(|name, _| needed(name));
        (attached.len() < self.attached.len()).then(|| Self { attached, ..Self::new(self.origin.clone()) })
    }

    pub fn attached(&self, name: &str) -> Option<&[u8]> {
        self.attached.get(name).map(|bytes| bytes.as_slice())
    }

    /// A file's path as the user would type it, for messages.
    pub fn shown(&self, name: &str) -> String {
        match &self.origin {
            Origin::Folder(folder) if !self.attached.contains_key(name) => {
                folder.join(name).display().to_string()
            }
            _ => name.to_string(),
        }
    }

    /// The contents of the file, if the case is a built-in one that has it.
    pub fn built_in(&self, name: &str) -> Option<&'static [u8]> {
        let Origin::BuiltIn(case) = &self.origin else { return None };
        built_in::case_file(case, name).ok()?
    }

    /// The file's path on disk, which is recorded among those [`opened`](Self::opened). Gives `None` for a file that is
    /// built in or in memory.
    pub fn path(&self, name: &str) -> Option<PathBuf> {
        let path = match &self.origin {
            _ if self.attached.contains_key(name) => None,
            Origin::Folder(folder) => {
                // A case written on Windows may have backslashes in its paths.
                let with_slashes = folder.join(name.replace('\\', "/"));
                Some(if with_slashes.exists() { with_slashes } else { folder.join(name) })
            }
            // Any other file was given with --set, and is relative to the working folder.
            Origin::BuiltIn(_) => self.built_in(name).is_none().then(|| name.into()),
        };
        lock(&self.opened).extend(path.clone());
        path
    }

    /// The files on disk that have been asked for so far.
    pub fn opened(&self) -> Vec<PathBuf> {
        lock(&self.opened).iter().cloned().collect()
    }

    /// Calls `sample`, unless a model still holds what it gave for the same `meters` and `settings`.
    pub fn sampled_members(
        &self,
        meters: &Arc<Meters>,
        settings: &str,
        sample: impl FnOnce() -> Result<Vec<SampledMember>>,
    ) -> Result<Vec<SampledMember>> {
        let key = format!("{:p}{settings}", Arc::as_ptr(meters));
        let upgrade = |member: &WeakMember| {
            Some(SampledMember { values: member.values.upgrade()?, filled: member.filled.clone() })
        };
        let cached = lock(&self.sampled).get(&key).and_then(|members| members.iter().map(upgrade).collect());
        if let Some(cached) = cached {
            return Ok(cached);
        }
        let sampled = sample()?;
        let downgrade = |member: &SampledMember| WeakMember {
            values: Arc::downgrade(&member.values),
            filled: member.filled.clone(),
        };
        let mut cache = lock(&self.sampled);
        cache.retain(|_, members| members.iter().all(|member| member.values.strong_count() > 0));
        cache.insert(key, sampled.iter().map(downgrade).collect());
        Ok(sampled)
    }

    pub fn bytes(&self, name: &str) -> Result<Arc<Vec<u8>>> {
        if let Some(bytes) = self.attached.get(name) {
            return Ok(Arc::clone(bytes));
        }
        self.bytes.get_or_make(name.into(), || match self.path(name) {
            Some(path) => read_bytes(&path, MAX_DATA_BYTES),
            None => Ok(self.built_in(name).unwrap_or_default().to_vec()),
        })
    }

    /// Reads a file that has the loads of many meters.
    pub fn meters(&self, name: &str, request: &Request) -> Result<Arc<Meters>> {
        let clock = zone_key(request.zone);
        let key = format!(
            "{name:?}{:?}{clock}",
            (request.source, request.options, request.meter, request.channels)
        );
        if let Some(known) = self.meters.get(&key) {
            return Ok(known);
        }
        // No lock is held here. The reader hands work to other threads, and one of them that asked for the same file
        // would deadlock.
        let in_file = |error: Error| error.in_file(self.shown(name));
        let meters =
            match self.path(name).map_or(Ok(None), |path| Meters::stream(&path, request)).map_err(in_file)? {
                Some(meters) => meters,
                None => Meters::read(&self.bytes(name)?, request).map_err(in_file)?,
            };
        self.meters.get_or_make(key, || Ok(meters))
    }

    /// Finds the tables of a file.
    pub fn tables(&self, name: &str, source: &Source) -> Result<Arc<Tables>> {
        let bytes = self.bytes(name)?;
        self.tables
            .get_or_make(format!("{name:?}{source:?}"), || Tables::read(&bytes, source))
            .map_err(|error| error.in_file(self.shown(name)))
    }

    /// Reads one column of a file.
    pub fn track(
        &self,
        name: &str,
        source: &Source,
        options: &Options,
        zone: Option<&TimeZone>,
    ) -> Result<Arc<Track>> {
        let clock = zone_key(zone);
        self.tracks.get_or_make(format!("{name:?}{source:?}{options:?}{clock}"), || {
            let tables = self.tables(name, source)?;
            // A wrong column name is the case's fault, so the error is left for the caller to locate in the case.
            if let Err(error) = tables.with_column(options.column.as_deref(), &options.filter) {
                return Err(error.within(&self.shown(name)));
            }
            Track::read(&tables, options, zone).map_err(|error| error.in_file(self.shown(name)))
        })
    }
}
