//! The pieces of the page after its opening, and the sections that they form.

use super::markup::with_code;
use super::paper::{WIDTH, text_height};
use super::pictures::Picture;
use super::tables::SetTable;
use crate::error::shorten;
use crate::report::table::Table;
use indexmap::IndexSet;

const MAX_SENTENCE_LENGTH: usize = 1500;
const MAX_TOPIC_LENGTH: usize = 120;
/// The name of the figure and the table that a user has to ask for, and so expects in the body.
const REQUESTED: &str = "frontier";
/// These lengths are in rem, as in `report.css`.
const LIST_INDENT: f64 = 2.2;
const TOPIC_WIDTH: f64 = 10.0;
const TOPIC_GAP: f64 = 1.0;
const ITEM_GAP: f64 = 0.6;
pub const SMALL_TEXT: f64 = 0.875;

/// The sections, in the order in which they are read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Section {
    Warnings,
    /// The figures that the user composed.
    Composed,
    /// What the answer has to say beyond its first sentences.
    Findings,
    Who,
    Why,
    Figures,
    Tables,
    Assumptions,
    Checks,
    Terms,
}

impl Section {
    fn heading(self, is_in_appendix: bool) -> &'static str {
        match self {
            Self::Warnings => "Warnings",
            Self::Composed => "At a glance",
            Self::Findings => "Further findings",
            Self::Who => "Who is affected, and how",
            Self::Why => "Why",
            Self::Figures if is_in_appendix => "More figures",
            Self::Figures => "In more detail",
            Self::Tables if is_in_appendix => "More tables",
            Self::Tables => "The numbers",
            Self::Assumptions => "Assumptions",
            Self::Checks => "How far to trust it",
            Self::Terms if is_in_appendix => "More terms",
            Self::Terms => "Terms",
        }
    }
}

pub struct Block<'a> {
    pub section: Section,
    pub content: Content<'a>,
    /// The words in which it may use a term that needs explaining. A table has its own.
    pub wording: String,
    /// Its height in print with its margins, in rem.
    pub height: f64,
    pub is_for_appendix: bool,
    /// Whether it gets its room in the body before all others.
    pub is_reserved: bool,
}

pub enum Content<'a> {
    /// The markup of an item of a list, and of an entry of a list of definitions.
    Sentence(String),
    Definition(String),
    Table(SetTable<'a>),
    Picture(Box<Picture>),
}

impl<'a> Block<'a> {
    fn new(section: Section, wording: String, height: f64, content: Content<'a>) -> Self {
        Self { section, content, wording, height, is_for_appendix: false, is_reserved: false }
    }

    pub fn sentence(section: Section, text: &str) -> Self {
        let text = shorten(text, MAX_SENTENCE_LENGTH);
        let html = format!("<li>{}</li>\n", with_code(&text));
        let height = text_height(&text, 1.0, WIDTH - LIST_INDENT) + ITEM_GAP;
        Self::new(section, text, height, Content::Sentence(html))
    }

    pub fn definition(section: Section, topic: &str, text: &str) -> Self {
        /// Bold letters are so much wider.
        const BOLD: f64 = 1.15;
        let topic = shorten(topic, MAX_TOPIC_LENGTH);
        let text = shorten(text, 2 * MAX_SENTENCE_LENGTH);
        let html = format!("<div><dt>{}</dt><dd>{}</dd></div>\n", with_code(&topic), with_code(&text));
        let topic_height = text_height(&topic, SMALL_TEXT, TOPIC_WIDTH / BOLD);
        let height =
            text_height(&text, SMALL_TEXT, WIDTH - TOPIC_WIDTH - TOPIC_GAP).max(topic_height) + ITEM_GAP;
        Self::new(section, text, height, Content::Definition(html))
    }

    pub fn table(table: &'a Table) -> Self {
        let set = SetTable::new(table);
        let block = Self::new(Section::Tables, String::new(), set.height, Content::Table(set));
        Self { is_reserved: table.name == REQUESTED, ..block }
    }

    pub fn of_picture(section: Section, picture: Picture) -> Self {
        let is_reserved = picture.figure.name == REQUESTED;
        Self {
            is_reserved,
            ..Self::new(section, picture.wording(), picture.height(), Content::Picture(picture.into()))
        }
    }

