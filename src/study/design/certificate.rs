//! What the duals of one solved partition prove of all the others, where there may be several offers.
//!
//! The [`Lagrangian`] is split into a sum with one term for each offer, so that each offer's windows are bounded alone.
//! Only `between` elasticities tie offers together. With `δ` the change of the levels from the solved optimum, each
//! such term of the curvature is replaced by one that is never less:
//!
//! ```text
//! H_ij δ_i δ_j  ≤  ½ |H_ij| (w δ_i² + δ_j² / w)       w = √(trace of H in i's offer / trace of H in j's offer)
//! ```
//!
//! The limits on the levels of an offer without windows are dualised too. That leaves its term with no slope, so that
//! the term is at most zero as long as it is concave.

use super::cone_problem::{ConeProblem, Lagrangian};
use super::lagrangian_bound::{LagrangianBound, LevelRow, level_rows};
use super::partition::{Partition, partition_count};
use super::windowing::{Partitions, Windowing};
use crate::case::design::{Layout, Limits};
use crate::model::Limit;
use crate::solver::Quadratic;

/// A part's best bound is found by trying all its partitions if they are this few, as those with four windows are.
const MAX_TRIED: u64 = 11_000;
/// A bound is less accurate than a solve, so it must show a shortfall of this share of the money scale to rule a
/// partition out.
const BOUNDED_SHORTFALL: f64 = 1e-6;

/// What a certificate bounds.
#[derive(Clone, Copy, PartialEq)]
pub enum Bounds {
    Objective,
    /// The margin less its target. A partition for which that is negative is infeasible.
    Margin,
}

struct Certificate {
    bounds: Bounds,
    /// The term of each part.
    terms: Vec<LagrangianBound>,
    /// For each part, the highest bound of any of its partitions.
    highest: Vec<f64>,
}

/// The windows of one part, and the limits on their levels.
struct Windows {
    starts: Vec<usize>,
    rows: Vec<LevelRow>,
}

/// The certificates of one search.
pub struct Certificates<'a> {
    /// Its limits are those that every partition must meet.
    problem: ConeProblem<'a>,
    windowing: Windowing,
    /// The layout of each part.
    layouts: Vec<Layout>,
    list: Vec<Certificate>,
}

