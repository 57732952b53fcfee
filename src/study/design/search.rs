//! Finds the best tariff of a family: it solves the linear model, runs the optimum, and goes on with the local search
//! if that trial disagrees with the model.

use super::cone_problem::ConeProblem;
use super::context::{Context, LEAST_GAP};
use super::limits::Duals;
use super::linear_model::LinearModel;
use super::local_search::{Iterate, LocalSearch};
use super::partition::{Partition, contract, expand};
use super::trial::Trial;
use super::windows::{Choice, best_windows};
use crate::cancel::Deadline;
use crate::case::design::{Limits, Schedule};
use crate::error::{Error, ErrorKind};
use crate::model::Limit;
use crate::results::design::{Proof, TariffOutcome};
use crate::solver::Failure;

/// A gap up to this is a proof even if `solver.gap` is smaller. It is ten times the [`LEAST_GAP`] at which searches
/// stop.
const LEAST_PROVEN_GAP: f64 = 1e-5;
/// If the first trial fails, all levels are shifted by each of these shares of the price scale in turn. Higher prices
/// come first, because the usual cause is more demand than the hub can serve.
const RESCUE_SHIFTS: [f64; 7] = [0.05, 0.15, 0.4, 1.0, 3.0, -0.15, -0.5];
/// After a local search, the windows are chosen again at most this many times.
const MAX_WINDOW_CHANGES: usize = 3;

/// The tariffs to choose from: those with given periods, or those with a given number of windows.
pub struct Family<'a> {
    pub context: &'a Context<'a>,
    /// The given periods, or the hours of the day if `windows` is set.
    pub schedule: Schedule,
    pub windows: Option<usize>,
    pub model: LinearModel,
}

/// A tariff that has been run, and what is proven of it.
#[derive(Clone)]
pub struct Candidate {
    pub schedule: Schedule,
    /// For each level of the family's schedule, its level in this schedule.
    pub groups: Vec<usize>,
    pub trial: Trial,
    pub duals: Duals,
    /// An upper bound on the surplus of the whole family, or else the reasons why none is known.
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
                Error::new(ErrorKind::Unbounded, "the surplus has no bound, as some level moves no demand")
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
    pub fn proof(&self, context: &Context) -> Proof {
        let surplus = self.trial.surplus;
        let gap = self.bound.as_ref().ok().map(|bound| (bound - surplus) / context.gap_base(surplus));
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
    pub fn new(
        context: &'a Context<'a>,
        schedule: Schedule,
        windows: Option<usize>,
        needs_bills: bool,
    ) -> Self {
        Self { model: LinearModel::new(context, &schedule, needs_bills), context, schedule, windows }
    }

    /// The family of the tariffs that have the same periods as this one.
    pub fn with_periods_of(&self, tariff: &Candidate) -> Self {
        let model = self.model.grouped(&tariff.groups);
        Self { context: self.context, schedule: tariff.schedule.clone(), windows: None, model }
    }

    pub fn best(&self, limits: Limits, deadline: &Deadline) -> Result<Candidate, NoTariff> {
        let context = self.context;
        let mut doubts = self.doubts();
        let mut best = if doubts.is_empty() {
            let choice = self.choose(&self.model, limits, None, deadline)?;
            let tariff = self.run_choice(limits, &choice)?;
            let trial = &tariff.trial;
            let predicted = choice.solution.best.value;
            let is_as_predicted = (trial.surplus - predicted).abs() <= context.tolerance(predicted);
            if is_as_predicted && !trial.is_clipped && context.is_feasible(limits, trial) {
                return Ok(tariff);
            }
            doubts.push(cause_of_disagreement(trial).into());
            tariff
        } else {
            self.start_of_local_search(limits, deadline)?
        };
        let was_timed_out = best.is_timed_out;
        best = self.improved(best, limits, deadline);
        for _ in 0..MAX_WINDOW_CHANGES {
            let Some(better) = self.with_better_windows(&best, limits, deadline) else { break };
            best = better;
        }
        let best =
            Candidate { bound: Err(doubts), is_timed_out: was_timed_out || deadline.has_passed(), ..best };
        if context.is_feasible(limits, &best.trial) { Ok(best) } else { Err(NoTariff::NotFound(best.into())) }
    }

    /// The reasons, known before any trial, why an optimum of the linear model proves nothing.
    fn doubts(&self) -> Vec<String> {
        let mut doubts = self.context.doubts.clone();
        doubts.extend((!self.model.is_concave).then(|| "the slopes of demand are not concave".into()));
        doubts
    }

    /// The tariff with the most surplus in a linear model, or the one that needs the least relaxation of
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
        if let Some(windows) = self.windows {
            return best_windows(problem, windows, relaxed_limit, deadline);
        }
        let solution = match relaxed_limit {
            Some(limit) => problem.least_relaxation(limit)?,
            None if self.doubts().is_empty() => {
                problem.close_gap(problem.local_optimum(deadline)?, f64::NEG_INFINITY, deadline)
            }
            None => problem.local_optimum(deadline)?,
        };
        let is_timed_out = deadline.has_passed() && !problem.is_gap_closed(&solution);
        Ok(Choice { groups: self.even_groups(), solution, is_bound_valid: true, is_timed_out })
    }

