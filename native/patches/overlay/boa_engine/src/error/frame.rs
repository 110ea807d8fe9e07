//! Where an error happened: as data, and as the text of `stack`.

use std::{fmt::Write, hash::BuildHasher};

use boa_ast::Position;
use rustc_hash::FxBuildHasher;

use super::{IgnoreEq, JsError, JsNativeError};
use crate::{
    Context, JsObject, JsString, JsValue, SpannedSourceText,
    builtins::{error::Error, function::OrdinaryFunction},
    js_string,
    spanned_source_text::SourceText,
    vm::{
        CallFrame, SourcePath,
        shadow_stack::{Backtrace, ErrorStack, ShadowEntry},
        source_info::{Entry, SourceInfo, SourceMap},
    },
};

/// However `Error.stackTraceLimit` is set, the host gets this many frames and a throw costs no more.
const KEPT_FRAMES: std::ops::RangeInclusive<usize> = 10..=200;

/// A place in a source on the way to an error.
#[derive(Debug, Clone)]
pub struct Frame {
    /// The function's name; empty at the top level and in anonymous functions.
    pub function: JsString,
    /// The name that the source was given.
    pub file: String,
    /// The line, from 1.
    pub line: u32,
    /// The column in UTF-16 code units, from 1.
    pub column: u32,
    pub(super) construct: bool,
    pub(super) in_eval: bool,
    text: SourceText,
}

impl Frame {
    /// The text of the line, without its terminator. Takes time in proportion to the source.
    #[must_use]
    pub fn line_text(&self) -> Option<&[u16]> {
        let is_break = |unit: &u16| matches!(unit, 0xA | 0xD | 0x2028 | 0x2029);
        let mut rest = self.text.units()?;
        for _ in 1..self.line {
            rest = &rest[rest.iter().position(is_break)?..];
            rest = rest.strip_prefix(&[0xD, 0xA]).unwrap_or(&rest[1..]);
        }
        rest.split(is_break).next()
    }
}

impl std::fmt::Display for Frame {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { function, file, line, column, .. } = self;
        if function.is_empty() {
            return write!(f, "{file}:{line}:{column}");
        }
        let new = if self.construct { "new " } else { "" };
        write!(f, "{new}{} ({file}:{line}:{column})", function.display_lossy())
    }
}

impl Backtrace {
    pub(super) fn frames(&self) -> impl Iterator<Item = Frame> {
        self.iter().rev().filter_map(|entry| {
            let ShadowEntry::Bytecode { pc, source_info, construct } = entry else {
                return None;
            };
            let position = source_info.map().find_nearest(*pc)?;
            let name = source_info.function_name();
            Some(Frame {
                function: match name {
                    name if name == "<main>" => js_string!(),
                    name if name == "<eval>" => js_string!("eval"),
                    name => name.clone(),
                },
                file: match source_info.map().path() {
                    SourcePath::Path(path) => path.to_string_lossy().into_owned(),
                    _ => "<anonymous>".to_owned(),
                },
                line: position.line_number(),
                column: position.column_number(),
                construct: *construct,
                in_eval: matches!(source_info.map().path(), SourcePath::Eval),
                text: source_info.text_spanned().source_text(),
            })
        })
    }

    /// The value of a `stack` property, in V8's format.
    pub(crate) fn text(&self, header: &JsString, context: &Context) -> JsString {
        let mut lines = String::new();
        for frame in self.frames().take(context.stack_trace_limit()) {
            let _ = write!(lines, "\n    at {frame}");
        }
        js_string!(header, &js_string!(lines))
    }
}

impl Context {
    /// `Error.stackTraceLimit`, read without running any code.
    pub(super) fn stack_trace_limit(&self) -> usize {
        let error = self.intrinsics().constructors().error().constructor();
        let limit = error.borrow().properties().get(&js_string!("stackTraceLimit").into());
        limit.and_then(|limit| limit.value()?.as_number()).map_or(0, |limit| limit as usize)
    }

    fn backtrace_of(&self, frames: &[CallFrame]) -> Backtrace {
        let kept = self.stack_trace_limit().clamp(*KEPT_FRAMES.start(), *KEPT_FRAMES.end());
        Backtrace::of(&frames[frames.len().saturating_sub(kept)..])
    }

    /// The innermost running frames.
    pub(crate) fn backtrace(&self) -> Backtrace {
        self.backtrace_of(&self.vm.frames[1..])
    }

    /// Where the running code is, innermost frame first. Runs no JavaScript.
    #[must_use]
    pub fn running_frames(&self) -> Vec<Frame> {
        self.backtrace().frames().collect()
    }

