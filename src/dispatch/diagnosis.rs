//! Explains a failed dispatch in the hub's terms.
//!
//! For an infeasible hub it solves a feasibility relaxation, and names the rows that need slack. For an
//! unbounded one it finds an improving ray, and names the flows along it.

use super::assembler::Purpose;
use super::dispatcher::Dispatcher;
use super::formulation::Formulation;
use super::unmet_cap::{CapDiagnosis, diagnose_caps};
use crate::error::{Error, ErrorKind, Reason};
use crate::hub::Hub;
use crate::model::{Model, Rolling, Settings};
use crate::solver::{Builder, Failure, Problem, Rule, Solution, Solver, Wanted, reference};
use crate::words::rounded;
use indexmap::{IndexMap, IndexSet};

/// The penalties on slack in the feasibility relaxation. The balances of carriers with loads give way first,
/// so that a shortfall is reported as unserved demand wherever it can be.
const LOAD_BALANCE_PENALTY: f64 = 1.0;
const OTHER_BALANCE_PENALTY: f64 = 30.0;
const OTHER_ROW_PENALTY: f64 = 1000.0;
/// A slack below this share of the hub's smallest load or component is within the solver's tolerance.
const SLACK_TOLERANCE: f64 = 1e-7;
/// A flow below this is not part of a ray, whose flows go up to 1.
const RAY_TOLERANCE: f64 = 1e-6;
/// A diagnosis needs no exact optimum, so its search over the binary variables may stop at this relative gap.
const ROUGH_GAP: f64 = 0.01;
/// A longer look-ahead is tried only while all windows together look ahead by at most this many steps.
const MOST_LOOK_AHEAD_STEPS: usize = 200_000;
/// A message lists at most this many shortfalls and surpluses.
const MOST_REPORTED: usize = 8;

/// The error for a `failure` of the problem in `formulation`.
pub fn explain_failure(model: &Model, formulation: &Formulation, failure: &Failure) -> Error {
    let caps = match failure {
        Failure::Infeasible | Failure::Numerical(_) => diagnose_caps(model, formulation),
        Failure::Unbounded | Failure::LimitReached => CapDiagnosis::Unknown,
    };
    match caps {
        CapDiagnosis::Unmet(error) => error,
        CapDiagnosis::Elsewhere(without_caps) => explain(model, &without_caps, &Failure::Infeasible),
        CapDiagnosis::Unknown => explain(model, formulation, failure),
    }
}

fn explain(model: &Model, formulation: &Formulation, failure: &Failure) -> Error {
    match failure {
        Failure::Infeasible => {
            if let Some(error) = super::reachable_levels::explain(model, &formulation.purpose) {
                return error;
            }
            let explained = match model.settings.rolling {
                Some(rolling) => infeasible_rolling(model, formulation, rolling),
                None => infeasible_with_foresight(model, formulation),
            };
            explained.unwrap_or_else(|| {
                let cause = "the hub is infeasible: its limits and either-or rules contradict each other";
                Error::new(ErrorKind::Infeasible, cause).mend("ease the least rates, or set `exclusive = false`")
            })
        }
        Failure::Unbounded => unbounded(formulation),
        Failure::LimitReached => {
            Error::other("the search for modes found no answer within its time limit, and no proof that there is none")
                .at_key("solver.time_limit")
                .because(Reason::SearchTimedOut)
                .mend("raise `solver.time_limit`, give the loads a `lost_load_price`, or set `solver.rolling` or `solver.program`")
        }
        // A numerical failure often means that the hub is only just infeasible.
        Failure::Numerical(cause) => shortfall(model, formulation).ok().flatten().unwrap_or_else(|| {
            Error::other(format!("the solver gave up: {cause}"))
                .mend("look for limits or prices many powers of ten away from the rest")
        }),
    }
}

/// Whether this is the error of a search for modes that found no answer in time.
pub fn is_out_of_time(error: &Error) -> bool {
    error.is(Reason::SearchTimedOut)
}

/// The search for a cause stopped at the time limit. This holds the shortfall of its best solution, if it had
/// one.
struct Unfinished(Option<Error>);

/// The error for a hub that is known to be infeasible.
fn infeasible_with_foresight(model: &Model, formulation: &Formulation) -> Option<Error> {
    shortfall(model, formulation).unwrap_or_else(|Unfinished(best_so_far)| {
        Some(match best_so_far {
            Some(error) => error.within(
                "in the best dispatch found before `solver.time_limit`, which may miss more than it must",
            ),
            None => Error::new(
                ErrorKind::Infeasible,
                "the hub is infeasible, and the search for the cause stopped at `solver.time_limit`",
            )
            .mend("raise it, to learn what is short"),
        })
    })
}

