//! Loads whose customers have bills of their own.
//!
//! A member's demand is not reported, so it comes as a [`Claim`], which is held to the conditions of optimality: the
//! demand is the response to the perceived prices, and those are a subgradient of the bill at that demand.

use super::TOLERANCE;
use super::bill::{Terms, Worked, difference, size_of};
use super::book::{Book, Sum, peak, within};
use super::claim::{Claim, Claims, Situation};
use super::record::Place;
use super::response::Responder;
use super::slopes::Flaw;
use crate::cancel::CancelToken;
use crate::demand::{Customer, Form, Member, Population};
use crate::hub::Series;
use crate::tariff::{Adjustment, Bill, Quote};
use rayon::prelude::*;
use std::borrow::Cow;

/// Members times steps that the audit of a run works out again. That of a folder takes them all.
const MOST_VALUES: usize = 1_000_000;
/// Members are taken this many at a time, as each holds its steps.
const BATCH: usize = 64;

/// A load's figures, from its members.
#[derive(Clone, Default)]
pub(super) struct Reworked {
    /// `None` if only some members were worked out, in which case the rest comes from their rows.
    pub demand: Option<Series>,
    pub clipped: Vec<Option<bool>>,
    pub bill: Bill,
    pub incentive: f64,
    pub reference_bill: Option<f64>,
    pub benefit_change: f64,
    pub surplus_change: Option<f64>,
    /// Of the money that these are sums and differences of.
    pub size: f64,
}

/// One member, worked out again.
struct Own {
    demand: Series,
    clipped: Vec<Option<bool>>,
    perceived: Series,
    reference: Series,
    /// As claimed.
    benefit_change: f64,
    /// What is wrong with the claim, by the name of the series that it is wrong in.
    flaws: Vec<(&'static str, Flaw)>,
}

/// One load under one quote.
struct Task<'a> {
    customer: &'a Customer,
    population: &'a Population,
    claims: Claims<'a>,
    terms: Terms<'a>,
    metered: Option<Terms<'a>>,
    responder: Responder<'a>,
    /// Whether the result says that it converged, so that every member must have.
    is_converged: bool,
    cancel: &'a CancelToken,
}

impl Task<'_> {
    fn own(&self, member: &Member) -> Own {
        let Claim { demand: claimed, perceived, reference, benefit_change, has_settled } =
            (self.claims)(member);
        let baseline = &member.baseline[..];
        let view = self.population.view;
        let imports: Series = baseline.iter().map(|load| load.max(0.0)).collect();
        let (mut demand, clipped) =
            self.responder.respond(&imports, &perceived, &reference, member.elasticity_scale);
        demand.iter_mut().zip(baseline).for_each(|(demand, baseline)| *demand += baseline.min(0.0));
        let is_off = |&step: &usize| {
            !within((claimed[step] - demand[step]).abs(), TOLERANCE * demand[step].abs().max(imports[step]))
        };
        let of_demand = (0..demand.len())
            .find(is_off)
            .map(|step| Flaw { step, what: "is not the response to its perceived price" });
        let of_price =
            (has_settled || self.is_converged).then(|| self.terms.flaw(baseline, &demand, &perceived, view));
        let of_reference = match &self.metered {
            Some(terms) => terms.flaw(baseline, baseline, &reference, view),
            None => (reference != self.customer.reference_price.as_deref().unwrap_or_default())
                .then_some(Flaw { step: 0, what: "is not the load's" }),
        };
        let flaws = [
            ("demand", of_demand),
            ("perceived_price", of_price.flatten()),
            ("reference_price", of_reference),
        ];
        let flaws = flaws.into_iter().filter_map(|(name, flaw)| Some((name, flaw?))).collect();
        Own { demand, clipped, perceived, reference, benefit_change, flaws }
    }

    /// Of a member who is `served` that.
    fn figures(&self, member: &Member, own: &Own, served: &[f64], hours: f64) -> Reworked {
        let (baseline, steps) = (&member.baseline[..], 0..served.len());
        let at_reference = || {
            (!own.reference.is_empty()).then(|| {
                steps.clone().map(|step| hours * baseline[step].max(0.0) * own.reference[step]).sum()
            })
        };
        let metered = self.metered.as_ref().map(|terms| terms.bill(baseline));
        let reference_bill = metered.map(|worked| worked.bill.total).or_else(at_reference);
        let is_straight =
            self.customer.elasticity.as_ref().is_none_or(|elasticity| elasticity.form == Form::Linear)
                && own.clipped.iter().all(|clipped| *clipped == Some(false));
        let moved = steps.filter(|&step| own.demand[step] != baseline[step]);
        let area = |step: usize| {
            let price = if own.perceived[step].is_nan() { own.reference[step] } else { own.perceived[step] };
            hours * (own.reference[step] + price) / 2.0 * (own.demand[step] - baseline[step])
        };
        let benefit_change = if is_straight { moved.map(area).sum() } else { own.benefit_change };
        let incentive = self.terms.earned(baseline, &own.demand);
        let worked = self.terms.bill(served);
        let bill = worked.bill.plus(-incentive, &Bill::of_energy(1.0));
        let surplus_change = reference_bill.map(|reference| benefit_change + reference - bill.total);
        let size = worked.size
            + metered.map_or(reference_bill.unwrap_or(0.0).abs(), |worked| worked.size)
            + benefit_change.abs()
            + incentive;
        Reworked {
            bill,
            incentive,
            reference_bill,
            benefit_change,
            surplus_change,
            size,
            ..Reworked::default()
        }
    }
}