    /// Runs a tariff of which nothing is proven. `levels` has one entry for each level of the family's schedule.
    fn run(&self, limits: Limits, groups: &[usize], levels: &[f64]) -> Result<Candidate, NoTariff> {
        let schedule = self.schedule_of(groups);
        let levels = if self.windows.is_some() { &contract(groups, levels) } else { levels };
        let trial =
            self.context.trial(&schedule, &self.context.snapped(limits, levels)).map_err(NoTariff::Failed)?;
        Ok(Candidate {
            schedule,
            groups: groups.into(),
            trial,
            duals: Duals::default(),
            bound: Err(Vec::new()),
            is_timed_out: false,
        })
    }

    fn run_choice(&self, limits: Limits, choice: &Choice) -> Result<Candidate, NoTariff> {
        let Choice { groups, solution, is_bound_valid, is_timed_out } = choice;
        let doubt = "other limits leave the hub more than its margin, so the bounds cannot rank the candidate windows, and each gets only a local search";
        Ok(Candidate {
            duals: solution.best.duals,
            bound: if *is_bound_valid { Ok(solution.bound) } else { Err(vec![doubt.into()]) },
            is_timed_out: *is_timed_out,
            ..self.run(limits, groups, &solution.best.levels)?
        })
    }

    fn schedule_of(&self, groups: &[usize]) -> Schedule {
        if self.windows.is_some() { self.schedule.joined(groups) } else { self.schedule.clone() }
    }

    /// Windows of about equal length. With given periods, each level is a group of its own.
    fn even_groups(&self) -> Vec<usize> {
        let levels = self.schedule.level_count();
        let groups = self.windows.unwrap_or(levels);
        (0..levels).map(|level| level * groups / levels).collect()
    }

    /// A first trial for a case in which the linear model is not exact. That model's infeasibility then proves nothing.
    fn start_of_local_search(&self, limits: Limits, deadline: &Deadline) -> Result<Candidate, NoTariff> {
        let context = self.context;
        // A search for windows could use up all the time, and the local search needs some.
        let deadline = if self.windows.is_some() { &context.halfway_to(deadline) } else { deadline };
        let nearest_to_margin = || self.choose(&self.model, limits, Some(Limit::Margin), deadline).ok();
        let choice = match self.choose(&self.model, limits, None, deadline) {
            Err(Failure::Infeasible) => nearest_to_margin(),
            Err(Failure::LimitReached) if self.windows.is_some() => nearest_to_margin(),
            result => Some(result?),
        };
        let is_timed_out = choice.as_ref().is_some_and(|choice| choice.is_timed_out);
        let (first, groups, levels) = match choice {
            Some(choice) => (self.run_choice(limits, &choice), choice.groups, choice.solution.best.levels),
            None => {
                let groups = self.even_groups();
                let levels = context.snapped(limits, &vec![context.scales.price; groups.len()]);
                (self.run(limits, &groups, &levels), groups, levels)
            }
        };
        let run_shifted = |share: f64| {
            let shifted: Vec<f64> = levels.iter().map(|level| level + share * context.scales.price).collect();
            self.run(limits, &groups, &shifted).ok()
        };
        let start = first.or_else(|reason| RESCUE_SHIFTS.into_iter().find_map(run_shifted).ok_or(reason))?;
        Ok(Candidate { is_timed_out, ..start })
    }

    /// Improves the levels of a tariff by the local search, and keeps its periods.
    fn improved(&self, start: Candidate, limits: Limits, deadline: &Deadline) -> Candidate {
        let search = LocalSearch { context: self.context, schedule: &start.schedule, limits, deadline };
        let model = if self.windows.is_some() { &self.model.grouped(&start.groups) } else { &self.model };
        let mut best = search.improve(model, Iterate { trial: start.trial.clone(), duals: start.duals });
        let is_feasible = self.context.is_feasible(limits, &best.trial);
        let do_rules_bind = best.trial.cost_of_rules.max(start.trial.cost_of_rules) > 0.0;
        if (!is_feasible || do_rules_bind)
            && best.trial.levels.len() > 1
            && let Some(trial) = search.scan_spreads(&start.trial.levels)
            && (!is_feasible || trial.surplus > best.trial.surplus)
        {
            best = search.improve(model, Iterate { trial, ..best });
        }
        Candidate { trial: best.trial, duals: best.duals, ..start }
    }

