//! Hands the answers of the members' search to the audit, which knows nothing of that search.

use crate::audit::{Claim, Claimant, Claims, Situation};
use crate::cancel::CancelToken;
use crate::demand::Setting;
use crate::model::Model;

pub struct Search(CancelToken);

impl Search {
    pub fn of(model: &Model) -> Self {
        Self(model.settings.limits.cancel.clone())
    }
}

impl Claimant for Search {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a> {
        let Situation { axis, customer, population, quote, watched } = situation;
        let setting = Setting::new(axis, customer, population, quote, watched).cancelled_by(&self.0);
        Box::new(move |member| {
            let choice = setting.choose(member);
            Claim {
                benefit_change: setting.benefit(member, &choice),
                demand: choice.demand,
                perceived: choice.perceived,
                reference: choice.reference.into_owned(),
                has_settled: choice.has_settled,
            }
        })
    }
}
