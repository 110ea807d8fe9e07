// Local dates, mostly near a change of the clocks. The years are ones whose rules tzdata no longer revises.
import type { Random } from "../random.ts"
import { fixed, list, type Tree } from "../tree.ts"
import { type Grammar, logged } from "./grammar.ts"

const HOUR = 3_600_000
const formats = new Map<string, Intl.DateTimeFormat>()

function offsetAt(time: number, timeZone: string): string | undefined {
  if (!formats.has(timeZone)) {
    formats.set(timeZone, new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }))
  }
  return formats.get(timeZone)?.formatToParts(time).at(-1)?.value
}

/** A time within some hours of a change of the zone's offset, if a random half year has one. */
function nearChange(random: Random, timeZone: string): number {
  let early = Date.UTC(random.between(1975, 2022), random.between(0, 11))
  let late = early + 180 * 24 * HOUR
  while (late - early > HOUR) {
    const middle = early + Math.floor((late - early) / HOUR / 2) * HOUR
    if (offsetAt(middle, timeZone) === offsetAt(early, timeZone)) early = middle
    else late = middle
  }
  return late + random.between(-8, 8) * (HOUR / 2) * random.pick([1, 1, 6])
}

export const dates: Grammar = {
  timeZones: [
    "America/New_York",
    "Pacific/Auckland",
    "Europe/London",
    "Australia/Lord_Howe",
    "America/Sao_Paulo",
    "Asia/Kathmandu",
    "Pacific/Apia",
    "UTC",
  ],
  generate(random, timeZone) {
    const time = nearChange(random, timeZone)
    const [, sign = "+", hours = 0, minutes = 0] =
      /([+-])(\d+):(\d+)/.exec(offsetAt(time - 24 * HOUR, timeZone) ?? "") ?? []
    const wall = new Date(time + Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000)
    const fields = [
      wall.getUTCFullYear(),
      wall.getUTCMonth(),
      wall.getUTCDate(),
      wall.getUTCHours(),
      wall.getUTCMinutes(),
    ]
    const iso = wall.toISOString()
    const made = random.pick([
      `${time}`,
      fields.join(", "),
      fields.slice(0, 3).join(", "),
      `"${iso.slice(0, random.pick([10, 16, 19, 23, 24]))}"`,
      `"${iso.slice(0, 19).replace("T", " ")}"`,
      `"${wall.toUTCString().slice(random.pick([0, 5]), random.pick([-4, 99]))}"`,
    ])
    const amount = () =>
      random.chance(0.9) ? String(random.between(-3, 30)) : random.word(`NaN 1.5 "2" 400 undefined`)
    const parts = `{ hourCycle: "h23", year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric" }`
    const use = () =>
      random.weighted<Tree>([
        [
          4,
          () => `d.get${random.word("FullYear Month Date Day Hours Minutes TimezoneOffset Time UTCHours")}()`,
        ],
        [3, () => `d.set${random.word("Month Date Hours Hours Minutes Seconds UTCDate")}(${amount()})`],
        [1, () => `d.setHours(${amount()}, ${amount()})`],
        [1, () => `d.${random.word("toISOString toJSON toUTCString toDateString")}()`],
        [1, () => `d.${random.word("toString toTimeString")}().replace(/ \\(.*/, "")`],
        [1, () => `Date.parse(d.${random.word("toString toUTCString toDateString")}())`],
        [1, () => `d.toLocaleString("en-US", ${parts}).match(/\\d+/g)?.map(Number)`],
      ])
    return fixed`const d = new Date(${made}); log(d.getTime()); ${list(random.many(3, 6, () => logged(use())))}`
  },
}