impl Reworked {
    fn add(&mut self, weight: f64, other: &Self) {
        let sum =
            |own: Option<f64>, other: Option<f64>| other.map(|other| own.unwrap_or(0.0) + weight * other);
        (self.reference_bill, self.surplus_change) =
            (sum(self.reference_bill, other.reference_bill), sum(self.surplus_change, other.surplus_change));
        (self.bill, self.size) = (self.bill.plus(weight, &other.bill), self.size + weight * other.size);
        (self.incentive, self.benefit_change) =
            (self.incentive + weight * other.incentive, self.benefit_change + weight * other.benefit_change);
    }
}

/// What is known of a load while its members are gone through.
struct Sums {
    imports: Series,
    clipped: Vec<Option<bool>>,
    /// Of the perceived price and of the price paid, by the baselines.
    means: [Series; 2],
    /// The first members of the sample, as many as are cheaper to keep than to work out again.
    kept: Vec<Own>,
}

impl<'a> Book<'a> {
    /// The quote that the results report for a load.
    pub(super) fn reported_quote(&self, load: usize, price: &[f64]) -> Quote {
        let tariff = &self.model.customers[load].tariff;
        let figures = self.record.summary.tariffs.get(&tariff.name).cloned().unwrap_or_default();
        let adjustment = Adjustment {
            scale: figures.scale.unwrap_or(1.0),
            adder: figures.adder.unwrap_or(0.0),
            fixed: figures.fixed.unwrap_or(0.0),
        };
        let price: Series =
            (0..self.steps).map(|step| if tariff.is_in_blocks(step) { 0.0 } else { price[step] }).collect();
        Quote { uncapped: price.clone(), price, recovers: true, adjustment, missed_revenue: None }
    }

