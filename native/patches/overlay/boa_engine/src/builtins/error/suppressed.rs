//! `SuppressedError`, which a disposal throws when it fails while another error is on its way.

use super::{Error, ErrorKind};
use crate::{
    Context, JsArgs, JsObject, JsResult, JsString, JsValue,
    builtins::{BuiltInBuilder, BuiltInConstructor, BuiltInObject, IntrinsicObject},
    context::intrinsics::{Intrinsics, StandardConstructor, StandardConstructors},
    js_string,
    property::Attribute,
    realm::Realm,
    string::StaticJsStrings,
};

#[derive(Debug, Clone, Copy)]
pub(crate) struct SuppressedError;

impl IntrinsicObject for SuppressedError {
    fn init(realm: &Realm) {
        let error = realm.intrinsics().constructors().error();
        let attribute = Attribute::WRITABLE | Attribute::CONFIGURABLE;
        BuiltInBuilder::from_standard_constructor::<Self>(realm)
            .prototype(error.constructor())
            .inherits(Some(error.prototype()))
            .property(js_string!("name"), Self::NAME, attribute)
            .property(js_string!("message"), js_string!(), attribute)
            .build();
    }

    fn get(intrinsics: &Intrinsics) -> JsObject {
        intrinsics.constructors().suppressed_error().constructor()
    }
}

impl BuiltInObject for SuppressedError {
    const NAME: JsString = StaticJsStrings::SUPPRESSED_ERROR;
}

impl BuiltInConstructor for SuppressedError {
    const CONSTRUCTOR_ARGUMENTS: usize = 3;
    const PROTOTYPE_STORAGE_SLOTS: usize = 2;
    const CONSTRUCTOR_STORAGE_SLOTS: usize = 0;
    const STANDARD_CONSTRUCTOR: fn(&StandardConstructors) -> &StandardConstructor =
        StandardConstructors::suppressed_error;

    fn constructor(new_target: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
        let message = [args.get_or_undefined(2).clone()];
        let new_target =
            if new_target.is_undefined() { &Self::get(context.intrinsics()).into() } else { new_target };
        let error = Error::native_error_constructor(
            new_target,
            &message,
            context,
            ErrorKind::Error,
            Self::STANDARD_CONSTRUCTOR,
        )?;
        if let Some(object) = error.as_object() {
            for (index, key) in [js_string!("error"), js_string!("suppressed")].into_iter().enumerate() {
                object.create_non_enumerable_data_property_or_throw(
                    key,
                    args.get_or_undefined(index).clone(),
                    context,
                );
            }
        }
        Ok(error)
    }
}

impl SuppressedError {
    /// The error for a disposal that threw `error` after `suppressed` had been thrown. The message is V8's.
    pub(crate) fn of_disposal(
        error: JsValue,
        suppressed: JsValue,
        context: &mut Context,
    ) -> JsResult<JsValue> {
        let message = js_string!("An error was suppressed during disposal").into();
        Self::constructor(&JsValue::undefined(), &[error, suppressed, message], context)
    }
}