/// The feasibility relaxation of `problem`:
///
/// ```text
/// minimise Σ_rows penalty · (shortfall + surplus)        subject to  A · x + shortfall − surplus = b
/// ```
///
/// The two slack columns of each row, in that order, follow the original columns.
pub fn feasibility_relaxation(hub: &Hub, problem: &Problem) -> Problem {
    let mut builder = Builder::extending(problem);
    builder.problem.cost.fill(0.0);
    builder.problem.quadratic.fill(0.0);
    builder.layout.capped.clear();
    for (row, &step) in problem.layout.row_step.iter().enumerate() {
        // The balance rows come first, carrier by carrier.
        let cost = match row / hub.steps() {
            carrier if hub.loads.iter().any(|load| load.carrier.0 == carrier) => LOAD_BALANCE_PENALTY,
            carrier if carrier < hub.carriers.len() => OTHER_BALANCE_PENALTY,
            _ => OTHER_ROW_PENALTY,
        };
        for sign in [1.0, -1.0] {
            let column = builder.column(step, cost, (0.0, f64::INFINITY), 1.0);
            builder.add(row, column, sign);
        }
    }
    builder.finish()
}

/// The settings for a diagnosis. A rolling horizon keeps the case's gap, as another gap could change whether
/// it is feasible.
fn rough_settings(model: &Model, rolling: Option<Rolling>) -> Settings {
    let mut settings = Settings { rolling, ..model.settings.clone() };
    if rolling.is_none() {
        settings.limits.gap = settings.limits.gap.max(ROUGH_GAP);
    }
    settings
}

/// Tells an infeasible hub from a rolling horizon that is too short. The hub is to blame only if it also
/// fails with perfect foresight.
fn infeasible_rolling(model: &Model, formulation: &Formulation, rolling: Rolling) -> Option<Error> {
    let hub = &*model.hub;
    let steps = hub.steps();
    let solve = |rolling: Option<Rolling>, problem: &Problem| {
        Dispatcher::new(&rough_settings(model, rolling), Wanted::Values).solve(problem).map(drop)
    };
    let undecided = || {
        let cause = "a window of the rolling horizon is infeasible, and the search that would tell whether the whole horizon is too stopped at `solver.time_limit`";
        Error::new(ErrorKind::Infeasible, cause)
            .mend("raise that limit, or lengthen `solver.rolling.look_ahead`")
    };
    let cause =
        "the hub is feasible when the whole horizon is solved at once, but not on this rolling horizon";
    let whole = solve(None, &formulation.problem);
    if whole == Err(Failure::LimitReached) {
        return Some(undecided());
    }
    if whole == Err(Failure::Infeasible) {
        // The rolling formulation empties cyclic storages at both ends, so try again with them left cyclic.
        let mut cyclic = Formulation::new(hub, &Purpose::default());
        cyclic.set(&formulation.demand, &[]);
        match solve(None, &cyclic.problem) {
            Err(Failure::Infeasible) => return infeasible_with_foresight(model, &cyclic),
            Err(Failure::LimitReached) => return Some(undecided()),
            _ => {}
        }
        let cause = format!("{cause}, on which a cyclic store opens and closes at its least level");
        let mend = "give the stores an `initial_level`, or go without `solver.rolling`";
        return Some(Error::new(ErrorKind::Infeasible, cause).mend(mend));
    }
    let longer = std::iter::successors(Some(rolling.look_ahead), |&last| {
        (last < steps).then(|| (2 * last).clamp(1, steps))
    });
    let deadline = &model.settings.limits.deadline();
    let enough = longer
        .skip(1)
        .take_while(|look_ahead| {
            steps / rolling.commit * look_ahead <= MOST_LOOK_AHEAD_STEPS && !deadline.has_passed()
        })
        .find(|&look_ahead| solve(Some(Rolling { look_ahead, ..rolling }), &formulation.problem).is_ok());
    let mend = match enough {
        Some(look_ahead) => format!(
            "`solver.rolling.look_ahead = \"{}min\"` is long enough",
            look_ahead as i64 * hub.axis.step_seconds / 60
        ),
        None => "lengthen `solver.rolling.look_ahead` or `commit`, or go without `solver.rolling`".into(),
    };
    let cause = format!("{cause}: its window is too short to see what later steps need");
    Some(Error::new(ErrorKind::Infeasible, cause).mend(mend))
}

/// Solves the feasibility relaxation, and describes the slack that it needs, if any.
fn shortfall(model: &Model, formulation: &Formulation) -> Result<Option<Error>, Unfinished> {
    let settings = rough_settings(model, None);
    let relaxation = feasibility_relaxation(&model.hub, &formulation.problem);
    let mut dispatcher = Dispatcher::new(&settings, Wanted::Values);
    let best_so_far = match dispatcher.solve(&relaxation) {
        Ok(Solution { values, .. }) => {
            let review = dispatcher.review(&relaxation, &values);
            // On a long horizon, the first solve leaves it to the review to improve its modes.
            let improved = review.adopted.then(|| dispatcher.solve(&relaxation).ok()).flatten();
            let values = improved.map_or(values, |solution| solution.values);
            let described = describe_slack(model, formulation, &values);
            if !review.ran_out_of_time
                || review.absolute_gap <= settings.limits.gap * relaxation.linear_cost(&values)
            {
                return Ok(described);
            }
            described
        }
        Err(Failure::LimitReached) if !settings.limits.cancel.is_cancelled() => None,
        Err(_) => return Ok(None),
    };
    // Slack that is needed even without the either-or rules is certain, however far the search got.
    let relaxed = Solver::new(settings.shortcuts).wanting(Wanted::Values).solve(&relaxation);
    let certain = relaxed.ok().and_then(|relaxed| describe_slack(model, formulation, &relaxed.values));
    certain.map(Some).ok_or(Unfinished(best_so_far))
}

