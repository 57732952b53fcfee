//! Why a dispatch failed, in the hub's terms.

use super::assembler::Purpose;
use super::dispatcher::Dispatcher;
use super::formulation::Formulation;
use crate::error::{Error, ErrorKind};
use crate::hub::Hub;
use crate::model::{Model, Rolling, Settings};
use crate::solver::{Builder, Failure, Problem, Rule, Solution, Solver, Wanted, full};
use crate::words::rounded;
use indexmap::{IndexMap, IndexSet};

const TIME_LIMIT: &str = "solver.time_limit";

/// `formulation` holds the problem that failed.
pub fn explain(model: &Model, formulation: &Formulation, failure: &Failure) -> Error {
    match failure {
        Failure::Infeasible => infeasible(model, formulation).unwrap_or_else(|| {
            let cause = "the hub is infeasible: its limits and either-or rules contradict each other";
            Error::new(ErrorKind::Infeasible, cause).mend("ease the least rates, or set `exclusive = false`")
        }),
        Failure::Unbounded => unbounded(formulation),
        Failure::TooLarge => {
            Error::other("the search for modes found no answer within its time limit, and no proof that there is none")
                .at_key(TIME_LIMIT)
                .mend("raise `solver.time_limit`, give the loads a `lost_load_price`, or set `solver.rolling` or `solver.program`")
        }
        // A solver often gives up on a hub that is infeasible by a hair.
        Failure::Numerical(cause) => shortfall(model, formulation).ok().flatten().unwrap_or_else(|| {
            Error::other(format!("the solver gave up: {cause}"))
                .mend("look for limits or prices many powers of ten away from the rest")
        }),
    }
}

/// Whether this is the error of a search for modes that found no answer in time.
pub fn is_out_of_time(error: &Error) -> bool {
    error.kind() == ErrorKind::Other && error.unplaced_key() == Some(TIME_LIMIT)
}

/// The search for a cause stopped at the time limit. It holds what that search had found to be missed, if anything.
struct Unfinished(Option<Error>);

