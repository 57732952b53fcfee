//! The [`Reader`], which finds a case's time axis and then turns each series of the case into values on that axis.
//!
//! One reader is passed through all the checks of a case, and collects their warnings. The later layers of `case` add
//! methods to it for the tables that they check.
//!
//! Two types of [`crate::series`] appear throughout. A [`Track`] is one column of a file, at the file's own times. A
//! [`Frame`] is the run's steps, and samples a track onto them.
//!
//! | File | Job |
//! |---|---|
//! | `time` | Reads the table `[time]`, and lengths of time |
//! | `units` | Converts the unit that a file states to the case's unit |
//! | `load_units` | Compares the units of prices and loads, where the case names none |
//! | `finder` | Finds the file and the column behind a series |
//! | `series` | Gives a series' value in each step |
//! | `substeps` | Gives its values within a step, where the data are finer than the case |
//! | `members`, `attributes`, `attribute_sheet` | Read the members of a population |
//! | `sessions` | Opens the files of charging sessions |
//! | `time_needs` | Warns where the data are too coarse for a tariff |

mod attribute_sheet;
mod attributes;
mod finder;
mod load_units;
mod members;
mod series;
mod sessions;
mod substeps;
mod time;
mod time_needs;
mod units;

pub use attribute_sheet::AttributeSheet;
pub use members::{MemberColumn, check_group_count};
pub use substeps::AveragedSeries;
pub use time::{date, seconds};
pub use time_needs::TimeNeeds;

use super::document::Document;
use super::keys::{self, join};
use super::schema::{CaseFile, Length};
use crate::demand::Members;
use crate::error::{Error, Result, shorten, suggest};
use crate::hub::{Carrier, Size};
use crate::series::{Frame, Track, UnitKind};
use crate::tariff::Tariff;
use crate::time::{Axis, HOUR};
use finder::Finder;
use indexmap::IndexSet;
use load_units::LoadUnit;
use std::collections::HashMap;
use std::sync::Arc;

/// The most warnings that are shown about how the files were aligned in time.
const MOST_ALIGNMENT_WARNINGS: usize = 50;
/// If the local time is unknown, the warning names at most this many of the keys that need it.
const MOST_CLOCK_USERS: usize = 5;
/// A length of time counts as a whole number of steps if it is within this many steps of one.
const WHOLE_STEP_TOLERANCE: f64 = 1e-6;
/// The limit on the number of steps times the square of a delay in steps, which the solver's memory grows with.
const MOST_COUPLINGS: usize = 25_000_000;

pub struct Reader<'a> {
    pub file: &'a CaseFile,
    pub document: &'a Document,
    pub axis: Axis,
    pub finder: Finder<'a>,
    /// The same steps as `axis`, in the form that samples a file's column.
    frame: Frame,
    pub warnings: Vec<String>,
    /// The names of the hub's carriers, sorted.
    pub carriers: Vec<String>,
    /// The sizes that `plan` may choose, for the components checked so far.
    pub sizes: Vec<Size>,
    pub tariffs: TariffCache,
    /// The members of each load that has them, by the load's key. They wait here until the load's customer is built.
    pub members: HashMap<String, Members>,
    /// The attributes of members who have them, by the members' key. Devices read their numbers from them.
    pub attribute_sheets: HashMap<String, AttributeSheet>,
    /// What each tariff and each supply needs of the data's time steps, by its key.
    pub time_needs: HashMap<String, TimeNeeds>,
    /// The keys whose meaning depends on the local time of day.
    pub clock_users: IndexSet<String>,
    /// Whether the case is the one that `bill` makes of its meters and a tariff file.
    pub is_bill: bool,
    /// Empty unless a price's file states its unit and the case names no unit of power.
    load_units: Vec<LoadUnit>,
    /// How many missing values have been interpolated.
    filled_gaps: usize,
    /// The keys of the series that have been read.
    series_keys: Vec<String>,
}

