//! Finds the slopes of demand for one level of every day at once. `demand/member/affine.rs` explains the method.
//! The *colour* of a level within a day is its number there, in the order of first use. Each offer has a colouring of
//! its own, in which the levels of the other offers stay as they are.

use super::context::Context;
use crate::case::design::Schedule;
use crate::demand::{AffineDemand, AffinePrice, CrossPrice, Customer, Form, MemberProblem};
use crate::hub::Series;
use crate::solver::Matrix;
use crate::tariff::Quote;
use indexmap::IndexSet;
use std::borrow::Cow;

pub struct Colouring<'a> {
    pub context: &'a Context<'a>,
    pub schedule: &'a Schedule,
    /// The context's customers, or the same with other elasticities.
    customers: &'a [Customer],
    offer: usize,
    colour_of_step: Vec<usize>,
    /// For each day, the level of each colour.
    levels_by_day: Vec<IndexSet<usize>>,
    /// The price that each load perceives when every level is zero.
    perceived: Vec<Series>,
}

impl<'a> Colouring<'a> {
    pub fn of_offers(
        context: &'a Context<'a>,
        customers: &'a [Customer],
        schedule: &'a Schedule,
    ) -> Vec<Self> {
        (0..schedule.offers.len()).map(|offer| Self::new(context, customers, schedule, offer)).collect()
    }

    fn new(
        context: &'a Context<'a>,
        customers: &'a [Customer],
        schedule: &'a Schedule,
        offer: usize,
    ) -> Self {
        let level_of_step: Vec<usize> = schedule.level_of_step(offer).collect();
        let mut colour_of_step = Vec::new();
        let mut levels_by_day = Vec::new();
        for day in &context.model.hub.axis.days {
            let mut levels = IndexSet::new();
            for step in day.clone() {
                let (colour, _) = levels.insert_full(level_of_step[step]);
                colour_of_step.push(colour);
            }
            levels_by_day.push(levels);
        }
        let tariffs = context.model.customers.iter().map(|customer| &customer.tariff);
        let perceived =
            tariffs.zip(&context.quotes).map(|(tariff, quote)| tariff.perceived(&quote.price)).collect();
        Self { context, schedule, customers, offer, colour_of_step, levels_by_day, perceived }
    }

    /// Whether a load's demand depends on the levels of this offer.
    fn moves(&self, load: usize) -> bool {
        let pays = |load: usize| self.context.spec.offer_of(load) == Some(self.offer);
        let elasticity = &self.context.model.customers[load].elasticity;
        pays(load)
            || elasticity.iter().flat_map(|elasticity| &elasticity.between).any(|&(other, _)| pays(other))
    }

