// Steps whose right value is what this Node computes.
import { runInNewContext } from "node:vm"
import { is } from "./steps.ts"

/** What a body can use: a seeded `random()`, `pick(list)`, `times(n, fn)`, `anyDouble()` and `attempt(fn)`. */
const HELPERS = `
  let seed = 1
  const random = () => (seed = seed * 48271 % 2147483647) / 2147483647
  const pick = (list) => list[Math.floor(random() * list.length)]
  const times = (length, make) => Array.from({ length }, (_, index) => make(index))
  const anyDouble = () => new Float64Array(Uint32Array.of(random() * 2 ** 32, random() * 2 ** 32).buffer)[0]
  const attempt = (fn) => { try { return fn() } catch (error) { return error.name } }`

/** The body gives a list. It is compared as text, in which NaN, -0 and BigInts survive. */
export const listing = (body: string) =>
  `(() => {${HELPERS}\n${body}\n})().flat(Infinity).map((value) => Object.is(value, -0) ? "-0" : String(value))`

export const likeNode = (body: string) => is(listing(body), [...runInNewContext(listing(body))])
