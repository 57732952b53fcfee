//! Finds out whether an emission cap is why a dispatch is infeasible, and how high the cap would have to be.
//!
//! The caps are put back one by one. Before each, this solves for the least total of its pollutant:
//!
//! ```text
//! minimise  Σ_t emitted_t        subject to the dispatch's constraints, with only the earlier caps
//! ```

use super::dispatcher::Dispatcher;
use super::formulation::Formulation;
use super::trading::Total;
use crate::error::{Error, ErrorKind, Reason};
use crate::hub::Trading;
use crate::model::Model;
use crate::solver::{Failure, Wanted};
use crate::words::round_towards;

/// The least total is rounded up to this many significant digits, so that it can be copied into the case.
const DIGITS: i32 = 6;

pub enum CapDiagnosis {
    Unmet(Error),
    /// The hub is infeasible without its caps too. This is the problem without them.
    Elsewhere(Box<Formulation>),
    /// There is no cap, or no search could tell.
    Unknown,
}

pub fn diagnose_caps(model: &Model, formulation: &Formulation) -> CapDiagnosis {
    let terms = &model.hub.trading;
    let totals = formulation.columns.totals.iter().enumerate();
    let capped: Vec<(usize, &Total)> = totals
        .filter_map(|(trading, total)| Some((trading, total.as_ref().filter(|_| terms[trading].has_cap())?)))
        .collect();
    for (index, &(trading, total)) in capped.iter().enumerate() {
        let mut lifted = formulation.clone();
        capped[index..].iter().for_each(|(_, total)| total.lift_cap(&mut lifted.problem));
        let mut problem = lifted.problem.clone();
        problem.cost = total.masses(&problem);
        problem.quadratic.fill(0.0);
        match Dispatcher::new(&model.settings, Wanted::Cost).solve(&problem) {
            Ok(solution) if problem.linear_cost(&solution.values) > terms[trading].cap => {
                let earlier: Vec<&str> =
                    capped[..index].iter().map(|(other, _)| &*terms[*other].pollutant).collect();
                let least = problem.linear_cost(&solution.values);
                return CapDiagnosis::Unmet(unmet(model, trading, least, &earlier));
            }
            Err(Failure::Infeasible) if index == 0 => return CapDiagnosis::Elsewhere(Box::new(lifted)),
            _ => {}
        }
    }
    CapDiagnosis::Unknown
}

/// `others` are the pollutants whose caps were held while the `least` total was sought.
fn unmet(model: &Model, trading: usize, least: f64, others: &[&str]) -> Error {
    let least = round_towards(least, DIGITS, f64::ceil);
    let within = match others {
        [] => String::new(),
        _ => format!(" within the cap on `{}`", others.join("` and on `")),
    };
    let mend = match model.demand_lags_prices() {
        true => format!(
            "give the hub a cleaner supply, or raise the cap; demand moves with the cap, so {least} is only a guide, and `run` searches for the least cap that works"
        ),
        false => format!("give the hub a cleaner supply, or raise the cap to {least} or more"),
    };
    unmet_cap(model, trading, &format!("that can serve the demand{within}"), least).mend(mend)
}

/// The error for the cap of the terms with the index `trading`. `which` says in what sense `least` is the least.
pub fn unmet_cap(model: &Model, trading: usize, which: &str, least: f64) -> Error {
    let Trading { pollutant, cap, .. } = &model.hub.trading[trading];
    let unit = model.units.mass.as_ref().map_or(String::new(), |mass| format!(" {mass}"));
    let cause = format!(
        "the cap of {cap}{unit} on `{pollutant}` cannot be met: the least emissions {which} are {least}{unit}"
    );
    Error::new(ErrorKind::Infeasible, cause)
        .because(Reason::UnmetCap { trading, least })
        .at_key(format!("emission_cap.{pollutant}"))
}