    /// In the appendix, all figures stand together.
    pub fn for_appendix(self) -> Self {
        let section =
            if matches!(self.content, Content::Picture(_)) { Section::Figures } else { self.section };
        Self { section, is_for_appendix: true, ..self }
    }

    pub fn is_text(&self) -> bool {
        self.list_tag().is_some()
    }

    fn list_tag(&self) -> Option<&'static str> {
        match self.content {
            Content::Sentence(_) => Some("ul"),
            Content::Definition(_) => Some("dl"),
            Content::Table(_) | Content::Picture(_) => None,
        }
    }

    pub fn shown_table(&self) -> Option<&SetTable<'a>> {
        if let Content::Table(set) = &self.content { Some(set) } else { None }
    }

    pub fn picture(&mut self) -> Option<&mut Picture> {
        if let Content::Picture(picture) = &mut self.content { Some(picture) } else { None }
    }

    /// Returns where a figure or a table is in the result folder.
    pub fn file(&self) -> Option<String> {
        match &self.content {
            Content::Table(set) => Some(format!("tables/{}", set.table.name)),
            Content::Picture(picture) => Some(picture.file()),
            Content::Sentence(_) | Content::Definition(_) => None,
        }
    }
}

/// Writes blocks as markup, and numbers the figures and the tables as it goes.
#[derive(Default)]
pub struct Writer {
    figures: usize,
    tables: usize,
    is_styled: bool,
}

impl Writer {
    /// Returns a writer for a page that has the style sheet.
    pub fn styled() -> Self {
        Self { is_styled: true, ..Self::default() }
    }

    /// The sections that are `continued` have further sentences in the appendix.
    pub fn body(&mut self, blocks: &[Block], continued: &IndexSet<Section>) -> String {
        let mut html = String::new();
        for section in sections(blocks) {
            let pointer = if continued.contains(&section) {
                "<p class=\"note\">The appendix has more.</p>\n"
            } else {
                ""
            };
            let class = match section {
                Section::Checks => " class=\"checks\"",
                Section::Terms => " class=\"terms\"",
                _ => "",
            };
            html += &format!("<section{class}><h2>{}</h2>\n", section.heading(false));
            html += &self.section(section, blocks, pointer);
            html += "</section>\n";
        }
        html
    }

    pub fn appendix(&mut self, blocks: &[Block], continued: &IndexSet<Section>) -> String {
        let mut html = String::new();
        for section in sections(blocks) {
            let is_continued = continued.contains(&section) && section != Section::Terms;
            html += &format!(
                "<h3>{}{}</h3>\n",
                section.heading(true),
                if is_continued { ", continued" } else { "" }
            );
            html += &self.section(section, blocks, "");
        }
        html
    }

    /// Writes a section's list of sentences, the `pointer` to any more of them, and then its figures or tables.
    fn section(&mut self, section: Section, blocks: &[Block], pointer: &str) -> String {
        let (texts, others): (Vec<_>, Vec<_>) =
            blocks.iter().filter(|block| block.section == section).partition(|block| block.is_text());
        let mut html = String::new();
        if let Some(tag) = texts.first().and_then(|block| block.list_tag()) {
            let class = if section == Section::Warnings { " class=\"warnings\"" } else { "" };
            let items: String = texts.iter().map(|block| self.block(block)).collect();
            html += &format!("<{tag}{class}>\n{items}</{tag}>\n");
        }
        html += pointer;
        html.extend(others.iter().map(|block| self.block(block)));
        html
    }

    pub fn block(&mut self, block: &Block) -> String {
        match &block.content {
            Content::Sentence(html) | Content::Definition(html) => html.clone(),
            Content::Table(table) => {
                self.tables += 1;
                table.html(self.tables, self.is_styled)
            }
            Content::Picture(picture) => {
                self.figures += 1;
                picture.html(self.figures)
            }
        }
    }
}

fn sections(blocks: &[Block]) -> std::collections::BTreeSet<Section> {
    blocks.iter().map(|block| block.section).collect()
}
