//! Checks that demand charges explain the extras of a member's prices, where some charge measures its peak as a mean.
//!
//! A charge `c` passes its marginal price on to the windows `w` that set its billed demand, and a window passes its
//! price `q_w` on to the intervals `i` that set its peak. The extras are right if there are `f, u ≥ 0` with
//!
//! ```text
//! Σ_w f_cw = marginal price of c                    q_w = Σ_c share_cw · f_cw
//! Σ_(i in g) u_i = q_w / k                          for a group g that is surely among the k that count
//! Σ_(i in g) u_i ≤ q_w / k                          for a group that ties for the last places, which they fill together
//! Σ_(i around t) u_i / steps of i = Δ · extra_t     or more than that, if step t imports nothing
//! ```
//!
//! The bounds depend on `q_w`, so this is a linear programme and no transportation problem. Where charges do not
//! overlap, the extras themselves show the solution, so that guess is tried first. Otherwise Clarabel looks for one. The
//! audit puts either into every row itself.

use super::{Flaw, PRICE_TOLERANCE, Point, UNBOUNDED};
use crate::audit::customers::bill::{group_peaks, highest, mean_import};
use crate::audit::customers::interval::Interval;
use crate::tariff::Measure;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};
use std::ops::Range;

/// A row may be missed by this share of the highest marginal price of a charge.
const ROW_TOLERANCE: f64 = 1e-6;

/// A group that may count towards a peak, given as its intervals that tie for being its highest.
type Group = Vec<Range<usize>>;

/// The groups that set the peak of one window.
#[derive(Default)]
pub struct PeakSetters {
    sure: Vec<Group>,
    tied: Vec<Group>,
    /// How many groups count.
    places: usize,
}

impl PeakSetters {
    pub fn steps(&self) -> impl Iterator<Item = usize> {
        self.sure.iter().chain(&self.tied).flatten().cloned().flatten()
    }
}

/// The variables of a row, each with its coefficient.
type Terms = Vec<(usize, f64)>;

/// `Σ terms = bound`, or `Σ terms ≤ bound`.
struct Row {
    terms: Terms,
    bound: f64,
    is_equation: bool,
    /// What is wrong if a step's row cannot be met. The other rows can always be.
    flaw: Option<Flaw>,
}

/// Rows over variables that are not negative. Variable 0 is by how much the steps' rows are missed.
struct System {
    /// A guess at the value of each variable.
    guess: Vec<f64>,
    rows: Vec<Row>,
}

