import { Boam, GenServer, GuestServer } from "boam"
import * as Effect from "effect/Effect"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"

/** Noon UTC on a summer's day, as Date, Intl and Temporal each see it. */
const CLOCKS = `{
  const date = new Date("2024-07-01T12:00Z"), format = new Intl.DateTimeFormat("en-GB", { timeStyle: "short" })
  const clocks = [date.toTimeString().slice(0, 5), format.format(date), date.toLocaleTimeString("en-GB").slice(0, 5),
    date.toTemporalInstant().toZonedDateTimeISO(Temporal.Now.timeZoneId()).toPlainTime().toString().slice(0, 5)]
  const names = [Temporal.Now.timeZoneId(), Temporal.Now.zonedDateTimeISO().timeZoneId, format.resolvedOptions().timeZone];
  [...new Set(clocks), ...new Set(names)]
}`

describe.each(isolations)("in %s isolation", (isolation) => {
  test.each([
    ["Pacific/Auckland", "00:00", "Pacific/Auckland"],
    ["asia/kolkata", "17:30", "Asia/Kolkata"],
    ["-0330", "08:30", "-03:30"],
    ["UTC", "12:00", "UTC"],
  ])("timeZone %s is the zone of Date, Intl and Temporal", async (timeZone, ...expected) => {
    const js = await start({ isolation, timeZone })
    expect(await js.eval(CLOCKS)).toEqual(expected)
    await js.reset()
    expect(await js.eval(CLOCKS)).toEqual(expected)
  })

  test("the default zone is the host's", async () => {
    onTestFinished(() => void vi.unstubAllEnvs())
    vi.stubEnv("TZ", "America/New_York")
    const js = await start({ isolation })
    expect(await js.eval(CLOCKS)).toEqual(["08:00", "America/New_York"])
    const dates = "[0, 1.72e12, -3e12].map((time) => String(new Date(time)))"
    expect(await js.eval(dates)).toEqual([0, 1.72e12, -3e12].map((time) => String(new Date(time))))
  })

  test("locale sets the default locale", async () => {
    const js = await start({ isolation, locale: "sv-SE", timeZone: "Europe/Stockholm" })
    const source = `[(1234.5).toLocaleString(), (0.5).toLocaleString("xx"), (0.5).toLocaleString("en"), new Date(0).toLocaleString(),
      "ä".localeCompare("z"), new Intl.ListFormat().format(["a", "b"]), Temporal.PlainDate.from("2024-03-07").toLocaleString(),
      new Intl.DurationFormat(undefined, { style: "long" }).format({ days: 2 }), Intl.NumberFormat().resolvedOptions().locale]`
    const expected = [
      "1\u00A0234,5",
      "0,5",
      "0.5",
      "1970-01-01 01:00:00",
      1,
      "a och b",
      "2024-03-07",
      "2 dygn",
      "sv-SE",
    ]
    expect(await js.eval(source)).toEqual(expected)
  })

  test("both hold without the web globals", async () => {
    const js = await start({ isolation, webGlobals: false, locale: "tr", timeZone: "Asia/Tokyo" })
    const source = `[new Date(0).getHours(), "i".toLocaleUpperCase(), (0.5).toLocaleString(), Intl.DateTimeFormat().resolvedOptions().timeZone]`
    expect(await js.eval(source)).toEqual([9, "İ", "0,5", "Asia/Tokyo"])
  })

  test("a zone keeps its IANA name without the web globals", async () => {
    const js = await start({ isolation, webGlobals: false })
    const source = `new Intl.DateTimeFormat("en", { timeZone: "Asia/Tokyo" }).resolvedOptions().timeZone`
    expect(await js.eval(source)).toBe("Asia/Tokyo")
  })

  test("a guest server has both", async () => {
    const source = `export const init = () => ({ state: 0 })
      export const handleCall = () => ({ reply: [new Date(0).getHours(), (0.5).toLocaleString()] })`
    const server = GuestServer.make({ isolation, source, locale: "de", timeZone: "Asia/Tokyo" })
    const reply = Effect.flatMap(server, (pid) =>
      GenServer.call<any, any>(pid, { _tag: "ask" }, { timeout: "1 minute" }),
    )
    expect(await Effect.runPromise(Effect.scoped(reply))).toEqual([9, "0,5"])
  })

  test("a pool's jobs have both", async () => {
    const pool = await Boam.pool({ isolation, size: 1, locale: "de", timeZone: "Asia/Tokyo" })
    onTestFinished(() => pool.stop())
    const source = "[new Date(0).getHours(), (0.5).toLocaleString()]"
    expect([await pool.eval(source), await pool.eval(source)]).toEqual([
      [9, "0,5"],
      [9, "0,5"],
    ])
  })
})

test.each([
  [{ timeZone: "Mars/Olympus" }, /timeZone.*IANA.*Mars\/Olympus/],
  [{ timeZone: 1 }, /timeZone.*IANA/],
  [{ locale: "en_US" }, /locale.*language tag.*en_US/],
  [{ locale: "xx" }, /locale.*language tag/],
])("%j is refused", async (options, message) => {
  expect(await failure(start(options))).toMatchObject({
    _tag: "StartError",
    message: expect.stringMatching(message),
  })
})
