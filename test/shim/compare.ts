// Runs the same code in Node and in a guest of each isolation, and expects the same outcome.
import { Console } from "node:console"
import { Writable } from "node:stream"
import { compileFunction } from "node:vm"
import { Boam } from "boam"
import * as fc from "fast-check"
import { afterAll, beforeAll, expect, test } from "vitest"
import { isolations, start } from "../support/runtimes.ts"

type Options = NonNullable<Parameters<typeof Boam.start>[0]>
type Guest = Awaited<ReturnType<typeof Boam.start>>

/** Evaluates `source` in a new guest of each isolation. They must agree. */
export async function evaluate(source: string, options: Options = {}): Promise<unknown> {
  const results = isolations.map(async (isolation) => (await start({ ...options, isolation })).eval(source))
  const [inThread, inProcess] = await Promise.all(
    results.map((result) =>
      result.then(
        (value) => ({ value }),
        (error) => ({ error: String(error) }),
      ),
    ),
  )
  expect(inProcess, "in process isolation").toEqual(inThread)
  return results[0]
}

/**
 * In snippets, `attempt(fn)` gives the result of `fn`, or the name and code of what it throws. `outcomes(...fns)`
 * does so for async functions in turn, and `hex` shows bytes.
 */
const HELPERS = `
  const attempt = (fn) => { try { return fn() } catch (e) { return { threw: e.name, code: e.code ?? null } } }
  const outcomes = async (...fns) => { const all = []; for (const fn of fns) try { all.push((await fn()) ?? null) } catch (e) { all.push({ threw: e.name, code: e.code ?? null }) } return all }
  const hex = (bytes) => Buffer.from(bytes).toString("hex")
  const tick = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));`

const asExpression = (body: string) => `(async () => {${HELPERS}\n${body}\n})()`

async function inNode(body: string) {
  const output: string[] = []
  const sink = (name: string) =>
    new Writable({
      decodeStrings: false,
      write(text: string, _encoding, done) {
        output.push(`${name}: ${text.slice(0, -1)}`)
        done()
      },
    })
  const console = new Console({ stdout: sink("out"), stderr: sink("err"), colorMode: false })
  const value: unknown = await compileFunction(`return ${asExpression(body)}`, ["console"])(console)
  return { value, output }
}

/** Declares a guest of each isolation for a test file, and gives ways to compare them with Node. */
export function comparedWithNode(options: Options = {}) {
  const guests = new Map<string, Guest>()
  let output: string[] = []
  const console = (level: string, text: string) =>
    output.push(`${level === "warn" || level === "error" ? "err" : "out"}: ${text}`)
  beforeAll(async () => {
    for (const isolation of isolations)
      guests.set(isolation, await Boam.start({ ...options, isolation, console }))
  })
  afterAll(() => Promise.all([...guests.values()].map((js) => js.stop())))

  /** `body` is that of an async function. What it returns and what it logs are compared. */
  async function same(body: string): Promise<void> {
    const expected = await inNode(body)
    expect(expected, "the snippet must return or log something").not.toEqual({ value: undefined, output: [] })
    for (const [isolation, js] of guests) {
      output = []
      const value = await js.eval(asExpression(body))
      expect({ value, output }, `in ${isolation} isolation`).toEqual(expected)
    }
  }

  /** A test for each snippet. */
  function cases(snippets: Readonly<Record<string, string>>): void {
    test.each(Object.entries(snippets))("%s", (_name, body) => same(body))
  }

  /** A test that runs a snippet for each of many generated inputs, and shrinks one that differs. */
  function property<A>(
    name: string,
    input: fc.Arbitrary<A>,
    snippet: (input: A) => string,
    numRuns = 150,
  ): void {
    const check = fc.asyncProperty(input, (value) => same(snippet(value)))
    test(name, () => fc.assert(check, { seed: 1, numRuns, includeErrorInReport: true }))
  }

  /** As `cases`, for what only a newer Node has, or gets right. */
  function casesFromNode(major: number, snippets: Readonly<Record<string, string>>): void {
    test.skipIf(Number.parseInt(process.versions.node) < major).each(Object.entries(snippets))(
      "%s",
      (_name, body) => same(body),
    )
  }

  return { cases, casesFromNode, property }
}

export const json = (value: unknown): string => JSON.stringify(value)

/** Strings made of the given pieces. */
export const textOf = (pieces: Iterable<string>, maxLength = 12): fc.Arbitrary<string> =>
  fc.string({ unit: fc.constantFrom(...pieces), maxLength, size: "max" })
