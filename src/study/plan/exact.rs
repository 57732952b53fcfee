//! The exact plan: one linear programme where that is enough, and otherwise Benders' decomposition.
//!
//! Both bound the cost without the either-or rules. The sizes found are then assessed with the rules. Where these
//! bind, stepped sizes are searched on, with each assessed point cut out of its region; continuous ones are improved
//! by a pattern search, and the gap that remains is reported.

use super::master::{Master, Region, Span};
use super::relaxation::{Bounded, Cut, Relaxation};
use super::sizing::{Assessment, Sizing};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::results::plan::SolvedBy;
use crate::solver::Failure;
use crate::words::rounded;

const MOST_CUTS: usize = 600;
/// Above this many columns the sizes, which touch every step, make the one programme slower than decomposition.
const MOST_WHOLE_COLUMNS: usize = 8000;
/// As a share of each size.
const FIRST_STRIDE: f64 = 0.5;

pub struct Optimum {
    pub best: Assessment,
    pub bound: f64,
    pub solved_by: SolvedBy,
}

/// Sizes, and what they cost without the rules.
struct Costed {
    sizes: Vec<f64>,
    cost: f64,
}

/// A region that is still to be searched.
struct Open {
    bound: f64,
    region: Region,
    /// Its best sizes without the rules, once they are known.
    sizes: Option<Vec<f64>>,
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
    Search::new(sizing, &Progress::new(false)).root().ok()?.map(|(root, _)| root.sizes)
}

