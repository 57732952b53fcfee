//! The demand charges as side rows. With `x_i` the mean import of interval `i`, a window's peak `P` and a charge's billed
//! demand `D` are the least values that satisfy
//!
//! ```text
//! highest step or interval     x_i ≤ P
//! mean of the k highest        x_i ≤ L + z_g for each interval of group g,        L + Σ_g z_g / k ≤ P
//! at the system's peak         the mean of the x_i ≤ P
//! billed demand                share · P ≤ D        for the charge's own window, and for those of its ratchet
//! ```

use super::kinks::{Staircase, Terms, add_at_most, add_column};
use crate::solver::chain::{Side, Variable};
use crate::tariff::{Measure, PeakCharge, Rates};
use std::ops::Range;

/// Adds the charges with these `costs`, on the flow `import`. Returns the billed demand of each charge that costs anything.
pub fn add_demand_charges(
    rates: &Rates,
    costs: &[Staircase],
    import: usize,
    side: &mut Side,
) -> Vec<Option<Variable>> {
    let charges = &rates.charges;
    let mut peaks: Vec<Option<Variable>> = vec![None; costs.len()];
    let mut billed_demands = vec![None; costs.len()];
    for (charge, cost) in costs.iter().enumerate().filter(|(_, cost)| cost.last_price() > 0.0) {
        let windows: Vec<(Variable, f64)> = (charges.windows_of(charge))
            .map(|(window, share)| {
                (*peaks[window].get_or_insert_with(|| add_peak(&charges.peaks[window], import, side)), share)
            })
            .collect();
        let billed = match windows[..] {
            [(own, _)] => own,
            _ => add_column(side, 0.0, f64::INFINITY),
        };
        for &(peak, share) in windows.iter().filter(|(peak, _)| *peak != billed) {
            add_at_most(side, vec![(peak, share), (billed, -1.0)], 0.0);
        }
        if let Variable::Side(column) = billed {
            side.columns[column].cost += cost.first_price / rates.hours;
        }
        cost.add_rows(side, vec![(billed, 1.0)], 1.0, rates.hours, None);
        billed_demands[charge] = Some(billed);
    }
    billed_demands
}

/// Adds the column `P` of a charge's window, with its rows.
fn add_peak(charge: &PeakCharge, import: usize, side: &mut Side) -> Variable {
    let peak = add_column(side, 0.0, f64::INFINITY);
    let mean = |interval: &Range<usize>, weight: f64| {
        let weight = weight / interval.len() as f64;
        interval.clone().map(move |step| (Variable::Flow { flow: import, step }, weight))
    };
    let add_below = |side: &mut Side, interval: &Range<usize>, levels: &[Variable]| {
        add_at_most(
            side,
            mean(interval, 1.0).chain(levels.iter().map(|level| (*level, -1.0))).collect(),
            0.0,
        );
    };
    match &charge.measure {
        Measure::HighestStep => charge.steps().for_each(|step| add_below(side, &(step..step + 1), &[peak])),
        Measure::MeanOfHighest(ranking) if ranking.counted() <= 1 => {
            ranking.intervals.iter().for_each(|interval| add_below(side, interval, &[peak]));
        }
        Measure::MeanOfHighest(ranking) => {
            let threshold = add_column(side, 0.0, f64::INFINITY);
            let mut terms: Terms = vec![(threshold, 1.0), (peak, -1.0)];
            for group in 0..ranking.groups.len() {
                let excess = add_column(side, 0.0, f64::INFINITY);
                ranking
                    .intervals_of(group)
                    .iter()
                    .for_each(|interval| add_below(side, interval, &[threshold, excess]));
                terms.push((excess, 1.0 / ranking.counted() as f64));
            }
            add_at_most(side, terms, 0.0);
        }
        Measure::AtSystemPeak(system) => {
            let weight = 1.0 / system.intervals.len() as f64;
            let terms = system.intervals.iter().flat_map(|interval| mean(interval, weight));
            add_at_most(side, terms.chain([(peak, -1.0)]).collect(), 0.0);
        }
    }
    peak
}
