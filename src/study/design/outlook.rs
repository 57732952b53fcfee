//! Demand, surplus and payments as functions of a tariff's levels, where demand is linear.

use super::task::Task;
use super::trial::Trial;
use crate::case::design::Schedule;
use crate::demand::{Customer, Line, Members, Population, Setting, Stimulus};
use crate::hub::Series;
use crate::solver::{Matrix, Quadratic, Terms, dot};

#[derive(Clone)]
pub struct Outlook {
    /// One for each of the task's responding loads.
    pub loads: Vec<Demand>,
    /// Of the designed loads.
    pub surplus: Quadratic,
    /// Of all loads.
    pub payments: Quadratic,
    pub bills: Vec<UnmovedBill>,
    /// The least weight of the margin at which its sum with the surplus is concave.
    pub weight: f64,
    /// Whether the payments were concave as they came. If not, they have been bent so.
    pub is_concave: bool,
}

/// What a load takes from the hub; below zero where its members export more.
#[derive(Clone)]
pub struct Demand {
    pub offset: Series,
    /// Steps by levels.
    pub slopes: Matrix,
    /// By step, the least and the most; NaN for none.
    pub range: [Series; 2],
    /// By step, whether exports may take it below zero, where the hub sees none.
    pub may_spill: Vec<bool>,
    /// How far the hub's programmes lift its peak.
    pub lift: f64,
}

/// The bill of a customer's baseline: its `energy` by level, with tax, and the `rest`.
#[derive(Clone)]
pub struct UnmovedBill {
    pub energy: Terms,
    pub rest: f64,
    pub reference: f64,
    /// What a minimum lifts the bill to at levels of zero, if it lifts it.
    pub minimum: Option<f64>,
    /// The places of its load in the hub, and of its member in that load.
    pub load: usize,
    pub member: usize,
}

impl UnmovedBill {
    pub fn at(&self, levels: &[f64]) -> f64 {
        let energy: f64 = self.energy.iter().map(|&(level, energy)| energy * levels[level]).sum();
        (self.rest + energy).max(self.minimum.unwrap_or(f64::NEG_INFINITY))
    }
}

impl Demand {
    pub fn at(&self, levels: &[f64]) -> Series {
        let mut demand = self.offset.clone();
        levels.iter().enumerate().for_each(|(level, price)| self.slopes.subtract(level, -price, &mut demand));
        demand
    }
}

/// The levels of each day, numbered from zero.
struct Colouring {
    of_step: Vec<usize>,
    /// By day and colour.
    levels: Vec<Vec<usize>>,
}

impl Colouring {
    fn new(task: &Task, schedule: &Schedule) -> Self {
        let (mut of_step, mut levels) = (Vec::new(), Vec::new());
        for day in &task.model.hub.axis.days {
            let mut seen = indexmap::IndexSet::new();
            of_step.extend(day.clone().map(|step| seen.insert_full(schedule.of_step[step]).0));
            levels.push(seen.into_iter().collect());
        }
        Self { of_step, levels }
    }

    /// Steps by levels.
    fn matrix(&self, task: &Task, by_colour: &[Series], count: usize) -> Matrix {
        let mut entries = Vec::new();
        for (day, levels) in task.model.hub.axis.days.iter().zip(&self.levels) {
            for (&level, values) in levels.iter().zip(by_colour) {
                entries.extend(
                    day.clone().map(|step| (step, level, values[step])).filter(|entry| entry.2 != 0.0),
                );
            }
        }
        Matrix::from_triplets(self.of_step.len(), count, entries)
    }
}

impl Outlook {
    pub fn new(task: &Task, schedule: &Schedule, has_bills: bool) -> Self {
        let (colouring, count) = (Colouring::new(task, schedule), schedule.levels());
        let mut outlook = Self {
            loads: Vec::new(),
            surplus: Quadratic::zero(count),
            payments: Quadratic { constant: task.other_payments, ..Quadratic::zero(count) },
            bills: Vec::new(),
            weight: 0.0,
            is_concave: true,
        };
        task.responding
            .iter()
            .for_each(|&load| outlook.add_load(task, load, schedule, &colouring, has_bills));
        let centre = vec![task.units.price; count];
        if let Some(remedy) = outlook.payments.remedy(&centre) {
            outlook.payments = outlook.payments.plus(1.0, &remedy);
            (outlook.surplus, outlook.is_concave) = (outlook.surplus.plus(-outlook.weight, &remedy), false);
        }
        if let Some(remedy) = outlook.surplus.plus(outlook.weight, &outlook.payments).remedy(&centre) {
            (outlook.surplus, outlook.is_concave) = (outlook.surplus.plus(1.0, &remedy), false);
        }
        outlook
    }

