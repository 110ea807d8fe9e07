// The parts of Intl that Node 20 lacks, so the right values are written out.
import { play } from "../guest/play.ts"
import { is, throws } from "../guest/steps.ts"

const duration = (locale: string, options: object, value: object) =>
  `new Intl.DurationFormat("${locale}", ${JSON.stringify(options)}).format(${JSON.stringify(value)})`
const at = (timeZone: string, options: object) =>
  `new Intl.DateTimeFormat("en-GB", ${JSON.stringify({ timeZone, ...options })})`

play([
  [
    "Intl formats Temporal's objects",
    [
      is(
        `[Temporal.PlainDate.from("2011-12-30"), Temporal.PlainTime.from("02:30"), Temporal.PlainDateTime.from("2011-12-30T02:30"),
          Temporal.Instant.from("2011-12-30T02:30Z")].map(${at("Pacific/Apia", {})}.format)`,
        ["30/12/2011", "02:30:00", "30/12/2011, 02:30:00", "29/12/2011, 16:30:00"],
      ),
      is(
        `Temporal.ZonedDateTime.from("2024-07-01T12:00[Europe/London]").toLocaleString("en-GB")`,
        "01/07/2024, 12:00:00 BST",
      ),
      is(
        `new Temporal.PlainYearMonth(2024, 3, "gregory").toLocaleString("en", { dateStyle: "long" })`,
        "March 2024",
      ),
      is(`new Temporal.PlainTime().toLocaleString("en", { hour12: false })`, "00:00:00"),
      is(`Temporal.Duration.from("PT1H30M").toLocaleString("en")`, "1 hr, 30 min"),
      throws(
        `Temporal.PlainDate.from("2024-03-07").toLocaleString("en", { timeStyle: "short" })`,
        "TypeError",
      ),
      throws(`Temporal.PlainDate.from("2024-03-07[u-ca=hebrew]").toLocaleString("en")`, "RangeError", {
        message: /calendar/,
      }),
    ],
  ],
  [
    "an offset can be a time zone, and a zone keeps its name",
    [
      is(`${at("+0545", { timeStyle: "long" })}.format(0)`, "05:45:00 GMT+5:45"),
      is(`${at("-03", { timeStyle: "full" })}.format(0)`, "21:00:00 GMT-03:00"),
      is(`[${at("+0545", {})}, ${at("asia/kolkata", {})}].map((it) => it.resolvedOptions().timeZone)`, [
        "+05:45",
        "Asia/Kolkata",
      ]),
      is(`${at("PST", { timeStyle: "short" })}.format(0)`, "16:00"),
    ],
  ],
  [
    "Intl follows the engine's rules for a zone, whatever Node's own are",
    [
      // British Columbia stopped changing its clocks in 2026, which Node 20's data does not have.
      is(`const date = new Date("2027-01-15T12:00Z"); [date.getHours(), date.toLocaleTimeString("en-GB")]`, [
        5,
        "05:00:00",
      ]),
    ],
    { timeZone: "America/Vancouver" },
  ],
  [
    "durations",
    [
      is(duration("en", {}, { years: 1, days: 2, minutes: 3 }), "1 yr, 2 days, 3 min"),
      is(duration("fr", { style: "long" }, { hours: -1, minutes: -46 }), "-1\u00A0heure et 46 minutes"),
      is(
        duration("en", { style: "digital" }, { days: 1, seconds: 5, milliseconds: 60 }),
        "1 day, 0:00:05.06",
      ),
      is(duration("fi", { style: "digital" }, { hours: 1, minutes: 2 }), "1.02.00"),
      is(duration("en", { milliseconds: "numeric", fractionalDigits: 1 }, { milliseconds: 1990 }), "1.9 sec"),
      throws(duration("en", { hours: "numeric", minutes: "long" }, { hours: 1 }), "RangeError"),
      throws(duration("en", {}, { hours: 1, minutes: -1 }), "RangeError"),
    ],
  ],
  [
    "a locale knows its week and writing",
    [
      is(`new Intl.Locale("en-US").weekInfo.firstDay`, 7),
      is(`new Intl.Locale("de").maximize().getWeekInfo()`, { firstDay: 1, weekend: [6, 7] }),
      is(`[new Intl.Locale("ar").getTextInfo(), new Intl.Locale("ja-JP").getTimeZones()]`, [
        { direction: "rtl" },
        ["Asia/Tokyo"],
      ]),
    ],
  ],
  [
    "a locale's tag has its options, by their current names",
    [
      is(
        `String(new Intl.Locale("en", { firstDayOfWeek: 3, calendar: "islamicc" }))`,
        "en-u-ca-islamic-civil-fw-wed",
      ),
    ],
  ],
  [
    "a locale takes every standard option",
    [
      is(
        `const it = new Intl.Locale("en", { firstDayOfWeek: 3, hourCycle: "h24", calendar: "islamicc" }); [String(it), it.firstDayOfWeek]`,
        ["en-u-ca-islamic-civil-fw-wed-hc-h24", "wed"],
      ),
      is(`new Intl.NumberFormat("en", { localeMatcher: "best fit" }).format(1)`, "1"),
      is(`new Intl.PluralRules("en", { notation: "compact" }).resolvedOptions().compactDisplay`, "short"),
    ],
  ],
])
