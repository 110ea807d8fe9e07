// Checks a value from a guest against a user's schema.
// Not the globals, which a test runner's fake timers replace.
import { clearTimeout, setTimeout } from "node:timers"
import { describeIssues, isSchema, isThenable, pathOf, type Schema, validatorOf } from "#dispatcher"
import type { Done } from "../../shared/callback.ts"
import { describeThrown, misuse } from "../../shared/check.ts"
import { ValueError } from "../errors.ts"
import { toPath } from "../wire/frames.ts"

export const checkSchema = (what: string, schema: unknown): void => {
  if (schema !== undefined && !isSchema(schema))
    throw misuse(what, "a zod schema or another Standard Schema", schema)
}

/** As long as a handler has by default. */
const ASYNC_SCHEMA_MILLIS = 30_000

type Outcome = readonly [error: ValueError | undefined, value?: unknown]
type Result = Awaited<ReturnType<Schema["~standard"]["validate"]>>

const threw = (subject: string, cause: unknown): Outcome => [
  new ValueError({ message: `${subject} made its schema throw: ${describeThrown(cause)}`, path: [], cause }),
]

/** Throws if the schema gave something other than a result. */
const outcomeOf = (subject: string, result: Result): Outcome => {
  const { issues } = result
  if (issues === undefined) return [undefined, result.value]
  const path = issues[0] === undefined ? [] : toPath(pathOf(issues[0]))
  return [new ValueError({ message: describeIssues(subject, issues), path, cause: issues })]
}

const awaitOutcome = (subject: string, result: PromiseLike<Result>, millis: number): Promise<Outcome> =>
  new Promise<Outcome>((resolve) => {
    const message = `${subject} was not checked by its schema within ${millis} ms`
    const timer = setTimeout(() => resolve([new ValueError({ message, path: [] })]), millis)
    Promise.resolve(result)
      .then((awaited) => outcomeOf(subject, awaited))
      .then(resolve, (cause: unknown) => resolve(threw(subject, cause)))
      .finally(() => clearTimeout(timer))
  })

/** Gives `done` what `value` parses to: before it returns, unless the schema is asynchronous. */
export const validateThen = (
  subject: string,
  schema: Schema,
  value: unknown,
  done: Done<ValueError>,
  timeout: number = ASYNC_SCHEMA_MILLIS,
): void => {
  let outcome: Outcome
  try {
    const result = validatorOf(schema)(value)
    if (isThenable(result)) {
      const millis = Math.min(timeout, 2 ** 31 - 1)
      return void awaitOutcome(subject, result, millis).then((awaited) => done(...awaited))
    }
    outcome = outcomeOf(subject, result)
  } catch (cause) {
    outcome = threw(subject, cause)
  }
  done(...outcome)
}
