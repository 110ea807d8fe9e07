//! Keeps ICU4X, which has no safepoints, away from the one date calculation on which it is quadratic:
//! counting the months of a long span in the Chinese or Korean calendar.

use icu_calendar::AnyCalendarKind;
use temporal_rs::options::{DifferenceSettings, RelativeTo, Unit};
use temporal_rs::{Calendar, Duration};

use crate::{JsResult, js_error};

const MOST_YEARS: f64 = 5000.0;

fn check(calendar: &Calendar, years: f64) -> JsResult<()> {
    if matches!(calendar.kind(), AnyCalendarKind::Chinese | AnyCalendarKind::Dangi)
        && years.abs() > MOST_YEARS
    {
        let name = calendar.identifier();
        return Err(
            js_error!(RangeError: "the {} calendar can count the months of at most {} years", name, MOST_YEARS),
        );
    }
    Ok(())
}

/// For `until` and `since`, given the years of the two dates.
pub(super) fn check_difference(
    calendar: &Calendar,
    [from, to]: [i32; 2],
    settings: &DifferenceSettings,
) -> JsResult<()> {
    let largest = settings.largest_unit.filter(|unit| *unit != Unit::Auto).or(settings.smallest_unit);
    if largest == Some(Unit::Month) { check(calendar, f64::from(to - from)) } else { Ok(()) }
}

/// For a duration's `round` and `total`.
pub(super) fn check_duration(duration: &Duration, relative_to: Option<&RelativeTo>) -> JsResult<()> {
    let calendar = match relative_to {
        Some(RelativeTo::PlainDate(date)) => date.calendar(),
        Some(RelativeTo::ZonedDateTime(date)) => date.calendar(),
        None => return Ok(()),
    };
    let seconds = [
        (duration.years() as f64, 31_556_952.0),
        (duration.months() as f64, 2_551_443.0),
        (duration.weeks() as f64, 604_800.0),
        (duration.days() as f64, 86_400.0),
        (duration.hours() as f64, 3600.0),
        (duration.minutes() as f64, 60.0),
        (duration.seconds() as f64, 1.0),
        (duration.milliseconds() as f64, 1e-3),
        (duration.microseconds() as f64, 1e-6),
        (duration.nanoseconds() as f64, 1e-9),
    ];
    check(calendar, seconds.iter().map(|(count, length)| count * length).sum::<f64>() / seconds[0].1)
}
