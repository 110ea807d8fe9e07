//! The completion value of a script: that of the last expression statement that counts.

use super::ByteCompiler;
use crate::vm::opcode::RegisterOperand;
use boa_ast::Statement;

impl ByteCompiler<'_> {
    /// Compiles `body` so that the code block returns its completion value.
    pub(crate) fn with_completion_value(&mut self, body: impl FnOnce(&mut Self)) {
        let completion = self.register_allocator.alloc_persistent();
        self.completion = Some(completion.index());
        self.reset_completion();
        body(self);
        self.bytecode.emit_set_accumulator(completion.variable());
    }

    pub(super) fn set_completion(&mut self, value: RegisterOperand) {
        if let Some(completion) = self.completion {
            self.bytecode.emit_move(completion.into(), value);
        }
    }

    pub(super) fn reset_completion(&mut self) {
        if let Some(completion) = self.completion {
            self.bytecode.emit_store_undefined(completion.into());
        }
    }

    /// These statements complete with `undefined` when nothing in them gives a value.
    pub(super) fn reset_completion_for(&mut self, statement: &Statement) {
        if matches!(
            statement,
            Statement::If(_)
                | Statement::ForLoop(_)
                | Statement::ForInLoop(_)
                | Statement::ForOfLoop(_)
                | Statement::WhileLoop(_)
                | Statement::DoWhileLoop(_)
                | Statement::Switch(_)
                | Statement::Try(_)
                | Statement::With(_)
        ) {
            self.reset_completion();
        }
    }

    /// Compiles a `finally` block, whose value counts only if it is left by a jump.
    pub(super) fn keeping_completion(&mut self, body: impl FnOnce(&mut Self)) {
        let Some(completion) = self.completion else {
            return body(self);
        };
        let saved = self.register_allocator.alloc();
        self.bytecode.emit_move(saved.variable(), completion.into());
        self.reset_completion();
        body(self);
        self.set_completion(saved.variable());
        self.register_allocator.dealloc(saved);
    }
}