    /// `customer` is on the tariff that `quote` is of, and `prices` are what each load perceives. With no `served`, it
    /// is the load without the hub, of which no rows are reported.
    pub(super) fn rework(
        &mut self,
        load: usize,
        customer: &Customer,
        quote: &Quote,
        prices: &[Cow<[f64]>],
        served: Option<&[f64]>,
    ) -> Option<Reworked> {
        let (population, axis, hours) = (customer.population.as_ref()?, &self.hub.axis, self.hours);
        let (members, watched) = (&*population.members, customer.watched(&self.model.customers, prices));
        let task = Task {
            customer,
            population,
            claims: self.record.claimant.claims(Situation {
                axis,
                customer,
                population,
                quote,
                watched: &watched,
            }),
            terms: Terms::new(&customer.tariff, quote, hours),
            metered: customer
                .metered_under()
                .and_then(|under| Some(Terms::new(&under.tariff, under.quote.as_ref()?, hours))),
            responder: Responder::new(axis, customer, &self.model.customers, prices),
            is_converged: self.record.summary.converged,
            cancel: &self.model.settings.limits.cancel,
        };
        let stride = if self.record.is_thorough { 1 } else { members.values().div_ceil(MOST_VALUES) };
        let sample: Vec<usize> = (0..members.list.len()).step_by(stride).collect();
        let (place, is_whole) =
            (Place { kind: "loads", name: &self.hub.loads[load].name }, sample.len() == members.list.len());
        let sums = self.sum_members(place, &task, &sample);
        let demand: Series = sums
            .imports
            .iter()
            .zip(&members.exports)
            .map(|(import, export)| (import - export).max(0.0))
            .collect();
        let reported = served.map(|_| self.column(Place { kind: "load", ..place }, &["demand"]));
        let wanted = reported.as_deref().filter(|_| !is_whole).unwrap_or(&demand);
        let mut whole = self.bill_members(
            load,
            &task,
            &sample,
            &sums.kept,
            [wanted, served.unwrap_or(wanted)],
            served.is_some(),
        );
        if is_whole {
            if served.is_some() {
                self.mean_prices(load, &task, &sums);
            }
            (whole.demand, whole.clipped) = (Some(demand), sums.clipped);
        }
        Some(whole)
    }

    fn sum_members(&mut self, place: Place, task: &Task, sample: &[usize]) -> Sums {
        let (members, zeros) = (&*task.population.members, vec![0.0; self.steps]);
        let mut sums = Sums {
            imports: zeros.clone(),
            clipped: vec![Some(false); self.steps],
            means: [zeros.clone(), zeros],
            kept: Vec::new(),
        };
        for batch in sample.chunks(BATCH).take_while(|_| !task.cancel.is_cancelled()) {
            let owns: Vec<Own> = batch.par_iter().map(|&member| task.own(&members.list[member])).collect();
            for (member, own) in batch.iter().map(|&member| &members.list[member]).zip(owns) {
                for (name, Flaw { step, what }) in &own.flaws {
                    self.findings.add(
                        place,
                        name,
                        Some(*step),
                        format_args!("of member `{}` {what}", member.name),
                    );
                }
                let paid = task.terms.paid_at(&task.terms.cost_of_use(&own.demand));
                for (step, paid) in paid.iter().enumerate() {
                    sums.imports[step] += member.weight * own.demand[step].max(0.0);
                    sums.clipped[step] = [Some(true), None]
                        .into_iter()
                        .find(|mark| [sums.clipped[step], own.clipped[step]].contains(mark))
                        .unwrap_or(Some(false));
                    let share = member.weight * member.baseline[step].max(0.0) / members.imports[step];
                    sums.means[0][step] += share * own.perceived[step];
                    sums.means[1][step] += share * paid;
                }
                if sums.kept.len() * self.steps <= MOST_VALUES {
                    sums.kept.push(own);
                }
            }
        }
        sums
    }

    /// Where no member has any baseline there is no mean to hold them to.
    fn mean_prices(&mut self, load: usize, task: &Task, sums: &Sums) {
        let (place, tariff) =
            (Place { kind: "load", name: &self.hub.loads[load].name }, &task.customer.tariff);
        let is_as_chosen = self.hub.loads[load].programmes.is_empty()
            && self.hub.loads[load].lost_load_price.is_none()
            && self.record.summary.converged;
        for (field, means) in [("perceived_price", &sums.means[0]), ("price", &sums.means[1])] {
            let found = self.column(place, &[field]);
            let is_known = |step: usize| {
                !means[step].is_nan() && (field != "price" || (is_as_chosen && tariff.is_in_blocks(step)))
            };
            let allowance =
                if field == "price" { 100.0 * self.model.settings.tolerance } else { 1e-9 } * peak(means);
            self.expect(
                place,
                &[field],
                allowance,
                |step| if is_known(step) { means[step] } else { found[step] },
            );
        }
    }

