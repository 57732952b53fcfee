//! Finds out whether an emission cap is why a design has no tariff, and how high the cap would have to be.
//!
//! A cap is the obstacle if the case has a design without it. What that design emits is then a cap that can be met. The
//! least such cap is at least the optimum of
//!
//! ```text
//! minimise  Σ_t emitted_t        over the levels and the dispatch, within all limits but the margin
//! ```
//!
//! and usually equals it. A margin, either-or rules or demand that is not linear can put it higher, and bisection then
//! finds it. Each cap is tried by designing for the case with that cap, so the one that is reported works.

use super::context::Context;
use super::family::Family;
use super::own_tariff::OwnRun;
use crate::cancel::Deadline;
use crate::case::Document;
use crate::case::design::Limits;
use crate::case::keys::join;
use crate::hub::Trading;
use crate::model::{Goal, Limit};
use crate::progress::Progress;
use crate::solver::Quadratic;
use crate::words::round_towards;
use toml::Value;

/// Bisection ends when the four digits that are reported are settled. Only a least total near zero takes longer than this.
const MAX_BISECTIONS: usize = 20;

pub struct UnmetCap {
    pub pollutant: String,
    pub cap: f64,
    /// The least cap under which a tariff was found, to four significant digits.
    pub least: f64,
    /// Whether no tariff meets a lower cap, apart from that rounding.
    pub is_proven: bool,
}

/// The case with the cap on one pollutant open to change.
struct CapSearch<'a> {
    document: &'a Document,
    pollutant: &'a str,
    deadline: &'a Deadline,
}

pub fn cap_key(pollutant: &str) -> String {
    join("emission_cap", pollutant)
}

pub fn caps<'a>(context: &'a Context) -> impl Iterator<Item = &'a Trading> {
    context.model.hub.trading.iter().filter(|trading| trading.has_cap())
}

/// The first cap that is enough to raise, for a case that has no design. `context` is that of `document`.
pub fn unmet_cap(document: &Document, context: &Context) -> Option<UnmetCap> {
    let deadline = &context.deadline();
    caps(context).find_map(|Trading { pollutant, cap, .. }| {
        let search = CapSearch { document, pollutant, deadline };
        let works = |cap: f64| search.emitted_by_design(Some(cap)).is_some();
        let mut high = reported(search.emitted_by_design(None).filter(|emitted| emitted > cap)?);
        let mut low = *cap;
        let unmet = |least, is_proven| UnmetCap { pollutant: pollutant.clone(), cap: *cap, least, is_proven };
        if let Some(bound) = search.lower_bound(high).map(reported).filter(|bound| *bound > low) {
            if works(bound) {
                return Some(unmet(bound, context.doubts.is_empty()));
            }
            low = bound;
        }
        for _ in 0..MAX_BISECTIONS {
            let middle = reported(f64::midpoint(low, high));
            if middle <= low || middle >= high || deadline.has_passed() {
                break;
            }
            *(if works(middle) { &mut high } else { &mut low }) = middle;
        }
        Some(unmet(high, false))
    })
}

/// An amount rounded up to the four digits that the message writes.
fn reported(amount: f64) -> f64 {
    round_towards(amount, 4, f64::ceil)
}

impl CapSearch<'_> {
    /// Does some `work` on the case with this cap, or with none.
    fn with_cap(&self, cap: Option<f64>, work: impl FnOnce(Context, Limits) -> Option<f64>) -> Option<f64> {
        let mut document = self.document.clone();
        document.set(&cap_key(self.pollutant), cap.map_or("none".into(), Value::Float)).ok()?;
        let model = document.model().ok()?;
        let spec = document.design_spec(&model).ok()?;
        let own = OwnRun::new(&document, &model, &spec).ok()?;
        let progress = Progress::new(false);
        work(Context::new(&document, &model, &spec, &own.run, &progress).ok()?, own.limits(&spec))
    }

    fn emitted_by_design(&self, cap: Option<f64>) -> Option<f64> {
        self.with_cap(cap, |context, limits| {
            let design = family_of(&context).best(limits, self.deadline).ok()?;
            design.trial.results.emissions.get(self.pollutant).copied()
        })
    }

    /// The least emissions in the linear model, under a `cap` that can be met. The tariff with the most margin has
    /// them, if nobody pays and the hub's only cost is what it emits.
    fn lower_bound(&self, cap: f64) -> Option<f64> {
        self.with_cap(Some(cap), |mut context, limits| {
            let hub = &context.model.hub;
            let index = hub.trading.iter().position(|trading| trading.pollutant == self.pollutant)?;
            let formulation = &context.formulation;
            let masses = formulation.columns.totals[index].as_ref()?.masses(&formulation.problem);
            let largest = masses.iter().map(|mass| mass.abs()).reduce(f64::max).filter(|mass| *mass > 0.0)?;
            // At this price the costs have the size for which the cone problem is scaled.
            let price = context.scales.price * hub.axis.hours() / largest;
            let flows = context.responding.len() * hub.steps();
            context.dispatch.cost.fill(0.0);
            for (cost, mass) in context.dispatch.cost[flows..].iter_mut().zip(masses) {
                *cost = price * mass;
            }
            let mut family = family_of(&context);
            family.model.payments = Quadratic::zero(family.schedule.level_count());
            family.model.payments_per_fixed = 0.0;
            let choice =
                family.choose(&family.model, limits.for_goal(Goal::Margin), None, self.deadline).ok()?;
            (!choice.is_timed_out).then(|| -choice.solution.best.value / price)
        })
    }
}

fn family_of<'a>(context: &'a Context<'a>) -> Family<'a> {
    Family::new(context, context.spec.schedule.clone(), context.spec.involves_any(Limit::MaxBillRise))
}
