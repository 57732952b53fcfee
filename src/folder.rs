//! A result folder, which is replaced only by a complete new result and never at the cost of someone else's file.
//!
//! A manifest lists what this program wrote, with hashes. New files are first staged; writing the next manifest
//! commits them, and whoever opens the folder after an interruption finishes the move. The earlier files are set aside
//! until the move is done, and are put back if it meets an obstacle.

use crate::error::{Error, Result};
use crate::results::{Content, SUMMARY};
use indexmap::IndexMap;
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

const PRIVATE: &str = ".elastihub";

/// Each file's hash, by its path within the folder.
type Manifest = BTreeMap<String, String>;

pub struct Folder {
    pub path: PathBuf,
    manifest: Manifest,
    _lock: Option<File>,
}

pub fn hash(mut input: impl Read) -> io::Result<String> {
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    while let count @ 1.. = input.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

fn read_manifest(path: &Path) -> Option<Manifest> {
    let mut manifest: Manifest = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
    manifest.retain(|name, _| Path::new(name).components().all(|part| matches!(part, Component::Normal(_))));
    Some(manifest)
}

impl Folder {
    /// Makes the folder if need be, and holds it against other runs until this is dropped.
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
        // Some cluster file systems have no locks; that is no reason to refuse.
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::other(format!("another run is writing to {}", path.display()))
                .mend("wait for it, or choose another folder with --out"));
        }
        let manifest = read_manifest(&path.join(PRIVATE).join("manifest.json")).unwrap_or_default();
        let mut folder = Self { path: path.into(), manifest, _lock: Some(lock) };
        // An interrupted move that cannot be finished is given up, so that it does not bar every later run.
        folder
            .finish_move()
            .or_else(|_| folder.undo_move())
            .and_then(|()| folder.clear_staging())
            .map_err(disk)?;
        Ok(folder)
    }

    /// Finds the usual obstacles to writing `names` before a long solve, leaving no trace in someone else's folder.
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

    /// The files that this program wrote to a folder.
    pub fn listed(path: &Path) -> Vec<String> {
        read_manifest(&path.join(PRIVATE).join("manifest.json")).unwrap_or_default().into_keys().collect()
    }

    /// A place for this program's own bookkeeping.
    pub fn private(&self, name: &str) -> PathBuf {
        self.path.join(PRIVATE).join(name)
    }

    fn is_ours(&self, name: &str) -> bool {
        self.holds(name, &self.manifest)
    }

    /// Whether the file is as `manifest` lists it. Only a plain file is opened, as a pipe would never answer.
    fn holds(&self, name: &str, manifest: &Manifest) -> bool {
        let path = self.path.join(name);
        path.symlink_metadata().is_ok_and(|found| found.is_file())
            && manifest
                .get(name)
                .is_some_and(|known| File::open(&path).and_then(hash).is_ok_and(|found| found == *known))
    }

    /// Refuses if any of `names` is there and is not as this program left it.
    pub fn check<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
        for name in names {
            let path = self.path.join(name);
            let blocker =
                path.ancestors().skip(1).take(name.matches('/').count()).find(|parent| parent.is_file());
            if let Some(path) =
                blocker.or(Some(&*path).filter(|path| path.symlink_metadata().is_ok() && !self.is_ours(name)))
            {
                let why = if self.manifest.contains_key(name) {
                    "was changed after elastihub wrote it"
                } else {
                    "was not written by elastihub"
                };
                return Err(Error::input(format!("{} {why}, so it will not be replaced", path.display()))
                    .mend("move it away, or choose another folder with --out"));
            }
        }
        Ok(())
    }

    /// Replaces the earlier result by `files`, which were worked out from `sources`.
    pub fn save(&mut self, files: &IndexMap<String, Content>, sources: &[PathBuf]) -> Result<()> {
        Self::check_sources(&self.path, files, sources)?;
        self.replace(files, |_| false)
    }

    /// Refuses if one of the `sources` belongs to the result at `path`, and `files` would not put it back unchanged.
    pub fn check_sources(path: &Path, files: &IndexMap<String, Content>, sources: &[PathBuf]) -> Result<()> {
        let sources: Vec<PathBuf> = sources.iter().filter_map(|source| source.canonicalize().ok()).collect();
        for name in Self::listed(path) {
            let file = path.join(&name);
            if !file.canonicalize().is_ok_and(|file| sources.contains(&file)) {
                continue;
            }
            let new = match files.get(&name) {
                Some(Content::Bytes(bytes)) => hash(&bytes[..]).ok(),
                Some(Content::CopyOf(source)) => File::open(source).and_then(hash).ok(),
                None => None,
            };
            if new.is_none() || new != File::open(&file).and_then(hash).ok() {
                let fate = if new.is_some() { "replace" } else { "delete" };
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

    /// Writes `files`, and removes the earlier ones that `kept` does not spare.
    pub fn replace(&mut self, files: &IndexMap<String, Content>, kept: impl Fn(&str) -> bool) -> Result<()> {
        let names: std::collections::BTreeSet<&str> =
            self.manifest.keys().filter(|name| !kept(name)).chain(files.keys()).map(String::as_str).collect();
        self.check(names)?;
        self.check_parents(files.keys())?;
        let mut next: Manifest = self
            .manifest
            .iter()
            .filter(|(name, _)| kept(name))
            .map(|(name, hash)| (name.clone(), hash.clone()))
            .collect();
        let mut stage = || {
            for (name, content) in files {
                let path = self.private("staged").join(name);
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                match content {
                    Content::Bytes(bytes) => fs::write(&path, bytes)?,
                    Content::CopyOf(source) => _ = fs::copy(source, &path)?,
                }
                next.insert(name.clone(), hash(File::open(&path)?)?);
            }
            fs::write(self.private("next.partial"), serde_json::to_vec_pretty(&next)?)?;
            fs::rename(self.private("next.partial"), self.private("next.json"))
        };
        let outcome = stage().and_then(|()| self.finish_move());
        let settled = if outcome.is_ok() { Ok(()) } else { self.undo_move() };
        outcome
            .and(settled.and_then(|()| self.clear_staging()))
            .map_err(|error| Error::disk(&self.path, error))
    }

    /// Refuses if something that is no folder, such as a broken link, stands where one is needed.
    fn check_parents<'a>(&self, names: impl Iterator<Item = &'a String>) -> Result<()> {
        for (parent, _) in names.filter_map(|name| name.rsplit_once('/')) {
            let path = self.path.join(parent);
            if path.symlink_metadata().is_ok() && !path.is_dir() {
                let cause = format!("{} is no folder, and was not written by elastihub", path.display());
                return Err(Error::input(cause).mend("move it away, or choose another folder with --out"));
            }
        }
        Ok(())
    }

    fn finish_move(&mut self) -> io::Result<()> {
        let Some(next) = read_manifest(&self.private("next.json")) else { return Ok(()) };
        let (staged, aside) = (self.private("staged"), self.private("aside"));
        // The old summary goes first and the new one comes last, so that a folder with a summary is whole.
        let mut old: Vec<&String> = self
            .manifest
            .keys()
            .filter(|name| !next.contains_key(*name) || staged.join(name).exists())
            .collect();
        old.sort_by_key(|name| *name != SUMMARY);
        for name in old.iter().filter(|name| self.is_ours(name)) {
            move_file(name, &self.path, &aside)?;
        }
        let mut new: Vec<&String> = next
            .keys()
            .filter(|name| staged.join(name).exists() && self.path.join(name).symlink_metadata().is_err())
            .collect();
        new.sort_by_key(|name| *name == SUMMARY);
        for name in new {
            move_file(name, &staged, &self.path)?;
        }
        fs::rename(self.private("next.json"), self.private("manifest.json"))?;
        for (parent, _) in old.iter().filter_map(|name| name.rsplit_once('/')) {
            // This fails, as it should, on a folder that still holds anything.
            let _ = fs::remove_dir(self.path.join(parent));
        }
        self.manifest = next;
        Ok(())
    }

    /// Takes the move back file by file, so that it can still be finished if this too is interrupted.
    fn undo_move(&self) -> io::Result<()> {
        let Some(next) = read_manifest(&self.private("next.json")) else { return Ok(()) };
        let (staged, aside) = (self.private("staged"), self.private("aside"));
        let mut new: Vec<&String> = next.keys().filter(|name| !staged.join(name).exists()).collect();
        new.sort_by_key(|name| *name != SUMMARY);
        for name in new {
            let was_kept = self.manifest.get(name) == next.get(name) && !aside.join(name).exists();
            if !was_kept && self.holds(name, &next) {
                move_file(name, &self.path, &staged)?;
            }
        }
        let mut old: Vec<&String> = self.manifest.keys().filter(|name| aside.join(name).exists()).collect();
        old.sort_by_key(|name| *name == SUMMARY);
        for name in old.into_iter().filter(|name| self.path.join(name).symlink_metadata().is_err()) {
            move_file(name, &aside, &self.path)?;
        }
        fs::remove_file(self.private("next.json"))
    }

    fn clear_staging(&self) -> io::Result<()> {
        for path in [self.private("staged"), self.private("aside")].iter().filter(|path| path.exists()) {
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
        let place = tempfile::tempdir().unwrap();
        let read = |name: &str| fs::read_to_string(place.path().join(name)).ok();
        let mut folder = Folder::open(place.path()).unwrap();
        folder.replace(&files(&[(SUMMARY, "old"), ("figures/old.svg", "old")]), |_| false).unwrap();
        let (staged, next) = (folder.private("staged"), folder.private("next.json"));
        drop(folder);
        for (committed, summary, figure) in [(false, "old", Some("old")), (true, "new", None)] {
            fs::create_dir(&staged).unwrap();
            fs::write(staged.join(SUMMARY), "new").unwrap();
            if committed {
                fs::write(&next, format!("{{\"{SUMMARY}\": \"{}\"}}", hash(&b"new"[..]).unwrap())).unwrap();
            }
            Folder::open(place.path()).unwrap();
            assert_eq!(
                (read(SUMMARY).as_deref(), read("figures/old.svg").as_deref()),
                (Some(summary), figure)
            );
        }
    }

    #[test]
    fn an_obstacle_half_way_puts_the_old_result_back() {
        let place = tempfile::tempdir().unwrap();
        let read = |name: &str| fs::read_to_string(place.path().join(name)).ok();
        let mut folder = Folder::open(place.path()).unwrap();
        folder
            .replace(&files(&[(SUMMARY, "old"), ("a.csv", "same"), ("gone.csv", "old")]), |_| false)
            .unwrap();
        // No check looks here, and it is met only after every file has moved.
        let manifest = folder.private("manifest.json");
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
