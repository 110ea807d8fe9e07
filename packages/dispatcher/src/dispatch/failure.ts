// Turns whatever a handler threw or failed with into the DispatchError that a guest may see.
import * as Cause from "effect/Cause"
import * as Duration from "effect/Duration"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { DispatchError } from "../errors.ts"
import { describeIssues } from "../schema/schema.ts"
import { abridge } from "../text.ts"

const MAX_DEPTH = 16

const textField = (value: unknown, key: string): string | undefined => {
  const field: unknown = typeof value === "object" && value !== null ? Reflect.get(value, key) : undefined
  return typeof field === "string" && field !== "" ? field : undefined
}

const ownMessage = (value: unknown): string | undefined =>
  typeof value === "string" ? value : (textField(value, "message") ?? textField(value, "_tag"))

const fieldsOf = (error: Error): Array<readonly [string, unknown]> => [
  ...["_tag", "message"].map((key) => [key, textField(error, key)] as const).filter(([, text]) => text),
  ...Object.entries(error).filter(([key]) => key !== "stack" && key !== "cause"),
]

/** For the `data` of each typed failure, the same with the errors inside it left as they were. */
const structuredData = new WeakMap<object, unknown>()

/** The `data` that a guest gets if its values are structured, and so can hold errors. */
export const structuredDataOf = ({ data }: DispatchError): unknown =>
  (typeof data === "object" && data !== null && structuredData.get(data)) || data

/**
 * An Error cannot cross as JSON, so it goes as its fields. `stack` and `cause` describe the host's insides and stay
 * behind. Past the depth bound (a cycle, say) values are left as they are, for the codec to judge.
 */
const dataOf = (value: unknown, seen: Map<object, unknown>, depth: number): unknown => {
  if (typeof value !== "object" || value === null || depth > MAX_DEPTH) return value
  if (seen.has(value)) return seen.get(value)
  seen.set(value, value)
  const inner = (item: unknown): unknown => dataOf(item, seen, depth + 1)
  let data: unknown = value
  if (Array.isArray(value)) {
    data = value.map(inner)
  } else if (value instanceof Error) {
    data = Object.fromEntries(fieldsOf(value).map(([key, item]) => [key, inner(item)]))
  } else if (Object.getPrototypeOf(value) === Object.prototype && !("toJSON" in value)) {
    data = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]))
  }
  seen.set(value, data)
  return data
}

/**
 * A DispatchError that user code made, as the guest's call fails with it. A router may have called an inner
 * dispatcher under another name, and the guest knows only its own. It reads every field, so that a getter
 * which throws does so here.
 */
const adopted = (dispatch: string, error: DispatchError): DispatchError => {
  const { code, message, data, cause } = error
  if (error.dispatch === dispatch && typeof message === "string" && typeof code === "string") return error
  return new DispatchError({
    code: typeof code === "string" ? code : "failed",
    dispatch,
    message: typeof message === "string" ? message : `${abridge(dispatch)} failed`,
    ...(data === undefined ? {} : { data }),
    ...(cause === undefined ? {} : { cause }),
  })
}

export const notFound = (dispatch: string): DispatchError =>
  new DispatchError({
    code: "not_found",
    dispatch,
    message: `No handler is named ${JSON.stringify(abridge(dispatch))}`,
  })

export const timedOut = (dispatch: string, millis: number): DispatchError => {
  const message = `${abridge(dispatch)} did not answer within ${Duration.format(Duration.millis(millis))}`
  return new DispatchError({ code: "timeout", dispatch, message })
}

export const refusedBySchema = (
  dispatch: string,
  code: "invalid_args" | "invalid_result",
  subject: string,
  issues: ReadonlyArray<StandardSchemaV1.Issue>,
): DispatchError =>
  new DispatchError({
    code,
    dispatch,
    message: `${dispatch}: ${describeIssues(subject, issues)}`,
    cause: issues,
  })

export const crashed = (dispatch: string, cause: unknown): DispatchError => {
  let message: string | undefined
  try {
    if (cause instanceof DispatchError) return adopted(dispatch, cause)
    message = ownMessage(cause)
  } catch {
    // A throwing getter on the thrown value must not leave the guest without an answer.
  }
  message ??= `The handler for ${abridge(dispatch)} crashed`
  return new DispatchError({ code: "crashed", dispatch, message, cause })
}

export const failed = (dispatch: string, cause: unknown): DispatchError => {
  try {
    if (cause instanceof DispatchError) return adopted(dispatch, cause)
    const message = ownMessage(cause) ?? `${abridge(dispatch)} failed`
    const data = dataOf(cause, new Map(), 0)
    if (typeof data === "object" && data !== null)
      structuredData.set(data, cause instanceof Error ? Object.fromEntries(fieldsOf(cause)) : cause)
    return new DispatchError({ code: "failed", dispatch, message, data, cause })
  } catch (error) {
    return crashed(dispatch, error)
  }
}

/** A cause with both a defect and a typed failure is a crash, so that it is logged. Several defects are all named. */
export const fromCause = (dispatch: string, cause: Cause.Cause<unknown>): DispatchError => {
  const defects = cause.reasons.filter(Cause.isDieReason).map(({ defect }) => crashed(dispatch, defect))
  if (defects.length > 1) {
    const message = defects.map((error) => error.message).join("; ")
    return new DispatchError({ code: "crashed", dispatch, message, cause })
  }
  if (defects[0]) return defects[0]
  const fail = cause.reasons.find(Cause.isFailReason)
  if (fail) return failed(dispatch, fail.error)
  return crashed(dispatch, new Error(`The handler for ${abridge(dispatch)} was interrupted`))
}

/** The class of the error that the guest catches. */
export const guestClassOf = (error: DispatchError): "Error" | "TypeError" | "RangeError" => {
  if (error.code === "invalid_args") return "TypeError"
  if (error.code !== "failed") return "Error"
  try {
    return error.cause instanceof RangeError
      ? "RangeError"
      : error.cause instanceof TypeError
        ? "TypeError"
        : "Error"
  } catch {
    // The cause is a proxy that throws when it is looked at.
    return "Error"
  }
}
