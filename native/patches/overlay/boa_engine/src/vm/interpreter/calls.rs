//! Entering and leaving functions.

use std::ptr;

use super::super::{CallFrame, CallFrameFlags, Constant, Vm};
use crate::builtins::function::{BuiltInFunctionObject, OrdinaryFunction, ThisMode};
use crate::environments::{FunctionSlots, ThisBindingStatus};
use crate::native_function::{NativeFunctionObject, NativeFunctionPointer};
use crate::{Context, JsExpect, JsObject, JsResult, JsValue};

/// `Function.prototype.call`.
const CALL: NativeFunctionPointer = BuiltInFunctionObject::call;

impl Vm {
    /// Pushes the frame of a call whose `this`, function and arguments are on the stack.
    #[inline(always)]
    pub(crate) fn enter(
        &mut self,
        function: &OrdinaryFunction,
        argument_count: usize,
        flags: CallFrameFlags,
    ) {
        let (code, stack) = (&*function.code, &mut self.stack.stack);
        let (start, count) = (stack.len(), code.register_count as usize);
        stack.reserve(count + super::STACK_SLACK);
        self.frames.reserve(1);
        // SAFETY: both lists have room. The compiler counts the parameters' registers in `register_count`, and
        // the arguments are the last values on the stack.
        unsafe {
            let registers = stack.as_mut_ptr().add(start);
            for index in 0..count.next_multiple_of(4) {
                registers.add(index).write(JsValue::undefined());
            }
            let (arguments, parameters) =
                (registers.sub(argument_count), registers.add(code.parameter_registers.start as usize));
            for index in 0..argument_count.min(code.parameter_registers.len()) {
                parameters.add(index).write((*arguments.add(index)).clone());
            }
            stack.set_len(start + count);

            let depth = self.frames.len();
            let runnable = function.script_or_module.as_ref().or(self
                .frames
                .get_unchecked(depth - 1)
                .active_runnable
                .as_ref());
            let mut frame = CallFrame::new(
                function.code.clone(),
                runnable.cloned(),
                function.environments.clone(),
                function.realm.clone(),
            );
            frame.fp = (start - argument_count) as u32 - CallFrame::FUNCTION_PROLOGUE;
            frame.rp = start as u32;
            frame.argument_count = argument_count as u32;
            // The compiler counts the scope of a function's own name among those that the call pushes.
            frame.env_fp = function.environments.len() as u32 - u32::from(code.has_binding_identifier());
            frame.flags = flags;
            self.frames.as_mut_ptr().add(depth).write(frame);
            self.frames.set_len(depth + 1);
        }
        self.return_value = JsValue::undefined();
    }

    #[inline(always)]
    pub(crate) fn fill_this_register(&mut self) {
        let frame = self.frame();
        let register = frame.code_block.this_register as usize;
        if register != 0 {
            self.set_register(register, self.stack.get_this(frame));
        }
    }

    #[inline(never)]
    pub(crate) fn push_function_scope(&mut self, slots: FunctionSlots) {
        let CallFrame { code_block, environments, realm, .. } = self.frame_mut();
        let Constant::Scope(scope) = &code_block.constants[usize::from(code_block.has_binding_identifier())]
        else {
            unreachable!("a function's scopes are its first constants")
        };
        environments.push_function(scope, slots, realm.environment());
    }

    /// Drops the values of the current frame.
    #[inline(always)]
    pub(super) fn clear_frame(&mut self) {
        let (start, stack) = (self.frame().fp as usize, &mut self.stack.stack);
        let end = stack.len();
        // SAFETY: the values leave the list before they are dropped.
        unsafe {
            stack.set_len(start.min(end));
            for index in start..end {
                stack.as_mut_ptr().add(index).drop_in_place();
            }
        }
    }

    /// Pops the current frame, which a call has pushed.
    #[inline(always)]
    pub(super) fn leave(&mut self) {
        let depth = self.frames.len() - 1;
        // SAFETY: the frame leaves the list before it is dropped.
        unsafe {
            self.frames.set_len(depth);
            self.frames.as_mut_ptr().add(depth).drop_in_place();
        }
    }

    #[inline(always)]
    fn has_room_for_call(&self) -> bool {
        self.frames.len() + self.host_call_depth <= self.runtime_limits.recursion_limit()
            && self.stack.stack.len() < self.runtime_limits.stack_size_limit()
    }

    /// The result of a base constructor that returns no object. Its next object gets as much room at once.
    #[inline(always)]
    pub(super) fn constructed(&self) -> Option<JsValue> {
        let frame = self.frame();
        let [this, function] = self.stack.stack.get(frame.fp as usize..)?.first_chunk()?;
        let slots = this.with_object(|this| Some(this.borrow().properties.storage.len()))?;
        // SAFETY: nothing here changes an object.
        if let Some(instances) =
            function.with_object(|it| unsafe { it.peek_as::<OrdinaryFunction>() }?.instances.as_deref())
        {
            instances.slots.set(slots.min(32) as u8);
        }
        Some(this.clone())
    }
}

