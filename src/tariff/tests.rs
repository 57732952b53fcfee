//! Quotes, bills and slopes, against values worked by hand and against finite differences of the bill.

use super::*;

/// A tariff with a stated price in each step.
pub fn stated(price: &[f64], charges: Charges) -> Tariff {
    Tariff { shape: Shape::Given(price.to_vec()), charges: Some(charges.into()), ..Tariff::dynamic("") }
}

pub fn blocks(limits: &[f64], prices: &[f64]) -> Blocks {
    Blocks { limits: limits.to_vec(), prices: prices.to_vec(), per_peak: false }
}

/// One billing cycle in which all steps are billed by the same blocks.
pub fn in_blocks(steps: usize, blocks: Blocks) -> Charges {
    let mut charges = Charges { class: vec![1; steps], ..Charges::none(steps) };
    charges.cycles[0].blocks.push(blocks);
    charges
}

pub fn peak_charge(cycle: usize, window: std::ops::Range<usize>, blocks: Blocks) -> PeakCharge {
    PeakCharge { cycle, window: vec![window], blocks, ratchet: None, measure: Measure::HighestStep }
}

/// Two billing cycles of two steps each, which charge nothing.
pub fn two_cycles() -> Charges {
    let cycle = |steps| Cycle { steps, minimum: f64::NEG_INFINITY, ..Cycle::default() };
    Charges { cycles: vec![cycle(0..2), cycle(2..4)], ..Charges::none(4) }
}

