//! Members' choices against cases worked by hand, and against the optimisation problem itself.
//!
//! Steps are hours and the reference price is 10. The elasticity is −0.5 in the linear form unless a test
//! says otherwise, so each unit of price above 10 takes 5 % off the demand.

use super::step_elasticity::StepElasticity;
use super::*;
use crate::demand::elasticity::tests::{axis, uniform};
use crate::tariff::tests::{assert_close, blocks, in_blocks, peak_charge, ratcheted, stated};
use crate::tariff::{Blocks, Charges};
use std::sync::Arc;

struct Case {
    customer: Customer,
    members: Arc<Members>,
    view: View,
}

impl Case {
    fn new(baseline: &[f64], price: f64, charges: Charges) -> Self {
        let mut customer = Customer::new(stated(&vec![price; baseline.len()], charges));
        customer.reference_price = Some(vec![10.0; baseline.len()]);
        customer.elasticity = Some(uniform(Form::Linear, -0.5, 0.0));
        let members = Members::single("", baseline.to_vec()).into();
        Self { customer, members, view: View::Marginal }
    }

    fn with_peak_charge(baseline: &[f64], blocks: Blocks) -> Self {
        let steps = baseline.len();
        Self::new(
            baseline,
            10.0,
            Charges { peaks: vec![peak_charge(0, 0..steps, blocks)], ..Charges::none(steps) },
        )
    }

    /// Hands the member's choice to `check`.
    fn check(&self, check: impl FnOnce(&MemberProblem, &Member, Choice)) {
        let member = &self.members.list[0];
        let population =
            Population { members: self.members.clone(), metered_under: None, view: self.view, devices: None };
        let axis = axis(60, member.baseline.len());
        let quote = self.customer.tariff.quote(&[], &[]);
        let problem = MemberProblem::new(&axis, &self.customer, &population, &quote, &[]);
        let choice = problem.choose(member);
        assert!(choice.has_settled);
        check(&problem, member, choice);
    }

    fn assert_choice(&self, demand: &[f64], perceived: &[f64]) {
        self.check(|_, _, choice| {
            assert_close(&choice.demand, demand);
            assert_close(&choice.perceived, perceived);
        });
    }

    fn assert_benefit(&self, expected: f64) {
        self.check(|problem, member, choice| {
            let found = problem.benefit(member, &choice);
            assert!((found / expected - 1.0).abs() < 1e-5, "{found} is not {expected}");
        });
    }
}

#[test]
fn imports_respond_to_the_price_with_tax_and_exports_do_not() {
    let case = Case::new(&[10.0, -4.0], 10.0, Charges { tax: 0.2, ..Charges::none(2) });
    case.assert_choice(&[9.0, -4.0], &[12.0, 12.0]);
    // The unit that is given up was worth between 10 and 12.
    case.assert_benefit(-11.0);
}

#[test]
fn rising_blocks_leave_a_member_inside_a_block_or_on_a_limit() {
    // It would take 22 units at a price of 8, and 16 at 14.
    let case = |limit: f64| Case::new(&[10.0, 10.0], 0.0, in_blocks(2, blocks(&[limit], &[8.0, 14.0])));
    case(25.0).assert_choice(&[11.0; 2], &[8.0; 2]);
    case(12.0).assert_choice(&[8.0; 2], &[14.0; 2]);
    case(19.0).assert_choice(&[9.5; 2], &[11.0; 2]);
}

#[test]
fn falling_blocks_give_the_solution_nearest_the_baseline() {
    let case = |prices: [f64; 2]| Case::new(&[20.0], 0.0, in_blocks(1, blocks(&[20.5], &prices)));
    // Both 16 units at 14 and 22 units at 8 are solutions. So are both 19 units at 11 and 26 units at 4.
    case([14.0, 8.0]).assert_choice(&[22.0], &[8.0]);
    case([11.0, 4.0]).assert_choice(&[19.0], &[11.0]);
}

#[test]
fn the_average_view_responds_to_the_mean_price_of_the_blocks() {
    // 16 units cost 8 · 10 + 8 · 18, which is 14 each, and a price of 14 leads to 16 units.
    let mut case = Case::new(&[20.0], 0.0, in_blocks(1, blocks(&[8.0], &[10.0, 18.0])));
    case.view = View::Average;
    case.assert_choice(&[16.0], &[14.0]);
}

#[test]
fn the_surcharges_of_the_shaved_steps_add_up_to_the_demand_charge() {
    let case = |price: f64| Case::with_peak_charge(&[10.0, 8.0, 4.0], Blocks::single(price));
    case(2.0).assert_choice(&[9.0, 8.0, 4.0], &[12.0, 10.0, 10.0]);
    // At a level of 6, the first step needs a surcharge of 8 and the second one of 5.
    case(13.0).assert_choice(&[6.0, 6.0, 4.0], &[18.0, 15.0, 10.0]);
}

#[test]
fn a_step_at_its_lower_limit_bears_the_rest_of_the_demand_charge() {
    let mut case = Case::with_peak_charge(&[10.0, 8.0], Blocks::single(13.0));
    case.customer.limits = [0.7, 2.0];
    // The first step stops at 7. The second needs only 2.5 to get there.
    case.assert_choice(&[7.0, 7.0], &[20.5, 12.5]);
}

