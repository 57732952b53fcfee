//! Finds the case's carriers, and checks that energy can reach and leave each of them.
//!
//! A case does not declare its carriers: a carrier exists as soon as some table names it. A misspelt name therefore
//! shows only as a break in the graph of carriers and components, which this file looks for.

use crate::case::keys::join;
use crate::case::schema::{CaseFile, ComponentTable, LinkRole, enabled};
use crate::error::{Error, Result, suggest};
use std::collections::BTreeSet;

/// Two carriers' names look like a misspelling if they differ by at most one edit for each so many characters.
const CHARACTERS_PER_EDIT: usize = 4;

/// An edge of the graph: one table's connection to one carrier.
struct Link<'a> {
    carrier: &'a str,
    role: LinkRole<'a>,
    /// The dotted key that makes the connection.
    key: String,
    enabled: bool,
}

fn links(file: &CaseFile) -> Vec<Link<'_>> {
    let loads = file.load.iter().map(|(name, load)| (join("load", name), load as &dyn ComponentTable));
    let components = file.components().into_iter().map(|entry| (entry.key, entry.table));
    let mut links = Vec::new();
    for (key, table) in loads.chain(components) {
        links.extend(table.carrier_links().into_iter().map(|link| Link {
            carrier: link.carrier,
            role: link.role,
            key: format!("{key}.{}", link.field),
            enabled: table.is_enabled(),
        }));
    }
    links
}

/// Gives the carriers of the enabled tables, sorted. A disabled component still counts as feeding and taking its
/// carriers, so that a variant may switch one off without an error.
pub fn check(file: &CaseFile, warnings: &mut Vec<String>) -> Result<Vec<String>> {
    let links = links(file);
    check_all_are_fed(&links)?;
    check_all_are_taken(file, &links, warnings)?;
    let carriers: BTreeSet<&str> =
        links.iter().filter(|link| link.enabled).map(|link| link.carrier).collect();
    Ok(carriers.into_iter().map(String::from).collect())
}

/// Every carrier that something takes from must be reachable from a supply, a source or a store that may run down.
fn check_all_are_fed(links: &[Link]) -> Result<()> {
    let mut fed = BTreeSet::new();
    let can_feed = |link: &Link, fed: &BTreeSet<&str>| match link.role {
        LinkRole::Takes => false,
        LinkRole::Feeds => true,
        LinkRole::FeedsFrom(input) => fed.contains(input),
    };
    while let Some(link) = links.iter().find(|link| !fed.contains(link.carrier) && can_feed(link, &fed)) {
        fed.insert(link.carrier);
    }
    let starved = links
        .iter()
        .filter(|link| link.enabled && link.role == LinkRole::Takes && !fed.contains(link.carrier));
    // All carriers downstream of a break are starved. The one to blame is the one that has no feeder at all.
    let has_feeder =
        |carrier: &str| links.iter().any(|link| link.carrier == carrier && link.role != LinkRole::Takes);
    match starved.min_by_key(|link| has_feeder(link.carrier)) {
        Some(link) => Err(Error::input(format!("nothing feeds the carrier `{}`", link.carrier))
            .at_key(&link.key)
            .mend(format!(
                "add a supply, source or converter for it, or correct the name: {}",
                suggest(link.carrier, &fed)
            ))),
        None => Ok(()),
    }
}

/// A carrier that nothing takes from is an error if its name is close to another's, and otherwise gets a warning.
fn check_all_are_taken(file: &CaseFile, links: &[Link], warnings: &mut Vec<String>) -> Result<()> {
    let taken: BTreeSet<&str> =
        links.iter().filter(|link| link.role == LinkRole::Takes).map(|link| link.carrier).collect();
    // A supply that a load names in `without_hub` may be there only for its price.
    let is_for_comparison = |link: &Link| {
        let mut supplies = file.load.values().filter_map(|load| load.without_hub.as_ref());
        supplies.any(|supply| link.key == join("supply", supply) + ".carrier")
    };
    for link in
        links.iter().filter(|link| link.enabled && !taken.contains(link.carrier) && !is_for_comparison(link))
    {
        let cause = format!("nothing takes the carrier `{}`", link.carrier);
        let is_similar = |other: &&&str| {
            strsim::damerau_levenshtein(&other.to_lowercase(), &link.carrier.to_lowercase())
                <= other.len() / CHARACTERS_PER_EDIT
        };
        if let Some(other) = taken.iter().find(is_similar) {
            return Err(Error::input(cause)
                .at_key(&link.key)
                .mend(format!("did you mean `{other}`? If not, add a load or a dump for it")));
        }
        if !is_absorbed_by_store(file, links, link.carrier) {
            warnings.push(format!("{cause}, so `{}` cannot flow; add a load or a dump for it", link.key));
        }
    }
    Ok(())
}

/// Whether the carrier has an outlet in a store that loses or keeps energy, and that something is able to charge.
fn is_absorbed_by_store(file: &CaseFile, links: &[Link], carrier: &str) -> bool {
    enabled("storage", &file.storage).into_iter().any(|store| {
        let own_key = store.key + ".carrier";
        let can_charge = store.table.charge_from.is_some()
            || links.iter().any(|link| link.enabled && link.carrier == carrier && link.key != own_key);
        store.table.carrier == carrier && store.table.can_absorb() && can_charge
    })
}
