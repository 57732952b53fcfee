//! Reads the inputs of the command `bill`: meter data and tariffs, with no hub.
//!
//! Each tariff file is turned into a small case with one load, whose members are the meters. That case is read by the
//! same code as any other, so a tariff means the same in a bill as in a run. `tariff_file` reads the files, `messages`
//! rewords errors for a user who never wrote such a case, and `saved` keeps the inputs in a result folder.

mod messages;
mod saved;
mod tariff_file;

use super::document::Document;
use super::files::{Files, Origin};
use super::keys;
use super::reader::{Reader, ReadingNotes, StepChoice};
use super::schema::CaseFile;
use super::typed::deserialize_table;
use super::warnings::unused;
use crate::demand::Members;
use crate::error::{Error, Result};
use crate::tariff::{Shape, Tariff};
use crate::time::{Axis, HOUR, common_divisor};
use messages::{Messages, TypedPath};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tariff_file::TariffFile;
use toml::{Table, Value};

const MOST_TARIFFS: usize = 200;
/// The keys of the load and of its members in the case that is made for each tariff file.
const LOAD_KEY: &str = "load.meters";
const MEMBERS_KEY: &str = "load.meters.members";

/// Meter data and the tariffs to bill them under, all on one time axis.
pub struct Billing {
    pub axis: Axis,
    pub members: Members,
    /// There is at least one tariff, and their names are distinct.
    pub tariffs: Vec<Tariff>,
    /// The currency, if any file states one.
    pub currency: Option<String>,
    pub warnings: Vec<String>,
    /// How many missing values were interpolated.
    pub filled_gaps: usize,
    /// The files on disk that were read.
    pub sources: Vec<PathBuf>,
    /// The longest step, in seconds, within which no tariff's price changes. It divides the axis' step.
    uniform_step: i64,
    /// The case that was made for each tariff file.
    cases: Vec<Document>,
}

impl Billing {
    /// Reads the file `meters` and the tariff files. `members` has the keys of a load's `members` other than `file`,
    /// and `time` has keys of a case's `[time]`.
    pub fn read(meters: &Path, mut members: Table, time: &Table, tariff_paths: &[PathBuf]) -> Result<Self> {
        // Paths in each case are relative to its tariff file, so these need absolute paths.
        let mut paths = vec![TypedPath::new(meters)];
        paths.extend(
            members.get("attributes").and_then(Value::as_str).map(|path| TypedPath::new(path.as_ref())),
        );
        for (key, path) in ["file", "attributes"].into_iter().zip(&paths) {
            members.insert(key.into(), path.absolute.as_str().into());
        }
        let files: Vec<TariffFile> =
            tariff_paths.iter().map(|path| TariffFile::read(path)).collect::<Result<_>>()?;
        let mut time = with_common_zone(time, &files)?;
        let messages = Messages { meters, paths: &paths, members_key: MEMBERS_KEY };
        // All the cases share this cache, so the meters are read once.
        let meter_cache = Files::new(Origin::Folder(PathBuf::new()));
        let read_all = |time: &Table| {
            let mut all = None;
            for file in &files {
                let case = case_of(file, &meter_cache, &members, time)?;
                let mut billing = Self::of_case(&case).map_err(|error| messages.error(error, &case, file))?;
                billing.warnings =
                    billing.warnings.iter().map(|warning| messages.warning(warning, &case)).collect();
                billing.warnings.extend(file.warning.clone());
                billing.sources =
                    [meters.into(), file.path.clone()].into_iter().chain(case.files.opened()).collect();
                all = Some(billing.joined_to(all, &file.path)?);
            }
            all.ok_or_else(|| Error::input("there is no tariff").mend("give one with --tariff FILE"))
        };
        let billing = read_all(&time)?;
        if billing.uniform_step == billing.axis.step_seconds || time.contains_key("step") {
            return Ok(billing);
        }
        // Some meter readings span two time-of-use periods. Shorter steps divide such a reading between the periods,
        // whereas one step takes a single price. If shorter steps fail, the original ones are kept, with a warning.
        time.insert("step".into(), format!("{}s", common_divisor(billing.uniform_step, HOUR)).into());
        Ok(read_all(&time).unwrap_or(billing))
    }

