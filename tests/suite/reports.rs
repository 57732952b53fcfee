//! Tests the figures, the tables and the HTML report, and the program's help.

use crate::support::*;

/// A name that would break HTML, SVG or LaTeX if it were not escaped.
pub const MARKUP: &str =
    "<script>document.title='broken'</script><img src=x onerror=alert(1)> & \\input{x}_50% Wärme";

/// Returns a hub with markup in every name, which all of the `REPORTED` commands can run.
pub fn marked_up() -> String {
    format!(
        "name = {MARKUP:?}\nunits = {{ power = '<b>', currency = '</svg>' }}\nplan = {{ interest = 0.1, lifetime = 9 }}\n\
         [supply.{MARKUP:?}]\ncarrier = '<i>'\nprice = [10, 50, 30]\nemissions = {{ {MARKUP:?} = 1 }}\n\
         [converter.{MARKUP:?}]\ninput = '<i>'\noutput = {{ {MARKUP:?} = 0.9 }}\nsize = {{ cost = 5, max = 50 }}\n\
         [storage.{MARKUP:?}]\ncarrier = {MARKUP:?}\ncapacity = 4\n\
         [load.{MARKUP:?}]\ncarrier = {MARKUP:?}\nbaseline = 9\nreference_price = 30\nelasticity.self = -0.1\nwithout_hub = {MARKUP:?}\n\
         [variant.'=1+1']\n[variant.{MARKUP:?}]\n'pricing.rule' = 'marginal'\n"
    )
}

pub const REPORTED: [&str; 4] = ["run", "compare", "sweep", "plan"];

#[test]
fn names_stay_text_in_every_file() {
    let desk = Desk::with_case(&marked_up());
    for command in REPORTED {
        desk.run(&format!("{command} hub.toml --out {command} --format svg"));
        let report = desk.read(&format!("{command}/report.html"));
        assert!(
            report.contains("&lt;script&gt;")
                && ["<script", "<img", "<b>", "<i>"].iter().all(|tag| !report.contains(tag)),
            "{command}"
        );
        let drawings: Vec<_> = desk
            .path(command)
            .join("figures")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().unwrap() == "svg")
            .collect();
        assert!(drawings.len() >= 4);
        for path in drawings {
            let text = std::fs::read_to_string(&path).unwrap();
            let shapes = ["svg", "rect", "text", "polyline", "polygon", "circle"];
            assert!(
                roxmltree::Document::parse(&text)
                    .unwrap()
                    .descendants()
                    .all(|node| !node.is_element() || shapes.contains(&node.tag_name().name()))
            );
            assert!(path.with_extension("csv").exists());
        }
    }
    assert_eq!(desk.texts("compare/compare.csv", "variant"), ["'=1+1", MARKUP]);
    assert!(desk.read("run/tables/loads.tex").contains("\\textbackslash{}input\\{x\\}\\_50\\%"));
    assert!(desk.read("run/tables/loads.md").contains("\\<script\\>"));
}

#[test]
fn plot_draws_a_saved_result_as_the_command_would_have() {
    let desk = Desk::new();
    for (command, figure) in [
        ("run", "balance_electricity"),
        ("compare tariffs", "winners"),
        ("sweep", "tornado"),
        ("scenarios", "load_bands"),
    ] {
        desk.run(&format!("{command} --out direct --format svg"));
        desk.json(&format!("{command} --out later"));
        desk.run("plot later --format svg");
        assert_eq!(
            desk.read(&format!("later/figures/{figure}.svg")),
            desk.read(&format!("direct/figures/{figure}.svg"))
        );
    }
}

#[test]
fn figures_have_the_size_asked_for_and_their_data_beside_them() {
    let desk = Desk::new();
    desk.run("run --out out --width single --dpi 100");
    let bytes = |name: &str| std::fs::read(desk.path("out/figures").join(name)).unwrap();
    // These bytes of a PNG hold its width. A single column is 3.5 inches wide, which is 350 pixels here.
    assert_eq!(bytes("load.png")[16..20], 350_u32.to_be_bytes());
    assert!(String::from_utf8_lossy(&bytes("load.pdf")).contains("/ToUnicode"));
    assert_eq!(
        desk.numbers("out/figures/load.csv", "value")[..24],
        desk.numbers("out/timeseries.csv", "load.electric.served")
    );
}

#[test]
fn a_long_horizon_is_drawn_by_maps_totals_and_its_peak_week() {
    let desk = Desk::new();
    desk.run("run year --set time.end=2025-02-10 --out out --format svg");
    assert_eq!(desk.texts("out/figures/purchases.csv", "x").len(), 2 * 168);
    assert_eq!(desk.texts("out/figures/load_map.csv", "x").len(), 2 * 40 * 24);
    let served: f64 = desk.numbers("out/figures/monthly.csv", "value").iter().rev().take(4).sum();
    let total =
        |load: &str| desk.numbers("out/timeseries.csv", &format!("load.{load}.served")).iter().sum::<f64>();
    assert_close(served, total("electric") + total("heating"), 1e-9);
}

#[test]
fn the_program_is_quiet_when_piped_and_helps_with_each_command() {
    let desk = Desk::new();
    let output = desk.exits(0, "sweep --vary supply.gas.price=20:30:110 --no-figures", &[]);
    assert!(output.stderr.is_empty() && !output.stdout.contains(&0x1b));
    let help = desk.run("--help");
    let commands: Vec<&str> = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert_eq!(commands.len(), 20);
    let completions = desk.run("completions bash");
    for command in commands.into_iter().filter(|command| *command != "help") {
        assert!(
            desk.run(&format!("{command} --help")).contains(&format!("Example:\n  elastihub {command}"))
                && completions.contains(command)
        );
    }
}

#[test]
fn a_latex_table_spells_its_letters_or_names_the_engine_for_them() {
    let table = |name: &str| {
        let desk = Desk::with_case(&format!(
            "units.currency = '₺'\nsupply.grid = {{ carrier = 'power', price = 1 }}\nload.'{name}' = {{ carrier = 'power', baseline = [1] }}"
        ));
        desk.run("run hub.toml --out out --format svg");
        desk.read("out/tables/loads.tex")
    };
    let spelt = table("şğé CO₂ η");
    assert!(
        spelt.contains(r"\c{s}\u{g}\'{e} CO\textsubscript{2} $\eta$") && spelt.contains("TRY"),
        "{spelt}"
    );
    assert!(spelt.is_ascii() && !spelt.contains("XeLaTeX"));
    assert!(table("工厂").lines().any(|line| line.starts_with("% Needs XeLaTeX") && line.contains('工')));
}
