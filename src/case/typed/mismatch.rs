//! The error for a value that does not fit the schema. Serde calls a method here for each kind of misfit, and each
//! words the message for someone who edits a case.

use crate::case::keys;
use crate::error::{Error, Reason, shorten, suggest};
use serde::de::{self, Expected, Unexpected};
use std::fmt;

const DOES_NOT_FIT: &str = "this value does not fit here";
const A_CHOICE: &str = "one of the key's choices, in quotation marks";

/// The contents are boxed so that the many `Result`s in serde's generated code stay small.
#[derive(Debug)]
pub struct Mismatch(Box<Contents>);

#[derive(Debug)]
struct Contents {
    error: Error,
    /// The parts of the key at fault, innermost first. Each table or list adds its own as the error travels outwards.
    path: Vec<KeyPart>,
    /// Whether the value looks like a time or a span of the day, as 16.5 and "16:30-19:00" do.
    is_like_time: bool,
    /// What the user should write instead, if the value is of the wrong kind.
    expected: Option<String>,
    /// The keys that the table takes, if the fault is a key that it does not.
    known_keys: &'static [&'static str],
}

#[derive(Clone, Debug)]
pub enum KeyPart {
    Name(String),
    Index(usize),
}

impl Mismatch {
    fn new(error: Error) -> Self {
        Self(Box::new(Contents {
            error,
            path: Vec::new(),
            is_like_time: false,
            expected: None,
            known_keys: &[],
        }))
    }

    /// The mismatch for a value in whose place the user should write what is `expected`.
    fn of_kind(cause: &str, expected: String) -> Self {
        let mut mismatch = Self::new(Error::input(cause).mend(format!("write {expected}")));
        mismatch.0.expected = Some(expected);
        mismatch
    }

    /// The parts of the key at fault, outermost first.
    pub fn path(&self) -> Vec<KeyPart> {
        self.0.path.iter().rev().cloned().collect()
    }

    pub fn known_keys(&self) -> &'static [&'static str] {
        self.0.known_keys
    }

    /// Blames the numeric key at `path`, outermost part first, for another `cause`. `advice` ends the mend.
    pub fn reworded(self, path: &[KeyPart], cause: &str, advice: &str) -> Self {
        let is_same_key = self.0.path.len() == path.len();
        let expected = self.0.expected.filter(|_| is_same_key).unwrap_or("a number".into());
        let mut reworded = Self::of_kind(cause, expected + advice);
        reworded.0.path = path.iter().rev().cloned().collect();
        reworded
    }

    pub fn not_a_choice() -> Self {
        Self::new(Error::input(DOES_NOT_FIT).mend(format!("write {A_CHOICE}")))
    }

    /// Rewords a message of the form "CAUSE, expected WHAT". The schema's untagged enums state such messages with
    /// `expecting`, and start their causes with "this is no". Any other cause is serde's own, and is replaced.
    fn from_sentence(sentence: &str) -> Self {
        let (cause, expected) = sentence.rsplit_once(", expected ").unwrap_or((sentence, ""));
        let cause = if cause.starts_with("this is no") { cause } else { DOES_NOT_FIT };
        Self::of_kind(cause, in_plain_words(expected).into())
    }

    pub fn within(mut self, part: KeyPart) -> Self {
        self.0.path.push(part);
        self
    }

    #[cold]
    pub fn within_key(self, name: &str) -> Self {
        self.within(KeyPart::Name(name.into()))
    }

    /// `root_key` is the key of the value that was being deserialised.
    pub fn into_error(self, root_key: &str) -> Error {
        let Contents { error, path, is_like_time, .. } = *self.0;
        let key = path.iter().rev().fold(root_key.to_string(), |key, part| match part {
            KeyPart::Name(name) => keys::join(&key, name),
            KeyPart::Index(index) => format!("{key}[{index}]"),
        });
        // Every table with `hours` also takes `times`, except those of an elasticity.
        let field = path.iter().find(|part| matches!(part, KeyPart::Name(_)));
        let is_hours = matches!(field, Some(KeyPart::Name(name)) if name == "hours");
        if is_like_time && is_hours && !keys::split(&key).iter().any(|part| part == "elasticity") {
            let mend = "`hours` lists whole hours; for a span of the day, write times = [\"16:30-19:00\"] in its place";
            return error.mend(mend).at_key(key);
        }
        let is_of_devices = matches!(&keys::split(&key)[..], [load, _, device] | [load, _, device, _] if load == "load" && device == "device");
        if is_of_devices && !error.is(Reason::MissingKey) {
            return error
                .mend("give each device a table with a name, as [load.NAME.device.NAME]")
                .at_key(key);
        }
        error.at_key(key)
    }
}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::from_sentence(&message.to_string())
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        let mut mismatch = Self::new(
            Error::input(format!("unknown key `{}`", shorten(name, 60))).mend(suggest(name, known)),
        );
        mismatch.0.known_keys = known;
        mismatch
    }

    fn unknown_variant(name: &str, known: &[&str]) -> Self {
        Self::new(
            Error::input(format!("`{}` is not one of the choices", shorten(name, 60)))
                .mend(suggest(name, known)),
        )
    }

    fn missing_field(name: &str) -> Self {
        Self::new(Error::missing_key(name).mend(format!("add `{name} = …`")))
    }

    fn invalid_value(found: Unexpected, expected: &dyn Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        let mut expected = in_plain_words(&expected.to_string()).to_string();
        let scalar = |text: String| format!("`{}`", shorten(&text, 80));
        let subject = match found {
            Unexpected::Str(text) => {
                let quoted = format!("{text:?}");
                let shown = shorten(&quoted[1..quoted.len() - 1], 80);
                // A number or a list in quotation marks is a common slip.
                if !keys::parse_value(&shown).is_str() {
                    expected += ", without quotation marks";
                }
                format!("the text \"{shown}\"")
            }
            Unexpected::Bool(value) => scalar(value.to_string()),
            Unexpected::Signed(value) => scalar(value.to_string()),
            // The decimal point is shown, as it is the fault where a whole number is expected.
            Unexpected::Float(value) if value.fract() == 0.0 => scalar(format!("{value}.0")),
            Unexpected::Float(value) => scalar(value.to_string()),
            Unexpected::Seq => "a list".into(),
            Unexpected::Map => "a table".into(),
            _ => "this value".into(),
        };
        let mut mismatch = Self::of_kind(&format!("{subject} does not fit here"), expected);
        mismatch.0.is_like_time = match found {
            Unexpected::Float(value) => value.fract() != 0.0,
            Unexpected::Str(text) => text.contains([':', '-', '–']),
            _ => false,
        };
        mismatch
    }
}

/// What the user should write, from serde's description of the type that it expected.
fn in_plain_words(expected: &str) -> &str {
    match expected {
        "f64" => "a number",
        "u8" => "a month from 1 to 12",
        "u16" | "u32" | "u64" | "usize" => "a whole number, zero or more",
        "i32" | "i64" => "a whole number",
        "a boolean" => "true or false",
        "a string" => "text in quotation marks",
        "struct PerTime" => "an amount for each `day`, `month` or `year`, as { month = 10 }",
        "a sequence" => "a list, as [ … ]",
        _ if expected.starts_with("a map") || expected.starts_with("struct") => "a table, as { key = value }",
        // The schema's own types describe themselves in plain words already.
        _ if ["a number", "a table", "text"].iter().any(|start| expected.starts_with(start)) => expected,
        _ => A_CHOICE,
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.error.fmt(out)
    }
}

impl std::error::Error for Mismatch {}
