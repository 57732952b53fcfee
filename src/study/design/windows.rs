//! The best way to cut the day. The cut with the highest bound is solved, and its multipliers lower the bounds of the rest.

use super::bound::{Certificate, Walls};
use super::levels::Found;
use super::programme::{Aim, Programme};
use crate::case::design::Limit;
use crate::progress::Deadline;
use crate::solver::Failure;
use rayon::prelude::*;
use std::collections::BinaryHeap;

/// Cuts that are solved at once. It does not go by the threads, so that the answer does not.
const BATCH: usize = 2;
/// Of slack cuts that may be the best. Each takes a branching of its own.
const MOST_SLACK: usize = 40;

pub struct Chosen {
    /// By hour, its window.
    pub groups: Vec<usize>,
    /// With a level for each hour.
    pub found: Found,
    /// Whether the bound holds for every cut.
    pub is_bounded: bool,
    pub is_timed_out: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Cut {
    hope: f64,
    /// A bit for each hour in which a window starts.
    starts: u32,
    /// How many of the certificates its hope allows for, and whether it has been tried without the hub.
    seen: u16,
    is_screened: bool,
}

impl Eq for Cut {}

impl Ord for Cut {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.hope.total_cmp(&other.hope).then(other.starts.cmp(&self.starts))
    }
}

impl PartialOrd for Cut {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Cut {
    fn starts(self) -> Vec<usize> {
        (0..24).filter(|hour| self.starts >> hour & 1 == 1).collect()
    }

    fn groups(self, hours: usize) -> Vec<usize> {
        let starts = self.starts();
        (0..hours)
            .map(|hour| {
                starts.partition_point(|start| *start <= hour).checked_sub(1).unwrap_or(starts.len() - 1)
            })
            .collect()
    }
}

/// Every choice of `count` starts, by Gosper's rule for the next number with as many bits.
fn all_cuts(hours: usize, count: usize) -> Vec<Cut> {
    let next = |starts: &u32| {
        let carried = starts + (starts & starts.wrapping_neg());
        Some(carried | ((starts ^ carried) >> 2 >> starts.trailing_zeros()))
            .filter(|next| *next < 1 << hours && count > 1)
    };
    let cuts = std::iter::successors(Some((1 << count) - 1), next);
    cuts.map(|starts| Cut { hope: f64::INFINITY, starts, seen: 0, is_screened: false }).collect()
}

struct Search<'a> {
    programme: Programme<'a>,
    /// The limit whose nearest value is sought, if not the surplus.
    loosened: Option<Limit>,
    deadline: Deadline,
    walls: Walls,
    /// Each with whether it bounds how far the margin is from its target, in place of the value.
    certificates: Vec<(Certificate, bool)>,
    best: Option<(Cut, Found)>,
    /// The highest bound of a cut that is done with.
    bound: f64,
    /// Solved cuts that leave the hub more than its margin, so that their bounds are loose.
    slack: Vec<(Cut, Found)>,
    /// Whether such cuts lead, or some cut has no tariff at any margin. Multipliers then say little, and the limits alone more.
    is_guessing: bool,
    has_barren: bool,
}

impl Programme<'_> {
    /// Its levels are the hours of a day.
    pub fn best_windows(
        &self,
        count: usize,
        loosened: Option<Limit>,
        deadline: Deadline,
    ) -> Result<Chosen, Failure> {
        let hours = self.outlook.surplus.size();
        let walls = Walls::new(
            loosened.map_or(self.limits, |limit| self.limits.with(limit, None)),
            count,
            self.task.units.price,
        );
        let mut search = Search {
            programme: *self,
            loosened,
            deadline,
            walls,
            certificates: Vec::new(),
            best: None,
            bound: f64::NEG_INFINITY,
            slack: Vec::new(),
            is_guessing: false,
            has_barren: false,
        };
        let each: Vec<usize> = (0..hours).collect();
        let loosest =
            Programme { groups: Some(&each), ..*self }.solve(loosened.map_or(Aim::Weighted, Aim::Loosen))?;
        search.certificates.extend(
            loosest.lagrangian.map(|lagrangian| (Certificate::new(&lagrangian, self.task.units), false)),
        );
        let mut cuts = all_cuts(hours, count);
        cuts.par_iter_mut().for_each(|cut| *cut = search.updated(Cut { hope: loosest.value, ..*cut }));
        search.run(cuts.into())
    }
}

