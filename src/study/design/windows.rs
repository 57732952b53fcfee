//! The best way to cut the day, by branch and bound on the hours in which windows start.
//!
//! The candidate with the highest bound is taken next. A partial cut is branched on its next start. A whole cut is solved,
//! and its multipliers give a certificate, which lowers the bounds of the rest. Where the cuts are many, a local search
//! comes first, so that there is a good tariff to prune with, and to give if the time runs out.

use super::bound::{Certificate, Walls};
use super::cuts::{Candidate, Starts, count_cuts};
use super::levels::Found;
use super::programme::{Aim, Programme};
use crate::cancel::Deadline;
use crate::case::design::Limit;
use crate::solver::Failure;
use rayon::prelude::*;
use std::collections::{BinaryHeap, HashSet};

/// Cuts that are solved at once. It does not go by the threads, so that the answer does not.
const BATCH: usize = 2;
/// Candidates whose bounds are brought up to date at once.
const REFRESHED: usize = 64;
/// Of slack cuts that may be the best. Each takes a branching of its own.
const MOST_SLACK: usize = 40;
const MOST_CERTIFICATES: usize = 2000;
/// Up to so many windows the cuts are few, and the best is found quickly.
const FEW_WINDOWS: usize = 3;

pub struct Chosen {
    /// By hour, its window.
    pub groups: Vec<usize>,
    /// With a level for each hour.
    pub found: Found,
    /// Whether the bound holds for every cut.
    pub is_bounded: bool,
    pub is_timed_out: bool,
}

struct Search<'a> {
    programme: Programme<'a>,
    /// The limit whose nearest value is sought, if not the surplus.
    loosened: Option<Limit>,
    deadline: &'a Deadline,
    hours: usize,
    /// The number of windows that is being searched. A candidate with fewer starts is partial.
    count: usize,
    /// By the number of windows.
    walls: Vec<Walls>,
    /// The value with a level for every hour, which no cut exceeds.
    ceiling: f64,
    /// Each with whether it bounds how far the margin is from its target, in place of the value.
    certificates: Vec<(Certificate, bool)>,
    /// It may have fewer windows than were asked for.
    best: Option<(Starts, Found)>,
    solved: HashSet<Starts>,
    /// The highest bound of a cut that is done with.
    bound: f64,
    /// Solved cuts that leave the hub more than its margin, so that their bounds are loose.
    slack: Vec<(Starts, Found)>,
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
        deadline: &Deadline,
    ) -> Result<Chosen, Failure> {
        let hours = self.outlook.surplus.size();
        let each: Vec<usize> = (0..hours).collect();
        let loosest =
            Programme { groups: Some(&each), ..*self }.solve(loosened.map_or(Aim::Weighted, Aim::Loosen))?;
        let held = loosened.map_or(self.limits, |limit| self.limits.with(limit, None));
        // A ratio has a row for each pair of levels, which is too dear for the many levels of a partial cut.
        let walls = |levels: usize| {
            let limits = if levels <= count { held } else { held.with(Limit::MaxRatio, None) };
            Walls::new(limits, levels, self.task.units.price)
        };
        let mut search = Search {
            programme: *self,
            loosened,
            deadline,
            hours,
            count,
            walls: (0..=hours).map(walls).collect(),
            ceiling: loosest.value,
            certificates: Vec::new(),
            best: None,
            solved: HashSet::new(),
            bound: f64::NEG_INFINITY,
            slack: Vec::new(),
            is_guessing: false,
            has_barren: false,
        };
        search.certificates.extend(
            loosest.lagrangian.map(|lagrangian| (Certificate::new(&lagrangian, self.task.units), false)),
        );
        if count_cuts(hours, count) > count_cuts(hours, FEW_WINDOWS.min(hours / 2)) {
            search.find_a_good_start();
        }
        search.finish()
    }
}

