//! A table of formatted text. `text` writes it for the terminal and as Markdown, and `latex` as LaTeX. `layout` fits it
//! into the width of a terminal or a page, and `escape` spells text for LaTeX.

mod escape;
mod latex;
mod layout;
mod text;

pub const CSI_DEFINITION: &str = "CSI is the customer satisfaction index";
/// The cell for a number that is undefined.
pub const NO_VALUE: &str = "–";
/// Longer cells are shortened to this many characters.
const MAX_CELL_LENGTH: usize = 400;

pub struct Table {
    /// The name of the table's files, without an extension.
    pub name: &'static str,
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The number of leading columns that hold text and are aligned left. The others hold numbers.
    pub text_columns: usize,
    /// Whether headings and texts wrap as far as they can before the table is split. That suits a table of many rows.
    pub is_compact: bool,
    /// The sentences without which the table would be misread. The terminal shows no title, and has these underneath.
    notes: Vec<String>,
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
            notes: Vec::new(),
        }
    }

    /// Adds a row, given as its cells of text and then its cells of numbers.
    pub fn add_row(&mut self, texts: &[String], numbers: &[String]) {
        self.rows.push([texts, numbers].concat());
    }

    /// Adds a sentence, without its full stop, to the title and to what the terminal prints under the table.
    pub fn add_note(&mut self, note: impl Into<String>) {
        let note = note.into();
        self.title += &format!(". {note}");
        self.notes.push(note);
    }

    pub fn remove_column(&mut self, column: usize) {
        for row in self.rows.iter_mut().chain([&mut self.header]) {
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
        let mut labels = self.header.iter().chain(self.rows.iter().flat_map(|row| row.first()));
        labels.any(|label| label.split(|letter: char| !letter.is_alphabetic()).any(|word| word == "CSI"))
    }

    /// A table's file may be read alone, so its caption defines CSI if the table uses it.
    fn caption(&self) -> String {
        if self.mentions_csi() { format!("{}. {CSI_DEFINITION}", self.title) } else { self.title.clone() }
    }
}
