//! Frames of cases that can be worked by hand, and of the built-in ones against their saved figures.

use super::*;
use crate::api::Case;
use crate::progress::Progress;
use crate::report::Width;
use crate::report::figure::{Panel, Trace};
use crate::results::json::to_json;
use crate::study::run::Keep;
use crate::study::session::Session;

/// A price 20 % above the reference lowers demand by 10 %, from 10 and 20 to 9 and 18.
const TOWN: &str = r#"
    supply.grid = { carrier = "power", price = 60, max = 25 }
    load.town = { carrier = "power", baseline = [10, 20], reference_price = 50, elasticity.self = -0.5 }
"#;

fn try_solve(case: &Case, settings: &[(&str, &str)]) -> Result<Answer> {
    let mut case = case.clone();
    for (key, value) in settings {
        case.set(key, value)?;
    }
    let run = Session::default().solve(&case.document, &Progress::new(false), Keep::Iterations)?;
    Ok(Answer::Run(run.into()))
}

fn town(settings: &[(&str, &str)]) -> Answer {
    try_solve(&Case::from_toml(TOWN).unwrap(), settings).unwrap()
}

fn framer(start: &Answer, audience: Audience) -> Framer {
    Framer::new(Theme::default(), Some(start), audience)
}

fn from_start(answer: &Answer) -> Option<Reference<'_>> {
    Some(Reference { answer, is_pinned: false })
}

fn trace<'a>(picture: &'a Picture, name: &str) -> &'a Trace {
    let Panel::Lines(chart) = &picture.0.figure.panels[0] else { panic!("it has no lines") };
    chart.traces.iter().find(|trace| trace.name == name).unwrap_or_else(|| panic!("no line `{name}`"))
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = |(found, expected): (&f64, &f64)| {
        (found - expected).abs() < 1e-6 || (found.is_nan() && expected.is_nan())
    };
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_near), "{found:?}");
}

