//! The rows of the limits on levels, the fixed charge, bills, peaks and the CSI.

use super::assembly::{Assembly, CsiCone, LimitRow, MAX_SCALED_BOUND};
use super::{ConeProblem, HalfSpace, LevelBox};
use crate::model::{Goal, Limit};
use crate::solver::Terms;
use crate::study::design::scales::Scales;

/// A bill's row is relaxed by this much, so that rounding cannot put a bill that no level affects over its limit.
const BILL_ROUNDING: f64 = 1e-9;

impl Assembly<'_> {
    /// Adds the groups, the floor, the cap, the ratio, the mean, and the further bounds that a search imposes.
    pub fn add_level_limits(&mut self) {
        let ConeProblem { context, model, limits, groups, within, .. } = self.problem;
        let price = context.scales.price;
        let layout = groups.map_or_else(|| model.layout.clone(), |groups| model.layout.grouped(groups));
        let levels = layout.levels();
        let first = if groups.is_some() { self.conic.columns(levels.len()) } else { self.first_level };
        for (level, group) in groups.into_iter().flatten().enumerate() {
            let row = self.conic.equal([(self.first_level + level, 1.0), (first + group, -1.0)], 0.0);
            self.group_rows.push(row);
        }
        for offer in layout.offers() {
            let ratio = limits.get(Limit::MaxRatio(offer)).map(|ratio| (ratio, self.conic.columns(1)));
            for index in layout.levels_of(offer) {
                let column = first + index;
                let [floor, cap] = levels[index].range(&limits);
                for (limit, sign, bound) in
                    [(Limit::Floor(offer), -1.0, floor), (Limit::Cap(offer), 1.0, cap)]
                {
                    if sign * bound < MAX_SCALED_BOUND * price {
                        self.add_limit_row(limit, &[(column, sign)], sign * bound / price, 1.0);
                    }
                }
                if let Some((ratio, lowest)) = ratio {
                    self.conic.at_most([(lowest, 1.0), (column, -1.0)], 0.0);
                    self.add_limit_row(Limit::MaxRatio(offer), &[(column, 1.0), (lowest, -ratio)], 0.0, 1.0);
                }
                if let Some(LevelBox { low, high, .. }) = within {
                    self.conic.at_most([(column, -1.0)], -low[index] / price);
                    self.conic.at_most([(column, 1.0)], high[index] / price);
                }
            }
            let limit = Limit::MaxMeanPrice(offer);
            if let Some(mean) = limits.get(limit).filter(|mean| *mean < MAX_SCALED_BOUND * price) {
                let terms: Terms =
                    layout.levels_of(offer).map(|index| (first + index, levels[index].share)).collect();
                self.add_limit_row(limit, &terms, mean / price, 1.0);
            }
        }
    }

    pub fn add_half_spaces(&mut self) {
        let Scales { price, power, .. } = self.problem.context.scales;
        let first_level = self.first_level;
        for HalfSpace { terms, side } in self.problem.half_spaces {
            let scaled = terms.iter().map(|&(level, factor)| (first_level + level, factor * price / power));
            self.conic.at_most(scaled, side / power);
        }
    }

    pub fn add_fixed_charge(&mut self) {
        let ConeProblem { context, limits, within, .. } = self.problem;
        if context.spec.fixed_unit.is_none() {
            return;
        }
        let scale = context.scales.fixed;
        let column = self.conic.columns(1);
        self.fixed_column = Some(column);
        for (limit, sign) in [(Limit::MinFixed, -1.0), (Limit::MaxFixed, 1.0)] {
            if let Some(bound) = limits.get(limit).filter(|bound| sign * bound < MAX_SCALED_BOUND * scale) {
                self.add_limit_row(limit, &[(column, sign)], sign * bound / scale, 1.0);
            }
        }
        // A fixed charge adds nothing to the welfare, and takes its tax away. So the lowest is as good as any.
        if let Some(lowest) = limits.get(Limit::MinFixed).filter(|_| limits.goal == Goal::Welfare) {
            self.add_limit_row(Limit::MinFixed, &[(column, 1.0)], lowest / scale, -1.0);
        }
        if let Some([low, high]) = within.and_then(|region| region.fixed) {
            self.conic.at_most([(column, -1.0)], -low / scale);
            self.conic.at_most([(column, 1.0)], high / scale);
        }
    }

    pub fn add_bill_limits(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Scales { price, fixed, .. } = context.scales;
        for bill in &model.bills {
            let Some(max_rise) = limits.get(bill.limit()) else { continue };
            let energy_charge: f64 = bill.energy.iter().map(|(_, energy)| energy * price).sum();
            let scale =
                energy_charge + bill.per_fixed * fixed + bill.reference.abs() + bill.other_charges.abs();
            if scale > 0.0 {
                let term =
                    |&(level, energy): &(usize, f64)| (self.first_level + level, energy * price / scale);
                let fixed_term = self.fixed_column.map(|column| (column, bill.per_fixed * fixed / scale));
                let terms: Terms = bill.energy.iter().map(term).chain(fixed_term).collect();
                let max_bill = bill.reference + max_rise * bill.reference.abs();
                let side = (max_bill - bill.other_charges) / scale + BILL_ROUNDING;
                self.add_limit_row(bill.limit(), &terms, side, bill.reference.abs() / scale);
            }
        }
    }

    pub fn add_peak_and_csi_limits(&mut self) {
        let ConeProblem { context, model, limits, .. } = self.problem;
        let Scales { price, power, .. } = context.scales;
        let steps = context.model.hub.steps();
        for (index, &load) in context.responding.iter().enumerate() {
            let Some(offer) = context.spec.offer_of(load) else { continue };
            let max_peak = limits.get(Limit::MaxPeak(offer)).filter(|peak| *peak < MAX_SCALED_BOUND * power);
            let min_csi = Limit::MinCsi(offer);
            let radius = limits.get(min_csi).map(|csi| 1.0 / csi / context.scale_of(min_csi));
            let columns = index * steps..(index + 1) * steps;
            let demand = &model.loads[index];
            if let Some(max_peak) = max_peak {
                for column in columns.clone() {
                    self.add_limit_row(
                        Limit::MaxPeak(offer),
                        &[(column, 1.0)],
                        (max_peak - demand.added_peak) / power,
                        1.0,
                    );
                }
            }
            if let Some(radius) = radius.filter(|radius| *radius < MAX_SCALED_BOUND) {
                let factor = 1.0 / (steps as f64).sqrt();
                let baseline = context.model.customers[load]
                    .baseline_consumption(&context.model.hub.loads[load].baseline);
                let consumption =
                    demand.consumption.as_ref().map(|used| (used.slopes.transposed(), &used.offset));
                let first_level = self.first_level;
                let change = |(step, column): (usize, usize)| match &consumption {
                    Some((slopes, offset)) => {
                        let term = |(level, slope): (usize, f64)| {
                            (first_level + level, factor * slope * price / power)
                        };
                        (
                            slopes.nonzero(step).map(term).collect(),
                            factor * (baseline[step] - offset[step]) / power,
                        )
                    }
                    None => (vec![(column, factor)], factor * baseline[step] / power),
                };
                let changes = columns.enumerate().map(change);
                let first_row = self.conic.cone([(Vec::new(), radius)].into_iter().chain(changes));
                self.limit_rows.push(LimitRow { limit: min_csi, row: first_row, sensitivity: 1.0 });
                // With exports the demand is not affine in the levels, so the Lagrangian gets no curvature from it.
                if !demand.has_exports.contains(&true) {
                    self.csi_cones.push(CsiCone { load: index, first_row, radius });
                }
            }
        }
    }

    pub fn add_system_peak_limit(&mut self) {
        let ConeProblem { context, model, limits, has_dispatch, .. } = self.problem;
        let Scales { price, power, .. } = context.scales;
        let Some(max_peak) = limits.get(Limit::MaxSystemPeak).filter(|peak| *peak < MAX_SCALED_BOUND * power)
        else {
            return;
        };
        let steps = context.model.hub.steps();
        let first_flow = context.responding.len() * steps;
        let first_level = self.first_level;
        for (system, rest) in context.systems.iter().zip(&model.system_rests) {
            let unmeasured = system.loads.iter().filter(|_| !model.are_moves_measured);
            let moves: Vec<_> =
                unmeasured.flat_map(|&load| &context.formulation.columns.loads[load].programmes).collect();
            // A problem without the dispatch must stay a relaxation, and cannot tell how much load would move.
            if !has_dispatch && !moves.is_empty() {
                continue;
            }
            let responders: Vec<usize> = (0..context.responding.len())
                .filter(|&index| system.loads.contains(&context.responding[index]))
                .collect();
            let slopes_by_step = rest.slopes.transposed();
            for step in 0..steps {
                let mut terms: Terms = responders.iter().map(|index| (index * steps + step, 1.0)).collect();
                let slopes = slopes_by_step.nonzero(step);
                terms.extend(slopes.map(|(level, slope)| (first_level + level, slope * price / power)));
                for moved in &moves {
                    terms.extend([
                        (first_flow + moved.up.at(step), 1.0),
                        (first_flow + moved.down.at(step), -1.0),
                    ]);
                }
                self.add_limit_row(Limit::MaxSystemPeak, &terms, (max_peak - rest.offset[step]) / power, 1.0);
            }
        }
    }
}
