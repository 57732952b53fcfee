//! The tables of a hub's components, each beside the code that checks it, and the list of them.

mod converter;
mod demand_charge;
mod dump;
mod emissions;
mod size;
mod source;
mod storage;
mod supply;
mod table;

pub use converter::Converter;
pub use dump::Dump;
pub use emissions::check_emission_prices;
pub use source::Source;
pub use storage::Storage;
pub use supply::{BillingPeriod, Supply};
pub use table::{Listing, Mention, Mentions, Table};

use super::assemble::Reader;
use super::keys::join;
use super::schema::Named;
use crate::error::Result;

/// Runs `$body` for every table of every kind, enabled or not, with its key; or, given the hub, for the enabled ones
/// beside their checked forms. `check` builds the hub, so that a kind which is missing from this list does not compile.
macro_rules! each_table {
    (@ $($form:tt)*) => {
        $crate::case::components::each_table!(
            [supply supplies, source sources, converter converters, storage storages, dump dumps] $($form)*
        )
    };
    ([$($kind:ident $list:ident),*] all $file:expr, $key:ident, $table:ident, $body:expr) => {{
        $(for (name, $table) in &$file.$kind {
            let $key = $crate::case::keys::join(stringify!($kind), name);
            $body;
        })*
    }};
    ([$($kind:ident $list:ident),*] pair $file:expr, $hub:expr, $key:ident, $table:ident, $checked:ident, $body:expr) => {{
        $(for ((name, $table), $checked) in $file.$kind.iter().filter(|(_, table)| table.is_enabled()).zip(&$hub.$list) {
            let $key = $crate::case::keys::join(stringify!($kind), name);
            $body;
        })*
    }};
    ([$($kind:ident $list:ident),*] check $file:expr, $reader:expr, { $($rest:tt)* }) => {
        $crate::hub::Hub { $($list: $crate::case::components::check_all(stringify!($kind), &$file.$kind, $reader)?,)* $($rest)* }
    };
    (check $file:expr, $reader:expr, $rest:tt) => { $crate::case::components::each_table!(@ check $file, $reader, $rest) };
    ($file:expr, |$key:ident, $table:ident| $body:expr) => {
        $crate::case::components::each_table!(@ all $file, $key, $table, $body)
    };
    ($file:expr, $hub:expr, |$key:ident, $table:ident, $checked:ident| $body:expr) => {
        $crate::case::components::each_table!(@ pair $file, $hub, $key, $table, $checked, $body)
    };
}
pub(super) use each_table;

pub fn check_all<T: Table>(kind: &str, tables: &Named<T>, reader: &mut Reader) -> Result<Vec<T::Checked>> {
    let enabled = tables.iter().filter(|(_, table)| table.is_enabled());
    enabled.map(|(name, table)| table.check(reader, name, &join(kind, name))).collect()
}
