//! The geometry of the hub's schematic and of its Sankey diagram, as a reader would find it in the SVG.

mod drawing;
mod meaning;

use crate::mixed_hub::{OPERATED, PLAINLY, mixed_hub};
use crate::support::*;
use drawing::{Area, Drawing, Shape, Text};
use elastihub::{Case, Solution, Style};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

/// A line ends up to this far beyond the middle of another that it meets, or inside a part that it leaves.
const OVERSHOOT: f64 = 0.8;
/// A line ends up to this far from a part, as an arrowhead covers the rest.
const ARROW_GAP: f64 = 2.6;
/// No line of another carrier passes nearer to the tip of an arrowhead than this share of the head's length.
const CLEAR_OF_TIP: f64 = 0.7;

/// Reduces a name and its label to the same text.
fn letters(name: &str) -> String {
    let name = name.replace('₂', "2").to_lowercase();
    name.chars().filter(|letter| letter.is_alphanumeric()).collect::<String>().replace("withdrain", "")
}

fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items
        .iter()
        .enumerate()
        .flat_map(move |(index, item)| items[..index].iter().map(move |other| (other, item)))
}

fn assert_texts_are_apart(drawing: &Drawing) {
    assert!(drawing.texts.iter().all(|text| drawing.page.holds(text.area)), "{:?}", drawing.texts);
    for (first, second) in pairs(&drawing.texts) {
        assert!(!first.area.meets(second.area), "{first:?} lies on {second:?}");
    }
}

fn assert_sankey_is_clear(drawing: &Drawing) {
    assert_texts_are_apart(drawing);
    for text in &drawing.texts {
        assert!(!drawing.polygons.iter().any(|shape| shape.covers(text.area)), "{text:?} lies on a flow");
    }
}

/// Groups the lines that a reader takes to be joined: at a corner, or at a dot. Lines without either must only cross.
fn nets<'a>(lines: &[&'a Shape], drawing: &Drawing) -> Vec<Vec<&'a Shape>> {
    let are_joined = |first: &Shape, second: &Shape| {
        let near = |line: &Shape| line.area.grown(OVERSHOOT);
        let ends_on = |line: &Shape, other: &Shape| line.points.iter().any(|&end| near(other).has(end));
        let has_dot = drawing.dots.iter().any(|&dot| near(first).has(dot) && near(second).has(dot));
        let is_corner = ends_on(first, second) && ends_on(second, first);
        let is_branch = ends_on(first, second) != ends_on(second, first);
        assert!(has_dot || !is_branch, "no dot where {first:?} meets {second:?}");
        has_dot || is_corner
    };
    let mut nets: Vec<Vec<&Shape>> = Vec::new();
    for &line in lines {
        let (joined, apart): (Vec<_>, _) =
            nets.into_iter().partition(|net| net.iter().any(|other| are_joined(line, other)));
        nets = apart;
        nets.push(joined.into_iter().flatten().chain([line]).collect());
    }
    nets
}

/// A component's label, and whether an arrow points into it.
type Connections = BTreeMap<String, bool>;

