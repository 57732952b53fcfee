//! Says which limits exclude every tariff, and the nearest value of each that can be had.

use super::outlook::UnmovedBill;
use super::search::{Best, Family, Shortfall};
use super::windows::Chosen;
use crate::cancel::Deadline;
use crate::case::design::{Limit, Limits};
use crate::error::{Error, ErrorKind};
use crate::statistics::extent;
use crate::words::rounded;

/// Dinkelbach's method needs a few rounds to find the least ratio.
const RATIO_ROUNDS: usize = 6;

/// Why no tariff was found.
#[derive(Default)]
struct Conflict {
    culprits: Vec<Limit>,
    /// The nearest value of each limit that alone can end the conflict.
    nearest: Vec<(Limit, f64)>,
    /// By level of the family, the tariff that came nearest.
    levels: Option<Vec<f64>>,
    is_timed_out: bool,
}

/// With enough digits, and rounded to the side that can be had.
fn shown(limit: Limit, value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.to_string();
    }
    let decimals = 5 - value.abs().log10().floor() as i32;
    let scaled = value * 10_f64.powi(decimals);
    let whole = if matches!(limit, Limit::Margin | Limit::MinCsi | Limit::Floor) {
        scaled.floor()
    } else {
        scaled.ceil()
    };
    format!("{:.*}", decimals.max(0) as usize, whole / 10_f64.powi(decimals))
}

fn named(limit: Limit, limits: Limits) -> String {
    match limits.get(limit) {
        Some(value) if limit != Limit::DemandLimits => {
            format!("`{}` = {}", limit.name(), rounded(value))
        }
        _ => "the loads' own `limits`".into(),
    }
}

