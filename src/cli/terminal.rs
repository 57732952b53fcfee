//! Writes to standard output and standard error. All that the commands print goes through here.

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::report;
use std::io::{IsTerminal, Write};

/// The ANSI codes of the colours of labels.
const RED: u8 = 31;
const YELLOW: u8 = 33;

/// Blanks control characters, so that a name from a case cannot send commands to the terminal.
fn without_controls(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n' && letter != '\t', " ")
}

/// Prints to standard output. It is no error if the reader has closed the pipe, as `head` does.
pub fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(without_controls(text).as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::other(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints sentences, with their lines wrapped.
pub fn print_wrapped(text: &str) -> Result<()> {
    print(&report::wrapped(text))
}

pub fn error(message: &str) {
    print_labelled("error", RED, message);
}

pub fn warning(message: &str) {
    print_labelled("warning", YELLOW, message);
}

pub fn note(message: &str) {
    print_labelled("note", YELLOW, message);
}

/// Prints `label: message` to standard error.
fn print_labelled(label: &str, colour: u8, message: &str) {
    let mut text = format!("{label}: {}", without_controls(message));
    // In a log the message is not wrapped, so that it can be searched for.
    if std::io::stderr().is_terminal() {
        text = report::wrapped(&text);
        if std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) {
            text.replace_range(..label.len(), &format!("\x1b[1;{colour}m{label}\x1b[0m"));
        }
    }
    // If standard error is closed, there is nowhere left to report that.
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// A progress bar that is drawn only on a terminal.
pub fn progress() -> Progress {
    Progress::new(std::io::stderr().is_terminal())
}
