// What the engine lends to a unit. A unit is a file in units/ whose default export is an object of
// values, keyed by the paths they are bound to. It runs at most once a context, on first need.
import type { IntlNatives } from "./intl/natives.ts"
import type { WebNatives } from "./webNatives.ts"

/** An object's internal class, which guest code cannot forge. */
export type Brand =
  | "Object"
  | "Array"
  | "Function"
  | "Error"
  | "Date"
  | "RegExp"
  | "Map"
  | "Set"
  | "WeakMap"
  | "WeakSet"
  | "WeakRef"
  | "Promise"
  | "Proxy"
  | "ArrayBuffer"
  | "SharedArrayBuffer"
  | "DataView"
  | "TypedArray"
  | "Boolean"
  | "Number"
  | "String"
  | "Symbol"
  | "BigInt"
  | "Pid"
  | "Other"

export type Level = "debug" | "log" | "info" | "warn" | "error"

export interface Host extends IntlNatives, WebNatives {
  /** Another unit's default export. Name its type: `host.load<typeof unit>("name")`, with `import type`. */
  load<Unit>(unit: string): Unit
  /** What a global, or a bound path, held in the bare context. The build reads every built-in that a unit names this way. */
  builtin(name: string): unknown
  /** Calls a host service and blocks. A `RangeError` or `TypeError` that it throws keeps its class. */
  call(name: string, ...args: unknown[]): unknown
  callAsync(name: string, ...args: unknown[]): Promise<unknown>
  /** `callAsync` with structured values, and so bytes, in either mode. The name must begin with "fetch". */
  callStructured(name: string, ...args: unknown[]): Promise<unknown>
  /** Calls a global function or a dotted path, as the host's `call` does. */
  callPath(path: string, ...args: unknown[]): unknown
  /** Sends an item of the guest's stream, and gives its bytes. Gives `undefined` if it cannot cross. */
  sendItem(stream: number, item: unknown, isStructured: boolean): number | undefined
  /** The guest has ended one of the host's streams, so the engine need not when it is collected. */
  streamEnded(stream: number): void
  /** Calls a host service and wants no reply. */
  cast(name: string, ...args: unknown[]): void
  /** Lets the host call `fn`. */
  define(name: string, fn: (...args: never[]) => unknown): void
  console(level: Level, text: string): void
  /** Throws a `RangeError` past the limit on timers. */
  setTimer(fn: () => void, ms: number, repeat: boolean): number
  clearTimer(id: number): void
  /** Only a referenced timer, as each is at first, keeps a run open. */
  refTimer(id: number, isReferenced: boolean): void
  queueMicrotask(fn: () => void): void
  /** Reports an error as uncaught. */
  report(error: unknown): void
  /** Monotonic milliseconds since the context began. */
  now(): number
  /** The Unix time, in milliseconds, from which `now` counts. */
  timeOrigin(): number
  /** Runs a script, whose errors will name `filename`, and gives its value. */
  evaluate(text: string, filename: string): unknown
  /** Evaluates an ES module at once, and gives its namespace. Throws if that would mean waiting. */
  requireModule(name: string, importer: string): Record<string, unknown>
  brand(object: object): Brand
  promiseState(promise: object): ["pending"] | ["fulfilled" | "rejected", unknown]
}

declare global {
  /**
   * In scope in every unit and in what it imports. It may only be used as `host.method(...)`: the build
   * refuses anything else, so neither it nor its methods can reach a built-in that the guest has replaced.
   */
  const host: Host
}
