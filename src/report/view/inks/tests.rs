//! The colours of made-up hubs, measured as readers see them.

use super::likeness::Look;
use super::*;
use crate::report::figure::Colour;
use rand::{RngExt, SeedableRng};

fn flow(component: &str, carrier: &str, into_carrier: bool) -> Flow {
    let column = format!("{component}.{carrier}.{into_carrier}");
    Flow {
        component: component.into(),
        carrier: carrier.into(),
        into_carrier,
        column,
        energy: 1.0,
        barred: false,
        drained: 0.0,
    }
}

fn colour(inks: &Inks, name: &str) -> Colour {
    let Ink::Assigned { colour, .. } = inks.by_name[name] else { panic!("{name} has no colour of its own") };
    colour
}

#[test]
fn heat_is_warm_like_its_load_and_a_second_heat_is_unlike_it() {
    let flows = [
        flow("supply.network", "district_heat", true),
        flow("converter.exchanger", "district_heat", false),
        flow("converter.exchanger", "heat", true),
        flow("load.rooms", "heat", false),
    ];
    let inks = Inks::of_hub(&flows, Vec::new());
    let [_, red, _, blue] = colour(&inks, "carrier.heat").0.to_be_bytes();
    assert!(red > 200 && blue < 50);
    assert!(colour(&inks, "load.rooms") == colour(&inks, "carrier.heat"));
    assert!(colour(&inks, "supply.network") == colour(&inks, "carrier.district_heat"));
    let [heat, district] =
        ["carrier.heat", "carrier.district_heat"].map(|name| Look::of(colour(&inks, name)));
    assert!(heat.colour_distance(&district) > 0.15);
}

#[test]
fn neighbours_in_a_stack_differ_for_every_reader_and_in_grey() {
    const CARRIERS: [&str; 6] = ["electricity", "heat", "gas", "cooling", "hydrogen", "waste_heat"];
    for seed in 0..100 {
        let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(seed);
        let carriers = &CARRIERS[..random.random_range(1..=CARRIERS.len())];
        let mut flows = Vec::new();
        let kinds: [(&str, &[bool]); 5] = [
            ("supply", &[true]),
            ("source", &[true]),
            ("converter", &[false, true]),
            ("storage", &[false, true]),
            ("load", &[false]),
        ];
        for (kind, directions) in kinds {
            for index in 0..random.random_range(1..=4) {
                for &into_carrier in directions {
                    let carrier = carriers[random.random_range(0..carriers.len())];
                    flows.push(flow(&format!("{kind}.{index}"), carrier, into_carrier));
                }
            }
        }
        let inks = Inks::of_hub(&flows, Vec::new());
        let look = |name: &str| Look::of(colour(&inks, name));
        for (carrier, into_carrier) in carriers.iter().flat_map(|carrier| [(carrier, true), (carrier, false)])
        {
            let in_stack = |flow: &&Flow| flow.carrier == *carrier && flow.into_carrier == into_carrier;
            let stack: Vec<Look> = flows.iter().filter(in_stack).map(|flow| look(&flow.component)).collect();
            for pair in stack.windows(2) {
                let distances = [pair[0].colour_distance(&pair[1]), pair[0].grey_distance(&pair[1])];
                assert!(distances[0] > 0.11 && distances[1] > 0.08, "seed {seed}: {distances:?}");
            }
        }
        let used: IndexSet<&String> = flows.iter().map(|flow| &flow.carrier).collect();
        let looks: Vec<Look> = used.iter().map(|carrier| look(&format!("carrier.{carrier}"))).collect();
        for (index, first) in looks.iter().enumerate() {
            for second in &looks[..index] {
                assert!(
                    first.colour_distance(second) > 0.08,
                    "seed {seed}: {}",
                    first.colour_distance(second)
                );
            }
        }
    }
}

#[test]
fn a_full_stack_has_no_two_colours_of_one_name_and_a_store_has_a_strong_line() {
    let inflows =
        ["supply.grid", "source.wind", "source.pv", "converter.chp", "converter.cell", "storage.fleet"];
    let outflows = ["converter.pump", "storage.fleet", "load.homes"];
    let mut flows = Vec::from(inflows.map(|component| flow(component, "electricity", true)));
    flows.extend(outflows.map(|component| flow(component, "electricity", false)));
    let inks = Inks::of_hub(&flows, Vec::new());
    let look = |name: &str| Look::of(colour(&inks, name));
    for (index, first) in inflows.iter().enumerate() {
        for second in &inflows[..index] {
            assert!(look(first).plain_distance(&look(second)) > 0.15, "{first} looks like {second}");
        }
    }
    assert!(look("storage.fleet").lightness() < 0.8);
}

#[test]
fn the_bars_of_a_comparison_leave_the_colours_of_the_hub_alone() {
    let flows = [flow("supply.a", "x", true), flow("supply.b", "x", true), flow("load.c", "x", false)];
    let bars = ["supply.a", "cost.running", "supply.b", "cost.emissions", "load.c"].map(String::from);
    let alone = Inks::of_hub(&flows, Vec::new());
    let compared = Inks::of_hub(&flows, vec![Together::new(bars, Meeting::InStack)]);
    assert!(alone.by_name.iter().all(|(name, ink)| compared.by_name[name] == *ink));
    assert!(alone.by_name.keys().all(|name| colour(&alone, name) != colour(&compared, "cost.running")));
}
