//! Unpacks gzip files and zip archives. What they hold is then read like any other file.

use super::{ReadContext, sheet_choice};
use crate::error::{Error, Result, shorten};
use crate::series::grid::Grid;
use crate::series::limits::check_memory;
use crate::series::text::MAX_DATA_BYTES;
use std::io::{Cursor, Read};
use zip::ZipArchive;

/// How deeply archives may be nested. A year's archive may hold an archive for each month.
const MAX_DEPTH: usize = 2;
/// The limit on files in an archive, which allows for one a day over a century.
const MAX_ENTRIES: usize = 40_000;

pub type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x1f\x8b")
}

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot unpack the file: {cause}"))
        .mend("download or save it again, or unpack it yourself; a password is not supported")
}

pub fn open(bytes: &[u8]) -> Result<Archive<'_>> {
    // The entries are counted first, because the zip reader holds its whole directory in memory, at several
    // times its size in the file.
    let entries = bytes.windows(4).filter(|mark| *mark == b"PK\x01\x02").take(MAX_ENTRIES + 1).count();
    if entries > MAX_ENTRIES {
        return Err(Error::input(format!("the archive is past the limit of {MAX_ENTRIES} files"))
            .mend("keep only the files that you need"));
    }
    ZipArchive::new(Cursor::new(bytes)).map_err(damaged)
}

pub fn names(archive: &Archive) -> Vec<String> {
    archive.file_names().map(|name| name.map(String::from).unwrap_or_default()).collect()
}

/// Unpacks in growing pieces and checks the limits after each, because the size that an archive states may be
/// false.
fn unpack(mut packed: impl Read, context: &mut ReadContext) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut piece = 1 << 16;
    loop {
        check_memory(bytes.len() + piece)?;
        bytes.reserve_exact(piece);
        let count = packed.by_ref().take(piece as u64).read_to_end(&mut bytes).map_err(damaged)?;
        context.tally.unpacked_bytes += count;
        if context.tally.unpacked_bytes as u64 > MAX_DATA_BYTES {
            let cause = format!("unpacked, the file is larger than the limit of {} MB", MAX_DATA_BYTES >> 20);
            return Err(Error::input(cause).mend("keep only the files, rows and columns that you need"));
        }
        if count < piece {
            return Ok(bytes);
        }
        piece = bytes.len().min(32 << 20);
    }
}

fn read_packed(packed: impl Read, context: &mut ReadContext) -> Result<Grid> {
    if context.depth == MAX_DEPTH {
        return Err(Error::input(format!("archives lie within each other past the limit of {MAX_DEPTH}"))
            .mend("unpack the file yourself"));
    }
    let bytes = unpack(packed, context)?;
    context.depth += 1;
    let grid = super::read(&bytes, context);
    context.depth -= 1;
    grid
}

pub fn read_gzip(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    let grid = read_packed(flate2::read::MultiGzDecoder::new(bytes), context)?;
    Ok(Grid { format: format!("{}, packed with gzip", grid.format), ..grid })
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Whether an entry is a folder, a file that an operating system added, or accompanying documentation.
fn is_not_data(path: &str) -> bool {
    let name = file_name(path).to_lowercase();
    let ending = name.rsplit('.').next().unwrap_or("");
    name.is_empty()
        || path.contains("__MACOSX")
        || [".", "readme", "licen", "thumbs.db"].iter().any(|start| name.starts_with(start))
        || ["pdf", "html", "htm", "md", "png", "jpg", "doc", "docx", "css", "xsd", "xsl", "xslt"]
            .contains(&ending)
}

/// Reads the archive's one file of data, or those that the option `sheet` names, as the sheets of one grid.
pub fn read_zip(bytes: &[u8], context: &mut ReadContext) -> Result<Grid> {
    let mut archive = open(bytes)?;
    let wanted = context.sheet;
    let names = names(&archive);
    let data: Vec<usize> = (0..names.len()).filter(|&entry| !is_not_data(&names[entry])).collect();
    let is_wanted = |entry: &usize| {
        let name = &names[*entry];
        wanted.is_none_or(|wanted| {
            sheet_choice::matches(wanted, name) || sheet_choice::matches(wanted, file_name(name))
        })
    };
    let named: Vec<usize> = data.iter().copied().filter(is_wanted).collect();
    // If the option names no entry and there is only one, it may name a sheet of the workbook in that entry.
    let names_inner_sheet = named.is_empty() && data.len() == 1;
    let entries = if names_inner_sheet { data } else { named };
    context.sheet = wanted.filter(|wanted| names_inner_sheet || *wanted == "*");

    let mut joined = None::<Grid>;
    let mut names_read = Vec::new();
    for &entry in &entries {
        let name = &names[entry];
        let packed = archive.by_index(entry).map_err(damaged);
        let mut grid = packed
            .and_then(|packed| read_packed(packed, context))
            .map_err(|error| error.within(&format!("in `{}`", shorten(name, 80))))?;
        if entries.len() > 1 {
            grid.sheets.retain(|sheet| sheet_choice::holds_numbers(sheet, wanted.is_some()));
            name_sheets_after_file(&mut grid, name);
        }
        if grid.sheets.is_empty() {
            continue;
        }
        names_read.push(name);
        let Some(first) = &mut joined else {
            joined = Some(grid);
            continue;
        };
        if !sheet_choice::joins(wanted) {
            return Err(sheet_choice::several(
                "files in the archive",
                entries.iter().map(|&entry| &names[entry]),
            ));
        }
        // The separators must agree, because one separator helps to infer the decimal mark of all files.
        if first.declared.is_some() != grid.declared.is_some()
            || first.separator.zip(grid.separator).is_some_and(|(earlier, later)| earlier != later)
        {
            let cause = format!(
                "the files in the archive differ in their format: {}",
                sheet_choice::listed(names_read)
            );
            return Err(Error::input(cause).mend("name one with the option `sheet`"));
        }
        first.sheets.extend(grid.sheets);
        first.warnings.extend(grid.warnings);
        first.guessed_encoding = first.guessed_encoding.or(grid.guessed_encoding);
    }
    context.sheet = wanted;
    let grid = joined.ok_or_else(|| sheet_choice::none("file in the archive", wanted, &names))?;
    let format = format!("{}, from {} in a zip archive", grid.format, sheet_choice::listed(names_read));
    Ok(Grid { format, has_sheets: grid.has_sheets || !names_inner_sheet, ..grid })
}

/// A file's only sheet takes just the file's name, so that a message can offer it for the option `sheet`.
fn name_sheets_after_file(grid: &mut Grid, file: &str) {
    let is_alone = grid.sheets.len() == 1;
    for sheet in &mut grid.sheets {
        sheet.name = format!("{file} {}", if is_alone { "" } else { &sheet.name }).trim_end().into();
        sheet_choice::label(sheet);
    }
}
