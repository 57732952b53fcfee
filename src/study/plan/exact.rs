//! The exact plan: one linear programme where that is enough, and otherwise Benders' decomposition.
//!
//! Both bound the cost without the either-or rules. The sizes found are then assessed with the rules. Where these
//! bind, stepped sizes are searched on, with each assessed point cut out of its region; continuous ones are improved
//! by a pattern search, and the gap that remains is reported.

use super::master::{Master, Region};
use super::relaxation::{Cut, Relaxation};
use super::sizing::{Assessment, Sizing};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::solver::Failure;
use crate::words::rounded;

const MOST_CUTS: usize = 600;
/// Above this many columns the sizes, which touch every step, make the one programme slower than decomposition.
const MOST_WHOLE_COLUMNS: usize = 8000;

pub struct Optimum {
    pub best: Assessment,
    pub bound: f64,
    pub method: &'static str,
}

struct Search<'a> {
    sizing: &'a Sizing,
    relaxation: Relaxation<'a>,
    master: Master<'a>,
    progress: &'a Progress,
    best: Option<Assessment>,
    /// How many more plans may be assessed with the rules. A count, so that every machine finds the same plan.
    assessments: usize,
}

/// The best sizes without the rules; `None` if no sizes serve every member.
pub fn relaxed_sizes(sizing: &Sizing) -> Option<Vec<f64>> {
    Search::new(sizing, &Progress::new(false)).root().ok()?.map(|root| root.0)
}

pub fn optimise(sizing: &Sizing, progress: &Progress) -> Result<Optimum> {
    let mut search = Search::new(sizing, progress);
    let largest: Vec<f64> = sizing.sizes.iter().map(|size| size.max).collect();
    let hopeless = || match sizing.assess(&largest) {
        Err(error) => error.within("even at the largest sizes"),
        Ok(_) => Error::other("the search found no sizes that serve every scenario")
            .mend("narrow the ranges of the sizes"),
    };
    let (sizes, mut bound, method) = search.root()?.ok_or_else(hopeless)?;
    // Sizes on the very edge of what can serve the load may miss it by the solver's last digit.
    for share in [0.0, 1e-9, 1e-7, 1e-5, 0.01, 0.1, 0.3, 1.0] {
        if search.best.is_none() {
            search.assess(
                &sizes
                    .iter()
                    .zip(&largest)
                    .map(|(size, most)| size + share * (most - size))
                    .collect::<Vec<_>>(),
            );
        }
    }
    if !search.is_close(bound) && sizing.sizes.iter().all(|size| size.step.is_some()) {
        bound = search.branch(sizes, bound)?;
    } else if !search.is_close(bound) {
        search.improve();
    }
    let best = search.best.ok_or_else(hopeless)?;
    Ok(Optimum { best, bound, method })
}

impl<'a> Search<'a> {
    fn new(sizing: &'a Sizing, progress: &'a Progress) -> Self {
        let steps: usize = sizing.members.iter().map(|member| member.model.hub.steps()).sum();
        Self {
            sizing,
            relaxation: Relaxation::new(sizing),
            master: Master::new(sizing),
            progress,
            best: None,
            assessments: (20_000 / steps).clamp(10, 400),
        }
    }

    fn whole_region(&self) -> Region {
        self.sizing.sizes.iter().map(|size| (if size.optional { 0.0 } else { size.min }, size.max)).collect()
    }

    fn root(&mut self) -> Result<Option<(Vec<f64>, f64, &'static str)>> {
        let sizing = self.sizing;
        let continuous = sizing.sizes.iter().all(|size| size.step.is_none() && !size.optional);
        let small = self.relaxation.columns() <= MOST_WHOLE_COLUMNS;
        if let Some((sizes, cost)) =
            (continuous && small && sizing.risk.is_none()).then(|| self.relaxation.solve_whole()).flatten()
        {
            return Ok(Some((sizes, cost, "one linear programme")));
        }
        let region = self.whole_region();
        // Planes are far cheaper to find while the master has no integers, and they stay valid with them.
        let mut found = self.descend(&region, false, if continuous { sizing.gap / 100.0 } else { 1e-3 })?;
        if !continuous && found.is_some() {
            found = self.descend(&region, true, sizing.gap / 100.0)?;
        }
        Ok(found.map(|(sizes, bound)| (sizes, bound, "decomposition")))
    }

