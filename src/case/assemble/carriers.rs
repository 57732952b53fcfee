//! Carriers are named only by use, so that a misspelt one shows as a break in the graph.

use super::enabled;
use crate::case::components::{Mention, Mentions, Table, each_table};
use crate::case::keys::join;
use crate::case::schema::CaseFile;
use crate::error::{Error, Result, suggest};
use std::collections::BTreeSet;

fn mentions(file: &CaseFile) -> Vec<Mention<'_>> {
    let mut mentions = Mentions::default();
    for (name, load) in &file.load {
        (mentions.key, mentions.enabled) = (join("load", name), load.enabled);
        mentions.takes(&load.carrier, "carrier");
    }
    each_table!(file, |key, table| {
        (mentions.key, mentions.enabled) = (key, table.is_enabled());
        table.carriers(&mut mentions);
    });
    mentions.found
}

/// The carriers in name order. Disabled components count as links here, so that a variant may switch one off.
pub fn check(file: &CaseFile, warnings: &mut Vec<String>) -> Result<Vec<String>> {
    let mentions = mentions(file);
    let active = || mentions.iter().filter(|mention| mention.enabled);
    let mut fed = BTreeSet::new();
    while let Some(next) = mentions.iter().find(|mention| {
        !fed.contains(mention.carrier)
            && mention.feeds.is_some_and(|from| from.is_none_or(|from| fed.contains(from)))
    }) {
        fed.insert(next.carrier);
    }
    let offered: BTreeSet<&str> =
        mentions.iter().filter(|mention| mention.feeds.is_some()).map(|mention| mention.carrier).collect();
    let taken: BTreeSet<&str> =
        mentions.iter().filter(|mention| mention.feeds.is_none()).map(|mention| mention.carrier).collect();
    // The first break in a chain is the carrier that nothing offers at all.
    if let Some(starved) = active()
        .filter(|mention| mention.feeds.is_none() && !fed.contains(mention.carrier))
        .min_by_key(|mention| offered.contains(mention.carrier))
    {
        return Err(Error::input(format!("nothing feeds the carrier `{}`", starved.carrier))
            .at_key(&starved.key)
            .mend(format!(
                "add a supply, source or converter for it, or correct the name: {}",
                suggest(starved.carrier, &fed)
            )));
    }
    let compared = |key: &str| {
        file.load
            .values()
            .filter_map(|load| load.without_hub.as_ref())
            .any(|name| key == join("supply", name) + ".carrier")
    };
    // Such a store is an outlet if anything can charge it, though a near miss in its carrier's name is still a slip.
    let is_absorbed = |carrier: &str| {
        enabled!(file.storage).filter(|(.., store)| store.carrier == carrier && store.can_absorb()).any(
            |(_, key, store)| {
                let own = key + ".carrier";
                store.charge_from.is_some()
                    || active().any(|other| other.carrier == carrier && other.key != own)
            },
        )
    };
    for unused in active().filter(|mention| !taken.contains(mention.carrier) && !compared(&mention.key)) {
        let cause = format!("nothing takes the carrier `{}`", unused.carrier);
        let near = |other: &&&str| {
            strsim::damerau_levenshtein(&other.to_lowercase(), &unused.carrier.to_lowercase())
                <= other.len() / 4
        };
        if let Some(other) = taken.iter().find(near) {
            return Err(Error::input(cause)
                .at_key(&unused.key)
                .mend(format!("did you mean `{other}`? If not, add a load or a dump for it")));
        }
        if !is_absorbed(unused.carrier) {
            warnings.push(format!("{cause}, so `{}` cannot flow; add a load or a dump for it", unused.key));
        }
    }
    Ok(active()
        .map(|mention| mention.carrier)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .map(String::from)
        .collect())
}
