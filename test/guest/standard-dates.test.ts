import { runInNewContext } from "node:vm"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { start } from "../support/runtimes.ts"
import { likeNode, listing } from "./likeNode.ts"
import { play } from "./play.ts"
import { is, throws } from "./steps.ts"

const PIECES = JSON.stringify(
  `2024 1999 0049 7 03 12 13 31 32 59 100 +002024 2024-03-07 3/7/24 10:20 10:20:30 24:00 1:2:3.45 Mar march Dec. Thu
  am PM T Z UTC GMT est +01 -0530 +1:30 (a(b)c) ) é soon`.split(/\s+/),
)

play([
  [
    "Date.parse reads what Node reads",
    [
      is(`Date.parse("3/7/1991, 1:02:03\\u202fPM UTC")`, 668_350_923_000),
      is(`Date.parse("Thu Mar 07 2024 10:20:30 GMT+0900 (日本標準時)")`, 1_709_774_430_000),
      likeNode(`const gaps = [" ", " ", " ", "", "", "-", "/", ", ", ".", ":", "\\u00a0"]
        const texts = times(2500, () => times(pick([1, 2, 3, 4, 5]), () => pick(${PIECES}) + pick(gaps)).join("") + pick([" UTC", "Z"]))
        return texts.map((text) => text + " is " + Date.parse(text))`),
    ],
  ],
  [
    "Temporal moves a zoned time across a clock change",
    [
      is(
        `Temporal.ZonedDateTime.from("2024-01-15T12:00[Europe/Paris]").with({ month: 7 }).toString()`,
        "2024-07-15T12:00:00+02:00[Europe/Paris]",
      ),
      is(`Temporal.PlainDate.from("2024-01-31").add({ months: 1 }).toString()`, "2024-02-29"),
      throws(
        `Temporal.PlainMonthDay.from({ calendar: "gregory", era: "ce", month: 5, day: 2, year: 1 })`,
        "TypeError",
      ),
    ],
  ],
  [
    "a Date can become an instant before Temporal has been named",
    [
      is(
        `const it = new Date(0).toTemporalInstant(); [it.toLocaleString("de"), it instanceof Temporal.Instant]`,
        ["1.1.1970, 00:00:00", true],
      ),
    ],
    { timeZone: "UTC" },
  ],
])

describe("local times near a clock change", () => {
  test("take the offset that holds at that local time", async () => {
    const js = await start({ timeZone: "America/New_York" })
    expect(await js.eval("new Date(2024, 2, 10, 4).toISOString()")).toBe("2024-03-10T08:00:00.000Z")
  })

  test.each([
    ["America/New_York", "2024-03-10T07:00Z", "2024-11-03T06:00Z", "2090-03-12T07:00Z", "1883-11-18T17:00Z"],
    ["Europe/Berlin", "2024-03-31T01:00Z", "2024-10-27T01:00Z"],
    ["Pacific/Auckland", "2024-09-28T14:00Z", "2024-04-06T14:00Z"],
    ["Australia/Lord_Howe", "2024-10-05T15:30Z", "2024-04-06T15:00Z"],
    ["America/Sao_Paulo", "2018-11-04T03:00Z", "2018-02-18T02:00Z"],
    ["Pacific/Apia", "2011-12-30T10:00Z"],
    ["Asia/Kathmandu", "1985-12-31T18:30Z"],
  ])("are Node's in %s", async (timeZone, ...changes) => {
    const source = listing(`return ${JSON.stringify(changes)}.map((change) => times(121, (step) => {
      const date = new Date(Date.parse(change) + (step - 60) * 30 * 60_000), wall = date.toISOString().slice(0, -1)
      const fields = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate(), date.getUTCHours(), date.getUTCMinutes()]
      return [date.toString().slice(0, 33), date.getTimezoneOffset(), date.getDay(), +new Date(...fields), Date.parse(wall), Date.parse(wall.replace("T", " ")),
        new Date(date).setHours(2, 30), new Date(date).setDate(date.getDate() + 1), step % 20 || date.toLocaleString("en-GB")]
    }))`)
    const js = await start({ timeZone })
    onTestFinished(() => void vi.unstubAllEnvs())
    vi.stubEnv("TZ", timeZone)
    expect(await js.eval(source)).toEqual([...runInNewContext(source)])
  })
})
