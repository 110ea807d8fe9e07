//! Sources that a host evaluates without saying whether they are scripts or modules.

use std::path::Path;
use std::rc::Rc;

use boa_ast::{ModuleItem, StatementListItem};
use boa_ast::{
    Position,
    operations::{annex_b_function_declarations_names, lexically_declared_names, var_declared_names},
};
use boa_gc::{Finalize, Trace};
use boa_interner::Interner;
use boa_parser::parser::Snippet;
use boa_parser::{Error, Parser, Source, source::UTF16Input};

use crate::code_cache::{Kept, Lookup, Ticket};
use crate::{Context, JsError, JsResult, JsStr, Module, Script, bytecompiler::ToJsString};

/// A parsed source.
#[derive(Debug, Clone, Trace, Finalize)]
#[boa_gc(unsafe_no_drop)]
pub enum Program {
    /// A classic script, which may use `await` at its top level.
    Script(Script),
    /// A source with import or export declarations, or `import.meta`.
    Module(Module),
}

impl Program {
    /// Parses `text`, whose errors will name `file`.
    ///
    /// A script's lexical names are reserved from here on, so evaluate it next.
    pub fn parse(text: JsStr<'_>, file: &str, context: &mut Context) -> JsResult<Self> {
        let ticket = match context.code_cache.find("program", file, text) {
            Lookup::Found(code, kept) => match &*kept {
                Kept::Module(kept) => return Ok(Self::Module(Module::revive(code, kept, context))),
                Kept::Script(kept) => match Script::revive(code, kept, file, context)? {
                    Some(script) => return Ok(Self::Script(script)),
                    None => None,
                },
            },
            Lookup::Missing(ticket) => ticket,
        };
        let input = Input::new(text, file);

        // `await (x)` is valid with `await` as an operator and as a name. The operator wins.
        let mut parser = input.parser(context);
        let mut parsed = parser.parse_undeclared_script(true, context.interner_mut());
        if parsed.is_err() && !parser.saw_module_syntax() && input.mentions_await() {
            let progress = parser.progress();
            parser = input.parser(context);
            let classic = parser.parse_undeclared_script(false, context.interner_mut());
            // Of two errors, the later is the one that the author wants to hear about.
            if classic.is_ok() || parser.progress() > progress {
                parsed = classic;
            }
        }

        match parsed {
            Ok((script, source)) => {
                if let Some(error) = redeclaration(&script, context)? {
                    return Err(input.error(&error, &parser, context));
                }
                // Whether a function in a block becomes a global depends on the global object.
                let is_fixed = script.strict() || annex_b_function_declarations_names(&script).is_empty();
                let script = Script::declare(script, source, input.path, context)?;
                script.keep(ticket.filter(|_| is_fixed), Rc::new(()), context);
                Ok(Self::Script(script))
            }
            Err(_) if parser.saw_module_syntax() => input.module(true, ticket, context).map(Self::Module),
            Err(error) => Err(input.error(&error, &parser, context)),
        }
    }
}

impl Module {
    /// Parses `text` as a module, whose errors will name `file`.
    pub fn parse_text(text: JsStr<'_>, file: &str, context: &mut Context) -> JsResult<Self> {
        let ticket = match context.code_cache.find("module", file, text) {
            Lookup::Found(code, kept) => match &*kept {
                Kept::Module(kept) => return Ok(Self::revive(code, kept, context)),
                Kept::Script(_) => None,
            },
            Lookup::Missing(ticket) => ticket,
        };
        Input::new(text, file).module(false, ticket, context)
    }
}

