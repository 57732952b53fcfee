//! Which keys of a case the page can change, and how a request's [`State`] becomes a case.
//!
//! | File | Job |
//! |---|---|
//! | `guard` | Which keys and values a request may set |
//! | `subject` | The case under one variant, and the control for any of its keys |
//! | `stops`, `typical` | A slider's range and its round stops. The sizes of the case's numbers, for a key that has none |
//! | `candidates`, `trials` | The keys that usually matter. Trial runs, which drop those that do not, and narrow their ranges |
//! | `search`, `vary` | The keys that the user finds on the page, or names on the command line |
//! | `variants` | The choice of a variant |
//! | `wording` | Labels, groups and help |
//! | `export` | The command and the files that repeat a state |

mod candidates;
mod export;
mod guard;
mod search;
mod stops;
mod subject;
#[cfg(test)]
mod tests;
mod trials;
mod typical;
mod variants;
mod vary;
mod wording;

use super::protocol::{Control, Setting, State};
use crate::case::{Document, keys};
use crate::error::{Error, Result};
use crate::report::Theme;
use crate::results::sweep::VARIANT;
use crate::sorting::Order;
use indexmap::IndexMap;
use std::sync::OnceLock;
use subject::{Adjustable, Subject};
use vary::Varied;
use wording::Group;

/// The most keys that a request may set or add. It bounds the work of a request.
const MOST_KEYS: usize = 200;

/// The case and the flags as they were typed.
#[derive(Clone, Debug, Default)]
pub struct Invocation {
    /// It is empty for the default case.
    pub case: String,
    pub variant: Option<String>,
    /// The key and the value of each `--set`.
    pub set: Vec<(String, String)>,
    /// Further words for `run`, which change no number.
    pub flags: Vec<String>,
}

impl Invocation {
    /// Its settings and then the `further` ones, which replace those of the same key. An earlier `scale`
    /// stays, as the first one that a series gets decides whether its unit is converted.
    fn all_settings<'a>(
        &'a self,
        further: &'a [(String, String)],
    ) -> impl Iterator<Item = &'a (String, String)> {
        let is_replaced =
            |key: &String| !key.ends_with(".scale") && further.iter().any(|(other, _)| other == key);
        self.set.iter().filter(move |(key, _)| !is_replaced(key)).chain(further)
    }
}

pub struct Controls {
    /// The case without the invocation's variant and settings.
    document: Document,
    invocation: Invocation,
    /// What `--vary` names. If it is empty, the case gets its default controls.
    varied: Vec<Varied>,
    theme: Theme,
    /// The case under each variant, built when it is first needed. The empty name stands for no variant.
    subjects: IndexMap<String, OnceLock<Result<Subject>>>,
}

impl Controls {
    /// `document` must not have the variant and the settings of the `invocation` yet. They are applied here, in the order
    /// in which `run` applies them, so that the other variants stay on offer and a command repeats a state exactly.
    pub fn new(document: Document, vary: &[String], invocation: Invocation) -> Result<Self> {
        let names = [String::new()].into_iter().chain(document.variant_names());
        let subjects = names.map(|name| (name, OnceLock::new())).collect();
        let mut controls =
            Self { document, invocation, varied: Vec::new(), theme: Theme::default(), subjects };
        controls.take_varied(vary)?;
        let start = &controls.subject(None)?.document;
        // A fault in the style is reported by whoever draws with it.
        controls.theme = Theme::new(Some(start), None, Vec::new()).unwrap_or_default();
        Ok(controls)
    }

    /// The same controls with the labels of another style.
    pub fn styled(self, theme: Theme) -> Self {
        Self { theme, ..self }
    }

    /// The case without the invocation's variant and settings.
    pub fn opened(&self) -> &Document {
        &self.document
    }

    pub fn invocation(&self) -> &Invocation {
        &self.invocation
    }

    /// Whether `--vary` names the controls.
    pub fn are_named(&self) -> bool {
        !self.varied.is_empty()
    }

    /// The controls to show under a variant, in their groups. An `added` key that the variant lacks is left out.
    pub fn list(&self, variant: Option<&str>, added: &[String]) -> Result<Vec<Control>> {
        let mut controls = self.for_grid(variant)?;
        if self.varied.is_empty()
            && let Ok(subject) = self.subject(variant)
        {
            let usual_order: Vec<String> =
                candidates::of(subject).into_iter().map(|usual| usual.key).collect();
            controls.order_by_key(|control| usual_order.iter().position(|key| *key == control.key));
        }
        for control in added.iter().take(MOST_KEYS).filter_map(|key| self.control(variant, key).ok()) {
            if controls.iter().all(|listed| listed.key != control.key) {
                controls.push(control);
            }
        }
        let tariffs_lead = self.subject(variant).is_ok_and(Subject::is_about_tariffs);
        controls.order_by_key(|control| match Group::of(&control.key) {
            Group::Tariffs if tariffs_lead => (Group::Case, Group::Tariffs),
            group => (group, group),
        });
        Ok(controls)
    }

