//! From periods and limits to a tariff that has been run, and what is proven of it.

use super::cuts::Starts;
use super::levels::Found;
use super::outlook::Outlook;
use super::programme::Programme;
use super::refine::Refiner;
use super::task::Task;
use super::trial::Trial;
use super::windows::Chosen;
use crate::cancel::Deadline;
use crate::case::design::{Limit, Limits, Schedule};
use crate::error::Error;
use crate::solver::Failure;

/// The tariffs to choose from.
pub struct Family<'a> {
    pub task: &'a Task<'a>,
    pub schedule: Schedule,
    /// If the schedule's levels are hours that are to be joined.
    pub windows: Option<usize>,
    pub outlook: Outlook,
}

#[derive(Clone)]
pub struct Best {
    pub schedule: Schedule,
    /// By level of the family, its level here.
    pub groups: Vec<usize>,
    pub trial: Trial,
    pub worth: [f64; 8],
    /// No tariff of the family leaves more surplus; or why that is not known.
    pub bound: Result<f64, Vec<String>>,
    pub is_timed_out: bool,
}

/// Why there is no tariff.
pub enum Shortfall {
    /// In the linear model, which is exact or more generous than the case.
    Proven,
    /// The search with the true model ended at this one.
    Nearest(Box<Best>),
    /// The time limit came before any tariff, and before a proof that there is none.
    OutOfTime,
    Failed(Error),
}

fn failed(failure: Failure) -> Shortfall {
    Shortfall::Failed(match failure {
        Failure::Infeasible => return Shortfall::Proven,
        Failure::TooLarge => return Shortfall::OutOfTime,
        Failure::Unbounded => Error::new(
            crate::error::ErrorKind::Unbounded,
            "the surplus has no bound, as some level moves no demand",
        )
        .at_key("design")
        .mend("set a `cap`"),
        Failure::Numerical(why) => Error::other(format!("the design could not be solved: {why}"))
            .mend("look for sizes or prices many powers of ten away from the rest"),
    })
}

/// One level for each group, from one for each of its members.
pub fn of_groups(groups: &[usize], levels: &[f64]) -> Vec<f64> {
    (0..).map_while(|group| groups.iter().position(|own| *own == group)).map(|place| levels[place]).collect()
}

impl<'a> Family<'a> {
    pub fn new(task: &'a Task<'a>, schedule: Schedule, windows: Option<usize>, has_bills: bool) -> Self {
        Self { outlook: Outlook::new(task, &schedule, has_bills), task, schedule, windows }
    }

    /// The same with the windows of a tariff held.
    pub fn narrowed(&self, best: &Best) -> Self {
        Self {
            task: self.task,
            schedule: best.schedule.clone(),
            windows: None,
            outlook: self.outlook.grouped(&best.groups),
        }
    }

    fn doubts(&self) -> Vec<String> {
        self.task
            .doubts
            .iter()
            .cloned()
            .chain((!self.outlook.is_concave).then(|| "the slopes of demand are not concave".into()))
            .collect()
    }

    /// In the linear model: the most surplus, or the nearest that a limit can come.
    pub fn choose(
        &self,
        outlook: &Outlook,
        limits: Limits,
        loosened: Option<Limit>,
        deadline: &Deadline,
    ) -> Result<Chosen, Failure> {
        let mut programme = Programme::new(self.task, outlook, limits);
        // A price for every step takes the longest solve of all, and the design can do without it.
        if self.schedule.names.is_empty() {
            programme.cutoff = Some(deadline);
        }
        if let Some(count) = self.windows {
            return programme.best_windows(count, loosened, deadline);
        }
        let found = match loosened {
            Some(limit) => programme.nearest(limit),
            None if self.doubts().is_empty() => programme.best_levels(deadline),
            None => programme.good_levels(deadline),
        }?;
        let is_timed_out = deadline.has_passed() && !programme.is_closed(&found);
        Ok(Chosen { groups: (0..self.schedule.levels()).collect(), found, is_bounded: true, is_timed_out })
    }

    fn tried(
        &self,
        limits: Limits,
        Chosen { groups, found, is_bounded, is_timed_out }: Chosen,
    ) -> Result<Best, Shortfall> {
        let (schedule, levels) = match self.windows {
            Some(_) => (self.schedule.joined(&groups), of_groups(&groups, &found.best.levels)),
            None => (self.schedule.clone(), found.best.levels),
        };
        let trial =
            self.task.trial(&schedule, &self.task.tidied(limits, &levels)).map_err(Shortfall::Failed)?;
        let bound = if is_bounded {
            Ok(found.bound)
        } else {
            Err(vec![
                "other limits leave the hub more than its margin, so the bounds cannot rank the candidate windows, and each gets only a local search"
                    .into(),
            ])
        };
        Ok(Best { schedule, groups, trial, worth: found.best.worth, bound, is_timed_out })
    }