impl Family<'_> {
    /// The value of one limit at which the others can just be met, and where they are.
    fn nearest_value(&self, limits: Limits, limit: Limit, deadline: &Deadline) -> Option<(f64, Chosen)> {
        let (task, mut value) = (self.task, limits.get(limit)?);
        // The ratio gives way by a price, which Dinkelbach's method turns into a ratio.
        for round in 1.. {
            let chosen =
                self.choose(&self.outlook, limits.with(limit, Some(value)), Some(limit), deadline).ok()?;
            let give = -chosen.found.best.value / task.units.money * task.unit_of(limit);
            value = match limit {
                Limit::Margin | Limit::Floor => value - give,
                Limit::MinCsi => 1.0 / (1.0 / value + give),
                Limit::MaxRatio => extent(chosen.found.best.levels.iter().copied())
                    .map(|(low, high)| high / low)
                    .filter(|ratio| (1.0..1e6).contains(ratio))?,
                _ => value + give,
            };
            if limit != Limit::MaxRatio || round == RATIO_ROUNDS || deadline.has_passed() {
                return Some((value, chosen));
            }
        }
        None
    }

    pub fn refusal(&self, limits: Limits, shortfall: Shortfall) -> Error {
        if let Some(error) = self.bill_beyond_reach(limits) {
            return error;
        }
        let is_proven = matches!(shortfall, Shortfall::Proven);
        let (conflict, cause) = match shortfall {
            Shortfall::Failed(error) => return error,
            Shortfall::OutOfTime => {
                return Error::other(
                    "the search stopped at `solver.time_limit` before it found a tariff within the limits",
                )
                .mend("raise `solver.time_limit`, loosen the limits, or give `design.periods`");
            }
            Shortfall::Proven => (self.conflict(limits), "no tariff meets"),
            Shortfall::Nearest(best) => {
                let Some(conflict) = self.conflict_at(limits, &best) else {
                    return Error::other(
                        "no tariff that was tried gave a run that converged and passed its audit",
                    )
                    .mend("run the case, and mend what it warns of");
                };
                (conflict, "the search, which proves nothing here, found no tariff that meets")
            }
        };
        let Conflict { culprits, nearest, levels, is_timed_out } = conflict;
        let way = match (is_timed_out, is_proven) {
            (true, _) => "the search stopped at `solver.time_limit`, and the nearest that it came",
            (false, true) => "the nearest that can be had",
            (false, false) => "the nearest that it came",
        };
        let names: Vec<String> = culprits.iter().map(|&limit| named(limit, limits)).collect();
        let values: Vec<String> = nearest
            .iter()
            .map(|&(limit, value)| match limit {
                Limit::DemandLimits => format!("`limits` wider by {} of the baseline", shown(limit, value)),
                _ => format!("`{}` = {}", limit.name(), shown(limit, value)),
            })
            .collect();
        let key = nearest
            .first()
            .map(|first| first.0)
            .filter(|limit| *limit != Limit::DemandLimits)
            .map_or("design".into(), Limit::key);
        let (values, mend) = match values.is_empty() {
            true if is_timed_out => (
                "; the search for the nearest values stopped at `solver.time_limit`".into(),
                "loosen the limits, or raise `solver.time_limit`",
            ),
            true => (String::new(), "no one of them alone is the obstacle: loosen several"),
            false => (
                format!("; {way} is {}", values.join(", or ")),
                "loosen one limit that far, or allow more periods",
            ),
        };
        let doubt =
            super::cautions::plain_reference(self.task).filter(|_| culprits.contains(&Limit::MaxBillRise));
        let mend = doubt.map_or(mend.into(), |doubt| format!("{mend}; {doubt}"));
        let bill = levels
            .filter(|_| culprits.contains(&Limit::MaxBillRise))
            .and_then(|levels| self.bill_furthest_over(limits, &levels))
            .map(|(bill, _)| format!(". The bill that rises most is that of {}", self.describe(bill)))
            .unwrap_or_default();
        Error::new(ErrorKind::Infeasible, format!("{cause} {}{values}{bill}", names.join(" together with ")))
            .at_key(key)
            .mend(mend)
    }

    /// The bill that is furthest over `max_bill_rise` at these levels, with its rise as a share of its reference.
    fn bill_furthest_over(&self, limits: Limits, levels: &[f64]) -> Option<(&UnmovedBill, f64)> {
        limits.get(Limit::MaxBillRise)?;
        let rises = self
            .outlook
            .bills
            .iter()
            .map(|bill| (bill, (bill.at(levels) - bill.reference) / bill.reference.abs()));
        rises.filter(|(_, rise)| !rise.is_nan()).max_by(|one, other| one.1.total_cmp(&other.1))
    }

    /// Whose bill it is, and how much of it the levels cannot move.
    fn describe(&self, bill: &UnmovedBill) -> String {
        let model = &self.task.model;
        let load = format!("load `{}`", model.hub.loads[bill.load].name);
        let population = model.customers[bill.load].population.as_ref();
        let owner = match population.filter(|population| population.members.are_listed) {
            Some(population) => format!("member `{}` of {load}", population.members.list[bill.member].name),
            None => load,
        };
        let cash =
            |amount: f64| format!("{} {}", rounded(amount), model.units.currency).trim_end().to_string();
        match bill.minimum.unwrap_or(bill.rest) {
            charges if charges > 0.0 => format!(
                "{owner}, which pays {} in fixed, minimum and other charges that no level moves, against a whole reference bill of {}",
                cash(charges),
                cash(bill.reference)
            ),
            _ => owner,
        }
    }

    /// The refusal where the charges that a design keeps put a bill over its limit, even if energy is free.
    fn bill_beyond_reach(&self, limits: Limits) -> Option<Error> {
        let share = limits.get(Limit::MaxBillRise)?;
        let lowest = limits.get(Limit::Floor)?.min(0.0);
        let (bill, rise) = self.bill_furthest_over(limits, &vec![lowest; self.schedule.levels()])?;
        (rise > share + super::trial::TOLERANCE).then_some(())?;
        let cause = format!(
            "no tariff meets {}: whatever the levels, it is broken by the bill of {}",
            named(Limit::MaxBillRise, limits),
            self.describe(bill)
        );
        let mut mend = "lower those charges in the load's tariff, or leave that customer out".to_string();
        if rise.is_finite() {
            mend += &format!(", or raise `max_bill_rise` to at least {}", shown(Limit::MaxBillRise, rise));
        }
        mend.extend(super::cautions::plain_reference(self.task).map(|doubt| format!("; {doubt}")));
        Some(Error::new(ErrorKind::Infeasible, cause).at_key(Limit::MaxBillRise.key()).mend(mend))
    }

    /// At the tariff where a search with the true model ended. `None` if that breaks no limit.
    fn conflict_at(&self, limits: Limits, best: &Best) -> Option<Conflict> {
        let trial = &best.trial;
        let room = |limit: (Limit, f64)| self.task.room(limit, &trial.standing, &trial.levels);
        let broken = Some(self.task.broken(limits, &trial.standing, &trial.levels));
        let reached = |limit: Limit| Some((limit, room((limit, limits.get(limit)?))?.0));
        let is_tight = |limit: &(Limit, f64)| room(*limit).is_some_and(|(_, room)| room < 1e-3);
        Some(Conflict {
            nearest: broken.filter(|broken| !broken.is_empty())?.into_iter().filter_map(reached).collect(),
            culprits: limits.stated().filter(is_tight).map(|limit| limit.0).collect(),
            levels: Some(best.groups.iter().map(|&group| trial.levels[group]).collect()),
            is_timed_out: best.is_timed_out,
        })
    }

    /// In the linear model. All its searches share one time limit.
    fn conflict(&self, limits: Limits) -> Conflict {
        let deadline = &self.task.deadline();
        let binding = |chosen: &Chosen| -> Vec<Limit> {
            let binds = |limit: &Limit| {
                chosen.found.best.worth[*limit as usize] * self.task.unit_of(*limit)
                    > 1e-5 * self.task.units.money
            };
            Limit::ALL.into_iter().filter(binds).collect()
        };
        let at_any_margin = limits.with(Limit::Margin, None);
        let first = self
            .nearest_value(limits, Limit::Margin, deadline)
            .map(|found| (limits, Limit::Margin, found))
            .or_else(|| {
                at_any_margin.stated().find_map(|(limit, _)| {
                    Some((at_any_margin, limit, self.nearest_value(at_any_margin, limit, deadline)?))
                })
            });
        let Some((held, limit, (value, chosen))) = first else {
            let culprits = at_any_margin.stated().map(|(limit, _)| limit).collect();
            return Conflict { culprits, is_timed_out: deadline.has_passed(), ..Conflict::default() };
        };
        let others: Vec<Limit> = binding(&chosen).into_iter().filter(|other| *other != limit).collect();
        // A value is of most use if the margin can be kept at it too.
        let keeping = |limit: Limit| self.nearest_value(limits, limit, deadline).map(|found| found.0);
        let mut nearest = vec![(
            limit,
            if held.get(Limit::Margin).is_some() { value } else { keeping(limit).unwrap_or(value) },
        )];
        nearest.extend(
            others
                .iter()
                .filter(|other| **other != Limit::DemandLimits)
                .filter_map(|&other| Some((other, keeping(other)?))),
        );
        Conflict {
            culprits: [limit].into_iter().chain(others).collect(),
            nearest,
            levels: Some(chosen.found.best.levels),
            is_timed_out: deadline.has_passed(),
        }
    }
}
