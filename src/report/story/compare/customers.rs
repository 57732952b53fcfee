//! Says who pays more under each variant that changes a population's bills.

use super::label;
use crate::report::findings::impacts::{extreme_groups, percentage};
use crate::report::findings::listed;
use crate::report::story::phrases::MAX_NAMED;
use crate::report::view::View;
use crate::results::compare::Comparison;
use crate::results::members::MemberStatistics;

/// The sentences cover at most this many populations. The tables have them all.
const MAX_POPULATIONS: usize = 2;

/// Returns the populations whose bills any variant changes, each with those variants' labels and results.
fn changed<'a>(
    comparison: &'a Comparison,
    view: &View,
) -> Vec<(String, Vec<(String, &'a MemberStatistics)>)> {
    let of_load = |load: &String| {
        let variants = comparison.variants.iter().filter_map(|compared| {
            let members = compared.load(load)?.members.as_ref()?;
            (members.winners? + members.losers? > 0).then(|| (label(compared, view), members))
        });
        (view.name("load", load), variants.collect::<Vec<_>>())
    };
    let loads = comparison.names(|summary| &summary.loads);
    loads.iter().map(of_load).filter(|(_, variants)| !variants.is_empty()).take(MAX_POPULATIONS).collect()
}

/// A sentence for each population.
pub fn paying_more(comparison: &Comparison, view: &View) -> Vec<String> {
    let describe = |(load, variants): (String, Vec<(String, &MemberStatistics)>)| {
        let shares = variants.iter().filter_map(|(variant, members)| {
            let share = members.impacts.as_ref()?.customers_paying_more? / members.customers;
            Some(format!("{} % under `{variant}`", percentage(Some(share))))
        });
        let shares: Vec<String> = shares.collect();
        (!shares.is_empty()).then(|| {
            format!(
                "The share of `{load}` who pay more than at their reference prices is {}.",
                listed(&shares)
            )
        })
    };
    changed(comparison, view).into_iter().filter_map(describe).collect()
}

/// A sentence for each population and variant.
pub fn groups(comparison: &Comparison, view: &View) -> Vec<String> {
    let mut sentences = Vec::new();
    for (load, variants) in changed(comparison, view) {
        for (variant, members) in variants.into_iter().take(MAX_NAMED) {
            sentences.extend(extreme_groups(
                &format!("Under `{variant}`, the mean bill of `{load}`"),
                members,
                view,
            ));
        }
    }
    sentences
}
