/**
 * Finds processes by key. An entry ends with its process.
 *
 * ```ts
 * const Rooms = Registry.unique<string>("rooms")
 *
 * yield* GenServer.start(room, { name: Registry.via(Rooms, "lobby") })
 * yield* GenServer.cast(GenServer.named<Room>(Registry.via(Rooms, "lobby")), message)
 * ```
 *
 * A registry is a value, not a process: there is nothing to start or supervise. Keys are compared with
 * Effect's `Equal`, so arrays and plain objects work as keys. For a few fixed names, strings are enough.
 */
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type { NameTaken } from "../process/errors.ts"
import * as Names from "../process/kernel/names.ts"
import { type Proc, type ProcessTable, procOf, withCurrent } from "../process/kernel/proc.ts"
import { processTableOf } from "../process/kernel/processTable.ts"
import type { Current, Pid, Via } from "../process/types.ts"
import { checkEffect, checkFunction, misuse, onlyKeys } from "../shared/check.ts"
import { Membership, type Memberships } from "./registry/memberships.ts"
import { type Options, RegistryState, stateOf } from "./registry/registryState.ts"

export type { Options } from "./registry/registryState.ts"

declare const types: unique symbol

/** Keys of type `K`, each with a value `V`, held by processes that accept `M`. */
export interface Registry<
  K,
  V = void,
  M = never,
  Keys extends "unique" | "duplicate" = "unique" | "duplicate",
> {
  readonly label: string
  readonly keys: Keys
  readonly [types]: (key: K, value: V, message: M) => readonly [K, V, M]
}

/** One registration. */
export interface Entry<K, V, M> {
  readonly key: K
  readonly pid: Pid<M>
  readonly value: V
}

/** What a registry's listeners receive. `Unregistered` comes when a process unregisters, and when it exits. */
export type Event<K = unknown, V = unknown> = {
  /** Compare it with `===` to tell one registry from another. */
  readonly registry: { readonly label: string }
  readonly key: K
  readonly pid: Pid
} & ({ readonly _tag: "Registered"; readonly value: V } | { readonly _tag: "Unregistered" })

type Untyped = Pick<Registry<unknown>, "label" | "keys">

// Here and below, the tables are untyped, and the signatures let only K, V and M into them.
const define = <R>(...args: ConstructorParameters<typeof RegistryState>): R => new RegistryState(...args) as R

/** A registry in which a key has at most one process, and can serve as its name. `label` is for messages. */
export const unique = <K, V = void, M = never>(
  label: string,
  options: Options = {},
): Registry<K, V, M, "unique"> => define(label, "unique", options)

/** A registry in which a key has any number of registrations, as a topic has subscribers. */
export const duplicate = <K, V = void, M = never>(
  label: string,
  options: Options = {},
): Registry<K, V, M, "duplicate"> => define(label, "duplicate", options)

const checkUnique = (registry: Untyped, what: string): void => {
  if (stateOf(registry).keys !== "unique")
    throw misuse(`The registry of ${what}`, "made by Registry.unique", registry)
}

const nameOf = (registry: Untyped, key: unknown, value?: unknown): Via =>
  new Names.ViaKey(stateOf(registry), key, value) as unknown as Via

/**
 * A key as a name, usable wherever one is. A process that is started with it gets `value`; a lookup needs none.
 *
 * @example
 * ```ts
 * import { Process, Registry } from "boam"
 * import { Effect } from "effect"
 *
 * const Rooms = Registry.unique<string>("rooms")
 *
 * const main = Effect.gen(function* () {
 *   yield* Process.register(yield* Process.self, Registry.via(Rooms, "lobby"))
 *   console.log(yield* Registry.lookup(Rooms, "lobby")) // [{ key, pid, value }]
 * })
 * await Effect.runPromise(Process.run(main))
 * ```
 */
export const via = <K, V, M>(
  registry: Registry<K, V, M, "unique">,
  key: NoInfer<K>,
  value?: NoInfer<V>,
): Via => {
  checkUnique(registry, "via")
  return nameOf(registry, key, value)
}

const duplicates = (processTable: ProcessTable, registry: Untyped): Memberships =>
  stateOf(registry).duplicates(processTable)

const entryOf = <K, V, M>(key: unknown, proc: Proc, value: unknown): Entry<K, V, M> =>
  ({ key, pid: proc.pid, value }) as Entry<K, V, M>

const under = <K, V, M>(
  processTable: ProcessTable,
  registry: Untyped,
  key: unknown,
): Array<Entry<K, V, M>> => {
  if (stateOf(registry).keys === "duplicate") {
    return duplicates(processTable, registry)
      .under(key)
      .map((each) => entryOf(each.key, each.proc, each.value))
  }
  const entry = Names.findEntry(processTable, nameOf(registry, key))
  return entry?.holder === undefined ? [] : [entryOf(entry.key, entry.holder, entry.value)]
}

/** Registers the current process. Only a unique key can be taken. */
export const register = <K, V, M, Keys extends "unique" | "duplicate">(
  registry: Registry<K, V, M, Keys>,
  key: NoInfer<K>,
  value: NoInfer<V>,
): Effect.Effect<void, Keys extends "unique" ? NameTaken : never, Current<M>> =>
  withCurrent("Registry.register", (proc) => {
    if (stateOf(registry).keys === "duplicate")
      return Effect.succeed(duplicates(proc.processTable, registry).add(key, proc, value))
    const taken = Names.register(proc, nameOf(registry, key, value))
    return taken === undefined ? Effect.void : Effect.fail(taken as never)
  })