    /// Adds planes until the relaxation is solved within `gap` in `region`.
    fn descend(&mut self, region: &Region, whole: bool, gap: f64) -> Result<Option<(Vec<f64>, f64)>> {
        let mut best: Option<(Vec<f64>, f64)> = None;
        let (mut bound, mut margin) = (f64::NEG_INFINITY, 0.0_f64);
        for round in 0..MOST_CUTS {
            let (mut sizes, found) = match self.master.solve(region, whole) {
                Ok(found) => found,
                Err(Failure::Infeasible) => break,
                Err(_) if best.is_some() => break,
                Err(_) => {
                    return Err(Error::other("the solver failed on the choice of sizes")
                        .mend("narrow the ranges of the sizes"));
                }
            };
            let stalled = found <= bound + 1e-12 * found.abs();
            bound = bound.max(found);
            if let Some((centre, cost)) = &best {
                self.progress.say(format!(
                    "{} planes, gap {} %",
                    self.master.cuts.len(),
                    rounded(100.0 * (cost - bound).max(0.0) / cost.abs())
                ));
                if cost - bound <= gap.max(1e-9) * cost.abs() {
                    break;
                }
                // Stepping only half way keeps the search from swinging between the corners of the region.
                if !whole && !stalled && round % 4 != 0 {
                    sizes.iter_mut().zip(centre).for_each(|(size, centre)| *size = (*size + centre) / 2.0);
                }
            }
            sizes
                .iter_mut()
                .zip(region)
                .filter(|(size, range)| **size > range.0)
                .for_each(|(size, range)| *size = (*size * (1.0 + margin)).min(range.1));
            let sizes = if whole { self.sizing.buildable(&sizes) } else { sizes };
            let cut = self.relaxation.cut(&sizes)?;
            match &cut {
                Cut::Cost(plane) => {
                    let cost = plane.value + self.sizing.investment(&sizes);
                    best = best.filter(|best| best.1 <= cost).or(Some((sizes, cost)));
                }
                // The master may keep to a shortfall's plane only within its tolerance, and so return the same sizes.
                Cut::Shortfall(plane) if plane.value < 1e-5 * sizes.iter().sum::<f64>() => {
                    margin = (10.0 * margin).clamp(1e-9, 1e-5)
                }
                Cut::Shortfall(_) => {}
            }
            self.master.cuts.push(cut);
        }
        Ok(best.map(|(sizes, cost)| (sizes, bound.min(cost))))
    }

    /// True if these sizes are the best so far.
    fn assess(&mut self, sizes: &[f64]) -> bool {
        self.assessments = self.assessments.saturating_sub(1);
        let found = self.sizing.assess(&self.sizing.buildable(sizes)).ok();
        let better =
            found.filter(|found| self.best.as_ref().is_none_or(|best| found.objective < best.objective));
        better.map(|better| self.best = Some(better)).is_some()
    }

    fn is_close(&self, bound: f64) -> bool {
        self.best
            .as_ref()
            .is_some_and(|best| best.objective - bound <= self.sizing.gap.max(1e-8) * best.objective.abs())
    }

    /// Best-first search over the stepped sizes other than `first`, which has been assessed. Gives the final bound.
    fn branch(&mut self, first: Vec<f64>, bound: f64) -> Result<f64> {
        let mut open = self.around(&self.whole_region(), &first, bound);
        loop {
            open.sort_by(|first, second| second.0.total_cmp(&first.0));
            let Some((bound, region, sizes)) = open.pop() else { return Ok(f64::INFINITY) };
            if self.is_close(bound) || self.assessments == 0 {
                return Ok(bound);
            }
            match sizes {
                None => open.extend(
                    self.descend(&region, true, self.sizing.gap / 100.0)?
                        .map(|(sizes, found)| (found.max(bound), region, Some(sizes))),
                ),
                Some(sizes) => {
                    self.assess(&sizes);
                    open.extend(self.around(&region, &sizes, bound));
                }
            }
        }
    }

    /// Regions that together hold every stepped point of `region` but `point`.
    fn around(&self, region: &Region, point: &[f64], bound: f64) -> Vec<(f64, Region, Option<Vec<f64>>)> {
        let (mut rest, mut parts) = (region.clone(), Vec::new());
        for (place, (size, &at)) in self.sizing.sizes.iter().zip(point).enumerate() {
            let apart = size.step.unwrap_or(0.0).min(if size.optional { size.min } else { f64::MAX }) / 2.0;
            for range in [(region[place].0, at - apart), (at + apart, region[place].1)]
                .into_iter()
                .filter(|range| range.0 <= range.1)
            {
                rest[place] = range;
                parts.push((bound, rest.clone(), None));
            }
            rest[place] = ((at - apart / 2.0).max(region[place].0), (at + apart / 2.0).min(region[place].1));
        }
        parts
    }

    /// Tries each size up and down by shrinking strides, with the rules in force.
    fn improve(&mut self) {
        // Without its least input a converter may seem worth building, and no short stride leads to leaving it out.
        let sizing = self.sizing;
        let converters = &sizing.members[0].model.hub.converters;
        for place in converters
            .iter()
            .filter(|converter| converter.min_input > 0.0)
            .filter_map(|converter| converter.size)
        {
            if let Some(mut sizes) = self.best.as_ref().map(|best| best.sizes.clone()) {
                sizes[place] = 0.0;
                self.assess(&sizes);
            }
        }
        let mut stride = 0.1;
        while stride > 1e-4 {
            let mut moved = false;
            for (place, sign) in (0..self.sizing.sizes.len()).flat_map(|place| [(place, -1.0), (place, 1.0)])
            {
                let Some(current) =
                    self.best.as_ref().map(|best| best.sizes.clone()).filter(|_| self.assessments > 0)
                else {
                    return;
                };
                let (mut sizes, size) = (current.clone(), &self.sizing.sizes[place]);
                sizes[place] += sign
                    * size.step.unwrap_or(stride * current[place].max(current.iter().sum::<f64>() / 20.0));
                moved |= self.sizing.buildable(&sizes) != current && self.assess(&sizes);
            }
            stride /= if moved { 1.0 } else { 3.0 };
        }
    }
}
