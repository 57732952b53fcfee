//! Opens the files of charging sessions, and takes the run's window from them if nothing else gives one.

use super::Reader;
use super::finder::Finder;
use crate::case::allowed::{Allowed, number_in};
use crate::case::schema::{self, CaseFile, Label, Labels};
use crate::error::{Error, Result};
use crate::series::{Frame, SessionColumns, Sessions, Window};
use crate::time::DAY;
use crate::time::stamp::Moment;

/// Sessions may be moved by up to a century.
const SHIFT_DAYS: Allowed = Allowed::Between(-36_525.0, 36_525.0);

impl Finder<'_> {
    /// Reads the sessions at `key`, and hands them to `use_them`. They borrow the file's rows, which messages quote.
    pub fn with_sessions<T>(
        &self,
        key: &str,
        table: &schema::SessionsTable,
        use_them: impl FnOnce(&Sessions) -> Result<T>,
    ) -> Result<T> {
        let files = &self.document.files;
        let tables = files.tables(&table.file, &table.source()).map_err(|error| error.at_key(key))?;
        let texts = |labels: &Option<Labels>| labels.as_ref().map(Labels::texts).unwrap_or_default();
        let named = SessionColumns {
            plug_in: texts(&table.plug_in),
            plug_out: texts(&table.plug_out),
            energy: table.energy.as_ref().map(Label::text),
        };
        let in_file = |error: Error| error.in_file(files.shown(&table.file)).at_key(key);
        let mut sessions = Sessions::read(&tables, &named, &table.options()).map_err(in_file)?;
        let days = number_in(key, "shift_days", table.shift_days.unwrap_or(0).into(), SHIFT_DAYS)?;
        for session in &mut sessions.list {
            for moment in session.plug_in.iter_mut().chain(&mut session.plug_out) {
                moment.local += days as i64 * DAY;
            }
        }
        use_them(&sessions)
    }

    /// Fills in what the `window` leaves open with the whole days from the first plug-in to the last plug-out. It is for
    /// a case in which no series has a length.
    pub(super) fn cover_sessions(&self, file: &CaseFile, window: &mut Window) -> Result<()> {
        let is_end_open = window.end.is_none() && window.steps.is_none();
        if window.start.is_some() && !is_end_open {
            return Ok(());
        }
        let mut days = Vec::new();
        for load in file.loads() {
            for device in load.table.devices(&load.key) {
                let Some(table) = &device.table.sessions else { continue };
                self.with_sessions(&format!("{}.sessions", device.key), &table.0, |sessions| {
                    for session in &sessions.list {
                        let Some(first) = session.plug_in.map(|moment| moment.local) else { continue };
                        let last = session.plug_out.map_or(first, |moment| moment.local.max(first));
                        days.extend([first.div_euclid(DAY), last.div_euclid(DAY)]);
                    }
                    Ok(())
                })?;
            }
        }
        let midnight = |day: i64| Moment { local: day * DAY, offset: None };
        window.start = window.start.or(days.iter().min().map(|&day| midnight(day)));
        if is_end_open {
            window.end = days.iter().max().map(|day| midnight(day + 1));
        }
        Ok(())
    }
}

impl Reader<'_> {
    /// The run's steps, in the form that places a moment on them.
    pub fn frame(&self) -> &Frame {
        &self.frame
    }
}