/// What is known of the case's tariffs so far. A named tariff is checked once, however many loads are on it.
#[derive(Default)]
pub struct TariffCache {
    pub checked: HashMap<String, CheckedTariff>,
    /// The names of the tariffs that are being checked. There may be several, as one tariff's revenue may name another.
    pub in_progress: Vec<String>,
    /// Warnings that apply only if a customer on the tariff exports, by the tariff's key.
    pub export_warnings: HashMap<String, String>,
    /// The system of the customers whose tariffs are being read, if any tariff needs it.
    pub system: Option<System>,
}

/// The customers at whose joint peak a coincident demand charge applies.
#[derive(PartialEq)]
pub struct System {
    pub load: Vec<f64>,
    pub is_one_meter: bool,
}

#[derive(Clone)]
pub struct CheckedTariff {
    pub tariff: Tariff,
    /// These are shown only if some load uses the tariff.
    pub warnings: Vec<String>,
}

/// How the length of a step is chosen if `time.step` does not state it.
#[derive(Clone, Copy, PartialEq)]
pub enum StepChoice {
    /// The step follows from all the case's files together.
    AllFiles,
    /// The step is that of the loads' files, if it divides the step of `AllFiles`. Their peaks are then not averaged.
    LoadMeters,
}

/// What the user should be told about the reading of a case.
pub struct ReadingNotes {
    pub warnings: Vec<String>,
    pub filled_gaps: usize,
}

impl<'a> Reader<'a> {
    /// Reads every file that the case's series name, and finds the time axis that they all cover.
    pub fn new(file: &'a CaseFile, document: &'a Document, step_choice: StepChoice) -> Result<Self> {
        let mut window = time::window(file)?;
        let finder = Finder::new(file, document, &window)?;

        // Each track has a label, by which messages name it.
        let mut tracks: Vec<(String, Arc<Track>)> = Vec::new();
        let spans = finder.member_spans(file)?;
        for span in &spans {
            let is_one_of_several = spans.iter().filter(|other| other.file == span.file).nth(1).is_some();
            let label = match is_one_of_several {
                true => format!("member `{}` of `{}`", shorten(&span.track.name, 80), span.file),
                false => format!("`{}`", span.file),
            };
            tracks.push((label, Arc::clone(&span.track)));
        }
        let mut list_lengths = Vec::new();
        for (key, series) in file.all_series() {
            tracks.extend(finder.find(&key, series)?.map(|found| (format!("`{}`", found.file), found.track)));
            list_lengths.extend(series.listed_length());
        }

        // Lists of unequal length are an error. The commonest is taken for the horizon, so that the odd one is blamed.
        let occurrences = |length: &usize| list_lengths.iter().filter(|other| *other == length).count();
        let commonest_length = list_lengths.iter().copied().rev().max_by_key(occurrences);
        let length = tracks.first().map(|(_, track)| track.values.len()).or(commonest_length);
        if length.is_none() {
            finder.cover_sessions(file, &mut window)?;
        }
        let labelled: Vec<(String, &Track)> =
            tracks.iter().map(|(label, track)| (label.clone(), &**track)).collect();
        let mut frame = Frame::new(&window, &labelled, length)?;
        if step_choice == StepChoice::LoadMeters
            && let Some(step) = finder.metered_step(file)?.filter(|step| frame.step() % step == 0)
        {
            window.step = Some(step);
            frame = Frame::new(&window, &labelled, length)?;
        }

        let mut warnings = Vec::new();
        for (label, track) in &tracks {
            warnings.extend(track.warnings.iter().map(|warning| format!("{label}: {warning}")));
        }
        warnings.extend(finder.unused_channel_warnings(file)?);
        let states_price = |track: &Track| {
            track.unit.as_ref().is_some_and(|unit| matches!(unit.kind, UnitKind::Price { .. }))
        };
        let load_units = match document.get("units.power") {
            None if tracks.iter().any(|(_, track)| states_price(track)) => {
                load_units::of_loads(file, &finder)?
            }
            _ => Vec::new(),
        };
        warnings.extend(frame.notes.iter().take(MOST_ALIGNMENT_WARNINGS).cloned());
        let mut axis = frame.axis();
        axis.holidays = time::holidays(file, &axis, &mut warnings)?;
        Ok(Self {
            file,
            document,
            axis,
            finder,
            frame,
            warnings,
            carriers: Vec::new(),
            sizes: Vec::new(),
            tariffs: TariffCache::default(),
            members: HashMap::new(),
            attribute_sheets: HashMap::new(),
            time_needs: HashMap::new(),
            clock_users: IndexSet::new(),
            is_bill: false,
            load_units,
            filled_gaps: 0,
            series_keys: Vec::new(),
        })
    }

