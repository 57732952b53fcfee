//! Reads an elasticity from the case in a result, without the case's series and without looking on disk.

use crate::case::document::Document;
use crate::case::files::{Files, Origin};
use crate::case::schema;
use crate::case::typed::deserialize;
use crate::demand::Elasticity;
use crate::error::{Error, Result};

/// An elasticity's table, and the values that it leads to. Those leave out `between`, which needs the other loads.
pub struct StatedElasticity {
    pub table: schema::Elasticity,
    pub values: Elasticity,
}

impl Document {
    /// The elasticity at `key`. `saved_file` gives the contents of a file that was saved with the case.
    pub fn stated_elasticity(
        &self,
        key: &str,
        saved_file: &dyn Fn(&str) -> Option<Vec<u8>>,
    ) -> Result<StatedElasticity> {
        let written = self.get(key).ok_or_else(|| Error::missing_key(key))?;
        let table: schema::Elasticity = deserialize(written.clone(), key)?;
        let mut files = Files::new(Origin::Folder("".into()));
        if let Some(name) = &table.file {
            let bytes = saved_file(name).ok_or_else(|| Error::input(format!("the result lacks {name}")))?;
            files = files.with_attached(name, bytes);
        }
        Ok(StatedElasticity { values: super::read(key, &table, Some(&files), None)?, table })
    }
}
