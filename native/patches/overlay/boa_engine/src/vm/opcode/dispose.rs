//! The instructions of `using`. A register holds the resources of each scope that has one.

use crate::{
    Context, JsExpect, JsResult,
    builtins::disposable::Resources,
    vm::opcode::{IndexOperand, Operation, RegisterOperand},
};

fn resources_in(register: RegisterOperand, context: &Context) -> JsResult<Resources> {
    Ok(Resources::from_value(context.vm.get_register(register.into()))
        .js_expect("the register must hold resources")?)
}

/// Implements `Opcode::CreateResources`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CreateResources;

impl CreateResources {
    pub(super) fn operation(dst: RegisterOperand, context: &mut Context) {
        context.vm.set_register(dst.into(), Resources::new().to_value());
    }
}

impl Operation for CreateResources {
    const NAME: &'static str = "CreateResources";
    const INSTRUCTION: &'static str = "INST - CreateResources";
    const COST: u8 = 3;
}

/// Implements `Opcode::AddResource`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AddResource;

impl AddResource {
    pub(super) fn operation(
        (resources, value, is_async): (RegisterOperand, RegisterOperand, IndexOperand),
        context: &mut Context,
    ) -> JsResult<()> {
        let value = context.vm.get_register(value.into()).clone();
        resources_in(resources, context)?.add(&value, u32::from(is_async) != 0, context)
    }
}

impl Operation for AddResource {
    const NAME: &'static str = "AddResource";
    const INSTRUCTION: &'static str = "INST - AddResource";
    const COST: u8 = 3;
}

/// Implements `Opcode::FailDisposal`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FailDisposal;

impl FailDisposal {
    pub(super) fn operation(
        (resources, error): (RegisterOperand, RegisterOperand),
        context: &mut Context,
    ) -> JsResult<()> {
        let error = context.vm.take_register(error.into());
        resources_in(resources, context)?.fail(error, context)
    }
}

impl Operation for FailDisposal {
    const NAME: &'static str = "FailDisposal";
    const INSTRUCTION: &'static str = "INST - FailDisposal";
    const COST: u8 = 3;
}

/// Implements `Opcode::AdvanceDisposal`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AdvanceDisposal;

impl AdvanceDisposal {
    pub(super) fn operation(
        (resources, awaited, done): (RegisterOperand, RegisterOperand, RegisterOperand),
        context: &mut Context,
    ) -> JsResult<()> {
        let value = resources_in(resources, context)?.advance(context)?;
        context.vm.set_register(done.into(), value.is_none().into());
        context.vm.set_register(awaited.into(), value.unwrap_or_default());
        Ok(())
    }
}

impl Operation for AdvanceDisposal {
    const NAME: &'static str = "AdvanceDisposal";
    const INSTRUCTION: &'static str = "INST - AdvanceDisposal";
    const COST: u8 = 6;
}