    /// Chooses the windows again with slopes measured for each hour. Returns the new tariff if it is better than
    /// `current`.
    fn with_better_windows(
        &self,
        current: &Candidate,
        limits: Limits,
        deadline: &Deadline,
    ) -> Option<Candidate> {
        if self.windows.is_none() || deadline.has_passed() {
            return None;
        }
        let context = self.context;
        let hourly =
            Trial { levels: expand(&current.groups, &current.trial.levels), ..current.trial.clone() };
        let fitted =
            LocalSearch { context, schedule: &self.schedule, limits, deadline }.fitted(&self.model, &hourly);
        let choice = self.choose(&fitted, limits, None, &context.halfway_to(deadline)).ok()?;
        if choice.groups == current.groups {
            return None;
        }
        let changed = self.improved(self.run_choice(limits, &choice).ok()?, limits, deadline);
        let is_better =
            changed.trial.surplus > current.trial.surplus || !context.is_feasible(limits, &current.trial);
        (is_better && context.is_feasible(limits, &changed.trial)).then_some(changed)
    }

    /// A search that proves nothing, or runs out of time, can end below a known tariff: the best `flat` one, which
    /// belongs to every family, or the case's own. The local search then goes on from the better of those two.
    pub fn no_worse_than_known(
        &self,
        searched: Result<Candidate, NoTariff>,
        flat: Option<&Candidate>,
        limits: Limits,
    ) -> Result<Candidate, NoTariff> {
        let context = self.context;
        let is_proven = searched.as_ref().is_ok_and(|tariff| tariff.proof(context).proven);
        let own = if is_proven { None } else { self.own_tariff(limits) };
        let own = own.filter(|own| flat.is_none_or(|flat| own.trial.surplus > flat.trial.surplus));
        let Some(known) = own.as_ref().or(flat) else { return searched };
        let known_surplus = known.trial.surplus - context.tolerance(known.trial.surplus);
        let (groups, bound, was_timed_out) = match searched {
            Ok(tariff) if tariff.trial.surplus >= known_surplus => return Ok(tariff),
            Ok(tariff) => (tariff.groups, tariff.bound, tariff.is_timed_out),
            Err(reason) => {
                let doubt = "the search found no tariff but a flat one or the case's own".into();
                (self.even_groups(), Err(vec![doubt]), reason.is_timed_out())
            }
        };
        let start = if own.is_some() {
            known.clone()
        } else {
            let schedule = self.schedule_of(&groups);
            let levels = vec![known.trial.levels[0]; schedule.level_count()];
            let trial = context.trial(&schedule, &levels).map_err(NoTariff::Failed)?;
            Candidate { schedule, groups, trial, ..known.clone() }
        };
        let deadline = &context.deadline();
        let improved = self.improved(start, limits, deadline);
        Ok(Candidate { bound, is_timed_out: was_timed_out || deadline.has_passed(), ..improved })
    }

    /// The case's own prices, if they form a tariff of this family and meet the limits.
    fn own_tariff(&self, limits: Limits) -> Option<Candidate> {
        let prices = self.context.own_price.as_ref()?;
        let level_and_price = || self.schedule.level_of_step.iter().zip(prices);
        let mut levels = vec![f64::NAN; self.schedule.level_count()];
        for (&level, &price) in level_and_price() {
            levels[level] = price;
        }
        if level_and_price().any(|(&level, &price)| levels[level] != price) {
            return None;
        }
        let groups = match self.windows {
            Some(windows) => {
                let partition = Some(Partition::of_levels(&levels)).filter(|own| own.windows() <= windows)?;
                partition.padded(levels.len(), windows).groups(levels.len())
            }
            None => self.even_groups(),
        };
        self.run(limits, &groups, &levels).ok().filter(|own| self.context.is_feasible(limits, &own.trial))
    }
}

/// Why a trial differs from a linear model that was expected to be exact.
fn cause_of_disagreement(trial: &Trial) -> &'static str {
    if trial.cost_of_rules > 0.0 {
        "either-or rules bind"
    } else if trial.is_clipped {
        "some members reach their `limits` before others"
    } else {
        "the run departs from the linear model, as where load is shed or exports are spilled"
    }
}
