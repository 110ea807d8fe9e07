// What all keyed definitions have in common: the options of `define`, checked.
import * as Effect from "effect/Effect"
import {
  type DurationInput,
  checkOptions,
  checkRecord,
  misuse,
  oneOf,
  onlyKeys,
  type Process,
  type Runtime,
  type Settings,
  type Supervisor,
  toTimeout,
  type ValueLimits,
} from "#core"
import { entityOf, type KeyEntity } from "../wire/protocol.ts"

/** "at_least_once" stores a call before it is sent, and runs it again if its node dies before replying. */
export type Delivery = "at_most_once" | "at_least_once"

/** One start of a key or a singleton. */
export interface Activation {
  /**
   * Greater than that of any earlier start of the same key, on any node. A store other than the node's database
   * stays safe from a deposed owner if it refuses writes whose epoch is below the highest that it has seen.
   */
  readonly epoch: number
}

/** Runs on the key's node. `guest` is the local handle, whose calls do not pass through the cluster. */
export type Hook<Guest, R> = (
  guest: Guest,
  key: string,
  activation: Activation,
) => Effect.Effect<unknown, unknown, R>

/** The options of `define` other than `start`. */
export interface DefineOptions<Guest, LoadR, SaveR> {
  /** Tells this definition from others, on every node. */
  readonly name: string
  /** Puts saved state into a guest that has just started, before any call reaches it. */
  readonly load?: Hook<Guest, LoadR> | undefined
  /**
   * Stores the guest's state after a call, before its reply. Calls that end together share one save. What it
   * writes through the node's `SqlClient` is one transaction, which commits only if the key has not moved.
   */
  readonly save?: Hook<Guest, SaveR> | undefined
  /** The limits of every key. `start` may replace any for one key, but callers check sizes against these. */
  readonly limits?: Runtime.Limits | undefined
  /** A runtime's option of that name, for every key. Callers need it, so `start` cannot choose it. */
  readonly values?: Runtime.Options["values"]
  /** Stops a key that has had no call for this long, checked every 5 to 30 seconds. Default: 1 minute. */
  readonly idleTimeout?: DurationInput | undefined
  /** Bounds each run of `start`, `load` and `save`. Default: 30 seconds more than `limits.timeout`. */
  readonly hookTimeout?: DurationInput | undefined
  /** Default: "at_most_once". */
  readonly delivery?: Delivery | undefined
}

/** The options that every call to a key takes. */
export interface KeyedCallOptions {
  /** Replaces the definition's `delivery` for this call. */
  readonly delivery?: Delivery | undefined
  /** `false` skips saving, for a call that only reads. Default: true. */
  readonly save?: boolean | undefined
}

export const keyedCallOptionKeys: ReadonlyArray<keyof KeyedCallOptions> = ["delivery", "save"]

/** The options of `reset`. */
export interface ResetOptions {
  /** Deletes the state that `persist` keeps, so that the key starts as if it were new. Default: false. */
  readonly discard?: boolean | undefined
}

/** A state that `persist` kept, which may itself be `undefined`. */
export interface Saved {
  readonly state: unknown
}

/** How `persist` gets at the state of one kind of process. */
export interface Persistence<Local> {
  readonly read: (local: Local) => Effect.Effect<unknown, unknown>
  /** Runs after each start, for a kind whose child spec does not take the saved state. */
  readonly restore?: (local: Local, saved: Saved | undefined) => Effect.Effect<unknown, unknown>
}

/** What a key's child spec is made from, besides the result of `start`. */
export interface StartContext {
  readonly id: string
  /** The definition's own. */
  readonly limits: Runtime.Limits | undefined
  readonly values: Settings["values"]
  readonly saved: Saved | undefined
}

/** How one kind of process is started and called on its node. `Local` is its handle there. */
export interface Kind<Chosen, Local, Command> {
  /** Its own options of `define`. */
  readonly ownKeys: ReadonlyArray<string>
  /** Set for a kind that has no option `values`. */
  readonly values?: Settings["values"]
  /** Throws a TypeError if `start` gave the wrong thing. */
  readonly childSpec: (chosen: Chosen, context: StartContext) => Supervisor.ChildSpec<unknown>
  readonly fromPid: (pid: Process.Pid) => Local
  readonly perform: (
    local: Local,
    command: Command,
    values: ReadonlyArray<unknown>,
  ) => Effect.Effect<unknown, unknown>
  /** Throws a TypeError if the option `persist` is wrong. */
  readonly toPersistence: (persist: unknown) => Persistence<Local>
}

