//! Net metering and retail export prices, against bills worked by hand and against identities on random tariffs.

use crate::tariff::tests::{assert_close, blocks, in_blocks, peak_charge, stated};
use crate::tariff::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Billing cycles of two steps each, which charge nothing.
fn cycles(count: usize) -> Charges {
    let cycle = |index: usize| Cycle {
        steps: 2 * index..2 * index + 2,
        minimum: f64::NEG_INFINITY,
        ..Cycle::default()
    };
    Charges { cycles: (0..count).map(cycle).collect(), ..Charges::none(2 * count) }
}

/// Adds net metering with these `periods` of the steps, and a true-up at `price` after each of the cycles `true_ups`.
fn netted(charges: Charges, periods: &[usize], true_ups: &[usize], price: f64) -> Charges {
    let ends: Vec<bool> = (0..charges.cycles.len()).map(|cycle| true_ups.contains(&cycle)).collect();
    Charges {
        exports: ExportCredit::NetMetering(NetMetering::new(&charges, periods, &ends, price)),
        ..charges
    }
}

/// Steps last an hour.
fn with_rates<T>(tariff: &Tariff, read: impl Fn(&Rates) -> T) -> T {
    read(&Rates::new(tariff, &tariff.quote(&[], &[]), 1.0))
}

fn totals(tariff: &Tariff, load: &[f64]) -> Vec<f64> {
    with_rates(tariff, |rates| rates.cycle_totals(load))
}

#[test]
fn a_surplus_is_banked_until_it_is_used_or_a_true_up_pays_for_it() {
    let tariff = stated(&[2.0; 8], netted(cycles(4), &[0; 8], &[2], 0.5));
    // The cycles net −5, 2, −1 and −7. The bank holds 5, 3 and then 4, which are paid for. The last 7 are not.
    let load = [1.0, -6.0, 3.0, -1.0, 0.0, -1.0, -3.0, -4.0];
    assert_close(&totals(&tariff, &load), &[0.0, 0.0, -2.0, 0.0]);
    assert_eq!(with_rates(&tariff, |rates| rates.banked_energy(&load)), 7.0);
    // A bank is not drawn on before it is filled, nor after its true-up.
    assert_close(&totals(&tariff, &[3.0, 0.0, -4.0, 0.0, 0.0, 0.0, 1.0, 0.0]), &[6.0, 0.0, -2.0, 2.0]);
}

#[test]
fn each_period_keeps_its_own_bank_through_a_season_that_lacks_it() {
    let tariff = stated(&[3.0, 1.0, 1.0, 1.0, 3.0, 1.0], netted(cycles(3), &[0, 1, 1, 1, 0, 1], &[], 0.0));
    // The 5 that period 0 banks leave the imports of period 1 alone, and take 5 off its own 6 two cycles later.
    assert_close(&totals(&tariff, &[-5.0, 2.0, 1.0, 1.0, 6.0, 0.0]), &[2.0, 2.0, 3.0]);
}

#[test]
fn a_true_up_pays_for_a_period_that_its_own_cycle_lacks() {
    let tariff = stated(&[1.0; 4], netted(cycles(2), &[0, 0, 1, 1], &[1], 0.25));
    assert_close(&totals(&tariff, &[-4.0, -4.0, 1.0, 0.0]), &[0.0, 1.0 - 2.0]);
}

#[test]
fn blocks_count_what_all_periods_have_left_and_demand_charges_count_imports() {
    let mut charges = Charges { class: vec![1, 1, 2, 2, 0], ..Charges::none(5) };
    charges.cycles[0].blocks = vec![blocks(&[4.0], &[1.0, 3.0]), blocks(&[4.0], &[2.0, 6.0])];
    charges.peaks.push(peak_charge(0, 0..5, Blocks::single(10.0)));
    let tariff = stated(&[7.0; 5], netted(charges, &[0, 0, 1, 1, 2], &[], 0.0));
    // The periods are left with 6, 2 and a surplus. Of the cost of 8 units they pay 3/4 · 16 and 1/4 · 32.
    let bill = with_rates(&tariff, |rates| rates.bill(&[9.0, -3.0, 4.0, -2.0, -5.0]));
    assert_close(&[bill.energy, bill.demand], &[20.0, 90.0]);
}

