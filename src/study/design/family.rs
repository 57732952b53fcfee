//! A *family* is the tariffs to choose from. This file has the steps of which a search for its best tariff is made:
//! to choose one in a linear model, to run it, and to improve its prices by the local search.

use super::cone_problem::ConeProblem;
use super::context::{Context, LEAST_GAP};
use super::limits::Duals;
use super::linear_model::LinearModel;
use super::local_search::{Iterate, LocalSearch};
use super::partition::contract;
use super::trial::Trial;
use super::windowing::Windowing;
use super::windows::{Choice, best_windows};
use crate::cancel::Deadline;
use crate::case::design::{Limits, Prices, Schedule};
use crate::error::{Error, ErrorKind};
use crate::model::{Goal, Limit};
use crate::results::design::{Proof, TariffOutcome};
use crate::solver::Failure;

/// A gap up to this is a proof even if `solver.gap` is smaller. It is ten times the [`LEAST_GAP`] at which searches
/// stop.
const LEAST_PROVEN_GAP: f64 = 1e-5;

/// The tariffs to choose from: those with given periods, or those with a given number of windows.
pub struct Family<'a> {
    pub context: &'a Context<'a>,
    /// For each offer the given periods, or the hours of the day if its windows are chosen.
    pub schedule: Schedule,
    pub windowing: Windowing,
    pub model: LinearModel,
}

/// A tariff that has been run, and what is proven of it.
#[derive(Clone)]
pub struct Candidate {
    pub schedule: Schedule,
    /// For each level of the family's schedule, its level in this schedule.
    pub groups: Vec<usize>,
    pub trial: Trial,
    /// What the search that found it maximised.
    pub goal: Goal,
    pub duals: Duals,
    /// An upper bound on that goal in the whole family, or else the reasons why none is known.
    pub bound: Result<f64, Vec<String>>,
    pub is_timed_out: bool,
}

/// Why a search has no tariff to return.
pub enum NoTariff {
    /// The linear model has none. It is exact or more generous than the case, so this is a proof.
    Infeasible,
    /// The local search ended at this tariff, which breaks a limit or did not converge.
    NotFound(Box<Candidate>),
    /// The time ran out before there was a tariff, or a proof that there is none.
    OutOfTime,
    Failed(Error),
}

impl NoTariff {
    pub fn is_timed_out(&self) -> bool {
        match self {
            Self::OutOfTime => true,
            Self::NotFound(last) => last.is_timed_out,
            Self::Infeasible | Self::Failed(_) => false,
        }
    }
}

impl From<Failure> for NoTariff {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Infeasible => Self::Infeasible,
            Failure::LimitReached => Self::OutOfTime,
            Failure::Unbounded => Self::Failed(
                Error::new(ErrorKind::Unbounded, "the objective has no bound, as some level moves no demand")
                    .at_key("design")
                    .mend("set a `cap`"),
            ),
            Failure::Numerical(why) => Self::Failed(
                Error::other(format!("the design could not be solved: {why}"))
                    .mend("look for sizes or prices many powers of ten away from the rest"),
            ),
        }
    }
}

impl Candidate {
    pub fn value(&self) -> f64 {
        self.trial.value(self.goal)
    }

    pub fn proof(&self, context: &Context) -> Proof {
        let value = self.value();
        let gap = self.bound.as_ref().ok().map(|bound| (bound - value) / context.gap_base(value));
        let gap = gap.map(|gap| if gap > LEAST_GAP { gap } else { 0.0 });
        Proof {
            proven: gap.is_some_and(|gap| gap <= context.model.settings.limits.gap.max(LEAST_PROVEN_GAP)),
            gap,
            doubts: self.bound.clone().err().unwrap_or_default(),
        }
    }

    /// The results of the trial, with a flag if the tariff is not proven to be the best.
    pub fn results(&self, context: &Context) -> TariffOutcome {
        let mut results = self.trial.results.clone();
        results.flags.extend(self.proof(context).flag(self.is_timed_out));
        results
    }
}

impl<'a> Family<'a> {
    /// `needs_bills` must be true if any search of this family will have the limit `max_bill_rise`.
    pub fn new(context: &'a Context<'a>, schedule: Schedule, needs_bills: bool) -> Self {
        let model = LinearModel::new(context, &schedule, needs_bills);
        Self { context, windowing: Windowing::of(&schedule), schedule, model }
    }

