//! Reads and writes by a computed key, where they need no call.

use crate::builtins::number::f64_to_int32;
use crate::builtins::typed_array::{TypedArray, TypedArrayKind as Kind};
use crate::object::IndexedProperties;
use crate::property::PropertyKey;
use crate::{JsObject, JsValue, js_string};

#[inline(always)]
pub(super) fn get(base: &JsValue, key: &JsValue) -> Option<JsValue> {
    if let Some(index @ 0..) = key.as_stored_i32()
        // SAFETY: nothing here changes an object.
        && let Some(element) = base.with_object(|it| it.is_array().then(|| unsafe { it.peek() }.properties.get_dense_property(index as u32))?)
    {
        return Some(element);
    }
    Some(get_other(base, key)).filter(|value| !value.is_hole())
}

/// It gives a hole for `None`, which keeps the result in a register.
#[inline(never)]
fn get_other(base: &JsValue, key: &JsValue) -> JsValue {
    let found = match key.as_i32().and_then(|index| u32::try_from(index).ok()) {
        Some(index) if base.is_object() => base.with_object(|object| {
            // SAFETY: nothing here changes an object.
            match unsafe { object.peek_as::<TypedArray>() } {
                Some(array) => get_number(array, index),
                None => object.get_plain(&index.into(), 0),
            }
        }),
        Some(index) => {
            base.with_string(|text| Some(js_string!([text.code_unit_at(index as usize)?].as_slice()).into()))
        }
        None => base.with_object(|object| object.get_plain(&name_of(key)?, 0)),
    };
    found.unwrap_or(JsValue::HOLE)
}

#[inline]
fn name_of(key: &JsValue) -> Option<PropertyKey> {
    key.as_string().map(Into::into).or_else(|| key.as_symbol().map(Into::into))
}

#[inline]
fn get_number(array: &TypedArray, index: u32) -> Option<JsValue> {
    let address = array.element_address(index)?;
    // SAFETY: the address is that of a whole element of this kind.
    Some(unsafe {
        match array.kind() {
            Kind::Uint8 | Kind::Uint8Clamped => address.read().into(),
            Kind::Int8 => address.cast::<i8>().read().into(),
            Kind::Uint16 => address.cast::<u16>().read_unaligned().into(),
            Kind::Int16 => address.cast::<i16>().read_unaligned().into(),
            Kind::Uint32 => address.cast::<u32>().read_unaligned().into(),
            Kind::Int32 => address.cast::<i32>().read_unaligned().into(),
            Kind::Float32 => f64::from(address.cast::<f32>().read_unaligned()).into(),
            Kind::Float64 => address.cast::<f64>().read_unaligned().into(),
            _ => return None,
        }
    })
}

/// Overwrites an element that is there already, in storage of its kind.
#[inline(always)]
pub(super) fn set(object: &JsObject, index: i32, value: &JsValue) -> Option<()> {
    let index = u32::try_from(index).ok()?;
    if !object.is_array() {
        // SAFETY: only the buffer's bytes change.
        return set_number(unsafe { object.peek_as() }?, index, value);
    }
    match &mut object.borrow_mut().properties.indexed_properties {
        IndexedProperties::DenseI32(all) => *all.get_mut(index as usize)? = value.as_stored_i32()?,
        IndexedProperties::DenseF64(all) => *all.get_mut(index as usize)? = value.as_number()?,
        IndexedProperties::DenseElement(all) => *all.get_mut(index as usize)? = value.clone(),
        IndexedProperties::Holey(all) => *all.get_mut(index)? = value.clone(),
        _ => return None,
    }
    Some(())
}

#[inline(never)]
fn set_number(array: &TypedArray, index: u32, value: &JsValue) -> Option<()> {
    let (address, number) = (array.element_address(index)?, value.as_number()?);
    let integer = || value.as_stored_i32().unwrap_or_else(|| f64_to_int32(number));
    // SAFETY: the address is that of a whole element of this kind.
    unsafe {
        match array.kind() {
            Kind::Uint8 | Kind::Int8 => address.write(integer() as u8),
            Kind::Uint16 | Kind::Int16 => address.cast::<u16>().write_unaligned(integer() as u16),
            Kind::Uint32 | Kind::Int32 => address.cast::<i32>().write_unaligned(integer()),
            Kind::Float32 => address.cast::<f32>().write_unaligned(number as f32),
            Kind::Float64 => address.cast::<f64>().write_unaligned(number),
            _ => return None,
        }
    }
    Some(())
}

/// `[[Set]]`, where it needs no call but may make a shape or grow the elements.
#[inline(never)]
pub(super) fn put(object: &JsObject, key: &JsValue, value: &JsValue) -> Option<()> {
    let key =
        key.as_i32().and_then(|index| u32::try_from(index).ok()).map(Into::into).or_else(|| name_of(key))?;
    object.set_plain(&key, value).then_some(())
}
