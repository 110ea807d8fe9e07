//! Turns the syntax tree of a run's source into a function that returns the run's value.
//!
//! The result is `(function (…names) { return async function () { …source } })`. The names are those of the
//! run's `globals` and imports, so they end with the run, and the source may declare them again.

use std::ops::ControlFlow;

use boa_engine::JsString;
use boa_engine::ast::declaration::{
    Binding, ExportDeclaration, ImportDeclaration, ImportKind, LexicalDeclaration, Variable, VariableList,
};
use boa_engine::ast::expression::access::PropertyAccess;
use boa_engine::ast::expression::operator::assign::AssignTarget;
use boa_engine::ast::expression::{Expression, Identifier};
use boa_engine::ast::function::{
    AsyncFunctionExpression, FormalParameter, FormalParameterList, FunctionBody, FunctionExpression,
};
use boa_engine::ast::statement::{Block, Catch, ErrorHandler, If, Return, Try};
use boa_engine::ast::visitor::{VisitWith, Visitor};
use boa_engine::ast::{
    Declaration, LinearPosition, LinearSpan, ModuleItem, Position, Script, Span, Statement, StatementList,
    StatementListItem,
};
use boa_engine::interner::{Interner, Sym};
use boa_engine::parser::Error;
use boa_engine::parser::parser::{Snippet, check_snippet_body};
use rustc_hash::FxHashSet;

/// What the outer function takes.
#[derive(Default)]
pub struct Parameters {
    pub names: Vec<JsString>,
    /// Whether the names include `module` and `exports`, because the source assigns to one of them.
    pub uses_common_js: bool,
}

pub fn assemble(
    snippet: &mut Snippet,
    globals: &[JsString],
    interner: &mut Interner,
) -> Result<(Script, Parameters), Error> {
    let mut body = Body::default();
    for item in std::mem::take(&mut snippet.items) {
        body.add(item);
    }
    let common_js = ["module", "exports"].map(|name| interner.get_or_intern(name));
    let uses_common_js =
        body.statements.iter().filter_map(assigned_object).any(|name| common_js.contains(&name));

    let mut names: Vec<_> = globals.iter().map(|name| interner.get_or_intern(&name.to_vec()[..])).collect();
    names.append(&mut body.imported);
    names.extend(common_js.iter().filter(|_| uses_common_js));
    let mut seen = FxHashSet::default();
    names.retain(|name| seen.insert(*name));

    body.return_value();
    let body = function_body(body.statements, snippet.strict);
    check_snippet_body(&body, interner)?;
    let inner = AsyncFunctionExpression::new(
        None,
        FormalParameterList::new(),
        body,
        LinearSpan::default(),
        false,
        start(),
    );
    let outer_body = function_body(vec![returning(inner.into()).into()], false);
    let parameter = |&name| FormalParameter::new(Variable::from_identifier(identifier(name), None), false);
    let parameters: Vec<_> = names.iter().map(parameter).collect();
    let outer = FunctionExpression::new(None, parameters.into(), outer_body, None, false, start());
    let script = Script::new(list(vec![Statement::Expression(outer.into()).into()], false));

    let names = names.iter().map(|&name| JsString::from(interner.resolve_expect(name).utf16())).collect();
    Ok((script, Parameters { names, uses_common_js }))
}

/// The source's statements, without `import` and `export`.
#[derive(Default)]
struct Body {
    statements: Vec<StatementListItem>,
    imported: Vec<Sym>,
    /// The name of what is exported as the default.
    default: Option<Sym>,
}

impl Body {
    fn add(&mut self, item: ModuleItem) {
        match item {
            ModuleItem::StatementListItem(statement) => self.statements.push(statement),
            ModuleItem::ImportDeclaration(import) => self.add_import(&import),
            ModuleItem::ExportDeclaration(export) => self.add_export(*export),
        }
    }

    fn add_import(&mut self, import: &ImportDeclaration) {
        self.imported.extend(import.default().map(Identifier::sym));
        match import.kind() {
            ImportKind::DefaultOrUnnamed => {}
            ImportKind::Namespaced { binding } => self.imported.push(binding.sym()),
            ImportKind::Named { names } => {
                self.imported.extend(names.iter().map(|name| name.binding().sym()))
            }
        }
    }

    fn add_export(&mut self, export: ExportDeclaration) {
        let (name, declaration) = match export {
            // Nothing can import from a run.
            ExportDeclaration::ReExport { .. } => return,
            ExportDeclaration::List(names) => {
                let default = names.iter().find(|name| name.alias() == Sym::DEFAULT);
                self.default = default.map(|name| name.private_name()).or(self.default);
                return;
            }
            ExportDeclaration::VarStatement(variables) => {
                return self.statements.push(Statement::from(variables).into());
            }
            ExportDeclaration::Declaration(declaration) => return self.statements.push(declaration.into()),
            ExportDeclaration::DefaultFunctionDeclaration(it) => (it.name(), Declaration::from(it)),
            ExportDeclaration::DefaultGeneratorDeclaration(it) => (it.name(), it.into()),
            ExportDeclaration::DefaultAsyncFunctionDeclaration(it) => (it.name(), it.into()),
            ExportDeclaration::DefaultAsyncGeneratorDeclaration(it) => (it.name(), it.into()),
            ExportDeclaration::DefaultClassDeclaration(it) => (it.name(), Declaration::ClassDeclaration(it)),
            ExportDeclaration::DefaultAssignmentExpression(value) => {
                let name = identifier(Sym::DEFAULT_EXPORT);
                let variables = VariableList::new([Variable::from_identifier(name, Some(value))].into());
                (name, LexicalDeclaration::Const(variables.expect("the list has one variable")).into())
            }
        };
        self.default = Some(name.sym());
        self.statements.push(declaration.into());
    }