impl Search<'_> {
    /// Solves a greedy cut, makes sure that no cut of few windows is better, and then moves one start at a time.
    fn find_a_good_start(&mut self) {
        let count = self.count;
        self.solve_all(&[self.completed(Starts::default())]);
        self.count = FEW_WINDOWS.min(count);
        self.explore([Starts::default()]);
        self.close_slack();
        self.count = count;
        let mut centre = None;
        while let Some(best) = self.best.as_ref().map(|best| best.0).filter(|best| centre != Some(*best)) {
            centre = Some(best);
            let whole = self.completed(best).starts;
            self.explore(whole.neighbours(self.hours).chain([whole]));
        }
        // The search of all cuts keeps its own account of the bound, and needs only the best tariff and the certificates.
        self.solved.clear();
        self.slack.clear();
        self.bound = f64::NEG_INFINITY;
        self.is_guessing = false;
    }

    fn finish(mut self) -> Result<Chosen, Failure> {
        let rest = self.explore([Starts::default()]);
        // A search that had no time still owes a tariff.
        if self.best.is_none() && rest > f64::NEG_INFINITY {
            self.solve_all(&[self.completed(Starts::default())]);
        }
        self.close_slack();
        let bound = self.bound.max(rest);
        let is_timed_out = bound > self.least() && self.deadline.has_passed();
        let failure = if bound > f64::NEG_INFINITY { Failure::TooLarge } else { Failure::Infeasible };
        let (starts, found) = self.best.ok_or(failure)?;
        Ok(Chosen {
            groups: starts.padded(self.hours, self.count).groups(self.hours),
            found: Found { bound: bound.max(found.best.value), ..found },
            is_bounded: !self.is_guessing,
            is_timed_out,
        })
    }

    /// Adds starts until there are enough, each where the certificates promise most.
    fn completed(&self, mut starts: Starts) -> Candidate {
        if starts.count() == 0 {
            // One window is the same wherever it starts, so the first two starts are chosen together.
            let pairs = starts.splits(self.hours).flat_map(|first| first.splits(self.hours));
            starts = self.most_promising(pairs.filter(|_| self.count > 1)).unwrap_or(Starts::FLAT);
        }
        while starts.count() < self.count
            && let Some(split) = self.most_promising(starts.splits(self.hours))
        {
            starts = split;
        }
        Candidate::new(starts, self.ceiling)
    }

    fn most_promising(&self, cuts: impl Iterator<Item = Starts>) -> Option<Starts> {
        let bounded = |starts: Starts| Candidate::new(starts, self.bound_of(starts, 0, f64::NEG_INFINITY));
        Some(cuts.map(bounded).max()?.starts)
    }

    /// The least bound that the certificates from `first` on give a cut, or any that is below `enough`.
    fn bound_of(&self, starts: Starts, first: usize, enough: f64) -> f64 {
        let hours = starts.hours();
        let mut least = f64::INFINITY;
        for (certificate, is_of_margin) in self.certificates[first..].iter().rev() {
            match (certificate.bound(&hours, &self.walls[hours.len()]), is_of_margin) {
                (bound, true) if bound < -1e-6 * self.programme.task.units.money => least = f64::NEG_INFINITY,
                (bound, false) => least = least.min(bound),
                _ => {}
            }
            if least <= enough {
                break;
            }
        }
        least
    }

    fn is_partial(&self, candidate: &Candidate) -> bool {
        candidate.starts.count() < self.count
    }

    fn updated(&self, candidate: Candidate) -> Candidate {
        let Candidate { starts, bound, seen, .. } = candidate;
        let starts = if self.is_partial(&candidate) { starts.relaxed(self.hours) } else { starts };
        let bound = bound.min(self.bound_of(starts, seen, self.least()));
        Candidate { bound, seen: self.certificates.len(), ..candidate }
    }

    /// A cut must promise more than this to be worth solving.
    fn least(&self) -> f64 {
        self.best.as_ref().map_or(f64::NEG_INFINITY, |(_, found)| {
            found.best.value + self.programme.task.allowance(found.best.value)
        })
    }

    /// Tries a cut with neither hub nor margin, which is quick. Its surplus there is that of a climb, and no bound.
    fn screened(&self, cut: Candidate) -> Candidate {
        let Programme { task, outlook, limits, .. } = self.programme;
        let outlook = outlook.grouped(&cut.starts.groups(self.hours));
        let alone =
            Programme { has_hub: false, ..Programme::new(task, &outlook, limits.with(Limit::Margin, None)) };
        let tangent = outlook.surplus.tangent(&vec![task.units.price; outlook.surplus.size()]);
        let bound = match alone.solve(self.loosened.map_or(Aim::Most(&tangent), Aim::Loosen)) {
            Ok(found) if self.loosened.is_some() => found.value,
            Ok(mut found) if self.is_guessing => {
                found.value = outlook.surplus.at(&found.levels);
                alone.climb(found, self.deadline).value
            }
            Err(Failure::Infeasible) => f64::NEG_INFINITY,
            _ => cut.bound,
        };
        Candidate { bound: bound.min(cut.bound), is_screened: true, ..cut }
    }

    fn should_guess(&self) -> bool {
        let is_led = self.best.as_ref().is_some_and(|(_, found)| !self.programme.is_closed(found));
        self.slack.iter().filter(|(_, found)| found.bound > self.least()).count()
            > if is_led { MOST_SLACK / 4 } else { MOST_SLACK }
    }

    fn offer(&mut self, starts: Starts, found: &Found) {
        if self.best.as_ref().is_none_or(|best| found.best.value > best.1.best.value) {
            self.best = Some((starts, found.clone()));
        }
    }

    /// Branches on each slack cut that may still be the best.
    fn close_slack(&mut self) {
        for (starts, mut found) in std::mem::take(&mut self.slack) {
            if found.bound > self.least() && !self.is_guessing && !self.deadline.has_passed() {
                let groups = starts.groups(self.hours);
                let outlook = self.programme.outlook.grouped(&groups);
                let own = Programme::new(self.programme.task, &outlook, self.programme.limits);
                found.best.levels = super::search::of_groups(&groups, &found.best.levels);
                found = own.closed(found, self.least(), self.deadline);
                found.best.levels = groups.iter().map(|&group| found.best.levels[group]).collect();
                self.offer(starts, &found);
            }
            self.bound = self.bound.max(found.bound);
        }
    }

    /// The most promising whole cuts, once they allow for all that is known.
    fn next_batch(&mut self, open: &mut BinaryHeap<Candidate>) -> Vec<Candidate> {
        let screens =
            self.is_guessing || self.has_barren || self.loosened.is_some_and(|limit| limit != Limit::Margin);
        let is_ready = |cut: &Candidate| {
            cut.seen == self.certificates.len() && (cut.is_screened || !screens || self.is_partial(cut))
        };
        let least = self.least();
        let mut batch = Vec::new();
        while batch.len() < BATCH && !self.deadline.has_passed() {
            let Some(top) = open.peek().copied().filter(|top| top.bound > least) else { break };
            if is_ready(&top) {
                open.pop();
                if self.is_partial(&top) {
                    let branches = top.starts.branches(self.hours, self.count);
                    open.extend(branches.into_iter().map(|starts| Candidate::new(starts, top.bound)));
                } else if !self.solved.contains(&top.starts) {
                    batch.push(top);
                }
                continue;
            }
            let mut stale = Vec::new();
            while stale.len() < REFRESHED
                && open.peek().is_some_and(|top| top.bound > least && !is_ready(top))
            {
                stale.extend(open.pop());
            }
            let fresh = |cut: Candidate| match self.updated(cut) {
                cut if is_ready(&cut) || cut.bound <= least || self.deadline.has_passed() => cut,
                cut => self.screened(cut),
            };
            open.extend(stale.into_par_iter().map(fresh).collect::<Vec<_>>());
        }
        batch
    }

    /// What a cut gives, and failing that how near it comes to the margin.
    fn solve(&self, starts: Starts) -> (Result<Found, Failure>, Option<Found>) {
        let groups = starts.groups(self.hours);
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
        let lagrangian =
            found.best.lagrangian.as_ref().filter(|_| self.certificates.len() < MOST_CERTIFICATES);
        self.certificates.extend(
            lagrangian
                .map(|lagrangian| (Certificate::new(lagrangian, self.programme.task.units), is_of_margin)),
        );
    }

    fn solve_all(&mut self, cuts: &[Candidate]) {
        for (cut, solved) in cuts.par_iter().map(|cut| (cut, self.solve(cut.starts))).collect::<Vec<_>>() {
            self.solved.insert(cut.starts);
            match solved {
                (Ok(found), _) => {
                    self.learn(&found, false);
                    self.offer(cut.starts, &found);
                    match self.programme.is_closed(&found) {
                        true => self.bound = self.bound.max(found.bound),
                        false => self.slack.push((cut.starts, found)),
                    }
                }
                (Err(_), Some(nearest)) if nearest.bound < -1e-7 * self.programme.task.units.money => {
                    self.learn(&nearest, true)
                }
                (Err(Failure::Infeasible), _) => self.has_barren = true,
                (Err(_), _) => self.bound = self.bound.max(cut.bound),
            }
        }
    }

    /// Searches these whole or partial cuts until none can be better or the time is up. Gives the bound of those left.
    fn explore(&mut self, cuts: impl IntoIterator<Item = Starts>) -> f64 {
        let mut open: BinaryHeap<_> =
            cuts.into_iter().map(|starts| Candidate::new(starts, self.ceiling)).collect();
        loop {
            let batch = self.next_batch(&mut open);
            if batch.is_empty() {
                return open.peek().map_or(f64::NEG_INFINITY, |top| top.bound);
            }
            self.solve_all(&batch);
            if !self.is_guessing && self.should_guess() {
                self.is_guessing = true;
                open = open.into_iter().map(|cut| Candidate { is_screened: false, ..cut }).collect();
            }
            let gap = self.best.as_ref().zip(open.peek()).map(|((_, found), top)| {
                (top.bound - found.best.value).max(0.0) / self.programme.task.size_of(found.best.value)
            });
            let gap =
                gap.map(|gap| format!(", gap {} %", crate::words::rounded(100.0 * gap))).unwrap_or_default();
            let all = count_cuts(self.hours, self.count);
            self.programme.task.progress.say(format!("{} of {all} cuts solved{gap}", self.solved.len()));
        }
    }
}
