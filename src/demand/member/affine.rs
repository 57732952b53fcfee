//! The total demand of a load's members as an affine function of a tariff's *levels*, the energy prices of its periods,
//! which `study/design` optimises.
//!
//! It is exact for the linear form within its limits. Otherwise it is the tangent to the demand, at the reference price
//! or at given levels. The other forms have the same elasticities at every price. So their tangent at any price is that
//! of a member who has that price as its reference, and its demand there as its baseline.
//!
//! A tariff can have thousands of levels, but no price acts beyond its own day. So the levels are numbered
//! within each day, and that number is a step's *colour*. One evaluation with all levels of one colour raised
//! then gives the slopes for all of them, as in the colouring of a sparse Jacobian.

use super::{MemberProblem, Reference};
use crate::demand::elasticity::{Elasticity, Form, LEAST_PRICE_RATIO};
use crate::demand::population::{Member, add_to};
use crate::hub::Series;
use crate::statistics::mean;
use std::borrow::Cow;

/// The range of demand stays this share of the baseline inside the limits, so that a design that goes to the
/// end of the range is not reported as clipped.
const LIMIT_MARGIN: f64 = 1e-7;

/// A perceived price as a function of the tariff's levels: `offset_t + per_level · (the level of step t)`.
pub struct AffinePrice<'a> {
    pub offset: &'a [f64],
    pub per_level: f64,
}

impl AffinePrice<'_> {
    /// `levels` has the level of each step.
    pub fn at(&self, levels: &[f64]) -> Series {
        self.offset.iter().zip(levels).map(|(offset, level)| offset + self.per_level * level).collect()
    }
}

/// The price of another load, the elasticity to that price, and its reference.
pub type OtherLoad<'a> = (AffinePrice<'a>, f64, &'a [f64]);

/// The weighted sum of the members' imports:
/// `offset_t + Σ_colours slopes[colour][t] · (that colour's level on t's day)`.
#[derive(Clone)]
pub struct AffineDemand {
    pub offset: Series,
    pub slopes: Vec<Series>,
    /// The imports at the point of tangency.
    pub centre: Series,
    /// The same function for `Σ_members weight · price · change of demand`, with the price and the change taken from
    /// the point of tangency, and the offset summed over all steps.
    pub valued_offset: f64,
    pub valued_slopes: Vec<Series>,
    /// The least and the most imports in each step at which no member is clipped, or NaN where nobody
    /// responds. If the members have different price effects, it is the wider range at which all of them are
    /// clipped.
    pub range: [Series; 2],
}

impl AffineDemand {
    fn join(&mut self, other: Self) {
        add_to(&mut self.offset, 1.0, &other.offset);
        add_to(&mut self.centre, 1.0, &other.centre);
        self.valued_offset += other.valued_offset;
        let sums = self.slopes.iter_mut().chain(&mut self.valued_slopes);
        for (sum, part) in sums.zip(other.slopes.iter().chain(&other.valued_slopes)) {
            add_to(sum, 1.0, part);
        }
    }
}

