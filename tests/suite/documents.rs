//! The manual, checked against the program: its commands run as written, the output that it shows is what they print,
//! its links lead somewhere, and it documents every key of a case.

use crate::support::*;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The search path for commands, with the program under test first.
fn path_with_program() -> OsString {
    let folder = Path::new(PROGRAM).parent().unwrap().to_path_buf();
    std::env::join_paths(
        [folder].into_iter().chain(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())),
    )
    .unwrap()
}

/// One Markdown file of the manual.
struct Page {
    path: PathBuf,
    text: String,
}

/// A fenced block of a page.
struct Block<'a> {
    /// What follows the opening fence, such as `sh` or `toml title="case.toml"`.
    label: &'a str,
    body: &'a str,
}

impl Page {
    /// `path` is absolute, or relative to the repository.
    fn read(path: impl AsRef<Path>) -> Self {
        let path = root().join(path);
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        Self { path, text }
    }

    fn all_in(folder: &str) -> Vec<Self> {
        let paths = root().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths
            .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
            .map(Self::read)
            .collect()
    }

    fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let fenced = self.text.split("```").skip(1).step_by(2);
        fenced.filter_map(|block| block.split_once('\n')).map(|(label, body)| Block { label, body })
    }

    /// The text outside the fenced blocks.
    fn prose(&self) -> String {
        self.text.split("```").step_by(2).collect()
    }

    /// Whether GitHub gives this anchor to one of the page's headings. It writes a heading in lower case, with hyphens
    /// for spaces and without punctuation.
    fn has_anchor(&self, anchor: &str) -> bool {
        self.prose().lines().filter(|line| line.starts_with('#')).any(|heading| {
            let mut own_anchor = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
            own_anchor.retain(|letter| letter.is_alphanumeric() || letter == '-' || letter == '_');
            own_anchor == anchor
        })
    }

    /// Follows the page as a reader would, in the empty folder `desk`, and returns the number of `sh` blocks.
    ///
    /// A block labelled `LANGUAGE title="FILE"` is saved as that file, and one labelled `sh` is run. Each line of a block
    /// labelled `text output` must have been printed by the last `sh` block. Blocks labelled `console` need a cluster, a
    /// checkout or the reader's own files, and are not run.
    #[cfg(unix)]
    fn follow(&self, desk: &Desk) -> usize {
        let mut scripts = 0;
        let mut printed = String::new();
        for Block { label, body } in self.blocks() {
            if let Some(file) = label.split('"').nth(1) {
                desk.write(file, body);
            } else if label == "sh" {
                let output = std::process::Command::new("sh")
                    .args(["-ec", body])
                    .env("PATH", path_with_program())
                    .current_dir(desk.path(""))
                    .output()
                    .unwrap();
                let errors = String::from_utf8_lossy(&output.stderr);
                assert!(output.status.success(), "{:?}:\n{body}\n{errors}", self.path);
                printed = String::from_utf8(output.stdout).unwrap();
                scripts += 1;
            } else if label == "text output" {
                for shown in body.lines().filter(|line| !line.is_empty()) {
                    let is_printed =
                        printed.lines().any(|line| line.split_whitespace().eq(shown.split_whitespace()));
                    assert!(is_printed, "{:?} shows\n{shown}\nbut the program prints\n{printed}", self.path);
                }
            }
        }
        scripts
    }
}

#[test]
#[cfg(unix)]
fn the_readme_and_the_guide_work_from_an_empty_folder() {
    let mut pages = Page::all_in("docs/guide");
    pages.retain(|page| !page.path.ends_with(ON_REAL_METERS));
    pages.push(Page::read("README.md"));
    let scripts: usize = pages.iter().map(|page| page.follow(&Desk::new())).sum();
    assert!(scripts > 10);
}

/// The page of the guide whose data are not part of the project.
#[cfg(unix)]
const ON_REAL_METERS: &str = "docs/guide/6-reform.md";

#[test]
#[cfg(unix)]
#[ignore = "needs ELASTIHUB_DATA"]
fn the_guide_answers_a_regulator_from_real_data() {
    let desk = Desk::new();
    for (name, file) in [("meters.csv", "load.csv"), ("attributes.csv", "attributes.csv")] {
        desk.write(name, std::fs::read(crate::real_data::data(&format!("data/households/{file}"))).unwrap());
    }
    assert!(Page::read(ON_REAL_METERS).follow(&desk) >= 5);
}

