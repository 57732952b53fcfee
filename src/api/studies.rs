//! The methods of [`Case`] that run a study, and the type of each study's result.

use super::report::typed_report;
use super::{Case, Report};
use crate::error::Result;
use crate::results::{self, compare::Compared};
use crate::study;
use std::path::Path;

impl Case {
    /// Finds the equilibrium. A loop that does not settle is no error: see [`Solution::converged`].
    /// An answer that fails its audit is an error, of the kind [`Other`](crate::ErrorKind::Other).
    pub fn solve(&self) -> Result<Solution> {
        self.solve_even_if_unsound()?.if_sound()
    }

    /// Does the same, but also gives an answer that fails its audit. The command line saves such an answer and marks
    /// it.
    pub(crate) fn solve_even_if_unsound(&self) -> Result<Solution> {
        self.study(study::run::run).map(Solution)
    }

    /// Solves every variant. A variant that cannot be solved is no error: its row has its status, and it is among the
    /// flags.
    ///
    /// ```
    /// let comparison = elastihub::Case::built_in("tariffs")?.compare()?;
    /// assert_eq!(comparison.best_for_welfare(), Some("dynamic"));
    /// assert!(comparison.saving("time-of-use") > Some(0.0));
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn compare(&self) -> Result<Comparison> {
        self.study(study::compare::compare).map(Comparison)
    }

    /// Compares these named tariffs in place of the variants, each on every load that names one.
    pub fn compare_tariffs(&self, tariffs: &[impl AsRef<str>]) -> Result<Comparison> {
        let mut case = self.clone();
        let names: Vec<String> = tariffs.iter().map(|name| name.as_ref().into()).collect();
        if !names.is_empty() {
            case.document.vary_tariffs(&names)?;
        }
        case.compare()
    }

    /// Sizes the hub by its `[plan]`.
    ///
    /// ```
    /// // A unit of the source saves 10 × 0.1 a year, and costs 0.5; so it covers the load.
    /// let case = elastihub::Case::from_toml(
    ///     "plan = { interest = 0, lifetime = 1, repeat = 10 }
    ///      supply.grid = { carrier = 'power', price = 0.1 }
    ///      source.own = { carrier = 'power', available = 1, size = { cost = 0.5, max = 20 } }
    ///      load.site = { carrier = 'power', baseline = [8] }",
    /// )?;
    /// let plan = case.plan()?;
    /// assert!((plan.size("source.own").unwrap() - 8.0).abs() < 1e-5 && (plan.total_cost() - 4.0).abs() < 1e-5);
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn plan(&self) -> Result<Plan> {
        self.study(study::plan::plan).map(Plan)
    }

    /// Finds the tariff with the most surplus, margin or welfare, within the limits of its `[design]`.
    ///
    /// ```
    /// let design = elastihub::Case::built_in("best-tariff")?.design()?;
    /// assert!(design.is_proven() && design.surplus_change() > 0.0);
    /// assert_eq!(design.levels().len(), 3);
    /// assert!(design.case()?.solve()?.converged());
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn design(&self) -> Result<Design> {
        self.study(|document, progress| study::design::design(document, None, progress)).map(Design)
    }

    /// Designs the tariff, and then repeats the design for several values of one limit, written as
    /// `KEY=LOW:HIGH:COUNT`, such as `max_peak=60:72:7`. The repeats give the table `frontier`.
    pub fn design_along(&self, frontier: &str) -> Result<Design> {
        let frontier = study::design::parse_frontier(frontier)?;
        self.study(|document, progress| study::design::design(document, Some(frontier), progress)).map(Design)
    }

    /// Finds the equilibrium in each scenario: in every sample if `all_samples`, or else in the reduced set.
    /// An elasticity from [`fit`](crate::fit) is drawn from its covariance. The case's `uncertainty.metrics` names the
    /// results that get a 95 % interval.
    pub fn scenarios(&self, all_samples: bool) -> Result<Report> {
        self.study(|document, progress| study::scenarios::scenarios(document, !all_samples, progress))
    }

    /// Finds the largest forecast error of renewable output that the reserve can cover for each allowance. An allowance
    /// is the share by which the hub's cost may rise.
    pub fn flexibility(&self, allowances: &[f64]) -> Result<Report> {
        self.study(|document, progress| study::flexibility::flexibility(document, allowances, progress))
    }
}

impl Report {
    /// The case that the result holds under this file name, such as `case.toml`, `sized.toml` or `designed.toml`.
    pub fn case_in(&self, file: &str) -> Result<Case> {
        let mut files = self.files();
        files.retain(|(name, _)| name == file || name.starts_with("inputs/"));
        files
            .iter_mut()
            .filter(|(name, _)| name == file)
            .for_each(|(name, _)| *name = crate::case::files::CASE_FILE.into());
        Case::from_files(files)
    }
}

typed_report! {
    /// An equilibrium, read by the names that the result files use.
    Solution of Run: results::run::Run
}

impl Solution {
    /// Turns a failed audit into an error.
    pub(super) fn if_sound(self) -> Result<Self> {
        let audit = &self.inner().summary.audit;
        if audit.passed { Ok(self) } else { Err(study::audited::failure(&audit.findings)) }
    }

    /// Whether the loop settled within its tolerance.
    pub fn converged(&self) -> bool {
        self.inner().summary.converged
    }

