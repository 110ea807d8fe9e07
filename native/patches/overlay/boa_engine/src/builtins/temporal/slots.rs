//! The internal slots of Temporal's objects, for an embedder that formats them.

use temporal_rs::Calendar;
use temporal_rs::unix_time::EpochNanoseconds;

use super::{
    Duration, Instant, PlainDate, PlainDateTime, PlainMonthDay, PlainTime, PlainYearMonth, ZonedDateTime,
};
use crate::{Context, JsObject, JsResult, JsValue};

/// A date, a time, or both.
#[derive(Debug)]
pub struct DateTimeSlots {
    /// The name of its class.
    pub class: &'static str,
    /// Milliseconds since 1970. A plain value is taken to be in UTC.
    pub time: f64,
    /// Its calendar, if its class has one.
    pub calendar: Option<&'static str>,
    /// Its time zone, if its class has one.
    pub time_zone: Option<String>,
}

/// The slots of `object`, if it is of any Temporal class but `Duration`.
pub fn date_time_slots(object: &JsObject, context: &Context) -> JsResult<Option<DateTimeSlots>> {
    let slots = |class, time: &EpochNanoseconds, calendar: Option<&Calendar>| DateTimeSlots {
        class,
        time: time.as_i128().div_euclid(1_000_000) as f64,
        calendar: calendar.map(Calendar::identifier),
        time_zone: None,
    };
    Ok(Some(if let Some(it) = object.downcast_ref::<Instant>() {
        slots("Instant", it.inner.epoch_nanoseconds(), None)
    } else if let Some(it) = object.downcast_ref::<PlainDate>() {
        slots("PlainDate", &it.inner.epoch_ns_for_utc(), Some(it.inner.calendar()))
    } else if let Some(it) = object.downcast_ref::<PlainDateTime>() {
        slots("PlainDateTime", &it.inner.epoch_ns_for_utc(), Some(it.inner.calendar()))
    } else if let Some(it) = object.downcast_ref::<PlainMonthDay>() {
        slots("PlainMonthDay", &it.inner.epoch_ns_for_utc(), Some(it.inner.calendar()))
    } else if let Some(it) = object.downcast_ref::<PlainTime>() {
        slots("PlainTime", &it.inner.epoch_ns_for_utc(), None)
    } else if let Some(it) = object.downcast_ref::<PlainYearMonth>() {
        slots("PlainYearMonth", &it.inner.epoch_ns_for_utc(), Some(it.inner.calendar()))
    } else if let Some(it) = object.downcast_ref::<ZonedDateTime>() {
        DateTimeSlots {
            time_zone: Some(it.inner.time_zone().identifier_with_provider(context.timezone_provider())?),
            ..slots("ZonedDateTime", it.inner.epoch_nanoseconds(), Some(it.inner.calendar()))
        }
    } else {
        return Ok(None);
    }))
}

/// Whether `object` is a `Temporal.Duration`.
#[must_use]
pub fn is_duration(object: &JsObject) -> bool {
    object.is::<Duration>()
}

/// `ToTemporalDuration`, as its fields from years down to nanoseconds.
pub fn duration_fields(value: &JsValue, context: &mut Context) -> JsResult<[f64; 10]> {
    let it = super::to_temporal_duration(value, context)?;
    let fields: [i128; 10] = [
        it.years().into(),
        it.months().into(),
        it.weeks().into(),
        it.days().into(),
        it.hours().into(),
        it.minutes().into(),
        it.seconds().into(),
        it.milliseconds().into(),
        it.microseconds(),
        it.nanoseconds(),
    ];
    Ok(fields.map(|field| field as f64))
}
