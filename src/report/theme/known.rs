//! The names that a style may use. One style serves every command, so they are those of the case, not of one result.

use crate::case::{Document, keys};
use crate::error::{Error, Result, shorten, suggest};
use crate::report::figure::file_name;
use indexmap::IndexSet;

/// The figures of all commands, but for those that are named after something in the case.
const FIGURES: [&str; 42] = [
    "hub",
    "sankey",
    "load",
    "load_change",
    "prices",
    "purchases",
    "convergence",
    "csi",
    "tariff_levels",
    "flexibility",
    "information_gap",
    "load_map",
    "price_map",
    "load_duration",
    "price_duration",
    "monthly",
    "average_day_season",
    "average_day_week",
    "average_day",
    "bill_changes",
    "bill_change_by_consumption",
    "member_groups",
    "compare",
    "winners",
    "tornado",
    "sobol",
    "load_bands",
    "price_bands",
    "bills",
    "sizes",
    "costs",
    "information",
    "operating_cost",
    "search",
    "design",
    "design_tariffs",
    "design_sensitivity",
    "frontier",
    "elasticity",
    "fit",
    "fit_terms",
    "fit_load",
];

/// What legends show that the case does not name.
const ROLES: [&str; 14] = [
    "with the hub",
    "without the hub",
    "baseline",
    "reference",
    "residual",
    "tolerance",
    "today",
    "designed",
    "tariff",
    "marginal cost",
    "mean",
    "measured",
    "before responding",
    "after responding",
];

/// A series has these keys whether or not they are written, as has an elasticity.
const IMPLIED_KEYS: [&str; 6] = ["scale", "offset", "self", "cross", "self_scale", "cross_scale"];

pub struct Known<'a> {
    case: Option<&'a Document>,
    names: IndexSet<String>,
}

impl<'a> Known<'a> {
    /// `more` are names that only the result has.
    pub fn new(case: Option<&'a Document>, more: impl IntoIterator<Item = String>) -> Self {
        Self { case, names: case.iter().flat_map(|case| case.names()).chain(more).collect() }
    }

    pub fn check_name(&self, name: &str) -> Result<()> {
        let short = |known: &'_ String| known.split_once('.').map(|(_, short)| short.to_string());
        let is_key = |case: &Document| {
            let parent = name.rsplit_once('.').filter(|(_, last)| IMPLIED_KEYS.contains(last));
            name.contains('.') && case.get(parent.map_or(name, |(parent, _)| parent)).is_some()
        };
        // A result of one variant no longer knows the others.
        let is_lost = name.starts_with("variant.")
            && self.case.is_some_and(|case| case.is_saved_copy() && !case.has_variants());
        let is_window = name
            .trim_start_matches("period.")
            .strip_prefix("window-")
            .is_some_and(|number| number.parse::<u8>().is_ok());
        if self.names.contains(name)
            || ROLES.contains(&name)
            || self.names.iter().any(|known| short(known).is_some_and(|short| short == name))
            || self.case.is_some_and(is_key)
            || is_lost
            || is_window
        {
            return Ok(());
        }
        let choices: Vec<String> = match name.contains('.') {
            true => self.names.iter().cloned().chain(self.keys_beside(name)).collect(),
            false => self.names.iter().filter_map(short).chain(ROLES.map(String::from)).collect(),
        };
        Err(Error::input(format!("nothing is called `{}`", shorten(name, 80))).mend(suggest(name, choices)))
    }

    fn keys_beside(&self, name: &str) -> Vec<String> {
        let parent = name.rsplit_once('.').map_or("", |(parent, _)| parent);
        let written = self.case.and_then(|case| case.get(parent)?.as_table());
        written.into_iter().flat_map(|table| table.keys()).map(|key| format!("{parent}.{key}")).collect()
    }

    pub fn check_figure(&self, name: &str) -> Result<()> {
        let of = |kind: &'static str| self.names.iter().filter_map(move |name| name.strip_prefix(kind));
        let mut figures: Vec<String> = FIGURES.map(String::from).into();
        figures.extend(of("carrier.").map(|carrier| file_name("balance", carrier, &[])));
        figures.extend(["hub_cost", "hub_margin", "payments"].map(|metric| file_name("sweep", metric, &[])));
        for load in of("load.") {
            figures.extend(["design", "average_day_season"].map(|prefix| file_name(prefix, load, &[])));
            let metrics = ["csi", "payment", "energy", "peak", "surplus_change"];
            figures.extend(metrics.map(|metric| file_name("sweep", &format!("{load}.{metric}"), &[])));
        }
        let metrics = self.case.and_then(|case| case.get("sweep.metrics")?.as_array()).into_iter().flatten();
        figures.extend(metrics.filter_map(|metric| {
            Some(file_name("sweep", metric.as_str()?.trim_start_matches("loads."), &[]))
        }));
        // A figure of many plots goes on in NAME_2, and two names that would be spelt alike are numbered.
        let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit()).strip_suffix(['_', '-']);
        if figures.iter().any(|figure| figure == name || Some(figure.as_str()) == stem) {
            return Ok(());
        }
        Err(Error::input(format!("there is no figure `{}`", shorten(name, 80))).mend(suggest(name, figures)))
    }
}

/// A key of `[labels]` or `[colours]`, without its quotation marks.
pub fn plain(key: &str) -> String {
    keys::split(key).join(".")
}
