//! The 95 % intervals of `scenarios`, for the results that `uncertainty.metrics` names.

use super::converged_values;
use crate::case::Document;
use crate::error::{Error, Result, suggest};
use crate::model::Model;
use crate::results::json::named_numbers;
use crate::results::scenarios::Interval;
use crate::results::summary::Summary;
use crate::sheet::Sheet;
use crate::statistics::{mean, quantile};
use crate::study::ensemble::Ensemble;
use crate::study::rows::Row;
use crate::summarise::devices::main_results;
use indexmap::IndexSet;

/// Fewer sampled scenarios than this leave fewer than five beyond each end of the interval.
const FEW_SCENARIOS: usize = 200;
/// Fewer stated scenarios than this leave none beyond the ends, if they are equally likely.
const FEW_STATED: usize = 40;
/// At most this many metrics are chosen for a user who names none.
const MAX_DEFAULTS: usize = 16;
/// The results of an elastic load that are chosen for such a user, as far as the load has them.
const LOAD_DEFAULTS: [&str; 3] = ["bill_change", "members.customers_paying_more", "members.misalignment"];

/// Checks the metrics that the case names, before anything is solved. If it names none but draws from a fit, they are
/// the results that a tariff study asks for first.
pub fn metrics(document: &Document, ensemble: &Ensemble) -> Result<IndexSet<String>> {
    let named: IndexSet<String> =
        document.schema()?.uncertainty.into_iter().flat_map(|table| table.metrics).collect();
    if named.is_empty() && ensemble.fits.is_empty() {
        return Ok(named);
    }
    let names_in = |model: &Model| named_numbers(&Summary::blank(model)).into_keys();
    let mut known: IndexSet<String> =
        ensemble.periods.iter().flat_map(|period| names_in(&period.model)).collect();
    if named.is_empty() {
        return Ok(default_metrics(&ensemble.periods[0].model, &known));
    }
    // A scenario of the user's own may add a component, and with it results.
    if document.get("scenario").is_some() && !named.is_subset(&known) {
        for run in ensemble.runs() {
            known.extend(names_in(&run.document.model()?));
        }
    }
    match named.difference(&known).next() {
        None => Ok(named),
        Some(unknown) => Err(document.locate(
            Error::input(format!("the summary has no result `{unknown}`"))
                .at_key("uncertainty.metrics")
                .mend(suggest(unknown, &known)),
        )),
    }
}

/// The peak of each carrier that has a responding load, and the change of such a load's bill, also by group.
fn default_metrics(model: &Model, known: &IndexSet<String>) -> IndexSet<String> {
    let mut metrics = IndexSet::new();
    for (load, customer) in model.hub.loads.iter().zip(&model.customers) {
        if customer.responds() {
            let carrier = &model.hub.carriers[load.carrier.0];
            metrics
                .extend(["peak", "peak_change_percent"].map(|field| format!("carriers.{carrier}.{field}")));
            metrics.extend(main_results(&model.hub, load, customer));
            metrics.extend(LOAD_DEFAULTS.map(|field| format!("loads.{}.{field}", load.name)));
            let of_members = format!("loads.{}.members.", load.name);
            let is_mean_change =
                |name: &&String| name.starts_with(&of_members) && name.ends_with(".bill_change.mean");
            metrics.extend(known.iter().filter(is_mean_change).cloned());
        }
    }
    metrics.into_iter().filter(|metric| known.contains(metric)).take(MAX_DEFAULTS).collect()
}

/// Returns the interval of each metric in each period, and adds to the `warnings` where one is missing or in doubt.
pub fn of(
    metrics: &IndexSet<String>,
    ensemble: &Ensemble,
    table: &Sheet,
    rows: &[Row],
    warnings: &mut Vec<String>,
) -> Vec<Interval> {
    let mut intervals = Vec::new();
    for metric in metrics {
        let undefined = vec![f64::NAN; rows.len()];
        let values = table.numbers(metric).unwrap_or(&undefined);
        let mut missing = 0;
        for (index, period) in ensemble.periods.iter().enumerate() {
            let mut weighted = converged_values(ensemble, index, rows, values);
            missing += weighted.extract_if(.., |(value, _)| !value.is_finite()).count();
            if !weighted.is_empty() {
                let [low, high] = Interval::ENDS.map(|share| quantile(weighted.clone(), share));
                intervals.push(Interval {
                    metric: metric.clone(),
                    period: period.name.clone(),
                    median: quantile(weighted.clone(), 0.5),
                    mean: mean(weighted),
                    low,
                    high,
                });
            }
        }
        if missing > 0 {
            warnings
                .push(format!("`{metric}` has no value in {missing} run(s), which its interval leaves out"));
        }
    }
    warnings.extend(unmoved(&intervals, ensemble));
    let count = ensemble.scenarios.len();
    if !intervals.is_empty() && ensemble.reduction.is_some() {
        warnings.push(format!(
            "the intervals come from a reduced set of {count} scenarios, and may be too narrow; use --all-samples"
        ));
    } else if !intervals.is_empty() && ensemble.is_sampled() && count < FEW_SCENARIOS {
        warnings.push(format!(
            "{count} samples are too few for a 95 % interval; set `uncertainty.samples` to {FEW_SCENARIOS} or more"
        ));
    } else if !ensemble.is_sampled() && count < FEW_STATED && !intervals.iter().all(Interval::has_no_width) {
        warnings.push(format!(
            "{count} stated scenarios are too few for a 95 % interval; read it as the range of those scenarios"
        ));
    }
    intervals
}

/// Warns of intervals of no width, which could be taken for certainty.
fn unmoved(intervals: &[Interval], ensemble: &Ensemble) -> Option<String> {
    let mut names = Vec::new();
    for of_metric in intervals.chunk_by(|first, second| first.metric == second.metric) {
        let without_width = of_metric.iter().filter(|interval| interval.has_no_width());
        let metric = &of_metric[0].metric;
        match without_width.count() {
            0 => {}
            count if count == of_metric.len() => names.push(format!("`{metric}`")),
            count => names.push(format!("`{metric}` in {count} period(s)")),
        }
    }
    let source = if ensemble.is_sampled() { "draws" } else { "scenarios" };
    (!names.is_empty()).then(|| {
        format!(
            "the {source} do not move {}; an interval of no width does not make a result certain, as it may depend on inputs that are held fixed",
            names.join(" or ")
        )
    })
}
