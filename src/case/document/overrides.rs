//! Changing a case after it is parsed: settings such as `--set`, variants, scenarios and representative periods.
//!
//! Each override is recorded with its origin, for two reasons. A setting that the user made directly wins over a
//! variant, whichever is applied first. And an error in an overridden key should point at whatever asked for the
//! override.

use super::Document;
use crate::case::keys;
use crate::case::quantity::key_that_keeps_conversion;
use crate::error::{Error, Result, suggest};
use std::collections::HashMap;
use toml::Value;

#[derive(Clone, Debug)]
pub(super) struct Override {
    pub key: String,
    pub origin: OverrideOrigin,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum OverrideOrigin {
    /// The user set the key directly, with `--set` or [`Document::set`].
    Direct,
    /// The key was changed as if the file had been edited, with [`Document::write`].
    Edit,
    /// A variant, a scenario or a period of the file asked for the override, at this key.
    FileKey(String),
}

impl Document {
    /// Sets a dotted key. The setting wins over any variant that is applied later.
    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        self.override_key(key, value, OverrideOrigin::Direct)
    }

    /// Sets a dotted key as if the file said so. A variant that is applied later wins over it.
    pub fn write(&mut self, key: &str, value: Value) -> Result<()> {
        self.override_key(key, value, OverrideOrigin::Edit)
    }

    fn override_key(&mut self, key: &str, value: Value, origin: OverrideOrigin) -> Result<()> {
        let key = keys::respelt(key);
        self.overrides.retain(|earlier| earlier.key != key);
        self.overrides.push(Override { key: key.clone(), origin });
        if let Some(convert_key) = key_that_keeps_conversion(&self.table, &key, &value) {
            keys::set(&mut self.table, &convert_key, true.into())?;
        }
        // Removing a key under a misspelt name would otherwise pass unnoticed.
        if value.as_str() == Some(keys::REMOVE) && self.get(&key).is_none() {
            let error =
                Error::input("there is no such key to remove").at_key(&key).mend("check its spelling");
            return Err(self.locate(error));
        }
        keys::set(&mut self.table, &key, value).map_err(|error| self.locate(error))
    }

    /// A copy with the overrides that the table at `key` lists. That table is a variant, or the `set` of a scenario or
    /// a period.
    pub fn with_settings(&self, key: &str) -> Result<Self> {
        let mut changed = self.clone();
        let settings = self.get(key).and_then(Value::as_table).map(keys::settings).unwrap_or_default();
        let mut earlier = HashMap::new();
        for (setting, value) in settings {
            if earlier.insert(keys::split(&setting), value.clone()).is_some_and(|other| other != value) {
                let cause = format!("`{key}` sets `{setting}` twice, under two spellings");
                changed.warnings.push(cause + ", and only the last value holds; remove one of them");
            }
            changed.override_key(&setting, value, OverrideOrigin::FileKey(keys::join(key, &setting)))?;
        }
        Ok(changed)
    }

    /// Each key that the user set directly, with its present value.
    pub(super) fn direct_settings(&self) -> impl Iterator<Item = (&String, Value)> {
        let direct = self.overrides.iter().filter(|setting| setting.origin == OverrideOrigin::Direct);
        direct.map(|Override { key, .. }| (key, self.get(key).cloned().unwrap_or(keys::REMOVE.into())))
    }

    /// Whether the user directly set a key within the table at this path. It is always false in a variant, because
    /// there the setting may be meant for another variant.
    pub(in crate::case) fn has_direct_setting_within(&self, table: &[&str]) -> bool {
        let is_within = |key: &str| keys::split(key).get(..table.len()).is_some_and(|start| start == table);
        !self.is_variant && self.direct_settings().any(|(key, _)| is_within(key))
    }

    pub fn variant_names(&self) -> Vec<String> {
        let variants = self.get("variant").and_then(Value::as_table);
        variants.map(|variants| variants.keys().cloned().collect()).unwrap_or_default()
    }

    /// Whether the case has variants, or is itself a variant.
    pub fn has_variants(&self) -> bool {
        self.is_variant || !self.variant_names().is_empty()
    }

    /// The case with one variant applied, and with the user's direct settings on top of it.
    pub fn variant(&self, name: &str) -> Result<Self> {
        let names = self.variant_names();
        if !names.iter().any(|known| known == name) {
            let error = Error::input(format!("there is no variant `{name}`"))
                .at_key("variant")
                .mend(suggest(name, names));
            return Err(self.locate(error));
        }
        let mut changed = self.with_settings(&keys::join("variant", name))?;
        for (key, value) in self.direct_settings() {
            keys::set(&mut changed.table, key, value)?;
        }
        changed.table.remove("variant");
        changed.is_variant = true;
        Ok(changed)
    }

    /// Whether one of the case's variants, as [`Self::variant`] returns it, states just what the case does.
    pub fn is_unchanged_in(&self, variant: &Self) -> bool {
        let mut own = self.table.clone();
        own.remove("variant");
        own == variant.table
    }

    /// Replaces the case's variants by one for each of these named tariffs, of which there must be at least one. Each
    /// variant puts its tariff on every load that names a tariff or offers a choice.
    pub fn vary_tariffs(&mut self, names: &[String]) -> Result<()> {
        let file = self.schema()?;
        if let Some(unknown) = names.iter().find(|name| !file.tariff.contains_key(name)) {
            let error = Error::input(format!("there is no tariff `{unknown}`"))
                .at_key("tariff")
                .mend(suggest(unknown, file.tariff.keys()));
            return Err(self.locate(error));
        }
        let loads = file.loads().into_iter().filter(|load| load.table.names_tariffs());
        let tariff_keys: Vec<String> = loads.map(|load| load.key + ".tariff").collect();
        if tariff_keys.is_empty() {
            let mend = format!("write tariff = \"{}\" in each load that is to get the tariffs", names[0]);
            return Err(self.locate(Error::input("no load names a tariff").at_key("load").mend(mend)));
        }
        let variant = |name: &String| {
            let settings = tariff_keys.iter().map(|key| (key.clone(), name.as_str().into()));
            (name.clone(), Value::Table(settings.collect()))
        };
        self.table.insert("variant".into(), Value::Table(names.iter().map(variant).collect()));
        // A tariff that the user set directly must not win over the tariffs that are to be compared.
        let is_of_choice = |key: &str| matches!(&keys::split(key)[..], [load, _, choice, ..] if load == "load" && choice == "choice");
        self.overrides.retain(|setting| !tariff_keys.contains(&setting.key) && !is_of_choice(&setting.key));
        Ok(())
    }
}
