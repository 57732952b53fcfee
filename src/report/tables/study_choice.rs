//! Chooses the tables of each study. The one that matters most comes first.

use super::{
    Chosen, add_devices, add_impacts, choice, compare, costs, customers, design, devices, emissions, pareto,
    plan, run, studies, sweep,
};
use crate::report::limits;
use crate::report::table::Table;
use crate::report::view::{LabelledRun, View};
use crate::results::compare::Comparison;
use crate::results::design::Design;
use crate::results::flexibility::Flexibility;
use crate::results::plan::PlanSummary;
use crate::results::scenarios::Scenarios;
use crate::results::sweep::SweepResult;

/// A table that only explains the answer is left to the page if it has more rows than this.
const MAX_TERMINAL_ROWS: usize = 16;

impl Chosen {
    /// Adds a main table of the page, which the terminal shows only if it is `for_terminal` too.
    fn add(&mut self, table: Table, for_terminal: bool, view: &View) {
        if for_terminal || view.has_theme() {
            self.main.push(table);
        }
    }
}

pub fn design(result: &Design, view: &View) -> Chosen {
    let design = &result.design;
    let summary = &result.run.summary;
    let runs = &LabelledRun::single(summary);
    let mut chosen = Chosen::default();
    // The answer has already given the range of prices that differ in every step.
    chosen.add(design::levels(result, view), !design.is_per_step() || design.offers.len() > 2, view);
    chosen.main.push(design::side_by_side(design, view));
    chosen.add(design::alternatives(design, view), !design.tariffs.has_benchmarks(), view);
    chosen.add(design::limits(design, view), limits::holding_back(design).next().is_some(), view);
    chosen.main.push(design::groups(design, view));
    chosen.main.extend(design::frontier(result, view));
    add_impacts(runs, view, &mut chosen.main, &mut chosen.details);
    chosen.add(design::sensitivity(design, view), false, view);
    add_devices(result.run.members.as_ref(), runs, view, &mut chosen.details);
    chosen.details.extend([
        emissions::trading(runs, view),
        run::loads(summary, view),
        run::satisfaction(summary, view),
        run::costs(summary, view),
    ]);
    chosen
}

pub fn comparison(comparison: &Comparison, view: &View) -> Chosen {
    let runs = &LabelledRun::variants(comparison, view);
    let mut chosen = Chosen::default();
    chosen.main.push(compare::variants(comparison, view));
    add_impacts(runs, view, &mut chosen.main, &mut chosen.details);
    // The bill impacts of a population say more than its totals do.
    let has_populations = comparison.summaries().any(|summary| summary.populations().next().is_some());
    let loads = compare::loads(comparison, view);
    let is_telling =
        comparison.demand_responds() && !has_populations && loads.rows.len() <= MAX_TERMINAL_ROWS;
    chosen.add(loads, is_telling, view);
    chosen.main.extend([devices::devices(runs, view), choice::tariffs_taken(runs, view)]);
    chosen.add(emissions::trading(runs, view), false, view);
    chosen.details.extend([
        costs::by_variant(comparison, view),
        customers::cost_to_serve_by_variant(comparison, view),
        devices::bills_by_devices(comparison.members.as_ref(), runs, view),
        customers::bills(runs, view),
        customers::levels(runs, view),
    ]);
    chosen
}

pub fn sweep(result: &SweepResult, view: &View) -> Chosen {
    let mut chosen = Chosen::default();
    chosen.main.extend(pareto::front(result, view));
    // The answer, or the table of the front, has given the ranges of the first results.
    let is_traded = |metric: &String| {
        result.setup.objectives.iter().flatten().any(|objective| objective.result == *metric)
    };
    let ranges = sweep::ranges(result, view);
    let is_told = match chosen.main.is_empty() {
        true => ranges.rows.len() == 1,
        false => result.setup.metrics.iter().all(is_traded),
    };
    chosen.add(ranges, !is_told, view);
    chosen.main.push(sweep::sobol_indices(result, view));
    chosen
}

pub fn scenarios(result: &Scenarios, view: &View) -> Chosen {
    let mut chosen = Chosen::default();
    chosen.main.push(studies::intervals(result, view));
    let mut spread = studies::spread(result, false, view);
    if !view.has_theme() && spread.rows.len() > MAX_TERMINAL_ROWS {
        spread = studies::spread(result, true, view);
    }
    chosen.add(spread, result.intervals.is_empty(), view);
    chosen
}

pub fn plan(summary: &PlanSummary, view: &View) -> Chosen {
    let mut chosen = Chosen::default();
    chosen.main.push(plan::sizes(summary, view));
    chosen.add(plan::yearly_amounts(summary, view), false, view);
    chosen.details.push(plan::costs(summary, view));
    chosen
}

pub fn flexibility(result: &Flexibility, view: &View) -> Chosen {
    let summary = &result.run.summary;
    Chosen {
        main: vec![studies::information_gap(&result.information_gap, view)],
        details: vec![
            run::loads(summary, view),
            run::satisfaction(summary, view),
            run::costs(summary, view),
            emissions::trading(&LabelledRun::single(summary), view),
        ],
    }
}
