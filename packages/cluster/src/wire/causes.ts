// Errors between nodes. Those of boam and of JavaScript keep their class; any other keeps its name and fields.
import * as Cause from "effect/Cause"
import {
  DispatcherConfigError,
  DispatchError,
  GuestError,
  LimitExceeded,
  Process,
  ProcessExited,
  ReentrantCall,
  RuntimeExited,
  SourceError,
  StartError,
  ValueError,
  type ValueLimits,
} from "#core"
import { CallLost, SaveError, Unreachable } from "../errors.ts"
import { fromBytes, toBytes, unlimited } from "./values.ts"

type Fields = ReadonlyArray<readonly [string, Packed]>

type Packed =
  | { readonly is: "value"; readonly value?: unknown }
  | { readonly is: "record"; readonly fields: Fields }
  | {
      readonly is: "cause"
      readonly reasons: ReadonlyArray<readonly [Cause.Reason<unknown>["_tag"], Packed]>
    }
  | {
      readonly is: "error"
      readonly type: string
      readonly name: string
      readonly message: string
      readonly stack: string
      readonly fields: Fields
    }

/** Each takes its fields as its one argument. */
const tagged = new Map<string, new (fields: never) => Error>(
  Object.entries({
    CallLost,
    DispatcherConfigError,
    DispatchError,
    GuestError,
    LimitExceeded,
    ProcessExited,
    ReentrantCall,
    RuntimeExited,
    SaveError,
    SourceError,
    StartError,
    Unreachable,
    ValueError,
  }),
)

/** Each takes its message. `Error` is last, as the class of all others. */
const standard = new Map<string, new (message: string) => Error>(
  Object.entries({
    TimeoutError: Cause.TimeoutError,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
    Error,
  }),
)

const classes = [...tagged, ...standard]

/** Causes may form a cycle, and a driver's error may hold its whole connection. */
const MAX_PARTS = 1000

const note = (text: string): Packed => ({ is: "value", value: `[${text}]` })

const isReason = (value: unknown): value is object =>
  typeof value === "object" &&
  value !== null &&
  (Cause.isCause(Reflect.get(value, "cause")) || Reflect.get(value, "detail") instanceof Error)

class Packer {
  private readonly ancestors = new Set<object>()
  private parts = 0
  private readonly fieldLimits: ValueLimits

  constructor(structured: boolean | undefined) {
    this.fieldLimits = { valueSize: 2 ** 30, valueDepth: Infinity, structured }
  }

  pack(value: unknown): Packed {
    try {
      if (++this.parts > MAX_PARTS) return note("too much to send")
      if (Process.isPid(value)) return { is: "value", value: String(value) }
      if (Cause.isCause(value))
        return { is: "cause", reasons: value.reasons.map((each) => this.reason(each)) }
      if (value instanceof Error) return this.error(value)
      if (isReason(value)) return { is: "record", fields: this.fields(value) }
      // The copy has no getter left that could throw when the whole is written.
      return { is: "value", value: fromBytes(toBytes(value, this.fieldLimits)) }
    } catch (refusal) {
      return note(`cannot cross: ${refusal instanceof Error ? refusal.message : "a getter that throws"}`)
    }
  }

  private reason(reason: Cause.Reason<unknown>): readonly [Cause.Reason<unknown>["_tag"], Packed] {
    if (reason._tag === "Interrupt") return [reason._tag, { is: "value" }]
    return [reason._tag, this.pack(reason._tag === "Fail" ? reason.error : reason.defect)]
  }

  private error(error: Error): Packed {
    const [type] = classes.find(([, Class]) => error instanceof Class)!
    const [name, message, stack] = [error.name, error.message, error.stack ?? ""].map(String)
    return { is: "error", type, name: name!, message: message!, stack: stack!, fields: this.fields(error) }
  }

  private fields(object: object): Fields {
    if (this.ancestors.has(object)) throw new Error("a cycle")
    this.ancestors.add(object)
    try {
      return Object.getOwnPropertyNames(object)
        .filter((key) => key !== "stack")
        .map((key) => [key, this.pack(Reflect.get(object, key))])
    } finally {
      this.ancestors.delete(object)
    }
  }
}

const unpackFields = (fields: Fields): Record<string, unknown> =>
  Object.fromEntries(fields.map(([key, field]) => [key, unpack(field)]))

const unpackError = ({ type, name, message, stack, fields }: Extract<Packed, { is: "error" }>): Error => {
  const [Tagged, values] = [tagged.get(type), unpackFields(fields)]
  // The fields were read from an instance of this very class.
  const error = Tagged ? new Tagged(values as never) : new (standard.get(type) ?? Error)(message)
  const restore = (key: string, value: unknown, enumerable: boolean): void =>
    void Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true })
  if (Tagged === undefined) {
    for (const [key, value] of Object.entries(values))
      restore(key, value, key !== "message" && key !== "cause")
    if (error.name !== name) restore("name", name, false)
  }
  restore("stack", stack, false)
  return error
}

const unpack = (packed: Packed): unknown => {
  if (packed.is === "value") return packed.value
  if (packed.is === "record") return unpackFields(packed.fields)
  if (packed.is === "error") return unpackError(packed)
  return Cause.fromReasons(
    packed.reasons.map(([tag, part]) => {
      if (tag === "Interrupt") return Cause.makeInterruptReason()
      return tag === "Fail" ? Cause.makeFailReason(unpack(part)) : Cause.makeDieReason(unpack(part))
    }),
  )
}

/** Never throws: a part that cannot cross is replaced by a note. */
export const causeToBytes = (cause: Cause.Cause<unknown>, structured: boolean | undefined): Uint8Array =>
  toBytes(new Packer(structured).pack(cause), unlimited(structured))

export const causeFromBytes = (bytes: Uint8Array): Cause.Cause<unknown> =>
  // The bytes are those of `causeToBytes`.
  unpack(fromBytes(bytes) as Packed) as Cause.Cause<unknown>