/// How far [`Context::begin_call`] has got.
pub(super) enum Begun {
    /// The callee's frame is the current one.
    Entered,
    /// It is a built-in, which is yet to run, with this many arguments.
    Native(NativeFunctionPointer, usize),
    /// It needs the general path, with this many arguments.
    Other(usize),
}

impl Context {
    /// `OrdinaryCallBindThis`, and the function's scope, for the frame that has just been pushed.
    #[inline(always)]
    pub(crate) fn bind_this(&mut self, function: &JsObject) -> JsResult<()> {
        let frame = self.vm.frame();
        let (is_lexical, has_scope) =
            (frame.code_block.this_mode == ThisMode::Lexical, frame.code_block.has_function_scope());
        if !is_lexical {
            if !frame.code_block.strict() && !self.vm.stack.stack[frame.this_index()].is_object() {
                self.coerce_this()?;
            }
            self.vm.frame_mut().flags |= CallFrameFlags::THIS_VALUE_CACHED;
            self.vm.fill_this_register();
        }
        if has_scope {
            let this = if is_lexical {
                ThisBindingStatus::Lexical
            } else {
                ThisBindingStatus::Initialized(self.vm.stack.get_this(self.vm.frame()))
            };
            self.vm.push_function_scope(FunctionSlots::new(this, function.clone(), None));
        }
        Ok(())
    }

    #[inline]
    fn coerce_this(&mut self) -> JsResult<()> {
        let index = self.vm.frame().this_index();
        let this = &self.vm.stack.stack[index];
        let this = if this.is_null_or_undefined() {
            self.realm().global_this().clone()
        } else {
            this.clone().to_object(self).js_expect("conversion cannot fail")?
        };
        self.vm.stack.stack[index] = this.into();
        Ok(())
    }

    /// Begins the call whose `this`, function and arguments are on the stack.
    #[inline(always)]
    pub(super) fn begin_call(&mut self, mut argument_count: usize) -> Begun {
        loop {
            let stack = &self.vm.stack.stack;
            let place = stack.len() - argument_count - 1;
            let Some(callee) = stack[place].as_object() else { return Begun::Other(argument_count) };
            // SAFETY: `enter` changes no object.
            if let Some(function) = unsafe { callee.peek_as::<OrdinaryFunction>() } {
                if function.code.is_class_constructor() || !self.vm.has_room_for_call() {
                    return Begun::Other(argument_count);
                }
                self.vm.enter(function, argument_count, CallFrameFlags::empty());
                self.bind_this(&callee).expect("a primitive has a wrapper");
                return Begun::Entered;
            }
            // SAFETY: only the function pointer outlives this statement.
            let native = unsafe { callee.peek_as::<NativeFunctionObject>() }
                .filter(|native| native.constructor.is_none() && native.realm.as_ref() == Some(self.realm()))
                .and_then(|native| native.f.as_fn_ptr());
            let Some(native) = native else { return Begun::Other(argument_count) };
            let is_call = ptr::fn_addr_eq(native, CALL);
            if !is_call || argument_count == 0 || !stack[place - 1].is_callable() {
                return Begun::Native(native, argument_count);
            }
            // `f.call(x, ...rest)` becomes a call of `f`, with no frame on the native stack between them.
            self.vm.stack.stack.remove(place);
            self.vm.stack.stack.swap(place - 1, place);
            argument_count -= 1;
        }
    }

    /// Calls a built-in of this realm, and pops its `this`, its object and its arguments.
    #[inline(never)]
    pub(super) fn call_native(
        &mut self,
        native: NativeFunctionPointer,
        argument_count: usize,
    ) -> JsResult<JsValue> {
        const FEW: usize = 6;
        let stack = &mut self.vm.stack.stack;
        let (start, count) = (stack.len() - argument_count - 2, argument_count + 2);
        let (mut few, mut many);
        let values: &mut [JsValue] = if count <= FEW {
            few = [const { JsValue::undefined() }; FEW];
            // SAFETY: the values move from the stack onto others that need no drop.
            unsafe {
                for (index, value) in few.iter_mut().enumerate().take(count) {
                    ptr::write(value, stack.as_ptr().add(start + index).read());
                }
                stack.set_len(start);
            }
            &mut few[..count]
        } else {
            many = self.vm.stack.calling_convention_pop_arguments(count);
            &mut many
        };
        crate::limits::check_stack()?;
        self.vm.native_active_function = values[1].as_object();
        let result = native(&values[0], &values[2..], self);
        self.vm.native_active_function = None;
        result.map_err(|error| error.inject_realm(self.realm().clone()))
    }
}
