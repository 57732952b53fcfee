//! The table of a sweep's Pareto front.

use super::cells::decimals;
use crate::report::pareto::{TradeOff, thinned};
use crate::report::table::{Cell, Table};
use crate::report::view::View;
use crate::results::pareto::{MEMBERSHIP, setting};
use crate::results::sweep::SweepResult;

/// A longer front is shown by this many runs along it, and by its ends and its compromise.
const MAX_ROWS: usize = 15;

pub fn front(sweep: &SweepResult, view: &View) -> Option<Table> {
    let trade_off = TradeOff::new(sweep, view)?;
    let pareto = trade_off.pareto;
    let compromise = pareto.compromise.as_ref()?.run;
    let is_objective =
        |key: &&String| pareto.objectives.iter().any(|extent| extent.objective.result == **key);
    let keys: Vec<&String> = sweep.setup.keys.iter().filter(|key| !is_objective(key)).collect();
    let mut header = vec!["run".to_string()];
    header.extend(keys.iter().map(|key| view.describe_key(key)));
    header.extend(pareto.objectives.iter().map(|extent| trade_off.label(extent)));
    header.push("score".into());
    let mut table = Table::new("pareto", "The Pareto front", header, 1);
    table.is_compact = true;

    let mut runs = trade_off.distinct_front();
    if runs.len() > MAX_ROWS {
        let mut shown = thinned(&runs, MAX_ROWS);
        shown.push(compromise);
        runs.retain(|run| shown.contains(run));
    }
    let is_flagged = |run: usize| setting(&sweep.extract, "flags", run) != "";
    if pareto.distinct > 1 {
        table.add_note(
            "The score rates a run's weaker result, from 0 at the worst value on the front to 1 at the best. A star marks \
             the compromise, which scores highest",
        );
    }
    if runs.iter().any(|&run| is_flagged(run)) {
        table.add_note("An exclamation mark shows a run to which a caution applies");
    }
    if runs.len() < pareto.non_dominated {
        table.add_note("The other runs of the front are in pareto.csv");
    }
    let memberships = sweep.extract.numbers(MEMBERSHIP)?;
    for run in runs {
        let star = if run == compromise && pareto.distinct > 1 { " *" } else { "" };
        let name = format!("{run}{star}{}", if is_flagged(run) { " !" } else { "" });
        let of_key = |key: &&String| match sweep.extract.numbers(key) {
            Some(values) => Cell::number(values[run], |_| trade_off.setting(key, run)),
            None => trade_off.setting(key, run).into(),
        };
        let of_objective =
            |extent| Cell::number(trade_off.values(extent)[run], |value| trade_off.amount(extent, value));
        let mut cells: Vec<Cell> = keys.iter().map(of_key).collect();
        cells.extend(pareto.objectives.iter().map(of_objective));
        cells.push(if pareto.distinct > 1 { decimals(memberships[run], 3) } else { Cell::default() });
        table.add_row(&[name], &cells);
    }
    Some(table)
}