    fn add_load(
        &mut self,
        task: &Task,
        load: usize,
        schedule: &Schedule,
        colouring: &Colouring,
        has_bills: bool,
    ) {
        let (hub, customers, count) = (&*task.model.hub, &task.model.customers, schedule.levels());
        let (customer, hours, is_designed): (&Customer, _, _) =
            (&customers[load], hub.axis.hours(), task.is_designed(load));
        let population = customer.population.clone().unwrap_or_else(|| Population {
            members: Members::single("", hub.loads[load].baseline.clone()).into(),
            metered_under: None,
            view: Default::default(),
        });
        let (members, with_tax) = (&*population.members, 1.0 + customer.tariff.tax());
        let stimulus = |load: usize| Stimulus {
            offset: &task.perceived[load],
            times: if task.is_designed(load) { 1.0 + customers[load].tariff.tax() } else { 0.0 },
        };
        let between = customer.elasticity.iter().flat_map(|elasticity| &elasticity.between);
        let neighbours: Vec<_> = between
            .filter_map(|&(other, strength)| {
                Some((stimulus(other), strength, customers[other].reference_price.as_deref()?))
            })
            .collect();
        let setting = Setting::new(&hub.axis, customer, &population, &task.quotes[load], &[]);
        let Line { offset, slopes, valued_offset, valued_slopes, range } =
            setting.line(&stimulus(load), &neighbours, &colouring.of_step);
        let slopes = colouring.matrix(task, &slopes, count);
        let by_level = |series: &[f64]| {
            let mut sums = vec![0.0; count];
            schedule
                .of_step
                .iter()
                .zip(series)
                .for_each(|(&level, value)| sums[level] += hours * value.max(0.0));
            sums
        };

        // What the baselines pay at the draft's prices, whose levels are zero.
        let (mut rest, mut reference) = (0.0, 0.0);
        for (place, member) in members.list.iter().enumerate() {
            let (bill, before) =
                (setting.rates.bill(&member.baseline), setting.reference_bill(member).unwrap_or(0.0));
            let own = bill.payment() - bill.minimum;
            (rest, reference) = (rest + member.weight * own, reference + member.weight * before);
            if has_bills && is_designed && member.weight > 0.0 {
                let energy =
                    by_level(&member.baseline).into_iter().map(|energy| with_tax * energy).enumerate();
                self.bills.push(UnmovedBill {
                    energy: energy.filter(|term| term.1 > 0.0).collect(),
                    rest: with_tax * own,
                    reference: before,
                    minimum: (bill.minimum > 0.0).then_some(bill.total),
                    load,
                    member: place,
                });
            }
        }
        if is_designed {
            let mut linear = vec![0.0; count];
            schedule.of_step.iter().zip(&offset).for_each(|(&level, load)| linear[level] += hours * load);
            let both_ways = |(step, level, slope): (usize, usize, f64)| {
                [
                    (schedule.of_step[step], level, hours * slope),
                    (level, schedule.of_step[step], hours * slope),
                ]
            };
            let sales = Quadratic::new(0.0, linear, slopes.triplets().flat_map(both_ways).collect());
            // The benefit is the change of demand at the mean of the reference and the price, and the bill comes off it.
            let (valued, ones) = (colouring.matrix(task, &valued_slopes, count), vec![hours; hub.steps()]);
            let slope = |(level, energy): (usize, f64)| 0.5 * (valued.dot(level, &ones) - with_tax * energy);
            let linear = by_level(&members.imports).into_iter().enumerate().map(slope).collect();
            let beside =
                Quadratic::new(0.5 * hours * valued_offset + reference - with_tax * rest, linear, Vec::new());
            self.surplus = self.surplus.plus(1.0, &beside).plus(-0.5 * with_tax, &sales);
            self.payments = self.payments.plus(1.0, &Quadratic { constant: rest, ..sales });
            self.weight = self.weight.max(0.5 * with_tax);
        } else {
            let price: Series = task.quotes[load].price.iter().map(|price| hours * price).collect();
            let linear = (0..count).map(|level| slopes.dot(level, &price)).collect();
            let constant = rest + dot(&price, &offset) - dot(&price, &members.imports);
            self.payments = self.payments.plus(1.0, &Quadratic::new(constant, linear, Vec::new()));
        }
        let net = |series: Series| {
            series.iter().zip(&members.exports).map(|(import, export)| import - export).collect()
        };
        let may_spill = members.exports.iter().map(|export| *export > 0.0).collect();
        self.loads.push(Demand { offset: net(offset), slopes, range: range.map(net), may_spill, lift: 0.0 });
    }