impl<'a> Certificates<'a> {
    pub fn new(problem: ConeProblem<'a>, enforced: Limits, windowing: Windowing) -> Self {
        let layouts = windowing.parts.iter().map(|part| problem.model.layout.of_offer(part.offer)).collect();
        Self { problem: ConeProblem { limits: enforced, ..problem }, windowing, layouts, list: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn add(&mut self, lagrangian: &Lagrangian, bounds: Bounds) {
        let ConeProblem { context, model, .. } = self.problem;
        let by_offer = separated(lagrangian, &model.layout);
        let parts = &self.windowing.parts;
        let mut kept = model.layout.offers().filter(|&offer| parts.iter().all(|part| part.offer != offer));
        if kept.any(|offer| by_offer[offer].cholesky_rows().is_none()) {
            return;
        }
        let mut certificate = Certificate { bounds, terms: Vec::new(), highest: Vec::new() };
        for (index, part) in parts.iter().enumerate() {
            let mut term = by_offer[part.offer].clone();
            if index == 0 {
                term.constant += lagrangian.function.at(&lagrangian.centre);
            }
            let term = LagrangianBound::new(&term, context.scales);
            certificate.highest.push(self.highest_bound(index, &term));
            certificate.terms.push(term);
        }
        self.list.push(certificate);
    }

    fn highest_bound(&self, index: usize, term: &LagrangianBound) -> f64 {
        let part = &self.windowing.parts[index];
        let hours = part.hours.len();
        let bound = |partition: Partition| {
            let windows = self.windows(index, partition);
            windows.map_or(f64::NEG_INFINITY, |windows| term.for_windows(&windows.starts, &windows.rows))
        };
        // The search chooses the windows of the first part at once, so it has no use for a close bound on them all.
        if index == 0 || partition_count(hours, part.windows) > MAX_TRIED {
            return bound(Partition::default().relaxed(hours));
        }
        let mut highest = f64::NEG_INFINITY;
        let mut open = vec![Partition::default()];
        while let Some(partition) = open.pop() {
            if partition.windows() == part.windows {
                highest = highest.max(bound(partition));
            } else {
                open.extend(partition.branches(hours, part.windows));
            }
        }
        highest
    }

    /// It is `None` if a window's floor is above its cap.
    fn windows(&self, index: usize, partition: Partition) -> Option<Windows> {
        let ConeProblem { context, limits, .. } = &self.problem;
        let part = &self.windowing.parts[index];
        let layout = self.layouts[index].grouped(&partition.groups(part.hours.len()));
        // The ratio takes a row for each pair of levels, which is too slow for the many levels of a relaxed partition.
        let ratio = limits.get(Limit::MaxRatio(part.offer)).filter(|_| partition.windows() <= part.windows);
        Some(Windows {
            starts: partition.starts(),
            rows: level_rows(&layout, limits, ratio, context.scales.price)?,
        })
    }

    /// The lowest bound that the certificates from the `first` on give these partitions. A part without starts stands
    /// for all its partitions. It stops at the first bound that reaches `threshold`.
    pub fn bound(&self, first: usize, partitions: &Partitions, threshold: f64) -> f64 {
        let mut chosen = Vec::new();
        for index in 0..self.layouts.len() {
            let partition = partitions.of_part(index);
            chosen.push(match (partition.windows() > 0).then(|| self.windows(index, partition)) {
                Some(None) => return f64::NEG_INFINITY,
                windows => windows.flatten(),
            });
        }
        let mut lowest = f64::INFINITY;
        for certificate in self.list[first..].iter().rev() {
            let of_part = |(index, windows): (usize, &Option<Windows>)| match windows {
                Some(Windows { starts, rows }) => certificate.terms[index].for_windows(starts, rows),
                None => certificate.highest[index],
            };
            let bound: f64 = chosen.iter().enumerate().map(of_part).sum();
            if certificate.bounds == Bounds::Objective {
                lowest = lowest.min(bound);
            } else if bound < -BOUNDED_SHORTFALL * self.problem.context.scales.money {
                return f64::NEG_INFINITY;
            }
            if lowest <= threshold {
                break;
            }
        }
        lowest
    }
}

/// For each offer a function of its own levels, which is zero at the centre. Their sum is at least what the Lagrangian
/// gains from there.
fn separated(Lagrangian { function, centre }: &Lagrangian, layout: &Layout) -> Vec<Quadratic> {
    let offer_of = |level: usize| layout.levels()[level].offer;
    let ranges: Vec<_> = layout.offers().map(|offer| layout.levels_of(offer)).collect();
    let mut traces = vec![f64::MIN_POSITIVE.sqrt(); ranges.len()];
    for (row, _, value) in function.curvature.triplets().filter(|(row, column, _)| row == column) {
        traces[offer_of(row)] += value.abs();
    }
    let mut entries = vec![Vec::new(); ranges.len()];
    for (row, column, value) in function.curvature.triplets() {
        let [own, other] = [row, column].map(offer_of);
        let first = ranges[own].start;
        entries[own].push(match own == other {
            true => (row - first, column - first, value),
            false => (row - first, row - first, value.abs() * (traces[own] / traces[other]).sqrt()),
        });
    }
    let gradient = function.gradient(centre);
    let term = |(levels, entries): (std::ops::Range<usize>, _)| {
        let curved = Quadratic::new(0.0, vec![0.0; levels.len()], entries);
        curved.with_value_and_gradient(&centre[levels.clone()], 0.0, &gradient[levels])
    };
    ranges.into_iter().zip(entries).map(term).collect()
}