    /// A load's imports where this offer's levels are zero, and their slopes for each colour. A demand that is not linear
    /// is replaced by its tangent at these `levels`, and the other offers then have them. Otherwise the tangent is taken
    /// at the reference price, and their levels are zero too.
    fn response(&self, load: usize, levels: Option<&[f64]>) -> AffineDemand {
        let context = self.context;
        let customers = self.customers;
        let is_curved =
            customers[load].elasticity.as_ref().is_some_and(|elasticity| elasticity.form != Form::Linear);
        let levels = levels.filter(|_| is_curved);
        let with_tax = |load: usize| 1.0 + customers[load].tariff.tax();
        let at_other_offers = |load: usize| match context.spec.offer_of(load).zip(levels) {
            Some((offer, levels)) if offer != self.offer => {
                let price = AffinePrice { offset: &self.perceived[load], per_level: with_tax(load) };
                Cow::from(price.at(&self.schedule.by_step(offer, levels)))
            }
            _ => Cow::from(&self.perceived[load]),
        };
        let offsets: Vec<Cow<[f64]>> = (0..customers.len()).map(at_other_offers).collect();
        let price_of = |load: usize| AffinePrice {
            offset: &offsets[load],
            per_level: if context.spec.offer_of(load) == Some(self.offer) { with_tax(load) } else { 0.0 },
        };
        let between = customers[load].elasticity.iter().flat_map(|elasticity| &elasticity.between);
        let other_prices: Vec<_> = between
            .filter_map(|&(other, elasticity)| {
                Some((price_of(other), elasticity, customers[other].reference_price.as_deref()?))
            })
            .collect();
        let hub = &*context.model.hub;
        let customer = &customers[load];
        let population = customer.as_population(&hub.loads[load].baseline);
        let Some(levels) = levels else {
            let problem = MemberProblem::new(&hub.axis, customer, &population, &context.quotes[load], &[]);
            return problem.affine_demand(&price_of(load), &other_prices, &self.colour_of_step);
        };
        let by_step = self.schedule.by_step(self.offer, levels);
        let kept = AffinePrice { offset: &context.quotes[load].price, per_level: 1.0 };
        let price = match context.spec.offer_of(load) {
            Some(offer) => kept.at(&self.schedule.by_step(offer, levels)),
            None => kept.offset.into(),
        };
        let quote = Quote { price, ..context.quotes[load].clone() };
        let cross_prices: Vec<CrossPrice> = other_prices
            .iter()
            .map(|&(ref price, strength, reference)| CrossPrice {
                strength,
                price: price.at(&by_step),
                reference: reference.into(),
            })
            .collect();
        let problem = MemberProblem::new(&hub.axis, customer, &population, &quote, &cross_prices);
        problem.affine_demand_around(&price_of(load), &other_prices, &self.colour_of_step, Some(&by_step))
    }

    /// Turns a series of slopes for each colour into entries with a row for each step and a column for each level.
    fn expand(&self, by_colour: &[Series], entries: &mut Vec<(usize, usize, f64)>) {
        for (day, levels) in self.context.model.hub.axis.days.iter().zip(&self.levels_by_day) {
            for (&level, slopes) in levels.iter().zip(by_colour) {
                let steps = day.clone().filter(|&step| slopes[step] != 0.0);
                entries.extend(steps.map(|step| (step, level, slopes[step])));
            }
        }
    }
}

/// A load's imports as an affine function of the levels of all offers.
pub struct Response {
    /// Its offsets are for levels of zero in every offer. Its slopes are replaced by the two matrices.
    pub affine: AffineDemand,
    pub slopes: Matrix,
    pub valued_slopes: Matrix,
}

impl Response {
    /// `colourings` has one for each offer. See [`Colouring::response`] for `levels`.
    pub fn of(colourings: &[Colouring], load: usize, levels: Option<&[f64]>) -> Self {
        let first = colourings.iter().position(|colouring| colouring.moves(load)).unwrap_or(0);
        let Colouring { context, schedule, .. } = colourings[first];
        let elasticity = context.model.customers[load].elasticity.as_ref();
        let is_tangent =
            levels.is_some() && elasticity.is_some_and(|elasticity| elasticity.form != Form::Linear);
        let mut slopes = Vec::new();
        let mut valued_slopes = Vec::new();
        let mut of_offer = |colouring: &Colouring| {
            let affine = colouring.response(load, levels);
            colouring.expand(&affine.slopes, &mut slopes);
            colouring.expand(&affine.valued_slopes, &mut valued_slopes);
            AffineDemand { slopes: Vec::new(), valued_slopes: Vec::new(), ..affine }
        };
        let mut affine = of_offer(&colourings[first]);
        for colouring in colourings[first + 1..].iter().filter(|colouring| colouring.moves(load)) {
            let other = of_offer(colouring);
            // Each offer's tangent has an offset in which only that offer's levels are zero.
            if is_tangent {
                for ((offset, added), centre) in
                    affine.offset.iter_mut().zip(&other.offset).zip(&other.centre)
                {
                    *offset += added - centre;
                }
                affine.valued_offset += other.valued_offset;
            }
        }
        let matrix =
            |entries| Matrix::from_triplets(context.model.hub.steps(), schedule.level_count(), entries);
        Self { affine, slopes: matrix(slopes), valued_slopes: matrix(valued_slopes) }
    }
}
