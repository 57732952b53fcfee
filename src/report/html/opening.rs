//! The top of the page: the title, the scope, any caution, the answer and the headline numbers.

use super::blocks::SMALL_TEXT;
use super::markup::{escape, with_code};
use super::paper::{WIDTH, text_height};
use crate::error::shorten;
use crate::report::headline::{self, Headline};
use crate::report::story::Story;
use crate::report::view::View;
use crate::results::Answer;

const MAX_TITLE_LENGTH: usize = 300;
const MAX_SCOPE_LENGTH: usize = 600;
/// The answer and the caution take whole sentences up to so many letters, and leave the others to sections below.
const ANSWER_LENGTH: usize = 480;
const CAUTION_LENGTH: usize = 400;
/// The warnings stand in the caution if all of it then takes about two lines.
const SHORT_CAUTION_LENGTH: usize = 200;
const MAX_WARNINGS: usize = 40;
const MAX_SENTENCE_LENGTH: usize = 1500;
const MAX_LABEL_LENGTH: usize = 90;
const MAX_COMPARISON_LENGTH: usize = 140;
/// A number of more characters than this is set smaller, so that it stays on one line.
const MAX_LARGE_NUMBER: usize = 8;
/// These lengths are in rem, as in `report.css`. The title's size allows for its bold letters.
const TITLE_SIZE: f64 = 1.85;
const ANSWER_SIZE: f64 = 1.0625;
const CAUTION_PADDING: f64 = 2.2;
const TILE_GAP: f64 = 1.2;
/// The margins of all parts, and two lines for a number with its unit.
const FIXED_HEIGHT: f64 = 11.5;

pub struct Opening {
    pub title: String,
    pub html: String,
    /// Its height in print, in rem.
    pub height: f64,
    /// The texts in which it may use a term that needs explaining.
    pub wording: Vec<String>,
    /// The warnings and the sentences for which it has no room.
    pub warnings: Vec<String>,
    pub further_answers: Vec<String>,
}

impl Opening {
    pub fn new(answer: &Answer, story: &Story, view: &View) -> Self {
        let title = shorten(answer.name(), MAX_TITLE_LENGTH);
        let scope = shorten(&story.scope.text(), MAX_SCOPE_LENGTH);
        let (caution, warnings) = caution(story, &story.warnings);
        let (verdict, further_answers) = first_sentences(story.answer.all(), ANSWER_LENGTH);
        let headlines = headline::of(answer, view);

        let mut html = format!("<header><h1>{}</h1>\n", escape(&title));
        for (class, text) in [("scope", &scope), ("caution", &caution), ("answer", &verdict)] {
            if !text.is_empty() {
                html += &format!("<p class=\"{class}\">{}</p>\n", with_code(text));
            }
        }
        let tiles: Vec<Tile> = headlines.iter().map(Tile::new).collect();
        html += &format!(
            "<ul class=\"headlines\">\n{}</ul></header>\n",
            tiles.iter().map(Tile::html).collect::<String>()
        );

        let tile_width = WIDTH / tiles.len().max(1) as f64 - TILE_GAP;
        let tallest = |text: fn(&Tile) -> &str| {
            tiles.iter().map(|tile| text_height(text(tile), SMALL_TEXT, tile_width)).fold(0.0, f64::max)
        };
        let height = FIXED_HEIGHT
            + text_height(&title, TITLE_SIZE, WIDTH)
            + text_height(&scope, SMALL_TEXT, WIDTH)
            + text_height(&caution, SMALL_TEXT, WIDTH - CAUTION_PADDING)
            + text_height(&verdict, ANSWER_SIZE, WIDTH)
            + tallest(|tile| &tile.label)
            + tallest(|tile| &tile.comparison);
        let mut wording = vec![scope, caution, verdict];
        wording.extend(tiles.into_iter().flat_map(|tile| [tile.label, tile.comparison]));
        Self { title, html, height, wording, warnings, further_answers }
    }
}

/// Returns the text of the caution, and the warnings that it only points to. A few short ones stand in it whole.
fn caution(story: &Story, warnings: &[String]) -> (String, Vec<String>) {
    let (opening, mut listed) = first_sentences(story.cautions.all(), CAUTION_LENGTH);
    let length: usize =
        warnings.iter().chain(&listed).chain([&opening]).map(|text| text.chars().count()).sum();
    let mut sentences = vec![opening];
    if length <= SHORT_CAUTION_LENGTH {
        sentences
            .extend(warnings.iter().map(|warning| format!("Warning: {}.", warning.trim_end_matches('.'))));
    } else if !warnings.is_empty() || !listed.is_empty() {
        sentences.push(format!(
            "Before you rely on this result, read the {} below.",
            match listed.len() + warnings.len() {
                1 => "warning".into(),
                count => format!("{count} warnings"),
            }
        ));
        listed.extend(warnings.iter().take(MAX_WARNINGS).cloned());
        if warnings.len() > MAX_WARNINGS {
            listed.push(format!("and {} more, in `summary.json`", warnings.len() - MAX_WARNINGS));
        }
    }
    (shorten(sentences.join(" ").trim_start(), MAX_SENTENCE_LENGTH), listed)
}

/// Joins the first sentence and those after it that keep within `length`, and returns the others too.
fn first_sentences(mut sentences: Vec<String>, length: usize) -> (String, Vec<String>) {
    let mut total = 0;
    let within = sentences.iter().take_while(|sentence| {
        total += sentence.chars().count();
        total <= length
    });
    let others = sentences.split_off(within.count().max(1).min(sentences.len()));
    (shorten(&sentences.join(" "), MAX_SENTENCE_LENGTH), others)
}

/// A headline as text.
struct Tile {
    label: String,
    number: String,
    unit: String,
    comparison: String,
}

impl Tile {
    fn new(headline: &Headline) -> Self {
        /// The longest of the program's own units has half as many letters.
        const MAX_UNIT_LENGTH: usize = 20;
        Self {
            label: shorten(&headline.label, MAX_LABEL_LENGTH),
            number: headline.number(),
            unit: shorten(&headline.unit, MAX_UNIT_LENGTH),
            comparison: shorten(&headline.comparison(), MAX_COMPARISON_LENGTH),
        }
    }

    /// The spaces between the parts keep them apart in a notebook, which has no style sheet.
    fn html(&self) -> String {
        let class = if self.number.len() > MAX_LARGE_NUMBER { " class=\"long\"" } else { "" };
        let [label, comparison] = [&self.label, &self.comparison].map(|text| with_code(text));
        let [number, unit] = [&self.number, &self.unit].map(|text| escape(text));
        format!(
            "<li><span>{label}</span> <span><strong{class}>{number}</strong> {unit}</span> \
             <small>{comparison}</small></li>\n"
        )
    }
}