    /// Has the body return its default export, or else its last expression, or else its entry function.
    fn return_value(&mut self) {
        if self.default.is_none() && return_last_expression(&mut self.statements) {
            return;
        }
        if let Some(name) = self.default.or_else(|| self.entry_function()) {
            self.statements.push(returning(identifier(name).into()).into());
        }
    }

    /// The last function that the source declares and never mentions again, as `main` is when it is left to
    /// the host to call.
    fn entry_function(&self) -> Option<Sym> {
        let mut mentioned = Mentions::default();
        for statement in &self.statements {
            mentioned.own = declared_function(statement);
            _ = statement.visit_with(&mut mentioned);
        }
        self.statements
            .iter()
            .rev()
            .filter_map(declared_function)
            .find(|name| !mentioned.names.contains(name))
    }
}

/// The names that statements mention, apart from a function's own name inside its declaration.
#[derive(Default)]
struct Mentions {
    own: Option<Sym>,
    names: FxHashSet<Sym>,
}

impl<'ast> Visitor<'ast> for Mentions {
    type BreakTy = ();

    fn visit_identifier(&mut self, node: &'ast Identifier) -> ControlFlow<()> {
        if self.own != Some(node.sym()) {
            self.names.insert(node.sym());
        }
        ControlFlow::Continue(())
    }
}

fn declared_function(item: &StatementListItem) -> Option<Sym> {
    let StatementListItem::Declaration(declaration) = item else { return None };
    match declaration.as_ref() {
        Declaration::FunctionDeclaration(function) => Some(function.name().sym()),
        Declaration::AsyncFunctionDeclaration(function) => Some(function.name().sym()),
        Declaration::Lexical(lexical) => {
            let [variable] = lexical.variable_list().as_ref() else { return None };
            let Binding::Identifier(name) = variable.binding() else { return None };
            let is_function = matches!(
                variable.init()?,
                Expression::ArrowFunction(_)
                    | Expression::AsyncArrowFunction(_)
                    | Expression::FunctionExpression(_)
                    | Expression::AsyncFunctionExpression(_)
            );
            is_function.then(|| name.sym())
        }
        _ => None,
    }
}

/// For a statement `a.b = …` or `a.b.c = …`, the name `a`.
fn assigned_object(item: &StatementListItem) -> Option<Sym> {
    let StatementListItem::Statement(statement) = item else { return None };
    let Statement::Expression(Expression::Assign(assignment)) = statement.as_ref() else { return None };
    let AssignTarget::Access(PropertyAccess::Simple(access)) = assignment.lhs() else { return None };
    let mut object = access.target();
    while let Expression::PropertyAccess(PropertyAccess::Simple(access)) = object {
        object = access.target();
    }
    if let Expression::Identifier(name) = object { Some(name.sym()) } else { None }
}

/// Makes the last statement return its value. False if the list ends in a declaration instead.
fn return_last_expression(statements: &mut [StatementListItem]) -> bool {
    let is_hoisted = |item: &StatementListItem| match item {
        StatementListItem::Declaration(it) => {
            !matches!(**it, Declaration::Lexical(_) | Declaration::ClassDeclaration(_))
        }
        StatementListItem::Statement(it) => matches!(**it, Statement::Empty),
    };
    match statements.iter_mut().rfind(|item| !is_hoisted(item)) {
        Some(StatementListItem::Statement(last)) if !matches!(**last, Statement::Var(_)) => {
            **last = with_return(std::mem::replace(last, Statement::Empty));
            true
        }
        _ => false,
    }
}

/// `statement`, returning the value of the expression that it ends with on each branch.
fn with_return(statement: Statement) -> Statement {
    boam_guard::descend();
    match statement {
        Statement::Expression(value) => returning(value),
        Statement::Block(block) => block_with_return(&block).into(),
        Statement::If(it) => {
            let [then, otherwise] =
                [Some(it.body()), it.else_node()].map(|branch| branch.cloned().map(with_return));
            If::new(it.cond().clone(), then.unwrap_or(Statement::Empty), otherwise).into()
        }
        Statement::Try(it) => {
            let catch = it
                .catch()
                .map(|catch| Catch::new(catch.parameter().cloned(), block_with_return(catch.block())));
            let handler = match (catch, it.finally().cloned()) {
                (Some(catch), Some(finally)) => ErrorHandler::Full(catch, finally),
                (Some(catch), None) => ErrorHandler::Catch(catch),
                (None, Some(finally)) => ErrorHandler::Finally(finally),
                (None, None) => return Statement::Try(it),
            };
            Try::new(block_with_return(it.block()), handler).into()
        }
        other => other,
    }
}

fn block_with_return(block: &Block) -> Block {
    let mut statements = block.statement_list().statements().to_vec();
    return_last_expression(&mut statements);
    list(statements, block.statement_list().strict()).into()
}

fn start() -> Span {
    Position::new(1, 1).into()
}

fn identifier(name: Sym) -> Identifier {
    Identifier::new(name, start())
}

fn returning(value: Expression) -> Statement {
    Return::new(Some(value)).into()
}

fn list(statements: Vec<StatementListItem>, strict: bool) -> StatementList {
    StatementList::new(statements, LinearPosition::default(), strict)
}

fn function_body(statements: Vec<StatementListItem>, strict: bool) -> FunctionBody {
    FunctionBody::new(list(statements, strict), start())
}
