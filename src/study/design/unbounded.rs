//! Finds out why a margin or a welfare has no bound, or is not concave, and what would mend that.

use super::family::Family;
use super::linear_model::curvature_of_sales;
use crate::case::design::{Limits, Prices};
use crate::case::keys::join;
use crate::demand::Customer;
use crate::error::{Error, ErrorKind};
use crate::model::{Goal, Limit};
use crate::solver::Quadratic;
use crate::words::{rounded, rounded_down, rounded_up};

/// The share of the cross-elasticities that keeps the margin concave is found to within 2⁻²⁰.
const BISECTIONS: usize = 20;
/// Elasticities that make the margin only just concave still let it grow, so the advice is this share of those values.
const CLEARANCE: f64 = 0.999;
const POWER_ITERATIONS: usize = 300;
/// A margin that still rises between these multiples of the reference price is taken to rise for ever.
const FAR_PRICES: [f64; 2] = [1e3, 2e3];
/// A message lists at most this many elasticities.
const MOST_LISTED: usize = 4;

/// Factors on the loads' cross-elasticities among hours, and on those `between` loads.
#[derive(Clone, Copy)]
struct Factors {
    cross: f64,
    between: f64,
}

/// Slopes of linear demand under which the hub's sales are not concave.
pub struct RisingSlopes {
    /// What is to blame, and the nearest values at which the sales are concave.
    pub cause: String,
    pub remedy: String,
    /// Whether the remedy names values on the edge of concavity.
    is_on_edge: bool,
    sales: Quadratic,
}

