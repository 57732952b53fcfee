//! Matches a name that the user typed against the headings or cells of a file. It forgives differences that
//! nobody means: letter case, spacing, a unit in brackets, and letters garbled by a wrong guess at the file's
//! encoding.
use super::keywords::bare;
use super::text::folded;
use encoding_rs::Encoding;

/// How much a match forgives. Callers try the strictest first, so that an exact match always wins.
#[derive(Clone, Copy)]
pub enum Leniency {
    Exact,
    /// Letter case, spacing and the code page may differ.
    Spelling,
    /// The heading may also have a unit in brackets.
    Unit,
    /// Accented letters may have become other signs.
    LostLetters,
}

impl Leniency {
    pub const ALL: [Self; 4] = [Self::Exact, Self::Spelling, Self::Unit, Self::LostLetters];
}

/// A name that the user typed.
pub struct TypedName<'a> {
    pub text: &'a str,
    /// The [`folded`] name, and then how it would look if the file were in another code page than was
    /// guessed.
    spellings: Vec<String>,
    /// Whether the file's encoding was guessed.
    is_guessed: bool,
}

impl<'a> TypedName<'a> {
    /// `guessed` is the encoding that the file was decoded with, if that was a guess.
    pub fn new(text: &'a str, guessed: Option<&'static Encoding>) -> Self {
        const CODE_PAGES: &str = "windows-1250 windows-1251 windows-1252 windows-1253 windows-1254 windows-1255 windows-1256 \
            windows-1257 windows-874 iso-8859-2 iso-8859-15 koi8-r ibm866 macintosh gbk big5 shift_jis euc-jp euc-kr utf-8";
        let misread = |label: &str| {
            let (bytes, _, is_lossy) = Encoding::for_label(label.as_bytes())?.encode(text);
            let seen =
                guessed?.decode_without_bom_handling_and_without_replacement(&bytes).filter(|_| !is_lossy)?;
            Some(folded(&seen))
        };
        let misreadings = CODE_PAGES.split_whitespace().filter(|_| !text.is_ascii()).filter_map(misread);
        Self {
            text,
            spellings: [folded(text)].into_iter().chain(misreadings).collect(),
            is_guessed: guessed.is_some(),
        }
    }

    /// Whether `name`, from the file, is the one that the user means.
    pub fn is(&self, name: &str, leniency: Leniency) -> bool {
        match leniency {
            Leniency::Exact => name == self.text,
            Leniency::Spelling => self.spellings.contains(&folded(name)),
            Leniency::Unit => self.spellings.contains(&folded(bare(name))),
            Leniency::LostLetters => {
                self.is_guessed && [name, bare(name)].iter().any(|name| self.has_lost_letters(name))
            }
        }
    }

    /// Files from DOS use code pages that we cannot decode, so their accented letters come out as signs. Only
    /// a sign may stand for a letter, because a different letter would make a different word.
    fn has_lost_letters(&self, name: &str) -> bool {
        let wanted = &self.spellings[0];
        let name = folded(name);
        let fits = |(typed, seen): (char, char)| {
            typed == seen || (!typed.is_ascii() && !seen.is_ascii() && !seen.is_alphabetic())
        };
        wanted.chars().count() == name.chars().count()
            && 2 * wanted.chars().filter(char::is_ascii).count() > wanted.chars().count()
            && wanted.chars().zip(name.chars()).all(fits)
    }
}
