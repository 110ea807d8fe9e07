//! The guest's time zone and locale, and what the shim's `Intl` needs of time zones and Temporal.
//!
//! The host is asked for each default when the guest first needs it, since finding its own costs it
//! many milliseconds, which a start should not pay.

use std::cell::RefCell;
use std::rc::Rc;

use boa_engine::builtins::temporal::slots;
use boa_engine::context::Zone;
use boa_engine::object::builtins::JsArray;
use boa_engine::{Context, JsArgs, JsResult, JsString, JsValue};
use rustc_hash::FxHashMap;

use super::calls::call_system;
use crate::context_data::ContextData;

const YEAR_MILLIS: f64 = 365.25 * 86_400_000.0;
const CACHED_NAMES: usize = 256;

/// What the local zone is called, by year and offset.
#[derive(Default)]
pub struct ZoneNames(RefCell<FxHashMap<(i32, i32), JsString>>);

impl ContextData for ZoneNames {}

pub fn install(context: &mut Context) {
    Rc::new(ZoneNames::default()).attach(context);
}

pub fn default_locale(context: &mut Context) -> JsResult<Option<JsString>> {
    Ok(call_system("defaultLocale", &[], context)?.as_string())
}

/// The first of the host's names for its zone that the database has. The last is a fixed offset.
pub fn default_zone(context: &mut Context) -> JsResult<Option<Zone>> {
    let names = JsArray::from_object(call_system("defaultTimeZone", &[], context)?.to_object(context)?)?;
    for index in 0..names.length(context)? {
        if let Some(zone) = Zone::named(&names.get(index, context)?.to_string(context)?, context) {
            return Ok(Some(zone));
        }
    }
    Ok(None)
}

fn offset_at(zone: &Zone, time: f64) -> i32 {
    zone.offset_at((time / 1000.0).floor() as i64)
}

/// Such as "Central European Summer Time".
pub fn local_zone_name(time: f64, context: &mut Context) -> JsResult<Option<JsString>> {
    let (names, Some(zone)) = (ZoneNames::of(context), context.local_zone()?) else { return Ok(None) };
    let key = ((time / YEAR_MILLIS).floor() as i32, offset_at(&zone, time));
    if let Some(name) = names.0.borrow().get(&key) {
        return Ok(Some(name.clone()));
    }
    let name = call_system("timeZoneName", &[time.into()], context)?.to_string(context)?;
    let mut names = names.0.borrow_mut();
    if names.len() == CACHED_NAMES {
        names.clear();
    }
    names.insert(key, name.clone());
    Ok(Some(name))
}

/// The zone of a name, or the local one for `undefined`.
fn zone_argument(value: &JsValue, context: &mut Context) -> JsResult<Option<Rc<Zone>>> {
    match value.as_string() {
        Some(name) => Ok(Zone::named(&name, context).map(Rc::new)),
        None => context.local_zone(),
    }
}

/// `host.zoneId(name)`.
pub fn zone_id(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let zone = zone_argument(args.get_or_undefined(0), context)?;
    zone.map_or(Ok(JsValue::undefined()), |zone| zone.name().map(JsValue::from))
}

/// `host.zoneOffset(name, time)`.
pub fn zone_offset(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let time = args.get_or_undefined(1).to_number(context)?;
    let zone = zone_argument(args.get_or_undefined(0), context)?;
    Ok(zone.map(|zone| offset_at(&zone, time).into()).unwrap_or_default())
}

/// `host.forgetLocalZone()`.
pub fn forget_local_zone(_: &JsValue, _: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    context.forget_local_zone();
    ZoneNames::of(context).0.borrow_mut().clear();
    Ok(JsValue::undefined())
}

/// `host.temporalSlots(value)`.
pub fn temporal_slots(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let Some(object) = args.get_or_undefined(0).as_object() else { return Ok(JsValue::undefined()) };
    let text = |text: Option<&str>| text.map(|text| JsString::from(text).into()).unwrap_or_default();
    let [class, time, calendar, zone]: [JsValue; 4] = match slots::date_time_slots(&object, context)? {
        Some(it) => [text(Some(it.class)), it.time.into(), text(it.calendar), text(it.time_zone.as_deref())],
        None if slots::is_duration(&object) => [text(Some("Duration")), 0.into(), text(None), text(None)],
        None => return Ok(JsValue::undefined()),
    };
    Ok(JsArray::from_iter([class, time, calendar, zone], context).into())
}

/// `host.durationFields(value)`.
pub fn duration_fields(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let fields = slots::duration_fields(args.get_or_undefined(0), context)?;
    Ok(JsArray::from_iter(fields.map(JsValue::from), context).into())
}