#[test]
fn the_tiles_and_the_gains_are_those_worked_by_hand() {
    let answer = town(&[]);
    let framer = framer(&answer, Audience::Author);
    let frame = framer.frame(&answer, None, &[]).unwrap();
    let tiles = frame.results.iter().filter(|result| result.headline);
    let tiles: Vec<String> = tiles.map(|tile| format!("{}: {}", tile.label, tile.text)).collect();
    // The surplus falls by the rise of the price, times the mean of 30 and 27.
    let expected = [
        "Paid by `town`: 1620",
        "Energy used: 27.00",
        "Customers' `power` peak: 18.00",
        "Comfort index: 0.900",
        "Surplus: -285.00",
        "The hub's cost: 1620",
    ];
    assert_eq!(tiles, expected);
    let notes = [
        "8.0 % more than at reference prices",
        "10.0 % less than in the baseline",
        "10.0 % less than in the baseline",
    ];
    assert_eq!(Vec::from_iter(frame.results[..3].iter().map(|result| &result.note)), notes);
    // A bill of 40 · 24 keeps the decimals that it had at the start.
    let cheaper = town(&[
        ("supply.grid.price", "40"),
        ("load.town.elasticity.self", "0"),
        ("load.town.baseline", "[4, 20]"),
    ]);
    assert_eq!(framer.frame(&cheaper, None, &[]).unwrap().results[0].text, "960");

    let marked_up = town(&[("load.town.tariff", r#"{ kind = "flat", price = 70 }"#)]);
    let gains = framer.picture(&marked_up, from_start(&answer), "gains").unwrap();
    let [Panel::Bars(changes), Panel::Bars(totals)] = &gains.0.figure.panels[..] else {
        panic!("it has no bars")
    };
    assert_eq!([&changes.categories[..], &totals.categories[..]], [["town"], ["the hub's margin"]]);
    assert_near(&changes.groups[0].values, &[-20.0 * (30.0 + 24.0) / 2.0]);
    assert_near(&changes.groups[1].values, &[-285.0]);
    assert_near(&totals.groups[0].values, &[10.0 * 24.0]);
}

#[test]
fn prices_that_were_scaled_to_a_revenue_are_stated_as_paid() {
    let tariff = r#"{ price = 25, revenue = 1500 }"#;
    let answer = town(&[("load.town.tariff", tariff), ("load.town.elasticity.self", "0")]);
    let frame = framer(&answer, Audience::Author).frame(&answer, None, &[]).unwrap();
    let text = frame.sentences.concat();
    assert!(text.contains("really pay 50 ") && text.contains("adjusted to collect"), "{text}");
    let price = frame.results.iter().find(|result| result.key.contains(".levels.")).unwrap();
    assert_near(&[price.shown], &[50.0]);
}

#[test]
fn a_frame_has_the_caveats_that_a_run_prints() {
    let case = Case::built_in("population").unwrap();
    let charge = [("load.homes.tariff", "{ price = 0.12, demand_charges = [{ price = 5 }] }")];
    let answer = try_solve(&case, &charge).unwrap();
    for audience in [Audience::Author, Audience::Public] {
        let text = framer(&answer, audience).frame(&answer, None, &[]).unwrap().sentences.concat();
        assert!(text.contains("No trial validates that response"), "{text}");
    }
}

#[test]
fn a_reference_that_did_not_converge_does_not_pass_for_an_equilibrium() {
    let start = town(&[("loop.max_iterations", "1")]);
    let answer = town(&[]);
    let framer = framer(&start, Audience::Author);
    let flags = |answer| framer.frame(answer, None, &[]).unwrap().flags;
    assert!(flags(&start) == ["not converged"] && flags(&answer).is_empty());
    let load = framer.picture(&answer, from_start(&start), "load").unwrap();
    assert_near(&trace(&load, "at the start (not converged)").y, &[10.0, 20.0]);
}

#[test]
fn the_tiles_stay_when_a_slider_stops_the_response() {
    let start = town(&[]);
    let framer = framer(&start, Audience::Author);
    let keys = |answer: &Answer| -> Vec<String> {
        framer.frame(answer, None, &[]).unwrap().results.into_iter().map(|result| result.key).collect()
    };
    assert_eq!(keys(&town(&[("load.town.elasticity.self", "0")])), keys(&start));
}

#[test]
fn the_reference_is_drawn_faintly_if_it_has_the_same_steps() {
    let start = town(&[]);
    let framer = framer(&start, Audience::Author);
    let picture = |answer: &Answer, name: &str| framer.picture(answer, from_start(&start), name).unwrap();
    let dearer = town(&[("supply.grid.price", "70")]);
    assert_near(&trace(&picture(&dearer, "load"), "at the start").y, &[9.0, 18.0]);
    assert_near(&trace(&picture(&dearer, "load_change"), "at the start").y, &[-1.0, -2.0]);
    assert_near(&trace(&picture(&dearer, "prices"), "at the start").y, &[60.0, 60.0]);
    let rigid = town(&[("load.town.elasticity.self", "0")]);
    assert_near(&trace(&picture(&rigid, "load_change"), "modified load").y, &[0.0, 0.0]);
    let longer = town(&[("load.town.baseline", "[10, 20, 20]")]);
    assert!(!picture(&longer, "load").drawn().svg.contains("at the start"));
}

#[test]
fn each_result_is_in_the_summary_and_each_file_is_that_of_a_run() {
    for name in ["responsive", "community", "akkas", "timers"] {
        let answer = try_solve(&Case::built_in(name).unwrap(), &[]).unwrap();
        let framer = framer(&answer, Audience::Author);
        let frame = framer.frame(&answer, from_start(&answer), &[]).unwrap();
        let summary = to_json(&answer);
        for result in &frame.results {
            let stated = summary.pointer(&format!("/{}", result.key.replace('.', "/")));
            assert_eq!(stated.map(|value| value.as_f64()), Some(result.value), "{name}: {}", result.key);
        }
        let mut theme = Theme::default();
        theme.width = Some(Width::Single);
        let saved = Gallery::new(&answer, &theme).exhibits;
        assert_eq!(frame.figures.len() + frame.more.len(), saved.len() + 1);
        for exhibit in saved.iter().filter(|exhibit| ["load", "prices"].contains(&&*exhibit.figure.name)) {
            let picture = framer.picture(&answer, from_start(&answer), &exhibit.figure.name).unwrap();
            assert!(picture.file("svg").unwrap() == exhibit.svg().into_bytes());
            assert!(picture.file("csv").unwrap() == exhibit.data().to_csv());
        }
    }
}

#[test]
fn the_compact_drawing_is_the_saved_picture() {
    let case = Case::from_toml(&TOWN.replace("load.town", r#"load."<b> & \"town\"""#)).unwrap();
    let answer = try_solve(&case, &[]).unwrap();
    let picture = framer(&answer, Audience::Author).picture(&answer, None, "prices").unwrap();
    let saved = picture.0.svg();
    assert!(picture.drawn().svg.contains("price of grid") && saved.contains("input: grid"));
    let compact = crate::report::draw::svg_for_screen(&picture.0.figure, &picture.0.appearance);
    assert!(3 * compact.len() < saved.len());

    // Lines are compared by their pixels, and texts by their words.
    let words = |svg: &str| -> Vec<String> {
        let document = roxmltree::Document::parse(svg).unwrap();
        let texts = document.descendants().filter(|node| node.has_tag_name("text"));
        texts.map(|node| node.text().unwrap().trim().into()).collect()
    };
    assert_eq!(words(&compact), words(&saved));
    assert!(words(&compact).contains(&"<b> & \"town\"".into()));
    let pixels = |svg: &str| {
        let tree = resvg::usvg::Tree::from_str(svg, &Default::default()).unwrap();
        let size = tree.size().to_int_size();
        let mut pixels = resvg::tiny_skia::Pixmap::new(size.width(), size.height()).unwrap();
        resvg::render(&tree, Default::default(), &mut pixels.as_mut());
        pixels.take()
    };
    let differences =
        pixels(&compact).into_iter().zip(pixels(&saved)).map(|(one, other)| one.abs_diff(other));
    // The edges of dashes are smoothed a little differently.
    assert!(differences.max() < Some(64));
}

#[test]
fn the_iterations_show_the_loop_on_the_same_axes() {
    let answer = town(&[]);
    let framer = framer(&answer, Audience::Author);
    let [first, second] = [1, 2].map(|number| framer.iteration(&answer, number).unwrap());
    assert_near(&trace(&first.pictures[0], "served").y, &[10.0, 20.0]);
    assert_near(&trace(&first.pictures[1], "price").y, &[60.0, 60.0]);
    assert_near(&trace(&first.pictures[2], "wanted").y, &[-1.0, -2.0]);
    assert_near(&trace(&second.pictures[0], "served").y, &[9.0, 18.0]);
    assert_near(&trace(&second.pictures[0], "previous").y, &[10.0, 20.0]);
    assert_near(&trace(&second.pictures[3], "this iteration").x, &[2.0]);
    for (one, other) in first.pictures.iter().zip(&second.pictures) {
        let range = |picture: &Picture| picture.0.figure.panels[0].clone().y_axis().unwrap().range;
        assert_eq!(range(one), range(other));
    }
    assert!(first.sentence.starts_with("The hub serves the baseline, at a cost of 1800.00"));
    assert!(
        first.sentence.contains("by 10 % of the baseline") && first.sentence.ends_with("the loop goes on.")
    );
    assert!(
        second.sentence.contains("what customers wanted") && second.sentence.ends_with("the equilibrium.")
    );
    assert!(!first.pictures[0].drawn().svg.contains("previous"));
    assert!(framer.iteration(&answer, 0).is_err() && framer.iteration(&answer, 3).is_err());
}

#[test]
fn under_marginal_prices_an_iteration_states_its_residual() {
    // The baseline needs the dear supply, whose price of 70 would lower demand to 16. It settles at the grid's limit of
    // 17, which is 5 % of the baseline away from that.
    let answer = town(&[
        ("pricing.rule", "marginal"),
        ("load.town.baseline", "[20, 20]"),
        ("supply.grid.max", "17"),
        ("supply.dear", r#"{ carrier = "power", price = 70 }"#),
    ]);
    let sentence = framer(&answer, Audience::Author).iteration(&answer, 1).unwrap().sentence;
    assert!(sentence.contains("the demand served is 5 % of the baseline away"), "{sentence}");
}

#[test]
fn a_run_that_did_not_converge_says_so_everywhere() {
    let answer = town(&[("loop.max_iterations", "1")]);
    let framer = framer(&answer, Audience::Author);
    let frame = framer.frame(&answer, None, &[]).unwrap();
    assert!(!frame.sound && frame.checks.contains("NOT CONVERGED"));
    assert!(frame.cautions.len() == 1 && frame.cautions[0].contains("not converged"));
    assert!(frame.figures.iter().all(|figure| figure.caption.contains("not converged")));
    let file = framer.picture(&answer, None, "load").unwrap().file("svg").unwrap();
    assert!(String::from_utf8(file).unwrap().contains("not converged"));
    assert!(framer.iteration(&answer, 1).unwrap().sentence.contains("NOT CONVERGED"));
}

#[test]
fn a_curve_marks_the_present_and_gives_no_value_to_a_run_that_failed() {
    let case = Case::from_toml(TOWN).unwrap();
    let framer = Framer::new(Theme::default(), None, Audience::Author);
    let point = |price: f64, iterations: &str| {
        let settings = [("supply.grid.price", &*price.to_string()), ("loop.max_iterations", iterations)];
        (price, framer.point(try_solve(&case, &settings).as_ref()))
    };
    // At a price of 10 the town wants 28 in its second step, which is more than the grid can give.
    let points = [point(10.0, "50"), point(50.0, "50"), point(70.0, "50"), point(80.0, "1")];
    let control = CurveAxis { label: "Price".into(), unit: "EUR/MWh".into(), choices: Vec::new() };
    let curve = framer.curve(&control, &points, Some(&point(60.0, "50")), "loads.town.energy").unwrap();
    assert_near(&trace(&curve.picture, "").y, &[f64::NAN, 30.0, 27.0, 24.0, f64::NAN]);
    assert_near(&trace(&curve.picture, "now").y, &[27.0]);
    assert_near(&trace(&curve.picture, "no value (infeasible or not converged)").x, &[10.0, 80.0]);
    assert_eq!(
        curve.warnings[..2],
        ["Infeasible, in 1 of the curve's 5 runs.", "Not converged, in 1 of the curve's 5 runs."]
    );
    assert!(framer.curve(&control, &points, None, "no_such_result").is_err());
}

/// Returns all that the public can be shown of an answer, as text, and the names of its figures.
fn everything(framer: &Framer, answer: &Answer) -> (String, Vec<String>) {
    let more = framer.frame(answer, None, &[]).unwrap().more;
    let frame =
        framer.frame(answer, None, &Vec::from_iter(more.into_iter().map(|offer| offer.name))).unwrap();
    let iteration = framer.iteration(answer, 1).unwrap().pictures;
    let text = to_json(&(&frame, Vec::from_iter(iteration.iter().map(Picture::drawn)))).to_string();
    (text, frame.figures.into_iter().map(|figure| figure.name).collect())
}

#[test]
fn the_public_sees_no_single_member_and_no_small_group() {
    let case = Case::built_in("timers").unwrap();
    let few_cars = try_solve(&case, &[("load.homes.device.car.share", "0.03")]).unwrap();
    let (text, figures) = everything(&framer(&few_cars, Audience::Author), &few_cars);
    let personal = ["devices", "devices_in_time", "device_savings", "bill_change_by_consumption"];
    assert!(text.contains(">car<") && personal.iter().all(|name| figures.contains(&name.to_string())));

    let public = framer(&few_cars, Audience::Public);
    let (text, figures) = everything(&public, &few_cars);
    assert!(!text.contains(">car<") && !text.contains("home-"));
    assert!(
        personal.iter().all(|name| !figures.contains(&name.to_string())) && figures.contains(&"load".into())
    );
    assert!(public.picture(&few_cars, None, "devices").is_err());
    assert!(!text.contains("`car` draws"));
    assert_eq!(public.left_out(&few_cars).len(), 3);
    let frame = public.frame(&few_cars, None, &[]).unwrap();
    assert!(frame.results.iter().all(|result| !result.headline || result.value.is_some()));
    let sentences = frame.sentences.concat();
    assert!(sentences.contains("`car` (vehicle)") && sentences.contains("Of the groups shown,"));
    assert!(!sentences.contains("By group"));
    let groups = frame.figures.iter().find(|figure| figure.name == "member_groups").unwrap();
    assert!(groups.caption.contains("are left out"));
    assert!(text.contains("groups.owns:none.losers_share") || text.contains("groups.none.losers_share"));
    assert!(!text.contains("car.losers_share"));
}

#[test]
fn no_member_can_be_worked_out_from_the_total_and_the_groups_that_are_shown() {
    let hidden = |groups: &[(&'static str, usize)]| super::privacy::groups_to_hide(groups, 20);
    assert_eq!(hidden(&[("low", 12), ("high", 1), ("mid: 2", 7)]), ["low", "high", "mid: 2"]);
    assert_eq!(hidden(&[("low", 10), ("high", 3), ("mid", 7)]), ["high"]);
    assert_eq!(hidden(&[("a:x", 2), ("a:y", 18), ("b:x", 6), ("b:y", 14)]), ["a:x", "a:y"]);
}

#[test]
fn the_public_sees_no_curve_from_which_a_small_load_could_be_read() {
    let mut case = Case::from_toml(TOWN).unwrap();
    case.attach("meters.csv", "ann,bob\n1,2\n2,1\n");
    let flats =
        r#"{ carrier = "power", members.file = "meters.csv", reference_price = 50, elasticity.self = -0.1 }"#;
    let answer = try_solve(&case, &[("load.flats", flats)]).unwrap();
    assert!(everything(&framer(&answer, Audience::Author), &answer).0.contains("flats"));

    let public = framer(&answer, Audience::Public);
    let (text, figures) = everything(&public, &answer);
    assert!(!text.contains("loads.flats") && !text.contains("`flats`"));
    assert!(!figures.iter().any(|name| name == "purchases" || name.starts_with("balance")));
    assert_eq!(public.picture(&answer, None, "load").unwrap().0.figure.panels.len(), 1);
    assert!(public.left_out(&answer).concat().contains("`flats`"));
    let (_, figures) = everything(&public.hiding(vec!["town".into()]), &answer);
    assert!(!figures.contains(&"load".into()));
}
