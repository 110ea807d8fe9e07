import * as fc from "fast-check"
import { describe, expect, test } from "vitest"
import { makeServices } from "#js-shim"
import { comparedWithNode, evaluate, json } from "./compare.ts"

const { cases, property } = comparedWithNode()

const locale = fc.constantFrom(
  "en-US",
  "de",
  "ja-JP-u-ca-japanese",
  "ar-EG",
  "hi-IN-u-nu-deva",
  "zh-Hant-TW",
  ["xx", "fr-CH"],
)
const options = (choices: Record<string, unknown[]>) =>
  fc
    .subarray(Object.entries(choices), { maxLength: 4 })
    .chain((picked) =>
      fc.record(Object.fromEntries(picked.map(([key, values]) => [key, fc.constantFrom(...values)]))),
    )

describe("results equal Node's", () => {
  cases({
    amounts: `const f = new Intl.NumberFormat("en-US", { style: "currency", currency: "EUR" })
      return [[1234.5, -0, NaN, Infinity, 10n ** 30n, "12345678901234567890.125", " 0x10 ", "", "x", "-0", null, undefined, [5], Object(2n), new Date(7)].map(f.format), f.formatRange(1, 5n), f.formatRangeToParts(1, 2), attempt(() => f.formatRange(1)).threw, attempt(() => f.format(Symbol())).threw]`,
    dates: `const f = new Intl.DateTimeFormat("en-GB", { dateStyle: "full", timeStyle: "long", timeZone: "America/New_York" })
      return [f.format(0), f.formatToParts(new Date(1e12)), f.formatRange(0, 1e9), f.formatRangeToParts(0, 1e6), typeof f.format(), attempt(() => f.format(NaN)).threw, attempt(() => new Date(0).toLocaleString("en", { timeZone: "Nowhere" })).threw, new Date(NaN).toLocaleString()]`,
    "relative times": `const f = new Intl.RelativeTimeFormat("es", { numeric: "auto" }); return [f.format(-1, "day"), f.formatToParts("2.5", "hours"), f.resolvedOptions(), attempt(() => f.format(1, "eon")).threw]`,
    "display names": `const of = (type, code) => new Intl.DisplayNames(["fr"], { type, fallback: "none" }).of(code) ?? null; return [of("region", "US"), of("language", "pt-BR"), of("currency", "JPY"), of("region", "QQ"), attempt(() => new Intl.DisplayNames("en")).threw]`,
    "what is supported": `return [Intl.supportedValuesOf("unit"), Intl.supportedValuesOf("timeZone").length, attempt(() => Intl.supportedValuesOf("x")).threw, Intl.NumberFormat.supportedLocalesOf(["de", "xx"])]`,
    "default locale and zone": `return [(1e6).toLocaleString(), (10n ** 20n).toLocaleString(), new Date(0).toLocaleString(), Intl.DateTimeFormat().resolvedOptions()]`,
    lists: `const cycle = [1]; cycle.push(cycle); return [[1234.5, null, new Date(0), "s", [2e3]].toLocaleString("de", { timeZone: "UTC" }), new Float64Array([1e3, 0.5]).toLocaleString("de"), cycle.toLocaleString()]`,
    "lists that are not typed arrays": `const buffer = new ArrayBuffer(4, { maxByteLength: 4 }), cut = new Uint8Array(buffer, 0, 4); buffer.resize(1)
      return [[1], { length: 1, 0: 1 }, 1, cut, new Uint8Array(1)].map((self) => attempt(() => Uint8Array.prototype.toLocaleString.call(self)).threw ?? "written")`,
    "forms of locales and options": `return [new Intl.Locale("de"), [new Intl.Locale("fr"), "de"], [], "EN-us-x-own", "en_US", "", null, [1]].map((l) => attempt(() => (1e4).toLocaleString(l, Object.create({ minimumFractionDigits: new Number(1), unknown: () => {} }))).threw ?? (1e4).toLocaleString(l))`,
    "the shape of the classes": `class Own extends Intl.NumberFormat {} const f = Intl.NumberFormat("en")
      return [f instanceof Intl.NumberFormat, f.format === f.format, String(f), Object.keys(f), new Own("de").format(0.5), new Own() instanceof Own, Intl.DateTimeFormat.name, attempt(() => Intl.RelativeTimeFormat()).threw, attempt(() => f.formatToParts.call({}, 1)).threw, attempt(() => Number.prototype.toLocaleString.call("1")).threw, Date.prototype.toLocaleDateString.name]`,
    "the default locale is the host's": `return [new Intl.PluralRules().select(1), new Intl.ListFormat().format(["a", "b", "c"])]`,
    "the engine's own classes stay": `return [new Intl.PluralRules("en").select(1), new Intl.ListFormat("en").format(["a", "b"]), new Intl.Collator("de").compare("ä", "z")]`,
  })
  property(
    "for any number format",
    fc.tuple(
      locale,
      fc.double({ min: -1e9, max: 1e9, noNaN: true }),
      options({
        style: ["percent", "currency", "unit"],
        currency: ["USD", "jpy", "?"],
        unit: ["mile-per-hour"],
        notation: ["compact", "scientific"],
        maximumFractionDigits: [0, "3", 500],
        useGrouping: [false, "min2", null],
        signDisplay: ["always"],
        roundingMode: ["floor"],
      }),
    ),
    ([tag, n, given]) => `const args = ${json([tag, given])}
      return attempt(() => { const f = new Intl.NumberFormat(...args); return [f.formatToParts(${n}), f.resolvedOptions(), (${n}).toLocaleString(...args)] })`,
  )
  property(
    "for any date format",
    fc.tuple(
      locale,
      fc.integer().map((n) => n * 1000),
      options({
        timeZone: ["UTC", "Asia/Kolkata"],
        dateStyle: ["medium"],
        timeStyle: ["short"],
        weekday: ["long"],
        era: ["short"],
        month: ["short", "2-digit"],
        hour: ["numeric"],
        hour12: [true, 0],
        fractionalSecondDigits: [2],
        timeZoneName: ["short"],
        dayPeriod: ["long"],
      }),
    ),
    ([tag, time, given]) => `const args = ${json([tag, given])}, d = new Date(${time})
      return [attempt(() => new Intl.DateTimeFormat(...args).format(d)), ...["toLocaleString", "toLocaleDateString", "toLocaleTimeString"].map((m) => attempt(() => d[m](...args)))]`,
  )
})

