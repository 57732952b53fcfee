//! Packs replies into *chunks*, which the browser unpacks one at a time as it needs them (`page/saved-chunk.js`).
//!
//! A chunk is JSON, compressed with zlib and written in base 64. Nearly all of a reply is SVG, and the drawings of
//! neighbouring points differ mostly in their coordinates. So each tag of a drawing is split into its coordinates and a
//! *template* of all else, which the chunk holds once. Nothing is lost.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use serde_json::Value;
use std::io::Write;

/// The attributes whose whole numbers are taken out of a tag.
const COORDINATES: [&str; 5] = [" d=", " x=", " y=", " cx=", " cy="];
/// Stands for a coordinate in a template. XML does not allow this character, so no drawing has it.
const GAP: char = '\0';

#[derive(Default, Serialize)]
pub struct Chunk {
    /// The replies. Each figure's `svg` is an index into the `drawings` of its name.
    entries: Vec<Value>,
    templates: IndexSet<String>,
    /// For each tag of a drawing, the index of its template and then its coordinates. Drawings of one name stand
    /// together, as zlib finds only those repeats that lie within 32 kB.
    drawings: IndexMap<String, Vec<Vec<usize>>>,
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
            let numbers = self.numbers_of(svg);
            let drawings = self.drawings.entry(name.into()).or_default();
            value["svg"] = drawings.len().into();
            drawings.push(numbers);
        } else if let Value::Array(items) = value {
            items.iter_mut().for_each(|item| self.take_drawings(item));
        } else if let Value::Object(fields) = value {
            fields.values_mut().for_each(|field| self.take_drawings(field));
        }
    }

    fn numbers_of(&mut self, svg: &str) -> Vec<usize> {
        let mut numbers = Vec::new();
        for tag in svg.replace(GAP, "").split_inclusive('>') {
            let (template, coordinates) = split_tag(tag);
            numbers.push(self.templates.insert_full(template).0);
            numbers.extend(coordinates);
        }
        numbers
    }
}

/// Returns the tag's template and its coordinates.
fn split_tag(tag: &str) -> (String, Vec<usize>) {
    let mut template = String::with_capacity(tag.len());
    let mut coordinates = Vec::new();
    let mut follows_name = false;
    for piece in tag.split_inclusive('"') {
        let mut remainder = piece;
        while follows_name && let Some(start) = remainder.find(|letter: char| letter.is_ascii_digit()) {
            let (before, tail) = remainder.split_at(start);
            let end = tail.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(tail.len());
            let (digits, after) = tail.split_at(end);
            template.push_str(before);
            // A leading zero would not be written again.
            match digits.parse::<u32>().ok().filter(|_| digits.len() == 1 || !digits.starts_with('0')) {
                Some(number) => {
                    template.push(GAP);
                    coordinates.push(number as usize);
                }
                None => template.push_str(digits),
            }
            remainder = after;
        }
        template.push_str(remainder);
        follows_name = COORDINATES.iter().any(|name| piece.trim_end_matches('"').ends_with(name));
    }
    (template, coordinates)
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_template_is_held_once_and_only_plain_whole_numbers_are_taken_out() {
        let figure = |svg: &str| json!({ "name": "load", "svg": svg });
        let mut chunk = Chunk::default();
        chunk.push(json!([figure(r#"<a w="24" d="M10 500h0"/><b y="-7.05">3</b>"#)]));
        chunk.push(json!({ "figure": figure(r#"<a w="24" d="M11 2h3"/>"#) }));
        let expected = json!({
            "entries": [[{ "name": "load", "svg": 0 }], { "figure": { "name": "load", "svg": 1 } }],
            "templates": ["<a w=\"24\" d=\"M\0 \0h\0\"/>", "<b y=\"-\0.05\">", "3</b>"],
            "drawings": { "load": [[0, 10, 500, 0, 1, 7, 2], [0, 11, 2, 3]] },
        });
        assert_eq!(json!(chunk), expected);
    }
}