    /// The carrier of this name, which must be one that an enabled table links to.
    pub fn carrier(&self, name: &str) -> Carrier {
        Carrier(self.carriers.partition_point(|known| known.as_str() < name))
    }

    /// A length of time in steps, which need not be whole. A bare number is in hours.
    pub fn steps_in(&self, key: &str, length: &Length) -> Result<f64> {
        Ok(seconds(key, length, HOUR as f64)? / self.axis.step_seconds as f64)
    }

    /// Like [`Self::steps_in`], for a length that must be a whole number of steps.
    pub fn whole_steps_in(&self, key: &str, length: &Length) -> Result<usize> {
        let steps = self.steps_in(key, length)?;
        if (steps - steps.round()).abs() > WHOLE_STEP_TOLERANCE {
            return Err(Error::input(format!("this is {steps:.2} steps"))
                .at_key(key)
                .mend("make it a whole number of steps"));
        }
        Ok(steps.round() as usize)
    }

    /// Refuses a constraint that ties each step to the `delay` steps after it, if the problem would not fit in memory.
    pub fn check_coupling(&self, key: &str, delay: usize) -> Result<()> {
        let steps = self.axis.steps();
        if steps * delay * delay > MOST_COUPLINGS {
            let cause = format!(
                "{steps} steps × {delay} steps of delay, squared, is past the limit of {MOST_COUPLINGS}"
            );
            return Err(Error::input(cause).at_key(key).mend("use a longer step or a shorter horizon"));
        }
        Ok(())
    }

    /// Makes the checks that must wait until every series has been read, and gives the warnings without repeats.
    pub fn finish(mut self) -> Result<ReadingNotes> {
        self.check_uncertain_keys()?;
        if !self.clock_users.is_empty() {
            let users: Vec<String> =
                self.clock_users.iter().take(MOST_CLOCK_USERS).map(|key| format!("`{key}`")).collect();
            let more = if self.clock_users.len() > users.len() { " and others" } else { "" };
            self.warnings.extend(self.axis.clock_warning(&(users.join(", ") + more)));
        }
        let distinct: IndexSet<String> = self.warnings.into_iter().collect();
        Ok(ReadingNotes { warnings: distinct.into_iter().collect(), filled_gaps: self.filled_gaps })
    }

    /// Each forecast error in `[uncertainty]` must name a series, an elasticity, or a key of a disabled table.
    fn check_uncertain_keys(&self) -> Result<()> {
        let Some(uncertainty) = &self.file.uncertainty else { return Ok(()) };
        let elastic_loads = self.file.loads().into_iter().filter(|load| load.table.elasticity.is_some());
        let mut known = self.series_keys.clone();
        known.extend(elastic_loads.map(|load| load.key + ".elasticity"));
        let is_disabled = |key: &str| {
            let [kind, name, ..] = &keys::split(key)[..] else { return false };
            self.document.get(&(join(kind, name) + ".enabled")).and_then(toml::Value::as_bool) == Some(false)
        };
        for (name, error) in &uncertainty.errors {
            if error.enabled && !known.contains(&error.key) && !is_disabled(&error.key) {
                let cause = format!("`{}` is not a series or an elasticity of the case", error.key);
                return Err(Error::input(cause)
                    .at_key(join("uncertainty.errors", name) + ".key")
                    .mend(suggest(&error.key, &known)));
            }
        }
        Ok(())
    }
}

/// The index of `name` among `names`, which are those of the enabled tables of one `kind`. An error is at `key`.
pub fn find<'a>(
    key: &str,
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize> {
    names.clone().position(|known| known == name).ok_or_else(|| {
        Error::input(format!("there is no enabled {kind} `{name}`")).at_key(key).mend(suggest(name, names))
    })
}
