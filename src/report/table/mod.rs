//! A table of formatted text. `text` writes it for the terminal and as Markdown, and `latex` as LaTeX. `layout` fits it
//! into the width of a terminal or a page, and `escape` spells text for LaTeX.

mod cell;
mod escape;
mod latex;
mod layout;
mod text;

pub use cell::Cell;
pub(super) use layout::{Medium, Part, split_unit};

pub const CSI_DEFINITION: &str = "CSI is the customer satisfaction index";
/// The cell for a number that is undefined.
pub const NO_VALUE: &str = "–";
/// Longer cells are shortened to this many characters.
const MAX_CELL_LENGTH: usize = 400;

pub struct Table {
    /// The name of the table's files, without an extension.
    pub name: &'static str,
    /// One short line. What else there is to say goes into notes and details.
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
    /// The number of leading columns that hold text and are aligned left. The others hold numbers.
    pub text_columns: usize,
    /// Whether headings and texts wrap as far as they can before the table is split. That suits a table of many rows.
    pub is_compact: bool,
    /// Whether the terminal prints it, and the page puts it before its appendix.
    pub is_main: bool,
    /// Whether it adds nothing for this result, so that it is only written to its files.
    pub says_nothing: bool,
    /// The sentences without which the table would be misread. The terminal prints them underneath.
    notes: Vec<String>,
    /// Further sentences, which only the page and the table's files have.
    details: Vec<String>,
}

impl Table {
    pub fn new(
        name: &'static str,
        title: &str,
        header: impl IntoIterator<Item = impl Into<String>>,
        text_columns: usize,
    ) -> Self {
        let header = header.into_iter().map(Into::into).collect();
        Self {
            name,
            title: title.into(),
            header,
            rows: Vec::new(),
            text_columns,
            is_compact: false,
            is_main: false,
            says_nothing: false,
            notes: Vec::new(),
            details: Vec::new(),
        }
    }

    /// Adds a row, given as its cells of text and then its cells of numbers.
    pub fn add_row(&mut self, texts: &[String], numbers: &[Cell]) {
        let texts = texts.iter().map(|text| Cell::from(text.as_str()));
        self.rows.push(texts.chain(numbers.iter().cloned()).collect());
    }

    /// Adds a sentence, without its full stop, that goes wherever the table goes.
    pub fn add_note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Adds a sentence, without its full stop, that the terminal leaves out.
    pub fn add_detail(&mut self, detail: impl Into<String>) {
        self.details.push(detail.into());
    }

    /// Returns the details and the notes as running text, which is empty if there are none.
    pub fn remarks(&self) -> String {
        let sentences: Vec<String> =
            self.details.iter().chain(&self.notes).map(|text| format!("{text}.")).collect();
        sentences.join(" ")
    }

    /// Returns the texts in which the table may use a term: its title, headings and notes, and the labels of its rows.
    pub(super) fn wording(&self) -> impl Iterator<Item = &str> {
        let labels = self.rows.iter().flat_map(|row| row.iter().take(self.text_columns));
        [&self.title]
            .into_iter()
            .chain(&self.header)
            .chain(&self.notes)
            .map(String::as_str)
            .chain(labels.map(Cell::as_ref))
    }

    pub fn remove_column(&mut self, column: usize) {
        self.header.remove(column);
        for row in &mut self.rows {
            row.remove(column);
        }
        if column < self.text_columns {
            self.text_columns -= 1;
        }
    }

    /// Drops each column of numbers that has no value in any row.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (self.text_columns..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column] == NO_VALUE || row[column].is_empty()) {
                self.remove_column(column);
            }
        }
        self
    }

    /// Whether the abbreviation CSI appears in the header or in the first column.
    pub fn mentions_csi(&self) -> bool {
        let mut labels = self
            .header
            .iter()
            .map(String::as_str)
            .chain(self.rows.iter().flat_map(|row| row.first()).map(Cell::as_ref));
        labels.any(|label| label.split(|letter: char| !letter.is_alphabetic()).any(|word| word == "CSI"))
    }

    /// A table's file may be read alone, so its caption defines CSI if the table uses it.
    fn caption(&self) -> String {
        let sentences = [&self.title].into_iter().chain(&self.details).chain(&self.notes).map(String::as_str);
        sentences.chain(self.mentions_csi().then_some(CSI_DEFINITION)).collect::<Vec<_>>().join(". ")
    }
}