describe("the host takes only short arguments of a known form", () => {
  test.each([
    [`(1).toLocaleString("en-x" + "-abcdefgh".repeat(20))`, /Incorrect locale/],
    [`(1).toLocaleString("en@calendar=x")`, /Incorrect locale/],
    [`(1).toLocaleString(Array(33).fill("en"))`, /At most 32 locales/],
    [`new Date().toLocaleString("en", { timeZone: "A".repeat(65) })`, /Invalid timeZone/],
    [`new Intl.DisplayNames("en", { type: "language" }).of("en" + "-abcde".repeat(20))`, /Invalid code/],
    [`new Intl.NumberFormat().format("1".repeat(1025))`, /at most 1024 characters/],
    [`(10n ** 1024n).toLocaleString()`, /at most 1024 characters/],
  ])("%s", async (source, message) => {
    await expect(evaluate(source)).rejects.toMatchObject({
      kind: "RangeError",
      message: expect.stringMatching(message),
    })
  })

  test("an exponent out of range is not spelled out", async () => {
    expect(
      await evaluate(
        `["1e999999999", "-1e-999999999"].map(new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }).format)`,
      ),
    ).toEqual(["∞", "-0"])
  })

  // A child process can send these without going through a unit.
  test.each([
    [["Collator", [], {}, "compare"]],
    [["__proto__", [], {}, "format"]],
    [["NumberFormat", [], {}, "constructor"]],
    [["NumberFormat", "en", {}, "format", 1]],
    [["NumberFormat", [], null, "format", 1]],
    [["NumberFormat", [], { style: ["percent"] }, "format", 1]],
    [["NumberFormat", [], {}, "format", ["0x1"]]],
    [["DateTimeFormat", [], {}, "format", {}]],
  ])("the service refuses %j", (args) => {
    expect(() => makeServices()["intl.run"](...args)).toThrow(TypeError)
  })
})

describe("a date is split into parts only where Node survives it", () => {
  test.each([
    `new Intl.DateTimeFormat("my", { calendar: "islamic" }).formatToParts(0)`,
    `new Intl.DateTimeFormat("sc", { weekday: "short", year: "numeric", month: "2-digit" }).formatRangeToParts(0, 1e12)`,
  ])("%s", async (source) => {
    await expect(evaluate(source)).rejects.toMatchObject({
      kind: "RangeError",
      message: expect.stringMatching(/cannot be split into parts/),
    })
  })

  // Whether the data has the slip depends on Node's version, so either outcome is right, but not an abort.
  test("a pattern with the year of the week never reaches V8", async () => {
    const source = `["numeric", "2-digit"].map((month) => {
      const f = new Intl.DateTimeFormat("de-CH", { era: "short", weekday: "short", year: "numeric", month, day: "numeric", timeZone: "UTC" })
      const slip = f.format(Date.UTC(2018, 11, 31)).includes("2019")
      try { return f.formatToParts(0).length > 0 && !slip } catch (error) { return error instanceof RangeError && slip } })`
    expect(await evaluate(source)).toEqual([true, true])
  })

  cases({
    "common locales and calendars are among them": `return ["de-CH", "pt-BR", "zh-Hant-TW", "th", "fa-IR", "ar-SA", "en-US-u-ca-hebrew", "en-US-u-ca-iso8601"].map((tag) => new Intl.DateTimeFormat(tag, { dateStyle: "long" }).formatToParts(1e12))`,
  })
})
