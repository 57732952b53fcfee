//! What a population does and pays, in all and member by member.

use super::Response;
use super::member::{Choice, Setting};
use super::population::{Member, Members, add_to};
use crate::hub::Series;
use crate::tariff::Bill;
use std::borrow::Cow;

/// The members' weighted sums.
#[derive(Clone, Debug)]
pub struct Totals {
    pub imports: Series,
    /// On what they are served.
    pub bill: Bill,
    pub incentive: f64,
    /// By step, whether any member is.
    clipped: Vec<bool>,
    floored: Vec<bool>,
    /// How many members' prices did not settle.
    pub unsettled: usize,
}

/// How what the hub's programmes and shedding do to a load falls on its members: by what each takes in that step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Service {
    /// By step, the factor on each import, and what each customer gets where none takes anything. Empty if nothing moved.
    steps: Vec<(f64, f64)>,
}

/// One member's figures, for each customer that it stands for.
#[derive(Clone, Debug)]
pub struct Statement {
    pub baseline_energy: f64,
    pub energy: f64,
    pub peak: f64,
    pub reference_bill: Option<f64>,
    pub bill: Bill,
    /// The bill of its baseline.
    pub unmoved_bill: f64,
    pub benefit_change: f64,
    pub surplus_change: Option<f64>,
    pub cost_to_serve: f64,
}

/// A population at its equilibrium.
#[derive(Clone, Debug)]
pub struct Accounts {
    pub totals: Totals,
    /// In the members' order.
    pub statements: Vec<Statement>,
    /// By step, the means over the members by their baselines: of the price of energy, with blocks at their mean, and of
    /// the perceived price.
    pub paid: Series,
    pub perceived: Series,
    /// How many members have their bill lifted to the minimum, and how many have use with no positive reference price.
    pub topped_up: usize,
    pub unreferenced: usize,
}

impl Service {
    /// Of the whole load's `demand`, the hub has `served` so much.
    pub fn new(members: &Members, demand: &[f64], served: &[f64]) -> Self {
        let customers = members.customers();
        let of_step = |((&demand, &export), &served): ((&f64, &f64), &f64)| match demand + export {
            taken if (served - demand).abs() <= 1e-12 * taken => (1.0, 0.0),
            0.0 => (1.0, served / customers),
            taken => ((served + export) / taken, 0.0),
        };
        let steps: Vec<(f64, f64)> = demand.iter().zip(&members.exports).zip(served).map(of_step).collect();
        if steps.iter().all(|step| *step == (1.0, 0.0)) { Self::default() } else { Self { steps } }
    }

    pub fn of<'a>(&self, demand: &'a [f64]) -> Cow<'a, [f64]> {
        if self.steps.is_empty() {
            return demand.into();
        }
        demand
            .iter()
            .zip(&self.steps)
            .map(|(load, (factor, more))| if *load < 0.0 { *load + more } else { factor * load + more })
            .collect()
    }
}

impl Totals {
    fn empty(steps: usize) -> Self {
        Self {
            imports: vec![0.0; steps],
            bill: Bill::default(),
            incentive: 0.0,
            clipped: vec![false; steps],
            floored: vec![false; steps],
            unsettled: 0,
        }
    }

    fn add(&mut self, setting: &Setting, member: &Member, choice: &Choice) {
        for (sum, load) in self.imports.iter_mut().zip(&choice.demand) {
            *sum += member.weight * load.max(0.0);
        }
        for step in 0..choice.wanted.len() {
            self.clipped[step] |= setting.is_clipped(member, choice, step);
            self.floored[step] |= setting.is_floored(choice, step);
        }
        self.unsettled += usize::from(!choice.has_settled);
    }

    /// Gives the member's bill, net of its incentive.
    fn charge(&mut self, setting: &Setting, member: &Member, demand: &[f64], served: &[f64]) -> Bill {
        let earned = setting.rates.earned(&member.baseline, demand);
        let bill = setting.rates.bill(served).plus(-1.0, &Bill::of_energy(earned));
        (self.bill, self.incentive) =
            (self.bill.plus(member.weight, &bill), self.incentive + member.weight * earned);
        bill
    }

    fn join(&mut self, other: Self) {
        add_to(&mut self.imports, 1.0, &other.imports);
        for (own, other) in [(&mut self.clipped, other.clipped), (&mut self.floored, other.floored)] {
            own.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
        }
        self.bill = self.bill.plus(1.0, &other.bill);
        (self.incentive, self.unsettled) =
            (self.incentive + other.incentive, self.unsettled + other.unsettled);
    }

    /// As the hub sees it.
    pub fn response(&self, members: &Members) -> Response {
        let demand = members.net(&self.imports);
        Response {
            floored_steps: self.floored.iter().filter(|floored| **floored).count(),
            members_clipped: self.clipped.clone(),
            unsettled_members: self.unsettled,
            ..Response::new(demand.clone(), demand)
        }
    }

    /// The energy that the hub serves in each step, with the `service` of its last dispatch.
    pub fn served(&self, members: &Members, service: &Service) -> Series {
        let customers = members.customers();
        let more = |step: usize| {
            service
                .steps
                .get(step)
                .map_or(self.imports[step], |(factor, more)| factor * self.imports[step] + more * customers)
        };
        members.net(&(0..self.imports.len()).map(more).collect::<Series>())
    }
}

/// Sums of prices by step, each weighted by a member's baseline, or where no member has any by its weight alone.
#[derive(Clone)]
struct Means<'a> {
    members: &'a Members,
    sums: Series,
}

