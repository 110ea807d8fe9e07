//! `using` and `await using`. A scope that has one is compiled like a `try` whose `finally` disposes.

use boa_ast::{Declaration, StatementListItem, declaration::Disposal};

use super::{ByteCompiler, Register, jump_control::JumpControlInfoFlags};
use crate::vm::GeneratorResumeKind;

/// How the resources that `items` themselves declare are disposed of, if there are any.
pub(super) fn disposal_of<'a, I>(items: I) -> Option<Disposal>
where
    I: IntoIterator<Item = &'a StatementListItem>,
{
    let of_item = |item: &StatementListItem| match item {
        StatementListItem::Declaration(declaration) => match &**declaration {
            Declaration::Lexical(declaration) => declaration.disposal(),
            _ => None,
        },
        StatementListItem::Statement(_) => None,
    };
    items.into_iter().filter_map(of_item).max()
}

impl ByteCompiler<'_> {
    /// Compiles `body`, and the disposal of the resources that it adds, however it is left.
    pub(super) fn disposing(&mut self, disposal: Option<Disposal>, body: impl FnOnce(&mut Self)) {
        let Some(disposal) = disposal else {
            return body(self);
        };
        let [resources, unwinding, jump_index] = [(); 3].map(|()| self.register_allocator.alloc());
        self.bytecode.emit_create_resources(resources.variable());
        self.bytecode.emit_store_zero(jump_index.variable());
        self.push_try_with_finally_control_info(&unwinding, &jump_index, false);

        let handler = self.push_handler();
        let outer = self.resources.replace(resources.index());
        body(self);
        self.resources = outer;
        self.bytecode.emit_store_false(unwinding.variable());
        let completed = self.jump();

        // A generator that is told to return comes here too, with no exception.
        self.patch_handler(handler);
        let [value, flag, returned] = [(); 3].map(|()| self.register_allocator.alloc());
        self.bytecode.emit_store_true(unwinding.variable());
        self.bytecode.emit_maybe_exception(flag.variable(), value.variable());
        let returning = self.jump_if_false(&flag);
        self.bytecode.emit_fail_disposal(resources.variable(), value.variable());
        self.patch_jump(returning);
        self.patch_jump(completed);

        let finally_start = self.next_opcode_location();
        if let Some(info) = self.current_jump_control_mut() {
            info.flags |= JumpControlInfoFlags::IN_FINALLY;
        }
        self.bytecode.emit_set_register_from_accumulator(returned.variable());
        let advance = self.next_opcode_location();
        self.bytecode.emit_advance_disposal(resources.variable(), value.variable(), flag.variable());
        if disposal == Disposal::Async {
            let done = self.jump_if_true(&flag);
            self.await_disposal(&resources, &value);
            self.bytecode.emit_jump(advance);
            self.patch_jump(done);
        }
        self.bytecode.emit_set_accumulator(returned.variable());
        let not_unwinding = self.jump_if_false(&unwinding);
        self.bytecode.emit_re_throw();
        self.patch_jump(not_unwinding);
        self.pop_try_with_finally_control_info(finally_start);

        for register in [resources, unwinding, jump_index, value, flag, returned] {
            self.register_allocator.dealloc(register);
        }
    }

    /// Awaits `value`, and keeps a failure for the end of the disposal.
    fn await_disposal(&mut self, resources: &Register, value: &Register) {
        let resume_kind = self.register_allocator.alloc();
        let handler = self.push_handler();
        self.bytecode.emit_await(value.variable());
        self.pop_into_register(&resume_kind);
        self.pop_into_register(value);
        let fulfilled = self.jump_if_not_resume_kind(GeneratorResumeKind::Throw, &resume_kind);
        self.bytecode.emit_throw(value.variable());
        self.patch_handler(handler);
        self.bytecode.emit_exception(value.variable());
        self.bytecode.emit_fail_disposal(resources.variable(), value.variable());
        self.patch_jump(fulfilled);
        self.register_allocator.dealloc(resume_kind);
    }

    /// Adds `value` to the resources of the innermost scope that has any, if it is a resource.
    pub(super) fn add_resource(&mut self, disposal: Option<Disposal>, value: &Register) {
        if let Some(disposal) = disposal {
            let resources = self.resources.expect("the scope of a `using` has resources");
            let is_async = u32::from(disposal == Disposal::Async);
            self.bytecode.emit_add_resource(resources.into(), value.variable(), is_async.into());
        }
    }
}
