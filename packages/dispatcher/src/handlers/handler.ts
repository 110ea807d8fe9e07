// The leaves of `exports` and `expose`. They only record what they were given: `collect` checks them, since it
// knows where in the tree a mistake is.
import type * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Result from "effect/Result"
import type * as Scope from "effect/Scope"
import type * as Stream from "effect/Stream"
import type { Call, CurrentCall } from "../call.ts"
import type { Schema } from "../schema/schema.ts"

export const HandlerId: unique symbol = Symbol.for("boam/Dispatcher/Handler")
export const PropertyId: unique symbol = Symbol.for("boam/Dispatcher/Property")

/** A function with schemas or other settings. `R` is the services that it needs. */
export interface Handler<out R = never> {
  readonly [HandlerId]: Definition & { readonly _R?: () => R }
}

/** A guest property whose reads and writes are host calls. `R` is the services that it needs. */
export interface Property<out R = never> {
  readonly [PropertyId]: { readonly options: unknown; readonly _R?: () => R }
}

export interface Definition {
  readonly options: unknown
  readonly target:
    | { readonly _tag: "Function"; readonly fn: unknown }
    | { readonly _tag: "Method"; readonly owner: unknown; readonly key: string }
  /** Present after `named`. */
  readonly name?: unknown
}

// `any`, because nothing checks a plain function's arguments: it declares the types that it trusts.
export type Unchecked = Array<any>
export type PlainHandler = (...args: Unchecked) => unknown
export type AnyHandler = PlainHandler | Handler<any>

type IsAny<T> = 0 extends 1 & T ? true : false
type Needed<R> = IsAny<R> extends true ? never : Exclude<R, CurrentCall | Scope.Scope>

/** The services that a handler's return value needs. */
export type ReturnRequirements<A> =
  IsAny<A> extends true ? never : EffectRequirements<A extends PromiseLike<infer Inner> ? Inner : A>
type EffectRequirements<A> =
  IsAny<A> extends true
    ? never
    : A extends Effect.Effect<infer Value, unknown, infer R>
      ? Needed<R> | StreamRequirements<Value>
      : StreamRequirements<A>
type StreamRequirements<A> =
  IsAny<A> extends true ? never : A extends Stream.Stream<unknown, unknown, infer R> ? Needed<R> : never

/** The services that a handler, a property or a tree of them needs. */
export type Requirements<T, Depth extends Array<0> = []> =
  IsAny<T> extends true
    ? never
    : T extends Handler<infer R> | Property<infer R>
      ? Needed<R>
      : T extends Effect.Effect<unknown, unknown, infer R>
        ? Needed<R>
        : T extends (...args: never) => infer A
          ? ReturnRequirements<A>
          : T extends ReadonlyArray<unknown>
            ? never
            : T extends object
              ? // The bound ends the walk of a recursive type, such as `Expose` itself.
                Depth["length"] extends 12
                ? never
                : { [K in keyof T]-?: Requirements<T[K], [...Depth, 0]> }[keyof T]
              : never

type Settled<A> = A | Result.Result<A, unknown> | Effect.Effect<A, unknown, unknown>
type Frozen<A> = A extends (...args: never) => unknown ? A : { readonly [K in keyof A]: Frozen<A[K]> }
type Items<A> = AsyncIterable<A> | (Iterable<A> & object) | Stream.Stream<A, unknown, unknown>
type Streamed<Options> = Options extends { readonly output: Schema<infer A, unknown> }
  ? Items<unknown extends A ? unknown : Frozen<A>>
  : Items<unknown>
// `handler` infers the result as a constant, which keeps its literals and makes its arrays read-only.
type Returns<Options> = Options extends { readonly stream: true }
  ? Settled<Streamed<Options>> | PromiseLike<Settled<Streamed<Options>>>
  : Options extends { readonly output: Schema<infer A, unknown> }
    ? unknown extends A
      ? unknown
      : Settled<Frozen<A>> | PromiseLike<Settled<Frozen<A>>>
    : unknown

type Parsed<S> = S extends Schema<unknown, infer A> ? A : never
type ParsedAll<Input extends ReadonlyArray<unknown>> = { -readonly [K in keyof Input]: Parsed<Input[K]> }
type Arguments<Options> = [
  ...(Options extends { readonly withCall: true } ? [call: Call] : []),
  ...(Options extends { readonly input: infer Input extends ReadonlyArray<Schema> } ? ParsedAll<Input> : []),
  ...(Options extends { readonly rest: infer Rest extends Schema }
    ? Array<Parsed<Rest>>
    : Options extends { readonly input: ReadonlyArray<Schema> }
      ? []
      : Unchecked),
]

/** The settings of one handler. */
export interface HandlerOptions {
  /** A schema for each argument. With neither `input` nor `rest`, all arguments pass unchecked. */
  readonly input?: ReadonlyArray<Schema> | undefined
  /** A schema for each further argument. Without it they are dropped. */
  readonly rest?: Schema | undefined
  /** A schema for the result, or for each item of a stream. The guest gets what it parses to. */
  readonly output?: Schema | undefined
  /** Documentation, for `Dispatcher.declarations`. */
  readonly description?: string | undefined
  /** In `expose`: the guest function returns a promise, instead of blocking the guest. */
  readonly async?: boolean | undefined
  /** Passes the `Call` before the guest's arguments. */
  readonly withCall?: boolean | undefined
  /** The handler returns an async iterable or a `Stream`, and the guest gets an async iterable. */
  readonly stream?: boolean | undefined
}

