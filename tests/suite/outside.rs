//! Tests that need other programs: Slurm, Chromium, pdftotext, pdflatex, and Python with highspy. They are ignored by
//! default, and `.ci/run` runs them.

use crate::brief::{cells, crowded};
use crate::reports::{MARKUP, REPORTED, marked_up};
use crate::support::*;
use crate::sweeps::SAMPLED;
use std::process::Command;

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Opens a file of the desk in a headless browser, and returns what that prints.
fn chromium(desk: &Desk, file: &str, more: &[&str]) -> String {
    let is_root = output(Command::new("id").arg("-u")).trim() == "0";
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let mut chromium = Command::new("chromium");
    chromium
        .args(flags.split(' '))
        .args(more)
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", desk.path("profile").display()));
    output(chromium.arg(format!("file://{}", desk.path(file).display())))
}

#[test]
#[ignore = "needs Python with highspy"]
fn highs_reads_the_exported_model_and_finds_the_same_cost() {
    let script = "import highspy; h = highspy.Highs(); h.silent(); h.readModel('model.lp'); h.setOptionValue('mip_rel_gap', 1e-7); h.run(); print(h.getObjectiveValue())";
    let desk = Desk::with_case(&marked_up());
    for case in [
        "akkas",
        "hub.toml",
        "saadati --variant reserve",
        "mansouri --variant integrated-transferable",
        "responsive --set converter.chp.max_input=150 --set storage.heat_tank.capacity=100",
        "shayanfar --set converter.microturbine={input='gas',output={electricity=0.4,heat=0.5},max_input=3,min_input=2.2,start_cost=9,max_ramp=0.5}",
        "akkas --set load.electric.shift.max_delay=2h --set supply.grid.demand_charge=40",
        "year --set time.start=2025-06-01 --set time.end=2025-06-15 --set supply.grid.price.offset=-25",
    ] {
        desk.json(&format!("check {case} --export model.lp"));
        let cost = output(Command::new("python3").args(["-c", script]).current_dir(desk.path("")));
        assert_close(
            number(&desk.json(&format!("run {case} --inelastic"))["hub_cost"]),
            cost.trim().parse().unwrap(),
            1e-4,
        );
    }
}

#[test]
#[ignore = "needs a running Slurm"]
fn a_sweep_through_slurm_equals_the_plain_sweep() {
    let (desk, out) = (Desk::new(), "it's $(a) `folder` 5%a");
    desk.run(&format!("{SAMPLED} --samples 50 --out plain"));
    desk.exits(0, &format!("{SAMPLED} --samples 50 --slurm 3 --out"), &[out, "--", "--wait", "--time=5"]);
    desk.same_runs("plain", out);
    desk.refuses(1, &format!("{SAMPLED} --samples 50 --slurm 3 -- --partition=absent"), &["partition"]);
}

#[test]
#[ignore = "needs Chromium"]
fn reports_fit_a_desktop_and_a_phone_and_run_nothing() {
    let desk = Desk::with_case(&marked_up());
    for command in REPORTED {
        desk.run(&format!("{command} hub.toml --out {command} --format svg"));
    }
    // Each report is put in a frame of an exact width, because a headless window cannot be narrower than 500
    // pixels.
    let frames: String = REPORTED
        .iter()
        .flat_map(|command| {
            [1280, 360].map(|width| format!("<iframe src='{command}/report.html' width='{width}'></iframe>"))
        })
        .collect();
    let script = format!(
        "onload = () => document.body.textContent = [...document.querySelectorAll('iframe')].map(frame => frame.contentDocument).map(page => \
         page.title === {} && page.documentElement.scrollWidth <= page.documentElement.clientWidth && page.querySelector('.lead svg') \
         && !page.querySelector('script, img, b, i, link, [src], [href]') ? 'sound' : 'faulty').join()",
        format!("{MARKUP:?}").replace('<', "\\x3c")
    );
    desk.write("frames.html", format!("<meta charset='utf-8'><script>{script}</script>{frames}"));
    let page = chromium(&desk, "frames.html", &["--allow-file-access-from-files", "--dump-dom"]);
    assert!(page.contains(&["sound"; 8].join(",")), "{page}");
}

