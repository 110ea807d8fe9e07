//! Snippets: the body of an async function, which may also import and export.

use std::ops::Range;

use boa_ast::operations::{ContainsSymbol, check_labels, contains};
use boa_ast::{
    Expression, Keyword, ModuleItem, Position, Punctuator, SourceText, Spanned, Statement, StatementListItem,
};
use boa_interner::Interner;

use super::{ExportDeclaration, ImportDeclaration};
use crate::error::ParseResult;
use crate::lexer::{InputElement, TokenKind};
use crate::parser::{Parser, TokenParser, expression};
use crate::source::ReadChar;
use crate::{Error, parser::statement};

/// A parsed snippet.
#[derive(Debug)]
pub struct Snippet {
    /// Its top-level items.
    pub items: Vec<ModuleItem>,
    /// Where its import declarations are, in code units.
    pub imports: Vec<Range<usize>>,
    /// Whether it begins with a `"use strict"` directive.
    pub strict: bool,
    /// Its text.
    pub source: SourceText,
}

impl<R: ReadChar> Parser<'_, R> {
    /// Parses the full input as a snippet.
    ///
    /// A statement cannot begin as an object or an anonymous function does. `ambiguous` is set to where the
    /// last item that was read begins, if it begins so. Given that offset as `expression_at`, another parser
    /// reads an expression there, which must end the input.
    ///
    /// # Errors
    ///
    /// On any syntax error.
    pub fn parse_snippet(
        &mut self,
        expression_at: Option<usize>,
        ambiguous: &mut Option<usize>,
        interner: &mut Interner,
    ) -> ParseResult<Snippet> {
        let cursor = &mut self.cursor;
        cursor.set_goal(InputElement::HashbangOrRegExp);
        let (mut items, mut imports) = (Vec::new(), Vec::new());
        while let Some(token) = cursor.peek(0, interner)? {
            let (kind, start) = (token.kind().clone(), token.linear_span().start().pos());
            if kind == TokenKind::Punctuator(Punctuator::Semicolon) {
                cursor.advance(interner);
                continue;
            }
            let is_ambiguous = matches!(
                kind,
                TokenKind::Punctuator(Punctuator::OpenBlock)
                    | TokenKind::Keyword((Keyword::Function | Keyword::Async, false))
            );
            *ambiguous = is_ambiguous.then_some(start);

            let item = if expression_at == Some(start) {
                let value = expression::Expression::new(true, false, true).parse(cursor, interner)?;
                while cursor.next_if(Punctuator::Semicolon, interner)?.is_some() {}
                if let Some(token) = cursor.peek(0, interner)? {
                    return Err(Error::general("expected the end of the source", token.span().start()));
                }
                ModuleItem::StatementListItem(Statement::Expression(value).into())
            } else if kind == TokenKind::Keyword((Keyword::Export, false)) {
                ModuleItem::ExportDeclaration(Box::new(ExportDeclaration.parse(cursor, interner)?))
            } else if kind == TokenKind::Keyword((Keyword::Import, false))
                && ImportDeclaration::test(cursor, interner)?
            {
                let import = ImportDeclaration.parse(cursor, interner)?;
                let next = cursor.peek(0, interner)?.map(|token| token.linear_span().start().pos());
                imports.push(start..next.unwrap_or(usize::MAX));
                ModuleItem::ImportDeclaration(import)
            } else {
                let item = statement::StatementListItem::new(false, true, true).parse(cursor, interner)?;
                if items.is_empty() && is_use_strict(&item, interner) {
                    cursor.set_strict(true);
                }
                ModuleItem::StatementListItem(item)
            };
            items.push(item);
        }
        Ok(Snippet { items, imports, strict: cursor.strict(), source: cursor.take_source() })
    }
}

fn is_use_strict(item: &StatementListItem, interner: &Interner) -> bool {
    let StatementListItem::Statement(statement) = item else { return false };
    let Statement::Expression(Expression::Literal(literal)) = statement.as_ref() else { return false };
    literal.as_string().is_some_and(|text| interner.resolve_expect(text).utf8() == Some("use strict"))
}

/// The early errors of the function body that an embedder has made of a snippet.
///
/// # Errors
///
/// On a name that is declared twice, a label that is not declared, and the like.
pub fn check_snippet_body(body: &boa_ast::function::FunctionBody, interner: &Interner) -> ParseResult<()> {
    crate::parser::check_declarations(body, interner)?;
    crate::parser::check_private_names(body, interner)?;
    crate::parser::check_object_literals(body)?;
    let problem = if let Err(error) = check_labels(body) {
        error.message(interner)
    } else if contains(body, ContainsSymbol::Super) {
        "'super' keyword unexpected here".into()
    } else {
        return Ok(());
    };
    Err(Error::general(problem, Position::new(1, 1)))
}
