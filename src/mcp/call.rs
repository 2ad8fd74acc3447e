//! Reads the arguments of a call. Whatever is wrong with their form is refused here, before anything
//! is sent. Whether a name or a value suits the Live set is for the proxy to say.

use std::num::NonZeroUsize;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::osc::Arg;
use crate::protocol::{Length, Place};
use crate::quote::quoted;

pub const MAX_CHANGES: usize = 64;
/// With words of this length, the most changes still fit into one packet.
const MAX_WORD_BYTES: usize = 200;
const MAX_ERROR_LETTERS: usize = 400;

pub enum Call {
    List(List),
    Set(Set),
    Undo,
    Snapshot(Snapshot),
    Launch(Launch),
}

/// A name, an index or a value, which JSON may give as a text, a number or a truth value.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub struct Word(pub String);

/// How long a fade takes, such as `4 bars`.
#[derive(Deserialize)]
#[serde(try_from = "Word")]
pub struct Over(String);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct List {
    pub track: Option<Word>,
    pub device: Option<Word>,
    pub page: Option<NonZeroUsize>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Set {
    pub changes: Vec<Change>,
    pub over: Option<Over>,
}

#[derive(Clone, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a change, with a parameter and a value"
)]
pub struct Change {
    pub track: Option<Word>,
    pub device: Option<Word>,
    pub parameter: Word,
    pub value: Word,
    by: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Snapshot {
    pub action: SnapshotAction,
    pub name: Option<Word>,
    pub over: Option<Over>,
    pub page: Option<NonZeroUsize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SnapshotAction {
    Save,
    Recall,
    List,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Launch {
    pub scene: Word,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoArguments {}

impl TryFrom<Value> for Word {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let text = match value {
            Value::String(text) => text,
            Value::Number(number) => number.to_string(),
            Value::Bool(true) => "on".into(),
            Value::Bool(false) => "off".into(),
            other => return Err(format!("expected a text or a number, and not {other}")),
        };
        if text.len() > MAX_WORD_BYTES {
            return Err(format!("a text may have at most {MAX_WORD_BYTES} bytes"));
        }
        // OSC would end the text there, and what is left could name something else.
        if text.contains('\0') {
            return Err("a text cannot have a NUL character in it".into());
        }
        Ok(Self(text))
    }
}

impl Word {
    /// The proxy takes a text that is a whole number for an index.
    pub fn place(&self) -> Place {
        Place::Path(self.0.clone())
    }
}

impl TryFrom<Word> for Over {
    type Error = String;

    fn try_from(Word(text): Word) -> Result<Self, String> {
        match Length::parse(&[Arg::Str(&text)]) {
            Some(_) => Ok(Self(text)),
            None => Err(format!(
                "over takes a duration with its unit, such as \"2 s\" or \"4 bars\", and not {}",
                quoted(&text)
            )),
        }
    }
}

impl Over {
    /// The words that end a message. There are none if there is no fade.
    pub fn words(over: Option<&Self>) -> Vec<String> {
        over.map_or(Vec::new(), |over| vec!["over".into(), over.0.clone()])
    }
}

impl Change {
    pub fn is_nudge(&self) -> bool {
        self.by == Some(true)
    }

    /// The names as they were given, for a change whose parameter has not been found.
    pub fn title(&self) -> String {
        let words = [&self.track, &self.device].into_iter().flatten();
        Vec::from_iter(words.chain([&self.parameter]).map(|word| word.0.as_str())).join(" / ")
    }
}

fn read<T: DeserializeOwned>(arguments: Map<String, Value>) -> Result<T, String> {
    serde_json::from_value(Value::Object(arguments)).map_err(|error| {
        // The error may quote an argument of any length.
        error.to_string().chars().take(MAX_ERROR_LETTERS).collect()
    })
}

fn read_set(arguments: Map<String, Value>) -> Result<Set, String> {
    let set: Set = read(arguments)?;
    match set.changes.len() {
        1..=MAX_CHANGES => Ok(set),
        count => Err(format!(
            "one call makes from 1 to {MAX_CHANGES} changes, and this has {count}"
        )),
    }
}

impl Call {
    /// `None` if there is no such tool.
    pub fn parse(tool: &str, arguments: Map<String, Value>) -> Option<Result<Self, String>> {
        let call = match tool {
            "list" => read(arguments).map(Self::List),
            "set" => read_set(arguments).map(Self::Set),
            "undo" => read(arguments).map(|NoArguments {}| Self::Undo),
            "snapshot" => read(arguments).map(Self::Snapshot),
            "launch" => read(arguments).map(Self::Launch),
            _ => return None,
        };
        Some(call.map_err(|cause| format!("Nothing was done, as the arguments are wrong: {cause}")))
    }
}