    /// What the hub moved or shed of the load's `demand` falls on those who take any, by what they take.
    fn bill_members(
        &mut self,
        load: usize,
        task: &Task,
        sample: &[usize],
        kept: &[Own],
        [demand, served]: [&[f64]; 2],
        has_rows: bool,
    ) -> Reworked {
        let (members, hours, place) = (
            &*task.population.members,
            self.hours,
            Place { kind: "loads", name: &self.hub.loads[load].name },
        );
        let hub_price = self.column(
            Place { kind: "carrier", name: &self.hub.carriers[self.hub.loads[load].carrier.0] },
            &["price"],
        );
        let (rows, customers) =
            (self.rows_of(load, task.population).filter(|_| has_rows), members.customers());
        let rework = |(place, &member): (usize, &usize)| {
            task.cancel.check().ok()?;
            let member = &members.list[member];
            let afresh = std::cell::OnceCell::new();
            let own = kept.get(place).unwrap_or_else(|| afresh.get_or_init(|| task.own(member)));
            let got = |step: usize| match demand[step] + members.exports[step] {
                0.0 => own.demand[step] + served[step] / customers,
                taken => own.demand[step] + own.demand[step].max(0.0) * (served[step] - demand[step]) / taken,
            };
            let got: Series = (0..served.len()).map(got).collect();
            let figures = task.figures(member, own, &got, hours);
            let is_served = |step: &usize| {
                !hub_price[*step].is_nan() && (served[*step] > 0.0 || members.exports[*step] == 0.0)
            };
            let mut to_serve = Sum::default();
            (0..got.len())
                .filter(is_served)
                .for_each(|step| to_serve.add(hours * got[step] * hub_price[step]));
            let cost = to_serve.net;
            let unmoved = task.terms.bill(&member.baseline);
            let (energy, reference) =
                (|load: &[f64]| hours * load.iter().sum::<f64>(), figures.reference_bill.unwrap_or(f64::NAN));
            let (money, power) = (figures.size + to_serve.size, peak(&member.baseline).max(peak(&got)));
            let row = [
                ("weight", member.weight, member.weight),
                ("baseline_energy", energy(&member.baseline), power * hours),
                ("energy", energy(&got), power * hours),
                ("peak", got.iter().fold(0.0, |most, load| load.max(most)), power),
                ("reference_bill", reference, money),
                ("bill", figures.bill.total, money),
                ("bill_change", figures.bill.total - reference, money),
                ("structural_change", unmoved.bill.total - reference, money.max(unmoved.size)),
                ("surplus_change", figures.surplus_change.unwrap_or(f64::NAN), money),
                ("cost_to_serve", cost, money),
                ("cross_subsidy", figures.bill.payment() - cost, money),
            ];
            Some((figures, row))
        };
        let mut whole = Reworked::default();
        // Of a sample, the demand is known only as the loop's, which is within its tolerance of the members'.
        let share = TOLERANCE
            + if sample.len() < members.list.len() { 100.0 * self.record.summary.residual } else { 0.0 };
        // Work that was stopped gives no members, and its caller reports the stop in place of any finding.
        let reworked: Option<Vec<_>> = sample.par_iter().enumerate().map(rework).collect();
        for (&member, (figures, row)) in sample.iter().zip(reworked.unwrap_or_default()) {
            whole.add(members.list[member].weight, &figures);
            for (column, expected, size) in row {
                let Some(found) = rows.as_ref().map(|rows| self.member_cell(column, rows[member])) else {
                    break;
                };
                if !(within((found - expected).abs(), share * (expected.abs() + size))
                    || (found.is_nan() && expected.is_nan()))
                {
                    let name = &members.list[member].name;
                    self.findings.add(
                        place,
                        &format!("members.{column}"),
                        None,
                        format_args!("of `{name}` is {found}, and should be {expected}"),
                    );
                }
            }
        }
        match rows {
            Some(rows) => self.rows_and_summary(
                load,
                task.population,
                &rows,
                (sample.len() == rows.len()).then_some(whole),
            ),
            None => whole,
        }
    }

    /// A load's reported bill against the one that was worked out.
    pub(super) fn bill_figures(&mut self, place: Place, found: Option<&Bill>, expected: &Bill, size: f64) {
        let expected = Worked { bill: *expected, size: size + size_of(expected) };
        if let Some(fault) = found.and_then(|found| difference(found, expected)) {
            self.findings.add(place, "bill", None, format_args!("{fault}"));
        }
    }
}
