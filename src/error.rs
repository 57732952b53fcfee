//! The one error type, and how it reads.

use std::fmt;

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

/// A failure, with its place, its cause and how to mend it.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    cause: String,
    file: Option<String>,
    line: Option<usize>,
    excerpt: Option<String>,
    key: Option<String>,
    mend: Option<String>,
}

impl Error {
    /// What sort of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self(Box::new(Details { kind, cause, file: None, line: None, excerpt: None, key: None, mend: None }))
    }

    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause)
    }

    pub(crate) fn other(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Other, cause)
    }

    pub(crate) fn disk(path: &std::path::Path, error: impl fmt::Display) -> Self {
        Self::other(format!("cannot write {}: {error}", path.display()))
            .mend("choose a folder that you may write to with --out, and check the free space")
    }

    pub(crate) fn mend(mut self, mend: impl Into<String>) -> Self {
        self.0.mend = Some(mend.into());
        self
    }

    /// The innermost file is the one at fault, so an outer caller does not replace it. Likewise the key.
    pub(crate) fn in_file(mut self, file: impl Into<String>) -> Self {
        self.0.file.get_or_insert_with(|| file.into());
        self
    }

    pub(crate) fn at_key(mut self, key: impl Into<String>) -> Self {
        self.0.key.get_or_insert_with(|| key.into());
        self
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn at_no_line(mut self) -> Self {
        self.0.line = None;
        self
    }

    pub(crate) fn quoting(mut self, text: &str) -> Self {
        self.0.excerpt = Some(shorten(text.trim(), 110));
        self
    }

    pub(crate) fn within(mut self, context: &str) -> Self {
        self.0.cause = format!("{context}: {}", self.0.cause);
        self
    }

    pub(crate) fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        self.0.cause = reword(&self.0.cause);
        self.0.mend = self.0.mend.as_deref().map(reword);
        self
    }

    pub(crate) fn rekeyed(mut self, rekey: impl FnOnce(&str) -> Option<String>) -> Self {
        self.0.key = self.0.key.as_deref().and_then(rekey);
        self
    }

    pub(crate) fn refiled(mut self, rename: impl FnOnce(&str) -> String) -> Self {
        self.0.file = self.0.file.as_deref().map(rename);
        self
    }

    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The key at fault, while no file has been named for it.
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

/// At most `limit` characters of someone's text, safe to print on a terminal.
pub(crate) fn shorten(text: &str, limit: usize) -> String {
    let mut short: String = text.chars().take(limit).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(limit).is_some() {
        short.push('…');
    }
    short
}

/// Advice for a name that is not among `known`: the nearest one if it is near, and the choice.
pub(crate) fn suggest(name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let known: Vec<String> = known.into_iter().map(|name| shorten(name.as_ref(), 80)).collect();
    let name = shorten(name, 80).to_lowercase();
    let likeness = |other: &str| {
        let other = other.to_lowercase();
        let part = name.len() > 2 && other.len() > 2 && (other.contains(&name) || name.contains(&other));
        let likeness = strsim::normalized_damerau_levenshtein(&name, &other);
        // Being part of a name counts for much, but never for more than missing another by one letter.
        if part && likeness < 0.85 { (likeness + 0.4).min(0.85 + likeness / 100.0) } else { likeness }
    };
    let nearest = known.iter().map(|other| (likeness(other), other)).max_by(|a, b| a.0.total_cmp(&b.0));
    let list = known.iter().take(25).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    match nearest {
        Some((score, nearest)) if score >= 0.6 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("choose from {list}{}", if known.len() > 25 { ", …" } else { "" }),
        None => "there are none to choose from; add one".into(),
    }
}