impl Search<'_> {
    fn updated(&self, mut cut: Cut) -> Cut {
        let (starts, least) = (cut.starts(), self.least());
        for (certificate, is_of_margin) in self.certificates[usize::from(cut.seen)..].iter().rev() {
            match (certificate.bound(&starts, &self.walls), is_of_margin) {
                (bound, true) if bound < -1e-6 * self.programme.task.units.money => {
                    cut.hope = f64::NEG_INFINITY
                }
                (bound, false) => cut.hope = cut.hope.min(bound),
                _ => {}
            }
            if cut.hope <= least {
                break;
            }
        }
        Cut { seen: self.certificates.len() as u16, ..cut }
    }

    /// A cut must promise more than this to be worth solving.
    fn least(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |(_, found)| {
            found.best.value + self.programme.task.allowance(found.best.value)
        })
    }

    /// Tries a cut with neither hub nor margin, which is quick. Its surplus there is that of a climb, and no bound.
    fn screened(&self, cut: Cut) -> Cut {
        let Programme { task, outlook, limits, .. } = self.programme;
        let outlook = outlook.grouped(&cut.groups(outlook.surplus.size()));
        let alone =
            Programme { has_hub: false, ..Programme::new(task, &outlook, limits.with(Limit::Margin, None)) };
        let tangent = outlook.surplus.tangent(&vec![task.units.price; outlook.surplus.size()]);
        let hope = match alone.solve(self.loosened.map_or(Aim::Most(&tangent), Aim::Loosen)) {
            Ok(found) if self.loosened.is_some() => found.value,
            Ok(mut found) if self.is_guessing => {
                found.value = outlook.surplus.at(&found.levels);
                alone.climb(found, self.deadline).value
            }
            Err(Failure::Infeasible) => f64::NEG_INFINITY,
            _ => cut.hope,
        };
        Cut { hope: hope.min(cut.hope), is_screened: true, ..cut }
    }

    fn should_guess(&self) -> bool {
        let is_led = self.best.as_ref().is_some_and(|(_, found)| !self.programme.is_closed(found));
        self.slack.iter().filter(|(_, found)| found.bound > self.least()).count()
            > if is_led { MOST_SLACK / 4 } else { MOST_SLACK }
    }

    fn offer(&mut self, cut: Cut, found: &Found) {
        if self.best.as_ref().is_none_or(|best| found.best.value > best.1.best.value) {
            self.best = Some((cut, found.clone()));
        }
    }

    /// Branches on each slack cut that may still be the best.
    fn close_slack(&mut self) {
        for (cut, mut found) in std::mem::take(&mut self.slack) {
            if found.bound > self.least() && !self.is_guessing {
                let groups = cut.groups(self.programme.outlook.surplus.size());
                let outlook = self.programme.outlook.grouped(&groups);
                let own = Programme::new(self.programme.task, &outlook, self.programme.limits);
                found.best.levels = super::search::of_groups(&groups, &found.best.levels);
                found = own.closed(found, self.least(), self.deadline);
                found.best.levels = groups.iter().map(|&group| found.best.levels[group]).collect();
                self.offer(cut, &found);
            }
            self.bound = self.bound.max(found.bound);
        }
    }

    /// The most promising cuts, once they allow for all that is known.
    fn next_batch(&mut self, open: &mut BinaryHeap<Cut>) -> Vec<Cut> {
        let screens =
            self.is_guessing || self.has_barren || self.loosened.is_some_and(|limit| limit != Limit::Margin);
        let is_ready =
            |cut: &Cut| usize::from(cut.seen) == self.certificates.len() && (cut.is_screened || !screens);
        let (mut batch, least) = (Vec::new(), self.least());
        while batch.len() < BATCH && open.peek().is_some_and(|top| top.hope > least) && !self.is_over() {
            if open.peek().is_some_and(is_ready) {
                batch.extend(open.pop());
                continue;
            }
            let mut stale = Vec::new();
            while stale.len() < 64 && open.peek().is_some_and(|top| top.hope > least && !is_ready(top)) {
                stale.extend(open.pop());
            }
            let fresh = |cut: Cut| match self.updated(cut) {
                cut if is_ready(&cut) || cut.hope <= least => cut,
                cut => self.screened(cut),
            };
            open.extend(stale.into_par_iter().map(fresh).collect::<Vec<_>>());
        }
        batch
    }

    /// The first tariff is worth waiting for a while beyond the limit.
    fn is_over(&self) -> bool {
        let grace = if self.best.is_some() { 0 } else { 60 };
        self.deadline.later(std::time::Duration::from_secs(grace)).has_passed()
    }

    /// What a cut gives, and failing that how near it comes to the margin.
    fn solve(&self, cut: Cut) -> (Result<Found, Failure>, Option<Found>) {
        let groups = cut.groups(self.programme.outlook.surplus.size());
        let programme = Programme { groups: Some(&groups), ..self.programme };
        let found = self
            .loosened
            .map_or_else(|| programme.good_levels(self.deadline), |limit| programme.nearest(limit));
        let is_short = found.is_err()
            && self.loosened != Some(Limit::Margin)
            && programme.limits.get(Limit::Margin).is_some();
        (found, is_short.then(|| programme.nearest(Limit::Margin).ok()).flatten())
    }

    fn learn(&mut self, found: &Found, is_of_margin: bool) {
        let lagrangian = found.best.lagrangian.as_ref().filter(|_| self.certificates.len() < 2000);
        self.certificates.extend(
            lagrangian
                .map(|lagrangian| (Certificate::new(lagrangian, self.programme.task.units), is_of_margin)),
        );
    }

    fn run(mut self, mut open: BinaryHeap<Cut>) -> Result<Chosen, Failure> {
        let (all, mut solved) = (open.len(), 0);
        loop {
            let batch = self.next_batch(&mut open);
            if batch.is_empty() {
                break;
            }
            for (cut, (found, nearest)) in
                batch.par_iter().map(|&cut| (cut, self.solve(cut))).collect::<Vec<_>>()
            {
                match (found, nearest) {
                    (Ok(found), _) => {
                        self.learn(&found, false);
                        self.offer(cut, &found);
                        match self.programme.is_closed(&found) {
                            true => self.bound = self.bound.max(found.bound),
                            false => self.slack.push((cut, found)),
                        }
                    }
                    (Err(_), Some(nearest)) if nearest.bound < -1e-7 * self.programme.task.units.money => {
                        self.learn(&nearest, true)
                    }
                    (Err(Failure::Infeasible), _) => self.has_barren = true,
                    (Err(_), _) => self.bound = self.bound.max(cut.hope),
                }
            }
            if !self.is_guessing && self.should_guess() {
                self.is_guessing = true;
                open = open.into_iter().map(|cut| Cut { is_screened: false, ..cut }).collect();
            }
            solved += batch.len();
            let gap = self.best.as_ref().zip(open.peek()).map(|((_, found), top)| {
                (top.hope - found.best.value).max(0.0) / self.programme.task.size_of(found.best.value)
            });
            let gap =
                gap.map(|gap| format!(", gap {} %", crate::words::rounded(100.0 * gap))).unwrap_or_default();
            self.programme.task.progress.say(format!("{solved} of {all} cuts solved{gap}"));
        }
        self.close_slack();
        let rest = open.peek().map_or(f64::NEG_INFINITY, |top| top.hope);
        let (is_timed_out, is_bounded) = (rest > self.least(), !self.is_guessing);
        let (cut, found) = self.best.ok_or(if is_timed_out || self.bound.is_finite() {
            Failure::TooLarge
        } else {
            Failure::Infeasible
        })?;
        let bound = self.bound.max(rest).max(found.best.value);
        Ok(Chosen {
            groups: cut.groups(self.programme.outlook.surplus.size()),
            found: Found { bound, ..found },
            is_bounded,
            is_timed_out,
        })
    }
}
