//! Tests styles and panels of figures, the figures that compare results, and that output fits its page or
//! terminal.

use crate::support::*;

/// Returns each text of an SVG figure, with its x and y coordinates.
fn texts(desk: &Desk, path: &str) -> Vec<(String, f64, f64)> {
    let svg = desk.read(path);
    let document = roxmltree::Document::parse(&svg).unwrap();
    let placed = |node: roxmltree::Node| {
        let [x, y] = ["x", "y"].map(|name| node.attribute(name).unwrap().parse().unwrap());
        (node.text().unwrap_or("").trim().to_string(), x, y)
    };
    document.descendants().filter(|node| node.has_tag_name("text")).map(placed).collect()
}

fn words(desk: &Desk, path: &str) -> String {
    texts(desk, path).into_iter().map(|text| text.0).collect::<Vec<_>>().join(" ")
}

/// Returns the left, top, right and bottom edges of each plot's frame.
fn frames(svg: &str) -> Vec<[f64; 4]> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let outlines = document.descendants().filter(|node| node.attribute("stroke-width") == Some("10"));
    let corners = outlines.filter_map(|node| node.attribute("points")).map(|points| {
        points.split([' ', ',']).filter_map(|number| number.parse().ok()).collect::<Vec<f64>>()
    });
    corners.filter(|ends| ends.len() == 12).map(|ends| [ends[0], ends[1], ends[4], ends[5]]).collect()
}

/// Returns a hub with `count` loads of the sizes 1, 2, 3 and so on, all on one carrier.
pub fn many_loads(count: usize) -> String {
    let load = |number: usize| {
        format!(
            "load.home_{number} = {{ carrier = 'power', baseline = {}, reference_price = 30, elasticity.self = -0.1 }}\n",
            number + 1
        )
    };
    let head = "supply.grid = { carrier = 'power', price = [20, 50, 30] }\nvariant = { a = {}, b = { 'supply.grid.price' = [35, 35, 35] } }\n";
    head.to_string() + &(0..count).map(load).collect::<String>()
}

#[test]
fn one_command_gives_four_lettered_and_aligned_panels_with_their_numbers() {
    let desk = Desk::new();
    desk.run("run responsive --style paper.toml --out out --format svg");
    let (shown, svg) = (words(&desk, "out/figures/overview.svg"), desk.read("out/figures/overview.svg"));
    assert!(
        ["(a) ", "(b) ", "(c) ", "(d) ", "CHP unit", "heat exchanger"]
            .iter()
            .all(|text| shown.contains(text)),
        "{shown}"
    );
    assert!(!shown.contains('_') && svg.contains("#D55E00"));
    let [a, b, c, d] = frames(&svg)[..] else { panic!("{:?}", frames(&svg)) };
    assert_eq!([a[0], b[0], a[1], a[3], c[1], c[3]], [c[0], d[0], b[1], b[3], d[1], d[3]]);
    assert_eq!(
        desk.numbers("out/figures/overview.csv", "value")[..24],
        desk.numbers("out/timeseries.csv", "load.electric.served")
    );
    // The CSV file keeps the case's own names beside the labels, so a style does not break programs that read
    // it.
    let [series, labels] =
        ["series", "label"].map(|column| desk.texts("out/figures/balance_heat.csv", column));
    assert!(series.iter().zip(&labels).any(|pair| pair.0 == "chp" && pair.1 == "CHP unit"));
}

