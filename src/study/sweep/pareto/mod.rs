//! The trade-off between two results of a finished sweep.
//!
//! This file chooses the runs that can be compared, `noise` says how accurate their results are, and `front` finds the
//! non-dominated ones and the compromise. `marks` writes the outcome into the rows, and `directions` warns of a
//! forgotten `max:`.

pub mod directions;
mod front;
pub mod marks;
mod noise;

use crate::error::Result;
use crate::results::json::word;
use crate::results::pareto::{
    COMPROMISE, Extent, MEMBERSHIP, NON_DOMINATED, Objective, Pareto, Point, UNDEFINED, setting,
};
use crate::results::saved::SavedTable;
use crate::results::status::Status;
use front::{Front, Member};
use indexmap::IndexMap;

/// Finds the front among the `runs` of a whole sweep over the `keys`, and adds the columns that mark it to them.
pub fn analyse(runs: &mut SavedTable, objectives: &[Objective; 2], keys: &[String]) -> Result<Pareto> {
    let values = [runs.numbers(&objectives[0].result)?, runs.numbers(&objectives[1].result)?];
    let mut compared = Vec::new();
    let mut left_out = IndexMap::<String, usize>::new();
    for (run, status) in runs.statuses()?.into_iter().enumerate() {
        match status {
            Status::Converged if values.iter().all(|values| values[run].is_finite()) => compared.push(run),
            Status::Converged => *left_out.entry(UNDEFINED.into()).or_default() += 1,
            _ => *left_out.entry(word(status)).or_default() += 1,
        }
    }
    let firsts = noise::estimates(runs, &objectives[0], &compared)?;
    let seconds = noise::estimates(runs, &objectives[1], &compared)?;
    let points: Vec<front::Point> = firsts.into_iter().zip(seconds).map(Into::into).collect();
    let front = Front::of(&points);
    let front = front.as_ref();

    let flags = runs.texts("flags")?;
    let describe = |member: Member| {
        let run = compared[member.index];
        let results = objectives.iter().zip(values);
        Point {
            run,
            settings: keys.iter().map(|key| (key.clone(), setting(&runs.sheet, key, run))).collect(),
            results: results.map(|(objective, values)| (objective.result.clone(), values[run])).collect(),
            membership: member.least_membership(),
            flags: flags[run].split("; ").filter(|flag| !flag.is_empty()).map(String::from).collect(),
        }
    };
    let extent = |index: usize| Extent {
        objective: objectives[index].clone(),
        best: front.map_or(f64::NAN, |front| objectives[index].sign() * front.spans[index].best),
        worst: front.map_or(f64::NAN, |front| objectives[index].sign() * front.spans[index].worst),
        tolerance: points.iter().map(|point| point[index].noise).fold(0.0, f64::max),
        varies: front.is_some_and(|front| front.varies[index]),
        end: front.map(|front| describe(front.ends[index])),
    };
    let members = front.map_or(&[][..], |front| &front.members);
    let pareto = Pareto {
        objectives: [0, 1].map(extent),
        compared: compared.len(),
        left_out,
        non_dominated: members.len(),
        distinct: front.map_or(0, |front| front.distinct),
        flagged: members.iter().filter(|member| !flags[compared[member.index]].is_empty()).count(),
        compromise: front.map(|front| describe(front.compromise)),
        ties: front.map_or(0, |front| front.ties),
    };

    let mut non_dominated = vec![f64::NAN; flags.len()];
    let mut membership = non_dominated.clone();
    compared.iter().for_each(|&run| non_dominated[run] = 0.0);
    let mut compromise = non_dominated.clone();
    for member in members {
        non_dominated[compared[member.index]] = 1.0;
        membership[compared[member.index]] = member.least_membership();
    }
    pareto.compromise.iter().for_each(|point| compromise[point.run] = 1.0);
    runs.sheet.add(NON_DOMINATED, non_dominated);
    runs.sheet.add(MEMBERSHIP, membership);
    runs.sheet.add(COMPROMISE, compromise);
    Ok(pareto)
}

/// Warns if the runs show no trade-off, or too little of it to hold a compromise.
pub fn warnings(pareto: &Pareto) -> Vec<String> {
    let [first, second] = pareto.objectives.each_ref().map(|extent| &extent.objective.result);
    let flat = pareto.objectives.iter().filter(|extent| !extent.varies);
    match (pareto.compared, pareto.distinct) {
        (0, _) => vec![format!("no run both converged and has `{first}` and `{second}`, so there is no front")],
        (1, _) => vec!["only one run can be compared, so it shows no trade-off".into()],
        (_, 2) => vec![
            "the front has only its two ends, so the compromise is arbitrary; add values between their settings"
                .into(),
        ],
        _ => flat
            .map(|Extent { objective, .. }| {
                format!("`{}` is the same in all compared runs, so there is no trade-off", objective.result)
            })
            .collect(),
    }
}
