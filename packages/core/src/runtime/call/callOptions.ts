// Checks a value from a guest against a user's schema.
import { describeIssues, isSchema, isThenable, pathOf, type Schema, validatorOf } from "#dispatcher"
import { misuse } from "../../shared/check.ts"
import { ValueError } from "../errors.ts"
import { toPath } from "../host/guestErrors.ts"
import type { Done } from "../transport/inFlight.ts"

export const checkSchema = (what: string, schema: unknown): void => {
  if (schema !== undefined && !isSchema(schema))
    throw misuse(what, "a zod schema or another Standard Schema", schema)
}

/** Gives `done` what `value` parses to: before it returns, unless the schema is asynchronous. */
export const validateThen = (
  subject: string,
  schema: Schema,
  value: unknown,
  done: Done<ValueError>,
): void => {
  const threw = (cause: unknown): void =>
    done(new ValueError({ message: `${subject} made its schema throw: ${String(cause)}`, path: [], cause }))
  const conclude = (result: Awaited<ReturnType<Schema["~standard"]["validate"]>>): void => {
    const { issues } = result
    if (issues === undefined) return done(undefined, result.value)
    const path = issues[0] === undefined ? [] : toPath(pathOf(issues[0]))
    done(new ValueError({ message: describeIssues(subject, issues), path, cause: issues }))
  }
  let result
  try {
    result = validatorOf(schema)(value)
  } catch (cause) {
    return threw(cause)
  }
  if (isThenable(result)) result.then(conclude, threw)
  else conclude(result)
}