/// The error for a hub that is known to be infeasible.
fn infeasible_with_foresight(model: &Model, formulation: &Formulation) -> Option<Error> {
    shortfall(model, formulation).unwrap_or_else(|Unfinished(found)| {
        Some(match found {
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

fn infeasible(model: &Model, formulation: &Formulation) -> Option<Error> {
    match model.settings.rolling {
        Some(rolling) => infeasible_rolling(model, formulation, rolling),
        None => infeasible_with_foresight(model, formulation),
    }
}

/// The problem of missing the rows by as little as can be. Two columns for each row follow the original ones: what
/// is short, and what is over. Loads' carriers give way first, so that the answer is in terms of demand.
pub fn loosened(hub: &Hub, problem: &Problem) -> Problem {
    let mut builder = Builder::extending(problem);
    builder.problem.cost.fill(0.0);
    builder.problem.quadratic.fill(0.0);
    builder.layout.capped.clear();
    for (row, &step) in problem.layout.row_step.iter().enumerate() {
        let cost = match row / hub.steps() {
            carrier if hub.loads.iter().any(|load| load.carrier.0 == carrier) => 1.0,
            carrier if carrier < hub.carriers.len() => 30.0,
            _ => 1000.0,
        };
        for sign in [1.0, -1.0] {
            let column = builder.column(step, cost, (0.0, f64::INFINITY), 1.0);
            builder.add(row, column, sign);
        }
    }
    builder.finish()
}

/// A diagnosis needs no close gap.
fn roughly(model: &Model, rolling: Option<Rolling>) -> Settings {
    let mut settings = Settings { rolling, ..model.settings.clone() };
    settings.limits.gap = if rolling.is_some() { settings.limits.gap } else { settings.limits.gap.max(0.01) };
    settings
}

/// The hub is to blame only if it fails with perfect foresight too.
fn infeasible_rolling(model: &Model, formulation: &Formulation, rolling: Rolling) -> Option<Error> {
    let (hub, steps) = (&*model.hub, model.hub.steps());
    let solve = |rolling: Option<Rolling>, problem: &Problem| {
        Dispatcher::new(&roughly(model, rolling), Wanted::Flows).solve(problem).map(drop)
    };
    let undecided = || {
        let cause = "a window of the rolling horizon is infeasible, and the search that would tell whether the whole horizon is too stopped at `solver.time_limit`";
        Error::new(ErrorKind::Infeasible, cause)
            .mend("raise that limit, or lengthen `solver.rolling.look_ahead`")
    };
    let cause =
        "the hub is feasible when the whole horizon is solved at once, but not on this rolling horizon";
    let whole = solve(None, &formulation.problem);
    if whole == Err(Failure::TooLarge) {
        return Some(undecided());
    }
    if whole == Err(Failure::Infeasible) {
        let mut cyclic = Formulation::new(hub, &Purpose::default());
        cyclic.set(&formulation.demand, &[]);
        match solve(None, &cyclic.problem) {
            Err(Failure::Infeasible) => return infeasible_with_foresight(model, &cyclic),
            Err(Failure::TooLarge) => return Some(undecided()),
            _ => {}
        }
        return Some(
            Error::new(
                ErrorKind::Infeasible,
                format!("{cause}, on which a cyclic store opens and closes at its least level"),
            )
            .mend("give the stores an `initial_level`, or go without `solver.rolling`"),
        );
    }
    let longer = std::iter::successors(Some(rolling.look_ahead), |&last| {
        (last < steps).then(|| (2 * last).clamp(1, steps))
    });
    let deadline = &model.settings.limits.deadline();
    let enough = longer
        .skip(1)
        .take_while(|look_ahead| steps / rolling.commit * look_ahead <= 200_000 && !deadline.has_passed())
        .find(|&look_ahead| solve(Some(Rolling { look_ahead, ..rolling }), &formulation.problem).is_ok());
    let mend = match enough {
        Some(look_ahead) => format!(
            "`solver.rolling.look_ahead = \"{}min\"` is long enough",
            look_ahead as i64 * hub.axis.step_seconds / 60
        ),
        None => "lengthen `solver.rolling.look_ahead` or `commit`, or go without `solver.rolling`".into(),
    };
    Some(
        Error::new(
            ErrorKind::Infeasible,
            format!("{cause}: its window is too short to see what later steps need"),
        )
        .mend(mend),
    )
}

/// What is short, or over, if anything is.
fn shortfall(model: &Model, formulation: &Formulation) -> Result<Option<Error>, Unfinished> {
    let (settings, loose) = (roughly(model, None), loosened(&model.hub, &formulation.problem));
    let mut dispatcher = Dispatcher::new(&settings, Wanted::Flows);
    let found = match dispatcher.solve(&loose) {
        Ok(Solution { values, .. }) => {
            let (review, found) = (dispatcher.review(&loose, &values), missed(model, formulation, &values));
            if !review.ran_out_of_time || review.excess <= settings.limits.gap * loose.linear_cost(&values) {
                return Ok(found);
            }
            found
        }
        Err(Failure::TooLarge) if !settings.limits.cancel.is_cancelled() => None,
        Err(_) => return Ok(None),
    };
    // What is missed even without the either-or rules is certain, however far the search got.
    let relaxed = Solver::new(settings.shortcuts).wanting(Wanted::Flows).solve(&loose);
    let certain = relaxed.ok().and_then(|relaxed| missed(model, formulation, &relaxed.values));
    certain.map(Some).ok_or(Unfinished(found))
}

/// Describes the rows that these `values` of the loosened problem miss, if they miss any.
fn missed(model: &Model, formulation: &Formulation, values: &[f64]) -> Option<Error> {
    let (hub, problem) = (&*model.hub, &formulation.problem);
    let tolerance = 1e-7 * problem.typical_value().min(problem.layout.finest);
    let mut misses = IndexMap::<(&str, bool), Vec<(usize, f64)>>::new();
    for (place, &amount) in
        values.iter().skip(problem.columns()).enumerate().filter(|(_, amount)| **amount > tolerance)
    {
        misses
            .entry((formulation.row_name(place / 2), place % 2 == 0))
            .or_default()
            .push((problem.layout.row_step[place / 2], amount));
    }
    let (mut lines, mut mends) = (Vec::new(), IndexSet::new());
    for ((name, short), amounts) in misses.iter().take(8) {
        let (mut steps, amounts): (Vec<usize>, Vec<f64>) = amounts.iter().copied().unzip();
        steps.dedup();
        let (most, steps) = (rounded(crate::statistics::peak(&amounts)), hub.axis.describe(&steps));
        let size = format!(
            "of up to {most} {} ({} {}h in all)",
            model.units.power,
            rounded(hub.energy(&amounts)),
            model.units.power
        );
        let (line, mend) = match name.strip_prefix("balance.") {
            Some(carrier) if *short => (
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

/// Finds a direction that costs less than nothing and that no limit stops.
fn unbounded(formulation: &Formulation) -> Error {
    let (problem, layout) = (&formulation.problem, &formulation.problem.layout);
    let mut ray = problem.clone();
    ray.right.fill(0.0);
    ray.lower.fill(0.0);
    ray.quadratic.fill(0.0);
    for column in 0..problem.columns() {
        let unlimited = problem.upper[column].is_infinite() || layout.capped.binary_search(&column).is_ok();
        ray.upper[column] = f64::from(unlimited && problem.quadratic[column] == 0.0);
    }
    let mut values = full::solve(&ray).map(|solution| solution.values).unwrap_or_default();
    for rule in layout.rules.iter().filter(|_| !values.is_empty()).copied().collect::<Vec<_>>() {
        // Buying and selling at once is against the rule, and so not the cause.
        if let Rule::EitherOr(first, second) = rule {
            let both = values[first].min(values[second]);
            (values[first], values[second]) = (values[first] - both, values[second] - both);
        }
    }
    let moving = || (0..values.len()).filter(|&column| values[column] > 1e-6);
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
