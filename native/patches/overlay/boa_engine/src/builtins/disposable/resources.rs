//! The resources of a scope with `using`, or of a disposable stack, and the steps of their disposal.

use boa_gc::{Finalize, Trace};

use crate::{
    Context, JsData, JsError, JsObject, JsResult, JsSymbol, JsValue, builtins::error::SuppressedError,
    js_error, object::builtins::JsPromise,
};

#[derive(Debug, Trace, Finalize)]
enum Resource {
    /// The `null` or `undefined` of an `await using`, which only costs a turn.
    Nothing,
    /// A method to call. What it returns is ignored.
    Sync(Call),
    /// A method whose result is awaited.
    Async(Call),
    /// `Symbol.dispose` in place of `Symbol.asyncDispose`. Its end is awaited, but not its result.
    Fallback(Call),
}

#[derive(Debug, Trace, Finalize)]
struct Call {
    function: JsObject,
    this: JsValue,
    argument: Option<JsValue>,
}

impl Call {
    fn run(&self, context: &mut Context) -> JsResult<JsValue> {
        self.function.call(&self.this, self.argument.as_slice(), context)
    }
}

#[derive(Debug, Default, Trace, Finalize, JsData)]
struct State {
    resources: Vec<Resource>,
    /// What the disposal will throw when it ends.
    error: Option<JsValue>,
    needs_await: bool,
    has_awaited: bool,
}

/// The standard's `DisposeCapability`. It is an object so that a register can hold it.
#[derive(Debug, Clone, Trace, Finalize)]
pub(crate) struct Resources(JsObject<State>);

impl Resources {
    pub(crate) fn new() -> Self {
        Self(JsObject::new_unique(None, State::default()))
    }

    pub(crate) fn to_value(&self) -> JsValue {
        self.0.clone().upcast().into()
    }

    pub(crate) fn from_value(value: &JsValue) -> Option<Self> {
        value.as_object()?.downcast().ok().map(Self)
    }

    fn state<T>(&self, access: impl FnOnce(&mut State) -> T) -> T {
        access(self.0.borrow_mut().data_mut())
    }

    fn push(&self, resource: Resource) {
        self.state(|state| state.resources.push(resource));
    }

    /// Adds the value of a `using`, or of an `await using`.
    pub(crate) fn add(&self, value: &JsValue, is_async: bool, context: &mut Context) -> JsResult<()> {
        if value.is_null_or_undefined() {
            if is_async {
                self.push(Resource::Nothing);
            }
            return Ok(());
        }
        let Some(object) = value.as_object() else {
            return Err(
                js_error!(TypeError: "a resource must be an object, null or undefined, not a {}", value.type_of()),
            );
        };
        let call = |function| Call { function, this: value.clone(), argument: None };
        if is_async && let Some(method) = object.get_method(JsSymbol::async_dispose(), context)? {
            self.push(Resource::Async(call(method)));
        } else if let Some(method) = object.get_method(JsSymbol::dispose(), context)? {
            self.push(if is_async { Resource::Fallback(call(method)) } else { Resource::Sync(call(method)) });
        } else {
            let methods =
                if is_async { "[Symbol.asyncDispose] or [Symbol.dispose]" } else { "[Symbol.dispose]" };
            return Err(js_error!(TypeError: "the resource has no {} method", methods));
        }
        Ok(())
    }

    /// Adds a function to call at the disposal.
    pub(super) fn add_callback(&self, function: JsObject, argument: Option<JsValue>, is_async: bool) {
        let call = Call { function, this: JsValue::undefined(), argument };
        self.push(if is_async { Resource::Async(call) } else { Resource::Sync(call) });
    }

    /// Makes `error` the outcome. It suppresses any earlier one.
    pub(crate) fn fail(&self, error: JsValue, context: &mut Context) -> JsResult<()> {
        let error = match self.state(|state| state.error.take()) {
            Some(earlier) => SuppressedError::of_disposal(error, earlier, context)?,
            None => error,
        };
        self.state(|state| state.error = Some(error));
        Ok(())
    }

    /// Disposes of resources, the latest first, until there is a value to await or none is left.
    /// The caller passes a rejection of that value to `fail`, and then calls this again.
    pub(crate) fn advance(&self, context: &mut Context) -> JsResult<Option<JsValue>> {
        loop {
            boam_guard::safepoint();
            let owes_await = self.state(|state| {
                let is_due = matches!(state.resources.last(), None | Some(Resource::Sync(_)));
                is_due && !state.has_awaited && std::mem::take(&mut state.needs_await)
            });
            if owes_await {
                return Ok(Some(JsValue::undefined()));
            }
            let Some(resource) = self.state(|state| state.resources.pop()) else {
                return self
                    .state(|state| state.error.take())
                    .map_or(Ok(None), |error| Err(JsError::from_opaque(error)));
            };
            let awaited = match &resource {
                Resource::Nothing => {
                    self.state(|state| state.needs_await = true);
                    continue;
                }
                Resource::Sync(call) => call.run(context).map(|_| None),
                Resource::Async(call) => call.run(context).map(Some),
                Resource::Fallback(call) => match call.run(context) {
                    Ok(_) => Ok(Some(JsValue::undefined())),
                    Err(error) => Ok(Some(JsPromise::reject(error, context)?.into())),
                },
            };
            match awaited {
                Ok(None) => {}
                Ok(awaited) => {
                    self.state(|state| state.has_awaited = true);
                    return Ok(awaited);
                }
                Err(error) => self.fail(error.into_opaque(context)?, context)?,
            }
        }
    }
}