#[test]
fn each_setting_shows_in_its_figure_and_in_no_other() {
    let desk = Desk::new();
    desk.write(
        "style.toml",
        "font = 'serif'\nlabels = { converter.chp = '<b>R&D</b>', baseline = 'usual' }\n\
         [figure.load]\nwidth = 4\nfont_size = 15\nwindow = [6, 12]\nx_title = 'clock'\ny_range = [0, 1000]\n\
         [figure.'load/2']\ny_title = 'warmth'\n[figure.balance_heat]\ngreyscale = true",
    );
    desk.json("run --out out");
    desk.run("plot out --style style.toml --format svg");
    let (load, shown) = (desk.read("out/figures/load.svg"), words(&desk, "out/figures/load.svg"));
    assert!(
        load.contains("width=\"288pt\"")
            && load.contains("viewBox=\"0 0 2880 ")
            && load.contains("DejaVu Serif")
    );
    assert!(["clock", "1000", "warmth", "usual"].iter().all(|text| shown.contains(text)), "{shown}");
    assert_eq!(desk.numbers("out/figures/load.csv", "x")[..7], [6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 6.0]);
    assert_eq!(desk.numbers("out/figures/purchases.csv", "x").len(), 3 * 24);
    let is_grey = |name: &str| {
        let svg = desk.read(&format!("out/figures/{name}.svg"));
        svg.split("\"#").skip(1).all(|colour| colour[..2] == colour[2..4] && colour[..2] == colour[4..6])
    };
    assert!(is_grey("balance_heat") && !is_grey("balance_electricity"));
    assert!(
        words(&desk, "out/figures/sankey.svg").contains("<b>R&D</b>")
            && !desk.read("out/report.html").contains("<b>")
    );
}

#[test]
fn an_unknown_name_is_refused_with_the_nearest_before_anything_is_solved() {
    let desk = Desk::new();
    for (style, message) in [
        ("[labels]\n'converter.cph' = 'x'", "did you mean `converter.chp`"),
        ("[colours]\nelectricty = 'red'", "did you mean `electricity`"),
        ("[colours]\nheat = 'gren'", "did you mean `green`"),
        ("[labels]\n'variant.margnal' = 'x'", "did you mean `variant.marginal`"),
        ("\n[figure.lod]", "did you mean `load`"),
        ("[panels.a]\nfigures = ['balance_haet']", "did you mean `balance_heat`"),
        ("[panels.'../a']\nfigures = ['load']", "file's name"),
        ("\nfont_sise = 9", "did you mean `font_size`"),
        ("\ny_range = [5, 1]", "no range"),
        ("\nwindow = ['2025-07-08', '2025-07-01']", "no window"),
    ] {
        desk.write("style.toml", style);
        desk.refuses(2, "run --style style.toml --out out", &[message, "style.toml:"]);
        assert!(!desk.path("out").exists());
    }
    // A style may name a figure that only another command draws, or a variant that a saved result no longer
    // has. Neither is an error.
    desk.run("new hub");
    desk.write(
        "hub/case.toml",
        desk.read("hub/case.toml") + "[style]\nlabels.variant.traced = 'Full cost'\nfigure.tornado.width = 3",
    );
    let warned = desk.exits(0, "run hub --variant marginal --out out --format svg", &[]).stderr;
    assert!(String::from_utf8_lossy(&warned).contains("`tornado` has no effect"));
    desk.json("run out --out again");
}

/// The dear tariff lowers the hub's cost only because customers consume less.
const TWO_TARIFFS: &str = "supply.grid = { carrier = 'power', price = 40 }\n\
    load.town = { carrier = 'power', baseline = [10, 10], reference_price = 40, elasticity.self = -0.5, tariff = { kind = 'given', price = 40 } }\n\
    variant = { fair = {}, again = {}, dear = { 'load.town.tariff.price' = 60 } }";

#[test]
fn a_comparison_leads_with_welfare_and_draws_the_change() {
    let desk = Desk::with_case(TWO_TARIFFS);
    let shown = desk.run("compare hub.toml --out out --format svg");
    let answer = shown.split("\n\n").nth(1).unwrap();
    assert!(
        answer.starts_with("`fair` and `again` give the most welfare: 50.00 c.u. more than `dear`."),
        "{shown}"
    );
    assert!(shown.contains("`fair` and `again` give the same result"));
    // Demand falls by 2.5 as the price rises by 20, so each hour loses a triangle of 25. The hub buys 5 units
    // less at 40.
    assert_eq!(
        desk.numbers("out/compare.csv", "welfare_change")
            .iter()
            .map(|change| change.round())
            .collect::<Vec<_>>(),
        [0.0, 0.0, -50.0]
    );
    let drawn: Vec<f64> =
        desk.numbers("out/figures/compare.csv", "value").iter().map(|value| value.round()).collect();
    assert_eq!(drawn[..4], [0.0, -50.0, 0.0, -200.0]);
    let report = desk.page("out");
    for text in
        ["benefits the hub (by 300.00 c.u.), at the expense of", " (by 350.00 c.u.)", "25 % less than"]
    {
        assert!(report.contains(text), "{text}");
    }
    desk.write("hub.toml", TWO_TARIFFS.replace("tariff.price", "reference_price"));
    assert!(desk.json("compare hub.toml")["variants"][2]["welfare_change"].is_null());
}

