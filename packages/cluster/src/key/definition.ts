// What keyed runtimes and keyed servers have in common: the options of `define`, checked.
import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import {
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
} from "#core"
import { entityOf, type KeyEntity } from "../wire/protocol.ts"

/** "at_least_once" stores a call before it is sent, and runs it again if its node dies before replying. */
export type Delivery = "at_most_once" | "at_least_once"

/** Runs on the key's node. `guest` is the local handle, whose calls do not pass through the cluster. */
export type Hook<Guest, R> = (guest: Guest, key: string) => Effect.Effect<unknown, unknown, R>

/** The options of `define` other than `start`. */
export interface DefineOptions<Guest, LoadR, SaveR> {
  /** Tells this definition from others, on every node. */
  readonly name: string
  /** Puts saved state into a guest that has just started, before any call reaches it. */
  readonly load?: Hook<Guest, LoadR> | undefined
  /** Stores the guest's state after a call, before its reply. Calls that end together share one save. */
  readonly save?: Hook<Guest, SaveR> | undefined
  /** The limits of every key. `start` may replace any for one key, but callers check sizes against these. */
  readonly limits?: Runtime.Limits | undefined
  /** Stops a key that has had no call for this long, checked every 5 to 30 seconds. Default: 1 minute. */
  readonly idleTimeout?: Duration.Input | undefined
  /** Bounds each run of `start`, `load` and `save`. Default: 30 seconds more than `limits.timeout`. */
  readonly hookTimeout?: Duration.Input | undefined
  /** Default: "at_most_once". */
  readonly delivery?: Delivery | undefined
}

/** The options that every call to a key takes. */
export interface KeyedCallOptions {
  /** Replaces the definition's `delivery` for this call. */
  readonly delivery?: Delivery | undefined
  /** `false` skips the `save` hook, for a call that only reads. Default: true. */
  readonly save?: boolean | undefined
}

export const keyedCallOptionKeys: ReadonlyArray<keyof KeyedCallOptions> = ["delivery", "save"]

/** How one kind of guest is started and called on its node. */
export interface Kind<Start, Guest, Command> {
  /** Its own options of `define`. */
  readonly ownKeys: ReadonlyArray<string>
  readonly childSpec: (options: Start & Supervisor.ChildOptions) => Supervisor.ChildSpec<unknown>
  readonly fromPid: (pid: Process.Pid) => Guest
  readonly perform: (
    guest: Guest,
    command: Command,
    values: ReadonlyArray<unknown>,
  ) => Effect.Effect<unknown, unknown>
}

/** What `start` gives has at least this in common. */
export interface StartOptions {
  readonly limits?: Runtime.Limits | undefined
}

export type Start<Options, R> = (key: string) => Options | Effect.Effect<Options, unknown, R>

export interface Definition<Guest = never, Command = never> {
  readonly name: string
  readonly entity: KeyEntity
  /** A runtime's settings, of which only the limits are the user's. */
  readonly settings: Settings
  readonly idleTimeout: number
  readonly hookTimeout: number
  readonly delivery: Delivery
  readonly childSpec: (key: string) => Effect.Effect<Supervisor.ChildSpec<unknown>, unknown, unknown>
  readonly fromPid: Kind<never, Guest, Command>["fromPid"]
  readonly perform: Kind<never, Guest, Command>["perform"]
  readonly load: Hook<Guest, unknown> | undefined
  readonly save: Hook<Guest, unknown> | undefined
}

export const toDelivery = (input: Delivery): Delivery =>
  oneOf("delivery", input, ["at_most_once", "at_least_once"])

const defineKeys = ["name", "start", "load", "save", "limits", "idleTimeout", "hookTimeout", "delivery"]

/** Throws a TypeError that names the option and what it accepts. */
export const toDefinition = <Options extends StartOptions, Guest, Command>(
  options: DefineOptions<Guest, unknown, unknown> & { readonly start: Start<Options, unknown> },
  kind: Kind<Options, Guest, Command>,
): Definition<Guest, Command> => {
  checkRecord("The options of define", options)
  onlyKeys("define", options, [...defineKeys, ...kind.ownKeys])
  const { name, start, load, save, limits } = options
  if (typeof name !== "string" || !/^[\w.-]{1,100}$/.test(name))
    throw misuse("name", 'up to 100 letters, digits, "_", "." and "-"', name)
  if (typeof start !== "function") throw misuse("start", "a function of the key", start)
  for (const [what, hook] of Object.entries({ load, save }))
    if (hook !== undefined && typeof hook !== "function")
      throw misuse(what, "a function that gives an Effect", hook)
  const settings = checkOptions({ limits })
  const childSpec = Effect.fnUntraced(function* (key: string) {
    const given = start(key)
    const chosen: Options = Effect.isEffect(given) ? yield* given : given
    checkRecord("What start gives (or its Effect does)", chosen)
    if (chosen.limits !== undefined) checkRecord("limits", chosen.limits)
    // The next call restarts a key, so that one key's crashes spend no budget that it shares with others.
    return kind.childSpec({
      ...chosen,
      limits: { ...limits, ...chosen.limits },
      id: key,
      restart: "temporary",
    })
  })
  return {
    name,
    entity: entityOf(name),
    settings,
    idleTimeout: toTimeout("idleTimeout", options.idleTimeout ?? 60_000),
    hookTimeout: toTimeout("hookTimeout", options.hookTimeout ?? settings.limits.timeout + 30_000),
    delivery: toDelivery(options.delivery ?? "at_most_once"),
    childSpec,
    fromPid: kind.fromPid,
    perform: kind.perform,
    load,
    save,
  }
}