const define = (definition: Definition): Handler => ({ [HandlerId]: definition })

export const isHandler = (value: unknown): value is Handler =>
  typeof value === "object" && value !== null && HandlerId in value

export const isProperty = (value: unknown): value is Property =>
  typeof value === "object" && value !== null && PropertyId in value

export const definitionOf = (value: unknown): Definition =>
  isHandler(value) ? value[HandlerId] : { options: {}, target: { _tag: "Function", fn: value } }

/**
 * A handler whose arguments and result are checked by schemas, which also give the arguments their types.
 * It may return a value, a Promise, an Effect or a `Result`.
 *
 * @example
 * ```ts
 * import { Boam, Dispatcher } from "boam"
 * import { z } from "zod"
 *
 * const repeat = Dispatcher.handler({ input: [z.string(), z.int()] }, (text, n) => text.repeat(n))
 * const js = await Boam.start({ expose: { repeat } })
 * console.log(await js.eval("repeat('ab', 2)")) // abab
 * await js.stop()
 * ```
 */
export const handler = <const Options extends HandlerOptions, const A extends Returns<Options>>(
  options: Options & { readonly [K in Exclude<keyof Options, keyof HandlerOptions>]: never },
  fn: (...args: Arguments<Options>) => A,
): Handler<ReturnRequirements<A>> => define({ options, target: { _tag: "Function", fn } })

/** Gives a handler in `expose` a dispatch name other than its dotted path. */
export const named = <H extends AnyHandler>(name: string, handler: H): Handler<Requirements<H>> =>
  define({ ...definitionOf(handler), name })

/**
 * A property in `expose` whose reads call `get` and whose writes call `set`. Without `set` it is read-only.
 * An object literal's own `get` and `set` accessors work too; this form adds schemas and the `Call`.
 *
 * @example
 * ```ts
 * import { Boam, Dispatcher } from "boam"
 * import { z } from "zod"
 *
 * let volume = 1
 * const set = Dispatcher.handler({ input: [z.int().max(10)] }, (value) => void (volume = value))
 * const js = await Boam.start({ expose: { volume: Dispatcher.property({ get: () => volume, set }) } })
 * console.log(await js.eval("volume += 2")) // 3
 * await js.stop()
 * ```
 */
export const property = <
  Get extends AnyHandler = PlainHandler,
  Set extends AnyHandler = PlainHandler,
>(options: {
  readonly get?: Get
  readonly set?: Set
  readonly description?: string | undefined
}): Property<Requirements<Get> | Requirements<Set>> => ({ [PropertyId]: { options } })

type Callable = ((...args: never) => unknown) | Effect.Effect<unknown, unknown, unknown>
type Shape<Owner> = Owner extends Context.Key<unknown, infer Service> ? Service : Owner
type Identifier<Owner> = Owner extends Context.Key<infer Id, unknown> ? Id : never
type MethodName<T> = { [K in keyof T & string]-?: T[K] extends Callable ? K : never }[keyof T & string]
type SchemasFor<Args> = { readonly [K in keyof Args]: Schema<unknown, Args[K]> }
type MethodOptions<Method> = Omit<HandlerOptions, "input" | "withCall"> & {
  readonly input?: Method extends (...args: infer Args) => unknown ? SchemasFor<Args> : readonly []
}

/**
 * Handlers for chosen methods of a host object, or of the Effect service with the given key. `this` is kept,
 * and nothing else of the object can be reached. Give a list of names, or each name with its settings.
 *
 * @example
 * ```ts
 * import { Boam, Dispatcher } from "boam"
 *
 * const prices = new Map([["tea", 4]])
 * const js = await Boam.start({ expose: { prices: Dispatcher.methods(prices, ["get", "has"]) } })
 * console.log(await js.eval("[prices.get('tea'), typeof prices.clear]")) // [ 4, 'undefined' ]
 * await js.stop()
 * ```
 */
export const methods = <Owner extends object, const Name extends MethodName<Shape<Owner>>>(
  owner: Owner,
  chosen: ReadonlyArray<Name> | { readonly [K in Name]: MethodOptions<Shape<Owner>[K]> },
): { readonly [K in Name]: Handler<Identifier<Owner> | Requirements<Shape<Owner>[K]>> } => {
  if (typeof chosen !== "object" || chosen === null) {
    throw new TypeError(
      'Dispatcher.methods needs the methods to expose, as in methods(owner, ["get", "set"])',
    )
  }
  const settings: Array<[string, unknown]> = Array.isArray(chosen)
    ? chosen.map((key: string) => [key, {}])
    : Object.entries(chosen)
  const handlers = settings.map(([key, options]) => [
    key,
    define({ options, target: { _tag: "Method", owner, key } }),
  ])
  return Object.fromEntries(handlers)
}
