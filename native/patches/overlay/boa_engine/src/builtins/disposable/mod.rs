//! `DisposableStack` and `AsyncDisposableStack`, and the methods that make iterators disposable.

mod resources;

use boa_gc::{Finalize, Trace};
pub(crate) use resources::Resources;

use crate::{
    Context, JsArgs, JsData, JsExpect, JsObject, JsResult, JsString, JsSymbol, JsValue, NativeFunction,
    builtins::{
        BuiltInBuilder, BuiltInConstructor, BuiltInObject, IntrinsicObject, Promise,
        promise::ResolvingFunctions,
    },
    context::intrinsics::{Intrinsics, StandardConstructor, StandardConstructors},
    js_error, js_string,
    object::{builtins::JsPromise, internal_methods::get_prototype_from_constructor},
    property::Attribute,
    realm::Realm,
    string::StaticJsStrings,
};

/// A stack, which has no resources once it is disposed of or moved.
#[derive(Debug, Trace, Finalize, JsData)]
pub(crate) struct Stack<const ASYNC: bool>(Option<Resources>);

pub(crate) type DisposableStack = Stack<false>;
pub(crate) type AsyncDisposableStack = Stack<true>;

impl<const ASYNC: bool> IntrinsicObject for Stack<ASYNC> {
    fn init(realm: &Realm) {
        let (name, symbol) = if ASYNC {
            (js_string!("disposeAsync"), JsSymbol::async_dispose())
        } else {
            (js_string!("dispose"), JsSymbol::dispose())
        };
        let dispose = BuiltInBuilder::callable(realm, Self::dispose).name(name.clone()).build();
        let disposed =
            BuiltInBuilder::callable(realm, Self::disposed).name(js_string!("get disposed")).build();
        let method = Attribute::WRITABLE | Attribute::CONFIGURABLE;
        BuiltInBuilder::from_standard_constructor::<Self>(realm)
            .method(Self::r#use, js_string!("use"), 1)
            .method(Self::adopt, js_string!("adopt"), 2)
            .method(Self::defer, js_string!("defer"), 1)
            .method(Self::r#move, js_string!("move"), 0)
            .property(name, dispose.clone(), method)
            .property(symbol, dispose, method)
            .accessor(js_string!("disposed"), Some(disposed), None, Attribute::CONFIGURABLE)
            .property(JsSymbol::to_string_tag(), Self::NAME, Attribute::CONFIGURABLE)
            .build();
    }

    fn get(intrinsics: &Intrinsics) -> JsObject {
        Self::STANDARD_CONSTRUCTOR(intrinsics.constructors()).constructor()
    }
}

impl<const ASYNC: bool> BuiltInObject for Stack<ASYNC> {
    const NAME: JsString =
        if ASYNC { StaticJsStrings::ASYNC_DISPOSABLE_STACK } else { StaticJsStrings::DISPOSABLE_STACK };
}

impl<const ASYNC: bool> BuiltInConstructor for Stack<ASYNC> {
    const CONSTRUCTOR_ARGUMENTS: usize = 0;
    const PROTOTYPE_STORAGE_SLOTS: usize = 9;
    const CONSTRUCTOR_STORAGE_SLOTS: usize = 0;
    const STANDARD_CONSTRUCTOR: fn(&StandardConstructors) -> &StandardConstructor = if ASYNC {
        StandardConstructors::async_disposable_stack
    } else {
        StandardConstructors::disposable_stack
    };

    fn constructor(new_target: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
        if new_target.is_undefined() {
            return Err(js_error!(TypeError: "Constructor {} requires 'new'", Self::NAME.display_escaped()));
        }
        let prototype = get_prototype_from_constructor(new_target, Self::STANDARD_CONSTRUCTOR, context)?;
        Ok(Self::create(prototype, Resources::new(), context))
    }
}

impl<const ASYNC: bool> Stack<ASYNC> {
    fn create(prototype: JsObject, resources: Resources, context: &Context) -> JsValue {
        JsObject::from_proto_and_data_with_shared_shape(
            context.root_shape(),
            prototype,
            Self(Some(resources)),
        )
        .upcast()
        .into()
    }

    fn with<T>(this: &JsValue, access: impl FnOnce(&mut Option<Resources>) -> T) -> JsResult<T> {
        let object = this.as_object();
        let stack = object.as_ref().and_then(JsObject::downcast_mut::<Self>);
        let mut stack =
            stack.ok_or_else(|| js_error!(TypeError: "'this' is no {}", Self::NAME.display_escaped()))?;
        Ok(access(&mut stack.0))
    }

    /// The resources of a stack that can still take more.
    fn open(this: &JsValue) -> JsResult<Resources> {
        Self::with(this, |resources| resources.clone())?.ok_or_else(
            || js_error!(ReferenceError: "this {} is already disposed", Self::NAME.display_escaped()),
        )
    }

    fn disposed(this: &JsValue, _: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
        Self::with(this, |resources| resources.is_none().into())
    }

    fn r#use(this: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
        let value = args.get_or_undefined(0);
        Self::open(this)?.add(value, ASYNC, context)?;
        Ok(value.clone())
    }

    fn adopt(this: &JsValue, args: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
        let value = args.get_or_undefined(0);
        Self::open(this)?.add_callback(callback(args.get_or_undefined(1))?, Some(value.clone()), ASYNC);
        Ok(value.clone())
    }

    fn defer(this: &JsValue, args: &[JsValue], _: &mut Context) -> JsResult<JsValue> {
        Self::open(this)?.add_callback(callback(args.get_or_undefined(0))?, None, ASYNC);
        Ok(JsValue::undefined())
    }

    fn r#move(this: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
        let resources = Self::open(this)?;
        Self::with(this, Option::take)?;
        let prototype = Self::STANDARD_CONSTRUCTOR(context.intrinsics().constructors()).prototype();
        Ok(Self::create(prototype, resources, context))
    }

