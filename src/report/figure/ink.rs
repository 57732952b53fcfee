//! The colour and the dashes of what is drawn.

/// The look of a line, bar or area. `draw::palette` turns an ink into a colour, a shade of grey and a dash pattern.
#[derive(Clone, Copy, PartialEq)]
pub enum Ink {
    /// The entry of the palette with this index.
    Series(usize),
    /// Dashed grey, for a baseline or anything else that the data are compared with.
    Reference,
    /// Pale grey, for points that only form the background, and for the bounds of other lines.
    Faint,
    /// Broad and pale blue, for the same quantity in an earlier state. Its line lies behind all others.
    Earlier,
    /// Solid black, for the line that matters most.
    Main,
    /// Red, for warnings, for runs that failed, and for the line that `fit` lays over its scatter.
    Alarm,
    /// The colour that `view::inks` gave a carrier or a component, with the dashes and the grey of the entry `index`.
    Assigned { colour: Colour, index: usize },
    /// A colour that the user chose. The dashes and the shade of grey are those of the palette's entry `index`.
    Custom { colour: Colour, index: usize },
}

/// Red, green and blue, as 0xRRGGBB.
#[derive(Clone, Copy, PartialEq)]
pub struct Colour(pub u32);

/// The index of the first entry of the palette whose lines are dotted.
pub const DOTTED: usize = 2;

impl Ink {
    /// Returns this ink with the dashes of the palette's entry `index`, if it has a colour apart from the palette.
    pub fn patterned(self, index: usize) -> Self {
        match self {
            Self::Assigned { colour, .. } => Self::Assigned { colour, index },
            Self::Custom { colour, .. } => Self::Custom { colour, index },
            other => other,
        }
    }

    /// Returns this ink in the user's colour, if there is one.
    pub fn recoloured(self, colour: Option<Colour>) -> Self {
        let index = match self {
            Self::Series(index) | Self::Assigned { index, .. } | Self::Custom { index, .. } => index,
            // Dots are closest to the dashes of a reference.
            Self::Reference | Self::Faint => DOTTED,
            Self::Earlier | Self::Main | Self::Alarm => 0,
        };
        colour.map_or(self, |colour| Self::Custom { colour, index })
    }
}
