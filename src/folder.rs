//! Saves a result folder safely: an earlier result is replaced only by a complete new one, and a file that this program
//! did not write is never replaced.
//!
//! A manifest in `.elastihub/` lists the files that this program wrote, with their hashes. Saving has three stages:
//!
//! 1. The new files are written to `.elastihub/staged/`.
//! 2. Their manifest is written as `next.json`. This commits the save: whoever opens the folder after an interruption
//!    finishes it.
//! 3. The earlier files are moved to `.elastihub/aside/`, and the staged ones take their place. If that fails half way,
//!    the earlier files are put back.

use crate::error::{Error, Result};
use crate::results::{Content, SUMMARY};
use crate::sorting::Order;
use indexmap::IndexMap;
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

const PRIVATE: &str = ".elastihub";
const MANIFEST: &str = "manifest.json";
const NEXT_MANIFEST: &str = "next.json";
const STAGED: &str = "staged";
const SET_ASIDE: &str = "aside";
const MOVE_AWAY: &str = "move it away, or choose another folder with --out";

/// Each file's hash, by its path within the folder.
type Manifest = BTreeMap<String, String>;

pub struct Folder {
    pub path: PathBuf,
    manifest: Manifest,
    _lock: Option<File>,
}

/// Returns the SHA-256 hash in hexadecimal.
pub fn hash(mut input: impl Read) -> io::Result<String> {
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    while let count @ 1.. = input.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Reads a manifest, ignoring any entry whose path would lead out of the folder.
fn read_manifest(path: &Path) -> Option<Manifest> {
    let mut manifest: Manifest = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
    manifest.retain(|name, _| Path::new(name).components().all(|part| matches!(part, Component::Normal(_))));
    Some(manifest)
}

impl Folder {
    /// Creates the folder if need be, and locks it against other runs until the returned value is dropped.
    pub fn open(path: &Path) -> Result<Self> {
        let disk = |error| Error::disk(path, error);
        fs::create_dir_all(path.join(PRIVATE)).map_err(disk)?;
        // Windows will not lock a file that is open only for appending.
        let lock = File::options()
            .create(true)
            .read(true)
            .write(true)
            .truncate(false)
            .open(path.join(PRIVATE).join("lock"))
            .map_err(disk)?;
        // Some cluster file systems have no locks, so any other error from locking is ignored.
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::other(format!("another run is writing to {}", path.display()))
                .mend("wait for it, or choose another folder with --out"));
        }
        let manifest = read_manifest(&path.join(PRIVATE).join(MANIFEST)).unwrap_or_default();
        let mut folder = Self { path: path.into(), manifest, _lock: Some(lock) };
        // An interrupted move that cannot be finished is given up, so that it does not bar every later run.
        folder
            .finish_move()
            .or_else(|_| folder.undo_move())
            .and_then(|()| folder.clear_staging())
            .map_err(disk)?;
        Ok(folder)
    }

    /// Checks before a long solve that `names` could be written. It creates nothing in a folder that is not yet a
    /// result.
    pub fn check_early(path: &Path, names: &[&str]) -> Result<()> {
        let folder = if Self::is_result(path) {
            Self::open(path)?
        } else {
            Self { path: path.into(), manifest: Manifest::new(), _lock: None }
        };
        folder.check(folder.manifest.keys().map(String::as_str).chain(names.iter().copied()))
    }

    pub fn is_result(path: &Path) -> bool {
        path.join(PRIVATE).is_dir()
    }

    /// Returns the files that this program wrote to a folder.
    pub fn listed(path: &Path) -> Vec<String> {
        read_manifest(&path.join(PRIVATE).join(MANIFEST)).unwrap_or_default().into_keys().collect()
    }

    /// Returns the path of a file for this program's own bookkeeping.
    pub fn private(&self, name: &str) -> PathBuf {
        self.path.join(PRIVATE).join(name)
    }

    /// Whether the file is there, as this program wrote it.
    pub fn is_ours(&self, name: &str) -> bool {
        self.matches_manifest(name, &self.manifest)
    }

    /// Whether the file has the hash that `manifest` lists. Only a plain file is opened, because a pipe would block.
    fn matches_manifest(&self, name: &str, manifest: &Manifest) -> bool {
        let path = self.path.join(name);
        path.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
            && manifest
                .get(name)
                .is_some_and(|listed| File::open(&path).and_then(hash).is_ok_and(|actual| actual == *listed))
    }

    /// Returns an error if any of `names` exists and is not as this program left it.
    pub fn check<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
        for name in names {
            let path = self.path.join(name);
            let mut parents = path.ancestors().skip(1).take(name.matches('/').count());
            let is_foreign = || path.symlink_metadata().is_ok() && !self.is_ours(name);
            if let Some(path) = parents.find(|parent| parent.is_file()).or(is_foreign().then_some(&path)) {
                let why = if self.manifest.contains_key(name) {
                    "was changed after elastihub wrote it"
                } else {
                    "was not written by elastihub"
                };
                return Err(Error::input(format!("{} {why}, so it will not be replaced", path.display()))
                    .mend(MOVE_AWAY));
            }
        }
        Ok(())
    }

    /// Replaces the earlier result by `files`, which were computed from the input files `sources`.
    pub fn save(&mut self, files: &IndexMap<String, Content>, sources: &[PathBuf]) -> Result<()> {
        Self::check_sources(&self.path, files, sources)?;
        self.replace(files, |_| false)
    }

    /// Returns an error if one of the `sources` belongs to the result at `path`, and saving `files` would change or
    /// delete it.
    pub fn check_sources(path: &Path, files: &IndexMap<String, Content>, sources: &[PathBuf]) -> Result<()> {
        let sources: Vec<PathBuf> = sources.iter().filter_map(|source| source.canonicalize().ok()).collect();
        for name in Self::listed(path) {
            let file = path.join(&name);
            if !file.canonicalize().is_ok_and(|file| sources.contains(&file)) {
                continue;
            }
            let new_hash = match files.get(&name) {
                Some(Content::Bytes(bytes)) => hash(&bytes[..]).ok(),
                Some(Content::CopyOf(source)) => File::open(source).and_then(hash).ok(),
                None => None,
            };
            if new_hash.is_none() || new_hash != File::open(&file).and_then(hash).ok() {
                let fate = if new_hash.is_some() { "replace" } else { "delete" };
                let cause = format!(
                    "{} was read for this result, and saving to {} would {fate} it",
                    file.display(),
                    path.display()
                );
                return Err(Error::input(cause).mend("choose another folder with --out"));
            }
        }
        Ok(())
    }

    /// Writes `files`, and removes the earlier files for which `is_kept` is false.
    pub fn replace(&mut self, files: &IndexMap<String, Content>, is_kept: fn(&str) -> bool) -> Result<()> {
        let (kept, removed): (Manifest, Manifest) =
            self.manifest.clone().into_iter().partition(|(name, _)| is_kept(name));
        self.check(removed.keys().chain(files.keys()).map(String::as_str).collect::<BTreeSet<_>>())?;
        self.check_parents(files.keys())?;
        let outcome = self.stage(files, kept).and_then(|()| self.finish_move());
        let undone = if outcome.is_ok() { Ok(()) } else { self.undo_move() };
        let cleared = undone.and_then(|()| self.clear_staging());
        outcome.and(cleared).map_err(|error| Error::disk(&self.path, error))
    }

    /// Writes `files` to the staging folder, adds them to the manifest `next`, and commits it by an atomic rename.
    fn stage(&self, files: &IndexMap<String, Content>, mut next: Manifest) -> io::Result<()> {
        for (name, content) in files {
            let path = self.private(STAGED).join(name);
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            match content {
                Content::Bytes(bytes) => fs::write(&path, bytes)?,
                Content::CopyOf(source) => _ = fs::copy(source, &path)?,
            }
            next.insert(name.clone(), hash(File::open(&path)?)?);
        }
        let partial = self.private("next.partial");
        fs::write(&partial, serde_json::to_vec_pretty(&next)?)?;
        fs::rename(partial, self.private(NEXT_MANIFEST))
    }

    /// Returns an error if something else, such as a broken link, stands where a subfolder is needed.
    fn check_parents<'a>(&self, names: impl Iterator<Item = &'a String>) -> Result<()> {
        for (parent, _) in names.filter_map(|name| name.rsplit_once('/')) {
            let path = self.path.join(parent);
            if path.symlink_metadata().is_ok() && !path.is_dir() {
                let cause = format!("{} is no folder, and was not written by elastihub", path.display());
                return Err(Error::input(cause).mend(MOVE_AWAY));
            }
        }
        Ok(())
    }

    /// Moves the staged files into place, if a save has been committed.
    fn finish_move(&mut self) -> io::Result<()> {
        let Some(next) = read_manifest(&self.private(NEXT_MANIFEST)) else { return Ok(()) };
        let staged = self.private(STAGED);
        let aside = self.private(SET_ASIDE);
        // The old summary goes first and the new one comes last, so that a folder with a summary is complete.
        let mut old: Vec<&String> = self
            .manifest
            .keys()
            .filter(|name| !next.contains_key(*name) || staged.join(name).exists())
            .collect();
        old.order_by_key(|name| *name != SUMMARY);
        for name in old.iter().filter(|name| self.is_ours(name)) {
            move_file(name, &self.path, &aside)?;
        }
        let mut new: Vec<&String> = next
            .keys()
            .filter(|name| staged.join(name).exists() && self.path.join(name).symlink_metadata().is_err())
            .collect();
        new.order_by_key(|name| *name == SUMMARY);
        for name in new {
            move_file(name, &staged, &self.path)?;
        }
        fs::rename(self.private(NEXT_MANIFEST), self.private(MANIFEST))?;
        for (parent, _) in old.iter().filter_map(|name| name.rsplit_once('/')) {
            // This fails, as it should, on a folder that still holds anything.
            let _ = fs::remove_dir(self.path.join(parent));
        }
        self.manifest = next;
        Ok(())
    }

    /// Puts the earlier files back. The new ones return to the staging folder and `next.json` is removed last, so that
    /// `finish_move` can still complete the save if this is interrupted.
    fn undo_move(&self) -> io::Result<()> {
        let Some(next) = read_manifest(&self.private(NEXT_MANIFEST)) else { return Ok(()) };
        let staged = self.private(STAGED);
        let aside = self.private(SET_ASIDE);
        let mut new: Vec<&String> = next.keys().filter(|name| !staged.join(name).exists()).collect();
        new.order_by_key(|name| *name != SUMMARY);
        for name in new {
            let was_kept = self.manifest.get(name) == next.get(name) && !aside.join(name).exists();
            if !was_kept && self.matches_manifest(name, &next) {
                move_file(name, &self.path, &staged)?;
            }
        }
        let mut old: Vec<&String> = self.manifest.keys().filter(|name| aside.join(name).exists()).collect();
        old.order_by_key(|name| *name == SUMMARY);
        for name in old.into_iter().filter(|name| self.path.join(name).symlink_metadata().is_err()) {
            move_file(name, &aside, &self.path)?;
        }
        fs::remove_file(self.private(NEXT_MANIFEST))
    }

    fn clear_staging(&self) -> io::Result<()> {
        for path in [self.private(STAGED), self.private(SET_ASIDE)].iter().filter(|path| path.exists()) {
            fs::remove_dir_all(path)?;
        }
        Ok(())
    }
}

