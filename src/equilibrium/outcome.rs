//! What a pass round the loop gives, and what the whole loop does.

use super::alone::Alone;
use crate::demand::{Accounts, Customer, Response, Setting};
use crate::dispatch::Dispatch;
use crate::error::{Error, ErrorKind};
use crate::hub::Series;
use crate::model::Model;
use crate::pricing::HubPrices;
use crate::solver::{Failure, Review};
use crate::tariff::{Quote, Revenue, Target};
use crate::words::money;

/// What the loop carries from one pass to the next, in units of about 1. The price rule says what it holds.
pub type State = Vec<f64>;

/// What customers are quoted, and what they then want. By load.
#[derive(Clone, Debug)]
pub struct Answer {
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
}

/// How far a demand is from the response to its prices, undamped.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    /// Over all loads, as a share of their baseline.
    pub whole: f64,
    /// Of the load that is furthest off, as a share of its own.
    pub own: f64,
}

impl Residual {
    pub fn worst(self) -> f64 {
        self.whole.max(self.own)
    }

    pub fn max(self, other: Self) -> Self {
        Self { whole: self.whole.max(other.whole), own: self.own.max(other.own) }
    }
}

#[derive(Clone, Debug)]
pub struct Iteration {
    pub dispatch: Dispatch,
    pub hub_prices: HubPrices,
    /// By load.
    pub quotes: Vec<Quote>,
    pub responses: Vec<Response>,
    pub residual: Residual,
    /// The state that a plain step goes to.
    pub(super) image: State,
}

impl Iteration {
    /// By load, where the bill has one price for each step.
    pub(super) fn perceived(&self, customers: &[Customer]) -> Vec<Series> {
        let quoted = customers.iter().zip(&self.quotes);
        quoted.map(|(customer, quote)| customer.tariff.perceived(&quote.price)).collect()
    }
}

/// The loop as a map from states to iterations, for the methods that look for its fixed point or its gain.
pub(super) trait Map {
    fn pass(&mut self, state: &[f64]) -> Result<Iteration, Failure>;
    /// The nearest state that customers could be in, for a step from `last` that may have overshot.
    fn within_limits(&self, state: State, last: &Iteration) -> State;
    /// Whether a pass is dear enough that trial ones must be few.
    fn is_long(&self) -> bool;
}

/// One line of the loop's history.
#[derive(Clone, Debug)]
pub struct Record {
    pub residual: f64,
    pub cost: f64,
    pub loads: Vec<LoadRecord>,
}

#[derive(Clone, Copy, Debug)]
pub struct LoadRecord {
    pub energy: f64,
    pub satisfaction: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The dispatch, prices and demand of one iteration.
    pub last: Iteration,
    /// As they took part: inelastic if the run was, and with critical hours named.
    pub customers: Vec<Customer>,
    pub history: Vec<Record>,
    /// How the loop failed to converge, if it did.
    pub trouble: Option<String>,
    pub review: Review,
    /// Steps in which a load's marginal price is one of several that are all right.
    pub undetermined_prices: usize,
    pub alone: Alone,
    /// The remote limit that the dispatch turned out to need, or zero.
    pub honoured: f64,
    /// By load, where its customers have bills of their own.
    pub accounts: Vec<Option<Accounts>>,
    pub(super) state: State,
}

impl Outcome {
    /// What a load pays for energy in each step, with any blocks at their mean.
    pub fn price(&self, load: usize) -> &Series {
        let in_blocks =
            self.customers[load].tariff.charges.as_ref().is_some_and(|charges| charges.has_blocks());
        self.accounts[load]
            .as_ref()
            .filter(|_| in_blocks)
            .map_or(&self.last.quotes[load].price, |accounts| &accounts.paid)
    }

    /// Works out every member's figures. A revenue that was missed is an error, and a member that did not settle a trouble.
    pub(super) fn close_accounts(&mut self, model: &Model) -> crate::error::Result<()> {
        let (hub, last, perceived) = (&*model.hub, &self.last, self.last.perceived(&self.customers));
        for (load, customer) in self.customers.iter().enumerate() {
            if let (Some(revenue), Some(figures)) =
                (&customer.tariff.revenue, last.quotes[load].missed_revenue)
            {
                return Err(missed(&customer.tariff.name, revenue, figures, &model.units.currency));
            }
            let accounts = customer.population.as_ref().map(|population| {
                let (watched, cost) = (
                    customer.watched(&self.customers, &perceived),
                    &last.hub_prices.carriers[hub.loads[load].carrier.0],
                );
                Setting::new(&hub.axis, customer, population, &last.quotes[load], &watched)
                    .cancelled_by(&model.settings.limits.cancel)
                    .accounts(&last.responses[load].demand, &last.dispatch.served[load], cost)
            });
            self.accounts.push(accounts);
            if let count @ 1.. = last.responses[load].unsettled_members {
                self.trouble.get_or_insert(format!(
                    "not converged: {count} member(s) of load `{}` find no price that their demand agrees with; \
                     check the signs and sizes of its cross-elasticities, or set `limits`",
                    hub.loads[load].name
                ));
            }
        }
        Ok(())
    }
}

fn missed(tariff: &str, revenue: &Revenue, [collected, target]: [f64; 2], currency: &str) -> Error {
    let (bound, mend) = match collected < target {
        true => ("most", "ask for no more than that, or set adjust = \"fixed\", which moves nobody"),
        false if revenue.adjust == crate::tariff::Adjust::Fixed => {
            ("least", "ask for more, or lower the minimum")
        }
        false => {
            ("least", "ask for more, lower the fixed, minimum and demand charges, or set adjust = \"fixed\"")
        }
    };
    let [collected, target] = [collected, target].map(|amount| format!("{} {currency}", money(amount)));
    let cause = match revenue.target {
        Target::Cost => format!(
            "tariff `{tariff}` cannot collect its customers' cost once they respond: at the nearest it collects {collected} of {target}"
        ),
        _ => format!(
            "tariff `{tariff}` cannot collect a revenue of {target} once customers respond: the {bound} that can be had is {collected}"
        ),
    };
    Error::new(ErrorKind::Infeasible, cause).at_key(&revenue.key).mend(mend)
}

/// What a caller wants beyond the equilibrium.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    pub gain: bool,
    /// The dispatch's duals are to be shown, whatever the price rule.
    pub marginal_costs: bool,
    /// Told the count and residual of each iteration.
    pub progress: Option<&'a dyn Fn(usize, f64)>,
}
