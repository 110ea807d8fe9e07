import type { StandardSchemaV1 } from "effect/StandardSchema"
import { abridge, formatPath } from "../text.ts"

/** A zod schema, or any other Standard Schema. */
export type Schema<Input = unknown, Output = Input> = StandardSchemaV1<Input, Output>
export type Validation<A = unknown> = StandardSchemaV1.Result<A>
export type Validator<A = unknown> = (value: unknown) => Validation<A> | PromiseLike<Validation<A>>

const ISSUES_SHOWN = 3

export const isSchema = (value: unknown): value is Schema =>
  Object(value) === value && typeof (value as Partial<Schema>)["~standard"]?.validate === "function"

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === "object" && value !== null && "then" in value && typeof value.then === "function"

export const pathOf = (issue: StandardSchemaV1.Issue): Array<PropertyKey> =>
  Array.from(issue.path ?? [], (step) => (typeof step === "object" ? step.key : step))

/** `argument 1 at .rows[0]: expected number`, for the first few issues. */
export const describeIssues = (subject: string, issues: ReadonlyArray<StandardSchemaV1.Issue>): string => {
  const shown = issues.slice(0, ISSUES_SHOWN).map((issue) => {
    const path = abridge(formatPath(pathOf(issue)), 400)
    return `${subject}${path && ` at ${path}`}: ${abridge(issue.message, 400)}`
  })
  if (issues.length > ISSUES_SHOWN) shown.push(`and ${issues.length - ISSUES_SHOWN} more`)
  return shown.join("; ") || `${subject} is invalid`
}