#[test]
fn a_sweep_varies_the_variant_under_the_other_keys() {
    let desk = Desk::with_case(&TWO_TARIFFS.replace("= 60", "= 60, 'load.town.elasticity.self' = -9"));
    desk.run("sweep hub.toml --vary load.town.elasticity.self=-0.2,-0.4 --vary variant=fair,dear --out out --format svg");
    let energies: Vec<f64> =
        desk.numbers("out/runs.csv", "loads.town.energy").iter().map(|energy| energy.round()).collect();
    assert_eq!(energies, [20.0, 18.0, 20.0, 16.0]);
    assert_eq!(desk.texts("out/figures/sweep_town_energy.csv", "series"), ["fair", "fair", "dear", "dear"]);
    desk.run("audit out");
    assert_eq!(desk.json("sweep hub.toml --vary variant=all --out all")["runs"], 3);
    desk.refuses(2, "sweep hub.toml --vary variant=fair,deer", &["did you mean `dear`"]);
}

#[test]
fn the_average_day_is_the_mean_of_its_days() {
    let desk = Desk::new();
    // The three weeks start on a Monday, and spring begins on their day 12, which is 1 March.
    desk.run("run year --set time.start=2025-02-17 --set time.steps=504 --out out --format svg");
    let served = desk.numbers("out/timeseries.csv", "load.electric.served");
    let at_noon =
        |days: &[usize]| days.iter().map(|day| served[24 * day + 12]).sum::<f64>() / days.len() as f64;
    assert_close(
        desk.numbers("out/figures/average_day_week.csv", "value")[48 + 12],
        at_noon(&[5, 6, 12, 13, 19, 20]),
        1e-12,
    );
    let spring: Vec<usize> = (12..21).collect();
    assert_close(
        desk.numbers("out/figures/average_day_season.csv", "value")[48 + 12],
        at_noon(&spring),
        1e-12,
    );
}

#[test]
fn a_fit_is_drawn_with_its_interval_and_what_it_explains() {
    // The load is price^−0.3 times a noise of e^±0.1 that is uncorrelated with the price. In logarithms, the
    // price explains a variance of (0.3 × 0.5)² = 0.0225, and the noise adds 0.01.
    let row = |(day, hour): (usize, usize)| {
        let (log_price, noise) = ([-0.5_f64, 0.5][day / 7 % 2], [-0.1_f64, 0.1][day / 14]);
        format!(
            "2025-02-{:02} {hour:02}:00,{},{}\n",
            day + 1,
            (noise - 0.3 * log_price).exp(),
            log_price.exp()
        )
    };
    let desk = Desk::new();
    desk.write(
        "meter.csv",
        "time,use,rate\n".to_string()
            + &(0..28 * 24).map(|step| row((step / 24, step % 24))).collect::<String>(),
    );
    let fit = desk.json("fit meter.csv --load use --price rate --out out");
    assert_close(number(&fit["r_squared_within"]), 0.0225 / (0.0225 + 0.01), 1e-9);
    desk.run("plot out --format svg");
    // This is the 97.5 % quantile of Student's t with 27 degrees of freedom, for 28 days.
    let half_width = 2.0518 * number(&fit["standard_error"]);
    assert_close(desk.numbers("out/figures/fit_terms.csv", "high")[0], -0.3 + half_width, 1e-5);
    assert!(words(&desk, "out/figures/fit.svg").contains("R² 0.692"));
}

