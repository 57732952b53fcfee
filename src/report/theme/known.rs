//! Checks the names that a style uses, so that a misspelt one is an error and not a setting without effect.
//!
//! One style serves every command, so a name is valid if any result of the case could have it.

use crate::case::Document;
use crate::error::{Error, Result, shorten, suggest};
use crate::hub::Costs;
use crate::report::figure::{Schematic, file_name};
use crate::report::view::GROUP_PREFIX;
use indexmap::IndexSet;

/// The figures of all commands, apart from those that are named after something in the case.
const FIGURES: &[&str] = &[
    "hub",
    "sankey",
    "load",
    "load_change",
    "prices",
    "purchases",
    "emissions",
    "convergence",
    "csi",
    "tariff_levels",
    "tariff_choice",
    "trials",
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
    "bill_impacts",
    "bill_alignment",
    "bill_change_by_month",
    "devices",
    "devices_peak",
    "devices_in_time",
    "devices_season",
    "device_savings",
    "compare",
    "compare_costs",
    "winners",
    "tornado",
    "sobol",
    "pareto",
    "load_bands",
    "price_bands",
    "bills",
    "intervals",
    "sizes",
    "costs",
    "information",
    "operating_cost",
    "search",
    "design",
    "design_side_by_side",
    "design_welfare",
    "design_tariffs",
    "design_sensitivity",
    "frontier",
    "elasticity",
    "fit",
    "fit_terms",
    "fit_load",
];

/// The fixed entries of legends, which a style may also rename or recolour, and the headings of `csi`.
const LEGEND_ENTRIES: &[&str] = &[
    "with the hub",
    "without the hub",
    "baseline",
    "reference",
    "residual",
    "tolerance",
    "this run",
    "plain loop",
    "today",
    "designed",
    "monopoly",
    "cost-recovering",
    "marginal",
    "floor",
    "cap",
    "tariff",
    "marginal cost",
    "mean",
    "measured",
    "before responding",
    "after responding",
    "consumption",
    "net load",
    "net load before",
    "Pareto front",
    "dominated",
    "modified load",
    "price paid",
    "before programmes and shedding",
    "before programmes",
    "before shedding",
    "reference, with tax",
    "Comfort index",
    "Spending index",
    "CSI",
];

/// A sweep can vary these keys of a series or an elasticity even if the case does not write them.
const IMPLIED_KEYS: [&str; 6] = ["scale", "offset", "self", "cross", "self_scale", "cross_scale"];

pub struct KnownNames<'a> {
    case: Option<&'a Document>,
    /// Everything that the case or the result names, written as `kind.name`.
    names: IndexSet<String>,
}

impl<'a> KnownNames<'a> {
    pub fn new(case: Option<&'a Document>, result_names: Vec<String>) -> Self {
        let costs = Costs::default().named().map(|(item, _)| format!("cost.{item}"));
        Self {
            case,
            names: case.iter().flat_map(|case| case.names()).chain(result_names).chain(costs).collect(),
        }
    }

    /// Checks a key of `[labels]` or `[colours]`.
    pub fn check_name(&self, name: &str) -> Result<()> {
        // The result of one variant does not know the others, so their names cannot be checked.
        let is_other_variant = name.starts_with("variant.")
            && self.case.is_some_and(|case| case.is_saved_copy() && !case.has_variants());
        // `design` calls the periods that it finds `window-1`, `window-2` and so on.
        let designed_period = name.trim_start_matches("period.").strip_prefix("window-");
        if self.names.contains(name)
            || self.short_names().any(|short| short == name)
            || self.is_case_key(name)
            || is_other_variant
            || name.starts_with(GROUP_PREFIX)
            || designed_period.is_some_and(|number| number.parse::<u8>().is_ok())
        {
            return Ok(());
        }
        let choices: Vec<String> = if name.contains('.') {
            self.names.iter().cloned().chain(self.sibling_keys(name)).collect()
        } else {
            self.short_names().map(String::from).collect()
        };
        Err(Error::input(format!("nothing is called `{}`", shorten(name, 80))).mend(suggest(name, choices)))
    }

