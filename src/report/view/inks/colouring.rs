//! Chooses a colour for each of some things, so that those that are seen together look least alike.
//!
//! It is a colouring of a graph by local search. Each pair has a penalty for its likeness, with a weight for how closely
//! the two meet. Each thing in turn takes the colour of least penalty, for a few rounds. The best of several such
//! searches is kept.

use super::likeness::Look;
use crate::report::figure::Colour;
use std::ops::Range;
use std::sync::LazyLock;

/// Most are from the sets of Okabe and Ito and of Paul Tol. Among equally good ones, the earlier is taken. There is no
/// grey, which stands for references and for sums of small things.
const COLOURS: [u32; 24] = [
    0x004488, 0xD55E00, 0x99DDFF, 0xE69F00, 0x44AA99, 0x117733, 0x882255, 0xEEDD66, 0xAA4499, 0xAADDAA,
    0xCC79A7, 0x5C3A1E, 0x999933, 0x8575DB, 0xFFCCCC, 0x225555, 0xBBAAEE, 0xAA2222, 0xEE8877, 0x331155,
    0xBBCC33, 0xBB5566, 0x5599EE, 0xFFEEAA,
];
/// The words for which readers expect each of the first `COLOURS`: navy, vermilion, sky blue, amber and teal. Any two of
/// these five are clearly apart for every reader.
const EXPECTED: [&[&str]; 5] = [
    &["electricity", "electric", "electrical", "elec", "power"],
    &["heat", "heating", "thermal", "steam", "hot"],
    &["cooling", "cold", "cool", "chilled"],
    &["gas", "methane", "biogas"],
    &["hydrogen", "h2"],
];
/// The words in the name of a supply or a source that have the colour at each of these places: yellow, green and violet.
const EXPECTED_OF_ORIGINS: [(&[&str], usize); 3] =
    [(&["pv", "solar", "sun"], 7), (&["wind"], 5), (&["grid", "market"], 13)];
/// From these distances on, two colours are told apart at a glance.
const CLEAR_COLOUR: f64 = 0.15;
const CLEAR_HUE: f64 = 0.1;
const CLEAR_GREY: f64 = 0.12;
/// With normal sight, two colours within this distance go by one name, such as dark green, and are confused in a legend.
const CLEAR_NAME: f64 = 0.2;
/// Two shades of one hue count as this much alike, however far apart they are in lightness.
const SAME_HUE: f64 = 0.3;
/// A line that is darker than this looks like the black one beside it, and a lighter one is faint on white.
const LINE_LIGHTNESS: Range<f64> = 0.45..0.8;
/// An area that is darker or lighter than this is nearly black or white.
const AREA_LIGHTNESS: Range<f64> = 0.4..0.92;
/// The penalties for a colour that is used already, that makes a poor line or a poor area, that another thing has as its
/// expected colour, that only suggests a carrier, and for each place in `COLOURS`. They are on the scale of the weights
/// in [`Meeting::penalty`].
const REPEAT_PENALTY: f64 = 10.0;
const POOR_LINE_PENALTY: f64 = 60.0;
const POOR_AREA_PENALTY: f64 = 18.0;
const CLAIMED_PENALTY: f64 = 30.0;
const SUGGESTIVE_PENALTY: f64 = 3.0;
const PLACE_PENALTY: f64 = 0.05;
/// A thing goes without its expected colour if that has a larger penalty beside those of earlier things.
const MAX_PENALTY_OF_EXPECTED: f64 = 25.0;
const ROUNDS: usize = 4;
const MAX_STARTS: usize = 16;

/// How alike two colours are, from 0 where they are clearly apart to 1 or more.
struct Likeness {
    colour: f64,
    grey: f64,
    name: f64,
}

static LOOKS: LazyLock<[Look; COLOURS.len()]> = LazyLock::new(|| COLOURS.map(|hex| Look::of(Colour(hex))));
static LIKENESS: LazyLock<Vec<Vec<Likeness>>> = LazyLock::new(|| {
    let shortfall = |distance: f64, clear: f64| (1.0 - distance / clear).max(0.0);
    let likeness = |first: &Look, second: &Look| Likeness {
        colour: shortfall(first.colour_distance(second), CLEAR_COLOUR)
            + SAME_HUE * shortfall(first.hue_distance(second), CLEAR_HUE),
        grey: shortfall(first.grey_distance(second), CLEAR_GREY),
        name: shortfall(first.plain_distance(second), CLEAR_NAME),
    };
    LOOKS.iter().map(|first| LOOKS.iter().map(|second| likeness(first, second)).collect()).collect()
});

/// How closely two things meet in the figures, from the least to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Meeting {
    Apart,
    /// They touch wherever those between them are zero, on one side of zero or across it.
    InStack,
    AsCarriers,
    Touching,
}

