//! The crate's one error type, and helpers for the text of messages.
//!
//! An error is built up as it travels outwards: the code that finds it gives the cause and the advice, and its callers
//! add the key, the file and the line. Code that must react to an error looks at its [`ErrorKind`] or its `Reason`, and
//! never at its text.

use std::fmt;

/// The most characters of an input line that an error quotes.
const EXCERPT_LENGTH: usize = 110;
/// The most characters of a name that a suggestion compares and prints.
const NAME_LENGTH: usize = 80;
/// The most choices that a suggestion lists.
const MOST_CHOICES: usize = 25;
/// A known name is suggested if its similarity to the given one, from 0 to 1, is at least this.
const LEAST_SIMILARITY: f64 = 0.6;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A case, a data file or an option is wrong.
    Input,
    /// No dispatch meets the demand.
    Infeasible,
    /// Some flows make money without limit.
    Unbounded,
    /// A [`Watch`](crate::Watch) stopped the work.
    Interrupted,
    /// Anything else, such as a full disk or a solver that gave up.
    Other,
}

/// The failures that a caller within the crate treats specially.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    /// A table of the case lacks a required key.
    MissingKey,
    /// A tariff goes by dates, and the data have none.
    UndatedData,
    /// No prices collect the revenue that a tariff must raise, or no switching cost gives a stated enrolment.
    UnmetTarget,
    /// The search over binary variables reached its time limit with neither a solution nor a proof of infeasibility.
    SearchTimedOut,
    /// The cap of the terms with this index in the hub's `trading` cannot be met. At the demand that was being
    /// dispatched, the hub emits no less than `least`.
    UnmetCap { trading: usize, least: f64 },
}

/// A failure. Its `Display` gives the cause, the file, line and key at fault, and advice on how to mend it.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    reason: Option<Reason>,
    cause: String,
    file: Option<String>,
    line: Option<usize>,
    /// The text of the line at fault.
    excerpt: Option<String>,
    key: Option<String>,
    /// Advice on what the user can do about it.
    mend: Option<String>,
}

impl Error {
    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            reason: None,
            cause: cause.into(),
            file: None,
            line: None,
            excerpt: None,
            key: None,
            mend: None,
        }))
    }

    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub(crate) fn missing_key(name: &str) -> Self {
        Self::input(format!("the key `{name}` is missing")).because(Reason::MissingKey)
    }

    pub(crate) fn other(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Other, cause)
    }

    /// The error for a failed write to `path`.
    pub(crate) fn disk(path: &std::path::Path, error: impl fmt::Display) -> Self {
        Self::other(format!("cannot write {}: {error}", path.display()))
            .mend("choose a folder that you may write to with --out, and check the free space")
    }

    /// Marks the error so that callers can recognise it with [`Error::is`].
    pub(crate) fn because(mut self, reason: Reason) -> Self {
        self.0.reason = Some(reason);
        self
    }

    pub(crate) fn is(&self, reason: Reason) -> bool {
        self.0.reason == Some(reason)
    }

    pub(crate) fn reason(&self) -> Option<Reason> {
        self.0.reason
    }

    /// Sets the advice on how to mend the failure.
    pub(crate) fn mend(mut self, mend: impl Into<String>) -> Self {
        self.0.mend = Some(mend.into());
        self
    }

    /// Names the file at fault. The innermost caller knows best, so a file that is already named is kept.
    pub(crate) fn in_file(mut self, file: impl Into<String>) -> Self {
        self.0.file.get_or_insert_with(|| file.into());
        self
    }

    /// Names the dotted key at fault, unless one is already named.
    pub(crate) fn at_key(mut self, key: impl Into<String>) -> Self {
        self.0.key.get_or_insert_with(|| key.into());
        self
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Removes the line, for a value that was not read from the file.
    pub(crate) fn at_no_line(mut self) -> Self {
        self.0.line = None;
        self
    }

    /// Removes the file, the line and its text, for readers who are not to see the case.
    pub(crate) fn without_place(mut self) -> Self {
        self.0.file = None;
        self.0.excerpt = None;
        self.at_no_line()
    }

    /// Shows the text of the line at fault.
    pub(crate) fn quoting(mut self, text: &str) -> Self {
        self.0.excerpt = Some(shorten(text.trim(), EXCERPT_LENGTH));
        self
    }

    /// Puts `context` in front of the cause.
    pub(crate) fn within(mut self, context: &str) -> Self {
        self.0.cause = format!("{context}: {}", self.0.cause);
        self
    }

    /// Rewrites the cause and the advice for display, for example to spell options as command-line flags.
    pub(crate) fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        self.0.cause = reword(&self.0.cause);
        self.0.mend = self.0.mend.as_deref().map(reword);
        self
    }

    /// Replaces the key, or removes it if `rekey` gives `None`.
    pub(crate) fn rekeyed(mut self, rekey: impl FnOnce(&str) -> Option<String>) -> Self {
        self.0.key = self.0.key.as_deref().and_then(rekey);
        self
    }

    /// Rewrites the file's name for display.
    pub(crate) fn refiled(mut self, rename: impl FnOnce(&str) -> String) -> Self {
        self.0.file = self.0.file.as_deref().map(rename);
        self
    }

    /// The cause alone, to be shown within another message.
    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The key at fault, if the error has not yet been located in a file.
    pub(crate) fn unplaced_key(&self) -> Option<&str> {
        self.0.key.as_deref().filter(|_| self.0.file.is_none())
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Display for Details {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.cause)?;
        if let Some(file) = &self.file {
            write!(out, "\n  in:   {file}")?;
            if let Some(line) = self.line {
                write!(out, ":{line} (line {line})")?;
            }
        }
        for (label, text) in [("text:", &self.excerpt), ("key: ", &self.key), ("mend:", &self.mend)] {
            if let Some(text) = text {
                write!(out, "\n  {label} {text}")?;
            }
        }
        Ok(())
    }
}

