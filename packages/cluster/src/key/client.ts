// One call to a key, on the caller's node: checking its options, and reading its result.
import * as Effect from "effect/Effect"
import {
  type CallContext,
  checkRecord,
  makeCall,
  misuse,
  onlyKeys,
  type Operation,
  type Runtime,
} from "#core"
import { type Cluster, currentNode } from "../node/node.ts"
import { FORMAT, type Head } from "../wire/protocol.ts"
import { decodeValue, toBytes } from "../wire/values.ts"
import {
  type Definition,
  keyedCallOptionKeys,
  type KeyedCallOptions,
  type ResetOptions,
  toDelivery,
} from "./definition.ts"
import { deliver } from "./delivery.ts"

/** What a call asks of a key. `values` are encoded already. */
export interface Order<Command> {
  readonly command: Command | undefined
  readonly values: ReadonlyArray<Uint8Array>
  readonly discard?: boolean | undefined
}

export type Validate = (value: unknown) => Effect.Effect<unknown, unknown>

interface Method {
  readonly name: string
  /** Its options, besides those of every keyed call. */
  readonly keys: ReadonlyArray<string>
  /** Whether it changes nothing, and so needs no save. */
  readonly reads?: boolean
  /** For a result of which only a part is the value that `schema` describes. */
  readonly withSchema?: (result: unknown, validate: Validate) => Effect.Effect<unknown, unknown>
}

type Options = KeyedCallOptions & Runtime.CallOptions & Runtime.ResultOptions<unknown>

/** The part of a definition that a caller uses. */
export type Callee = Pick<Definition, "name" | "entity" | "settings" | "valueLimits" | "delivery">

export const checkKey = (key: string): string => {
  if (typeof key === "string") return key
  throw misuse("A key", "a string", key)
}

/**
 * Checks `options` as a runtime's method does, sends what `prepare` makes, and applies the schema to the
 * result. The public interfaces give each method its own result and errors.
 */
export const send = <Command>(
  callee: Callee,
  key: string,
  method: Method,
  options: Options = {},
  prepare: (call: CallContext) => Effect.Effect<Order<Command>, unknown>,
): Effect.Effect<unknown, unknown, Cluster> =>
  Effect.gen(function* () {
    checkRecord(`The options of ${method.name}`, options)
    let conclude: (outcome: Effect.Effect<unknown, unknown>) => void
    // The name is used only in messages.
    const operation = method as Pick<Operation, "name">
    const call = makeCall(operation, options, [...method.keys, ...keyedCallOptionKeys], (error, value) =>
      conclude(error === undefined ? Effect.succeed(value) : Effect.fail(error)),
    )
    const { save = !method.reads } = options
    if (typeof save !== "boolean") throw misuse("save", "true or false", save)
    const stored = toDelivery(options.delivery ?? callee.delivery) === "at_least_once"
    const { command, values, discard } = yield* prepare(call)
    const head: Head<Command> = discard ? { key, save, command, discard } : { key, save, command }
    const bytes = yield* deliver(yield* currentNode, {
      callee,
      key,
      request: { format: FORMAT, head: toBytes(head), values },
      stored,
      timeout: call.timeout ?? callee.settings.limits.timeout,
    })
    const result = yield* decodeValue("The result", bytes)
    if (options.schema === undefined) return result
    const validate: Validate = (value) =>
      Effect.callback((resume) => {
        conclude = resume
        call.done(undefined, value)
      })
    return yield* method.withSchema ? method.withSchema(result, validate) : validate(result)
  })

export const reset = (
  callee: Callee,
  key: string,
  options: ResetOptions = {},
): Effect.Effect<unknown, unknown, Cluster> =>
  send(callee, key, { name: "reset", keys: [] }, {}, () => {
    onlyKeys("reset", options, ["discard"])
    const { discard = false } = options
    if (typeof discard !== "boolean") throw misuse("discard", "true or false", discard)
    return Effect.succeed({ command: undefined, values: [], discard })
  })