/// Checks that nothing overlaps, that each component is drawn once on its proper side, and that the lines connect the
/// components just as the result's `flows` do.
fn assert_schematic_shows(drawing: &Drawing, flows: &[Value]) {
    assert_texts_are_apart(drawing);
    let boundary = drawing.polygons[0].area;
    let (arrowheads, parts): (Vec<&Shape>, Vec<&Shape>) =
        drawing.polygons[1..].iter().partition(|shape| shape.points.len() == 3);
    let is_wire = |line: &&Shape| line.points.len() == 2 && line.area.top < boundary.bottom;
    let lines: Vec<&Shape> = drawing.lines.iter().filter(is_wire).collect();
    for (first, second) in pairs(&parts) {
        assert!(!first.area.meets(second.area), "{first:?} lies on {second:?}");
    }
    for Shape { area, .. } in &lines {
        assert!(area.left == area.right || area.top == area.bottom, "{area:?} is slanted");
        assert!(!parts.iter().any(|part| part.area.grown(-OVERSHOOT).meets(*area)), "{area:?} enters a part");
    }
    for head in &arrowheads {
        let tip = Area::around(&head.points[..1]).grown(CLEAR_OF_TIP * (head.area.right - head.area.left));
        let is_across = |line: &&&Shape| line.area.left == line.area.right && line.colour != head.colour;
        assert!(
            !lines.iter().filter(is_across).any(|line| line.area.meets(tip)),
            "{head:?} ends at a crossing"
        );
    }
    for Text { area, words, .. } in &drawing.texts {
        assert!(
            !lines.iter().chain(&arrowheads).any(|line| line.area.meets(*area)),
            "a line strikes {words}"
        );
        assert!(
            parts.iter().all(|part| part.area.holds(*area) == part.area.meets(*area)),
            "{words} sticks out"
        );
    }
    let label = |area: Area| -> String {
        drawing.texts.iter().filter(|text| area.holds(text.area)).map(|text| text.words.as_str()).collect()
    };
    let side = |area: Area| match area {
        _ if boundary.holds(area) => "inside",
        _ if area.right < boundary.left => "left",
        _ if area.left > boundary.right => "right",
        _ => "on the boundary",
    };
    let name = |part: &Shape| format!("{} {}", side(part.area), letters(&label(part.area)));

    let mut found: Vec<Connections> = Vec::new();
    for net in nets(&lines, drawing) {
        assert!(net.iter().all(|line| line.colour == net[0].colour), "{net:?}");
        let is_reached = |area: Area| net.iter().any(|line| line.area.meets(area.grown(ARROW_GAP)));
        let is_fed = |part: &Shape| {
            let mut tips = arrowheads.iter().map(|head| head.points[0]);
            tips.any(|tip| part.area.grown(0.1).has(tip) && is_reached(Area::around(&[tip])))
        };
        found.push(
            parts
                .iter()
                .filter(|part| is_reached(part.area))
                .map(|part| (name(part), is_fed(part)))
                .collect(),
        );
    }
    let mut by_carrier = BTreeMap::<&str, Connections>::new();
    let mut components = BTreeSet::new();
    for flow in flows.iter().filter(|flow| flow["barred"] != true) {
        let (kind, name) = flow["component"].as_str().unwrap().split_once('.').unwrap();
        let is_fed = flow["into_carrier"] == false;
        let name = match kind {
            "supply" if is_fed => format!("right {}export", letters(name)),
            "supply" | "source" => format!("left {}", letters(name)),
            "converter" | "storage" => format!("inside {}", letters(name)),
            _ => format!("right {}", letters(name)),
        };
        components.insert((kind, name.clone()));
        *by_carrier.entry(flow["carrier"].as_str().unwrap()).or_default().entry(name).or_default() |= is_fed;
    }
    assert_eq!(parts.len(), components.len());
    let mut expected: Vec<Connections> = by_carrier.values().cloned().collect();
    expected.sort();
    found.sort();
    assert_eq!(found, expected);
    let all_text = letters(&label(drawing.page));
    assert!(by_carrier.keys().all(|carrier| all_text.contains(&letters(carrier))), "{all_text}");
}

fn drawn(solution: &Solution, figure: &str, style: &str) -> Drawing {
    Drawing::read(&solution.picture(figure, &Style::from_toml(style).unwrap()).unwrap().svg)
}

/// Checks both diagrams, and returns the size of their smallest text.
fn check(solution: &Solution, width: &str) -> f64 {
    let summary: Value = serde_json::from_str(&solution.summary_json()).unwrap();
    let [schematic, sankey] =
        ["hub", "sankey"].map(|name| drawn(solution, name, &format!("width = '{width}'")));
    assert_schematic_shows(&schematic, summary["flows"].as_array().unwrap());
    assert_sankey_is_clear(&sankey);
    schematic.texts.iter().chain(&sankey.texts).map(|text| text.size).fold(f64::INFINITY, f64::min)
}

/// Writes a hub of any shape, with loops, further inputs, one-way stores and names of any length. A dear supply and a
/// dump on each carrier would hide its shape, so each carrier is made from an earlier one instead.
fn tangled_hub(seed: u64, carriers: usize) -> String {
    const NAMES: [&str; 5] =
        ["a", "plant", "a rather long name of many words", "Wärmerückgewinnungsanlage", "热泵"];
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut below = |limit: usize| random.random_range(0..limit as u32) as usize;
    let mut text = "pricing.rule = 'marginal'\n".to_string();
    text += "supply.grid = { carrier = 'c0', price = [1, 9], export = { price = 0.5, max = 1 } }\n";
    for carrier in 0..carriers {
        let name = format!("{} {carrier}", NAMES[below(NAMES.len())]);
        let other = (carrier + 1 + below(carriers - 1)) % carriers;
        let third = (0..carriers).find(|third| ![carrier, other].contains(third));
        if carrier > 0 {
            let input = carrier - 1 - below(carrier.min(2));
            text += &format!("converter.'to {name}' = {{ input = 'c{input}', output.c{carrier} = 0.9 }}\n");
        }
        let extra = match (below(3), third) {
            (0, Some(third)) => format!(", output.c{third} = 0.3"),
            (1, Some(third)) => format!(", other_inputs.c{third} = 0.1"),
            _ => String::new(),
        };
        text +=
            &format!("converter.'from {name}' = {{ input = 'c{carrier}', output.c{other} = 0.6{extra} }}\n");
        text +=
            &format!("load.'use {name}' = {{ carrier = 'c{carrier}', baseline = [1, {}] }}\n", 1 + below(30));
        for store in 0..below(4) {
            let limit = if below(4) == 0 { ", max_charge = 1, max_discharge = 0" } else { "" };
            text +=
                &format!("storage.'{name} s{store}' = {{ carrier = 'c{carrier}', capacity = 3{limit} }}\n");
        }
        if below(2) == 0 {
            text += &format!("source.'sun {name}' = {{ carrier = 'c{carrier}', available = [40, 0] }}\n");
        }
    }
    text
}