impl MemberProblem<'_> {
    /// The tangent at the reference price. `own_price` is this load's price, and `colours` has the colour of each step.
    pub fn affine_demand(
        &self,
        own_price: &AffinePrice,
        others: &[OtherLoad],
        colours: &[usize],
    ) -> AffineDemand {
        self.affine_demand_around(own_price, others, colours, None)
    }

    /// For a tangent away from the reference, `around` has the level of each step, and this problem must have the
    /// prices of those levels.
    pub fn affine_demand_around(
        &self,
        own_price: &AffinePrice,
        others: &[OtherLoad],
        colours: &[usize],
        around: Option<&[f64]>,
    ) -> AffineDemand {
        let members = self.members;
        let steps = colours.len();
        let colour_count = colours.iter().max().map_or(0, |most| most + 1);
        let empty = || AffineDemand {
            offset: vec![0.0; steps],
            slopes: vec![vec![0.0; steps]; colour_count],
            centre: vec![0.0; steps],
            valued_offset: 0.0,
            valued_slopes: vec![vec![0.0; steps]; colour_count],
            range: Default::default(),
        };
        let add = |affine: &mut AffineDemand, member: &Member| {
            self.add_change(affine, member, own_price, others, colours, around)
        };
        let depends_on_baseline =
            |elasticity: &Elasticity| elasticity.conserve_energy || elasticity.substitution.is_some();
        let effects_differ = around.is_some()
            || self.elasticity.as_ref().is_some_and(|elasticity| depends_on_baseline(elasticity.hourly))
            || matches!(&self.reference, Reference::Tariff(rates) if rates.charges.depend_on_use());
        let mut affine;
        // By step, how much the total imports change when the share of the most elastic member changes by one.
        let imports_per_share: Series;
        if effects_differ {
            affine = members.gather(empty, add, AffineDemand::join);
            imports_per_share = members.imports.clone();
        } else {
            // The members' price effects differ only by their scales, so one member with the sum of their
            // scaled baselines responds as all of them do.
            let mut scaled_imports = vec![0.0; steps];
            let mut largest_scale = vec![0.0_f64; steps];
            for member in members.list.iter().filter(|member| member.weight > 0.0) {
                for (step, load) in member.baseline.iter().enumerate().filter(|(_, load)| **load > 0.0) {
                    scaled_imports[step] += member.weight * member.elasticity_scale * load;
                    largest_scale[step] = largest_scale[step].max(member.elasticity_scale);
                }
            }
            let per_share = |(imports, scale): (&f64, f64)| if scale > 0.0 { imports / scale } else { 0.0 };
            imports_per_share = scaled_imports.iter().zip(largest_scale).map(per_share).collect();
            let aggregate = Member {
                household: None,
                name: String::new(),
                baseline: scaled_imports.into(),
                weight: 1.0,
                elasticity_scale: 1.0,
            };
            affine = empty();
            add(&mut affine, &aggregate);
        }
        if around.is_none() {
            affine.centre.clone_from(&members.imports);
        }
        add_to(&mut affine.offset, 1.0, &affine.centre);
        let [least, most] = self.limits;
        let margin = LIMIT_MARGIN.min((most - least) / 4.0);
        affine.range = [(least + margin).min(1.0), (most - margin).max(1.0)].map(|limit| {
            let at_limit = |(imports, per_share): (&f64, &f64)| {
                if *per_share > 0.0 { imports + (limit - 1.0) * per_share } else { f64::NAN }
            };
            members.imports.iter().zip(&imports_per_share).map(at_limit).collect()
        });
        affine
    }

    /// Adds one member's change from the point of tangency to `affine`.
    fn add_change(
        &self,
        affine: &mut AffineDemand,
        member: &Member,
        own_price: &AffinePrice,
        others: &[OtherLoad],
        colours: &[usize],
        around: Option<&[f64]>,
    ) {
        let Some(elasticity) = &self.elasticity else { return };
        let choice = around.map(|_| self.choose(member));
        let demand = choice.as_ref().map_or(&member.baseline[..], |choice| &choice.demand);
        let reference = match &choice {
            Some(choice) => as_reference(&choice.perceived, &choice.reference).into(),
            None => self.reference_price(member),
        };
        let other_references: Vec<Cow<[f64]>> = others
            .iter()
            .map(|&(ref price, _, reference)| match around {
                Some(levels) => as_reference(&price.at(levels), reference).into(),
                None => reference.into(),
            })
            .collect();
        let steps = 0..colours.len();
        let imports: Series = demand.iter().map(|load| member.weight * load.max(0.0)).collect();
        add_to(&mut affine.centre, 1.0, &imports);
        // The change of imports if each price has the `deviation(price, its reference, step)`.
        let change = |deviation: &dyn Fn(&AffinePrice, f64, usize) -> f64| {
            let deviations: Series =
                steps.clone().map(|step| deviation(own_price, reference[step], step)).collect();
            let mut effect = elasticity.tangent(&deviations, demand, &reference);
            for ((price, strength, _), reference) in others.iter().zip(&other_references) {
                for step in steps.clone() {
                    effect[step] +=
                        strength * elasticity.factor(step) * deviation(price, reference[step], step);
                }
            }
            for day in self.axis.days.iter().filter(|_| elasticity.hourly.conserve_energy) {
                let mean = mean(day.clone().map(|step| (effect[step], imports[step])));
                if !mean.is_nan() {
                    effect[day.clone()].iter_mut().for_each(|effect| *effect -= mean);
                }
            }
            effect
                .iter_mut()
                .zip(&imports)
                .for_each(|(effect, load)| *effect *= member.elasticity_scale * load);
            effect
        };
        let valued = |change: &Series| -> Series {
            let value = |(change, price): (&f64, &f64)| if price.is_nan() { 0.0 } else { change * price };
            change.iter().zip(reference.iter()).map(value).collect()
        };
        let at_zero = change(&|price, reference, step| match around {
            Some(levels) => -price.per_level * levels[step] * Form::Linear.deviation_slope(0.0, reference),
            None => Form::Linear.deviation(price.offset[step], reference),
        });
        add_to(&mut affine.offset, 1.0, &at_zero);
        affine.valued_offset += valued(&at_zero).iter().sum::<f64>();
        for colour in 0..affine.slopes.len() {
            let slope = change(&|price, reference, step| match colours[step] == colour {
                true => price.per_level * Form::Linear.deviation_slope(0.0, reference),
                false => 0.0,
            });
            add_to(&mut affine.slopes[colour], 1.0, &slope);
            add_to(&mut affine.valued_slopes[colour], 1.0, &valued(&slope));
        }
    }
}

/// A price as the reference of a tangent. A step that does not respond keeps its own reference, which says so.
///
/// Below the least price ratio the demand has no slope. The tangent takes the slope just above it, since a search
/// would otherwise see no reason to stop raising such a price.
fn as_reference(price: &[f64], reference: &[f64]) -> Series {
    let of_step = |(price, &reference): (&f64, &f64)| match reference > 0.0 && !price.is_nan() {
        true => price.max(LEAST_PRICE_RATIO * reference),
        false => reference,
    };
    price.iter().zip(reference).map(of_step).collect()
}