/** Removes what the current process has under `key`: all of it, or the registrations whose value `match` accepts. */
export const unregister = <K, V, M>(
  registry: Registry<K, V, M>,
  key: NoInfer<K>,
  options: { readonly match?: ((value: V) => boolean) | undefined } = {},
): Effect.Effect<void, never, Current> =>
  withCurrent("Registry.unregister", (proc) => {
    onlyKeys("Registry.unregister", options, ["match"])
    const { match = () => true } = options
    checkFunction("match", match)
    if (stateOf(registry).keys === "duplicate") {
      const table = duplicates(proc.processTable, registry)
      for (const membership of table.of(key, proc).filter(({ value }) => match(value as V)))
        table.remove(membership)
    } else {
      const name = nameOf(registry, key)
      const entry = Names.findEntry(proc.processTable, name)
      if (entry?.holder === proc && match(entry.value as V)) Names.unregister(proc.processTable, name)
    }
    return Effect.void
  })

/** Changes the value of a key that the current process has, and says whether it has it. */
export const updateValue = <K, V, M>(
  registry: Registry<K, V, M, "unique">,
  key: NoInfer<K>,
  update: (value: V) => NoInfer<V>,
): Effect.Effect<boolean, never, Current> =>
  withCurrent("Registry.updateValue", (proc) => {
    checkUnique(registry, "updateValue")
    checkFunction("update", update)
    const entry = Names.findEntry(proc.processTable, nameOf(registry, key))
    if (entry?.holder !== proc) return Effect.succeed(false)
    entry.value = update(entry.value as V)
    return Effect.succeed(true)
  })

/** The registrations under a key at this moment. */
export const lookup = <K, V, M>(
  registry: Registry<K, V, M>,
  key: NoInfer<K>,
): Effect.Effect<Array<Entry<K, V, M>>> =>
  Effect.withFiberSucceed(({ context }) => under(processTableOf(context), registry, key))

/** Runs `use` in the caller with the registrations under a key, if there are any. */
export const dispatch = <K, V, M, E, R>(
  registry: Registry<K, V, M>,
  key: NoInfer<K>,
  use: (entries: Array<Entry<K, V, M>>) => Effect.Effect<unknown, E, R>,
): Effect.Effect<void, E, R> =>
  Effect.flatMap(lookup(registry, key), (found) => {
    checkFunction("What dispatch is to run", use)
    return found.length === 0
      ? Effect.void
      : Effect.asVoid(checkEffect("The result of dispatch's function", use(found)))
  })

/** The keys that a process has, once for each registration. */
export const keys = <K, V, M>(registry: Registry<K, V, M>, pid: Pid): Effect.Effect<Array<K>> =>
  Effect.sync(() => {
    const proc = procOf(pid)
    const table =
      stateOf(registry).keys === "unique"
        ? Names.nameTableOf(proc.processTable, registry)
        : duplicates(proc.processTable, registry)
    const found: Array<K> = []
    for (let watcher = proc.firstWatcher; watcher !== undefined; watcher = watcher.next) {
      const registers =
        watcher instanceof Names.NameEntry || watcher instanceof Membership ? watcher : undefined
      if (registers?.table === table) found.push(registers.key as K)
    }
    return found
  })

/** Every registration. */
export const entries = <K, V, M>(registry: Registry<K, V, M>): Effect.Effect<Array<Entry<K, V, M>>> =>
  Effect.withFiberSucceed(({ context }) => {
    const processTable = processTableOf(context)
    const all =
      stateOf(registry).keys === "unique"
        ? Array.from(Names.nameTableOf(processTable, registry), ([key]) => key)
        : duplicates(processTable, registry).keys()
    return all.flatMap((key) => under<K, V, M>(processTable, registry, key))
  })

/** How many registrations there are. */
export const count = <K, V, M>(registry: Registry<K, V, M>): Effect.Effect<number> =>
  Effect.map(entries(registry), (all) => all.length)

const withMeta = <A>(
  registry: Untyped,
  key: string,
  use: (values: Map<string, unknown>) => A,
): Effect.Effect<A> =>
  Effect.withFiberSucceed(({ context }) => {
    if (typeof key !== "string") throw misuse("A key of a registry's meta", "a string", key)
    return use(stateOf(registry).meta(processTableOf(context)))
  })

/** A value that belongs to the registry itself, and to no process. */
export const meta = <K, V, M>(
  registry: Registry<K, V, M>,
  key: string,
): Effect.Effect<Option.Option<unknown>> =>
  withMeta(registry, key, (values) => (values.has(key) ? Option.some(values.get(key)) : Option.none()))

/** Sets a value for `meta`. */
export const putMeta = <K, V, M>(
  registry: Registry<K, V, M>,
  key: string,
  value: unknown,
): Effect.Effect<void> => withMeta(registry, key, (values) => void values.set(key, value))

/** Removes a value of `meta`. */
export const deleteMeta = <K, V, M>(registry: Registry<K, V, M>, key: string): Effect.Effect<void> =>
  withMeta(registry, key, (values) => void values.delete(key))
