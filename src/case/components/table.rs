//! What the case format asks of each kind of component.

use crate::case::assemble::{Reader, Review};
use crate::case::keys::join;
use crate::case::schema::{Named, Series};
use crate::error::Result;

pub trait Table {
    type Checked;

    fn is_enabled(&self) -> bool;

    /// What it counts as against the limit on components.
    fn count(&self) -> usize {
        1
    }

    /// All its series, since together they decide the time axis.
    fn series<'a>(&'a self, listing: &mut Listing<'a>);

    fn carriers<'a>(&'a self, mentions: &mut Mentions<'a>);

    fn pollutants(&self) -> Vec<&String>;

    fn check(&self, reader: &mut Reader, name: &str, key: &str) -> Result<Self::Checked>;

    /// Warns of each key that has no effect where it stands.
    fn note_unused(&self, checked: &Self::Checked, key: &str, review: &mut Review);
}

/// Series under their keys.
#[derive(Default)]
pub struct Listing<'a> {
    /// Of the table being listed.
    pub key: String,
    pub found: Vec<(String, &'a Series)>,
}

impl<'a> Listing<'a> {
    pub fn add(&mut self, field: &str, series: impl IntoIterator<Item = &'a Series>) {
        for series in series {
            self.found.push((format!("{}.{field}", self.key), series));
        }
    }

    pub fn add_named(&mut self, field: &str, table: &'a Named<Series>) {
        for (name, series) in table {
            self.found.push((join(&format!("{}.{field}", self.key), name), series));
        }
    }
}

/// A component's mention of a carrier.
pub struct Mention<'a> {
    pub carrier: &'a str,
    pub key: String,
    pub enabled: bool,
    /// Whether it feeds the carrier, and from which other, if any.
    pub feeds: Option<Option<&'a str>>,
}

#[derive(Default)]
pub struct Mentions<'a> {
    /// Of the table being listed.
    pub key: String,
    pub enabled: bool,
    pub found: Vec<Mention<'a>>,
}

impl<'a> Mentions<'a> {
    pub fn takes(&mut self, carrier: &'a str, field: &str) {
        self.found.push(Mention {
            carrier,
            key: format!("{}.{field}", self.key),
            enabled: self.enabled,
            feeds: None,
        });
    }

    pub fn feeds(&mut self, carrier: &'a str, field: &str, from: Option<&'a str>) {
        self.found.push(Mention {
            carrier,
            key: format!("{}.{field}", self.key),
            enabled: self.enabled,
            feeds: Some(from),
        });
    }
}