impl Meeting {
    fn penalty(self, first: usize, second: usize) -> f64 {
        let Likeness { colour, grey, name } = LIKENESS[first][second];
        let repeat = if first == second { 1.0 } else { 0.0 };
        let colour = colour + repeat;
        REPEAT_PENALTY * repeat
            + match self {
                Self::Apart => colour,
                Self::InStack => 16.0 * colour + 3.0 * grey + 60.0 * name,
                Self::AsCarriers => 40.0 * colour + 3.0 * grey,
                Self::Touching => 200.0 * (colour + grey) + 60.0 * name,
            }
    }
}

pub struct Thing {
    /// The colour that it was given earlier, and keeps.
    pub settled: Option<Colour>,
    /// The place of the colour that its name suggests.
    pub expected: Option<usize>,
    pub is_line: bool,
    /// How it meets each of the things, by their indices.
    pub meetings: Vec<Meeting>,
}

fn words(name: &str) -> impl Iterator<Item = String> {
    name.split(|letter: char| !letter.is_alphanumeric()).map(str::to_lowercase)
}

/// Returns the place of the colour that readers expect for a carrier of this name.
pub fn of_carrier(name: &str) -> Option<usize> {
    words(name).find_map(|word| EXPECTED.iter().position(|known| known.contains(&word.as_str())))
}

/// Returns the place of the colour that readers expect for a supply or a source of this name.
pub fn of_origin(name: &str) -> Option<usize> {
    let place =
        |word: String| EXPECTED_OF_ORIGINS.into_iter().find(|(known, _)| known.contains(&word.as_str()));
    words(name).find_map(place).map(|(_, place)| place)
}

/// Returns a colour for each thing. The earlier things have the first claim on an expected colour.
pub fn colour(things: &[Thing]) -> Vec<Colour> {
    let settled = |thing: &Thing| COLOURS.iter().position(|&hex| thing.settled == Some(Colour(hex)));
    let mut chosen: Vec<Option<usize>> = things.iter().map(settled).collect();
    for (index, thing) in things.iter().enumerate().filter(|(_, thing)| thing.settled.is_none()) {
        chosen[index] =
            thing.expected.filter(|&colour| clash(things, &chosen, index, colour) < MAX_PENALTY_OF_EXPECTED);
    }
    let claimed: Vec<usize> = chosen.iter().flatten().copied().collect();
    let free: Vec<usize> = (0..things.len()).filter(|&thing| chosen[thing].is_none()).collect();
    let own_penalty = |thing: usize, colour: usize| {
        let lightness = LOOKS[colour].lightness();
        POOR_LINE_PENALTY * f64::from(things[thing].is_line && !LINE_LIGHTNESS.contains(&lightness))
            + POOR_AREA_PENALTY * f64::from(!AREA_LIGHTNESS.contains(&lightness))
            + CLAIMED_PENALTY * f64::from(claimed.contains(&colour))
            + SUGGESTIVE_PENALTY * f64::from(colour < EXPECTED.len())
            + PLACE_PENALTY * colour as f64
    };
    // Returns the total penalty and the colours, if the free thing at this place has the first choice.
    let search = |start: usize| {
        let mut chosen = chosen.clone();
        for &thing in free.iter().cycle().skip(start).take(ROUNDS * free.len()) {
            let penalty =
                |colour| (clash(things, &chosen, thing, colour) + own_penalty(thing, colour), colour);
            chosen[thing] = least((0..COLOURS.len()).map(penalty));
        }
        // Each pair's penalty is met from both of its sides.
        let share = |(thing, &colour): (usize, &usize)| {
            clash(things, &chosen, thing, colour) / 2.0 + own_penalty(thing, colour)
        };
        let places: Vec<usize> = chosen.iter().flatten().copied().collect();
        (places.iter().enumerate().map(share).sum(), places)
    };
    let best = least((0..free.len().clamp(1, MAX_STARTS)).map(search));
    best.into_iter().flatten().map(|place| Colour(COLOURS[place])).collect()
}

/// Returns the penalty of a thing's colour beside the colours that the others have so far.
fn clash(things: &[Thing], chosen: &[Option<usize>], thing: usize, colour: usize) -> f64 {
    let others = chosen.iter().zip(&things[thing].meetings).enumerate();
    let others = others.filter(|(other, _)| *other != thing);
    others.filter_map(|(_, (other, meeting))| Some(meeting.penalty(colour, (*other)?))).sum()
}

/// Returns the first choice with the least penalty.
fn least<T>(choices: impl Iterator<Item = (f64, T)>) -> Option<T> {
    choices.min_by(|(first, _), (second, _)| first.total_cmp(second)).map(|(_, choice)| choice)
}