    /// Returns the names that may be written without a kind.
    fn short_names(&self) -> impl Iterator<Item = &str> {
        self.names
            .iter()
            .filter_map(|name| name.split_once('.'))
            .map(|(_, short)| short)
            .chain(LEGEND_ENTRIES.iter().copied())
            .chain(Schematic::HEADINGS)
    }

    /// Whether the name is a dotted key of the case, which a sweep may vary and a style may therefore label.
    fn is_case_key(&self, name: &str) -> bool {
        let Some((parent, last)) = name.rsplit_once('.') else { return false };
        let written = if IMPLIED_KEYS.contains(&last) { parent } else { name };
        self.case.is_some_and(|case| case.get(written).is_some())
    }

    /// Returns the keys of the case that are in the same table as `name`.
    fn sibling_keys(&self, name: &str) -> Vec<String> {
        let parent = name.rsplit_once('.').map_or("", |(parent, _)| parent);
        let table = self.case.and_then(|case| case.get(parent)?.as_table());
        table.into_iter().flat_map(|table| table.keys()).map(|key| format!("{parent}.{key}")).collect()
    }

    /// Checks that some command can draw a figure of this name for the case.
    pub fn check_figure(&self, name: &str) -> Result<()> {
        let figures = self.figure_names();
        // A figure with many panels continues in `name_2`, and a name that is taken already becomes `name-2`.
        let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit()).strip_suffix(['_', '-']);
        if figures.iter().any(|figure| figure == name || Some(figure.as_str()) == stem) {
            return Ok(());
        }
        Err(Error::input(format!("there is no figure `{}`", shorten(name, 80))).mend(suggest(name, figures)))
    }

    fn figure_names(&self) -> Vec<String> {
        let with_prefix =
            |prefix: &'static str| self.names.iter().filter_map(move |name| name.strip_prefix(prefix));
        let sweep_figure = |metric: &str| file_name("sweep", metric, &[]);
        let mut figures: Vec<String> = FIGURES.iter().map(|name| name.to_string()).collect();
        figures.extend(with_prefix("carrier.").map(|carrier| file_name("balance", carrier, &[])));
        figures.extend(["hub_cost", "hub_margin", "payments"].map(sweep_figure));
        let of_design = ["hub_margin", "surplus_change", "welfare", "mean_price"];
        figures.extend(of_design.map(|result| sweep_figure(&format!("design.{result}"))));
        figures.extend(
            with_prefix("offer.").map(|offer| sweep_figure(&format!("design.offers.{offer}.mean_price"))),
        );
        for load in with_prefix("load.") {
            figures.extend(
                [
                    "design",
                    "average_day_season",
                    "devices",
                    "devices_peak",
                    "devices_in_time",
                    "devices_season",
                ]
                .map(|prefix| file_name(prefix, load, &[])),
            );
            let metrics = [
                "csi",
                "comfort_index",
                "spending_index",
                "payment",
                "energy",
                "peak",
                "surplus_change",
                "device_cost",
            ];
            figures.extend(metrics.map(|metric| sweep_figure(&format!("{load}.{metric}"))));
        }
        for (load, device) in
            with_prefix("load.").flat_map(|load| with_prefix("device.").map(move |device| (load, device)))
        {
            figures.push(sweep_figure(&format!("{load}.devices.{device}.yearly_saving")));
        }
        figures
            .extend(with_prefix("carrier.").map(|carrier| sweep_figure(&format!("carriers.{carrier}.peak"))));
        let lists = ["sweep.metrics", "sweep.pareto"].map(|key| self.case?.get(key)?.as_array());
        for metric in lists.into_iter().flatten().flatten().filter_map(toml::Value::as_str) {
            figures.push(sweep_figure(metric.trim_start_matches("max:").trim_start_matches("loads.")));
        }
        figures
    }
}
