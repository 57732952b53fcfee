//! The description of a figure: its panels, axes and data, with no geometry. `figures` builds these descriptions from a
//! result, and `draw` turns them into SVG.

mod flags;
mod heat_map;
mod ink;
mod network;
mod outliers;

pub use flags::{Flags, is_of_comparison_without_hub};
pub use heat_map::{Beyond, ColourScale, Colouring, Contours, HeatMap, MapStyle};
pub use ink::{Colour, DOTTED, Ink};
pub use network::{Edge, Network, Node, Role, Schematic};
pub use outliers::{Spikes, need_logarithms};

use crate::sheet::number_cell;
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Figure {
    /// The name of the figure's files, without an extension.
    pub name: String,
    /// What the figure shows, which is the start of its caption.
    pub title: String,
    /// Whole sentences that follow in the caption, and say how to read the figure.
    pub notes: Vec<String>,
    /// What each panel shows, for a caption of its own. It is empty if the figure's title fits all panels.
    pub subjects: Vec<String>,
    /// The panels fill a grid of `columns` columns, row by row.
    pub panels: Vec<Panel>,
    pub columns: usize,
    /// The caption after each panel's letter. Only figures that the user composed from panels have captions.
    pub captions: Vec<String>,
    /// If false, a panel has no legend where that of an earlier panel has all its entries.
    pub repeats_legends: bool,
}

impl Figure {
    pub fn new(name: &str, title: &str, panels: impl IntoIterator<Item = Panel>) -> Self {
        let panels = panels.into_iter().collect();
        Self {
            name: name.into(),
            title: title.into(),
            notes: Vec::new(),
            subjects: Vec::new(),
            panels,
            columns: 1,
            captions: Vec::new(),
            repeats_legends: true,
        }
    }

    /// Returns a figure whose panels show different things. Each comes with the words that say what.
    pub fn of_subjects(name: &str, title: &str, panels: impl IntoIterator<Item = (String, Panel)>) -> Self {
        let (subjects, panels): (Vec<String>, Vec<Panel>) = panels.into_iter().unzip();
        Self { subjects, ..Self::new(name, title, panels) }
    }

    pub fn in_columns(self, columns: usize) -> Self {
        Self { columns, ..self }
    }

    /// Whether this is the schematic or the Sankey diagram of no more than one supply and one load.
    pub fn is_trivial_diagram(&self) -> bool {
        let [Panel::Diagram(Schematic { network, .. }) | Panel::Sankey { network, .. }] = &self.panels[..]
        else {
            return false;
        };
        network.nodes.iter().filter(|node| ![Role::Carrier, Role::Export].contains(&node.role)).count() <= 2
    }
}

/// Returns `prefix_name` in a form that is safe as a file name, numbered if a figure in `taken` has that name already.
pub fn file_name(prefix: &str, name: &str, taken: &[Figure]) -> String {
    let safe = |letter: char| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '_' };
    let name = format!("{prefix}_{}", name.chars().take(40).map(safe).collect::<String>());
    if taken.iter().any(|figure| figure.name == name) { format!("{name}-{}", taken.len()) } else { name }
}

#[derive(Clone)]
pub enum Panel {
    Lines(LineChart),
    Bars(BarChart),
    HeatMap(HeatMap),
    Diagram(Schematic),
    Sankey { network: Network, caption: String },
}

impl Panel {
    pub fn lines(title: &str, x: Axis, y: Axis, traces: Vec<Trace>) -> Self {
        Self::Lines(LineChart { title: title.into(), x, y, traces, height: Height::Usual })
    }

    pub fn bars(title: &str, label: &str, categories: Vec<String>, groups: Vec<BarGroup>) -> Self {
        let x = Axis::linear(label);
        Self::Bars(BarChart { title: title.into(), x, categories, groups, stacked: false, dots: None })
    }

    pub fn stacked_bars(title: &str, label: &str, categories: Vec<String>, groups: Vec<BarGroup>) -> Self {
        let x = Axis::linear(label);
        Self::Bars(BarChart { title: title.into(), x, categories, groups, stacked: true, dots: None })
    }

    /// Returns a dot plot of one or two groups.
    pub fn dots(x: Axis, categories: Vec<String>, groups: Vec<BarGroup>, dots: Dots) -> Self {
        Self::Bars(BarChart { title: String::new(), x, categories, groups, stacked: false, dots: Some(dots) })
    }

