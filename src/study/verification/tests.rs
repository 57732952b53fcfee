//! Feeds the audit wrong answers. No case file can produce those, so they are tested here and not through the command.

use super::*;
use crate::audit::{Claims, Situation};
use crate::cancel::CancelToken;
use crate::case::Document;
use crate::case::files::Origin;
use crate::demand::{Customer, MemberAnswer};
use crate::error::ErrorKind;
use crate::results::status::Status;

#[test]
fn a_wrong_answer_is_solved_again_and_marked_if_it_stays_wrong() {
    let model = Document::built_in("responsive").unwrap().model().unwrap();
    let sound = |model: &Model| Engine::default().solve(model, Extras::default());
    let wrong = |model: &Model| {
        let (mut outcome, gain) = sound(model)?;
        outcome.last.dispatch.solution.values[3] += 1.0;
        Ok((outcome, gain))
    };
    let mended = with_second_try(&model, wrong, sound).unwrap().summary;
    assert!(mended.audit.passed && mended.audit.solved_again && mended.flags.is_empty());
    let marked = with_second_try(&model, wrong, wrong).unwrap().summary;
    assert_eq!((Status::of(&marked), marked.flags[0].as_str()), (Status::Failed, AUDIT_FAILED));
    assert!(
        marked.warnings[0].contains("`carrier.district_heat.balance` in step 3"),
        "{:?}",
        marked.warnings
    );
}

/// Two days of three steps. The first day ends inside its second block, and the second day on the threshold.
const HOME: &str = "time.step = '8h'
supply.grid = { carrier = 'power', price = 0.5 }
[load.home]
carrier = 'power'
baseline = [14, 12, 5, 9, 8, 4]
reference_price = 1
elasticity.self = -0.5
[load.home.tariff]
billing_period = 'day'
blocks = [{ up_to = 160, price = 0.6 }, { price = 1.1 }]
demand_charges = [{ price = 2, ratchet = 0.9 }, { price = 1, hours = [8, 9, 10, 11, 12, 13, 14, 15] }]
tax = 0.1";

pub(super) fn model(text: &str) -> Model {
    Document::parse(text.as_bytes(), "home".into(), "home", Origin::Folder("".into()))
        .unwrap()
        .model()
        .unwrap()
}

/// Solves `solved_as`, and audits the answer as if it were that of `model`.
pub(super) fn findings(model: &Model, solved_as: &Model, claimant: &dyn Claimant) -> String {
    let solved = Engine::default().solve(solved_as, Extras::default()).unwrap();
    check(model, solved, claimant).summary.audit.findings.join("\n")
}

/// A faulty search, which answers for a slightly different customer.
struct Misreading {
    search: MemberSearch,
    customer: Customer,
}

impl Claimant for Misreading {
    fn claims<'a>(&'a self, situation: Situation<'a>) -> Claims<'a> {
        self.search.claims(Situation { customer: &self.customer, ..situation })
    }
}

/// The run and the claim agree with each other, as they would if the search had a fault.
#[test]
fn a_search_that_misreads_any_part_of_the_bill_or_of_the_response_is_caught() {
    let right = model(HOME);
    assert_eq!(findings(&right, &right, &MemberSearch::of(&right)), "");
    for (old, new, named) in [
        ("tax = 0.1", "tax = 0.101", "perceived_price"),
        ("price = 1.1", "price = 1.101", "perceived_price"),
        ("up_to = 160", "up_to = 160.1", "perceived_price"),
        ("price = 2,", "price = 2.01,", "perceived_price"),
        ("price = 2,", "price = 1.99,", "perceived_price"),
        ("ratchet = 0.9", "ratchet = 0.899", "perceived_price"),
        ("ratchet = 0.9", "ratchet = 0", "perceived_price"),
        ("[8, 9, 10, 11, 12, 13, 14, 15]", "[0, 1, 2, 3, 4, 5, 6, 7]", "perceived_price"),
        (
            "tax = 0.1",
            "tax = 0.1\nincentive = { hours = [0, 1, 2, 3, 4, 5, 6, 7], price = 0.01 }",
            "perceived_price",
        ),
        ("self = -0.5", "self = -0.501", "demand"),
        ("reference_price = 1", "reference_price = 1.001", "reference_price"),
    ] {
        let wrong = model(&HOME.replace(old, new));
        let faulty = Misreading { search: MemberSearch::of(&right), customer: wrong.customers[0].clone() };
        let found = findings(&right, &wrong, &faulty);
        let is_named =
            |line: &str| line.contains(&format!("`loads.home.{named}`")) && line.contains("of member");
        assert!(found.lines().any(is_named), "{new}: {found}");
    }
}

#[test]
fn a_search_that_misreads_how_a_peak_is_measured_is_caught() {
    let charges =
        "demand_charges = [{ price = 8, highest = 2 }, { price = 2, coincident = true, highest = 3 }]";
    let text = format!("{}price = 1\n{charges}", &HOME[..HOME.find("billing_period").unwrap()]);
    // The first step stays above the others, so it matters how many count.
    let text = text.replace("[14,", "[40,");
    let right = model(&text);
    assert_eq!(findings(&right, &right, &MemberSearch::of(&right)), "");
    for (old, new) in [
        ("price = 8", "price = 8.01"),
        ("price = 8", "price = 7.99"),
        ("highest = 2", "highest = 1"),
        ("highest = 2", "highest = 4"),
        ("highest = 2", "highest = 2, different_days = true"),
        ("highest = 2", "averaging = '24h'"),
        ("coincident = true, highest = 3", "coincident = true, highest = 5"),
    ] {
        let wrong = model(&text.replace(old, new));
        let faulty = Misreading { search: MemberSearch::of(&right), customer: wrong.customers[0].clone() };
        let found = findings(&right, &wrong, &faulty);
        assert!(
            found
                .lines()
                .any(|line| line.contains("than the demand charges") || line.contains("slope of its bill")),
            "{new}: {found}"
        );
    }
}

/// A search that gives up at the baseline, and says so.
struct Unsettled;

impl Claimant for Unsettled {
    fn claims<'a>(&'a self, _: Situation<'a>) -> Claims<'a> {
        Box::new(|member| MemberAnswer {
            schedule: None,
            net_load: member.baseline.to_vec(),
            perceived: vec![1.0; member.baseline.len()],
            reference: vec![1.0; member.baseline.len()],
            benefit_change: 0.0,
            has_settled: false,
        })
    }
}

#[test]
fn a_member_of_a_converged_run_is_not_excused_as_unsettled() {
    let home = model(HOME);
    assert!(findings(&home, &home, &Unsettled).contains("of member `home` is"));
}

#[test]
fn a_stop_ends_the_members_search_and_its_answer_is_not_reported() {
    let mut home = model(HOME);
    let unstopped = home.clone();
    home.settings.limits.cancel = CancelToken::default();
    home.settings.limits.cancel.cancel();
    let customer = &home.customers[0];
    let population = customer.population().unwrap();
    let member = &population.members.list[0];
    let quote = customer.tariff.quote(&[f64::NAN; 6], &member.baseline);
    let situation = Situation { axis: &home.hub.axis, customer, population, quote: &quote, watched: &[] };
    assert_eq!(MemberSearch::of(&home).claims(situation)(member).net_load, *member.baseline);
    assert_ne!(MemberSearch::of(&unstopped).claims(situation)(member).net_load, *member.baseline);
    let solve = |_: &Model| Engine::default().solve(&unstopped, Extras::default());
    assert_eq!(
        with_second_try(&home, solve, solve).err().map(|error| error.kind()),
        Some(ErrorKind::Interrupted)
    );
}
