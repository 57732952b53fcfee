//! Says which limits exclude every tariff, and the nearest value of each that can be had.

use super::search::{Family, Shortfall};
use super::windows::Chosen;
use crate::case::design::{Limit, Limits};
use crate::error::{Error, ErrorKind};
use crate::statistics::extent;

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
            format!("`{}` = {}", limit.name(), crate::words::rounded(value))
        }
        _ => "the loads' own `limits`".into(),
    }
}

impl Family<'_> {
    /// The value of one limit at which the others can just be met, and where they are.
    fn nearest_value(&self, limits: Limits, limit: Limit) -> Option<(f64, Chosen)> {
        let (task, mut value) = (self.task, limits.get(limit)?);
        // The ratio gives way by a price, which Dinkelbach's method turns into a ratio.
        for round in 0.. {
            let chosen = self
                .choose(&self.outlook, limits.with(limit, Some(value)), Some(limit), task.deadline())
                .ok()?;
            let give = -chosen.found.best.value / task.units.money * task.unit_of(limit);
            value = match limit {
                Limit::Margin | Limit::Floor => value - give,
                Limit::MinCsi => 1.0 / (1.0 / value + give),
                Limit::MaxRatio => extent(chosen.found.best.levels.iter().copied())
                    .map(|(low, high)| high / low)
                    .filter(|ratio| (1.0..1e6).contains(ratio))?,
                _ => value + give,
            };
            if limit != Limit::MaxRatio || round == 5 {
                return Some((value, chosen));
            }
        }
        None
    }

    pub fn refusal(&self, limits: Limits, shortfall: Shortfall) -> Error {
        let way = if matches!(shortfall, Shortfall::Proven) {
            "the nearest that can be had"
        } else {
            "the nearest that it came"
        };
        let (culprits, nearest, cause): (Vec<Limit>, Vec<(Limit, f64)>, _) = match shortfall {
            Shortfall::Failed(error) => return error,
            Shortfall::Nearest(trial) => {
                let broken = self.task.broken(limits, &trial.standing, &trial.levels);
                if broken.is_empty() {
                    return Error::other(
                        "no tariff that was tried gave a run that converged and passed its audit",
                    )
                    .mend("run the case, and mend what it warns of");
                }
                let own = |&limit: &Limit| {
                    Some((
                        limit,
                        self.task.room((limit, limits.get(limit)?), &trial.standing, &trial.levels)?.0,
                    ))
                };
                (
                    limits
                        .stated()
                        .filter(|limit| {
                            self.task
                                .room(*limit, &trial.standing, &trial.levels)
                                .is_some_and(|(_, room)| room < 1e-3)
                        })
                        .map(|limit| limit.0)
                        .collect(),
                    broken.iter().filter_map(own).collect(),
                    "the search, which proves nothing here, found no tariff that meets",
                )
            }
            Shortfall::Proven => {
                let (culprits, nearest) = self.conflict(limits);
                (culprits, nearest, "no tariff meets")
            }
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
            true => (String::new(), "no one of them alone is the obstacle: loosen several"),
            false => (
                format!("; {way} is {}", values.join(", or ")),
                "loosen one limit that far, or allow more periods",
            ),
        };
        let doubt =
            super::cautions::plain_reference(self.task).filter(|_| culprits.contains(&Limit::MaxBillRise));
        let mend = doubt.map_or(mend.into(), |doubt| format!("{mend}; {doubt}"));
        Error::new(ErrorKind::Infeasible, format!("{cause} {}{values}", names.join(" together with ")))
            .at_key(key)
            .mend(mend)
    }

    /// The limits that conflict, and the nearest value of each that alone can end the conflict.
    fn conflict(&self, limits: Limits) -> (Vec<Limit>, Vec<(Limit, f64)>) {
        let binding = |chosen: &Chosen| -> Vec<Limit> {
            let binds = |limit: &Limit| {
                chosen.found.best.worth[*limit as usize] * self.task.unit_of(*limit)
                    > 1e-5 * self.task.units.money
            };
            Limit::ALL.into_iter().filter(binds).collect()
        };
        let at_any_margin = limits.with(Limit::Margin, None);
        let first = self
            .nearest_value(limits, Limit::Margin)
            .map(|found| (limits, Limit::Margin, found))
            .or_else(|| {
                at_any_margin.stated().find_map(|(limit, _)| {
                    Some((at_any_margin, limit, self.nearest_value(at_any_margin, limit)?))
                })
            });
        let Some((held, limit, (value, chosen))) = first else {
            return (at_any_margin.stated().map(|(limit, _)| limit).collect(), Vec::new());
        };
        let others: Vec<Limit> = binding(&chosen).into_iter().filter(|other| *other != limit).collect();
        // A value is of most use if the margin can be kept at it too.
        let keeping = |limit: Limit| self.nearest_value(limits, limit).map(|found| found.0);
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
        ([limit].into_iter().chain(others).collect(), nearest)
    }
}
