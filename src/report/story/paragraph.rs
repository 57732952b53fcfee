//! One part of a story. It records which of its sentences the terminal leaves out.

use crate::report::findings::without_double_stops;

/// A paragraph is cut after this many sentences, so that a very large hub cannot swamp the report.
const MAX_SENTENCES: usize = 60;

#[derive(Default)]
pub struct Paragraph {
    sentences: Vec<Sentence>,
}

struct Sentence {
    text: String,
    /// Whether only the page has it.
    is_detail: bool,
}

impl Paragraph {
    /// Adds sentences for both the terminal and the page.
    pub fn say(&mut self, texts: impl IntoIterator<Item = String>) {
        self.sentences.extend(texts.into_iter().map(|text| Sentence { text, is_detail: false }));
    }

    /// Adds sentences for the page alone.
    pub fn detail(&mut self, texts: impl IntoIterator<Item = String>) {
        self.sentences.extend(texts.into_iter().map(|text| Sentence { text, is_detail: true }));
    }

    /// Like [`Self::say`], but puts the sentences before those that are there already.
    pub fn lead(&mut self, texts: impl IntoIterator<Item = String>) {
        self.sentences.splice(0..0, texts.into_iter().map(|text| Sentence { text, is_detail: false }));
    }

    /// Removes the sentences that open the paragraph, up to `most` of them and up to the first detail, and returns them.
    pub fn take_first(&mut self, most: usize) -> Self {
        let count = self.sentences.iter().take(most).take_while(|sentence| !sentence.is_detail).count();
        Self { sentences: self.sentences.drain(..count).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.sentences.is_empty()
    }

    /// The sentences of the page.
    pub fn all(&self) -> Vec<String> {
        finished(self.sentences.iter())
    }

    /// The sentences of the terminal.
    pub fn short(&self) -> Vec<String> {
        finished(self.sentences.iter().filter(|sentence| !sentence.is_detail))
    }

    /// The sentences of the page as running text.
    pub fn text(&self) -> String {
        self.all().join(" ")
    }
}

fn finished<'a>(sentences: impl Iterator<Item = &'a Sentence>) -> Vec<String> {
    sentences.take(MAX_SENTENCES).map(|sentence| without_double_stops(&sentence.text)).collect()
}