impl Point<'_> {
    pub(super) fn peak_setters(&self, window: usize) -> PeakSetters {
        let charge = &self.tariff.charges.peaks[window];
        let reaches =
            |steps: &Range<usize>, peak: f64| mean_import(self.load, steps) >= peak - self.power_slack(peak);
        let mut setters = PeakSetters::default();
        match &charge.measure {
            Measure::HighestStep => {
                let steps = charge.steps().map(|step| step..step + 1);
                setters
                    .sure
                    .push(steps.filter(|steps| reaches(steps, self.usage.peaks[window].peak)).collect());
                setters.places = 1;
            }
            Measure::AtSystemPeak(system) => {
                setters.sure = system.intervals.iter().map(|steps| vec![steps.clone()]).collect();
                setters.places = setters.sure.len();
            }
            Measure::MeanOfHighest(ranking) => {
                let peaks = group_peaks(ranking, self.load);
                let counted = highest(&peaks, ranking.count);
                let last = counted[counted.len() - 1];
                let slack = self.power_slack(last);
                for (group, &peak) in
                    ranking.groups.iter().zip(&peaks).filter(|(_, peak)| **peak >= last - slack)
                {
                    let intervals =
                        ranking.intervals[group.clone()].iter().filter(|steps| reaches(steps, peak));
                    let kind = if peak > last + slack { &mut setters.sure } else { &mut setters.tied };
                    kind.push(intervals.cloned().collect());
                }
                setters.places = counted.len();
                if setters.sure.len() + setters.tied.len() == setters.places {
                    setters.sure.append(&mut setters.tied);
                }
            }
        }
        setters
    }

    /// Returns the windows that set a charge's billed demand, each with the share of its peak that counts.
    pub(super) fn binding_windows(&self, index: usize) -> Vec<(usize, f64)> {
        let charges = &self.tariff.charges.peaks;
        let billed = self.usage.peaks[index].billed;
        let ratchet = charges[index].ratchet.iter();
        let ratcheted =
            ratchet.flat_map(|ratchet| ratchet.others.iter().map(|&other| (other, ratchet.share)));
        let binds = |&(window, share): &(usize, f64)| {
            share > 0.0
                && !charges[window].window.is_empty()
                && share * self.usage.peaks[window].peak >= billed - self.power_slack(billed)
        };
        ratcheted.chain([(index, 1.0)]).filter(binds).collect()
    }

    pub(super) fn check_apportioning(&self, extras: &[Interval]) -> Result<(), Flaw> {
        let charges = 0..self.usage.peaks.len();
        let prices: Vec<Interval> =
            charges.clone().map(|charge| self.marginal_demand_price(charge)).collect();
        let highest_price = prices.iter().map(|price| price.high).fold(0.0, f64::max);
        let unit = if highest_price > 0.0 { highest_price } else { 1.0 };
        let mut system = System { guess: vec![0.0], rows: Vec::new() };

        let mut window_prices = vec![Terms::new(); charges.len()];
        for (charge, price) in prices.iter().enumerate().filter(|(_, price)| price.high > 0.0) {
            let mut parts = Terms::new();
            let windows = self.binding_windows(charge);
            for &(window, share) in &windows {
                let part = system.variable(price.high / unit / windows.len() as f64);
                parts.push((part, 1.0));
                window_prices[window].push((part, share));
            }
            // A billed demand of zero cannot fall, so any price up to the marginal one is a subgradient there.
            let billed = self.usage.peaks[charge].billed;
            if billed > self.power_slack(billed) {
                system.add(scaled(&parts, -1.0), -(1.0 - PRICE_TOLERANCE) * price.low / unit, None);
            }
            system.add(parts, (1.0 + PRICE_TOLERANCE) * price.high / unit, None);
        }

        let middle = |step: usize| {
            let Interval { low, high } = extras[step];
            self.tariff.hours * (if high < UNBOUNDED { (low + high) / 2.0 } else { low }) / unit
        };
        let mut borne = vec![Terms::new(); extras.len()];
        for (window, price) in window_prices.into_iter().enumerate().filter(|(_, price)| !price.is_empty()) {
            system.add_window(&self.peak_setters(window), price, &middle, &mut borne);
        }

        // No step can bear as much as this, and a far larger bound would cost the solver its accuracy.
        let beyond_all = 2.0 * charges.len() as f64;
        for (step, (terms, extra)) in borne.into_iter().zip(extras).enumerate() {
            let [least, most] = [extra.low, extra.high].map(|extra| self.tariff.hours * extra / unit);
            if least > 0.0 {
                let flaw = Flaw { step, what: "bears more than the demand charges on its peak" };
                system.add(scaled(&terms, -1.0), -least.min(beyond_all), Some(flaw));
            }
            if !terms.is_empty() && most < beyond_all && self.load[step] > self.power_slack(0.0) {
                let flaw = Flaw { step, what: "bears less than the demand charges on its peak" };
                system.add(terms, most, Some(flaw));
            }
        }
        system.check()
    }
}

fn scaled(terms: &Terms, factor: f64) -> Terms {
    terms.iter().map(|&(variable, coefficient)| (variable, factor * coefficient)).collect()
}

/// A value below zero counts as zero.
fn sum(terms: &Terms, values: &[f64]) -> f64 {
    terms.iter().map(|(variable, coefficient)| coefficient * values[*variable].max(0.0)).sum()
}

impl Row {
    /// By how much these values miss the row.
    fn miss(&self, values: &[f64]) -> f64 {
        let excess = sum(&self.terms, values) - self.bound;
        if self.is_equation { excess.abs() } else { excess }
    }
}

impl System {
    fn variable(&mut self, guess: f64) -> usize {
        self.guess.push(guess);
        self.guess.len() - 1
    }

    fn add(&mut self, terms: Terms, bound: f64, flaw: Option<Flaw>) {
        self.rows.push(Row { terms, bound, is_equation: false, flaw });
    }

