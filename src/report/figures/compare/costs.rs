//! The figure of what the hub's cost consists of in each variant, and of which parts make its change.

use super::Charts;
use crate::report::cost_parts::cost_parts;
use crate::report::figure::{BarGroup, Figure, Panel};
use crate::report::view::with_unit;
use crate::results::compare::Compared;
use crate::results::json::or_nan;
use crate::results::summary::{Summary, without_noise};
use crate::words::rounded;

impl Charts<'_> {
    pub(super) fn costs(&self) -> Figure {
        let first = self.variants[0].summary();
        let label = with_unit("hub cost", &self.view.money);
        let mut panels = Vec::from_iter(self.cost_panel(&label, None));
        // Parts that differ by 1 % look alike, so a second panel has their changes. One part's is in `compare` already.
        if let Some(first) = first.filter(|_| cost_parts(self.comparison, self.view).len() > 1) {
            let label = with_unit("change from the first variant", &self.view.money);
            panels.extend(self.cost_panel(&label, Some(first)));
        }
        Figure {
            repeats_legends: false,
            ..Figure::new("compare_costs", "The parts of the hub's cost", panels)
        }
    }

    /// Returns the parts as stacked bars, less those of `origin` if there is one. Returns `None` if all are zero.
    fn cost_panel(&self, label: &str, origin: Option<&Summary>) -> Option<Panel> {
        let measured = |compared: &Compared, amount: &dyn Fn(&Summary) -> f64| {
            let summary = compared.summary()?;
            Some(without_noise(amount(summary) - origin.map_or(0.0, amount), summary.costs.turnover()))
        };
        let variants = &self.variants[usize::from(origin.is_some())..];
        let mut bars = Vec::new();
        for part in cost_parts(self.comparison, self.view) {
            let length = |compared: &&Compared| or_nan(measured(compared, &|summary| part.amount(summary)));
            bars.push(BarGroup::new(&part.label, part.ink, variants.iter().map(length).collect()));
        }
        // With parts on both sides of zero, no end of a bar shows their sum. The data file keeps the plain names.
        let category = |compared: &&Compared| match measured(compared, &|summary| summary.hub_cost) {
            Some(total) if self.view.has_theme() => {
                let sign = if origin.is_some() && total > 0.0 { "+" } else { "" };
                format!("{} ({sign}{})", self.label(compared), rounded(total).replace('-', "−"))
            }
            _ => self.label(compared),
        };
        let has_revenue =
            origin.is_none() && bars.iter().flat_map(|bar| &bar.values).any(|amount| *amount < 0.0);
        let note = if has_revenue { "; revenues are negative" } else { "" };
        let label = format!("{label}, with each variant's total in brackets{note}");
        let categories = variants.iter().map(category).collect();
        // A part that is zero stays, so that both panels hand out their greys alike and can share a legend.
        bars.iter()
            .any(BarGroup::has_nonzero_values)
            .then(|| Panel::stacked_bars("", &label, categories, bars))
    }
}