    /// Returns the panel with this height, if it is a line chart.
    pub fn with_height(self, height: Height) -> Self {
        match self {
            Self::Lines(chart) => Self::Lines(LineChart { height, ..chart }),
            other => other,
        }
    }

    /// Returns the panel with its vertical axis marked as showing the prices of time steps.
    pub fn of_prices(mut self) -> Self {
        if let Some(axis) = self.y_axis() {
            axis.has_prices = true;
        }
        self
    }

    pub fn x_axis(&mut self) -> Option<&mut Axis> {
        self.axes().into_iter().next()
    }

    pub fn y_axis(&mut self) -> Option<&mut Axis> {
        self.axes().into_iter().nth(1)
    }

    /// Returns the horizontal axis and then the vertical one, as far as the panel has them.
    pub fn axes(&mut self) -> Vec<&mut Axis> {
        match self {
            Self::Lines(LineChart { x, y, .. }) | Self::HeatMap(HeatMap { x, y, .. }) => vec![x, y],
            Self::Bars(bars) => vec![&mut bars.x],
            Self::Diagram(_) | Self::Sankey { .. } => Vec::new(),
        }
    }

    pub fn title(&mut self) -> Option<&mut String> {
        match self {
            Self::Lines(LineChart { title, .. })
            | Self::Bars(BarChart { title, .. })
            | Self::HeatMap(HeatMap { title, .. }) => Some(title),
            Self::Diagram(_) | Self::Sankey { .. } => None,
        }
    }

    /// Returns the flags of the runs behind each trace, or behind the cells.
    pub fn flags(&mut self) -> Vec<&mut Flags> {
        match self {
            Self::Lines(chart) => chart.traces.iter_mut().map(|trace| &mut trace.flags).collect(),
            Self::HeatMap(map) => vec![&mut map.flags],
            _ => Vec::new(),
        }
    }

    /// Returns the text and the ink of each entry of the legend.
    pub fn legend(&mut self) -> Vec<(&mut String, &mut Ink)> {
        match self {
            Self::Lines(chart) => {
                chart.traces.iter_mut().map(|trace| (&mut trace.name, &mut trace.ink)).collect()
            }
            Self::Bars(chart) => {
                chart.groups.iter_mut().map(|group| (&mut group.name, &mut group.ink)).collect()
            }
            _ => Vec::new(),
        }
    }
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub kind: AxisKind,
    /// The lower and upper ends. Without them, the axis spans the data.
    pub range: Option<(f64, f64)>,
    /// The evenly spaced values of a grid, in rising order. If there are any, ticks fall on them.
    pub levels: Vec<f64>,
    /// Whether it shows the prices of time steps, whose short spikes may be compressed.
    pub has_prices: bool,
    /// If there are spikes, they set the ends, and the parts of the axis that only they reach are compressed.
    pub spikes: Option<Spikes>,
}

#[derive(Clone, PartialEq)]
pub enum AxisKind {
    Linear,
    Logarithmic,
    /// Ticks fall on whole numbers.
    Integer,
    /// Values are hours, and ticks fall at intervals such as 3, 6 or 24.
    Hours,
    /// The values 0, 1, 2 and so on stand for these names.
    Categories(Vec<String>),
}

impl Axis {
    pub fn new(label: &str, kind: AxisKind) -> Self {
        Self { label: label.into(), kind, range: None, levels: Vec::new(), has_prices: false, spikes: None }
    }

    pub fn linear(label: &str) -> Self {
        Self::new(label, AxisKind::Linear)
    }

    /// Returns a value as text: the name of its category, or the number in full.
    pub fn name_of(&self, value: f64) -> String {
        match &self.kind {
            AxisKind::Categories(names) => names.get(value as usize).cloned().unwrap_or_default(),
            _ => number_cell(value),
        }
    }
}

/// Lines, areas and points on two axes.
#[derive(Clone)]
pub struct LineChart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub traces: Vec<Trace>,
    pub height: Height,
}

/// The height of a line chart, unless the style or a grid of panels sets it.
#[derive(Clone, Copy, PartialEq)]
pub enum Height {
    /// For a chart that only adds a detail to the one above it.
    Low,
    Usual,
    /// For a chart whose two axes matter equally.
    Tall,
}