impl<'a> Means<'a> {
    fn new(members: &'a Members) -> Self {
        Self { members, sums: vec![0.0; members.imports.len()] }
    }

    fn add(&mut self, member: &Member, prices: impl Iterator<Item = f64>) {
        let sizes = member
            .baseline
            .iter()
            .zip(&self.members.imports)
            .map(|(load, all)| if *all > 0.0 { load.max(0.0) } else { 1.0 });
        for ((sum, price), size) in self.sums.iter_mut().zip(prices).zip(sizes) {
            *sum += member.weight * size * price;
        }
    }

    fn finish(self) -> Series {
        let customers = self.members.customers();
        self.sums
            .iter()
            .zip(&self.members.imports)
            .map(|(sum, all)| sum / if *all > 0.0 { *all } else { customers })
            .collect()
    }
}

impl Setting<'_> {
    /// Bills are worked out only if there is a `service` to bill.
    pub fn totals(&self, service: Option<&Service>) -> Totals {
        let members = &*self.population.members;
        let add = |totals: &mut Totals, member: &Member| {
            if self.cancel.is_cancelled() {
                return;
            }
            let choice = self.choose(member);
            totals.add(self, member, &choice);
            if let Some(service) = service {
                totals.charge(self, member, &choice.demand, &service.of(&choice.demand));
            }
        };
        members.gather(|| Totals::empty(members.imports.len()), add, Totals::join)
    }

    /// NaN in a step where it is not positive.
    pub fn mean_reference_price(&self) -> Series {
        let members = &*self.population.members;
        let add = |means: &mut Means, member: &Member| {
            means.add(member, self.reference_price(member).iter().copied())
        };
        let means = members.gather(
            || Means::new(members),
            add,
            |means, other| add_to(&mut means.sums, 1.0, &other.sums),
        );
        means.finish().into_iter().map(|price| if price > 0.0 { price } else { f64::NAN }).collect()
    }

    /// Where the load's response is `demand`, and the hub has `served` so much at the price `cost`.
    pub fn accounts(&self, demand: &[f64], served: &[f64], cost: &[f64]) -> Accounts {
        let members = &*self.population.members;
        // What is exported beyond the load's own use never reaches the hub.
        let is_spilled = |step: usize| served[step] <= 0.0 && members.exports[step] > 0.0;
        let cost: &Series =
            &(0..cost.len()).map(|step| if is_spilled(step) { f64::NAN } else { cost[step] }).collect();
        let service = Service::new(members, demand, served);
        let empty =
            || (Totals::empty(cost.len()), Vec::new(), [Means::new(members), Means::new(members)], [0, 0]);
        type Sums<'a> = (Totals, Vec<Statement>, [Means<'a>; 2], [usize; 2]);
        let add = |(totals, statements, [paid, perceived], counts): &mut Sums, member: &Member| {
            let choice = self.choose(member);
            let served = service.of(&choice.demand);
            totals.add(self, member, &choice);
            let bill = totals.charge(self, member, &choice.demand, &served);
            statements.push(self.statement(member, &choice, &served, bill, cost));
            perceived.add(member, choice.perceived.iter().copied());
            if self.rates.charges.has_blocks() {
                let (charges, means) =
                    (&self.rates.charges, self.rates.mean_block_prices(&self.rates.usage(&served)));
                let of_cycles = charges.cycles.iter().zip(&means);
                paid.add(
                    member,
                    of_cycles.flat_map(|(cycle, means)| {
                        charges.class[cycle.steps.clone()].iter().map(|class| means[usize::from(*class)])
                    }),
                );
            }
            counts[0] += usize::from(bill.minimum > 0.0);
            counts[1] += usize::from(
                choice
                    .reference
                    .iter()
                    .zip(member.baseline.iter())
                    .any(|(price, load)| *price <= 0.0 && *load > 0.0),
            );
        };
        let join = |whole: &mut Sums, part: Sums| {
            whole.0.join(part.0);
            whole.1.extend(part.1);
            for place in 0..2 {
                add_to(&mut whole.2[place].sums, 1.0, &part.2[place].sums);
                whole.3[place] += part.3[place];
            }
        };
        let (totals, statements, means, [topped_up, unreferenced]) = members.gather(empty, add, join);
        let [mut paid, perceived] = means.map(Means::finish);
        add_to(&mut paid, 1.0, self.rates.price);
        Accounts { totals, statements, paid, perceived, topped_up, unreferenced }
    }

    fn statement(
        &self,
        member: &Member,
        choice: &Choice,
        served: &[f64],
        bill: Bill,
        cost: &[f64],
    ) -> Statement {
        let (hours, baseline) = (self.rates.hours, &member.baseline[..]);
        let (reference_bill, benefit_change) = (self.reference_bill(member), self.benefit(member, choice));
        Statement {
            baseline_energy: hours * baseline.iter().sum::<f64>(),
            energy: hours * served.iter().sum::<f64>(),
            peak: crate::statistics::peak(served),
            reference_bill,
            bill,
            unmoved_bill: self.rates.bill(baseline).total,
            benefit_change,
            surplus_change: reference_bill.map(|reference| benefit_change - (bill.total - reference)),
            cost_to_serve: hours
                * served
                    .iter()
                    .zip(cost)
                    .filter(|pair| !pair.1.is_nan())
                    .map(|(load, cost)| load * cost)
                    .sum::<f64>(),
        }
    }
}
