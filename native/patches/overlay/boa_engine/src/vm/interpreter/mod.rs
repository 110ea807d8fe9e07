//! The dispatch loop.
//!
//! It keeps the instruction pointer and the registers in locals, and does the common cases of the hot
//! instructions itself. Any other case goes to the instruction's handler in `opcode`, which defines its meaning.

mod calls;
mod elements;

use std::ops::ControlFlow;

use boa_ast::scope::BindingLocatorScope;

use super::opcode::{OPCODE_HANDLERS, Opcode, OpcodeHandler};
use super::{CallFrame, CodeBlock, CompletionRecord, Constant, Write};
use crate::builtins::is_html_dda::IsHTMLDDA;
use crate::builtins::number::f64_to_int32;
use crate::{Context, JsValue};
use calls::Begun;

/// The room that a new frame has on the stack beyond its registers. `enter` writes up to three values there.
const STACK_SLACK: usize = 8;

static HANDLERS: [OpcodeHandler; 256] = OPCODE_HANDLERS;

/// `ToInt32` of a number.
#[inline(always)]
fn bits_of(value: &JsValue) -> Option<i32> {
    value.as_stored_i32().or_else(|| value.as_number().map(f64_to_int32))
}

/// `a == b`, where it converts nothing.
#[inline(always)]
fn loosely_equals(a: &JsValue, b: &JsValue) -> Option<bool> {
    if let (Some(a), Some(b)) = (a.as_stored_i32(), b.as_stored_i32()) {
        return Some(a == b);
    }
    if a.is_null_or_undefined() || b.is_null_or_undefined() {
        let is_nullish = |value: &JsValue| {
            value.is_null_or_undefined() || value.with_object(|it| Some(it.is::<IsHTMLDDA>())) == Some(true)
        };
        return Some(is_nullish(a) && is_nullish(b));
    }
    (a.get_type() == b.get_type()).then(|| a.strict_equals(b))
}

