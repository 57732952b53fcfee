//! One household's response to its whole bill. It chooses its consumption and the flows of its smart devices, to
//!
//! ```text
//! minimise    bill(import, export) + its devices' costs − benefit(consumption)
//! subject to  import_t − export_t = consumption_t + Σ devices' power_t        the dual is the perceived price
//!             each device's limits and balances
//! ```
//!
//! As for any member, the benefit is given by the demand function: the consumption is the response to the perceived
//! price, and that price is a subgradient of the bill. Where the bill is convex and the demand has a concave benefit,
//! these conditions give the optimum. Otherwise they give a local one, which is sought from the load that the household
//! would have if its smart devices ignored prices.
//!
//! The problem is stated as a [`crate::solver::chain::Chain`]. What does not fit one is replaced by a model, and iterated.
//!
//! | File | Holds |
//! |---|---|
//! | `rules` | The flows that are fixed before the household responds |
//! | `smart`, `joint_limits` | The smart devices, and the limits that tie their flows to others |
//! | `consumption` | The demand function, as a line in each step |
//! | `home` | The chain that joins them at the meter, and the schedule that its solution stands for |
//! | `prices` | What imports cost and exports earn in each step |
//! | `bill` | The convex model of the rest of the bill, from `kinks` for blocks, `peaks` for demand charges and `banks` for net metering |
//! | `iteration`, `acceleration` | The search, which makes the models agree with the answer |

mod acceleration;
mod banks;
mod bill;

mod consumption;
mod home;
mod iteration;
mod joint_limits;
mod kinks;
mod peaks;
mod prices;
mod rules;
mod smart;
#[cfg(test)]
mod tests;

pub(super) use prices::SharedPrices;

use super::{Choice, MemberProblem};
use crate::demand::device::{Household, Schedule};
use crate::demand::population::Member;
use crate::hub::Series;
use crate::solver::chain::Accuracy;
use bill::Modeller;
use consumption::Consumption;
use home::Home;
use iteration::Iteration;
use prices::Pricer;
use rules::Fixed;
use std::sync::Arc;

/// A [`Choice`], but for its reference price.
struct Outcome {
    load: Series,
    perceived: Series,
    wanted: Series,
    has_settled: bool,
    schedule: Schedule,
}

impl<'a> MemberProblem<'a> {
    /// The choice of a household, with its schedule. `consumer` is the member with its consumption as its baseline.
    pub(super) fn solve_household(
        &self,
        consumer: &Member,
        household: &Household,
        accuracy: Accuracy,
    ) -> Choice<'a> {
        if household.devices.is_empty() && !exports(consumer) && !self.shared_prices().mixes_averaging_times {
            let choice = self.choose_consumption(consumer);
            let schedule = Schedule { consumption: choice.demand.clone(), ..Schedule::default() };
            return Choice { schedule: Some(Arc::new(schedule)), ..choice };
        }
        let reference = self.reference_price(consumer);
        let Outcome { load, perceived, wanted, has_settled, schedule } =
            self.search(consumer, Some(household), &reference, accuracy);
        Choice { demand: load, perceived, reference, wanted, has_settled, schedule: Some(Arc::new(schedule)) }
    }

    /// Whether a member without devices may bank energy. The plain search does not know the kinks that this gives its bill.
    pub(super) fn may_bank(&self, member: &Member) -> bool {
        self.rates.charges.net_metering().is_some() && exports(member)
    }

    /// The choice of such a member. Like any other without devices, it perceives the price of an import in every step.
    pub(super) fn choose_with_banks(&self, member: &Member) -> Choice<'a> {
        let reference = self.reference_price(member);
        let Outcome { load, mut perceived, wanted, has_settled, .. } =
            self.search(member, None, &reference, Accuracy::Full);
        for (perceived, _) in perceived.iter_mut().zip(self.rates.price).filter(|(_, price)| price.is_nan()) {
            *perceived = f64::NAN;
        }
        Choice { demand: load, perceived, reference, wanted, has_settled, schedule: None }
    }

    fn search(
        &self,
        consumer: &Member,
        owned: Option<&Household>,
        reference: &[f64],
        accuracy: Accuracy,
    ) -> Outcome {
        let without_devices = Household::new(0, Arc::clone(&consumer.baseline), Vec::new());
        let household = owned.unwrap_or(&without_devices);
        let mean_price = self.mean_price(reference);
        let stand_in =
            |step: usize| reference.get(step).copied().filter(|price| !price.is_nan()).unwrap_or(mean_price);
        let shared = self.shared_prices();
        let pricer =
            Pricer { rates: &self.rates, shared, reference: &stand_in, sees_export_price: owned.is_some() };
        let (home, mut chain) =
            Home::new(self, household, Fixed::new(self, household, &stand_in), mean_price);
        let consumption = Consumption::new(self, consumer, reference);
        let modeller =
            Modeller::new(pricer, self.view, home.has_smart_devices() || consumption.responds(), mean_price);
        let iteration = Iteration::new(self, &home, consumption, modeller, accuracy);
        let Some(mut answer) = iteration.solve(&mut chain) else {
            let load = home.starting_load();
            let perceived = self.rates.perceived(&self.rates.slopes(&load, self.view));
            return Outcome {
                load,
                perceived,
                wanted: Series::new(),
                has_settled: false,
                schedule: home.starting_schedule(),
            };
        };
        let schedule = home.schedule(&chain, answer.meter, &mut answer.solution);
        Outcome {
            load: answer.load,
            perceived: answer.solution.price,
            wanted: answer.wanted,
            has_settled: answer.has_settled,
            schedule: Schedule { has_capped_export_price: answer.has_capped_export_price, ..schedule },
        }
    }

    fn shared_prices(&self) -> &SharedPrices {
        self.household_prices.get_or_init(|| SharedPrices::new(&self.rates))
    }

    /// The mean size of a member's `reference` price, by which the smoothing is measured.
    pub(super) fn mean_price(&self, reference: &[f64]) -> f64 {
        let known = reference.iter().filter(|price| !price.is_nan());
        match known.fold((0.0, 0_usize), |(sum, count), price| (sum + price.abs(), count + 1)) {
            (_, 0) => self.devices.and_then(|devices| devices.nominal_price).unwrap_or(0.0),
            (sum, count) => sum / count as f64,
        }
    }
}

fn exports(member: &Member) -> bool {
    member.baseline.iter().any(|load| *load < 0.0)
}
