// The optional schemas on a guest server's messages, and the protocol that they stand for.
import * as Effect from "effect/Effect"
import { abridge, describeValue, isSchema, type Schema } from "#dispatcher"
import { checkKeys, checkRecord } from "../../shared/check.ts"
import { fieldsOf } from "../actor/guestValues.ts"
import { ValueError } from "../errors.ts"
import { resumeWith } from "../../shared/callback.ts"
import { checkSchema, validateThen } from "../call/validation.ts"

/** The schemas of one kind of call. What has none is not checked. */
export interface CallSchemas {
  /** The request's fields, other than `_tag`. */
  readonly request?: Schema | undefined
  readonly reply?: Schema | undefined
}

/** What a guest server accepts and replies. Each schema is zod, or any Standard Schema. */
export interface Schemas {
  /** By tag. A request with any other tag is refused. */
  readonly call?: Readonly<Record<string, CallSchemas>> | undefined
  readonly cast?: Schema | undefined
  /** The messages of `Process.send`. */
  readonly info?: Schema | undefined
}

type Input<Owner, Key extends string, Otherwise = unknown> = Owner extends {
  readonly [K in Key]: Schema<infer A, unknown>
}
  ? A
  : Otherwise

type AnyFields = Readonly<Record<string, unknown>>
/** The type of an object with no fields would leave no room for `_tag`. */
type Fields<C> = Input<C, "request"> extends Record<string, never> ? unknown : Input<C, "request", AnyFields>
type Reply<C> = C extends { readonly reply: Schema<unknown, infer A> } ? A : unknown

/** The `GenServer` protocol of a server with the schemas `S`, for `GenServer.named` and `GenServer.Server`. */
export interface Protocol<S extends Schemas = Schemas> {
  readonly call: S extends { readonly call: infer C }
    ? { readonly [Tag in keyof C]: (request: Fields<C[Tag]>) => Reply<C[Tag]> }
    : Readonly<Record<string, (request: AnyFields) => unknown>>
  readonly cast: Input<S, "cast">
  readonly info: Input<S, "info">
}

/** Throws a TypeError that names the mistake. */
export const checkSchemas = (schemas: Schemas): void => {
  checkKeys("schemas", schemas, ["call", "cast", "info"])
  checkSchema("schemas.cast", schemas.cast)
  checkSchema("schemas.info", schemas.info)
  checkRecord("schemas.call", schemas.call ?? {})
  for (const [tag, call] of Object.entries(schemas.call ?? {})) {
    const what = `schemas.call.${tag}`
    if (isSchema(call)) throw new TypeError(`${what} must be { request, reply }, but got a schema`)
    checkKeys(what, call, ["request", "reply"])
    checkSchema(`${what}.request`, call.request)
    checkSchema(`${what}.reply`, call.reply)
  }
}

export const validate = (
  subject: string,
  schema: Schema | undefined,
  value: unknown,
): Effect.Effect<unknown, ValueError> =>
  schema === undefined
    ? Effect.succeed(value)
    : Effect.callback((resume) => validateThen(subject, schema, value, resumeWith(resume)))

const refuse = (message: string): Effect.Effect<never, ValueError> =>
  Effect.fail(new ValueError({ message, path: ["_tag"] }))

export const validateRequest = ({ call }: Schemas, request: unknown): Effect.Effect<unknown, ValueError> => {
  const { _tag, ...fields } = fieldsOf(request)
  if (typeof _tag !== "string")
    return refuse(`A request must be an object with a string _tag, but got ${describeValue(request)}`)
  if (call !== undefined && !Object.hasOwn(call, _tag))
    return refuse(
      `The server takes no request ${JSON.stringify(abridge(_tag))}; its tags are: ${Object.keys(call).join(", ") || "none"}`,
    )
  const schema = call?.[_tag]?.request
  if (schema === undefined) return Effect.succeed(request)
  return Effect.map(validate(`The request ${_tag}`, schema, fields), (parsed) => ({
    ...fieldsOf(parsed),
    _tag,
  }))
}