#[test]
fn a_true_up_comes_after_the_minimum_and_lowers_the_tax_unless_that_is_on_imports() {
    for (taxes_imports_alone, tax) in [(false, 0.1 * (10.0 - 4.0)), (true, 0.1 * 10.0)] {
        let mut charges = Charges { tax: 0.1, taxes_imports_alone, non_bypassable: 0.5, ..cycles(1) };
        charges.cycles[0].minimum = 10.0;
        let tariff = stated(&[2.0; 2], netted(charges, &[0; 2], &[0], 0.5));
        // The 2 units imported pay only the non-bypassable 1, which is lifted to 10. The surplus of 8 earns 4.
        let bill = with_rates(&tariff, |rates| rates.bill(&[2.0, -10.0]));
        assert_close(&bill.parts(), &[1.0 - 4.0, 0.0, 0.0, 9.0, tax, 6.0 + tax]);
    }
}

#[test]
fn prices_that_vary_within_a_period_are_settled_around_their_mean() {
    let tariff = stated(&[1.0, 5.0, 2.0, 6.0], netted(cycles(2), &[0; 4], &[], 0.0));
    // At their own prices the first steps come to −4 + 5. The 3 that are banked give back their mean price of 3, and
    // are then worth the next mean of 4.
    assert_close(&totals(&tariff, &[-4.0, 1.0, 2.0, 2.0]), &[1.0 + 3.0 * 3.0, 16.0 - 3.0 * 4.0]);
}

#[test]
fn a_retail_share_follows_the_adjusted_price_without_the_non_bypassable_charge() {
    let mut charges = in_blocks(2, blocks(&[1.0], &[1.0, 9.0]));
    charges.class[0] = 0;
    let charges = Charges { exports: ExportCredit::RetailShare(0.5), non_bypassable: 0.25, ..charges };
    let tariff = Tariff { markup: 1.0, cap: 13.0, ..stated(&[4.0; 2], charges) };
    let quote = tariff.quote_adjusted(&[], &[], Adjustment { scale: 2.0, ..Adjustment::NONE });
    // The first step's 16 is capped at 13, and the first block costs 4.
    assert_close(&quote.price, &[13.25, 0.25]);
    assert_close(&Rates::new(&tariff, &quote, 1.0).export_price, &[6.5, 2.0]);
}

#[test]
fn on_average_an_import_costs_its_price_and_an_export_earns_what_credits_come_to() {
    let tariff = stated(&[2.0; 4], netted(cycles(2), &[0; 4], &[1], 0.5));
    // Of 8 credits, 2 save 2 at once. Of the other 6, half save 2 later and half earn 0.5.
    let load = [2.0, -8.0, 3.0, 0.0];
    let slopes = |rates: &Rates| rates.slopes(&load, View::Average);
    assert_close(&with_rates(&tariff, |rates| rates.perceived(&slopes(rates))), &[2.0; 4]);
    let mean = (2.0 * 2.0 + 3.0 * 2.0 + 3.0 * 0.5) / 8.0;
    assert_close(&with_rates(&tariff, |rates| rates.perceived_export(&slopes(rates)))[1..2], &[mean]);
}

const CYCLES: usize = 4;
const CYCLE_STEPS: usize = 6;
const STEPS: usize = CYCLES * CYCLE_STEPS;

