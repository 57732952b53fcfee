//! Tests the heat maps of sweeps, the marks on flagged runs, and the caution of a figure.

use crate::support::*;

/// The hub's cost is `price` × `baseline` while the grid's 4 units suffice. Any more is shed, at 1000 a unit.
const HUB: &str = "time.steps = 1
    supply.grid = { carrier = 'power', price = 10, max = 4 }
    load.town = { carrier = 'power', baseline = 1, lost_load_price = 1000 }";
const GRID: &str = "sweep hub.toml --vary supply.grid.price=10:50:5 --metric hub_cost --out out --format svg";
const MAP: &str = "out/figures/sweep_hub_cost";

type Point = (f64, f64);

/// The points of each of a figure's lines that has this width, in twentieths of a point.
fn lines(svg: &str, width: &str) -> Vec<Vec<Point>> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let chosen = document.descendants().filter(|node| node.attribute("stroke-width") == Some(width));
    let point = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()));
    chosen
        .filter_map(|node| node.attribute("points"))
        .map(|all| all.split(' ').filter_map(point).collect())
        .collect()
}

/// Returns the keys' values at a point of a map over the prices 10 to 50 and the baselines 1 to `rows`.
fn keys_at(svg: &str, rows: f64, (x, y): Point) -> Point {
    let frames = lines(svg, "10").into_iter().filter(|line| line.len() == 6);
    let frame = frames.min_by_key(|corners| corners[0].0 as i64).unwrap();
    let [(left, top), _, (right, bottom), ..] = frame[..] else { unreachable!() };
    (5.0 + 50.0 * (x - left) / (right - left), 0.5 + rows * (bottom - y) / (bottom - top))
}

