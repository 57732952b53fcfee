//! Hands the answers of the members' search to the audit, which knows nothing of that search.

use crate::audit::{Claimant, Claims, Situation};
use crate::cancel::CancelToken;
use crate::demand::MemberProblem;
use crate::model::Model;

/// Answers for each member by running the same search as the equilibrium did.
pub struct MemberSearch(CancelToken);

impl MemberSearch {
    pub fn of(model: &Model) -> Self {
        Self(model.settings.limits.cancel.clone())
    }
}

impl Claimant for MemberSearch {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a> {
        let Situation { axis, customer, population, quote, watched } = situation;
        let problem = MemberProblem::new(axis, customer, population, quote, watched).cancelled_by(&self.0);
        Box::new(move |member| problem.answer(member))
    }
}
