//! What the table of every component and load can say of itself before it is checked: which series it has, which
//! carriers it links, and which pollutants it emits. The checks that span the whole case are built on these.

use super::named::Named;
use super::series::Series;
use crate::case::keys::join;

pub trait ComponentTable {
    fn is_enabled(&self) -> bool;

    /// How many components the table counts as, against the limit on the size of a case.
    fn count(&self) -> usize {
        1
    }

    /// Adds all the table's series to `list`. The time axis is chosen to fit all the series of a case.
    fn list_series<'a>(&'a self, list: &mut SeriesList<'a>);

    fn carrier_links(&self) -> Vec<CarrierLink<'_>>;

    fn pollutants(&self) -> Vec<&String> {
        Vec::new()
    }
}

/// Collects series under their dotted keys.
#[derive(Default)]
pub struct SeriesList<'a> {
    /// The key of the table whose series are being added.
    pub(super) table_key: String,
    pub(super) found: Vec<(String, &'a Series)>,
}

impl<'a> SeriesList<'a> {
    pub(super) fn add(&mut self, field: &str, series: Option<&'a Series>) {
        if let Some(series) = series {
            self.found.push((format!("{}.{field}", self.table_key), series));
        }
    }

    pub(super) fn add_named(&mut self, field: &str, table: &'a Named<Series>) {
        for (name, series) in table.iter() {
            self.add(&join(field, name), Some(series));
        }
    }
}

/// A component's connection to a carrier.
pub struct CarrierLink<'a> {
    pub carrier: &'a str,
    /// The key within the component's table that makes the connection, for messages.
    pub field: String,
    pub role: LinkRole<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LinkRole<'a> {
    /// The component takes energy from the carrier.
    Takes,
    /// The component feeds the carrier and needs no other carrier to do so.
    Feeds,
    /// The component feeds the carrier with energy that it takes from this other carrier.
    FeedsFrom(&'a str),
}

impl<'a> CarrierLink<'a> {
    pub(super) fn new(role: LinkRole<'a>, carrier: &'a str, field: &str) -> Self {
        Self { carrier, field: field.into(), role }
    }
}