/// Compiles `text` as a [`Snippet`], whose errors will name `file`. `assemble` makes a script of its items,
/// whose names are in the interner that it is given, and says what it has found. `variant` must name all else that
/// it goes by, since its work may be kept.
///
/// A last item that can be read as a statement or as an expression, such as `{ a, b }`, is an expression.
pub fn compile_snippet<T: 'static>(
    text: JsStr<'_>,
    file: &str,
    variant: &str,
    context: &mut Context,
    assemble: impl FnOnce(&mut Snippet, &mut Interner) -> Result<(boa_ast::Script, T), Error>,
) -> JsResult<(Script, Rc<T>)> {
    let ticket = match context.code_cache.find(&format!("snippet {variant}"), file, text) {
        Lookup::Found(code, kept) => {
            if let Kept::Script(kept) = &*kept
                && let Ok(findings) = kept.findings.clone().downcast()
                && let Some(script) = Script::revive(code, kept, file, context)?
            {
                return Ok((script, findings));
            }
            None
        }
        Lookup::Missing(ticket) => ticket,
    };
    let input = Input::new(text, file);
    let mut ambiguous = None;
    let mut parser = input.parser(context);
    let mut parsed = parser.parse_snippet(None, &mut ambiguous, context.interner_mut());
    let ends_in_declaration = parsed.as_ref().is_ok_and(|snippet| {
        matches!(snippet.items.last(), Some(ModuleItem::StatementListItem(StatementListItem::Declaration(_))))
    });
    if ambiguous.is_some() && !ends_in_declaration {
        // Both parses share the interner, since either may be the one that is kept.
        let mut again = Parser::new(Source::from_utf16(&input.text));
        again.set_identifier(context.next_parser_identifier());
        let other = again.parse_snippet(ambiguous, &mut None, context.interner_mut());
        let offset = |result: &Result<Snippet, Error>| result.as_ref().err().map(Error::position);
        let is_later = match (offset(&parsed), offset(&other)) {
            (Some(Some(first)), Some(second)) => second.is_none_or(|second| second > first),
            _ => false,
        };
        if other.is_ok() || is_later {
            (parsed, parser) = (other, again);
        }
    }
    let mut snippet = parsed.map_err(|error| input.error(&error, &parser, context))?;
    let (script, findings) = assemble(&mut snippet, context.interner_mut())
        .map_err(|error| input.error(&error, &parser, context))?;
    let (script, findings) =
        (Script::declare(script, snippet.source, input.path, context)?, Rc::new(findings));
    script.keep(ticket, findings.clone(), context);
    Ok((script, findings))
}

/// The error for a name that `script` may not declare because an earlier one has.
fn redeclaration(script: &boa_ast::Script, context: &mut Context) -> JsResult<Option<Error>> {
    let scope = context.realm().scope().clone();
    for name in lexically_declared_names(script) {
        let text = name.to_js_string(context.interner());
        if scope.has_binding(&text) || context.has_restricted_global_property(&text)? {
            return Ok(Some(Error::redeclaration(script, name, context.interner())));
        }
    }
    let interner = context.interner();
    Ok(var_declared_names(script)
        .into_iter()
        .find(|name| scope.has_lex_binding(&name.to_js_string(interner)))
        .map(|name| Error::redeclaration(script, name, interner)))
}

struct Input<'a> {
    text: Vec<u16>,
    path: &'a Path,
}

impl<'a> Input<'a> {
    fn new(text: JsStr<'_>, file: &'a str) -> Self {
        // Any earlier tree has been analysed by now.
        boa_ast::sightings::forget();
        let mut text = text.to_vec();
        // The lexer takes a byte-order mark for white space, which may not precede a shebang.
        if text.first() == Some(&0xFEFF) {
            text.remove(0);
        }
        Self { text, path: Path::new(file) }
    }

    fn parser(&self, context: &mut Context) -> Parser<'static, UTF16Input<'_>> {
        let mut parser = Parser::new(Source::from_utf16(&self.text));
        parser.set_identifier(context.next_parser_identifier());
        context.take_interner();
        parser
    }

    fn mentions_await(&self) -> bool {
        self.text.windows(5).any(|word| word == b"await".map(u16::from))
    }

    fn module(
        &self,
        keeps_completion: bool,
        ticket: Option<Ticket>,
        context: &mut Context,
    ) -> JsResult<Module> {
        let realm = context.realm().clone();
        let mut parser = self.parser(context);
        let parsed = parser.parse_module_with_source(realm.scope(), context.interner_mut());
        let interner = context.take_interner();
        let parsed = parsed.map_err(|error| self.error(&error, &parser, context))?;
        let path = Some(self.path.to_owned());
        Ok(Module::from_ast(parsed, interner, path, realm, keeps_completion, ticket))
    }

    fn error(&self, error: &Error, parser: &Parser<'_, UTF16Input<'_>>, context: &Context) -> JsError {
        let position = error.position().unwrap_or_else(|| self.end());
        let path = Some(self.path.to_owned()).into();
        JsError::syntax_at(parser.explain(error, &self.text), position, &self.text, path, context)
    }

    /// The place after the last thing that was written.
    fn end(&self) -> Position {
        let len = self.text.iter().rposition(|unit| *unit > 0x20).map_or(0, |last| last + 1);
        let (mut line, mut column, mut previous) = (1, 1, 0);
        for &unit in &self.text[..len] {
            match unit {
                0xA if previous == 0xD => {}
                0xA | 0xD | 0x2028 | 0x2029 => (line, column) = (line + 1, 1),
                _ => column += 1,
            }
            previous = unit;
        }
        Position::new(line, column)
    }
}