/// Runs the current frame until an instruction breaks out of it.
#[allow(clippy::too_many_lines, dangerous_implicit_autorefs)]
pub(super) fn run(context: &mut Context) -> CompletionRecord {
    let mut frame: *mut CallFrame;
    let mut code: *const CodeBlock;
    let mut ip: *const u8;
    let mut registers: *mut JsValue;

    // SAFETY: the compiler emits whole instructions, ends every path with a return or a throw, and names only
    // registers, caches and bindings that the code has. The locals are loaded again after anything that may push
    // or pop a frame, or move the stack.
    unsafe {
        macro_rules! start {
            () => {
                (*code).bytecode.bytes.as_ptr()
            };
        }
        macro_rules! load {
            () => {{
                frame = context.vm.frame_mut();
                code = &raw const *(*frame).code_block;
                ip = start!().add((*frame).pc as usize);
                registers = context.vm.stack.stack.as_mut_ptr().add((*frame).rp as usize);
            }};
        }
        // Notes the end of an instruction of that many operands, which is where errors and kills look for it.
        macro_rules! save {
            ($count:expr) => {
                (*frame).pc = ip.add(1 + 4 * $count).offset_from(start!()) as u32
            };
        }
        macro_rules! operand {
            ($at:expr) => {
                ip.add(1 + 4 * $at).cast::<u32>().read_unaligned() as usize
            };
        }
        macro_rules! register {
            ($at:expr) => {
                &*registers.add(operand!($at))
            };
        }
        macro_rules! set {
            ($at:expr, $value:expr) => {{
                let value = JsValue::from($value);
                drop(registers.add(operand!($at)).replace(value));
            }};
        }
        macro_rules! cache {
            ($at:expr) => {
                (*code).ic.get_unchecked(operand!($at))
            };
        }
        macro_rules! binding {
            ($at:expr) => {
                (*code).bindings.get_unchecked(operand!($at))
            };
        }
        macro_rules! next {
            ($count:expr) => {{
                ip = ip.add(1 + 4 * $count);
                continue;
            }};
        }
        macro_rules! jump_if {
            ($condition:expr, $count:expr) => {{
                if $condition {
                    ip = start!().add(operand!(0));
                    continue;
                }
                next!($count)
            }};
        }
        macro_rules! store {
            ($value:expr) => {{
                set!(0, $value);
                next!(1)
            }};
        }
        macro_rules! store_immediate {
            ($type:ty, $wide:ty) => {{
                set!(0, <$wide>::from(ip.add(5).cast::<$type>().read_unaligned()));
                ip = ip.add(5 + size_of::<$type>());
                continue;
            }};
        }
        macro_rules! binary {
            ($operation:expr) => {
                if let Some(result) = $operation(register!(1), register!(2)) {
                    set!(0, result);
                    next!(3)
                }
            };
        }
        macro_rules! bitwise {
            ($operation:expr) => {
                binary!(|a, b| Some($operation(bits_of(a)?, bits_of(b)?)))
            };
        }
        macro_rules! jump_unless {
            ($comparison:expr) => {
                if let Some(holds) = $comparison(register!(1), register!(2)) {
                    jump_if!(!holds, 3)
                }
            };
        }
        macro_rules! step {
            ($by:expr) => {
                if let Some(stepped) = register!(1).as_stored_i32().and_then(|it| it.checked_add($by)) {
                    set!(0, stepped);
                    next!(2)
                }
            };
        }
        macro_rules! has_room {
            ($count:expr) => {
                context.vm.stack.stack.capacity() - context.vm.stack.stack.len() >= $count
            };
        }
        macro_rules! push {
            ($value:expr) => {{
                let (value, stack) = ($value, &mut context.vm.stack.stack);
                let length = stack.len();
                stack.as_mut_ptr().add(length).write(value);
                stack.set_len(length + 1);
            }};
        }
        macro_rules! safepoint {
            ($count:expr) => {
                if boam_guard::any_alert() {
                    save!($count);
                    context.attend();
                }
            };
        }
        macro_rules! flow {
            ($flow:expr) => {{
                if let ControlFlow::Break(record) = $flow {
                    return record;
                }
                load!();
                continue;
            }};
        }
        // Gives a call's result to the next instruction. The call's own values have left room for it.
        macro_rules! deliver {
            ($result:expr) => {{
                let result: JsValue = $result;
                load!();
                match Opcode::decode(*ip) {
                    Opcode::PopIntoRegister => store!(result),
                    Opcode::Pop => next!(0),
                    _ => {
                        push!(result);
                        continue;
                    }
                }
            }};
        }
        macro_rules! property {
            ($base:expr, $cache:expr) => {{
                let (base, cache): (&JsValue, _) = ($base, $cache);
                if base.is_string() {
                    cache.known_value((*frame).realm.intrinsics().constructors().string().prototype_ref())
                } else {
                    base.with_object(|object| cache.known_value(object))
                }
            }};
        }

        load!();
        loop {
            let opcode = Opcode::decode(*ip);
            match opcode {
                Opcode::Move => {
                    set!(0, register!(1).clone());
                    next!(2)
                }
                Opcode::StoreZero => store!(0),
                Opcode::StoreOne => store!(1),
                Opcode::StoreNull => store!(JsValue::null()),
                Opcode::StoreUndefined => store!(JsValue::undefined()),
                Opcode::StoreTrue => store!(true),
                Opcode::StoreFalse => store!(false),
                Opcode::StoreInt8 => store_immediate!(i8, i32),
                Opcode::StoreInt16 => store_immediate!(i16, i32),
                Opcode::StoreInt32 => store_immediate!(i32, i32),
                Opcode::StoreFloat => store_immediate!(f32, f64),
                Opcode::StoreDouble => store_immediate!(f64, f64),
                Opcode::StoreLiteral => {
                    if let Constant::String(text) = (*code).constants.get_unchecked(operand!(1)) {
                        set!(0, text.clone());
                        next!(2)
                    }
                }

                Opcode::Add => binary!(JsValue::add_fast),
                Opcode::Sub => binary!(JsValue::sub_fast),
                Opcode::Mul => binary!(JsValue::mul_fast),
                Opcode::Div => binary!(JsValue::div_fast),
                Opcode::Mod => binary!(JsValue::rem_fast),
                Opcode::BitAnd => bitwise!(|a: i32, b: i32| a & b),
                Opcode::BitOr => bitwise!(|a: i32, b: i32| a | b),
                Opcode::BitXor => bitwise!(|a: i32, b: i32| a ^ b),
                Opcode::ShiftLeft => bitwise!(|a: i32, b: i32| a.wrapping_shl(b as u32)),
                Opcode::ShiftRight => bitwise!(|a: i32, b: i32| a.wrapping_shr(b as u32)),
                Opcode::UnsignedShiftRight => bitwise!(|a: i32, b: i32| (a as u32).wrapping_shr(b as u32)),
                Opcode::LessThan => binary!(JsValue::lt_fast),
                Opcode::LessThanOrEq => binary!(JsValue::le_fast),
                Opcode::GreaterThan => binary!(JsValue::gt_fast),
                Opcode::GreaterThanOrEq => binary!(JsValue::ge_fast),
                Opcode::Eq => binary!(loosely_equals),
                Opcode::NotEq => binary!(|a, b| loosely_equals(a, b).map(|equal| !equal)),
                Opcode::StrictEq | Opcode::StrictNotEq => {
                    set!(0, register!(1).strict_equals(register!(2)) == (opcode == Opcode::StrictEq));
                    next!(3)
                }
                Opcode::Inc => step!(1),
                Opcode::Dec => step!(-1),
                Opcode::LogicalNot => store!(!register!(0).to_boolean()),
                Opcode::TypeOf => store!(register!(0).js_type_of()),
                Opcode::BitNot => {
                    if let Some(bits) = register!(0).as_stored_i32() {
                        store!(!bits)
                    }
                }

                Opcode::Jump => {
                    safepoint!(1);
                    jump_if!(true, 1)
                }
                Opcode::JumpIfTrue | Opcode::LogicalOr => jump_if!(register!(1).to_boolean(), 2),
                Opcode::JumpIfFalse | Opcode::LogicalAnd => jump_if!(!register!(1).to_boolean(), 2),
                Opcode::JumpIfNotUndefined => jump_if!(!register!(1).is_undefined(), 2),
                Opcode::JumpIfNullOrUndefined => jump_if!(register!(1).is_null_or_undefined(), 2),
                Opcode::Coalesce => jump_if!(!register!(1).is_null_or_undefined(), 2),
                Opcode::JumpIfNotLessThan => jump_unless!(JsValue::lt_fast),
                Opcode::JumpIfNotLessThanOrEqual => jump_unless!(JsValue::le_fast),
                Opcode::JumpIfNotGreaterThan => jump_unless!(JsValue::gt_fast),
                Opcode::JumpIfNotGreaterThanOrEqual => jump_unless!(JsValue::ge_fast),
                Opcode::JumpIfNotEqual => jump_if!(!register!(1).strict_equals(register!(2)), 3),
                Opcode::Case => jump_if!(register!(1).strict_equals(register!(2)), 3),

                Opcode::This if (*frame).has_this_value_cached() => {
                    store!(context.vm.stack.get_this(&*frame))
                }
                Opcode::GetArgument => {
                    set!(1, context.vm.stack.get_argument(&*frame, operand!(0)).cloned().unwrap_or_default());
                    next!(2)
                }
                Opcode::GetName | Opcode::GetNameOrUndefined => {
                    let (locator, environments) = (binding!(1), &(*frame).environments);
                    let value = match environments.plain_slot(locator) {
                        Some(slot) => slot.get(),
                        None if locator.scope() == BindingLocatorScope::GlobalDeclarative
                            && environments.is_plain() =>
                        {
                            (*frame).realm.environment().get(locator.binding_index())
                        }
                        None => None,
                    };
                    if let Some(value) = value {
                        set!(0, value);
                        next!(2)
                    }
                }
                Opcode::GetNameGlobal => {
                    let realm = &(*frame).realm;
                    if (*frame).environments.is_plain()
                        && !(*code).has_shadowed_globals(realm.scope())
                        && let Some(value) = cache!(2).own_value(realm.global_object())
                    {
                        set!(0, value);
                        next!(3)
                    }
                }
                Opcode::SetName | Opcode::PutLexicalValue | Opcode::DefInitVar => {
                    let locator = binding!(1);
                    if let Some(slot) = (*frame).environments.plain_slot(locator)
                        && (opcode != Opcode::SetName || slot.is_initialized())
                    {
                        slot.set(register!(0).clone());
                        next!(2)
                    }
                }

                Opcode::GetPropertyByName => {
                    if let Some(value) = property!(register!(1), cache!(2)) {
                        set!(0, value);
                        next!(3)
                    }
                }
                Opcode::PushMethod => {
                    if has_room!(2)
                        && let Some(function) = property!(register!(1), cache!(2))
                    {
                        push!(register!(1).clone());
                        push!(function);
                        next!(3)
                    }
                }
                Opcode::GetLengthProperty => {
                    let base = register!(1);
                    let length =
                        base.with_string(|text| Some(JsValue::from(text.len() as u32))).or_else(|| {
                            base.with_object(|it| {
                                if it.is_array() {
                                    it.peek().properties.storage.first().cloned()
                                } else {
                                    cache!(2).known_value(it)
                                }
                            })
                        });
                    if let Some(length) = length {
                        set!(0, length);
                        next!(3)
                    }
                }
                Opcode::SetPropertyByName => {
                    let (value, base, cache) = (register!(0), register!(1), cache!(2));
                    if base.with_object(|object| cache.set_known(object, value).then_some(())).is_some() {
                        next!(3)
                    }
                    save!(3);
                    if matches!(base.with_object(|object| cache.set(object, value)), Some(Write::Done)) {
                        next!(3)
                    }
                }
                Opcode::DefineOwnPropertyByName => {
                    save!(3);
                    if register!(0).with_object(|object| cache!(2).define(object, register!(1))).is_some() {
                        next!(3)
                    }
                }
                Opcode::GetPropertyByValue | Opcode::GetPropertyByValuePush => {
                    if let Some(value) = elements::get(register!(3), register!(1)) {
                        set!(0, value);
                        next!(4)
                    }
                }
                Opcode::SetPropertyByValue if operand!(2) == operand!(3) => {
                    let (value, key, base) = (register!(0), register!(1), register!(3));
                    if base.with_object(|object| elements::set(object, key.as_stored_i32()?, value)).is_some()
                    {
                        next!(4)
                    }
                    save!(4);
                    if base.with_object(|object| elements::put(object, key, value)).is_some() {
                        next!(4)
                    }
                }

                Opcode::PushFromRegister if has_room!(1) => {
                    push!(register!(0).clone());
                    next!(1)
                }
                Opcode::PopIntoRegister => store!(context.vm.stack.pop()),
                Opcode::Pop => {
                    context.vm.stack.pop();
                    next!(0)
                }
                Opcode::Call => {
                    safepoint!(1);
                    save!(1);
                    match context.begin_call(operand!(0)) {
                        Begun::Entered => {
                            load!();
                            continue;
                        }
                        Begun::Native(native, count) => match context.call_native(native, count) {
                            Ok(result) => {
                                if boam_guard::any_alert() {
                                    context.attend();
                                }
                                deliver!(result)
                            }
                            Err(error) => flow!(context.handle_error(error)),
                        },
                        Begun::Other(count) => {
                            match super::opcode::Call::operation((count as u32).into(), context) {
                                Ok(()) => {
                                    load!();
                                    continue;
                                }
                                Err(error) => flow!(context.handle_error(error)),
                            }
                        }
                    }
                }
                Opcode::SetAccumulator => {
                    // `return x` is this, perhaps `CheckReturn`, and `Return`.
                    let checks = *ip.add(5) == Opcode::CheckReturn as u8 && !(*frame).construct();
                    if *ip.add(5 + usize::from(checks)) == Opcode::Return as u8 && !(*frame).exit_early() {
                        let result = registers.add(operand!(0)).replace(JsValue::undefined());
                        context.vm.take_return_value();
                        context.vm.clear_frame();
                        context.vm.leave();
                        deliver!(result)
                    }
                    context.vm.return_value = register!(0).clone();
                    next!(1)
                }
                Opcode::CheckReturn => {
                    if !(*frame).construct() || context.vm.return_value.is_object() {
                        next!(0)
                    }
                    if !(*code).is_derived_constructor()
                        && let Some(this) = context.vm.constructed()
                    {
                        context.vm.return_value = this;
                        next!(0)
                    }
                }
                Opcode::Return => {
                    context.vm.clear_frame();
                    let result = context.vm.take_return_value();
                    if (*frame).exit_early() {
                        save!(0);
                        return CompletionRecord::Return(result);
                    }
                    context.vm.leave();
                    deliver!(result)
                }
                // With the first and the last opcode listed, the jump table is whole and needs no check of its range.
                Opcode::Reserved53 => unreachable!("the compiler emits no reserved opcode"),
                _ => {}
            }
            flow!(HANDLERS[opcode as usize](context, ip.offset_from(start!()) as usize))
        }
    }
}

impl Context {
    /// A safepoint at which the frames are whole, so that a profiler may read them.
    #[cold]
    #[inline(never)]
    fn attend(&mut self) {
        boam_guard::safepoint();
        if let Some(sample) = self.vm.sampler.filter(|_| boam_guard::take_sample_request()) {
            sample(self);
        }
    }
}
