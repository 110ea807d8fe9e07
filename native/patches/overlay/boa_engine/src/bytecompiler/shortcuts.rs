//! Shorter code for common expressions whose value is only tested or stored.

use boa_ast::{
    Expression,
    expression::{
        access::{PropertyAccess, PropertyAccessField, SimplePropertyAccess},
        operator::{
            Assign, Binary,
            assign::{AssignOp, AssignTarget},
            binary::{BinaryOp, LogicalOp, RelationalOp},
            unary::UnaryOp,
        },
    },
};

use super::{BindingKind, ByteCompiler, Label, Register, leaves_locals_alone};
use crate::vm::opcode::{BytecodeEmitter, RegisterOperand};

/// Whether the code for `expr` leaves its destination alone until it has the result.
pub(super) fn writes_result_last(expr: &Expression) -> bool {
    match expr {
        Expression::Binary(binary) => !matches!(binary.op(), BinaryOp::Logical(_) | BinaryOp::Comma),
        Expression::Parenthesized(inner) => {
            !matches!(inner.expression(), Expression::Parenthesized(_))
                && writes_result_last(inner.expression())
        }
        Expression::Literal(_)
        | Expression::Identifier(_)
        | Expression::This(_)
        | Expression::Call(_)
        | Expression::New(_)
        | Expression::PropertyAccess(PropertyAccess::Simple(_)) => true,
        _ => false,
    }
}

