//! Recognises formats that we do not read, so that the message can name the format and say how to convert it.

use super::{ReadContext, first_text};
use crate::error::{Error, Result};
use crate::series::grid::Grid;

const UNPACK: &str = "unpack it first; gzip and zip are read as they are";
const FROM_PARQUET: &str = "convert it to CSV; in Python: pandas.read_parquet(FILE).to_csv(\"data.csv\")";
const FROM_FEATHER: &str = "convert it to CSV; in Python: pandas.read_feather(FILE).to_csv(\"data.csv\")";
const BY_XARRAY: &str =
    "convert it to CSV; in Python: xarray.open_dataset(FILE).to_dataframe().to_csv(\"data.csv\")";
const FROM_MATLAB: &str = "write it as CSV with writetable or writematrix";

/// For each binary format: the position of its magic bytes, those bytes, its name, and what to do about it.
const MAGIC_BYTES: [(usize, &[u8], &str, &str); 15] = [
    (0, b"PAR1", "a Parquet file", FROM_PARQUET),
    (0, b"ARROW1", "a Feather file", FROM_FEATHER),
    (0, b"\x89HDF", "an HDF5 or NetCDF file", BY_XARRAY),
    (0, b"CDF\x01", "a NetCDF file", BY_XARRAY),
    (0, b"CDF\x02", "a NetCDF file", BY_XARRAY),
    (0, b"GRIB\0", "a GRIB file", BY_XARRAY),
    (0, b"MATLAB 5.0 MAT", "a MATLAB file", FROM_MATLAB),
    (0, b"MATLAB 7.3 MAT", "a MATLAB file", FROM_MATLAB),
    (0, b"SQLite format 3", "an SQLite database", "export the table as CSV"),
    (0, b"%PDF-", "a PDF document", "download the data as CSV or as a workbook"),
    (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (0, b"\xfd7zXZ", "packed with xz", UNPACK),
    (0, b"\x28\xb5\x2f\xfd", "packed with Zstandard", UNPACK),
    (4, b"1AY&SY", "packed with bzip2", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
];

/// The name of the file's format and what to do about it, if it is one of those that we do not read.
fn identify(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    // A text whose first heading begins with "PAR1" is no Parquet file, which also ends in those letters.
    let is_heading = bytes.starts_with(b"PAR1") && !bytes.ends_with(b"PAR1") && !bytes.contains(&0);
    let has_magic =
        |position: usize, magic: &[u8]| bytes.get(position..).is_some_and(|tail| tail.starts_with(magic));
    if !is_heading
        && let Some(&(.., name, mend)) =
            MAGIC_BYTES.iter().find(|(position, magic, ..)| has_magic(*position, magic))
    {
        return Some((name, mend));
    }
    let start: String = first_text(bytes).split_whitespace().collect::<String>().to_lowercase();
    if ["{\"", "[{\"", "[["].iter().any(|mark| start.starts_with(mark)) {
        return Some((
            "a JSON file",
            "download it as CSV, or convert it; in Python: pandas.read_json(FILE).to_csv(\"data.csv\")",
        ));
    }
    ["<!doctypehtml", "<html", "<table"]
        .iter()
        .any(|mark| start.starts_with(mark))
        .then_some(("a web page", "if it holds the table, open it in a spreadsheet and save it as .xlsx; otherwise download the data again"))
}

pub fn recognises(bytes: &[u8]) -> bool {
    identify(bytes).is_some()
}

pub fn refuse(bytes: &[u8], _: &mut ReadContext) -> Result<Grid> {
    let (name, mend) = identify(bytes).unwrap_or_default();
    Err(Error::input(format!("this is {name}, which is not read")).mend(mend))
}