    /// The dotted name that the running call instruction calls, if it calls one.
    pub(crate) fn callee_text(&self) -> Option<String> {
        let (before, after) = self.text_around()?;
        let name = &after[..after.find(|c| !in_name(c)).unwrap_or(after.len())];
        let text = format!("{}{name}", &before[before.trim_end_matches(in_name).len()..]);
        (!name.is_empty()).then(|| text.trim_start_matches('.').to_owned())
    }

    /// The text of the line on either side of the running instruction, as far as a name could reach.
    fn text_around(&self) -> Option<(String, String)> {
        const REACH: usize = 200;
        let frame = Backtrace::of(std::slice::from_ref(self.vm.frame())).frames().next()?;
        let (before, after) = frame.line_text()?.split_at_checked(frame.column as usize - 1)?;
        let before = &before[before.len().saturating_sub(REACH)..];
        Some((String::from_utf16_lossy(before), String::from_utf16_lossy(&after[..after.len().min(REACH)])))
    }

    /// The error for an operand that `is not` what the running instruction needs. It names the operand if
    /// that is a dotted name at the instruction's position, after any `new`. Otherwise it shows `value`.
    #[cold]
    pub(crate) fn operand_error(&self, value: &JsValue, is_not: &str) -> JsError {
        let name = self.text_around().and_then(|(_, after)| {
            let (operand, ends) = match after.strip_prefix("new ") {
                Some(constructor) if is_not == "a constructor" => (constructor.trim_start(), "()]},;"),
                _ => (after.as_str(), "){]},;"),
            };
            let rest = operand.trim_start_matches(in_name);
            let is_whole = rest.len() < operand.len()
                && rest.trim_start().chars().next().is_none_or(|c| ends.contains(c));
            is_whole.then(|| operand[..operand.len() - rest.len()].to_owned())
        });
        let name = name.unwrap_or_else(|| describe(value));
        JsNativeError::typ().with_message(format!("{name} is not {is_not}")).into()
    }

    /// The frames that led to the innermost call of `function`, if it is among the running ones.
    pub(crate) fn backtrace_before(&self, function: &JsObject) -> Option<Backtrace> {
        let function = function.downcast_ref::<OrdinaryFunction>()?;
        let frames = &self.vm.frames[1..];
        let depth = frames
            .iter()
            .rev()
            .take(*KEPT_FRAMES.end())
            .position(|frame| boa_gc::Gc::ptr_eq(&frame.code_block, &function.code))?;
        Some(self.backtrace_of(&frames[..frames.len() - depth - 1]))
    }
}

/// Keeps the place of a throw for when `value` comes back, say as the reason of a rejection.
pub(super) fn remember(value: &JsValue, backtrace: Backtrace, context: &mut Context) {
    if let Some(object) = value.as_object()
        && let Some(mut error) = object.downcast_mut::<Error>()
    {
        if !error.stack.0.is_backtrace() {
            error.stack = IgnoreEq(ErrorStack::Backtrace(backtrace));
        }
    } else {
        // A hash, because the value itself must not be kept alive.
        context.vm.last_thrown = Some((FxBuildHasher.hash_one(value), backtrace));
    }
}

impl JsError {
    /// Where this error was made or thrown, innermost frame first. Runs no JavaScript.
    #[must_use]
    pub fn frames(&self, context: &Context) -> Vec<Frame> {
        let backtrace = self.backtrace.as_ref().or_else(|| {
            let (hash, backtrace) = context.vm.last_thrown.as_ref()?;
            (FxBuildHasher.hash_one(self.as_opaque()?) == *hash).then_some(backtrace)
        });
        backtrace.into_iter().flat_map(Backtrace::frames).collect()
    }

    /// A `SyntaxError` whose innermost frame is `position` in `text`.
    pub(crate) fn syntax_at(
        message: String,
        position: Position,
        text: &[u16],
        path: SourcePath,
        context: &Context,
    ) -> Self {
        let mut source = boa_ast::SourceText::with_capacity(text.len());
        for unit in text {
            source.collect_code_point((*unit).into());
        }
        let mut backtrace = context.backtrace();
        backtrace.push(SourceInfo::new(
            SourceMap::new(Box::new([Entry { pc: 0, position: Some(position) }]), path),
            js_string!(),
            SpannedSourceText::new_source_only(SourceText::new(source)),
        ));
        let mut error = Self::from(JsNativeError::syntax().with_message(message));
        error.backtrace = Some(backtrace);
        error
    }
}

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || "$_.#".contains(c)
}

/// A few words for `value` in a message. Runs no JavaScript.
pub(crate) fn describe(value: &JsValue) -> String {
    match value.as_string() {
        Some(text) => format!("\"{}\"", text.slice(0, 50).to_std_string_lossy()),
        None if value.is_object() || value.is_bigint() || value.is_symbol() => {
            format!("the {}", value.type_of())
        }
        None => value.display().to_string(),
    }
}
