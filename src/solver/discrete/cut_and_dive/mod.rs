//! The strategy for a long horizon whose rules are all either-or. It needs no MILP of the whole horizon.
//!
//! 1. Cutting planes tighten the LP relaxation, which gives a lower bound (`cuts`, `tightened`).
//! 2. A dive fixes the modes of broken rules, many at a time, which gives a feasible point (`tightened`).
//! 3. If a gap remains, short segments of the horizon are searched in parallel (`segments`, `tree`), first for a
//!    cheaper point (`improving`) and then for a higher bound (`bounding`).
//!
//! The first search ends after the dive, because its caller is about to change the demand. The third stage is left to
//! the *reviews*, which search again once the demand has settled (`review`).

mod bounding;
mod cuts;
mod improving;
mod review;
mod segments;
#[cfg(test)]
mod tests;
mod tightened;
mod tree;

pub use review::{Found, Reviewed, Reviewer};

use super::strategy::{ModeSearch, Next, Strategy};
use crate::solver::problem::Failure;

pub struct CutAndDive;

impl Strategy for CutAndDive {
    fn run(&self, search: &mut ModeSearch) -> Result<Next, Failure> {
        let ModeSearch { problem, limits, deadline, .. } = *search;
        if limits.program.is_some() || !search.solver.takes_shortcuts() || !search.has_long_horizon() {
            return Ok(Next::Continue);
        }
        search.solver.release_memory();
        *search.reviewer = None;
        let Some((reviewer, found)) = Reviewer::first_search(problem, limits.gap, deadline) else {
            return Ok(Next::Continue);
        };
        *search.reviewer = Some(reviewer);
        *search.bound = search.bound.max(found.bound);
        search.incumbent = found.point;
        Ok(Next::Stop)
    }
}
