//! Splitting, which a real table needs a million rows to show, and the choice of formats and names.

use super::grid::Notation;
use super::layout::code_of;
use super::*;
use crate::api::Case;
use calamine::{Data, Reader, Xlsx};
use std::collections::BTreeMap;
use std::io::Cursor;

#[test]
fn a_table_past_a_sheets_limits_is_split_and_loses_no_cell() {
    // With no cells in memory, every sheet takes the way of a large one.
    for cells_in_memory in [usize::MAX, 0] {
        assert_split(SheetSize { rows: 11, columns: 12, cells_in_memory });
    }
}

fn assert_split(size: SheetSize) {
    let mut case = Case::built_in("responsive").unwrap();
    case.set("time.start", "2025-06-01").unwrap();
    let report = case.solve().unwrap();
    let theme = Theme::new(None, None, Vec::new()).unwrap();

    let mut bytes = Vec::new();
    write_sheets(&report.results, &theme, size, &mut bytes).unwrap();
    let mut workbook = Xlsx::new(Cursor::new(bytes)).unwrap();

    let mut found = BTreeMap::new();
    let parts: Vec<String> =
        workbook.sheet_names().into_iter().filter(|name| name.starts_with("timeseries")).collect();
    for part in &parts {
        let cells = workbook.worksheet_range(part).unwrap();
        assert!(cells.height() <= size.rows && cells.width() <= size.columns, "{part}");
        let headings = cells.headers().unwrap();
        assert_eq!(headings[..2], ["step (number)", "time (local clock)"]);
        for row in cells.rows().skip(1) {
            let Data::Float(step) = row[0] else { panic!("{row:?}") };
            for (heading, cell) in headings.iter().zip(row).skip(2) {
                let name = heading.split(' ').next().unwrap().to_string();
                assert!(found.insert((name, step as usize), cell.clone()).is_none(), "a cell is doubled");
            }
        }
    }
    let table = report.table("timeseries").unwrap();
    let others: Vec<&str> = table.columns().skip(2).map(|(name, _)| name).collect();
    // Ten rows and ten other columns fit on a sheet.
    assert_eq!(parts.len(), 3 * others.len().div_ceil(10));
    assert_eq!(found.len(), 24 * others.len());
    for name in others {
        for (step, value) in table.numbers(name).unwrap().iter().enumerate() {
            let expected = if value.is_nan() { Data::Empty } else { Data::Float(*value) };
            assert_eq!(found[&(name.to_string(), step)], expected, "{name}");
        }
    }
    let summary = workbook.worksheet_range("Summary").unwrap();
    let listing = summary.rows().find(|row| row[0] == Data::String(parts[parts.len() - 1].clone())).unwrap();
    assert!(listing[1].to_string().contains("; rows 21 to 24; columns "), "{listing:?}");
}

#[test]
fn sheet_names_are_valid_and_differ() {
    let mut names = SheetNames::reserving("Summary");
    let long = "x".repeat(40);
    let taken = ["summary", "'a/b:[é]'", &long, &long.to_uppercase()].map(|wanted| names.take(wanted));
    assert_eq!(taken, ["summary (2)".into(), "_a_b_____".into(), "x".repeat(31), "X".repeat(27) + " (2)"]);
}

#[test]
fn a_format_shows_four_digits_or_the_cents() {
    let measured =
        [0.0, 24.0, 0.012345, 12.345, 12345.6, 3e-9].map(|value| code_of(value, Notation::Measured));
    assert_eq!(measured, ["#,##0", "#,##0", "#,##0.00000", "#,##0.00", "#,##0", "0.00E+00"]);
    assert_eq!([12345.6, 0.1234].map(|value| code_of(value, Notation::Money)), ["#,##0.00", "#,##0.0000"]);
}

#[test]
fn only_a_text_that_no_cell_holds_is_cut() {
    let longest = "é".repeat(32_767);
    assert_eq!(lines::fitted(&longest), longest);
    let cut = lines::fitted(&"😀".repeat(20_000));
    assert!(cut.ends_with("😀 … (cut to fit a cell)") && cut.encode_utf16().count() <= 32_767);
}

#[test]
fn the_summary_shows_noise_as_zero_and_calls_no_level_a_change() {
    let files = Case::built_in("responsive").unwrap().solve().unwrap().files();
    let mut results = crate::api::Report::from_files(files).unwrap().results;
    let crate::results::Answer::Run(run) = &mut results.answer else { panic!("not a run") };
    run.summary.hub_margin = -3e-7;
    run.summary.residual = 3e-12;
    let rows = numbers::rows(&results.answer, &View::new(&results.answer, None));
    let row = |name: &str| rows.iter().find(|row| row[3] == grid::Cell::text(name)).unwrap();
    assert_eq!(row("hub_margin")[1], grid::Cell::Formatted(-3e-7, "0.00;0.00".into()));
    assert_eq!(row("residual")[1], grid::Cell::Formatted(3e-12, "0.00E+00".into()));
    assert!(
        matches!(&row("welfare_change")[0], grid::Cell::Text(label) if label.starts_with("surplus + margin"))
    );
    assert_eq!(printed::code_like(9.159, "+9.16"), "+#,##0.00;-#,##0.00");
}