/// One data series of a line chart. A trace with an empty name has no entry in the legend, and a NaN leaves a gap.
#[derive(Clone)]
pub struct Trace {
    pub name: String,
    pub mark: Mark,
    pub ink: Ink,
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// A short text for each point, which is drawn where there is room. It may be empty.
    pub labels: Vec<String>,
    pub flags: Flags,
}

impl Trace {
    pub fn new(name: &str, mark: Mark, ink: Ink, x: Vec<f64>, y: Vec<f64>) -> Self {
        Self { name: name.into(), mark, ink, x, y, labels: Vec::new(), flags: Flags::default() }
    }

    /// Returns a line through values that belong to x = 1, 2, 3 and so on, such as one for each iteration.
    pub fn numbered(name: &str, ink: Ink, values: &[f64]) -> Self {
        let x = (1..=values.len()).map(|count| count as f64).collect();
        Self::new(name, Mark::Line, ink, x, values.into())
    }

    /// Returns crosses at the positions `x` of runs that have no value, or `None` if there are no such runs.
    pub fn failures(name: &str, x: Vec<f64>) -> Option<Self> {
        let y = vec![f64::NAN; x.len()];
        (!x.is_empty()).then(|| Self::new(name, Mark::NoValue, Ink::Alarm, x, y))
    }
}

/// How a trace is drawn. Where there is a `width`, each value holds from its x to x + `width`.
#[derive(Clone)]
pub enum Mark {
    Line,
    Points,
    Crosses,
    /// Crosses for runs that have no value. They stand in a strip below the scale.
    NoValue,
    /// A few large points that must be told from others, in the shape with this index.
    Symbols(usize),
    Steps {
        width: f64,
    },
    /// A solid area between the values and `base`.
    Area {
        width: f64,
        base: Vec<f64>,
    },
    /// A translucent area between the values and `base`, which shows uncertainty or power that was not used.
    Band {
        width: f64,
        base: Vec<f64>,
    },
}

impl Mark {
    pub fn width(&self) -> f64 {
        match self {
            Self::Steps { width } | Self::Area { width, .. } | Self::Band { width, .. } => *width,
            Self::Line | Self::Points | Self::Crosses | Self::NoValue | Self::Symbols(_) => 0.0,
        }
    }

    pub fn base(&self) -> Option<&[f64]> {
        if let Self::Area { base, .. } | Self::Band { base, .. } = self { Some(base) } else { None }
    }
}

/// The bars are horizontal, so that the names of categories can be read at any length.
#[derive(Clone)]
pub struct BarChart {
    pub title: String,
    pub x: Axis,
    pub categories: Vec<String>,
    pub groups: Vec<BarGroup>,
    pub stacked: bool,
    /// If given, each value is drawn as a dot with its number, and not as a bar.
    pub dots: Option<Dots>,
}

/// What a dot plot has beyond the data of a bar chart.
#[derive(Clone, Default)]
pub struct Dots {
    /// The value that stands for no change, at which a line is drawn.
    pub neutral: Option<f64>,
    /// The number of decimals of the values. By default they have about four significant digits.
    pub decimals: Option<usize>,
    /// The heading above each section of rows, by the index of its first row. It is "quantity" or "quantity: caveat".
    pub headings: BTreeMap<usize, String>,
}

impl Dots {
    /// Returns the quantity that the section of this row shows.
    pub fn quantity(&self, row: usize) -> Option<&str> {
        let (_, heading) = self.headings.range(..=row).next_back()?;
        heading.split(':').next()
    }
}

/// One data series of a bar chart, with a value for each category.
#[derive(Clone)]
pub struct BarGroup {
    pub name: String,
    pub ink: Ink,
    pub values: Vec<f64>,
    /// The lower and upper end of each error bar. It is empty if there are none.
    pub intervals: Vec<(f64, f64)>,
    /// The colours that the user chose for single categories. It may be empty.
    pub colours: Vec<Option<Colour>>,
}

impl BarGroup {
    pub fn new(name: &str, ink: Ink, values: Vec<f64>) -> Self {
        Self { name: name.into(), ink, values, intervals: Vec::new(), colours: Vec::new() }
    }

    pub fn has_values(&self) -> bool {
        self.values.iter().any(|value| value.is_finite())
    }

    pub fn has_nonzero_values(&self) -> bool {
        self.values.iter().any(|value| value.abs() > 0.0)
    }
}