    /// A column of `timeseries.csv`, such as `load.electric.price`, or else of `iterations.csv`. An empty cell is NaN.
    pub fn series(&self, name: &str) -> Option<&[f64]> {
        self.inner().timeseries.numbers(name).or_else(|| self.inner().iterations.numbers(name))
    }

    // `Deref` already gives these four methods. They are repeated so that paths such as `Solution::figure` keep
    // working.

    /// See [`Report::warnings`].
    pub fn warnings(&self) -> Vec<&str> {
        self.0.warnings()
    }

    /// See [`Report::figure`].
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.0.figure(name)
    }

    /// See [`Report::summary_json`].
    pub fn summary_json(&self) -> String {
        self.0.summary_json()
    }

    /// See [`Report::save`].
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.0.save(folder)
    }
}

typed_report! {
    /// Variants side by side. The table `compare` has all their results.
    Comparison of Compare: results::compare::Comparison
}

impl Comparison {
    /// The variants' names, in the case's order.
    pub fn variants(&self) -> Vec<&str> {
        self.inner().variants.iter().map(|compared| compared.variant.name.as_str()).collect()
    }

    fn find(&self, variant: &str) -> Option<&Compared> {
        self.inner().variants.iter().find(|compared| compared.variant.name == variant)
    }

    /// The hub's cost in the first variant, less that in this one.
    pub fn saving(&self, variant: &str) -> Option<f64> {
        self.find(variant)?.saving
    }

    /// The gain in the customers' benefit less the hub's real cost, from the first variant to this one. Bills, taxes,
    /// rewards and emission charges are transfers. `None` if the two variants have different customers.
    pub fn welfare_change(&self, variant: &str) -> Option<f64> {
        self.find(variant)?.welfare_change
    }

    /// The variant with the highest welfare, among those that converged.
    pub fn best_for_welfare(&self) -> Option<&str> {
        self.inner().best_for_welfare().map(|(best, _)| best.variant.name.as_str())
    }
}

typed_report! {
    /// The sizes that a plan chose. Its costs are for a year.
    Plan of Plan: results::plan::Plan
}

impl Plan {
    /// The investment's annuity and the expected operating cost.
    pub fn total_cost(&self) -> f64 {
        self.inner().summary.total_cost
    }

    /// The planned size of a component such as `converter.chp`: a power, or for a store an energy.
    pub fn size(&self, component: &str) -> Option<f64> {
        let (kind, name) = component.split_once('.')?;
        self.inner().summary.sizes.get(results::plan::Asset { kind, name })
    }

    /// The case with the planned sizes.
    pub fn case(&self) -> Result<Case> {
        self.case_in("sized.toml")
    }
}

typed_report! {
    /// A designed tariff, and the run under it.
    Design of Design: results::design::Design
}

impl Design {
    /// Each period's name and price. With offers the name is `OFFER.PERIOD`. Prices for every step are in
    /// [`prices`](Self::prices).
    pub fn levels(&self) -> Vec<(&str, f64)> {
        self.inner().design.levels.iter().map(|(period, level)| (period.as_str(), *level)).collect()
    }

    /// Each customer's fixed charge, if the design chose it, and the time that it is for: "day", "month" or "year".
    pub fn fixed_charge(&self) -> Option<(&str, f64)> {
        self.inner().design.fixed_charge()
    }

    /// The change in the designed loads' consumer surplus, from their surplus at the reference price.
    pub fn surplus_change(&self) -> f64 {
        self.inner().design.surplus_change
    }

    /// What all loads pay, less the hub's cost.
    pub fn hub_margin(&self) -> f64 {
        self.inner().design.hub_margin
    }

    /// The change in surplus plus the hub's margin. Taxes and emission payments count as costs.
    pub fn welfare(&self) -> f64 {
        self.surplus_change() + self.hub_margin()
    }

    /// The price that a designed load pays in each step.
    ///
    /// The tariffs beside the design are read by name, as every result is:
    ///
    /// ```
    /// // Demand is 150 − 5 · price, so a monopoly asks for the mean of the cost and 30.
    /// let case = elastihub::Case::from_toml(
    ///     "supply.grid = { carrier = 'power', price = [4, 12] }
    ///      load.town = { carrier = 'power', baseline = 100, reference_price = 10, elasticity.self = -0.5 }
    ///      design = { objective = 'margin', periods = 'step' }",
    /// )?;
    /// let design = case.design()?;
    /// assert!((design.prices("town").unwrap()[1] - 21.0).abs() < 1e-3);
    /// let at_marginal_prices = design.figure("design.tariffs.marginal.welfare").unwrap();
    /// assert!((at_marginal_prices - design.welfare() - 625.0).abs() < 0.1);
    /// # Ok::<(), elastihub::Error>(())
    /// ```
    pub fn prices(&self, load: &str) -> Option<&[f64]> {
        self.inner().profiles.numbers(&format!("load.{load}.designed.price"))
    }

    /// Whether no tariff of this kind within the limits can do better.
    pub fn is_proven(&self) -> bool {
        self.inner().design.proof.proven
    }

    /// The case with the designed tariff.
    pub fn case(&self) -> Result<Case> {
        self.case_in(study::design::DESIGNED)
    }
}