pub fn optimise(sizing: &Sizing, progress: &Progress) -> Result<Optimum> {
    let mut search = Search::new(sizing, progress);
    let largest: Vec<f64> = sizing.sizes.iter().map(|size| size.max).collect();
    let hopeless = || match sizing.assess(&largest) {
        Err(error) => error.within("even at the largest sizes"),
        Ok(_) => Error::other("the search found no sizes that serve every scenario")
            .mend("narrow the ranges of the sizes"),
    };
    let (Bounded { sizes, mut bound }, solved_by) = search.root()?.ok_or_else(hopeless)?;
    if sizing.sizes.iter().any(|size| size.step.is_none()) {
        search.relaxation.forget();
    }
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
    Ok(Optimum { best, bound, solved_by })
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
        self.sizing
            .sizes
            .iter()
            .map(|size| Span { least: if size.optional { 0.0 } else { size.min }, most: size.max })
            .collect()
    }

    fn root(&mut self) -> Result<Option<(Bounded, SolvedBy)>> {
        let sizing = self.sizing;
        let continuous = sizing.sizes.iter().all(|size| size.step.is_none() && !size.optional);
        let small = self.relaxation.columns() <= MOST_WHOLE_COLUMNS;
        if continuous
            && small
            && sizing.risk.is_none()
            && let Some(found) = self.relaxation.solve_whole()
        {
            return Ok(Some((found, SolvedBy::OneProgramme)));
        }
        let region = self.whole_region();
        // Planes are far cheaper to find while the master has no integers, and they stay valid with them.
        let mut found = self.descend(&region, false, if continuous { sizing.gap / 100.0 } else { 1e-3 })?;
        if !continuous && found.is_some() {
            // With no time to find buildable sizes, those that are not can still be rounded, and their bound holds.
            let buildable = self.descend(&region, true, sizing.gap / 100.0)?;
            found = buildable.or(found.filter(|_| sizing.time_limit.was_reached()));
        }
        Ok(found.map(|found| (found, SolvedBy::Decomposition)))
    }

    /// Adds planes until the relaxation is solved within `gap` in `region`, or the time is up. The search for continuous
    /// sizes comes first, and goes on until it has some that serve.
    fn descend(&mut self, region: &Region, whole: bool, gap: f64) -> Result<Option<Bounded>> {
        let mut best: Option<Costed> = None;
        let (mut bound, mut margin) = (f64::NEG_INFINITY, 0.0_f64);
        // On a long horizon a solve takes time in step with how far the sizes have moved.
        let mut stride = (!whole && self.relaxation.columns() > MOST_WHOLE_COLUMNS).then_some(FIRST_STRIDE);
        for round in 0..MOST_CUTS {
            let Bounded { mut sizes, bound: found } = match self.master.solve(region, whole) {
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
            if let Some(Costed { sizes: centre, cost }) = &best {
                self.progress.say(format!(
                    "{} planes, gap {} %",
                    self.master.cuts.len(),
                    rounded(100.0 * (cost - bound).max(0.0) / cost.abs())
                ));
                if cost - bound <= gap.max(1e-9) * cost.abs() || self.sizing.time_limit.cuts_short() {
                    break;
                }
                // Stepping only half way keeps the search from swinging between the corners of the region.
                if let Some(stride) = &mut stride {
                    let enough = cost - (0.02 * (cost - bound)).max(0.5 * gap * cost.abs());
                    sizes = self.near(centre, region, stride, enough).unwrap_or(sizes);
                } else if !whole && !stalled && round % 4 != 0 {
                    for (size, centre) in sizes.iter_mut().zip(centre) {
                        *size = (*size + centre) / 2.0;
                    }
                }
            } else if whole && self.sizing.time_limit.cuts_short() {
                break;
            } else if stride.is_some() && self.master.cuts.len() < 2 {
                // The least sizes would often serve nothing, and their plane would say little.
                let guess = self.sizing.total_peak * [0.5, 5.0][self.master.cuts.len()];
                sizes = region.iter().map(|span| guess.max(span.least).min(span.most)).collect();
            }
            for (size, span) in sizes.iter_mut().zip(region) {
                if *size > span.least {
                    *size = (*size * (1.0 + margin)).min(span.most);
                }
            }
            let sizes = if whole { self.sizing.buildable(&sizes) } else { sizes };
            let cut = self.relaxation.cut(&sizes)?;
            match &cut {
                Cut::Cost(plane) => {
                    let cost = plane.value + self.sizing.investment(&sizes);
                    if let (Some(stride), Some(best)) = (&mut stride, &best) {
                        *stride *= if cost < best.cost { 1.2 } else { 0.6 };
                    }
                    best = best.filter(|best| best.cost <= cost).or(Some(Costed { sizes, cost }));
                }
                // The master may keep to a shortfall's plane only within its tolerance, and so return the same sizes.
                Cut::Shortfall(plane) if plane.value < 1e-5 * sizes.iter().sum::<f64>() => {
                    margin = (10.0 * margin).clamp(1e-9, 1e-5)
                }
                Cut::Shortfall(_) => {}
            }
            self.master.cuts.push(cut);
        }
        Ok(best.map(|Costed { sizes, cost }| Bounded { sizes, bound: bound.min(cost) }))
    }

    /// The best sizes within `stride` of the `centre`, which grows until the planes promise a cost below `enough` there.
    fn near(&self, centre: &[f64], region: &Region, stride: &mut f64, enough: f64) -> Option<Vec<f64>> {
        for _ in 0..40 {
            let around = |(&at, span): (&f64, &Span)| {
                let reach = *stride * at.max(0.25 * self.sizing.total_peak);
                Span { least: span.least.max(at - reach), most: span.most.min(at + reach) }
            };
            match self.master.solve(&centre.iter().zip(region).map(around).collect(), false) {
                Ok(found) if found.bound < enough => return Some(found.sizes),
                _ => *stride *= 2.0,
            }
        }
        *stride = FIRST_STRIDE;
        None
    }

    /// True if these sizes are the best so far.
    fn assess(&mut self, sizes: &[f64]) -> bool {
        self.assessments = self.assessments.saturating_sub(1);
        let found = self.sizing.assess(&self.sizing.buildable(sizes)).ok();
        let better =
            found.filter(|found| self.best.as_ref().is_none_or(|best| found.objective < best.objective));
        let improves = better.is_some();
        if improves {
            self.best = better;
        }
        improves
    }

    fn is_spent(&self) -> bool {
        self.assessments == 0 || self.sizing.time_limit.cuts_short()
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
            open.sort_by(|first, second| second.bound.total_cmp(&first.bound));
            let Some(Open { bound, region, sizes }) = open.pop() else { return Ok(f64::INFINITY) };
            if self.is_close(bound) || self.is_spent() {
                return Ok(bound);
            }
            match sizes {
                None => {
                    if let Some(found) = self.descend(&region, true, self.sizing.gap / 100.0)? {
                        open.push(Open { bound: found.bound.max(bound), region, sizes: Some(found.sizes) });
                    } else if self.sizing.time_limit.was_reached() {
                        return Ok(bound);
                    }
                }
                Some(sizes) => {
                    self.assess(&sizes);
                    open.extend(self.around(&region, &sizes, bound));
                }
            }
        }
    }

    /// Regions that together hold every stepped point of `region` but `point`.
    fn around(&self, region: &Region, point: &[f64], bound: f64) -> Vec<Open> {
        let (mut rest, mut parts) = (region.clone(), Vec::new());
        for (place, (size, &at)) in self.sizing.sizes.iter().zip(point).enumerate() {
            let apart = size.step.unwrap_or(0.0).min(if size.optional { size.min } else { f64::MAX }) / 2.0;
            let span = region[place];
            for side in [Span { most: at - apart, ..span }, Span { least: at + apart, ..span }] {
                if side.least <= side.most {
                    rest[place] = side;
                    parts.push(Open { bound, region: rest.clone(), sizes: None });
                }
            }
            rest[place] =
                Span { least: (at - apart / 2.0).max(span.least), most: (at + apart / 2.0).min(span.most) };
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
            if let Some(mut sizes) = self.best.as_ref().map(|best| best.sizes.clone())
                && !sizing.time_limit.cuts_short()
            {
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
                    self.best.as_ref().map(|best| best.sizes.clone()).filter(|_| !self.is_spent())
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
