//! Reads JSON text straight into values.

use std::ops::Range;

use boa_string::JsStrVariant;
use rustc_hash::FxHashMap;

use crate::{
    Context, JsError, JsNativeError, JsResult, JsStr, JsString, JsValue,
    builtins::{Array, OrdinaryObject},
    property::{PropertyDescriptor, PropertyKey},
    text_buffer::TextBuffer,
};

/// Where the parts of a value stood in the text, for a reviver's `context.source`.
#[derive(Debug)]
pub(super) enum Node {
    Primitive(JsValue, Range<usize>),
    Array(Vec<Node>),
    Object(FxHashMap<PropertyKey, Node>),
}

/// Parses `text`. There is a node only if `with_nodes` is set.
pub(super) fn parse(
    text: &JsString,
    with_nodes: bool,
    context: &mut Context,
) -> JsResult<(JsValue, Option<Node>)> {
    let text = text.as_str();
    match text.variant() {
        JsStrVariant::Latin1(units) => Parser::run(text, units, with_nodes, context),
        JsStrVariant::Utf16(units) => Parser::run(text, units, with_nodes, context),
    }
}

const RECENT_KEYS: usize = 64;
/// Stands for the end of the text, and for any unit that is not ASCII.
const OTHER: u8 = 0xFF;

struct Parser<'a, Unit> {
    text: JsStr<'a>,
    units: &'a [Unit],
    at: usize,
    with_nodes: bool,
    /// Records repeat their keys, which then share one string.
    recent_keys: [Option<JsString>; RECENT_KEYS],
    context: &'a mut Context,
}

impl<'a, Unit: Copy + Into<u16>> Parser<'a, Unit> {
    fn run(
        text: JsStr<'a>,
        units: &'a [Unit],
        with_nodes: bool,
        context: &'a mut Context,
    ) -> JsResult<(JsValue, Option<Node>)> {
        let recent_keys = [const { None }; RECENT_KEYS];
        let mut parser = Self { text, units, at: 0, with_nodes, recent_keys, context };
        let mut node = None;
        let value = parser.value(&mut node)?;
        parser.skip_space();
        if parser.at < units.len() {
            return Err(parser.unexpected());
        }
        Ok((value, node))
    }

    #[inline]
    fn peek(&self) -> u8 {
        self.units.get(self.at).map_or(OTHER, |unit| (*unit).into().min(OTHER.into()) as u8)
    }

    #[inline]
    fn eat(&mut self, byte: u8) -> bool {
        // Not `self.at += usize::from(found)`: at opt-level 3, rustc 1.95 drops a comparison with a
        // constant that the caller branches on (SimplifyComparisonIntegral), and the sum is wrong.
        if self.peek() != byte {
            return false;
        }
        self.at += 1;
        true
    }

    #[inline]
    fn skip_space(&mut self) {
        while matches!(self.peek(), b' ' | b'\t' | b'\n' | b'\r') {
            self.at += 1;
        }
    }

    #[inline]
    fn eat_token(&mut self, byte: u8) -> bool {
        self.skip_space();
        self.eat(byte)
    }

    #[inline]
    fn expect_token(&mut self, byte: u8) -> JsResult<()> {
        if self.eat_token(byte) { Ok(()) } else { Err(self.unexpected()) }
    }

    #[cold]
    fn unexpected(&self) -> JsError {
        let message = match self.units.get(self.at) {
            None => "Unexpected end of JSON input".to_owned(),
            Some(unit) => {
                let token = String::from_utf16_lossy(&[(*unit).into()]);
                format!("Unexpected token {:?} in JSON at position {}", token, self.at)
            }
        };
        JsNativeError::syntax().with_message(message).into()
    }

    fn value(&mut self, node: &mut Option<Node>) -> JsResult<JsValue> {
        boam_guard::safepoint();
        self.skip_space();
        let start = self.at;
        let value = match self.peek() {
            b'[' => return self.array(node),
            b'{' => return self.object(node),
            b'"' => self.string(false)?.into(),
            b't' => self.word(b"true", true.into())?,
            b'f' => self.word(b"false", false.into())?,
            b'n' => self.word(b"null", JsValue::null())?,
            _ => self.number()?,
        };
        if self.with_nodes {
            *node = Some(Node::Primitive(value.clone(), start..self.at));
        }
        Ok(value)
    }

    fn array(&mut self, node: &mut Option<Node>) -> JsResult<JsValue> {
        crate::limits::check_stack()?;
        self.at += 1;
        let (mut values, mut nodes) = (Vec::new(), Vec::new());
        if !self.eat_token(b']') {
            loop {
                values.push(self.value(node)?);
                nodes.extend(node.take());
                if !self.eat_token(b',') {
                    break self.expect_token(b']')?;
                }
            }
        }
        *node = self.with_nodes.then_some(Node::Array(nodes));
        Ok(Array::create_array_from_list(values, self.context).into())
    }