    /// Adds the row `Σ terms = factor · variable`, or `≤` if it is no equation.
    fn relate(&mut self, mut terms: Terms, factor: f64, variable: usize, is_equation: bool) {
        terms.push((variable, -factor));
        self.rows.push(Row { terms, bound: 0.0, is_equation, flaw: None });
    }

    /// Divides a window's `price` among the intervals that set its peak, and adds their parts to what each step has
    /// `borne`. `claimed` gives what a step is said to bear in all.
    fn add_window(
        &mut self,
        setters: &PeakSetters,
        price: Terms,
        claimed: &dyn Fn(usize) -> f64,
        borne: &mut [Terms],
    ) {
        let per_place = self.variable(sum(&price, &self.guess) / setters.places as f64);
        self.relate(price, setters.places as f64, per_place, true);
        let open_places = setters.places - setters.sure.len();
        let mut tied_parts = Terms::new();
        for (index, group) in setters.sure.iter().chain(&setters.tied).enumerate() {
            let mut parts = Terms::new();
            for interval in group {
                let per_step = interval.clone().map(claimed).fold(0.0, f64::max);
                let part = self.variable(per_step * interval.len() as f64);
                parts.push((part, 1.0));
                interval.clone().for_each(|step| borne[step].push((part, 1.0 / interval.len() as f64)));
            }
            let is_sure = index < setters.sure.len();
            if !is_sure {
                tied_parts.extend(&parts);
            }
            if is_sure || open_places > 1 {
                self.relate(parts, 1.0, per_place, is_sure);
            }
        }
        if open_places > 0 {
            self.relate(tied_parts, open_places as f64, per_place, true);
        }
    }

    /// Returns the flaw of the step whose row is missed most, unless all rows are met.
    fn check(self) -> Result<(), Flaw> {
        let is_met = |values: &[f64]| self.rows.iter().all(|row| row.miss(values) <= ROW_TOLERANCE);
        if is_met(&self.guess) {
            return Ok(());
        }
        let values = self.nearest_solution();
        if is_met(&values) {
            return Ok(());
        }
        let of_steps = self.rows.into_iter().filter(|row| row.flaw.is_some());
        let worst = of_steps.max_by(|first, second| first.miss(&values).total_cmp(&second.miss(&values)));
        Err(worst
            .and_then(|row| row.flaw)
            .unwrap_or(Flaw { step: 0, what: "does not fit the demand charges" }))
    }

    /// The values that miss the steps' rows least. They are zeros if the solver cannot start.
    fn nearest_solution(&self) -> Vec<f64> {
        let variables = self.guess.len();
        let (equations, inequalities): (Vec<&Row>, Vec<&Row>) =
            self.rows.iter().partition(|row| row.is_equation);
        let mut bounds = Vec::new();
        let mut entry_rows = Vec::new();
        let mut entry_columns = Vec::new();
        let mut entries = Vec::new();
        let mut add = |terms: &mut dyn Iterator<Item = (usize, f64)>, bound: f64| {
            for (variable, coefficient) in terms {
                entry_rows.push(bounds.len());
                entry_columns.push(variable);
                entries.push(coefficient);
            }
            bounds.push(bound);
        };
        for row in equations.iter().chain(&inequalities) {
            let miss = row.flaw.is_some().then_some((0, -1.0));
            add(&mut row.terms.iter().copied().chain(miss), row.bound);
        }
        (0..variables).for_each(|variable| add(&mut [(variable, -1.0)].into_iter(), 0.0));
        let matrix =
            CscMatrix::new_from_triplets(bounds.len(), variables, entry_rows, entry_columns, entries);
        let cones = [
            SupportedConeT::ZeroConeT(equations.len()),
            SupportedConeT::NonnegativeConeT(bounds.len() - equations.len()),
        ];
        let mut cost = vec![0.0; variables];
        cost[0] = 1.0;
        let no_curvature = CscMatrix::zeros((variables, variables));
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let Ok(mut solver) = DefaultSolver::new(&no_curvature, &cost, &matrix, &bounds, &cones, settings)
        else {
            return vec![0.0; variables];
        };
        solver.solve();
        solver.solution.x
    }
}