impl Family<'_> {
    fn responding(&self) -> impl Iterator<Item = (usize, &Customer)> {
        self.context.responding.iter().map(|&load| (load, &self.context.model.customers[load]))
    }

    /// The levels that no limit on prices or bills holds down.
    fn open_levels(&self, limits: &Limits) -> Vec<bool> {
        self.model.implied_ranges(limits).iter().map(|[_, high]| high.is_infinite()).collect()
    }

    /// The error for a goal without a bound, whose mend caps the offers of these levels.
    fn no_bound(&self, levels: &[usize], cause: String, remedy: Option<&str>) -> Error {
        let table = |&level: &usize| {
            let name = self.context.spec.offers[self.offer_of_level(level)].name.as_ref();
            name.map_or("design".into(), |name| join("design.offer", name))
        };
        let mut tables: Vec<String> = levels.iter().map(table).collect();
        tables.dedup();
        let caps: Vec<String> = tables.iter().map(|table| format!("`{table}.cap`")).collect();
        let limit = match &caps[..] {
            [cap] => format!("set {cap} or `max_mean_price`"),
            _ => format!("set all of {}, or a `max_mean_price` for each", caps.join(", ")),
        };
        let mend = remedy.map_or(limit.clone(), |remedy| format!("{limit}; without such a limit, {remedy}"));
        Error::new(ErrorKind::Unbounded, cause).at_key(tables.swap_remove(0)).mend(mend)
    }

    /// The error for a margin that a fixed charge, or a level that loses no sales, raises without bound.
    pub fn costless_rise(&self, limits: Limits) -> Option<Error> {
        let spec = self.context.spec;
        let holds_fixed =
            self.model.bills.iter().any(|bill| bill.per_fixed > 0.0 && limits.has(bill.limit()));
        if self.model.payments_per_fixed > 0.0 && !limits.has(Limit::MaxFixed) && !holds_fixed {
            let cause =
                "the margin has no bound, as a fixed charge moves no demand and this one has no upper end";
            return Some(
                Error::new(ErrorKind::Unbounded, cause)
                    .at_key(spec.key_of(Limit::MaxFixed))
                    .mend("write a finite upper end, or set `max_bill_rise`"),
            );
        }
        let level = self.inelastic_open_level(&limits)?;
        let cause =
            format!("the margin has no bound, as {} buys no less at a higher price", self.payers(level));
        Some(self.no_bound(&[level], cause, None))
    }

    /// A level that no limit holds, and whose payers do not respond to it. Other loads may, by `between`.
    fn inelastic_open_level(&self, limits: &Limits) -> Option<usize> {
        let context = self.context;
        let is_open = self.open_levels(limits);
        let layout = &self.model.layout;
        let is_demand_limited = limits_demand(limits);
        let is_held_by_demand = |level: usize| {
            let offer = Some(self.offer_of_level(level));
            context.responding.iter().zip(&self.model.loads).any(|(&load, demand)| {
                (is_demand_limited || context.spec.offer_of(load) == offer)
                    && demand.net.slopes.nonzero(level).next().is_some()
            })
        };
        let level = (0..is_open.len()).find(|&level| {
            let offer = self.offer_of_level(level);
            // A ratio ties a level to the others of its offer, which may be held by their demand.
            let is_tied =
                || limits.has(Limit::MaxRatio(offer)) && layout.levels_of(offer).any(is_held_by_demand);
            is_open[level]
                && self.model.payments.linear[level] > 0.0
                && !is_held_by_demand(level)
                && !is_tied()
        });
        level.filter(|_| !context.has_devices())
    }

    /// Names the loads that pay a level.
    fn payers(&self, level: usize) -> String {
        let loads = &self.context.spec.offers[self.model.layout.levels()[level].offer].loads;
        let names: Vec<String> =
            loads.iter().map(|&load| format!("`{}`", self.context.model.hub.loads[load].name)).collect();
        match &names[..] {
            [name] => format!("load {name}"),
            _ => format!("the sum of the loads {}", names.join(", ")),
        }
    }

    /// The error for a cone problem that is unbounded, although every level moves some demand.
    pub fn unbounded_together(&self, limits: Limits) -> Error {
        let level = self.open_levels(&limits).iter().position(|is_open| *is_open).unwrap_or(0);
        let cause = format!(
            "the {} has no bound, as demand does not fall when prices rise together: it only shifts, as under `conserve_energy`",
            limits.goal.name()
        );
        self.no_bound(&[level], cause, None)
    }

    /// The error for a demand that is not linear, and falls so slowly that the margin rises for ever with the price.
    pub fn rise_at_far_prices(&self, limits: Limits) -> Option<Error> {
        if self.context.has_linear_forms() && !self.context.has_devices() {
            return None;
        }
        let layout = &self.model.layout;
        let is_open = self.open_levels(&limits);
        let reference = self.context.reference_levels(layout);
        let groups = self.windowing.even_groups();
        // Offers are raised one by one, as a demand that ends may hide one that does not.
        let rises = |offer: &usize| {
            let margin_at = |multiple: f64| {
                let is_raised = |level: usize| is_open[level] && layout.levels()[level].offer == *offer;
                let levels = (0..is_open.len())
                    .map(|level| reference[level] * if is_raised(level) { multiple } else { 1.0 });
                let prices = Prices { levels: levels.collect(), fixed: self.context.own_fixed };
                let tariff = self.run(limits, &groups, &prices).ok()?;
                let broken = self.context.broken_limits(limits, &tariff.trial.results, &tariff.trial);
                broken
                    .iter()
                    .all(|limit| limit.offer().is_some_and(|other| other != *offer))
                    .then(|| tariff.value())
            };
            is_open[layout.levels_of(*offer)].contains(&true)
                && margin_at(FAR_PRICES[0]).is_some_and(|near| {
                    margin_at(FAR_PRICES[1]).is_some_and(|far| far > near + self.context.tolerance(near))
                })
        };
        let level = layout.levels_of(layout.offers().find(rises)?).start;
        let cause = format!(
            "the margin has no bound, as {} falls too little with its price: the margin still rises at {} times the reference price",
            self.payers(level),
            rounded(FAR_PRICES[0])
        );
        let remedy = "a monopoly has a best price only if the elasticity to a rise of all prices is below −1, and `limits` start at zero";
        Some(self.no_bound(&[level], cause, Some(remedy)))
    }

    /// Why the sales are not concave, if demand is linear and they are not.
    pub fn rising_slopes(&self) -> Option<RisingSlopes> {
        if !self.context.has_linear_forms() || self.model.is_concave(Goal::Margin) {
            return None;
        }
        let [own, with_cross, with_between] = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)].map(|(cross, between)| {
            curvature_of_sales(self.context, &self.schedule, &self.scaled(Factors { cross, between }))
        });
        let sales = |Factors { cross, between }: Factors| {
            own.plus(-cross - between, &own).plus(cross, &with_cross).plus(between, &with_between)
        };
        let is_concave = |factors: Factors| sales(factors).cholesky_rows().is_some();
        let blames_cross = !is_concave(Factors { cross: 1.0, between: 0.0 });
        let blames_between = !blames_cross || !is_concave(Factors { cross: 0.0, between: 1.0 });
        let at = |share: f64| Factors {
            cross: if blames_cross { share } else { 1.0 },
            between: if blames_between { share } else { 1.0 },
        };
        let stated = sales(at(1.0));
        if !is_concave(at(0.0)) {
            let cause = "some demand rises with its own price".into();
            return Some(RisingSlopes {
                cause,
                remedy: "make every self-elasticity zero or less".into(),
                is_on_edge: false,
                sales: stated,
            });
        }
        let mut share = 0.0;
        for halving in 1..=BISECTIONS {
            let larger = share + 0.5_f64.powi(halving as i32);
            if is_concave(at(larger)) {
                share = larger;
            }
        }
        let blamed = match (blames_cross, blames_between) {
            (true, true) => "the cross-elasticities and those `between` loads",
            (true, false) => "the cross-elasticities",
            _ => "the elasticities `between` loads",
        };
        Some(RisingSlopes {
            cause: format!("{blamed} outweigh the self-elasticities"),
            remedy: self.describe_factors(at(CLEARANCE * share)),
            is_on_edge: true,
            sales: stated,
        })
    }

    fn scaled(&self, Factors { cross, between }: Factors) -> Vec<Customer> {
        let mut customers = self.context.model.customers.clone();
        for elasticity in customers.iter_mut().filter_map(|customer| customer.elasticity.as_mut()) {
            for ((row, column), entry) in elasticity.matrix.indexed_iter_mut() {
                *entry *= if row == column { 1.0 } else { cross };
            }
            elasticity.between.iter_mut().for_each(|(_, strength)| *strength *= between);
        }
        customers
    }

    /// Names the elasticities that these factors change, with their new values.
    fn describe_factors(&self, factors: Factors) -> String {
        let name = |load: usize| &self.context.model.hub.loads[load].name;
        let towards_zero = |value: f64| if value > 0.0 { rounded_down(value) } else { rounded_up(value) };
        let mut values = Vec::new();
        for (load, customer) in self.responding().filter(|(load, _)| self.context.is_designed(*load)) {
            let Some(elasticity) = &customer.elasticity else { continue };
            let key = join("load", name(load)) + ".elasticity";
            let crosses = || {
                elasticity
                    .matrix
                    .indexed_iter()
                    .filter(|((row, column), _)| row != column)
                    .map(|(_, entry)| *entry)
            };
            match crosses().find(|entry| *entry != 0.0).filter(|_| factors.cross < 1.0) {
                Some(first) if crosses().all(|entry| entry == first) => values.push(format!(
                    "`{key}` with a cross-elasticity of {} to each other hour",
                    towards_zero(factors.cross * first)
                )),
                Some(_) => values
                    .push(format!("`{key}.cross_scale` at {} times its value", towards_zero(factors.cross))),
                None => {}
            }
            for &(other, strength) in elasticity
                .between
                .iter()
                .filter(|(other, _)| factors.between < 1.0 && self.context.is_designed(*other))
            {
                values.push(format!(
                    "`{}` = {}",
                    join(&format!("{key}.between"), name(other)),
                    towards_zero(factors.between * strength)
                ));
            }
        }
        if values.len() > MOST_LISTED {
            values.truncate(MOST_LISTED);
            values.push("the rest in proportion".into());
        }
        format!("the nearest slopes that keep it concave are {}", values.join(", and "))
    }

    /// The error for these slopes, if no limit keeps the levels from a direction in which the sales grow ever faster.
    pub fn rise_by_slopes(&self, slopes: &RisingSlopes, limits: Limits) -> Option<Error> {
        let holds_demand = limits_demand(&limits)
            || limits.has_any(Limit::MaxRatio)
            || (limits.goal == Goal::Welfare
                && self.responding().any(|(_, customer)| customer.limits[1].is_finite()));
        let is_open = self.open_levels(&limits);
        if holds_demand || !is_open.contains(&true) || !curves_upwards(&slopes.sales, &is_open) {
            return None;
        }
        let goal = limits.goal.name();
        if let Some(level) = self.inelastic_open_level(&limits) {
            let payers = self.payers(level);
            let cause = format!(
                "the {goal} has no bound, as {payers} buys no less at a higher price, which still moves other demand"
            );
            return Some(self.no_bound(&[level], cause, None));
        }
        let cause = format!("the {goal} grows without bound when prices rise together, as {}", slopes.cause);
        let caution =
            ", but prices grow without bound as those values are approached, so stay well below them";
        let remedy = slopes.remedy.clone() + if slopes.is_on_edge { caution } else { "" };
        let open: Vec<usize> = (0..is_open.len()).filter(|&level| is_open[level]).collect();
        Some(self.no_bound(&open, cause, Some(&remedy)))
    }
}

/// Whether a limit on demand is in force, which also holds any price that moves that demand.
fn limits_demand(limits: &Limits) -> bool {
    limits.has_any(Limit::MaxPeak) || limits.has_any(Limit::MinCsi) || limits.has(Limit::MaxSystemPeak)
}

/// Whether a function is convex along some direction that raises only the variables without an upper bound (`is_open`).
/// The direction comes from a power iteration that is kept from going below zero.
fn curves_upwards(function: &Quadratic, is_open: &[bool]) -> bool {
    let sizes = function.absolute_row_sums();
    let mut direction: Vec<f64> = is_open.iter().map(|&is_open| f64::from(u8::from(is_open))).collect();
    for _ in 0..POWER_ITERATIONS {
        if function.at(&direction) > 0.0 {
            return true;
        }
        let slopes = function.gradient(&direction);
        for level in (0..sizes.len()).filter(|&level| is_open[level] && sizes[level] > 0.0) {
            direction[level] = (direction[level] + slopes[level] / sizes[level]).max(0.0);
        }
    }
    false
}
