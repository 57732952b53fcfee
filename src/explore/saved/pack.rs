//! Packs replies into *chunks*, which the browser unpacks one at a time as it needs them (`page/saved-chunk.js`).
//!
//! A chunk is JSON, compressed with zlib and written in base 64. Nearly all of a reply is SVG, and the drawings of
//! neighbouring points differ mostly in their coordinates. So each line of a drawing is split into its text, which the
//! chunk holds once, and its coordinates, which are held as differences. Nothing is lost, and a further point takes
//! about a fifth of the room that compression alone would give it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use serde_json::Value;
use std::io::Write;

/// The attributes whose whole numbers are taken out of a line. They come in pairs of x and y.
const COORDINATES: [&str; 6] = [" points=", " d=", " x=", " y=", " cx=", " cy="];
/// Stands for a coordinate in a line. XML does not allow this character, so no drawing has it.
const GAP: char = '\0';

#[derive(Default, Serialize)]
pub struct Chunk {
    /// The replies. Each figure's `svg` is an index into the `drawings` of its name.
    entries: Vec<Value>,
    /// The distinct lines of all drawings, with gaps for their coordinates.
    lines: IndexSet<String>,
    /// For each line of a drawing, its index and then its coordinates, each less the one that came two before it.
    /// Drawings of one name stand together, as zlib finds only those repeats that lie within 32 kB.
    drawings: IndexMap<String, Vec<Vec<i64>>>,
}

impl Chunk {
    pub fn push(&mut self, mut entry: Value) {
        self.take_drawings(&mut entry);
        self.entries.push(entry);
    }

    pub fn packed(&self) -> String {
        let json = serde_json::to_vec(self).expect("a chunk is plain data");
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        let bytes = encoder.write_all(&json).and_then(|()| encoder.finish());
        STANDARD.encode(bytes.expect("writing to memory cannot fail"))
    }

    fn take_drawings(&mut self, value: &mut Value) {
        if let (Some(name), Some(svg)) = (value["name"].as_str(), value["svg"].as_str()) {
            let numbers = self.as_numbers(svg);
            let drawings = self.drawings.entry(name.into()).or_default();
            value["svg"] = drawings.len().into();
            drawings.push(numbers);
        } else if let Value::Array(items) = value {
            items.iter_mut().for_each(|item| self.take_drawings(item));
        } else if let Value::Object(fields) = value {
            fields.values_mut().for_each(|field| self.take_drawings(field));
        }
    }

    fn as_numbers(&mut self, svg: &str) -> Vec<i64> {
        let mut numbers = Vec::new();
        let mut last_two = [0, 0];
        let mut text = String::new();
        let mut coordinates = Vec::new();
        for line in svg.replace(GAP, "").split_inclusive('\n') {
            text.clear();
            split_line(line, &mut text, &mut coordinates);
            let index =
                self.lines.get_index_of(&text).unwrap_or_else(|| self.lines.insert_full(text.clone()).0);
            numbers.push(index as i64);
            for coordinate in coordinates.drain(..) {
                numbers.push(coordinate - last_two[0]);
                last_two = [last_two[1], coordinate];
            }
        }
        numbers
    }
}

/// Appends the line's coordinates to `coordinates`, and all else to `text`.
fn split_line(line: &str, text: &mut String, coordinates: &mut Vec<i64>) {
    let mut follows_name = false;
    for piece in line.split_inclusive('"') {
        let mut remainder = piece;
        while follows_name && let Some(start) = remainder.find(|letter: char| letter.is_ascii_digit()) {
            let (before, tail) = remainder.split_at(start);
            let end = tail.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(tail.len());
            let (digits, after) = tail.split_at(end);
            text.push_str(before);
            // A leading zero would not be written again.
            match digits.parse::<u32>().ok().filter(|_| digits.len() == 1 || !digits.starts_with('0')) {
                Some(number) => {
                    text.push(GAP);
                    coordinates.push(number.into());
                }
                None => text.push_str(digits),
            }
            remainder = after;
        }
        text.push_str(remainder);
        follows_name = COORDINATES.iter().any(|name| piece.trim_end_matches('"').ends_with(name));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_line_is_held_once_and_its_coordinates_as_differences() {
        let figure = |svg: &str| json!({ "figures": [{ "name": "load", "svg": svg }] });
        let mut chunk = Chunk::default();
        chunk.push(figure("<a w=\"24\" points=\"10,500 13,480\"/>\n<b x=\"20\" y=\"-7.05\">3</b>"));
        chunk.push(figure("<a w=\"24\" points=\"11,0 12,1\"/>\n"));
        let expected = json!({
            "entries": [{ "figures": [{ "name": "load", "svg": 0 }] }, { "figures": [{ "name": "load", "svg": 1 }] }],
            "lines": ["<a w=\"24\" points=\"\0,\0 \0,\0\"/>\n", "<b x=\"\0\" y=\"-\0.05\">3</b>"],
            "drawings": { "load": [[0, 10, 500, 3, -20, 1, 7, -473], [0, 11, 0, 1, 1]] },
        });
        assert_eq!(json!(chunk), expected);
    }
}