#[test]
#[cfg(unix)]
#[ignore = "draws every figure of the gallery, which is slow"]
fn the_reference_pages_work_from_an_empty_folder() {
    let scripts: usize = Page::all_in("docs/reference").iter().map(|page| page.follow(&Desk::new())).sum();
    assert!(scripts > 10);
}

#[test]
#[cfg(unix)]
fn the_program_repeats_the_iterations_that_the_guide_works_by_hand() {
    let page = Page::read("docs/guide/1-idea.md");
    let desk = Desk::new();
    page.follow(&desk);
    let demand = desk.numbers("hour/iterations.csv", "loads.town.energy");
    let cost = desk.numbers("hour/iterations.csv", "hub_cost");
    let residual = desk.numbers("hour/iterations.csv", "residual");
    for index in 0..5 {
        // The town pays the average cost, and its response is the next iteration's demand.
        let row = format!(
            "| {} | {:.2} | {:.0} | {:.2} | {:.2} | {:.4} |",
            index + 1,
            demand[index],
            cost[index],
            cost[index] / demand[index],
            demand[index + 1],
            residual[index]
        );
        assert!(page.text.contains(&row), "the guide lacks the row {row}");
    }
    // The page's two equations give demand² − 76.8 · demand − 4320 = 0.
    let equilibrium = 38.4 + f64::sqrt(38.4 * 38.4 + 4320.0);
    assert_close(demand[demand.len() - 1], equilibrium, 1e-6);
    assert!(
        page.text.contains(&format!("{equilibrium:.2} MW and {:.2} EUR/MWh", 140.0 - 9000.0 / equilibrium))
    );
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut pages: Vec<Page> =
        ["docs", "docs/guide", "docs/reference"].into_iter().flat_map(Page::all_in).collect();
    pages.extend(["README.md", "tests/reference/README.md"].map(Page::read));
    let mut links = 0;
    let mut broken = Vec::new();
    for page in &pages {
        for link in page.prose().split("](").skip(1).filter_map(|after| after.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.path.clone() } else { page.path.with_file_name(file) };
            if !(target.exists() && (anchor.is_empty() || Page::read(&target).has_anchor(anchor))) {
                broken.push(format!("{:?} links to {link}", page.path));
            }
            links += 1;
        }
    }
    assert!(links > 100);
    assert_eq!(broken, Vec::<String>::new());
}

#[test]
fn the_case_reference_names_every_key_of_the_schema() {
    let schema: serde_json::Value = serde_json::from_str(&Desk::new().run("schema")).unwrap();
    let manual = [
        "case-format",
        "choice",
        "design",
        "devices",
        "emissions",
        "figures",
        "fit",
        "impacts",
        "response",
        "series",
        "sweeps",
        "uncertainty",
    ]
    .map(|page| Page::read(format!("docs/reference/{page}.md")).text)
    .concat();
    let words: std::collections::HashSet<&str> = manual
        .split('`')
        .skip(1)
        .step_by(2)
        .flat_map(|code| code.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
        .collect();
    let tables = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let keys: Vec<&String> =
        tables.filter_map(|table| table["properties"].as_object()).flat_map(|fields| fields.keys()).collect();
    assert!(keys.len() > 150);
    assert_eq!(
        keys.into_iter().filter(|key| !words.contains(key.as_str())).collect::<Vec<_>>(),
        Vec::<&String>::new()
    );
}

#[test]
fn the_manual_states_the_unit_of_every_key_that_takes_a_number() {
    let schema: serde_json::Value = serde_json::from_str(&Desk::new().run("schema")).unwrap();
    let page = Page::read("docs/reference/units.md").text;
    let listed: Vec<&str> =
        page.split('`').skip(1).step_by(2).filter_map(|code| code.rsplit('.').next()).collect();
    let takes_number = |field: &serde_json::Value| {
        let text = field.to_string();
        ["\"number\"", "\"integer\"", "/Series\"", "/Length\"", "/ReferencePrice\""]
            .iter()
            .any(|kind| text.contains(kind))
    };
    let tables = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let fields = tables.filter_map(|table| table["properties"].as_object()).flatten();
    let keys: std::collections::BTreeSet<&str> =
        fields.filter(|(_, field)| takes_number(field)).map(|(key, _)| key.as_str()).collect();
    assert!(keys.len() > 100);
    assert_eq!(keys.into_iter().filter(|key| !listed.contains(key)).collect::<Vec<_>>(), Vec::<&str>::new());
}
