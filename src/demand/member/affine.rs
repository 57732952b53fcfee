//! A load's demand as a straight line in a tariff's levels: exact for the linear form within its limits, and otherwise
//! that of the same elasticities in the linear form.

use super::{Reference, Setting};
use crate::demand::Form;
use crate::demand::population::{Member, add_to};
use crate::hub::Series;

/// A price that the load responds to: in each step, `offset` and so many `times` the level of that step.
pub struct Stimulus<'a> {
    pub offset: &'a [f64],
    pub times: f64,
}

/// Another load's price, with the elasticity to it and its reference.
pub type Neighbour<'a> = (Stimulus<'a>, f64, &'a [f64]);

/// The members' weighted imports.
#[derive(Clone)]
pub struct Line {
    /// At levels of zero.
    pub offset: Series,
    /// By colour and step, the change for a unit of that day's level of this colour.
    pub slopes: Vec<Series>,
    /// The same two, with each member's change from its baseline valued at its reference price.
    pub valued_offset: f64,
    pub valued_slopes: Vec<Series>,
    /// By step, the least and most at which no member is clipped; wider than that if members differ in their references.
    pub range: [Series; 2],
}

impl Setting<'_> {
    /// Days do not affect each other, so one trial serves a level of each: `colours` numbers each step's within its day.
    pub fn line(&self, own: &Stimulus, neighbours: &[Neighbour], colours: &[usize]) -> Line {
        let (members, steps) = (&*self.population.members, colours.len());
        let count = colours.iter().max().map_or(0, |most| most + 1);
        let empty = || Line {
            offset: vec![0.0; steps],
            slopes: vec![vec![0.0; steps]; count],
            valued_offset: 0.0,
            valued_slopes: vec![vec![0.0; steps]; count],
            range: Default::default(),
        };
        let add = |line: &mut Line, member: &Member| self.add_to_line(line, member, own, neighbours, colours);
        let conserves = self.kernel.as_ref().is_some_and(|kernel| kernel.elasticity.conserve_energy);
        let differ =
            conserves || matches!(&self.reference, Reference::Tariff(rates) if rates.charges.depend_on_use());
        let (mut yielding, mut keenest) = (vec![0.0; steps], vec![0.0_f64; steps]);
        for member in members.list.iter().filter(|member| member.weight > 0.0) {
            for (step, load) in member.baseline.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
                yielding[step] += member.weight * member.elasticity_scale * load;
                keenest[step] = keenest[step].max(member.elasticity_scale);
            }
        }
        let reach: Series = match differ {
            true => members.imports.clone(),
            false => yielding
                .iter()
                .zip(keenest)
                .map(|(all, most)| if most > 0.0 { all / most } else { 0.0 })
                .collect(),
        };
        let mut line = empty();
        if differ {
            line = members.gather(empty, add, |whole, part| {
                add_to(&mut whole.offset, 1.0, &part.offset);
                whole.valued_offset += part.valued_offset;
                let sums = whole.slopes.iter_mut().chain(&mut whole.valued_slopes);
                sums.zip(part.slopes.iter().chain(&part.valued_slopes))
                    .for_each(|(sum, part)| add_to(sum, 1.0, part));
            });
        } else {
            add(
                &mut line,
                &Member {
                    name: String::new(),
                    baseline: yielding.into(),
                    weight: 1.0,
                    elasticity_scale: 1.0,
                },
            );
        }
        add_to(&mut line.offset, 1.0, &members.imports);
        // A hair inside, so that a demand which rests on its limit is not reported as clipped.
        let hair = 1e-7_f64.min((self.limits[1] - self.limits[0]) / 4.0);
        line.range = [(self.limits[0] + hair).min(1.0), (self.limits[1] - hair).max(1.0)].map(|limit| {
            let at_limit = |(all, reach): (&f64, &f64)| {
                if *reach > 0.0 { all + (limit - 1.0) * reach } else { f64::NAN }
            };
            members.imports.iter().zip(&reach).map(at_limit).collect()
        });
        line
    }

    fn add_to_line(
        &self,
        line: &mut Line,
        member: &Member,
        own: &Stimulus,
        neighbours: &[Neighbour],
        colours: &[usize],
    ) {
        let Some(kernel) = &self.kernel else { return };
        let (reference, steps) = (self.reference_price(member), 0..colours.len());
        let imports: Series = member.baseline.iter().map(|load| member.weight * load.max(0.0)).collect();
        let change = |deviation: &dyn Fn(&Stimulus, f64, usize) -> f64| {
            let mut drive = kernel
                .apply(&steps.clone().map(|step| deviation(own, reference[step], step)).collect::<Series>());
            for (price, strength, reference) in neighbours {
                steps
                    .clone()
                    .for_each(|step| drive[step] += strength * deviation(price, reference[step], step));
            }
            for day in self.axis.days.iter().filter(|_| kernel.elasticity.conserve_energy) {
                let mean = crate::statistics::mean(day.clone().map(|step| (drive[step], imports[step])));
                drive[day.clone()].iter_mut().filter(|_| !mean.is_nan()).for_each(|drive| *drive -= mean);
            }
            drive.iter_mut().zip(&imports).for_each(|(drive, load)| *drive *= member.elasticity_scale * load);
            drive
        };
        let valued = |change: &Series| -> Series {
            change
                .iter()
                .zip(reference.iter())
                .map(|(change, price)| if price.is_nan() { 0.0 } else { change * price })
                .collect()
        };
        let at_zero = change(&|price, reference, step| Form::Linear.deviation(price.offset[step], reference));
        add_to(&mut line.offset, 1.0, &at_zero);
        line.valued_offset += valued(&at_zero).iter().sum::<f64>();
        for colour in 0..line.slopes.len() {
            let slope = change(&|price, reference, step| {
                if colours[step] == colour {
                    price.times * Form::Linear.steepness(0.0, reference)
                } else {
                    0.0
                }
            });
            add_to(&mut line.slopes[colour], 1.0, &slope);
            add_to(&mut line.valued_slopes[colour], 1.0, &valued(&slope));
        }
    }
}