#[test]
#[ignore = "needs Chromium and pdftotext"]
fn reports_print_on_five_pages_before_the_appendix_and_fit_the_paper() {
    /// Lengths are in points. The paper has the width of A4 and the height of Letter, and so is the worst of both.
    const PAPER: &str =
        "<style>@page { size: 595pt 792pt } html { font-family: 'DejaVu Sans' }</style></head>";
    const RIGHT_MARGIN: f64 = 551.0;
    let desk = Desk::with_case(&crowded());
    for line in
        ["run responsive", "run population --set time.steps=48", "design best-tariff", "compare hub.toml"]
    {
        desk.run(&format!("{line} --out out --format svg"));
        let report = desk.read("out/report.html");
        desk.write("paper.html", report.replacen("</head>", PAPER, 1));
        let pdf = desk.path("paper.pdf");
        chromium(
            &desk,
            "paper.html",
            &["--no-pdf-header-footer", &format!("--print-to-pdf={}", pdf.display())],
        );
        let boxes = output(Command::new("pdftotext").arg("-bbox").arg(&pdf).arg("-"));
        let boxes = roxmltree::Document::parse(&boxes[boxes.find("<html").unwrap()..]).unwrap();
        let pages: Vec<Vec<_>> = boxes
            .descendants()
            .filter(|node| node.has_tag_name("page"))
            .map(|page| page.children().filter(roxmltree::Node::is_element).collect())
            .collect();
        let edge = |word: &roxmltree::Node, name: &str| word.attribute(name).unwrap().parse::<f64>().unwrap();
        let body_pages = pages.iter().position(|words| words[0].text() == Some("Appendix")).unwrap();
        assert!(
            (2..=5).contains(&body_pages) && pages.len() <= 20,
            "{line}: {body_pages} of {}",
            pages.len()
        );
        // Chromium shrinks a page that is too wide. A line of this heading is 16.6 points high if it has not.
        let heading = &pages[body_pages][0];
        assert!(edge(heading, "yMax") - edge(heading, "yMin") > 16.0, "{line}");
        let words: Vec<_> = pages.iter().flatten().collect();
        assert!(words.iter().all(|word| edge(word, "xMax") < RIGHT_MARGIN), "{line}");
        // A number that is cut off or broken in two would be missing from the printed words.
        for number in cells(&report).into_iter().filter(|cell| cell.replace(',', "").parse::<f64>().is_ok()) {
            assert!(words.iter().any(|word| word.text() == Some(number)), "{line}: {number}");
        }
    }
}

#[test]
#[ignore = "needs pdflatex"]
fn every_latex_table_compiles_and_fits_the_page() {
    let desk = Desk::with_case(&marked_up());
    desk.write("many.toml", crate::styles::many_loads(300));
    let lines = [
        "run hub.toml",
        "compare hub.toml",
        "plan hub.toml",
        "compare many.toml",
        "compare mansouri",
        "compare tariffs",
        "compare population",
        "run population",
        "check saadati",
        "design best-tariff --frontier max_peak=40:66:3",
        "sweep --sobol 8",
        "scenarios",
        "flexibility saadati --variant reserve",
        "plan mansouri --variant case-6",
    ];
    let mut document = "\\documentclass{article}\\usepackage{booktabs}\\begin{document}\n".to_string();
    for (index, line) in lines.iter().enumerate() {
        desk.run(&format!("{line} --out {index} --format svg"));
        for entry in
            desk.path(&format!("{index}/tables")).read_dir().unwrap().map(|entry| entry.unwrap().path())
        {
            if entry.extension().unwrap() == "tex" {
                document += &(std::fs::read_to_string(entry).unwrap() + "\\clearpage\n");
            }
        }
    }
    desk.write("all.tex", document + "\\end{document}\n");
    let run = Command::new("pdflatex")
        .args(["-halt-on-error", "-interaction=batchmode", "all.tex"])
        .current_dir(desk.path(""))
        .output();
    let log = String::from_utf8_lossy(&std::fs::read(desk.path("all.log")).unwrap()).into_owned();
    assert!(
        run.unwrap().status.success() && !log.contains("Overfull") && !log.contains("Float too large"),
        "{log}"
    );
}
