//! What a figure shows, apart from how it is drawn.

use crate::sheet::number_cell;

#[derive(Clone)]
pub struct Figure {
    /// For its files.
    pub name: String,
    pub title: String,
    /// Row by row.
    pub panels: Vec<Panel>,
    pub columns: usize,
    /// What stands beside each panel's letter, if the user chose the panels.
    pub captions: Vec<String>,
}

#[derive(Clone)]
pub enum Panel {
    Curves(Curves),
    Bars(Bars),
    Map(Map),
    Diagram(Network),
    /// With the unit of its energies.
    Sankey(Network, String),
}

#[derive(Clone, Default)]
pub struct Scale {
    pub label: String,
    pub kind: ScaleKind,
    /// Its ends, if they are not to follow from the data.
    pub range: Option<(f64, f64)>,
}

#[derive(Clone, Default, PartialEq)]
pub enum ScaleKind {
    #[default]
    Linear,
    Logarithmic,
    Whole,
    /// Ticks fall on parts of a day.
    Hours,
    /// The names of 0, 1, 2 and so on.
    Named(Vec<String>),
}

impl Scale {
    pub fn linear(label: impl Into<String>) -> Self {
        Self::of(label, ScaleKind::Linear)
    }

    pub fn of(label: impl Into<String>, kind: ScaleKind) -> Self {
        Self { label: label.into(), kind, range: None }
    }

    pub fn name_of(&self, at: f64) -> String {
        match &self.kind {
            ScaleKind::Named(names) => names.get(at as usize).cloned().unwrap_or_default(),
            _ => number_cell(at),
        }
    }
}

/// A place in the palette, which also decides a line's dashes; or one of the fixed roles.
#[derive(Clone, Copy, PartialEq)]
pub enum Ink {
    Series(usize),
    /// What the rest is compared with.
    Reference,
    Main,
    Alarm,
    /// The user's colour, with the dashes and the grey of this place in the palette.
    Chosen(Colour, usize),
}

/// Red, green and blue, as 0xRRGGBB.
#[derive(Clone, Copy, PartialEq)]
pub struct Colour(pub u32);

impl Ink {
    pub fn in_colour(self, colour: Colour) -> Self {
        match self {
            Self::Series(place) | Self::Chosen(_, place) => Self::Chosen(colour, place),
            Self::Reference => Self::Chosen(colour, 2),
            Self::Main | Self::Alarm => Self::Chosen(colour, 0),
        }
    }
}

#[derive(Clone)]
pub enum Mark {
    Line,
    Points,
    Crosses,
    /// Each value holds for this width.
    Steps(f64),
    /// Stepped, and filled down to these values.
    Area(f64, Vec<f64>),
    /// An area that shows uncertainty.
    Band(f64, Vec<f64>),
}

#[derive(Clone)]
pub struct Trace {
    pub name: String,
    pub mark: Mark,
    pub ink: Ink,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Curves {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    pub traces: Vec<Trace>,
}

/// Horizontal bars, so that names of any length can be read.
#[derive(Clone, Default)]
pub struct Bars {
    pub title: String,
    pub x: Scale,
    pub categories: Vec<String>,
    pub groups: Vec<BarGroup>,
    pub stacked: bool,
}

#[derive(Clone)]
pub struct BarGroup {
    pub name: String,
    pub ink: Ink,
    pub values: Vec<f64>,
    pub intervals: Vec<(f64, f64)>,
    /// The user's, for single categories.
    pub colours: Vec<Option<Colour>>,
}

impl BarGroup {
    pub fn new(name: impl Into<String>, ink: Ink, values: impl IntoIterator<Item = f64>) -> Self {
        Self {
            name: name.into(),
            ink,
            values: values.into_iter().collect(),
            intervals: Vec::new(),
            colours: Vec::new(),
        }
    }
}

/// A heat map. NaN cells are marked as having no value.
#[derive(Clone)]
pub struct Map {
    pub label: String,
    pub x: Scale,
    pub y: Scale,
    /// The middles of evenly spaced cells.
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    /// Row by row.
    pub values: Vec<f64>,
    pub diverging: bool,
    /// What a NaN means.
    pub missing: &'static str,
}

#[derive(Clone)]
pub struct Network {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

/// A flow between two nodes.
#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub energy: f64,
}

#[derive(Clone, PartialEq)]
pub struct Node {
    pub name: String,
    pub ink: Ink,
    pub is_carrier: bool,
}

impl Panel {
    /// The one across, and then the one up.
    pub fn scales(&mut self) -> Vec<&mut Scale> {
        match self {
            Self::Curves(Curves { x, y, .. }) | Self::Map(Map { x, y, .. }) => vec![x, y],
            Self::Bars(bars) => vec![&mut bars.x],
            Self::Diagram(_) | Self::Sankey(..) => Vec::new(),
        }
    }

    pub fn title(&mut self) -> Option<&mut String> {
        match self {
            Self::Curves(Curves { title, .. })
            | Self::Bars(Bars { title, .. })
            | Self::Map(Map { label: title, .. }) => Some(title),
            Self::Diagram(_) | Self::Sankey(..) => None,
        }
    }

    pub fn legend(&mut self) -> Vec<(&mut String, &mut Ink)> {
        match self {
            Self::Curves(curves) => {
                curves.traces.iter_mut().map(|trace| (&mut trace.name, &mut trace.ink)).collect()
            }
            Self::Bars(bars) => {
                bars.groups.iter_mut().map(|group| (&mut group.name, &mut group.ink)).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Figure {
    pub fn new(name: &str, title: impl Into<String>, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self {
            name: name.into(),
            title: title.into(),
            panels: panels.into_iter().collect(),
            columns: 1,
            captions: Vec::new(),
        }
    }

    pub fn in_columns(self, columns: usize) -> Self {
        Self { columns, ..self }
    }
}

/// `prefix_name`, safe as a file's name and unlike any in `taken`.
pub fn file_name(prefix: &str, name: &str, taken: &[Figure]) -> String {
    let safe: String = name
        .chars()
        .take(40)
        .map(|letter| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '_' })
        .collect();
    let name = format!("{prefix}_{safe}");
    if taken.iter().any(|figure| figure.name == name) { format!("{name}-{}", taken.len()) } else { name }
}
