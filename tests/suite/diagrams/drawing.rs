//! Reads the shapes of a figure back from its SVG. Lengths are in points.

use roxmltree::{Document, Node};

/// The SVG's coordinates are whole numbers of this many to a point.
const UNITS: f64 = 20.0;

pub type Point = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    pub fn around(points: &[Point]) -> Self {
        let least = |of: fn(&Point) -> f64| points.iter().map(of).fold(f64::INFINITY, f64::min);
        Self {
            left: least(|(x, _)| *x),
            top: least(|(_, y)| *y),
            right: -least(|(x, _)| -x),
            bottom: -least(|(_, y)| -y),
        }
    }

    pub fn grown(self, by: f64) -> Self {
        Self { left: self.left - by, top: self.top - by, right: self.right + by, bottom: self.bottom + by }
    }

    pub fn meets(self, other: Self) -> bool {
        self.left <= other.right
            && other.left <= self.right
            && self.top <= other.bottom
            && other.top <= self.bottom
    }

    pub fn holds(self, other: Self) -> bool {
        self.left <= other.left
            && other.right <= self.right
            && self.top <= other.top
            && other.bottom <= self.bottom
    }

    pub fn has(self, point: Point) -> bool {
        self.holds(Self::around(&[point]))
    }
}

#[derive(Debug)]
pub struct Text {
    pub words: String,
    pub size: f64,
    pub area: Area,
}

#[derive(Debug)]
pub struct Shape {
    pub points: Vec<Point>,
    pub colour: String,
    pub area: Area,
}

impl Shape {
    /// Whether the polygon covers a part of the area. It must have one upper and one lower edge, as a ribbon has.
    pub fn covers(&self, area: Area) -> bool {
        let edges = || self.points.iter().zip(self.points.iter().cycle().skip(1));
        let is_covered_at = |x: f64| {
            let crossed = edges().filter(|((from, _), (to, _))| from.min(*to) <= x && x < from.max(*to));
            let crossings = crossed.map(|((x0, y0), (x1, y1))| (x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)));
            Area::around(&crossings.collect::<Vec<_>>()).meets(area)
        };
        self.area.meets(area)
            && (0..=40)
                .any(|step| is_covered_at(area.left + (area.right - area.left) * f64::from(step) / 40.0))
    }
}

pub struct Drawing {
    pub page: Area,
    pub texts: Vec<Text>,
    pub lines: Vec<Shape>,
    pub polygons: Vec<Shape>,
    pub dots: Vec<Point>,
}

impl Drawing {
    pub fn read(svg: &str) -> Self {
        let document = Document::parse(svg).unwrap();
        let all = |tag: &'static str| document.descendants().filter(move |node| node.has_tag_name(tag));
        let numbers = |node: Node, name: &str| -> Vec<f64> {
            let words = node.attribute(name).unwrap().split([' ', ',']).filter(|word| !word.is_empty());
            words.map(|word| word.parse::<f64>().unwrap() / UNITS).collect()
        };
        let shape = |node: Node, paint: &str| {
            let points: Vec<Point> =
                numbers(node, "points").chunks(2).map(|pair| (pair[0], pair[1])).collect();
            Shape { area: Area::around(&points), points, colour: node.attribute(paint).unwrap().into() }
        };
        let font = ttf_parser::Face::parse(dejavu::sans::regular(), 0).unwrap();
        let ems = |letter: char| {
            let advance = font.glyph_index(letter).and_then(|glyph| font.glyph_hor_advance(glyph));
            advance.map_or(1.0, |advance| f64::from(advance) / f64::from(font.units_per_em()))
        };
        let text = |node: Node| {
            let words = node.text().unwrap_or_default().trim().to_string();
            let [x, y, size] = ["x", "y", "font-size"].map(|name| numbers(node, name)[0]);
            let width = size * words.chars().map(ems).sum::<f64>();
            let left = if node.attribute("text-anchor") == Some("middle") { x - width / 2.0 } else { x };
            Text {
                words,
                size,
                area: Area { left, top: y - size / 2.0, right: left + width, bottom: y + size / 2.0 },
            }
        };
        let view = numbers(document.root_element(), "viewBox");
        Self {
            page: Area::around(&[(0.0, 0.0), (view[2], view[3])]),
            texts: all("text").map(text).collect(),
            lines: all("polyline").map(|node| shape(node, "stroke")).collect(),
            polygons: all("polygon").map(|node| shape(node, "fill")).collect(),
            dots: all("circle").map(|node| (numbers(node, "cx")[0], numbers(node, "cy")[0])).collect(),
        }
    }
}
