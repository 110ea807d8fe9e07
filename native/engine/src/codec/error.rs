//! Why a value could not be encoded.

use std::fmt::{self, Display, Formatter};

use boa_engine::JsError;
use boa_engine::property::PropertyKey;

use crate::frames::{self, Step};
use crate::protocol::{Problem, Writer};

/// The steps of a path that are reported. A value that is too deep has thousands.
const PATH_LIMIT: usize = 32;
/// The code units of a key that are reported.
const KEY_LIMIT: usize = 256;

pub enum Failure {
    /// A getter, `toJSON` or proxy trap threw.
    Threw(JsError),
    Refused(EncodeError),
}

impl From<JsError> for Failure {
    fn from(error: JsError) -> Self {
        Self::Threw(error)
    }
}

pub struct EncodeError {
    pub problem: Problem,
    /// A noun phrase, such as "a function".
    what: String,
    path: Vec<PropertyKey>,
}

impl EncodeError {
    pub fn new(problem: Problem, what: String, path: impl Iterator<Item = PropertyKey>) -> Self {
        Self { problem, what, path: path.take(PATH_LIMIT).collect() }
    }

    /// The body of a `REFUSED` reply.
    pub fn write(&self, frame: &mut Writer) {
        let step = |key: &PropertyKey| match key {
            PropertyKey::Index(index) => Step::Index(index.get()),
            PropertyKey::String(key) => Step::Key(key.slice(0, key.len().min(KEY_LIMIT))),
            PropertyKey::Symbol(symbol) => Step::Key(symbol.descriptive_string()),
        };
        let path: Vec<_> = self.path.iter().map(step).collect();
        frames::encode_error(frame, self.problem, &self.what, &path);
    }
}

impl Display for EncodeError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.what)?;
        if !self.path.is_empty() {
            write!(f, " at ")?;
        }
        self.path.iter().try_for_each(|step| match step {
            PropertyKey::Index(index) => write!(f, "[{}]", index.get()),
            key => write!(f, ".{key}"),
        })
    }
}