#[test]
fn a_demand_charge_in_blocks_stops_on_a_limit_or_at_the_nearest_solution() {
    // The peak would be 9.5 at a charge of 1, and 7 at a charge of 6.
    Case::with_peak_charge(&[10.0], blocks(&[8.0], &[1.0, 6.0])).assert_choice(&[8.0], &[14.0]);
    Case::with_peak_charge(&[10.0], blocks(&[8.0], &[6.0, 1.0])).assert_choice(&[9.5], &[11.0]);
    Case::with_peak_charge(&[10.0], blocks(&[9.8], &[6.0, 1.0])).assert_choice(&[7.0], &[16.0]);
}

#[test]
fn a_ratchet_puts_its_share_of_a_later_charge_on_the_earlier_peak() {
    // The first peak bears 2 + 0.8 · 2. The second cycle is billed for 0.8 · 8.2, so shaving its own peak of
    // 5 gains nothing.
    Case::new(&[10.0, 1.0, 5.0, 1.0], 10.0, ratcheted(2.0, 0.8))
        .assert_choice(&[8.2, 1.0, 5.0, 1.0], &[13.6, 10.0, 10.0, 10.0]);
}

#[test]
fn no_small_change_improves_on_the_choice_under_blocks_and_overlapping_charges() {
    let baseline = [10.0, 9.0, 8.5, 7.0];
    for form in [Form::Linear, Form::Constant] {
        let mut charges = Charges { class: vec![1; 4], tax: 0.1, ..ratcheted(3.0, 0.9) };
        charges.peaks.push(peak_charge(0, 1..2, blocks(&[6.0], &[0.5, 2.0])));
        charges.cycles[0].blocks = vec![blocks(&[15.0], &[7.0, 12.0])];
        charges.cycles[1].blocks = vec![blocks(&[5.0], &[6.0, 9.0])];
        let mut case = Case::new(&baseline, 0.0, charges);
        case.customer.elasticity = Some(uniform(form, -0.5, 0.0));
        case.check(|problem, _, choice| {
            // The benefit is the integral of the inverse demand curve: 30 − 20 · share, or 10 / share².
            let benefit = |(demand, baseline): (&f64, f64)| match form {
                Form::Linear => 30.0 * demand - 10.0 * demand * demand / baseline,
                Form::Constant => -10.0 * baseline * baseline / demand,
            };
            let objective = |demand: &[f64]| {
                demand.iter().zip(baseline).map(benefit).sum::<f64>() - problem.rates.bill(demand).total
            };
            // Each step goes down, stays or goes up, by a share of its demand, so that tied peaks can move
            // together.
            for pattern in 0..3_usize.pow(4) {
                let sign = |step: usize| (pattern / 3_usize.pow(step as u32) % 3) as f64 - 1.0;
                let moved: Series =
                    (0..4).map(|step| choice.demand[step] * (1.0 + 1e-4 * sign(step))).collect();
                assert!(objective(&moved) <= objective(&choice.demand) + 1e-9, "{form:?}: {moved:?}");
            }
        });
    }
}

#[test]
fn the_closed_form_of_the_benefit_equals_its_integral() {
    // A price of 40 halves the demand, and ∫ 10 / share² from 1 to 1/2 is −10, for each of 6 units of
    // baseline. A tiny cross term changes nothing but the method.
    for cross in [0.0, 1e-12] {
        let mut case = Case::new(&[4.0, 2.0], 40.0, Charges::none(2));
        case.customer.elasticity = Some(uniform(Form::Constant, -0.5, cross));
        case.assert_benefit(-60.0);
    }
}

#[test]
fn the_affine_demand_equals_the_choice_under_the_linear_form() {
    let mut case = Case::new(&[10.0, 6.0], 13.0, Charges::none(2));
    case.customer.elasticity = Some(uniform(Form::Linear, -0.5, 0.1));
    case.check(|problem, _, choice| {
        // The price of 13 is 1 + 2 · 6 in the first step, and 5 + 2 · 4 in the second.
        let line = problem.affine_demand(&AffinePrice { offset: &[1.0, 5.0], per_level: 2.0 }, &[], &[0, 1]);
        let demand =
            |step: usize| line.offset[step] + 6.0 * line.slopes[0][step] + 4.0 * line.slopes[1][step];
        assert_close(&[demand(0), demand(1)], &choice.demand);
    });
}

#[test]
fn prepared_elasticities_equal_the_stated_ones_on_steps_of_any_length() {
    let mut elasticity = uniform(Form::Linear, -0.3, 0.01);
    elasticity.matrix[(2, 0)] = 0.2;
    let deviation: Series = (0..60).map(|step| f64::from(step).sin()).collect();
    for minutes in [15, 60, 90] {
        let axis = axis(minutes, deviation.len());
        assert_close(
            &StepElasticity::new(&elasticity, &axis).apply(&deviation),
            &elasticity.apply(&axis, &deviation),
        );
    }
}