/// Describes the rows that have slack in these `values` of the feasibility relaxation, if any has.
fn describe_slack(model: &Model, formulation: &Formulation, values: &[f64]) -> Option<Error> {
    let hub = &*model.hub;
    let problem = &formulation.problem;
    let tolerance = SLACK_TOLERANCE * problem.typical_value().min(problem.layout.smallest_magnitude);
    // The steps and amounts of slack, by the name of the rows and by whether it is a shortfall.
    let mut slacks = IndexMap::<(&str, bool), (Vec<usize>, Vec<f64>)>::new();
    for (slack, &amount) in values.iter().skip(problem.columns()).enumerate() {
        if amount > tolerance {
            // Each row has two slacks: its shortfall, and then its surplus.
            let row = slack / 2;
            let (steps, amounts) = slacks.entry((formulation.row_name(row), slack % 2 == 0)).or_default();
            steps.push(problem.layout.row_step[row]);
            amounts.push(amount);
        }
    }
    let mut lines = Vec::new();
    let mut mends = IndexSet::new();
    for ((name, is_shortfall), (mut steps, amounts)) in slacks.into_iter().take(MOST_REPORTED) {
        steps.dedup();
        let steps = hub.axis.describe(&steps);
        let most = rounded(crate::statistics::peak(&amounts));
        let size = format!(
            "of up to {most} {} ({} {}h in all)",
            model.units.power,
            rounded(hub.energy(&amounts)),
            model.units.power
        );
        let (line, mend) = match name.strip_prefix("balance.") {
            Some(carrier) if is_shortfall => (
                format!("carrier `{carrier}` has a shortfall {size} in {steps}"),
                "raise a limit on what feeds it, or give its load a `lost_load_price`",
            ),
            Some(carrier) => (
                format!("carrier `{carrier}` has a surplus {size} in {steps}"),
                "add a dump for it, or lower a minimum",
            ),
            None => (
                format!("`{name}` has a shortfall of up to {most} in {steps}"),
                "ease that component's limits",
            ),
        };
        lines.push(line);
        mends.insert(mend);
    }

    (!lines.is_empty()).then(|| {
        Error::new(ErrorKind::Infeasible, format!("the hub is infeasible: {}", lines.join("; ")))
            .mend(mends.into_iter().collect::<Vec<_>>().join("; "))
    })
}

/// Finds and describes a ray: a direction that lowers the cost, and that no limit stops.
///
/// ```text
/// minimise cost · x        subject to  A · x = 0,   0 ≤ x ≤ 1 for columns with no limit,   x = 0 for the others
/// ```
fn unbounded(formulation: &Formulation) -> Error {
    let problem = &formulation.problem;
    let layout = &problem.layout;
    let mut ray = problem.clone();
    ray.right.fill(0.0);
    ray.lower.fill(0.0);
    ray.quadratic.fill(0.0);
    for column in 0..problem.columns() {
        let unlimited = problem.upper[column].is_infinite() || layout.capped.binary_search(&column).is_ok();
        ray.upper[column] = f64::from(unlimited && problem.quadratic[column] == 0.0);
    }
    let mut values = reference::solve(&ray).map(|solution| solution.values).unwrap_or_default();
    for &rule in &layout.rules {
        // Buying and selling at once breaks an either-or rule, and so cannot be the cause.
        if let Rule::EitherOr(first, second) = rule
            && !values.is_empty()
        {
            let both = values[first].min(values[second]);
            values[first] -= both;
            values[second] -= both;
        }
    }
    let moving = || (0..values.len()).filter(|&column| values[column] > RAY_TOLERANCE);
    let names: IndexSet<String> =
        moving().map(|column| format!("`{}`", formulation.column_name(column))).collect();
    let first = moving()
        .map(|column| layout.column_step[column])
        .min()
        .map(|step| format!(", first in step {step}"))
        .unwrap_or_default();
    let names = if names.is_empty() {
        "an import and an export".into()
    } else {
        names.into_iter().collect::<Vec<_>>().join(", ")
    };
    Error::new(
        ErrorKind::Unbounded,
        format!("the hub is unbounded: these flows make money without limit{first}: {names}"),
    )
    .mend("give one of them a `max`, or check their prices and efficiencies")
}