    /// The family of the tariffs that have the same periods as this one.
    pub fn with_periods_of(&self, tariff: &Candidate) -> Self {
        let model = self.model.grouped(&tariff.groups);
        Self {
            context: self.context,
            schedule: tariff.schedule.clone(),
            windowing: Windowing::of(&tariff.schedule),
            model,
        }
    }

    /// The reasons, known before any trial, why an optimum of the linear model proves nothing.
    pub fn doubts(&self, goal: Goal) -> Vec<String> {
        let mut doubts = self.context.doubts.clone();
        doubts.extend((!self.model.is_concave(goal)).then(|| "the slopes of demand are not concave".into()));
        doubts
    }

    /// The tariff that is best for the goal in a linear model, or the one that needs the least relaxation of
    /// `relaxed_limit`.
    pub fn choose(
        &self,
        model: &LinearModel,
        limits: Limits,
        relaxed_limit: Option<Limit>,
        deadline: &Deadline,
    ) -> Result<Choice, Failure> {
        // Only the solve with a price for every step is abandoned at the deadline. It is the longest, and the design
        // can be reported without it.
        let abandon_at = self.schedule.is_per_step().then_some(deadline);
        let problem = ConeProblem { abandon_at, ..ConeProblem::new(self.context, model, limits) };
        if self.schedule.has_windows() {
            return best_windows(problem, &self.windowing, relaxed_limit, deadline);
        }
        let solution = match relaxed_limit {
            Some(limit) => problem.least_relaxation(limit)?,
            None if self.doubts(limits.goal).is_empty() => {
                problem.close_gap(problem.local_optimum(deadline)?, f64::NEG_INFINITY, deadline)
            }
            None => problem.local_optimum(deadline)?,
        };
        let is_timed_out = deadline.has_passed() && !problem.is_gap_closed(&solution);
        Ok(Choice { groups: self.windowing.even_groups(), solution, is_bound_valid: true, is_timed_out })
    }

    /// Runs a tariff of which nothing is proven. `prices` has each level of the family's schedule.
    pub fn run(&self, limits: Limits, groups: &[usize], prices: &Prices) -> Result<Candidate, NoTariff> {
        let schedule = self.schedule.joined(groups);
        let prices = prices.with_levels(contract(groups, &prices.levels));
        let trial = self.context.trial_within(limits, &schedule, &prices).map_err(NoTariff::Failed)?;
        Ok(Candidate {
            schedule,
            groups: groups.into(),
            trial,
            goal: limits.goal,
            duals: Duals::default(),
            bound: Err(Vec::new()),
            is_timed_out: false,
        })
    }

    pub fn run_choice(&self, limits: Limits, choice: &Choice) -> Result<Candidate, NoTariff> {
        let Choice { groups, solution, is_bound_valid, is_timed_out } = choice;
        let doubt = "other limits leave the hub more than its margin, so the bounds cannot rank the candidate windows, and each gets only a local search";
        Ok(Candidate {
            duals: solution.best.duals,
            bound: if *is_bound_valid { Ok(solution.bound) } else { Err(vec![doubt.into()]) },
            is_timed_out: *is_timed_out,
            ..self.run(limits, groups, &solution.best.prices)?
        })
    }

    /// Improves the levels of a tariff by the local search, and keeps its periods.
    pub fn improved(&self, start: Candidate, limits: Limits, deadline: &Deadline) -> Candidate {
        let search = LocalSearch { context: self.context, schedule: &start.schedule, limits, deadline };
        let model =
            if self.schedule.has_windows() { &self.model.grouped(&start.groups) } else { &self.model };
        let mut best = search.improve(model, Iterate { trial: start.trial.clone(), duals: start.duals });
        if self.context.has_devices()
            && !self.context.is_feasible(limits, &best.trial)
            && let Some(flat) = search.flat_at_margin(&best.trial.prices)
            && search.is_nearer(&flat, &best.trial)
        {
            best.trial = flat;
        }
        let is_feasible = self.context.is_feasible(limits, &best.trial);
        let do_rules_bind = best.trial.cost_of_rules.max(start.trial.cost_of_rules) > 0.0;
        if (!is_feasible || do_rules_bind)
            && best.trial.prices.levels.len() > start.schedule.offers.len()
            && let Some(trial) = search.scan_spreads(&start.trial.prices)
            && (!is_feasible || trial.value(limits.goal) > best.trial.value(limits.goal))
        {
            best = search.improve(model, Iterate { trial, ..best });
        }
        Candidate { trial: best.trial, duals: best.duals, ..start }
    }
}