    /// The controls that `--vary` names, or else the default ones with the most telling first.
    pub fn for_grid(&self, variant: Option<&str>) -> Result<Vec<Control>> {
        if !self.subjects.contains_key(self.variant_name(variant)) {
            self.subject(variant)?;
        }
        if !self.varied.is_empty() {
            return Ok(self
                .varied
                .iter()
                .filter_map(|varied| self.control(variant, &varied.key).ok())
                .collect());
        }
        let mut controls: Vec<Control> = self.variant_control().into_iter().collect();
        // An invalid variant keeps the choice that leads away from it. Its answer says what is wrong.
        if let Ok(subject) = self.subject(variant) {
            controls.extend(subject.defaults().iter().map(|adjustable| self.worded(subject, adjustable)));
        }
        Ok(controls)
    }

    /// The control for any one key.
    pub fn control(&self, variant: Option<&str>, key: &str) -> Result<Control> {
        let key = keys::respelt(key);
        if key == VARIANT {
            return self.variant_control().ok_or_else(variants::lacking);
        }
        let subject = self.subject(variant)?;
        Ok(self.worded(subject, &self.adjustable(subject, &key)?))
    }

    fn adjustable(&self, subject: &Subject, key: &str) -> Result<Adjustable> {
        let defaults = if self.varied.is_empty() { subject.defaults() } else { &[] };
        match self.varied.iter().find(|varied| varied.key == key) {
            Some(varied) => varied.adjustable(subject),
            None => defaults
                .iter()
                .find(|default| default.key == key)
                .cloned()
                .map_or_else(|| subject.checked(key), Ok),
        }
    }

    /// The case in this state. It is the only way from a request to a case.
    pub fn apply(&self, state: &State) -> Result<Document> {
        self.document_with(state.variant.as_deref(), &self.settings(state)?)
    }

    /// The state's settings as `--set` takes them, if the guard accepts them all.
    fn settings(&self, state: &State) -> Result<Vec<(String, String)>> {
        if state.set.len() > MOST_KEYS {
            return Err(Error::input(format!("over {MOST_KEYS} keys are changed")).mend("reset some of them"));
        }
        let written = |(key, setting): (&String, &Setting)| {
            let key = keys::respelt(key);
            let value = match setting {
                Setting::Number(number) => guard::number(&key, *number)?,
                Setting::Choice(text) => guard::choice(&key, text, &self.choices(state, &key)?)?,
            };
            Ok((key, value))
        };
        state.set.iter().map(written).collect()
    }

    /// The texts that a key may be set to.
    fn choices(&self, state: &State, key: &str) -> Result<Vec<String>> {
        let subject = self.subject(state.variant.as_deref())?;
        let mut choices = guard::choices(&subject.document, key);
        if let Some(varied) = self.varied.iter().find(|varied| varied.key == key && key != VARIANT)
            && !varied.choices().is_empty()
        {
            choices = varied.choices().into_iter().chain(subject.text(key)).collect();
        }
        Ok(choices)
    }

    /// The name of the variant that a request means. It is empty for none.
    fn variant_name<'a>(&'a self, variant: Option<&'a str>) -> &'a str {
        variant.or(self.invocation.variant.as_deref()).unwrap_or_default()
    }

    fn document_with(&self, variant: Option<&str>, settings: &[(String, String)]) -> Result<Document> {
        let mut document = match self.variant_name(variant) {
            "" => self.document.clone(),
            name => self.document.variant(name)?,
        };
        for (key, value) in self.invocation.all_settings(settings) {
            document.set(key, keys::parse_value(value))?;
        }
        Ok(document)
    }

    fn subject(&self, variant: Option<&str>) -> Result<&Subject> {
        let build = || Subject::new(self.document_with(variant, &[])?);
        match self.subjects.get(self.variant_name(variant)) {
            Some(subject) => subject.get_or_init(build).as_ref().map_err(Error::clone),
            None => Err(build().err().unwrap_or_else(variants::lacking)),
        }
    }

    fn worded(&self, subject: &Subject, adjustable: &Adjustable) -> Control {
        let mut control = wording::control(adjustable.clone(), subject, &self.theme);
        if self.varied.iter().any(|varied| varied.key == control.key && varied.sets_start) {
            control.help += " The case states no single value here, so the start takes the first of these.";
        }
        control
    }
}