    pub fn best(&self, limits: Limits, deadline: &Deadline) -> Result<Best, Shortfall> {
        let task = self.task;
        let mut doubts = self.doubts();
        // Where the linear model is only a start, the search with the true one needs time too.
        let shares_time = !doubts.is_empty() && self.windows.is_some();
        let linear_deadline = if shares_time { &task.halfway_to(deadline) } else { deadline };
        let first = match self.choose(&self.outlook, limits, None, linear_deadline) {
            Err(Failure::Infeasible | Failure::TooLarge) if shares_time => {
                self.start_beyond_limits(limits, linear_deadline)
            }
            Err(Failure::Infeasible) if !doubts.is_empty() => self.start_beyond_limits(limits, deadline),
            chosen => chosen.map_err(failed)?,
        };
        let was_timed_out = first.is_timed_out;
        let (promised, groups, start) =
            (first.found.best.value, first.groups.clone(), first.found.best.levels.clone());
        let mut best = match self.tried(limits, first) {
            // The linear model's demand can be served, and the true one need not.
            Err(failure) if !doubts.is_empty() => {
                let dearer =
                    |share: f64| start.iter().map(|level| level + share * task.units.price).collect();
                let tried = |share: f64| {
                    self.tried(limits, self.starting_at(groups.clone(), dearer(share), limits)).ok()
                };
                [0.05, 0.15, 0.4, 1.0, 3.0, -0.15, -0.5].into_iter().find_map(tried).ok_or(failure)?
            }
            best => best?,
        };
        let is_borne_out =
            (best.trial.surplus - promised).abs() <= task.allowance(promised) && !best.trial.is_clipped;
        if doubts.is_empty() && is_borne_out && task.accepts(limits, &best.trial) {
            return Ok(best);
        }
        if doubts.is_empty() {
            doubts.push(match &best.trial {
                trial if trial.cost_of_rules > 0.0 => "either-or rules bind".into(),
                trial if trial.is_clipped => "some members reach their `limits` before others".into(),
                _ => "the run departs from the linear model, as where load is shed or exports are spilled"
                    .into(),
            });
        }
        best = self.refined(best, limits, deadline);
        for _ in 0..3 {
            match self.with_other_windows(&best, limits, deadline) {
                Some(better) => best = better,
                None => break,
            }
        }
        let best = Best { bound: Err(doubts), is_timed_out: was_timed_out || deadline.has_passed(), ..best };
        if task.accepts(limits, &best.trial) { Ok(best) } else { Err(Shortfall::Nearest(best.into())) }
    }

    /// The case's own prices as a tariff of this family, if they are one.
    pub fn own_tariff(&self, limits: Limits) -> Option<Best> {
        let price = self.task.own_price.as_ref()?;
        let mut levels = vec![f64::NAN; self.schedule.levels()];
        self.schedule.of_step.iter().zip(price).for_each(|(&level, price)| levels[level] = *price);
        self.schedule
            .of_step
            .iter()
            .zip(price)
            .all(|(&level, price)| levels[level] == *price)
            .then_some(())?;
        let groups = match self.windows {
            Some(count) => {
                let starts = Some(Starts::of_levels(&levels)).filter(|starts| starts.count() <= count)?;
                starts.padded(levels.len(), count).groups(levels.len())
            }
            None => self.even_groups(),
        };
        self.tried(limits, self.starting_at(groups, levels, limits)).ok()
    }

    /// The true model may meet limits that the linear one cannot.
    fn start_beyond_limits(&self, limits: Limits, deadline: &Deadline) -> Chosen {
        self.choose(&self.outlook, limits, Some(Limit::Margin), deadline).unwrap_or_else(|_| {
            self.starting_at(self.even_groups(), vec![self.task.units.price; self.schedule.levels()], limits)
        })
    }

    /// Its own levels, or windows of about equal length.
    pub fn even_groups(&self) -> Vec<usize> {
        let (hours, count) = (self.schedule.levels(), self.windows.unwrap_or(self.schedule.levels()));
        (0..hours).map(|hour| hour * count / hours).collect()
    }

    fn starting_at(&self, groups: Vec<usize>, levels: Vec<f64>, limits: Limits) -> Chosen {
        let levels = self.task.tidied(limits, &levels);
        let best = super::programme::Optimum { levels, value: 0.0, worth: [0.0; 8], lagrangian: None };
        Chosen { groups, found: Found { best, bound: f64::INFINITY }, is_bounded: false, is_timed_out: false }
    }

    pub fn refined(&self, best: Best, limits: Limits, deadline: &Deadline) -> Best {
        let refiner = Refiner { task: self.task, schedule: &best.schedule, limits, deadline };
        let outlook =
            if self.windows.is_some() { self.outlook.grouped(&best.groups) } else { self.outlook.clone() };
        let (mut trial, mut worth) = refiner.refine(&outlook, (best.trial.clone(), best.worth));
        let is_within = self.task.accepts(limits, &trial);
        if (!is_within || trial.cost_of_rules.max(best.trial.cost_of_rules) > 0.0)
            && trial.levels.len() > 1
            && let Some(other) =
                refiner.scan(&best.trial.levels).filter(|other| !is_within || other.surplus > trial.surplus)
        {
            (trial, worth) = refiner.refine(&outlook, (other, worth));
        }
        Best { trial, worth, ..best }
    }

    /// Chooses the windows again, with the true slopes of each hour.
    fn with_other_windows(&self, best: &Best, limits: Limits, deadline: &Deadline) -> Option<Best> {
        self.windows.filter(|_| !deadline.has_passed())?;
        let (task, by_hour): (_, Vec<f64>) =
            (self.task, best.groups.iter().map(|&group| best.trial.levels[group]).collect());
        let local = Refiner { task, schedule: &self.schedule, limits, deadline }
            .around(&self.outlook, &Trial { levels: by_hour, ..best.trial.clone() });
        let chosen = self.choose(&local, limits, None, &task.halfway_to(deadline));
        let chosen = chosen.ok().filter(|chosen| chosen.groups != best.groups)?;
        let other = self.refined(self.tried(limits, chosen).ok()?, limits, deadline);
        let is_better = other.trial.surplus > best.trial.surplus || !task.accepts(limits, &best.trial);
        (is_better && task.accepts(limits, &other.trial)).then_some(other)
    }
}