/// Two cycles with a demand charge of `price`. The second bills at least `share` of the first one's peak.
pub fn ratcheted(price: f64, share: f64) -> Charges {
    let first = peak_charge(0, 0..2, Blocks::single(price));
    let mut second = peak_charge(1, 2..4, Blocks::single(price));
    second.ratchet = Some(Ratchet { share, others: vec![0] });
    Charges { peaks: vec![first, second], ..two_cycles() }
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-8;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

/// Steps last half an hour, so that a missing factor Δ shows.
const HOURS: f64 = 0.5;

fn bill(tariff: &Tariff, load: &[f64]) -> Bill {
    Rates::new(tariff, &tariff.quote(&[], load), HOURS).bill(load)
}

fn perceived(tariff: &Tariff, load: &[f64], view: View) -> Vec<f64> {
    let quote = tariff.quote(&[], load);
    let rates = Rates::new(tariff, &quote, HOURS);
    rates.perceived(&rates.slopes(load, view))
}

#[test]
fn an_amount_on_a_limit_is_in_the_block_below() {
    let blocks = blocks(&[10.0, 30.0], &[1.0, 2.0, 4.0]);
    // 35 units cost 10 · 1 + 20 · 2 + 5 · 4.
    assert_eq!([0.0, 10.0, 35.0].map(|amount| blocks.cost(amount)), [0.0, 10.0, 70.0]);
    assert_eq!([10.0, 10.1, 31.0].map(|amount| blocks.marginal_price(amount)), [1.0, 2.0, 4.0]);
    assert_eq!([0.0, 35.0].map(|amount| blocks.mean_price(amount)), [1.0, 2.0]);
}

#[test]
fn each_class_pays_its_share_of_its_blocks_cost_of_all_the_energy() {
    let mut charges = Charges { class: vec![0, 1, 2], ..Charges::none(3) };
    charges.cycles[0].blocks = vec![blocks(&[5.0], &[1.0, 3.0]), blocks(&[5.0], &[2.0, 8.0])];
    // The steps use 2, 3 and 5 of 10 units. The first pays 2 · 7, the second 0.3 · (5 + 15) and the third 0.5
    // · (10 + 40).
    assert_close(&[bill(&stated(&[7.0; 3], charges), &[4.0, 6.0, 10.0]).energy], &[14.0 + 6.0 + 25.0]);
}

#[test]
fn blocks_per_peak_widen_with_the_billed_demand() {
    let mut charges = in_blocks(2, Blocks { per_peak: true, ..blocks(&[0.5], &[3.0, 1.0]) });
    charges.peaks.push(peak_charge(0, 0..2, Blocks::single(0.0)));
    charges.cycles[0].billed_demand = Some(0);
    // A peak of 8 ends the first block at 4 of the 6 units: 4 · 3 + 2 · 1.
    assert_close(&[bill(&stated(&[0.0; 2], charges), &[8.0, 4.0]).total], &[14.0]);
}

#[test]
fn a_demand_charge_bills_the_peak_of_its_window_through_its_blocks() {
    let peaks = vec![peak_charge(0, 1..3, blocks(&[4.0], &[10.0, 20.0]))];
    let tariff = stated(&[0.0; 3], Charges { peaks, ..Charges::none(3) });
    // The 9 is outside the window, so the peak is 6: 4 · 10 + 2 · 20.
    assert_eq!(bill(&tariff, &[9.0, 6.0, 5.0]).demand, 80.0);
    assert_eq!(bill(&tariff, &[9.0, -6.0, -5.0]).demand, 0.0);
}

#[test]
fn a_ratchet_bills_its_share_of_an_earlier_peak_only_if_that_is_higher() {
    let tariff = stated(&[0.0; 4], ratcheted(3.0, 0.5));
    assert_eq!(bill(&tariff, &[10.0, 1.0, 2.0, 4.0]).demand, 3.0 * (10.0 + 5.0));
    assert_eq!(bill(&tariff, &[10.0, 1.0, 2.0, 7.0]).demand, 3.0 * (10.0 + 7.0));
}

#[test]
fn minimum_bills_top_up_each_cycle_and_then_the_year_before_tax() {
    let mut charges = Charges { tax: 0.25, ..two_cycles() };
    for cycle in &mut charges.cycles {
        cycle.fixed = 2.0;
        cycle.minimum = 10.0;
    }
    charges.yearly_minimums.push(YearlyMinimum { cycles: 0..2, amount: 40.0 });
    // The first cycle costs 3 + 2 and is lifted by 5. The second costs 20 + 2. The year, at 32, is lifted by
    // 8.
    let found = bill(&stated(&[1.0; 4], charges), &[2.0, 4.0, 20.0, 20.0]);
    assert_close(&found.parts(), &[23.0, 0.0, 4.0, 13.0, 10.0, 50.0]);
    assert_close(&[found.payment()], &[40.0]);
}

#[test]
fn exports_earn_the_export_price_and_do_not_count_towards_blocks() {
    let charges =
        Charges { exports: ExportCredit::Price(vec![0.5; 2]), ..in_blocks(2, blocks(&[4.0], &[1.0, 2.0])) };
    // 5 units imported cost 4 · 1 + 1 · 2, and 3 units exported earn 1.5.
    assert_close(&[bill(&stated(&[0.0; 2], charges), &[10.0, -6.0]).total], &[4.5]);
}

#[test]
fn a_bill_that_cancels_is_exactly_zero() {
    let charges = Charges { exports: ExportCredit::Price(vec![1.0; 3]), ..Charges::none(3) };
    // In floating point, 0.1 + 0.2 − 0.3 is 5.6e-17.
    assert_eq!(bill(&stated(&[1.0; 3], charges), &[0.1, 0.2, -0.3]).total, 0.0);
}

#[test]
fn an_incentive_pays_for_reductions_only_and_is_perceived_without_tax() {
    let mut tariff = stated(&[10.0; 2], Charges { tax: 0.1, ..Charges::none(2) });
    tariff.incentive = Some(vec![3.0, 5.0]);
    let quote = tariff.quote(&[], &[]);
    // Only the first step is below its baseline, by 4 for half an hour.
    assert_eq!(Rates::new(&tariff, &quote, HOURS).incentive_earned(&[10.0, 10.0], &[6.0, 12.0]), 6.0);
    assert_close(&tariff.perceived(&quote.price), &[14.0, 16.0]);
    assert_close(&perceived(&tariff, &[1.0, 1.0], View::Marginal), &[14.0, 16.0]);
}

#[test]
fn marginal_prices_are_the_finite_differences_of_a_bill_with_every_part() {
    let mut charges = Charges { class: vec![0, 1, 1, 2], tax: 0.2, ..ratcheted(3.0, 0.8) };
    charges.peaks[0].blocks = blocks(&[4.0], &[3.0, 5.0]);
    charges.cycles[0].blocks = vec![blocks(&[3.0], &[1.0, 2.5])];
    charges.cycles[1].blocks = vec![
        Blocks { per_peak: true, ..blocks(&[0.25], &[4.0, 2.0]) },
        blocks(&[1.0, 50.0], &[1.0, 6.0, 9.0]),
    ];
    charges.cycles[1].billed_demand = Some(1);
    let tariff = stated(&[7.0; 4], charges);
    // The ratchet sets the second billed demand of the first load, and not of the second.
    for load in [[10.0, 6.0, 3.0, 5.0], [2.0, 3.0, 9.0, 5.0]] {
        let difference = |step: usize| {
            let total = |change: f64| {
                let mut moved = load;
                moved[step] += change;
                bill(&tariff, &moved).total
            };
            (total(1e-4) - total(-1e-4)) / (2e-4 * HOURS)
        };
        assert_close(&perceived(&tariff, &load, View::Marginal), &[0, 1, 2, 3].map(difference));
    }
}

#[test]
fn steps_that_tie_for_the_peak_share_its_charge() {
    let peaks = vec![peak_charge(0, 0..3, Blocks::single(6.0))];
    let tariff = stated(&[1.0; 3], Charges { peaks, ..Charges::none(3) });
    // Each of two steps bears 3 for half an hour, which is 6 for each unit of energy.
    assert_close(&perceived(&tariff, &[5.0, 2.0, 5.0], View::Marginal), &[7.0, 1.0, 7.0]);
}

#[test]
fn average_prices_spread_blocks_and_demand_charges_over_the_energy() {
    let mut charges = in_blocks(2, blocks(&[2.0], &[1.0, 6.0]));
    charges.peaks.push(peak_charge(0, 1..2, Blocks::single(3.0)));
    // 5 units cost 2 + 18, or 4 each. The charge of 3 · 6 falls on the 3 units of its window, or 6 each.
    assert_close(&perceived(&stated(&[0.0; 2], charges), &[4.0, 6.0], View::Average), &[4.0, 10.0]);
}

#[test]
fn a_level_collects_what_the_hubs_prices_would() {
    let shape =
        Shape::Levels { periods: vec![vec![0, 1]], ratio: vec![1.0, 3.0, 1.0], stated: vec![0.0, 0.0, 9.0] };
    let tariff = Tariff { shape, ..Tariff::dynamic("") };
    // The hub's prices collect 3 · 10 + 1 · 30 = 60, and the level collects (3 · 1 + 1 · 3) times itself.
    assert_close(&tariff.quote(&[10.0, 30.0, 99.0], &[3.0, 1.0, 1.0]).price, &[10.0, 30.0, 9.0]);
    // With no consumption the plain means count: 40 / 2.
    assert_close(&tariff.quote(&[20.0, 60.0, 99.0], &[0.0; 3]).price, &[20.0, 60.0, 9.0]);
    // 1 · 20 + 1 · 20 = (1 + 3) · 10.
    assert_close(&tariff.quote(&[20.0, 20.0, 99.0], &[1.0; 3]).price, &[10.0, 30.0, 9.0]);
}

#[test]
fn the_markup_comes_before_the_adjustment_and_the_cap_comes_last() {
    let tariff = Tariff { markup: 0.5, adder: 1.0, cap: 40.0, ..Tariff::dynamic("") };
    let quote =
        tariff.quote_adjusted(&[10.0, 20.0], &[1.0; 2], Adjustment { scale: 2.0, adder: 3.0, fixed: 8.0 });
    // (10 · 1.5 + 1) · 2 + 3 and (20 · 1.5 + 1) · 2 + 3.
    assert_eq!(quote.uncapped, [35.0, 65.0]);
    assert_eq!(quote.price, [35.0, 40.0]);
    assert_eq!(Rates::new(&tariff, &quote, HOURS).bill(&[0.0; 2]).fixed, 8.0);
}

#[test]
fn what_a_cap_loses_is_recovered_from_the_other_steps_if_it_can_be() {
    let capped = |cap: f64| Tariff { cap, recover_cost: true, ..Tariff::dynamic("") };
    // The cap loses 1 · 20, which the 4 units of the first step make up at 5 more each.
    let quote = capped(30.0).quote(&[10.0, 50.0], &[4.0, 1.0]);
    assert_close(&quote.price, &[15.0, 30.0]);
    assert!(quote.recovers);
    // The mean cost of 18 is above this cap.
    let quote = capped(16.0).quote(&[10.0, 50.0], &[4.0, 1.0]);
    assert_close(&quote.price, &[16.0, 16.0]);
    assert!(!quote.recovers);
}

#[test]
fn the_larger_load_breaks_a_tie_for_the_critical_steps() {
    let mut tariff = Tariff { shape: Shape::CostliestSteps { count: 2, ratio: 4.0 }, ..Tariff::dynamic("") };
    tariff.announce(&[50.0, 20.0 + 1e-9, 20.0, f64::NAN], &[1.0, 1.0, 2.0, 9.0]);
    assert!(matches!(tariff.shape, Shape::Levels { ratio, .. } if ratio == [4.0, 1.0, 4.0, 1.0]));
}

#[test]
fn only_loads_of_one_pool_add_their_consumption() {
    let in_pool = |pool: Option<&str>| Tariff { pool: pool.map(String::from), ..Tariff::dynamic("") };
    let tariffs = [Some("a"), None, Some("a"), Some("b"), None].map(in_pool);
    let consumption = [1.0, 2.0, 4.0, 8.0, 16.0].map(|amount| vec![amount]);
    assert_eq!(pooled(tariffs.iter(), &consumption).concat(), [5.0, 2.0, 5.0, 8.0, 16.0]);
}