    fn dispose(this: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
        let resources =
            Self::with(this, Option::take).map(|resources| resources.unwrap_or_else(Resources::new));
        if !ASYNC {
            return resources?.advance(context).map(|_| JsValue::undefined());
        }
        let (promise, functions) = JsPromise::new_pending(context);
        match resources {
            Ok(resources) => continue_disposal(&resources, &functions, context)?,
            Err(error) => settle(&functions, Err(error), context)?,
        }
        Ok(promise.into())
    }
}

fn callback(value: &JsValue) -> JsResult<JsObject> {
    value.as_callable().ok_or_else(
        || js_error!(TypeError: "the callback must be a function, not of type {}", value.type_of()),
    )
}

fn settle(functions: &ResolvingFunctions, outcome: JsResult<()>, context: &mut Context) -> JsResult<()> {
    match outcome {
        Ok(()) => functions.resolve.call(&JsValue::undefined(), &[], context)?,
        Err(error) => {
            functions.reject.call(&JsValue::undefined(), &[error.into_opaque(context)?], context)?
        }
    };
    Ok(())
}

/// The promise that an `await` of `value` waits for.
fn awaited(value: JsValue, context: &mut Context) -> JsResult<JsObject<Promise>> {
    let constructor = context.intrinsics().constructors().promise().constructor();
    Ok(Promise::promise_resolve(&constructor, value, context)?
        .downcast()
        .ok()
        .js_expect("%Promise% makes promises")?)
}

/// Disposes of `resources` up to the next wait, and arranges to go on after it.
fn continue_disposal(
    resources: &Resources,
    functions: &ResolvingFunctions,
    context: &mut Context,
) -> JsResult<()> {
    let promise = loop {
        match resources.advance(context) {
            Ok(Some(value)) => match awaited(value, context) {
                Ok(promise) => break promise,
                Err(error) => resources.fail(error.into_opaque(context)?, context)?,
            },
            end => return settle(functions, end.map(drop), context),
        }
    };
    let [fulfilled, rejected] = [false, true].map(|is_rejection| {
        NativeFunction::from_copy_closure_with_captures(
            move |_, args, (resources, functions), context| {
                if is_rejection {
                    resources.fail(args.get_or_undefined(0).clone(), context)?;
                }
                continue_disposal(resources, functions, context).map(|()| JsValue::undefined())
            },
            (resources.clone(), functions.clone()),
        )
        .to_js_function(context.realm())
    });
    Promise::perform_promise_then(&promise, Some(fulfilled), Some(rejected), None, context);
    Ok(())
}

fn call_return(iterator: &JsValue, context: &mut Context) -> JsResult<Option<JsValue>> {
    let method = iterator.get_method(js_string!("return"), context)?;
    method.map(|method| method.call(iterator, &[], context)).transpose()
}

/// `Iterator.prototype[Symbol.dispose]`
pub(crate) fn dispose_iterator(this: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    call_return(this, context).map(|_| JsValue::undefined())
}

/// `%AsyncIteratorPrototype%[Symbol.asyncDispose]`
pub(crate) fn dispose_async_iterator(
    this: &JsValue,
    _: &[JsValue],
    context: &mut Context,
) -> JsResult<JsValue> {
    let (promise, functions) = JsPromise::new_pending(context);
    match call_return(this, context)
        .and_then(|result| result.map(|result| awaited(result, context)).transpose())
    {
        Ok(Some(result)) => {
            let fulfilled = NativeFunction::from_copy_closure_with_captures(
                |_, _, functions, context| settle(functions, Ok(()), context).map(|()| JsValue::undefined()),
                functions.clone(),
            );
            let fulfilled = fulfilled.to_js_function(context.realm());
            Promise::perform_promise_then(
                &result,
                Some(fulfilled),
                Some(functions.reject.clone()),
                None,
                context,
            );
        }
        end => settle(&functions, end.map(drop), context)?,
    }
    Ok(promise.into())
}