/// Draws the result again in a style, and returns the warnings.
fn restyle(desk: &Desk, style: &str) -> String {
    desk.write("style.toml", style);
    let warned = desk.exits(0, "plot out --style style.toml --format svg", &[]).stderr;
    String::from_utf8_lossy(&warned).split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_contour_runs_where_the_result_has_its_level() {
    let desk = Desk::with_case(HUB);
    desk.run(&format!("{GRID} --vary load.town.baseline=1:4:4"));
    let svg = || desk.read(&format!("{MAP}.svg"));
    assert!(
        lines(&svg(), "14").len() >= 3 && !svg().contains("colour scale") && !svg().contains("log scale")
    );
    assert!(!restyle(&desk, "figure.sweep_hub_cost.contours = [72.5]").contains("warning"));
    let [contour] = &lines(&svg(), "14")[..] else { panic!("{}", svg()) };
    for &point in contour {
        let (price, baseline) = keys_at(&svg(), 4.0, point);
        assert_close(price * baseline, 72.5, 2e-3);
    }
    assert!(contour.len() > 3 && svg().contains("\n72.5\n"));
    restyle(&desk, "contours = 3");
    assert_eq!(lines(&svg(), "14").len(), 3);
    restyle(&desk, "contours = false");
    assert!(lines(&svg(), "14").is_empty());
}

#[test]
fn flagged_and_clipped_cells_are_marked_and_listed() {
    let desk = Desk::with_case(&HUB.replace("1000", "1e7"));
    desk.run(&format!("{GRID} --vary load.town.baseline=1:5:5"));
    let svg = desk.read(&format!("{MAP}.svg"));
    assert!(svg.contains("flagged: load shed") && svg.contains("above the colour scale, up to 10,000,200"));
    // Circles have 16 corners and triangles 3, and the first two are repeated. The first of each is in the legend.
    for corners in [18, 5] {
        let marks: Vec<_> =
            lines(&svg, "12").into_iter().filter(|line| line.len() == corners).skip(1).collect();
        let cells = marks.iter().map(|mark| keys_at(&svg, 5.0, mark[0]));
        let cells: Vec<_> =
            cells.map(|(price, baseline)| ((price / 10.0).round(), baseline.round())).collect();
        assert_eq!(cells, [1.0, 2.0, 3.0, 4.0, 5.0].map(|column| (column, 5.0)));
    }
    let column = |name: &str| desk.texts(&format!("{MAP}.csv"), name);
    let in_last_row = |text: &'static str| [vec![""; 20], vec![text; 5]].concat();
    assert_eq!(column("flags"), in_last_row("load shed"));
    assert_eq!(column("colour_clipped"), in_last_row("above"));
    assert_close(desk.numbers(&format!("{MAP}.csv"), "value")[24], 10_000_200.0, 1e-9);
    restyle(&desk, "colour_scale = 'linear'");
    assert_eq!(column("colour_clipped"), [""; 25]);
    restyle(&desk, "colour_scale = 'log'\ncolour_range = [20, 1e6]");
    assert_eq!(column("colour_clipped")[..2], ["below", ""]);
    assert!(desk.read(&format!("{MAP}.svg")).contains("log scale"));
}

#[test]
fn a_line_marks_its_flagged_runs_and_gives_no_value_to_a_failed_one() {
    let desk = Desk::with_case(&HUB.replace("max = 4", "min = 2, max = 4"));
    desk.run("sweep hub.toml --vary load.town.baseline=1:6:6 --metric hub_cost --out out --format svg");
    let svg = desk.read(&format!("{MAP}.svg"));
    assert!(svg.contains("flagged: load shed") && svg.contains("no value (infeasible)"));
    assert_eq!(lines(&svg, "12").iter().filter(|line| line.len() == 18).count(), 1 + 2);
    let data = format!("{MAP}.csv");
    assert_eq!(
        desk.texts(&data, "flags"),
        ["infeasible", "", "", "", "load shed", "load shed", "infeasible"]
    );
    assert!(desk.numbers(&data, "value")[6].is_nan());
}

#[test]
fn a_key_for_maps_that_cannot_work_says_why() {
    let desk = Desk::with_case(&format!("{HUB}\nloop.method = 'plain'"));
    desk.run(&format!("{} --vary loop.method=plain,anderson", GRID.replace("10:50", "-10:30")));
    assert!(lines(&desk.read(&format!("{MAP}.svg")), "14").is_empty());
    for (style, words) in [
        ("figure.sweep_hub_cost.contours = true", "one of its axes has categories"),
        ("colour_scale = 'log'", "its least value is -10; give a `colour_range` above zero"),
        ("figure.sweep_hub_cost.colour_range = [500, 600]", "whose values run from -10 to 30"),
        ("figure.sweep_hub_cost.colour_scale = 'clipped'", "no cell stands out"),
        ("figure.tornado.contours = 3", "the `contours` of `tornado` has no effect, as it is no heat map"),
    ] {
        let warned = restyle(&desk, style);
        assert!(warned.contains(words), "{style}: {warned}");
    }
    for (style, words) in [
        ("colour_scale = 'lgo'", "log"),
        ("colour_scale = 'log'\ncolour_range = [0, 5]", "cannot reach zero"),
        ("colour_range = [5, 1]", "no range"),
        ("contours = 2.5", "write [2.5]"),
        ("contours = []", "1 to 30 finite numbers"),
        ("contours = 'many'", "a list of levels"),
        ("caution = 'none'", "caption"),
        ("[figure.'tornado/1']\ncaution = 'caption'", "[figure.tornado]"),
    ] {
        desk.write("style.toml", style);
        desk.refuses(2, "plot out --style style.toml", &[words, "style.toml:"]);
    }
}

#[test]
fn a_caution_that_leaves_the_picture_stays_in_the_caption_the_data_and_the_report() {
    let desk = Desk::with_case(&HUB.replace("baseline = 1", "baseline = 5"));
    desk.run("run hub.toml --out out --no-figures");
    let shows_caution = |name: &str| {
        let svg = desk.read(&format!("out/figures/{name}.svg"));
        let document = roxmltree::Document::parse(&svg).unwrap();
        let mut holders =
            document.descendants().filter(|node| node.text().is_some_and(|text| text.contains("load shed")));
        holders.next().unwrap().has_tag_name("text")
    };
    let panels = "panels.both = { figures = ['load', 'prices'], title = 'a <b> & c' }";
    restyle(&desk, &format!("caution = 'caption'\nfigure.prices.caution = 'figure'\n{panels}"));
    assert!(!shows_caution("load") && !shows_caution("both") && shows_caution("prices"));
    let caption = desk.read("out/figures/both.txt");
    assert!(
        caption.starts_with("a <b> & c. (a) ") && caption.ends_with(". Warning: load shed.\n"),
        "{caption}"
    );
    assert!(
        !desk.path("out/figures/prices.txt").exists() && desk.read("out/report.html").contains("load shed")
    );
    for name in ["load", "prices"] {
        assert_eq!(desk.texts(&format!("out/figures/{name}.csv"), "caution")[0], "load shed");
    }
    restyle(&desk, "");
    assert!(shows_caution("load") && !desk.path("out/figures/load.txt").exists());
}
