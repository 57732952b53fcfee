//! Files packed with gzip or zip. What they hold is opened like any other file.

use super::{Opening, sheets};
use crate::error::{Error, Result, shorten};
use crate::series::grid::Grid;
use crate::series::room::check_memory;
use crate::series::text::MOST_DATA_BYTES;
use std::io::{Cursor, Read};
use zip::ZipArchive;

/// A year's archive may hold one for each month, and each of those a workbook.
const MOST_DEPTH: usize = 2;
/// A file for each day of a lifetime.
const MOST_MEMBERS: usize = 40_000;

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
    // Its directory is held whole, at several times the size that it has in the file.
    let members = bytes.windows(4).filter(|mark| *mark == b"PK\x01\x02").take(MOST_MEMBERS + 1).count();
    if members > MOST_MEMBERS {
        return Err(Error::input(format!("the archive is past the limit of {MOST_MEMBERS} files"))
            .mend("keep only the files that you need"));
    }
    ZipArchive::new(Cursor::new(bytes)).map_err(damaged)
}

pub fn names(archive: &Archive) -> Vec<String> {
    archive.file_names().map(|name| name.map(String::from).unwrap_or_default()).collect()
}

/// By what comes out, as the size that an archive states may be false.
fn unpack(mut packed: impl Read, opening: &mut Opening) -> Result<Vec<u8>> {
    let (mut bytes, mut piece) = (Vec::new(), 1 << 16);
    loop {
        check_memory(bytes.len() + piece)?;
        bytes.reserve_exact(piece);
        let count = packed.by_ref().take(piece as u64).read_to_end(&mut bytes).map_err(damaged)?;
        opening.tally.unpacked_bytes += count;
        if opening.tally.unpacked_bytes as u64 > MOST_DATA_BYTES {
            let cause =
                format!("unpacked, the file is larger than the limit of {} MB", MOST_DATA_BYTES >> 20);
            return Err(Error::input(cause).mend("keep only the files, rows and columns that you need"));
        }
        if count < piece {
            return Ok(bytes);
        }
        piece = bytes.len().min(32 << 20);
    }
}

fn read_packed(packed: impl Read, opening: &mut Opening) -> Result<Grid> {
    if opening.depth == MOST_DEPTH {
        return Err(Error::input(format!("archives lie within each other past the limit of {MOST_DEPTH}"))
            .mend("unpack the file yourself"));
    }
    let bytes = unpack(packed, opening)?;
    opening.depth += 1;
    let grid = super::read(&bytes, opening);
    opening.depth -= 1;
    grid
}

pub fn read_gzip(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    let grid = read_packed(flate2::read::MultiGzDecoder::new(bytes), opening)?;
    Ok(Grid { format: format!("{}, packed with gzip", grid.format), ..grid })
}

fn last_part(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Folders, what an operating system adds, and the papers that come with data.
fn is_no_data(path: &str) -> bool {
    let name = last_part(path).to_lowercase();
    let ending = name.rsplit('.').next().unwrap_or("");
    name.is_empty()
        || path.contains("__MACOSX")
        || [".", "readme", "licen", "thumbs.db"].iter().any(|start| name.starts_with(start))
        || ["pdf", "html", "htm", "md", "png", "jpg", "doc", "docx", "css", "xsd", "xsl", "xslt"]
            .contains(&ending)
}

pub fn read_zip(bytes: &[u8], opening: &mut Opening) -> Result<Grid> {
    let (mut archive, wanted) = (open(bytes)?, opening.sheet);
    let names = names(&archive);
    let data: Vec<usize> = (0..names.len()).filter(|&member| !is_no_data(&names[member])).collect();
    let is_wanted = |member: &usize| {
        let name = &names[*member];
        wanted.is_none_or(|wanted| sheets::matches(wanted, name) || sheets::matches(wanted, last_part(name)))
    };
    let named: Vec<usize> = data.iter().copied().filter(is_wanted).collect();
    // The only file may be a workbook, whose sheet is meant.
    let passes_on = named.is_empty() && data.len() == 1;
    let members = if passes_on { data } else { named };
    opening.sheet = wanted.filter(|wanted| passes_on || *wanted == "*");
    let (mut joined, mut read) = (None::<Grid>, Vec::new());
    for &member in &members {
        let name = &names[member];
        let packed = archive.by_index(member).map_err(damaged);
        let mut grid = packed
            .and_then(|packed| read_packed(packed, opening))
            .map_err(|error| error.within(&format!("in `{}`", shorten(name, 80))))?;
        if members.len() > 1 {
            grid.sheets.retain(|sheet| sheets::holds_numbers(sheet, if wanted.is_some() { 1 } else { 2 }));
            // The name of the only sheet is that of its file, which the option `sheet` can choose.
            let is_alone = grid.sheets.len() == 1;
            for sheet in &mut grid.sheets {
                sheet.name = format!("{name} {}", if is_alone { "" } else { &sheet.name }).trim_end().into();
                sheets::label(sheet);
            }
        }
        if grid.sheets.is_empty() {
            continue;
        }
        read.push(name);
        match &mut joined {
            None => joined = Some(grid),
            Some(_) if !sheets::joins(wanted) => {
                return Err(sheets::several(
                    "files in the archive",
                    members.iter().map(|&member| &names[member]),
                ));
            }
            // The separator says which decimal mark is likely, and that is found for all at once.
            Some(first)
                if first.declared.is_some() != grid.declared.is_some()
                    || first.separator.zip(grid.separator).is_some_and(|(one, other)| one != other) =>
            {
                let cause =
                    format!("the files in the archive differ in their format: {}", sheets::listed(read));
                return Err(Error::input(cause).mend("name one with the option `sheet`"));
            }
            Some(first) => {
                first.sheets.extend(grid.sheets);
                first.doubts.extend(grid.doubts);
                first.guessed_encoding = first.guessed_encoding.or(grid.guessed_encoding);
            }
        }
    }
    opening.sheet = wanted;
    let grid = joined.ok_or_else(|| sheets::none("file in the archive", wanted, &names))?;
    let format = format!("{}, from {} in a zip archive", grid.format, sheets::listed(read));
    Ok(Grid { format, has_sheets: grid.has_sheets || !passes_on, ..grid })
}