/// Random charges with no credit for exports, and the period of each step. Period `k` has class `k` in a cycle that has
/// blocks.
fn random_charges(random: &mut ChaCha8Rng) -> (Charges, Vec<usize>) {
    let periods: Vec<usize> = (0..STEPS).map(|_| random.random_range(0..3)).collect();
    let mut charges = Charges {
        cycles: Vec::new(),
        tax: random.random_range(0.0..0.3),
        taxes_imports_alone: random.random(),
        non_bypassable: random.random_range(0.0..0.5),
        ..Charges::none(STEPS)
    };
    for index in 0..CYCLES {
        let steps = index * CYCLE_STEPS..(index + 1) * CYCLE_STEPS;
        let mut cycle = Cycle { steps: steps.clone(), minimum: f64::NEG_INFINITY, ..Cycle::default() };
        charges.peaks.push(peak_charge(index, steps.clone(), Blocks::single(random.random_range(6.0..9.0))));
        if random.random() {
            cycle.billed_demand = Some(index);
            for per_peak in [false, true] {
                let prices = [random.random_range(1.0..3.0), random.random_range(1.0..3.0)];
                cycle.blocks.push(Blocks { per_peak, ..blocks(&[random.random_range(0.5..2.0)], &prices) });
            }
            steps.for_each(|step| charges.class[step] = periods[step] as u8);
        }
        charges.cycles.push(cycle);
    }
    (charges, periods)
}

fn random_series(random: &mut ChaCha8Rng, range: std::ops::Range<f64>) -> Vec<f64> {
    (0..STEPS).map(|_| random.random_range(range.clone())).collect()
}

#[test]
fn perceived_prices_are_the_finite_differences_of_random_bills() {
    const CHANGE: f64 = 1e-6;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for trial in 0..200 {
        let (charges, periods) = random_charges(&mut random);
        let charges = match trial % 4 {
            0 => Charges { exports: ExportCredit::RetailShare(0.7), ..charges },
            1 => Charges { exports: ExportCredit::Price(random_series(&mut random, -1.0..1.0)), ..charges },
            _ => netted(charges, &periods, &[random.random_range(0..CYCLES)], random.random_range(0.0..4.0)),
        };
        let tariff = stated(&random_series(&mut random, 1.0..3.0), charges);
        let load = random_series(&mut random, -3.0..3.0);
        with_rates(&tariff, |rates| {
            let slopes = rates.slopes(&load, View::Marginal);
            let of_import = rates.perceived(&slopes);
            let of_export = rates.perceived_export(&slopes);
            for step in 0..STEPS {
                let total = |change: f64| {
                    let mut moved = load.clone();
                    moved[step] += change;
                    rates.bill(&moved).total
                };
                let expected = (total(CHANGE) - total(-CHANGE)) / (2.0 * CHANGE);
                let found = if load[step] < 0.0 { of_export[step] } else { of_import[step] };
                assert!(
                    (found - expected).abs() < 1e-5,
                    "trial {trial}, step {step}: {found} is not {expected}"
                );
            }
        });
    }
}

#[test]
fn net_metering_changes_nothing_for_a_customer_who_never_exports() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..100 {
        let (charges, periods) = random_charges(&mut random);
        let price = random_series(&mut random, -1.0..3.0);
        let load: Vec<f64> = random_series(&mut random, -2.0..3.0).iter().map(|load| load.max(0.0)).collect();
        let results = |charges: Charges| {
            with_rates(&stated(&price, charges), |rates| {
                let prices =
                    [View::Marginal, View::Average].map(|view| rates.perceived(&rates.slopes(&load, view)));
                [rates.bill(&load).parts().to_vec(), prices.concat()].concat()
            })
        };
        assert_close(&results(netted(charges.clone(), &periods, &[1], 0.5)), &results(charges));
    }
}

#[test]
fn a_true_up_at_the_one_retail_price_is_the_same_as_exports_at_that_price() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..100 {
        let periods: Vec<usize> = (0..STEPS).map(|_| random.random_range(0..3)).collect();
        let charges = Charges { tax: 0.1, non_bypassable: 0.3, ..cycles(STEPS / 2) };
        let load = random_series(&mut random, -3.0..3.0);
        let total =
            |charges: Charges| with_rates(&stated(&[2.0; STEPS], charges), |rates| rates.bill(&load).total);
        let retail = total(Charges { exports: ExportCredit::RetailShare(1.0), ..charges.clone() });
        assert_close(&[total(netted(charges, &periods, &[3, STEPS / 2 - 1], 2.0))], &[retail]);
    }
}
