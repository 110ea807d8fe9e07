// What the engine lends to the Intl units, on `host`.

export type TemporalClass =
  | "Duration"
  | "Instant"
  | "PlainDate"
  | "PlainDateTime"
  | "PlainMonthDay"
  | "PlainTime"
  | "PlainYearMonth"
  | "ZonedDateTime"

/** A zone is an IANA name in any case, an offset such as "+05:30", or `undefined` for the local one. */
export interface IntlNatives {
  /** The zone's name as the engine's database spells it, if it has the zone. */
  zoneId(zone: string | undefined): string | undefined
  /** Seconds east of UTC, if the database has the zone. */
  zoneOffset(zone: string | undefined, time: number): number | undefined
  /** Has the host asked again for the local zone. */
  forgetLocalZone(): void
  /** The slots of a Temporal object. The time of a plain one is as if it were in UTC. */
  temporalSlots(
    value: unknown,
  ): [Class: TemporalClass, time: number, calendar: string | undefined, zone: string | undefined] | undefined
  /** From years to nanoseconds, for whatever `Temporal.Duration.from` takes. It throws as that does. */
  durationFields(value: unknown): number[]
}
