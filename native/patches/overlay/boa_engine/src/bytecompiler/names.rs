//! Assignments to names, and calls that take their `this` from the way the function is named.

use boa_ast::{
    Expression,
    expression::Identifier,
    scope::{IdentifierReference, Mutability},
};

use super::{BindingAccessOpcode, BindingKind, ByteCompiler, Literal, Register};
use crate::{JsString, js_string};

/// A name that has been resolved for an assignment, which `store_name` must then make.
pub(super) struct NameTarget {
    binding: IdentifierReference,
    kind: BindingKind,
    /// Whether the frame's stack of bindings holds what the name resolved to.
    located: bool,
}

impl ByteCompiler<'_> {
    /// Resolves `name`, before the value to assign is computed. With `current`, also reads its value.
    pub(super) fn resolve_name(&mut self, name: JsString, current: Option<&Register>) -> NameTarget {
        let binding = self.lexical_scope.get_identifier_reference(name);
        let kind = self.get_binding(&binding);
        let is_mutable = binding.locator().mutability() == Mutability::Mutable;
        let located = binding.is_dynamic() || !(is_mutable || binding.local());
        match (current, &kind) {
            (Some(current), _) if located => {
                self.emit_binding_access(BindingAccessOpcode::GetNameAndLocator, &kind, current)
            }
            (Some(current), _) => self.emit_binding_access(BindingAccessOpcode::GetName, &kind, current),
            (None, BindingKind::Global(index) | BindingKind::Stack(index)) if located => {
                self.bytecode.emit_get_locator((*index).into())
            }
            (None, _) => {}
        }
        NameTarget { binding, kind, located }
    }

    /// Assigns `value` to a resolved name.
    pub(super) fn store_name(&mut self, target: &NameTarget, value: &Register) {
        let locator = target.binding.locator();
        match (&target.kind, locator.mutability()) {
            _ if target.located => self.bytecode.emit_set_name_by_locator(value.variable()),
            (BindingKind::Uninitialized(_), _) | (_, Mutability::Mutable) => {
                self.emit_binding_access(BindingAccessOpcode::SetName, &target.kind, value);
            }
            (_, Mutability::FunctionName) if !self.strict() => {}
            _ => {
                let name = self.get_or_insert_string(locator.name().clone());
                self.bytecode.emit_throw_mutate_immutable(name.into());
            }
        }
    }

    /// Gives up the assignment to a resolved name.
    pub(super) fn abandon_name(&mut self, target: &NameTarget) {
        if target.located {
            let unused = self.register_allocator.alloc();
            self.bytecode.emit_this_for_object_environment_name(unused.variable());
            self.register_allocator.dealloc(unused);
        }
    }

    /// Throws the error for the use of a binding whose declaration has not run.
    pub(super) fn emit_uninitialized(&mut self, name: &JsString) {
        let message = js_string!(crate::environments::uninitialized_message(name));
        let message = self.get_or_insert_literal(Literal::String(message));
        self.bytecode.emit_throw_new_reference_error(message.into());
    }

    /// Whether the object of a `with` may provide `name`.
    pub(super) fn is_dynamic(&self, name: Identifier) -> bool {
        self.in_with
            && self.lexical_scope.get_identifier_reference(self.resolve_identifier_expect(name)).is_dynamic()
    }

    /// Evaluates `callee` into `function`, and the `this` of a call of it into `this`.
    pub(super) fn compile_callee(&mut self, callee: &Expression, this: &Register, function: &Register) {
        match callee.flatten() {
            Expression::PropertyAccess(access) => self.compile_access_preserve_this(access, this, function),
            Expression::Optional(optional) => self.compile_optional_preserve_this(optional, this, function),
            Expression::Identifier(name) if self.is_dynamic(*name) => {
                self.resolve_name(self.resolve_identifier_expect(*name), Some(function));
                self.bytecode.emit_this_for_object_environment_name(this.variable());
            }
            callee => {
                self.bytecode.emit_store_undefined(this.variable());
                self.compile_expr(callee, function);
            }
        }
    }
}
