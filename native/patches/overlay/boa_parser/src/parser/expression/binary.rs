//! The binary operators from `|` to `%`, by precedence climbing, so that an operand passes through one function.

use boa_ast::expression::operator::{Binary, BinaryInPrivate};
use boa_ast::function::PrivateName;
use boa_ast::{Expression, Keyword, Punctuator, Spanned};
use boa_interner::Interner;

use super::{ExponentiationExpression, FormalParameterListOrExpression};
use crate::Error;
use crate::lexer::{InputElement, Token, TokenKind};
use crate::parser::{AllowAwait, AllowIn, AllowYield, Cursor, OrAbrupt, ParseResult, TokenParser};
use crate::source::ReadChar;

const RELATIONAL: u8 = 4;

fn precedence(punctuator: Punctuator) -> Option<u8> {
    use Punctuator as P;
    Some(match punctuator {
        P::Or => 0,
        P::Xor => 1,
        P::And => 2,
        P::Eq | P::NotEq | P::StrictEq | P::StrictNotEq => 3,
        P::LessThan | P::GreaterThan | P::LessThanOrEq | P::GreaterThanOrEq => RELATIONAL,
        P::LeftSh | P::RightSh | P::URightSh => 5,
        P::Add | P::Sub => 6,
        P::Mul | P::Div | P::Mod => 7,
        _ => return None,
    })
}

fn escaped(keyword: &Token) -> Error {
    Error::general("Keyword must not contain escaped characters", keyword.span().start())
}

/// The standard's `BitwiseORExpression`.
#[derive(Debug, Clone, Copy)]
pub(super) struct BinaryExpression {
    allow_in: AllowIn,
    allow_yield: AllowYield,
    allow_await: AllowAwait,
    /// It stops at an operator of a lower precedence.
    least: u8,
}

impl BinaryExpression {
    pub(super) fn new(allow_in: AllowIn, allow_yield: AllowYield, allow_await: AllowAwait) -> Self {
        Self { allow_in, allow_yield, allow_await, least: 0 }
    }

    fn right_of<R: ReadChar>(
        self,
        precedence: u8,
        cursor: &mut Cursor<R>,
        interner: &mut Interner,
    ) -> ParseResult<Expression> {
        Self { least: precedence + 1, ..self }.parse(cursor, interner)?.try_into_expression()
    }

    /// `#name in object`, if that comes next.
    fn private_in<R: ReadChar>(
        self,
        cursor: &mut Cursor<R>,
        interner: &mut Interner,
    ) -> ParseResult<Option<BinaryInPrivate>> {
        let token = cursor.peek(0, interner).or_abrupt()?;
        let &TokenKind::PrivateIdentifier(name) = token.kind() else { return Ok(None) };
        let name = PrivateName::new(name, token.span());
        let token = cursor.peek(1, interner).or_abrupt()?;
        match token.kind() {
            TokenKind::Keyword((Keyword::In, true)) => return Err(escaped(token)),
            TokenKind::Keyword((Keyword::In, false)) => {}
            _ => return Ok(None),
        }
        cursor.advance(interner);
        cursor.advance(interner);
        Ok(Some(BinaryInPrivate::new(name, self.right_of(RELATIONAL, cursor, interner)?)))
    }
}

impl<R: ReadChar> TokenParser<R> for BinaryExpression {
    type Output = FormalParameterListOrExpression;

    fn parse(self, cursor: &mut Cursor<R>, interner: &mut Interner) -> ParseResult<Self::Output> {
        let takes_relations = self.least <= RELATIONAL;
        let mut lhs = if takes_relations
            && self.allow_in.0
            && let Some(test) = self.private_in(cursor, interner)?
        {
            test.into()
        } else {
            cursor.set_goal(InputElement::Div);
            match ExponentiationExpression::new(self.allow_yield, self.allow_await).parse(cursor, interner)? {
                FormalParameterListOrExpression::Expression(operand) => operand,
                parameters => return Ok(parameters),
            }
        };
        while let Some(token) = cursor.peek(0, interner)? {
            let (operator, precedence) = match *token.kind() {
                TokenKind::Punctuator(it) => match precedence(it) {
                    Some(precedence) if precedence >= self.least => (it.as_binary_op(), precedence),
                    _ => break,
                },
                _ if !takes_relations => break,
                TokenKind::Keyword((Keyword::InstanceOf | Keyword::In, true)) => return Err(escaped(token)),
                TokenKind::Keyword((Keyword::In, _)) if !self.allow_in.0 => break,
                TokenKind::Keyword((it @ (Keyword::InstanceOf | Keyword::In), _)) => {
                    (it.as_binary_op(), RELATIONAL)
                }
                _ => break,
            };
            cursor.advance(interner);
            cursor.link()?;
            let operator = operator.expect("it has a precedence");
            lhs = Binary::new(operator, lhs, self.right_of(precedence, cursor, interner)?).into();
        }
        Ok(lhs.into())
    }
}
