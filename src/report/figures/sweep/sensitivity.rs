//! The charts that rank a sweep's keys by their effect: a tornado chart, and the Sobol indices.

use super::key::Key;
use super::runs::Runs;
use crate::report::figure::{AxisKind, BarGroup, Ink, Panel};
use crate::report::view::View;
use crate::results::sweep::{Sensitivity, SobolIndex};
use crate::sorting::Order;
use crate::statistics::{mean, quantile};
use crate::words::rounded;

/// For a key that is sampled, a tornado chart compares this share of the runs with its lowest and its highest values.
const TAIL_SHARE: f64 = 0.2;

impl Key {
    /// Returns the mean of `values` over the runs in which this key meets a condition.
    fn mean_where(&self, values: &[f64], condition: &dyn Fn(f64) -> bool) -> f64 {
        let chosen = values.iter().zip(&self.values).filter(|(_, key)| condition(**key));
        mean(chosen.map(|(value, _)| (*value, 1.0)))
    }

    /// Returns how far the mean of `values` is from `overall_mean` in the runs where this key is at most its quantile
    /// `tail`, and in those where it is at least its quantile 1 − `tail`.
    fn swing(&self, values: &[f64], overall_mean: f64, tail: f64) -> Swing {
        let label = &self.axis.label;
        // Categories have no order, so their ends are those with the least and the greatest mean.
        if let AxisKind::Categories(names) = &self.axis.kind {
            let change = |index: usize| self.mean_where(values, &|key| key == index as f64) - overall_mean;
            let mut changes: Vec<(&String, f64)> = names.iter().zip((0..).map(change)).collect();
            changes.retain(|(_, change)| change.is_finite());
            changes.order_by(|(_, first), (_, second)| first.total_cmp(second));
            if let Some((&(low_name, low), &(high_name, high))) = changes.first().zip(changes.last()) {
                return Swing { label: format!("{label}: {low_name} to {high_name}"), low, high };
            }
        }
        let [low, high] =
            [tail, 1.0 - tail].map(|share| quantile(self.values.iter().map(|key| (*key, 1.0)), share));
        Swing {
            label: label.clone(),
            low: self.mean_where(values, &|key| key <= low) - overall_mean,
            high: self.mean_where(values, &|key| key >= high) - overall_mean,
        }
    }
}

/// One row of a tornado chart: how far a metric is from its overall mean at a key's low end and at its high end.
struct Swing {
    label: String,
    low: f64,
    high: f64,
}

impl Runs {
    /// Returns a tornado chart, which ranks the keys by how far they move the metric.
    pub fn tornado(&self, label: &str, values: &[f64]) -> Panel {
        let overall_mean = mean(values.iter().map(|value| (*value, 1.0)));
        let tail = if self.is_grid { 0.0 } else { TAIL_SHARE };
        let mut swings: Vec<Swing> =
            self.keys.iter().map(|key| key.swing(values, overall_mean, tail)).collect();
        let span = |swing: &Swing| (swing.low - swing.high).abs();
        swings.order_by(|first, second| span(second).total_cmp(&span(first)));
        let [low_name, high_name] = match (self.is_grid, self.keys.iter().any(Key::has_categories)) {
            (false, _) => ["lowest fifth", "highest fifth"],
            (true, false) => ["at the key's lowest value", "at its highest value"],
            (true, true) => {
                ["at the key's lowest or first-named value", "at its highest or last-named value"]
            }
        };
        let groups = vec![
            BarGroup::new(low_name, Ink::Series(0), swings.iter().map(|swing| swing.low).collect()),
            BarGroup::new(high_name, Ink::Series(1), swings.iter().map(|swing| swing.high).collect()),
        ];
        let label = format!("{label}, against its mean of {}", rounded(overall_mean));
        Panel::bars("", &label, swings.into_iter().map(|swing| swing.label).collect(), groups)
    }
}

pub fn sobol_panel(indices: &[Sensitivity], metric: &str, label: &str, view: &View) -> Panel {
    let rows = || indices.iter().filter(|row| row.metric == metric);
    let bars = |name: &str, ink: Ink, index: fn(&Sensitivity) -> SobolIndex| BarGroup {
        intervals: rows().map(index).map(|index| (index.low, index.high)).collect(),
        ..BarGroup::new(name, ink, rows().map(|row| index(row).value).collect())
    };
    let groups = vec![
        bars("first order", Ink::Series(7), |row| row.first_order),
        bars("total", Ink::Series(1), |row| row.total),
    ];
    let keys = rows().map(|row| view.describe_key(&row.key)).collect();
    Panel::bars(label, "Sobol index (share of variance)", keys, groups)
}