#[test]
fn the_diagrams_of_the_built_in_hubs_are_clear_and_legible_at_both_widths() {
    for name in ["responsive", "akkas", "shayanfar", "saadati", "mansouri", "community", "tariffs"] {
        println!("{name}");
        let solution = Case::built_in(name).unwrap().solve().unwrap();
        assert!(check(&solution, "double") > 7.0);
        assert!(check(&solution, "single") > 5.95);
    }
}

fn check_random_hubs(seeds: std::ops::Range<u64>) {
    let mut mixed_hubs = 0;
    for seed in seeds.clone() {
        println!("seed {seed}");
        let width = ["single", "double"][seed as usize % 2];
        check(&solve(&tangled_hub(seed, 2 + seed as usize % 5), &[]), width);
        // Some mixed hubs cannot serve their loads.
        if let Ok(solution) = case(&mixed_hub(OPERATED + seed, PLAINLY), &[]).solve() {
            check(&solution, width);
            mixed_hubs += 1;
        }
    }
    assert!(2 * mixed_hubs >= seeds.count());
}

#[test]
fn the_diagrams_of_random_hubs_are_clear() {
    check_random_hubs(0..6);
}

#[test]
#[ignore = "takes several seconds"]
fn the_diagrams_of_many_random_hubs_are_clear() {
    check_random_hubs(6..20);
}

#[test]
#[ignore = "takes several seconds"]
fn a_large_hub_is_drawn_whole_and_a_huge_one_merged_without_a_row_for_each_part() {
    check(&solve(&tangled_hub(0, 9), &[]), "double");
    let schematic = drawn(&solve(&tangled_hub(0, 22), &[]), "hub", "");
    assert_texts_are_apart(&schematic);
    assert!(schematic.texts.iter().any(|text| text.words.contains("other")));
    // In the placement from which the search starts, no two parts are side by side.
    let parts = schematic.polygons[1..].iter().filter(|shape| shape.points.len() > 3);
    let stacked_height: f64 = parts.map(|part| part.area.bottom - part.area.top).sum();
    assert!(schematic.page.bottom < stacked_height, "{:?} {stacked_height}", schematic.page);
}

#[test]
fn a_long_chain_runs_from_left_to_right_and_its_sankey_diagram_is_cut_to_fit() {
    let mut text = "supply.well = { carrier = 'c0', price = 1 }\n".to_string();
    for stage in 1..=5 {
        text += &format!("converter.stage{stage} = {{ input = 'c{}', output.c{stage} = 0.9 }}\n", stage - 1);
        text += &format!("load.tap{stage} = {{ carrier = 'c{stage}', baseline = [1, 2] }}\n");
    }
    let solution = solve(&text, &[]);
    check(&solution, "double");
    let schematic = drawn(&solution, "hub", "");
    let stages = schematic.texts.iter().filter(|text| text.words.starts_with("stage"));
    let places: BTreeMap<&String, f64> = stages.map(|text| (&text.words, text.area.left)).collect();
    assert!(places.len() == 5 && places.values().is_sorted_by(|left, right| left < right), "{places:?}");
    assert!(drawn(&solution, "sankey", "").texts.iter().any(|text| text.words.starts_with("from")));
}

#[test]
fn a_plan_shows_its_drains_and_what_it_did_not_build() {
    let desk = Desk::with_case(
        r#"
        plan = { interest = 0, lifetime = 1 }
        supply.grid = { carrier = "power", price = 1 }
        source.wind = { carrier = "power", available = [1, 1], size = { cost = 1e6, max = 5 } }
        storage.fleet = { carrier = "power", capacity = 10, drain = [0, 3] }
        load.town = { carrier = "power", baseline = [1, 1] }
        "#,
    );
    desk.run("plan hub.toml --out out --format svg");
    let schematic = desk.read("out/figures/hub.svg");
    assert!(schematic.contains("wind (not built)") && schematic.contains("fleet (with drain)"));
    let flows = desk.texts("out/figures/sankey.csv", "x").into_iter();
    let energies: BTreeMap<String, f64> =
        flows.zip(desk.numbers("out/figures/sankey.csv", "value")).collect();
    // In each period the fleet is drained of 3, and the town takes 2.
    assert_close(energies["fleet drain"] / energies["town"], 1.5, 1e-6);
    desk.run("audit out");
}
