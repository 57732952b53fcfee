//! What the diagrams tell a reader: the carriers' colours, the converters' numbers, the headings and the variant.

use super::*;

/// The CHP burns 100 of gas for 30 of electricity and 50 of heat. The pump makes the other 30 of heat from 10 of them.
const PLANT: &str = r#"
pricing.rule = "marginal"
supply.pipe = { carrier = "gas", price = 1 }
converter.chp = { input = "gas", output = { electricity = 0.3, heat = 0.5 } }
converter.pump = { input = "electricity", output.heat = 3 }
load.lamps = { carrier = "electricity", baseline = [20] }
load.rooms = { carrier = "heat", baseline = [80] }
"#;

fn text<'a>(drawing: &'a Drawing, words: &str) -> &'a Text {
    let found = drawing.texts.iter().find(|text| text.words == words);
    found.unwrap_or_else(|| panic!("no {words} in {:?}", drawing.texts))
}

/// Returns the node just below a label's last line.
fn node_below(drawing: &Drawing, words: &str) -> Area {
    let label = text(drawing, words).area;
    let below = ((label.left + label.right) / 2.0, label.bottom + 3.0);
    drawing.polygons.iter().rfind(|shape| shape.area.has(below)).unwrap().area
}

#[test]
fn a_ribbon_has_its_carriers_colour_and_passes_other_layers_level_and_in_one_piece() {
    let sankey = drawn(&solve(PLANT, &[]), "sankey", "");
    let [chp, pump, rooms] = ["100 → 80", "10 → 30", "80"].map(|words| node_below(&sankey, words));
    let ribbon = |from: Area, is_target: &dyn Fn(f64) -> bool| {
        let joins =
            |shape: &&Shape| (shape.area.left - from.right).abs() < 0.1 && is_target(shape.area.right);
        sankey.polygons.iter().find(joins).unwrap()
    };
    let heats_rooms = |right: f64| (right - rooms.left).abs() < 0.1;
    let heat = ribbon(chp, &heats_rooms);
    let electricity = ribbon(chp, &|right| right < pump.left);
    assert_eq!(heat.colour, ribbon(pump, &heats_rooms).colour);
    assert_ne!(heat.colour, electricity.colour);
    let entry = text(&sankey, "heat").area;
    let swatch = sankey.polygons.iter().find(|shape| shape.area.has((entry.left - 8.0, entry.top + 4.0)));
    assert_eq!(swatch.unwrap().colour, heat.colour);
    // From the node of electricity to the pump, the CHP's heat has no bend.
    assert!(!heat.points.iter().any(|(x, _)| (electricity.area.right..pump.right).contains(x)), "{heat:?}");
}

#[test]
fn a_label_is_much_nearer_to_its_own_node_than_to_the_one_above() {
    let sankey = drawn(&Case::built_in("community").unwrap().solve().unwrap(), "sankey", "");
    let nodes = sankey.polygons.iter().filter(|shape| (shape.area.right - shape.area.left - 6.0).abs() < 0.5);
    assert!(nodes.clone().count() > 20);
    for Shape { area, .. } in nodes {
        let has_text = |top: f64, bottom: f64| {
            sankey.texts.iter().any(|text| text.area.meets(Area { top, bottom, ..*area }))
        };
        assert!(has_text(area.top - 3.0, area.top) && !has_text(area.bottom, area.bottom + 9.0), "{area:?}");
    }
}

#[test]
fn a_style_relabels_the_headings_and_long_ones_wrap() {
    let style = "width = 'single'
        labels = { Inputs = 'What the site buys from outside', 'Energy hub' = 'Zentrale', Outputs = 'Lasten' }";
    let schematic = drawn(&solve(PLANT, &[]), "hub", style);
    assert_texts_are_apart(&schematic);
    let boundary = schematic.polygons[0].area;
    let headings = schematic.texts.iter().filter(|text| text.area.bottom < boundary.top);
    let words: Vec<&str> = headings.map(|text| text.words.as_str()).collect();
    assert_eq!(words.join(" "), "What the site buys from outside Zentrale Lasten");
}

#[test]
fn loads_stand_in_the_order_of_the_case() {
    for names in [["pumps", "alarms", "ovens"], ["ovens", "pumps", "alarms"]] {
        let mut case = "supply.grid = { carrier = 'power', price = 1 }\n".to_string();
        for name in names {
            case += &format!("load.{name} = {{ carrier = 'power', baseline = [1] }}\n");
        }
        let schematic = drawn(&solve(&case, &[]), "hub", "");
        assert!(names.map(|name| text(&schematic, name).area.top).is_sorted(), "{:?}", schematic.texts);
    }
}

#[test]
fn a_comparison_draws_and_names_its_variant_with_the_most_components() {
    let variants = r#"
        storage.tank = { carrier = "heat", capacity = 5 }
        variant.bare = { "storage.tank.enabled" = false }
        variant.stored = {}
        variant.dearer = { "supply.pipe.price" = 2 }
    "#;
    let desk = Desk::with_case(&format!("{PLANT}{variants}"));
    desk.run("compare hub.toml --out out --format svg");
    desk.run("plot out --format svg");
    let schematic = desk.read("out/figures/hub.svg");
    assert!(schematic.contains("tank") && schematic.contains("Energy hub (variant: stored)"));
    assert!(desk.read("out/figures/sankey.svg").contains("in the variant stored"));
    desk.run("audit out");
    let mut summary: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    summary["fullest"]["of_variant"] = "dearer".into();
    summary["fullest"]["flows"][0]["energy"] = 7.into();
    desk.write("out/summary.json", summary.to_string());
    desk.refuses(1, "audit out", &["fullest.of_variant", "fullest.flows.0.energy"]);
}
