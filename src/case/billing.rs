//! Meter data and tariffs with no hub. Each tariff's file is put into a case of its own, and checked as in any other.

use super::assemble::{self, Reader};
use super::files::{Files, Origin};
use super::tariff_file::TariffFile;
use super::{Document, keys};
use crate::demand::Members;
use crate::error::{Error, Result};
use crate::series::as_flags;
use crate::tariff::{Shape, Tariff};
use crate::time::{Axis, HOUR, common_divisor};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::{Table, Value};

const MOST_TARIFFS: usize = 200;
const METERS: &str = "load.meters.members";

pub struct Billing {
    pub axis: Axis,
    pub members: Members,
    /// At least one, each with a name of its own.
    pub tariffs: Vec<Tariff>,
    pub currency: Option<String>,
    pub warnings: Vec<String>,
    pub filled_gaps: usize,
    /// The files on disk that it was read from.
    pub sources: Vec<PathBuf>,
    /// The longest part of a step within which no tariff's period changes.
    unsplit_step: i64,
    /// The case that each tariff's file was put into.
    pub(super) cases: Vec<Document>,
}

impl Billing {
    /// `members` and `time` are those tables of a case, but for the members' file.
    pub fn read(meters: &Path, mut members: Table, time: &Table, paths: &[PathBuf]) -> Result<Self> {
        let whole_path = std::path::absolute(meters).unwrap_or_else(|_| meters.into()).display().to_string();
        members.insert("file".into(), whole_path.into());
        let files: Vec<TariffFile> =
            paths.iter().map(|path| TariffFile::read(path)).collect::<Result<_>>()?;
        let mut time = time.clone();
        // The meters have one local clock, whichever file names it.
        if let Some(zone) = files.iter().find_map(|file| file.document.get("time.timezone")) {
            let differs =
                |file: &&TariffFile| file.document.get("time.timezone").is_some_and(|own| own != zone);
            if let Some(other) = files.iter().find(differs).filter(|_| !time.contains_key("timezone")) {
                let error = Error::input(format!("an earlier tariff's file names the time zone {zone}"))
                    .at_key("time.timezone")
                    .mend("name one zone in all of them, or give it with --local-zone");
                return Err(other.document.locate(error));
            }
            time.entry("timezone").or_insert(zone.clone());
        }
        let shared = Files::new(Origin::Folder(PathBuf::new()));
        let read = |time: &Table| Self::of_files(meters, &members, time, paths.iter().zip(&files), &shared);
        let billing = read(&time)?;
        if billing.unsplit_step == billing.axis.step_seconds || time.contains_key("step") {
            return Ok(billing);
        }
        // A reading that spans two periods is shared between them, where a whole step would take one price.
        time.insert("step".into(), format!("{}s", common_divisor(billing.unsplit_step, HOUR)).into());
        Ok(read(&time).unwrap_or(billing))
    }

