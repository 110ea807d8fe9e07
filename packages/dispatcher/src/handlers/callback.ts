// Guest functions as arguments of a handler.
import type { StandardSchemaV1 } from "effect/StandardSchema"
import type { Schema } from "../schema/schema.ts"
import { describeValue } from "../text.ts"
import { checkOptions, SCHEMA, SCHEMAS } from "./checkOptions.ts"

/** A guest function that a handler may call, now or later. It works with `using`. */
export interface Callback<
  Args extends ReadonlyArray<unknown> = Array<unknown>,
  A = unknown,
> extends Disposable {
  /** Calls the guest function, under the runtime's limits. It fails as a runtime's `call` does. */
  (...args: Args): Promise<A>
  /** Aborts at a release, reset or exit, or when the pool job that passed it ends. */
  readonly signal: AbortSignal
  /** Lets the guest free the function. Calls that were made still run; later ones fail with `RuntimeExited`. */
  readonly release: () => void
}

/** The schemas of a callback. */
export interface CallbackOptions {
  /** A schema for each argument that the host passes. The guest gets what they parse to. Default: unchecked. */
  readonly input?: ReadonlyArray<Schema> | undefined
  /** A schema for what the guest function returns. Default: unchecked. */
  readonly output?: Schema | undefined
}

/** What stands for a guest function among a host call's arguments, until a callback's schema takes it. */
export abstract class GuestFunction {
  abstract toCallback(options: CallbackOptions): Callback
}

type Inputs<List> = { -readonly [K in keyof List]: List[K] extends Schema<infer A, unknown> ? A : never }
type CallbackOf<Options> = Callback<
  Options extends { readonly input: infer List extends ReadonlyArray<Schema> }
    ? Inputs<List>
    : Array<unknown>,
  Options extends { readonly output: Schema<unknown, infer A> } ? A : unknown
>

const OPTION_RULES = { input: SCHEMAS, output: SCHEMA } satisfies Record<keyof CallbackOptions, unknown>

const callbacks = new WeakMap<Schema, CallbackOptions>()

/** Undefined unless `callback` made the schema. */
export const callbackOptionsOf = (schema: Schema | undefined): CallbackOptions | undefined =>
  schema && callbacks.get(schema)

/**
 * A schema for an argument that is a guest function, for a handler's `input` or `rest`. The handler may keep the
 * `Callback` and call it later. One that it is done with should be released: `limits.callbacks` bounds how many
 * are held. Throws `DispatcherConfigError` for options that are not schemas.
 *
 * @example
 * ```ts
 * import { Boam, Dispatcher } from "boam"
 * import { z } from "zod"
 *
 * const double = Dispatcher.callback({ input: [z.number()], output: z.number() })
 * const twice = Dispatcher.handler({ input: [double, z.number()] }, async (fn, n) => {
 *   const result = await fn(await fn(n))
 *   fn.release()
 *   return result
 * })
 * const js = await Boam.start({ expose: { twice } })
 * console.log(await js.eval("twice((n) => n * 2, 5)")) // 20
 * await js.stop()
 * ```
 */
export const callback = <const Options extends CallbackOptions = {}>(
  options?: Options & { readonly [K in Exclude<keyof Options, keyof CallbackOptions>]: never },
): Schema<unknown, CallbackOf<Options>> => {
  checkOptions("Dispatcher.callback", options === undefined ? {} : options, OPTION_RULES)
  const own: CallbackOptions = { input: options?.input, output: options?.output }
  const validate = (value: unknown): StandardSchemaV1.Result<CallbackOf<Options>> =>
    value instanceof GuestFunction
      ? // The callback checks its arguments and result with the schemas that give it this type.
        { value: value.toCallback(own) as unknown as CallbackOf<Options> }
      : { issues: [{ message: `expected a function, but got ${describeValue(value)}` }] }
  const schema = { "~standard": { version: 1, vendor: "boam", validate } } as const
  callbacks.set(schema, own)
  return schema
}
