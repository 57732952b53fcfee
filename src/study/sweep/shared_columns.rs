//! Lets a sweep that an earlier release began be resumed or merged, although later releases have more columns.
//!
//! The table keeps only the columns that all its rows have. A column that was empty in some rows would give a range,
//! a figure or a Sobol index of only a part of the sweep.

use crate::results::added_later::is_added_later;
use crate::results::sweep::Setup;
use crate::sheet::csv_line;
use indexmap::IndexSet;

/// A warning names no more columns than this.
const MAX_NAMED: usize = 3;

/// The columns of `runs.csv` that some of several headers lack, each as a header writes it.
#[derive(Default)]
pub struct Unshared(IndexSet<String>);

/// For each column of one header, whether it is kept.
pub struct Selection(Vec<bool>);

impl Unshared {
    /// Finds the columns that later releases added. Any other difference between the headers is damage, and remains
    /// after a selection.
    pub fn among(headers: &[&str]) -> Self {
        let headers: Vec<IndexSet<&str>> = headers.iter().map(|header| cells(header).collect()).collect();
        let all: IndexSet<&str> = headers.iter().flatten().copied().collect();
        let is_unshared = |name: &&str| headers.iter().any(|header| !header.contains(name));
        let unshared = all.into_iter().filter(is_unshared).filter(|name| is_added_later(unquoted(name)));
        Self(unshared.map(String::from).collect())
    }

    pub fn selection(&self, header: &str) -> Selection {
        Selection(cells(header).map(|name| !self.0.contains(name)).collect())
    }

    /// Takes these columns out of the sweep's metrics, and warns that they are missing.
    pub fn leave_out_of(&self, setup: &mut Setup) {
        let names: Vec<&str> = self.0.iter().map(|name| unquoted(name)).collect();
        if names.is_empty() {
            return;
        }
        // If no metric would remain, all stay, so that reading the rows ends in an error that names the column.
        if setup.metrics.iter().any(|metric| !names.contains(&metric.as_str())) {
            setup.metrics.retain(|metric| !names.contains(&metric.as_str()));
        }
        setup.case_warnings.push(format!(
            "an earlier release solved some of the runs, so the sweep leaves out the {} result(s) that it did not \
             record, such as `{}`; run the whole sweep again to have them",
            names.len(),
            names[..names.len().min(MAX_NAMED)].join("`, `")
        ));
    }
}

impl Selection {
    /// Returns the kept cells of a line, with a line ending. Cells beyond the header stay, so that the damage is found.
    pub fn apply(&self, line: &str) -> String {
        let kept = cells(line).enumerate().filter(|(index, _)| self.0.get(*index) != Some(&false));
        csv_line(kept.map(|(_, cell)| cell))
    }
}

/// Splits a line of CSV into its cells as they are written, with their quotes.
fn cells(line: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    line.trim_end_matches(['\r', '\n']).split(move |letter| {
        is_quoted ^= letter == '"';
        letter == ',' && !is_quoted
    })
}

fn unquoted(cell: &str) -> &str {
    cell.trim_matches('"')
}

#[test]
fn only_a_column_of_a_later_release_is_left_out() {
    let later = "run,\"loads.a,b.comfort_index\",hub_cost,warnings\n";
    let selection = Unshared::among(&["run,warnings", later]).selection(later);
    assert_eq!(selection.apply("0,0.9,12,\"one, \"\"two\"\"\"\n"), "0,12,\"one, \"\"two\"\"\"\n");
}
