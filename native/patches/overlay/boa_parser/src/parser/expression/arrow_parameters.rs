//! The parameters of an arrow function, which are parsed as expressions until the arrow is seen.

use std::ops::ControlFlow;

use boa_ast::{
    Expression, Spanned,
    declaration::Variable,
    expression::{
        Call, Identifier,
        access::PropertyAccess,
        operator::{
            assign::{AssignOp, AssignTarget},
            binary::BinaryOp,
        },
    },
    function::{FormalParameter, FormalParameterList, FunctionBody},
    visitor::{VisitWith, Visitor},
};
use boa_interner::Sym;

use crate::{
    Error,
    parser::{Cursor, ParseResult},
    source::ReadChar,
};

/// The parameters that a comma-separated `list` stands for.
pub(super) fn from_list<R: ReadChar>(
    mut list: &Expression,
    cursor: &Cursor<R>,
) -> ParseResult<Vec<FormalParameter>> {
    let mut parameters = Vec::new();
    while let Expression::Binary(pair) = list
        && pair.op() == BinaryOp::Comma
    {
        parameters.push(FormalParameter::new(variable(pair.rhs(), cursor)?, false));
        list = pair.lhs();
    }
    parameters.push(FormalParameter::new(variable(list, cursor)?, false));
    parameters.reverse();
    Ok(parameters)
}

/// The parameters that the arguments of `async (…)` stand for.
pub(super) fn from_async_call<R: ReadChar>(
    call: &Call,
    cursor: &Cursor<R>,
) -> ParseResult<FormalParameterList> {
    let mut parameters = Vec::new();
    for (index, argument) in call.args().iter().enumerate() {
        if let ControlFlow::Break(name) = argument.visit_with(&mut AwaitAsName) {
            return Err(Error::general("keyword `await` not allowed in this context", name.span().start()));
        }
        let Expression::Spread(spread) = argument else {
            parameters.push(FormalParameter::new(variable(argument, cursor)?, false));
            continue;
        };
        let rest = variable(spread.target(), cursor)?;
        if rest.init().is_some() || index + 1 < call.args().len() || cursor.arguments_ended_in_comma {
            let message = "a rest parameter must be the last one, and have no default";
            return Err(Error::general(message, spread.span().start()));
        }
        parameters.push(FormalParameter::new(rest, true));
    }
    Ok(parameters.into())
}

fn variable<R: ReadChar>(expression: &Expression, cursor: &Cursor<R>) -> ParseResult<Variable> {
    let (target, default) = match expression {
        Expression::Assign(assign) if assign.op() == AssignOp::Assign => {
            (Some(assign.lhs().clone()), Some(assign.rhs().clone()))
        }
        other => (AssignTarget::from_expression(other, cursor.strict()), None),
    };
    match target.filter(|target| target.visit_with(&mut OnlyNames(cursor)).is_continue()) {
        Some(AssignTarget::Identifier(name)) => Ok(Variable::from_identifier(name, default)),
        Some(AssignTarget::Pattern(pattern)) => Ok(Variable::from_pattern(pattern, default)),
        _ => Err(Error::general("invalid parameter of an arrow function", expression.span().start())),
    }
}

/// Breaks at what an assignment may have as a target and a parameter may not.
struct OnlyNames<'a, R>(&'a Cursor<R>);

impl<'ast, R> Visitor<'ast> for OnlyNames<'_, R> {
    type BreakTy = ();

    fn visit_identifier(&mut self, node: &'ast Identifier) -> ControlFlow<()> {
        if self.0.parenthesized_names.contains(&node.span().start()) {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn visit_property_access(&mut self, _: &'ast PropertyAccess) -> ControlFlow<()> {
        ControlFlow::Break(())
    }

    fn visit_expression(&mut self, _: &'ast Expression) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// Breaks at an identifier `await`, outside the functions that may have one.
struct AwaitAsName;

impl<'ast> Visitor<'ast> for AwaitAsName {
    type BreakTy = Identifier;

    fn visit_identifier(&mut self, node: &'ast Identifier) -> ControlFlow<Identifier> {
        if node.sym() == Sym::AWAIT { ControlFlow::Break(*node) } else { ControlFlow::Continue(()) }
    }

    fn visit_expression(&mut self, node: &'ast Expression) -> ControlFlow<Identifier> {
        match node {
            Expression::FunctionExpression(_) | Expression::GeneratorExpression(_) => {
                ControlFlow::Continue(())
            }
            _ => node.visit_with(self),
        }
    }

    fn visit_function_body(&mut self, _: &'ast FunctionBody) -> ControlFlow<Identifier> {
        ControlFlow::Continue(())
    }
}