/// Truncates the user's text to `limit` characters, and blanks control characters so that it is safe to print.
pub(crate) fn shorten(text: &str, limit: usize) -> String {
    let mut short: String = text.chars().take(limit).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(limit).is_some() {
        short.push('…');
    }
    short
}

/// The known name that `name` is most likely a misspelling of, if any is similar enough.
pub(crate) fn nearest_name(name: &str, known: &[String]) -> Option<String> {
    // A name that contains the other gets a bonus, but is kept from outranking a name with a single typing error.
    const SUBSTRING_BONUS: f64 = 0.4;
    const SINGLE_TYPO: f64 = 0.85;
    let name = shorten(name, NAME_LENGTH).to_lowercase();
    let similarity = |other: &str| {
        let other = other.to_lowercase();
        let is_substring =
            name.len() > 2 && other.len() > 2 && (other.contains(&name) || name.contains(&other));
        let score = strsim::normalized_damerau_levenshtein(&name, &other);
        if is_substring && score < SINGLE_TYPO {
            (score + SUBSTRING_BONUS).min(SINGLE_TYPO + score / 100.0)
        } else {
            score
        }
    };
    let scored =
        known.iter().map(|other| shorten(other, NAME_LENGTH)).map(|other| (similarity(&other), other));
    let (score, nearest) = scored.max_by(|(first, _), (second, _)| first.total_cmp(second))?;
    (score >= LEAST_SIMILARITY).then_some(nearest)
}

/// Advice for a name that is not among `known`: the nearest name if one is similar, or else the list of choices.
pub(crate) fn suggest(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    suggest_among(
        name,
        &known.into_iter().map(|name| shorten(name.as_ref(), NAME_LENGTH)).collect::<Vec<_>>(),
    )
}

/// The body of [`suggest`], kept apart so that it is compiled once and not for each kind of iterator.
fn suggest_among(name: &str, known: &[String]) -> String {
    // If the list must be cut short, the names that begin with the same word come first.
    let is_akin =
        |other: &&String| known.len() > MOST_CHOICES && other.split('_').next() == name.split('_').next();
    let ordered = known.iter().filter(is_akin).chain(known.iter().filter(|other| !is_akin(other)));
    let choices: Vec<String> = ordered.take(MOST_CHOICES).map(|name| format!("`{name}`")).collect();
    match nearest_name(name, known) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => "there are none to choose from; add one".into(),
        None => format!(
            "choose from {}{}",
            choices.join(", "),
            if known.len() > MOST_CHOICES { ", …" } else { "" }
        ),
    }
}