    /// `shared` keeps the meters, so that they are read once.
    fn of_files<'a>(
        meters: &Path,
        members: &Table,
        time: &Table,
        files: impl Iterator<Item = (&'a PathBuf, &'a TariffFile)>,
        shared: &Files,
    ) -> Result<Self> {
        let whole_path = members["file"].as_str().unwrap_or_default();
        let as_typed =
            |text: &str| in_terms_of_flags(&text.replace(whole_path, &meters.display().to_string()));
        let mut all = None::<Self>;
        for (path, file) in files {
            let (document, bare) = (case_of(file, shared, members, time)?, &file.bare_key);
            let placed = |error: Error| {
                let error =
                    error.rekeyed(|key| match bare.as_ref().and_then(|prefix| key.strip_prefix(prefix)) {
                        _ if key.starts_with(METERS)
                            || key.starts_with("time")
                                && (key == "time"
                                    || file.document.get(key.split('[').next().unwrap_or(key)).is_none()) =>
                        {
                            None
                        }
                        Some(rest) => Some(rest.trim_start_matches('.').to_string())
                            .filter(|rest| !rest.is_empty() && rest != "urdb"),
                        None => Some(key.into()),
                    });
                let is_own = error.cause().contains("tariff") || error.unplaced_key().is_some();
                let error = document.locate(error).reworded(as_typed).refiled(as_typed);
                error.in_file(if is_own { path } else { meters }.display().to_string())
            };
            let mut own = Self::of_case(&document, placed)?;
            own.warnings.iter_mut().for_each(|warning| *warning = as_typed(warning));
            own.warnings.extend(file.warnings.iter().cloned());
            own.sources = [meters.into(), path.clone()].into_iter().chain(document.files.opened()).collect();
            match &mut all {
                Some(all) => all.add(own, path)?,
                None => all = Some(own),
            }
        }
        all.ok_or_else(|| Error::input("there is no tariff").mend("give one with --tariff FILE"))
    }

    pub(super) fn of_case(document: &Document, placed: impl Fn(Error) -> Error) -> Result<Self> {
        let read = || {
            let file = super::typed::deserialize(Value::Table(document.table.clone()), "")?;
            let mut reader = Reader::new(&file, document, file.time.step.is_none())
                .or_else(|_| Reader::new(&file, document, false))?;
            let members =
                file.load["meters"].members.as_ref().ok_or_else(|| Error::other("there are no meters"))?;
            let (members, mut tariffs) = (reader.members(METERS, members)?, Vec::new());
            let tracks = reader.finder.tracks_of_load("load.meters", &file.load["meters"])?;
            for name in document.get("tariff").and_then(Value::as_table).into_iter().flat_map(Table::keys) {
                let (key, tariff) = (keys::join("tariff", name), reader.named_tariff("tariff", name)?);
                check_stated(&key, &tariff)?;
                reader.check_time_needs(&tracks, &key)?;
                let doubt = reader.tariffs.export_doubts.get(&key).filter(|_| members.export()).cloned();
                reader.warnings.extend(doubt);
                tariffs.push(tariff);
            }
            reader.warnings.extend(assemble::unused_in_tariffs(&file, document, &reader.axis));
            let (axis, is_record) =
                (reader.axis.clone(), file.tariff.values().any(|tariff| tariff.urdb.is_some()));
            let currency =
                (is_record || document.get("units.currency").is_some()).then(|| file.units.currency.clone());
            let steps = reader.time_needs.values().map(|needs| needs.step_on(&axis));
            let unsplit_step = steps.fold(axis.step_seconds, common_divisor);
            let (warnings, filled_gaps) = reader.finish()?;
            Ok(Self {
                axis,
                members,
                tariffs,
                currency,
                warnings,
                filled_gaps,
                sources: Vec::new(),
                unsplit_step,
                cases: vec![document.clone()],
            })
        };
        read().map_err(placed)
    }

    pub(super) fn add(&mut self, other: Self, path: &Path) -> Result<()> {
        let fault =
            |cause: &str, mend: &str| Err(Error::input(cause).in_file(path.display().to_string()).mend(mend));
        if other.axis.local != self.axis.local {
            return fault(
                "this tariff's prices cover other steps than the first one's",
                "choose the steps that all cover with --start, --end and --step",
            );
        }
        for mut tariff in other.tariffs {
            while self.tariffs.iter().any(|known| known.name == tariff.name) {
                tariff.name = format!("{} ({})", tariff.name, self.tariffs.len() + 1);
            }
            self.tariffs.push(tariff);
        }
        if self.tariffs.len() > MOST_TARIFFS {
            return fault(&format!("there are over {MOST_TARIFFS} tariffs"), "bill them in several runs");
        }
        self.sources.extend(other.sources);
        self.unsplit_step = common_divisor(self.unsplit_step, other.unsplit_step);
        self.currency = self.currency.take().or(other.currency);
        let new: Vec<String> =
            other.warnings.into_iter().filter(|warning| !self.warnings.contains(warning)).collect();
        self.warnings.extend(new);
        self.cases.extend(other.cases);
        Ok(())
    }
}

fn check_stated(key: &str, tariff: &Tariff) -> Result<()> {
    if tariff.revenue.is_some() {
        return Err(Error::input("a tariff's `revenue` is met after customers respond, which needs a case")
            .at_key(format!("{key}.revenue"))
            .mend("remove it, or use `elastihub run` with the meters as a load's `members`"));
    }
    if !matches!(tariff.shape, Shape::Given(_)) {
        return Err(Error::input(format!(
            "tariff `{}` has a level that follows a hub's price, and there is no hub",
            tariff.name
        ))
        .at_key(key)
        .mend("give a flat tariff, or each period of a time-of-use one, a `price` or `blocks`; write critical hours as such a period"));
    }
    Ok(())
}

/// The case for one file. What `time` states wins over the file's own keys.
fn case_of(file: &TariffFile, shared: &Files, members: &Table, time: &Table) -> Result<Document> {
    let mut document = file.document.clone();
    document.files = Arc::new(document.files.with_meters_of(shared));
    for (key, value) in time {
        keys::set(&mut document.table, &keys::join("time", key), value.clone())?;
    }
    keys::set(&mut document.table, "load.meters.carrier", "power".into())?;
    keys::set(&mut document.table, METERS, members.clone().into())?;
    Ok(document)
}

fn in_terms_of_flags(message: &str) -> String {
    let flags = [
        ("`time.start`", "--start"),
        ("`time.end`", "--end"),
        ("`time.step`", "--step"),
        ("`time.timezone`", "--local-zone"),
        ("`time.holidays`", "--holiday"),
    ];
    flags
        .iter()
        .fold(as_flags(message), |message, (key, flag)| message.replace(key, flag))
        .replace(&format!(" of `{METERS}`"), "")
}