impl ByteCompiler<'_> {
    /// The register that holds `this` for the whole of a call, if one can.
    pub(super) fn this_register(&mut self) -> Option<RegisterOperand> {
        if self.has_fixed_this && self.this_register == 0 {
            self.this_register = self.register_allocator.alloc_unused();
        }
        self.has_fixed_this.then(|| self.this_register.into())
    }

    /// Has a call put the argument at `position` straight into the register of the parameter `name`.
    pub(super) fn try_pass_in_register(&mut self, position: usize, name: crate::JsString) -> bool {
        let binding = self.lexical_scope.get_identifier_reference(name);
        let next = self.register_allocator.count();
        let follows = position == 0 || self.parameter_registers.end == next;
        if !binding.local()
            || self.local_binding_registers.contains_key(&binding)
            || self.parameter_registers.len() != position
            || !follows
        {
            return false;
        }
        self.local_binding_registers.insert(binding, self.register_allocator.alloc_unused());
        self.parameter_registers = next - position as u32..next + 1;
        true
    }

    /// Compiles `a, b`, `a && b` or `a || b` for its effects alone.
    pub(super) fn try_discard(&mut self, binary: &Binary) -> bool {
        boam_guard::descend();
        let mut skips = Vec::new();
        let outer = std::mem::replace(&mut self.in_expression, false);
        let is_discarded = match binary.op() {
            BinaryOp::Comma => {
                self.compile_expr_for_side_effects(binary.lhs());
                true
            }
            BinaryOp::Logical(op @ (LogicalOp::And | LogicalOp::Or)) => {
                self.branch(binary.lhs(), op == LogicalOp::Or, 8, &mut skips);
                true
            }
            _ => false,
        };
        if is_discarded {
            self.compile_expr_for_side_effects(binary.rhs());
            skips.into_iter().for_each(|skip| self.patch_jump(skip));
        }
        self.in_expression = outer;
        is_discarded
    }

    /// Compiles `a.b = value` or `a[b] = value` for its effect alone, without copies of the locals in it.
    fn try_assign_property(&mut self, access: &SimplePropertyAccess, value: &Expression) -> bool {
        match access.field() {
            PropertyAccessField::Const(name) => {
                self.compile_operand_before(access.target(), value, |this, object| {
                    this.compile_expr_operand(value, |this, value| {
                        let [value, object] = [value, object].map(|it| Register::persistent(it.into()));
                        this.emit_set_property_by_name(&value, None, &object, name.sym());
                    });
                })
            }
            PropertyAccessField::Expr(key) if leaves_locals_alone(value, 4) => {
                self.compile_operand_before(access.target(), key, |this, object| {
                    this.compile_expr_operand(key, |this, key| {
                        this.compile_expr_operand(value, |this, value| {
                            this.bytecode.emit_set_property_by_value(value, key, object, object)
                        });
                    });
                });
            }
            PropertyAccessField::Expr(_) => return false,
        }
        true
    }

    /// Adds to `jumps` the jumps that are taken when the truth of `condition` is `when`. Looks
    /// into at most `depth` levels of `!`, `&&` and `||`.
    pub(super) fn branch(&mut self, condition: &Expression, when: bool, depth: u8, jumps: &mut Vec<Label>) {
        match condition.flatten() {
            Expression::Unary(unary) if depth > 0 && unary.op() == UnaryOp::Not => {
                return self.branch(unary.target(), !when, depth - 1, jumps);
            }
            Expression::Binary(binary) => match binary.op() {
                BinaryOp::Logical(op @ (LogicalOp::And | LogicalOp::Or)) if depth > 0 => {
                    let decides = op == LogicalOp::Or;
                    let mut skips = Vec::new();
                    self.branch(
                        binary.lhs(),
                        decides,
                        depth - 1,
                        if decides == when { jumps } else { &mut skips },
                    );
                    self.branch(binary.rhs(), when, depth - 1, jumps);
                    for skip in skips {
                        self.patch_jump(skip);
                    }
                    return;
                }
                BinaryOp::Relational(op) => {
                    // The fused instructions jump when their comparison fails.
                    let op = match op {
                        _ if !when => Some(op),
                        RelationalOp::StrictEqual => Some(RelationalOp::StrictNotEqual),
                        RelationalOp::StrictNotEqual => Some(RelationalOp::StrictEqual),
                        _ => None,
                    };
                    let mut compiler = self.position_guard(binary);
                    if let Some(jump) =
                        op.and_then(|op| compiler.try_fused_comparison_branch(op, binary, None))
                    {
                        return jumps.push(jump);
                    }
                }
                _ => {}
            },
            _ => {}
        }
        self.compile_expr_operand(condition, |this, value| {
            let value = Register::persistent(value.into());
            jumps.push(if when { this.jump_if_true(&value) } else { this.jump_if_false(&value) });
        });
    }

    /// Compiles `x = y` or `x += y` straight into the register of x, if it can. Says if it did.
    pub(super) fn try_assign_in_place(&mut self, assign: &Assign) -> bool {
        let name = match assign.lhs() {
            AssignTarget::Identifier(name) => name,
            AssignTarget::Access(PropertyAccess::Simple(access)) if assign.op() == AssignOp::Assign => {
                return self.position_guard(assign).try_assign_property(access, assign.rhs());
            }
            _ => return false,
        };
        let name = self.resolve_identifier_expect(*name);
        let binding = self.lexical_scope.get_identifier_reference(name);
        if !binding.local() || binding.locator().mutability() != boa_ast::scope::Mutability::Mutable {
            return false;
        }
        let BindingKind::Local(local) = self.get_binding(&binding) else {
            return false;
        };
        let local = Register::persistent(local);
        match assign.op() {
            AssignOp::Assign if writes_result_last(assign.rhs()) => self.compile_expr(assign.rhs(), &local),
            op if leaves_locals_alone(assign.rhs(), 4) => {
                let emit = match op {
                    AssignOp::Add => BytecodeEmitter::emit_add,
                    AssignOp::Sub => BytecodeEmitter::emit_sub,
                    AssignOp::Mul => BytecodeEmitter::emit_mul,
                    AssignOp::And => BytecodeEmitter::emit_bit_and,
                    AssignOp::Or => BytecodeEmitter::emit_bit_or,
                    AssignOp::Xor => BytecodeEmitter::emit_bit_xor,
                    AssignOp::Shl => BytecodeEmitter::emit_shift_left,
                    AssignOp::Shr => BytecodeEmitter::emit_shift_right,
                    AssignOp::Ushr => BytecodeEmitter::emit_unsigned_shift_right,
                    _ => return false,
                };
                self.position_guard(assign).compile_expr_operand(assign.rhs(), |this, rhs| {
                    emit(&mut this.bytecode, local.variable(), local.variable(), rhs);
                });
            }
            _ => return false,
        }
        true
    }
}
