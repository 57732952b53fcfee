//! The control that chooses a variant.

use super::{Controls, wording};
use crate::case::keys::{self, join};
use crate::error::Error;
use crate::explore::protocol::{Choice, Control, ControlKind, Setting};
use crate::report::label_of_name;
use crate::results::sweep::VARIANT;
use crate::study::sweep::why_never_read;
use toml::Value;

pub fn lacking() -> Error {
    Error::input("the case has no variants to choose from").at_key(VARIANT).mend("add tables [variant.NAME]")
}

impl Controls {
    /// Gives `None` if there is nothing to choose.
    pub(super) fn variant_control(&self) -> Option<Control> {
        let all = self.document.variant_names();
        // A variant that changes nothing is the case's own name for itself.
        let own_name =
            all.iter().find(|name| self.variant_keys(name).is_empty()).cloned().unwrap_or_default();
        let start = self.invocation.variant.clone().unwrap_or(own_name.clone());
        let varied = self.varied.iter().find(|varied| varied.key == VARIANT);
        let mut names = varied.map(|varied| varied.choices()).unwrap_or_default();
        let mut help = String::from("A named set of changes that the case defines.");
        if names.is_empty() {
            let is_read = |name: &String| {
                self.variant_keys(name).iter().any(|key| why_never_read(key, false).is_none())
            };
            let is_offered =
                |name: &String| is_read(name) || self.variant_keys(name).is_empty() || *name == start;
            names.extend(own_name.is_empty().then(String::new));
            names.extend(all.iter().filter(|name| is_offered(name)).cloned());
            if !all.iter().all(is_offered) {
                help += " Those that differ only for other commands, such as `plan`, are left out.";
            }
        } else if !names.contains(&start) {
            names.insert(0, start.clone());
        }
        let choice = |value: String| Choice {
            label: if value.is_empty() { "none".into() } else { label_of_name(VARIANT, &value, &self.theme) },
            value,
        };
        (names.len() > 1).then(|| Control {
            key: VARIANT.into(),
            label: "Variant".into(),
            group: wording::Group::Case.heading().into(),
            help,
            start: Setting::Choice(start),
            unset: false,
            kind: ControlKind::Choice { choices: names.into_iter().map(choice).collect() },
        })
    }

    /// The keys that a variant sets.
    fn variant_keys(&self, name: &str) -> Vec<String> {
        let table = self.document.get(&join(VARIANT, name)).and_then(Value::as_table);
        table.map(keys::settings).unwrap_or_default().into_iter().map(|(key, _)| key).collect()
    }
}