fn move_file(name: &str, from: &Path, to: &Path) -> io::Result<()> {
    let target = to.join(name);
    let moved = target
        .parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::rename(from.join(name), &target));
    moved.map_err(|error| io::Error::new(error.kind(), format!("{name}: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(entries: &[(&str, &str)]) -> IndexMap<String, Content> {
        entries
            .iter()
            .map(|(name, text)| (name.to_string(), Content::Bytes(text.as_bytes().to_vec())))
            .collect()
    }

    #[test]
    fn an_interruption_leaves_the_old_result_or_the_new_one() {
        let directory = tempfile::tempdir().unwrap();
        let read = |name: &str| fs::read_to_string(directory.path().join(name)).ok();
        let mut folder = Folder::open(directory.path()).unwrap();
        folder.replace(&files(&[(SUMMARY, "old"), ("figures/old.svg", "old")]), |_| false).unwrap();
        let staged = folder.private(STAGED);
        let next = folder.private(NEXT_MANIFEST);
        drop(folder);
        for (committed, summary, figure) in [(false, "old", Some("old")), (true, "new", None)] {
            fs::create_dir(&staged).unwrap();
            fs::write(staged.join(SUMMARY), "new").unwrap();
            if committed {
                fs::write(&next, format!("{{\"{SUMMARY}\": \"{}\"}}", hash(&b"new"[..]).unwrap())).unwrap();
            }
            Folder::open(directory.path()).unwrap();
            assert_eq!(
                (read(SUMMARY).as_deref(), read("figures/old.svg").as_deref()),
                (Some(summary), figure)
            );
        }
    }

    #[test]
    fn an_obstacle_half_way_puts_the_old_result_back() {
        let directory = tempfile::tempdir().unwrap();
        let read = |name: &str| fs::read_to_string(directory.path().join(name)).ok();
        let mut folder = Folder::open(directory.path()).unwrap();
        folder
            .replace(&files(&[(SUMMARY, "old"), ("a.csv", "same"), ("gone.csv", "old")]), |_| false)
            .unwrap();
        // No check looks at this obstacle, and the save meets it only after every file has moved.
        let manifest = folder.private(MANIFEST);
        fs::remove_file(&manifest).unwrap();
        fs::create_dir(&manifest).unwrap();
        let new = files(&[(SUMMARY, "new"), ("a.csv", "same"), ("figures/b.svg", "new")]);
        assert!(folder.replace(&new, |_| false).is_err());
        assert_eq!(
            [SUMMARY, "a.csv", "gone.csv", "figures/b.svg"].map(read),
            [Some("old".into()), Some("same".into()), Some("old".into()), None]
        );
        fs::remove_dir(&manifest).unwrap();
        folder.replace(&new, |_| false).unwrap();
        assert_eq!([SUMMARY, "gone.csv"].map(read), [Some("new".into()), None]);
    }
}