    /// Reads the case of one tariff file. The caller adds the file and the line to an error.
    fn of_case(document: &Document) -> Result<Self> {
        let file: CaseFile = deserialize_table(&document.table)?;
        let preferred_step =
            if file.time.step.is_none() { StepChoice::LoadMeters } else { StepChoice::AllFiles };
        let mut reader = Reader::new(&file, document, preferred_step)
            .or_else(|_| Reader::new(&file, document, StepChoice::AllFiles))?;
        reader.is_bill = true;
        let load = &file.load["meters"];
        let members_table = load.members.as_ref().ok_or_else(|| Error::other("there are no meters"))?;
        if members_table.residual.is_some() {
            return Err(Error::input(
                "the bill alignment test needs a hub's marginal prices, and a bill has no hub",
            )
            .at_key(MEMBERS_KEY)
            .mend("remove `residual`, or use `elastihub run` with the meters as a load's `members`"));
        }
        if members_table.elasticity_scale.is_some() {
            reader.warnings.push("`elasticity_scale` has no effect, as nobody responds in a bill".into());
        }
        let members = reader.members(MEMBERS_KEY, members_table)?;
        let data = reader.finder.data_of_load(LOAD_KEY, load)?;
        reader.take_meters_as_system(&members);
        let mut tariffs = Vec::new();
        // The document has the tariffs in the file's order, whereas `file` has them sorted.
        for name in document.get("tariff").and_then(Value::as_table).into_iter().flat_map(Table::keys) {
            let key = keys::join("tariff", name);
            let mut tariff = reader.named_tariff("tariff", name)?;
            check_needs_no_hub(&key, &tariff)?;
            reader.check_time_needs(&data, &key)?;
            if members.has_exports() {
                reader.warnings.extend(reader.tariffs.export_warnings.get(&key).cloned());
            } else {
                tariff.drop_net_metering();
            }
            tariffs.push(tariff);
        }
        reader.warnings.extend(unused::in_billed_tariffs(&reader));
        let has_record = file.tariff.values().any(|tariff| tariff.urdb.is_some());
        let currency =
            (has_record || document.get("units.currency").is_some()).then(|| file.units.currency.clone());
        let axis = reader.axis.clone();
        let uniform_steps = reader.time_needs.values().map(|needs| needs.longest_uniform_step(&axis));
        let uniform_step = uniform_steps.fold(axis.step_seconds, common_divisor);
        let ReadingNotes { warnings, filled_gaps } = reader.finish()?;
        let cases = vec![document.clone()];
        Ok(Self {
            axis,
            members,
            tariffs,
            currency,
            warnings,
            filled_gaps,
            sources: Vec::new(),
            uniform_step,
            cases,
        })
    }

    /// Adds these tariffs, which are from the file at `path`, to the `earlier` ones for the same meters.
    fn joined_to(self, earlier: Option<Self>, path: &Path) -> Result<Self> {
        let Some(mut all) = earlier else { return Ok(self) };
        let fault =
            |cause: &str, mend: &str| Err(Error::input(cause).in_file(path.display().to_string()).mend(mend));
        if self.axis.local != all.axis.local {
            return fault(
                "this tariff's prices cover other steps than the first one's",
                "choose the steps that all cover with --start, --end and --step",
            );
        }
        if self.members.list.iter().zip(&all.members.list).any(|(own, first)| own.baseline != first.baseline)
        {
            return fault(
                "this tariff is in another unit of power than the first one",
                "name the same `units.power` in all the tariffs' files, and state their prices in it",
            );
        }
        for mut tariff in self.tariffs {
            while all.tariffs.iter().any(|known| known.name == tariff.name) {
                tariff.name = format!("{} ({})", tariff.name, all.tariffs.len() + 1);
            }
            all.tariffs.push(tariff);
        }
        if all.tariffs.len() > MOST_TARIFFS {
            return fault(&format!("there are over {MOST_TARIFFS} tariffs"), "bill them in several runs");
        }
        all.sources.extend(self.sources);
        all.uniform_step = common_divisor(all.uniform_step, self.uniform_step);
        all.currency = all.currency.take().or(self.currency);
        let new_warnings: Vec<String> =
            self.warnings.into_iter().filter(|warning| !all.warnings.contains(warning)).collect();
        all.warnings.extend(new_warnings);
        all.cases.extend(self.cases);
        Ok(all)
    }
}

/// A bill has no hub and no response, so a tariff must state all its prices.
fn check_needs_no_hub(key: &str, tariff: &Tariff) -> Result<()> {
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

/// The meters have one local clock. If `time` does not name its zone, any tariff file may, and all that do must agree.
fn with_common_zone(time: &Table, files: &[TariffFile]) -> Result<Table> {
    let mut time = time.clone();
    let mut zones = files.iter().filter_map(|file| Some((file, file.document.get("time.timezone")?)));
    if !time.contains_key("timezone")
        && let Some((_, zone)) = zones.next()
    {
        if let Some((other, _)) = zones.find(|(_, other_zone)| *other_zone != zone) {
            let error = Error::input(format!("an earlier tariff's file names the time zone {zone}"))
                .at_key("time.timezone")
                .mend("name one zone in all of them, or give it with --local-zone");
            return Err(other.document.locate(error));
        }
        time.insert("timezone".into(), zone.clone());
    }
    Ok(time)
}

/// The case for one tariff file. The keys in `time` win over the file's own.
fn case_of(file: &TariffFile, meter_cache: &Files, members: &Table, time: &Table) -> Result<Document> {
    let mut document = file.document.clone();
    document.files = Arc::new(document.files.with_meters_of(meter_cache));
    for (key, value) in time {
        keys::set(&mut document.table, &keys::join("time", key), value.clone())?;
    }
    keys::set(&mut document.table, &format!("{LOAD_KEY}.carrier"), "power".into())?;
    keys::set(&mut document.table, MEMBERS_KEY, members.clone().into())?;
    Ok(document)
}
