//! Warns of a result that is minimised by default, although more of it is plainly better.

use crate::results::members::STATISTICS;
use crate::results::pareto::Objective;

/// The last parts of the names of such results.
const MORE_IS_BETTER: [&str; 15] = [
    "welfare",
    "welfare_change",
    "surplus_change",
    "benefit_change",
    "margin",
    "hub_margin",
    "objective",
    "csi",
    "comfort_index",
    "spending_index",
    "saving",
    "yearly_saving",
    "load_factor",
    "winners",
    "winners_share",
];
/// The user names the entries of these tables, so their names say nothing.
const USER_NAMED: [&str; 3] = ["emissions", "levels", "shares"];

fn is_more_better(result: &str) -> bool {
    // A statistic over members is better in the same direction as what it is taken of.
    let mut parts = result.rsplit('.').skip_while(|part| STATISTICS.contains(part));
    parts.next().is_some_and(|field| MORE_IS_BETTER.contains(&field))
        && !parts.next().is_some_and(|table| USER_NAMED.contains(&table))
}

/// An objective that is one of the varied `keys` is no result, and gets no warning.
pub fn warnings(objectives: &[Objective; 2], keys: &[String]) -> Vec<String> {
    let is_doubtful = |objective: &&Objective| {
        objective.is_by_default && !keys.contains(&objective.result) && is_more_better(&objective.result)
    };
    let describe = |Objective { result, .. }: &Objective| {
        format!(
            "the trade-off minimises `{result}`, although more of it is usually better; write `max:{result}`, or \
             `min:{result}` if you mean that"
        )
    };
    objectives.iter().filter(is_doubtful).map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::is_more_better;

    #[test]
    fn only_the_programs_own_words_decide() {
        for result in [
            "welfare_change",
            "design.margin",
            "loads.a.csi",
            "loads.a.spending_index",
            "loads.a.members.surplus_change.p05",
        ] {
            assert!(is_more_better(result), "{result}");
        }
        for result in
            ["hub_cost", "loads.welfare.peak", "design.levels.saving", "loads.a.members.bill_change.mean"]
        {
            assert!(!is_more_better(result), "{result}");
        }
    }
}