#[test]
fn of_many_loads_the_largest_are_shown_and_the_rest_summed() {
    let desk = Desk::with_case(&many_loads(300));
    for command in ["run", "compare"] {
        desk.run(&format!("{command} hub.toml --out {command} --format svg"));
        assert!(desk.read(&format!("{command}/report.html")).len() < 2_000_000);
        for entry in desk.path(command).join("figures").read_dir().unwrap().map(|entry| entry.unwrap().path())
        {
            let svg = std::fs::read_to_string(&entry).unwrap();
            let height =
                svg.split("height=\"").nth(1).and_then(|rest| rest.split("pt").next()?.parse::<f64>().ok());
            assert!(height.is_none_or(|height| height < 1100.0), "{entry:?}");
        }
    }
    let [series, values] =
        ["series", "value"].map(|column| desk.texts("run/figures/balance_power.csv", column));
    let first = series.iter().position(|name| name == "291 other loads").unwrap();
    // The 291 smallest loads have the sizes 1 to 291. The first price is a third below the reference.
    assert_close(values[first].parse().unwrap(), -291.0 * 292.0 / 2.0 * (1.0 + 0.1 / 3.0), 1e-9);
}

#[test]
fn the_terminal_gets_80_columns() {
    let desk = Desk::with_case(&many_loads(20).replace("home_1 ", &format!("{} ", "long_name_".repeat(9))));
    let studies = [
        "compare mansouri",
        "compare tariffs",
        "run population",
        "check saadati",
        "design best-tariff",
        "sweep --sobol 8",
        "run hub.toml",
    ];
    for line in studies
        .map(|line| format!("{line} --no-figures"))
        .into_iter()
        .chain(["cases".into(), "sweep --help".into()])
    {
        let shown = desk.run(&line);
        assert!(shown.lines().all(|line| line.chars().count() <= 80), "{shown}");
    }
}

#[test]
fn in_grey_an_input_price_is_not_drawn_as_the_customers_is() {
    let desk = Desk::with_case(
        "style.greyscale = true
         supply.grid = { carrier = 'power', price = [20, 50] }
         load.town = { carrier = 'power', baseline = 1, tariff = { kind = 'given', price = 60 } }
         source.sun = { carrier = 'power', available = 0.5 }",
    );
    let lines = |options: &str| {
        desk.run(&format!("run hub.toml --out out --format svg {options}"));
        desk.read("out/figures/prices.svg").matches("<polyline").count()
    };
    // Each dash is drawn as a polyline of its own. In colour the first input's line is solid, so there are
    // fewer.
    assert!(lines("") > lines("--set style.greyscale=false") + 10);
}

#[test]
fn a_holiday_is_averaged_with_the_weekend() {
    // Only Monday the 6th has any load, of 14. It is one of seven days off, so their mean is 2.
    let loads: Vec<u8> = (0..21 * 24).map(|hour| if hour < 24 { 14 } else { 0 }).collect();
    let desk = Desk::with_case(&format!(
        "time = {{ start = '2025-01-06', holidays = ['2025-01-06'] }}
         supply.grid = {{ carrier = 'power', price = 1 }}
         load.town = {{ carrier = 'power', baseline = {loads:?} }}"
    ));
    desk.run("run hub.toml --out out --no-figures");
    desk.run("plot out --format svg");
    let means = desk.numbers("out/figures/average_day_week.csv", "value");
    assert_close(means[0], 0.0, 1e-9);
    assert_close(means[means.len() - 1], 2.0, 1e-9);
}

#[test]
fn a_tornado_spans_the_variants_that_differ_most() {
    let desk = Desk::with_case(TWO_TARIFFS);
    desk.run("sweep hub.toml --vary variant=fair,dear,again --vary supply.grid.price=39,41 --metric hub_cost --out out --format svg");
    assert_eq!(desk.texts("out/figures/tornado.csv", "x")[0], "variant: dear to again");
    // At a mean price of 40, the dear tariff takes 15 units in place of 20.
    let swings = desk.numbers("out/figures/tornado.csv", "value");
    assert_close(swings[2] - swings[0], 200.0, 1e-6);
}
