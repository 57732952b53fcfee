//! Cases worked by hand, which every implementation of [`Behaviour`] must pass.

use super::*;
use crate::case::Document;
use crate::case::files::Origin;
use crate::hub::Series;
use crate::model::Model;

/// Two hours, with prices 20 % above and 20 % below the reference of 50.
const CASE: &str = r#"
[supply.grid]
carrier = "electricity"
price = [60, 40]

[load.town]
carrier = "electricity"
baseline = [10, 20]
reference_price = 50
"#;
const HUB_PRICE: [f64; 2] = [60.0, 40.0];

/// The case with further keys of its load, first with the closed form and then as a population of one.
fn both_behaviours(keys: &str) -> [Model; 2] {
    let text = format!("{CASE}{keys}");
    let document = Document::parse(text.as_bytes(), String::new(), "", Origin::Folder("".into())).unwrap();
    let closed_form = document.model().unwrap();
    let mut member_wise = closed_form.clone();
    let customer = &mut member_wise.customers[0];
    customer.set_population(customer.as_population(&closed_form.hub.loads[0].baseline).into_owned());
    assert!(closed_form.customers[0].has_closed_form() && !member_wise.customers[0].has_closed_form());
    [closed_form, member_wise]
}

/// The response of the model's load to the hub's price, and its accounts if the hub serves `share` of it.
fn ask(model: &Model, share: f64) -> (Response, Accounts) {
    let Model { hub, customers, settings, .. } = model;
    let quote = customers[0].tariff.quote(&HUB_PRICE, &hub.loads[0].baseline);
    let perceived = [customers[0].tariff.perceived(&quote.price)];
    let cancel = &settings.limits.cancel;
    let behaviour =
        behaviour(Offer { hub, customers, load: 0, quote: &quote, perceived: &perceived, cancel });
    let response = behaviour.respond();
    let demand = &response.demand;
    let served: Series = demand.iter().map(|demand| share * demand).collect();
    let accounts = behaviour.accounts(Delivery {
        response: &response,
        demand,
        served: &served,
        hub_price: &HUB_PRICE,
        request: &Default::default(),
    });

    let paid = behaviour.respond_and_pay(&Service::new(1.0, &response.exports, demand, &served));
    assert_close(&paid.served, &served);
    assert_close(&[paid.payment], &[accounts.bill.payment()]);
    (response, accounts)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close =
        |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-9 * expected.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn a_linear_response_has_the_bill_and_the_surplus_of_its_trapezia() {
    for model in both_behaviours("elasticity.self = -0.5") {
        let (response, accounts) = ask(&model, 1.0);
        assert_close(&response.net_load, &[9.0, 22.0]);
        // The bill goes from 30 · 50 to 9 · 60 + 22 · 40. The surplus loses 10 · 9.5 and gains 10 · 21.
        let statement = &accounts.statements[0];
        assert_close(&[accounts.bill.total, statement.bill_before_response], &[1420.0, 1400.0]);
        assert_close(
            &[statement.bill_change().unwrap(), statement.surplus_change().unwrap()],
            &[-80.0, 115.0],
        );
        assert_close(&accounts.perceived_price, &HUB_PRICE);
    }
}

#[test]
fn a_constant_elasticity_of_minus_one_keeps_the_spending_of_each_step() {
    for model in both_behaviours("elasticity = { self = -1, form = 'constant' }") {
        let (response, accounts) = ask(&model, 1.0);
        assert_close(&response.demand, &[500.0 / 60.0, 1000.0 / 40.0]);
        let surplus = -500.0 * 1.2_f64.ln() - 1000.0 * 0.8_f64.ln();
        assert_close(&[accounts.bill.total], &[1500.0]);
        // This surplus is integrated numerically, to the tolerance of `welfare::quadrature`.
        assert!((accounts.statements[0].surplus_change().unwrap() / surplus - 1.0).abs() < 1e-6);
    }
}

#[test]
fn limits_clip_the_response_and_say_so() {
    for model in both_behaviours("elasticity.self = -0.5\nlimits = [0.5, 1.05]") {
        let (response, _) = ask(&model, 1.0);
        assert_close(&response.demand, &[9.0, 21.0]);
        assert_eq!([response.is_clipped(0), response.is_clipped(1)], [false, true]);
    }
}

#[test]
fn conserving_energy_shifts_every_share_alike() {
    for model in both_behaviours("elasticity = { self = -0.5, conserve_energy = true }") {
        // The shares 0.9 and 1.1 would add 1 to the energy of 30, so each falls by 1 / 30.
        assert_close(&ask(&model, 1.0).0.demand, &[9.0 - 10.0 / 30.0, 22.0 - 20.0 / 30.0]);
    }
}

#[test]
fn customers_pay_for_what_they_are_served() {
    for model in both_behaviours("elasticity.self = -0.5") {
        let (_, accounts) = ask(&model, 0.5);
        assert_close(&[accounts.bill.total, accounts.statements[0].energy], &[710.0, 15.5]);
    }
}

#[test]
fn net_load_is_negative_where_members_export_more_than_others_import() {
    let [_, mut model] = both_behaviours("elasticity.self = -0.5");
    let member = |baseline: Series| Member {
        household: None,
        name: String::new(),
        baseline: baseline.into(),
        weight: 1.0,
        elasticity_scale: 1.0,
    };
    let members = Members::new(vec![member(vec![10.0, 20.0]), member(vec![-15.0, -2.0])], true);
    model.customers[0].set_population(Population {
        devices: None,
        members: members.into(),
        metered_under: None,
        view: Default::default(),
    });
    let (response, _) = ask(&model, 1.0);
    assert_close(&response.net_load, &[9.0 - 15.0, 22.0 - 2.0]);
    assert_close(&response.demand, &[0.0, 20.0]);
}

#[test]
fn shedding_falls_on_imports_and_leaves_exports_alone() {
    // Imports of 10 less exports of 2 ask for 8. The hub serves 3, so the imports are halved.
    let service = Service::new(2.0, &[2.0], &[8.0], &[3.0]);
    assert_close(&service.serve(&[10.0], 1.0), &[5.0]);
    assert_close(&service.serve(&[-2.0], 1.0), &[-2.0]);
    // Load that is moved into a step without imports is shared equally.
    assert_close(&Service::new(2.0, &[], &[0.0], &[3.0]).serve(&[0.0], 1.0), &[1.5]);
}