    /// In fewer levels: each of its own takes the value of its group.
    pub fn grouped(&self, groups: &[usize]) -> Self {
        let count = groups.iter().max().map_or(0, |most| most + 1);
        let load = |load: &Demand| {
            let entries =
                load.slopes.triplets().map(|(step, level, slope)| (step, groups[level], slope)).collect();
            Demand { slopes: Matrix::from_triplets(load.offset.len(), count, entries), ..load.clone() }
        };
        let bill = |bill: &UnmovedBill| {
            let mut energy = vec![0.0; count];
            bill.energy.iter().for_each(|&(level, own)| energy[groups[level]] += own);
            UnmovedBill { energy: energy.into_iter().enumerate().collect(), ..*bill }
        };
        Self {
            loads: self.loads.iter().map(load).collect(),
            surplus: self.surplus.grouped(groups, count),
            payments: self.payments.grouped(groups, count),
            bills: self.bills.iter().map(bill).collect(),
            ..*self
        }
    }

    /// Takes its slopes from true runs: one at the `centre`, and one with each level higher by `step`.
    pub fn slope_through(&mut self, centre: &Trial, beside: &[Trial], step: f64) {
        let bent = |function: &Quadratic, figure: fn(&Trial) -> f64| {
            let slope = |(level, trial): (usize, &Trial)| {
                let own = function
                    .curvature
                    .nonzero(level)
                    .find(|entry| entry.0 == level)
                    .map_or(0.0, |entry| entry.1);
                (figure(trial) - figure(centre)) / step - 0.5 * own * step
            };
            function.clone().through(
                &centre.levels,
                0.0,
                &beside.iter().enumerate().map(slope).collect::<Vec<_>>(),
            )
        };
        self.surplus = bent(&self.surplus, |trial| trial.surplus);
        self.payments = bent(&self.payments, |trial| trial.payments);
        for (place, load) in self.loads.iter_mut().enumerate() {
            let mut entries = Vec::new();
            for (level, trial) in beside.iter().enumerate() {
                let changes = trial.demand[place]
                    .iter()
                    .zip(&centre.demand[place])
                    .map(|(moved, own)| (moved - own) / step);
                entries.extend(
                    changes
                        .enumerate()
                        .filter(|change| change.1 != 0.0)
                        .map(|(step, slope)| (step, level, slope)),
                );
            }
            let steps = load.offset.len();
            load.slopes = Matrix::from_triplets(steps, beside.len(), entries);
            // The true demand clips and spills by itself.
            load.range = [vec![f64::NAN; steps], vec![f64::NAN; steps]];
        }
    }

    /// Moves its values to those of a true run.
    pub fn shift_to(&mut self, trial: &Trial) {
        self.surplus.constant += trial.surplus - self.surplus.at(&trial.levels);
        self.payments.constant += trial.payments - trial.cost_of_rules - self.payments.at(&trial.levels);
        for (place, load) in self.loads.iter_mut().enumerate() {
            let own = load.at(&trial.levels);
            for (step, (own, found)) in own.iter().zip(&trial.demand[place]).enumerate() {
                load.offset[step] += found - if *found == 0.0 { own.max(0.0) } else { *own };
            }
            load.lift = trial.lifts[place];
        }
    }
}
