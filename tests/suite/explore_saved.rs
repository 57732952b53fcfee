//! Tests the page that `explore --save` writes, by unpacking it. `tests/browser` drives it in a browser.

use crate::mixed_hub::{BILLED, EQUIPPED, OPERATED, PLAINLY, REGULATED, mixed_hub};
use crate::support::*;
use base64::Engine;
use serde_json::Value;

const SMALL: &str = "supply.grid = { carrier = 'power', price = [20, 50], max = 40 }
load.homes = { carrier = 'power', baseline = [10, 20] }
variant.dear = { 'supply.grid.price' = [40, 100] }";

fn setup_of(html: &str) -> Value {
    let (_, after) = html.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(after.split_once("</script>").unwrap().0).unwrap()
}

fn unpacked(packed: &Value) -> Value {
    let bytes = base64::engine::general_purpose::STANDARD.decode(packed.as_str().unwrap()).unwrap();
    serde_json::from_reader(std::io::BufReader::new(flate2::read::ZlibDecoder::new(&bytes[..]))).unwrap()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// The answers of one variant, in the order of their points.
fn answers(variant: &Value) -> Vec<Value> {
    items(&variant["answers"]).iter().flat_map(|chunk| items(&unpacked(chunk)["entries"]).to_vec()).collect()
}

/// All that a reader can find in the page, but for its script and its figures' coordinates.
fn all_text(html: &str) -> String {
    let mut setup = setup_of(html);
    let mut chunks = vec![setup["grid"]["iterations"].take()];
    for variant in setup["grid"]["variants"].as_array_mut().unwrap() {
        let curves = variant["curves"].take();
        let answers = variant["answers"].take();
        chunks.extend(curves.as_object().unwrap().values().chain([&answers]).flat_map(items).cloned());
    }
    let text = |chunk: Value| format!("{}{}", chunk["entries"], chunk["templates"]);
    chunks.iter().map(unpacked).map(text).collect::<String>() + &setup.to_string()
}

fn result(answer: &Value, key: &str) -> f64 {
    number(&items(&answer["frame"]["results"]).iter().find(|result| result["key"] == key).unwrap()["value"])
}

#[test]
fn each_point_has_its_own_answer_or_error_and_the_size_is_stated_first() {
    let desk = Desk::with_case(SMALL);
    let vary = "--vary variant --vary load.homes.baseline.scale=0.5,3 --vary supply.grid.max=70";
    let output = desk.exits(0, &format!("explore hub.toml --save out/page.html {vary}"), &[]);
    let html = desk.read("out/page.html");
    let printed = String::from_utf8(output.stdout).unwrap();
    let stated = printed.split("about ").nth(1).and_then(|rest| rest.split_whitespace().next()).unwrap();
    let ratio = stated.parse::<f64>().unwrap() * 1e6 / html.len() as f64;
    assert!(printed.starts_with("The page will hold 12 points") && (0.8..1.25).contains(&ratio), "{printed}");
    assert!(String::from_utf8(output.stderr).unwrap().contains("at 2 of 12 points there is no answer"));

    // The start costs 10 × 20 + 20 × 50. Three times its peak of 20 needs the higher limit.
    let setup = setup_of(&html);
    for (variant, cost) in items(&setup["grid"]["variants"]).iter().zip([1200.0, 2400.0]) {
        let answers = answers(variant);
        for (point, scale) in [(0, 0.5), (1, 0.5), (2, 1.0), (3, 1.0), (5, 3.0)] {
            assert_close(result(&answers[point], "hub_cost"), scale * cost, 1e-6);
        }
        assert_eq!(answers[4]["error"]["kind"], "infeasible");
        let command = answers[5]["command"].as_str().unwrap().strip_prefix("elastihub ").unwrap();
        assert_close(number(&desk.json(command)["hub_cost"]), 3.0 * cost, 1e-6);
    }
}

#[test]
fn the_points_of_mixed_hubs_have_the_results_of_their_own_runs() {
    const KEY: &str = "loop.damping";
    let mut compared = 0;
    for seed in [0, BILLED, REGULATED, EQUIPPED, OPERATED] {
        let mut case = case(&mixed_hub(seed, PLAINLY), &["loop.damping = 1"]);
        let page = case.explore(&[&format!("{KEY}=0.8")]).unwrap();
        let answers = answers(&setup_of(page.html())["grid"]["variants"][0]);
        for (answer, damping) in answers.iter().zip([0.8, 1.0]) {
            let Ok(solution) = case.set(KEY, damping).unwrap().solve() else {
                assert!(answer["error"].is_object(), "seed {seed}");
                continue;
            };
            for result in
                items(&answer["frame"]["results"]).iter().filter(|result| !result["value"].is_null())
            {
                assert_close(number(&result["value"]), solution.get(result["key"].as_str().unwrap()), 1e-5);
                compared += 1;
            }
            assert_eq!(items(&answer["frame"]["warnings"]).len(), solution.warnings().len(), "seed {seed}");
        }
    }
    assert!(compared > 20);
}

#[test]
fn a_page_that_would_be_too_large_is_refused_before_it_is_computed() {
    let desk = Desk::with_case(SMALL);
    let two = "explore hub.toml --save page.html --vary supply.grid.max=40:80:1000 --vary load.homes.baseline.scale=0:1:1000";
    desk.refuses(2, two, &["20 MB", "fewer values"]);
    let keys = [
        "variant",
        "supply.grid.max",
        "supply.grid.price",
        "load.homes.baseline",
        "supply.grid.price.offset",
    ];
    let five = keys.map(|key| format!("--vary {key}")).join(" ");
    desk.refuses(2, &format!("explore hub.toml --save page.html {five}"), &["5 controls", "takes 4"]);
    assert!(!desk.path("page.html").exists());
}

#[test]
fn only_an_earlier_page_is_replaced() {
    let desk = Desk::with_case(SMALL);
    let save = |file: &str, max: u32| format!("explore hub.toml --save {file} --vary supply.grid.max={max}");
    desk.write("mine.html", "<!DOCTYPE html>");
    desk.write("folder.html/file", "");
    for file in ["mine.html", "folder.html"] {
        desk.refuses(2, &save(file, 50), &[file, "not a page that `explore` wrote"]);
    }
    desk.refuses(2, &save("hub.toml", 50), &[".html"]);
    assert_eq!([desk.read("mine.html"), desk.read("hub.toml")], ["<!DOCTYPE html>", SMALL]);
    for max in [50, 60] {
        desk.run(&save("page.html", max));
        assert!(all_text(&desk.read("page.html")).contains(&format!("supply.grid.max={max}")));
    }
    assert_eq!(files_under(&desk.path("")).len(), 4, "a draft is left behind");
}

/// Every name and every reading that must stay private has one of these in it.
const SECRETS: [&str; 4] = ["Zq", "secret-folder", "7.777", "a remark"];

/// Three days of six homes, and of a villa with a meter of its own. One home's meter is dead, one has a gap, one is in a
/// group by itself, and a further column is empty.
fn street() -> Desk {
    let homes = ["ZqAda", "Zq <Bea>", "Zq Cyd", "ZqDee", "ZqO`ZqEve", "ZqFay"];
    let mut meters = format!("time,{},ZqGone\n", homes.join(","));
    let mut villa = String::from("time,ZqVilla\n");
    for step in 0..72 {
        let time = format!("2024-06-{:02} {:02}:00", 3 + step / 24, step % 24);
        let gap = if step == 30 { "" } else { "0.6" };
        meters += &format!(
            "{time},0.5,{},{gap},0.{},0,0.4,\n",
            if step % 24 < 12 { 0.0 } else { 0.7 },
            1 + step % 7
        );
        villa += &format!("{time},7.777\n");
    }
    let attributes =
        homes.map(|home| format!("{home},{},7.777\n", if home == "ZqFay" { "ZqManor" } else { "flat" }));
    let desk = Desk::new();
    desk.write("secret-folder/meters.csv", meters);
    desk.write("secret-folder/villa.csv", villa);
    desk.write("secret-folder/homes.csv", format!("member,kind,need\n{}", attributes.concat()));
    desk.write("secret-folder/style.toml", "");
    let case = "supply.grid = { carrier = 'power', price = 0.1 }
        load.villa = { carrier = 'power', baseline = { file = 'villa.csv', imports = 'ZqVilla' } }
        variant.broken = { 'load.homes.members.file' = 'missing.csv' }
        [load.homes]
        carrier = 'power'
        members = { file = 'meters.csv', gaps = 'interpolate', attributes = 'homes.csv', group_by = 'kind' }
        reference_price = 0.2
        elasticity.self = -0.1
        tariff = { kind = 'flat', price = 0.25 }
        [load.homes.device.car]
        kind = 'vehicle'
        control = 'on-arrival'
        energy = { attribute = 'need' } # a remark
        arrive = 18
        depart = 7
        max_charge = 3";
    desk.write("secret-folder/hub.toml", case);
    desk
}

#[test]
fn a_page_has_no_name_or_reading_of_a_member_and_no_folder_of_its_author() {
    let desk = street();
    let folder = desk.path("secret-folder").display().to_string();
    let flags = format!(
        "{folder}/hub.toml --style {folder}/style.toml --set load.villa.baseline.imports=ZqVilla \
         --set load.homes.members.attributes={folder}/homes.csv"
    );
    let slow_charger = "load.homes.device.car.max_charge=0.1";
    let warnings = desk.json(&format!("run {flags}"))["warnings"].to_string();
    assert!(["Zq <Bea>", "ZqEve", "ZqGone"].iter().all(|name| warnings.contains(name)), "{warnings}");
    desk.refuses(
        2,
        &format!("run {flags} --set {slow_charger}"),
        &["ZqAda", "7.777", "secret-folder", "a remark"],
    );

    let output = desk.exits(
        0,
        &format!("explore {flags} --save page.html --vary variant --vary {slow_charger},3"),
        &[],
    );
    let text = all_text(&desk.read("page.html"));
    for secret in SECRETS {
        let place = text.find(secret).map(|place| text[place..].chars().take(200).collect::<String>());
        assert_eq!(place, None);
    }
    assert!(!text.contains("bill_change_by_consumption") && !text.contains("loads.villa."));
    for kept in ["exactly zero", "cannot get its `energy`", "elastihub run hub.toml", "loads.homes."] {
        assert!(text.contains(kept), "{kept}");
    }
    let notes = String::from_utf8(output.stderr).unwrap();
    for note in ["Members' names and readings are left out", "`villa`", "Groups of fewer than 5"] {
        assert!(text.contains(note) && notes.contains(note), "{note}");
    }
}