    #[allow(clippy::mutable_key_type)]
    fn object(&mut self, node: &mut Option<Node>) -> JsResult<JsValue> {
        crate::limits::check_stack()?;
        self.at += 1;
        let object =
            self.context.intrinsics().templates().ordinary_object().create(OrdinaryObject, Vec::new());
        let mut nodes = FxHashMap::default();
        if !self.eat_token(b'}') {
            loop {
                self.skip_space();
                if self.peek() != b'"' {
                    return Err(self.unexpected());
                }
                let key = PropertyKey::from(self.string(true)?);
                self.expect_token(b':')?;
                let property = PropertyDescriptor::builder()
                    .value(self.value(node)?)
                    .writable(true)
                    .enumerable(true)
                    .configurable(true);
                object.borrow_mut().properties.insert(&key, property.build());
                if let Some(node) = node.take() {
                    nodes.insert(key, node);
                }
                if !self.eat_token(b',') {
                    break self.expect_token(b'}')?;
                }
            }
        }
        *node = self.with_nodes.then_some(Node::Object(nodes));
        Ok(object.into())
    }

    fn word(&mut self, word: &[u8], value: JsValue) -> JsResult<JsValue> {
        if word.iter().all(|byte| self.eat(*byte)) { Ok(value) } else { Err(self.unexpected()) }
    }

    fn digits(&mut self) -> JsResult<()> {
        let start = self.at;
        while self.peek().is_ascii_digit() {
            self.at += 1;
        }
        if self.at == start { Err(self.unexpected()) } else { Ok(()) }
    }

    fn number(&mut self) -> JsResult<JsValue> {
        let start = self.at;
        let negative = self.eat(b'-');
        if !self.eat(b'0') {
            self.digits()?;
        }
        let integer_end = self.at;
        if self.eat(b'.') {
            self.digits()?;
        }
        if self.eat(b'e') || self.eat(b'E') {
            let _ = self.eat(b'+') || self.eat(b'-');
            self.digits()?;
        }

        let bytes = self.units[start..self.at].iter().map(|unit| (*unit).into() as u8);
        if !negative && self.at == integer_end && self.at - start < 10 {
            return Ok(bytes.fold(0, |sum, digit| sum * 10 + i32::from(digit - b'0')).into());
        }
        let number: f64 = match self.text.get_expect(start..self.at).as_latin1() {
            Some(bytes) => fast_float2::parse(bytes),
            None => fast_float2::parse(bytes.collect::<Vec<_>>()),
        }
        .map_err(|_| self.unexpected())?;
        let number = JsValue::from(number);
        Ok(number.as_i32().map_or(number, JsValue::from))
    }

    /// Skips what stands for itself in a string, and returns it.
    #[inline]
    fn plain_run(&mut self) -> JsStr<'a> {
        let start = self.at;
        let rest = &self.units[start..];
        self.at += rest
            .iter()
            .position(|unit| matches!((*unit).into(), 0..0x20 | 0x22 | 0x5C))
            .unwrap_or(rest.len());
        self.text.get(start..self.at).unwrap_or(JsStr::EMPTY)
    }

    fn string(&mut self, is_key: bool) -> JsResult<JsString> {
        self.at += 1;
        let mut run = self.plain_run();
        if self.eat(b'"') {
            if !is_key {
                return Ok(run.into());
            }
            let hash = run
                .iter()
                .take(16)
                .fold(run.len(), |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
            let recent = &mut self.recent_keys[hash % RECENT_KEYS];
            return Ok(match recent {
                Some(key) if key.as_str() == run => key.clone(),
                _ => recent.insert(run.into()).clone(),
            });
        }

        let mut text = TextBuffer::default();
        loop {
            text.push(run)?;
            if self.eat(b'"') {
                return Ok(text.finish());
            }
            text.push(JsStr::utf16(&[self.escape()?]))?;
            boam_guard::safepoint();
            run = self.plain_run();
        }
    }

    fn escape(&mut self) -> JsResult<u16> {
        if !self.eat(b'\\') {
            return Err(self.unexpected());
        }
        if self.eat(b'u') {
            return (0..4).try_fold(0, |unit, _| {
                let digit = char::from(self.peek()).to_digit(16).ok_or_else(|| self.unexpected())?;
                self.at += 1;
                Ok(unit * 16 + digit as u16)
            });
        }
        let byte = match self.peek() {
            byte @ (b'"' | b'\\' | b'/') => byte,
            b'b' => 0x08,
            b'f' => 0x0C,
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            _ => return Err(self.unexpected()),
        };
        self.at += 1;
        Ok(byte.into())
    }
}
