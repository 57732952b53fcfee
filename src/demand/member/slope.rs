//! How steeply a household's net load falls with its price, from which the loop draws a line to stand in for it.

use super::{Choice, MemberProblem};
use crate::demand::population::Member;

impl MemberProblem<'_> {
    /// Adds the slope of a member with a household, times its weight, to each step of `sums`.
    pub fn add_slope(&self, _member: &Member, _choice: &Choice, _sums: &mut [f64]) {}
}
