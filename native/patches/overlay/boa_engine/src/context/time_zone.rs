//! The one source of time zones for `Date`, `Intl` and `Temporal`: the database that is compiled in.

use std::rc::Rc;

use temporal_rs::TimeZone;
use timezone_provider::provider::TimeZoneProvider;

use super::HostHooks;
use crate::{Context, JsResult, JsString};

/// Longer than any name in the database.
const LONGEST_NAME: usize = 64;

/// A zone and the rules that give its offsets.
pub struct Zone {
    zone: TimeZone,
    provider: Rc<dyn TimeZoneProvider>,
}

impl std::fmt::Debug for Zone {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.zone.fmt(f)
    }
}

impl Zone {
    /// The zone of an IANA name in any case, or of an offset such as "+05:30".
    #[must_use]
    pub fn named(name: &JsString, context: &Context) -> Option<Self> {
        let name = Some(name).filter(|name| name.len() <= LONGEST_NAME)?.to_std_string().ok()?;
        let provider = context.timezone_provider.clone();
        let zone = TimeZone::try_from_identifier_str_with_provider(&name, &*provider).ok()?;
        Some(Self { zone, provider })
    }

    /// The name, as the database spells it.
    pub fn name(&self) -> JsResult<JsString> {
        Ok(self.zone.identifier_with_provider(&*self.provider)?.into())
    }

    /// How many seconds east of UTC it is at a moment.
    #[must_use]
    pub fn offset_at(&self, unix_seconds: i64) -> i32 {
        // `Date` asks about times far outside its range before it refuses them.
        let nanoseconds =
            i128::from(unix_seconds.clamp(-9_000_000_000_000, 9_000_000_000_000)) * 1_000_000_000;
        let seconds = match self.zone {
            TimeZone::UtcOffset(offset) => offset.seconds(),
            TimeZone::IanaIdentifier(id) => self
                .provider
                .transition_nanoseconds_for_utc_epoch_nanoseconds(id, nanoseconds)
                .map_or(0, |it| it.0),
        };
        seconds as i32
    }
}

/// `Date` takes its offsets from hooks.
impl HostHooks for Zone {
    fn local_timezone_offset_seconds(&self, unix_time_seconds: i64) -> i32 {
        self.offset_at(unix_time_seconds)
    }
}

impl Context {
    /// The zone that the host names, which it is asked for on first need.
    pub fn local_zone(&mut self) -> JsResult<Option<Rc<Zone>>> {
        if self.local_zone.is_none() {
            self.local_zone = self.host_hooks().time_zone(self)?.map(Rc::new);
        }
        Ok(self.local_zone.clone())
    }

    /// Has the host asked again at the next need.
    pub fn forget_local_zone(&mut self) {
        self.local_zone = None;
    }

    /// Where `Date` finds the local offset.
    pub(crate) fn local_offsets(&mut self) -> JsResult<Rc<dyn HostHooks>> {
        Ok(match self.local_zone()? {
            Some(zone) => zone,
            None => self.host_hooks(),
        })
    }

    /// `zone`, or else the local one if the host names any.
    pub(crate) fn or_local_zone(&mut self, zone: Option<TimeZone>) -> JsResult<Option<TimeZone>> {
        Ok(if zone.is_some() { zone } else { self.local_zone()?.map(|local| local.zone) })
    }
}