/** The options that a key's guest starts with: those that `start` chose, over the definition's. */
export const guestOptions = <Chosen extends Pick<Runtime.Options, "limits" | "values">>(
  chosen: Chosen,
  { id, limits, values }: StartContext,
): Chosen & Supervisor.ChildOptions => {
  checkRecord("What start gives (or its Effect does)", chosen)
  if (chosen.limits !== undefined) checkRecord("limits", chosen.limits)
  if ((chosen.values ?? values) !== values) throw new TypeError("values is an option of define, not of start")
  return { ...chosen, limits: { ...limits, ...chosen.limits }, values, id }
}

export type Start<Chosen, R> = (
  key: string,
  activation: Activation,
) => Chosen | Effect.Effect<Chosen, unknown, R>

export interface Definition<Local = never, Command = never> {
  readonly name: string
  readonly entity: KeyEntity
  /** A runtime's settings, of which only `limits` and `values` are the user's. */
  readonly settings: Settings
  /** What may be sent to a key, or kept as its state. */
  readonly valueLimits: ValueLimits
  readonly idleTimeout: number
  readonly hookTimeout: number
  readonly delivery: Delivery
  readonly childSpec: (
    key: string,
    activation: Activation,
    saved: Saved | undefined,
  ) => Effect.Effect<Supervisor.ChildSpec<unknown>, unknown, unknown>
  readonly fromPid: Kind<never, Local, Command>["fromPid"]
  readonly perform: Kind<never, Local, Command>["perform"]
  readonly load: Hook<Local, unknown> | undefined
  readonly save: Hook<Local, unknown> | undefined
  readonly persistence: Persistence<Local> | undefined
}

export const checkName = (name: string): void => {
  if (typeof name !== "string" || !/^[\w.-]{1,100}$/.test(name))
    throw misuse("name", 'up to 100 letters, digits, "_", "." and "-"', name)
}

export const toDelivery = (input: Delivery): Delivery =>
  oneOf("delivery", input, ["at_most_once", "at_least_once"])

const defineKeys = [
  "name",
  "start",
  "load",
  "save",
  "persist",
  "limits",
  "idleTimeout",
  "hookTimeout",
  "delivery",
]

/** Throws a TypeError that names the option and what it accepts. */
export const toDefinition = <Chosen, Local, Command>(
  options: DefineOptions<Local, unknown, unknown> & {
    readonly start: Start<Chosen, unknown>
    readonly persist?: unknown
  },
  kind: Kind<Chosen, Local, Command>,
): Definition<Local, Command> => {
  checkRecord("The options of define", options)
  onlyKeys("define", options, [...defineKeys, ...kind.ownKeys])
  const { name, start, load, save, persist = false, limits } = options
  checkName(name)
  if (typeof start !== "function") throw misuse("start", "a function of the key", start)
  for (const [what, hook] of Object.entries({ load, save }))
    if (hook !== undefined && typeof hook !== "function")
      throw misuse(what, "a function that gives an Effect", hook)
  if (persist !== false && save !== undefined)
    throw new TypeError("Give a definition either persist or a save hook, not both")
  const settings = checkOptions({ limits, values: kind.values ?? options.values })
  const childSpec = Effect.fnUntraced(function* (
    key: string,
    activation: Activation,
    saved: Saved | undefined,
  ) {
    const given = start(key, activation)
    // It is refused below, and nothing else will see its rejection.
    if (given instanceof Promise) given.catch(() => {})
    const chosen: Chosen = Effect.isEffect(given) ? yield* given : given
    return kind.childSpec(chosen, { id: key, limits, values: settings.values, saved })
  })
  return {
    name,
    entity: entityOf(name),
    settings,
    valueLimits: { ...settings.limits, structured: settings.values === "structured" },
    idleTimeout: toTimeout("idleTimeout", options.idleTimeout ?? 60_000),
    hookTimeout: toTimeout("hookTimeout", options.hookTimeout ?? settings.limits.timeout + 30_000),
    delivery: toDelivery(options.delivery ?? "at_most_once"),
    childSpec,
    fromPid: kind.fromPid,
    perform: kind.perform,
    load,
    save,
    persistence: persist === false ? undefined : kind.toPersistence(persist),
  }
}
