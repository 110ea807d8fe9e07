//! Shorter code for common expressions whose value is only tested or stored.

use boa_ast::{
    Expression,
    expression::{
        access::PropertyAccess,
        operator::{
            Assign,
            assign::{AssignOp, AssignTarget},
            binary::{BinaryOp, LogicalOp, RelationalOp},
            unary::UnaryOp,
        },
    },
};

use super::{BindingKind, ByteCompiler, Label, Register, leaves_locals_alone};

/// Whether the code for `expr` leaves its destination alone until it has the result.
pub(super) fn writes_result_last(expr: &Expression) -> bool {
    match expr {
        Expression::Binary(binary) => !matches!(binary.op(), BinaryOp::Logical(_) | BinaryOp::Comma),
        Expression::Literal(_)
        | Expression::Identifier(_)
        | Expression::Call(_)
        | Expression::New(_)
        | Expression::PropertyAccess(PropertyAccess::Simple(_)) => true,
        _ => false,
    }
}

impl ByteCompiler<'_> {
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
        let AssignTarget::Identifier(name) = assign.lhs() else {
            return false;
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
            AssignOp::Add if leaves_locals_alone(assign.rhs(), 4) => {
                self.position_guard(assign).compile_expr_operand(assign.rhs(), |this, rhs| {
                    this.bytecode.emit_add(local.variable(), local.variable(), rhs);
                });
            }
            _ => return false,
        }
        true
    }
}
