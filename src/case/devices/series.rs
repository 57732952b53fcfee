//! Reads a key that takes a series.

use super::table::TableReader;
use crate::case::allowed::Allowed;
use crate::case::schema::MemberSeries;
use crate::error::Result;
use crate::hub::Series;
use std::sync::Arc;

impl TableReader<'_, '_> {
    /// The series of each owner, for the key `field`.
    pub fn series(
        &mut self,
        field: &str,
        stated: &Option<MemberSeries>,
        allowed: Allowed,
    ) -> Result<Vec<Arc<Series>>> {
        let stated = stated.as_ref().and_then(MemberSeries::common).ok_or_else(|| self.missing(field))?;
        let values = Arc::new(self.reader.series(self.key_of(field), stated, allowed)?);
        Ok(vec![values; self.owners.len()])
    }
}
