//! Why a value could not be encoded.

use std::fmt::{self, Display, Formatter};

use boa_engine::property::PropertyKey;
use boa_engine::{JsError, JsString};

use crate::protocol::{Problem, Writer, tag};

/// The steps of a path that are reported. A value that is too deep has thousands.
const PATH_LIMIT: usize = 32;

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
        frame.u8(self.problem as u8).text(JsString::from(self.what.as_str()).as_str());
        frame.u8(tag::ARRAY).u32(self.path.len() as u32);
        for step in &self.path {
            match step {
                PropertyKey::Index(index) => frame.u8(tag::FLOAT).f64(index.get().into()),
                PropertyKey::String(key) => frame.text(key.slice(0, key.len().min(256)).as_str()),
                PropertyKey::Symbol(symbol) => frame.text(symbol.descriptive_string().as_str()),
            };
        }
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
