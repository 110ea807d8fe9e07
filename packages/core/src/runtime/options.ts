// The start options of a runtime, and their checking.
import type * as Effect from "effect/Effect"
import { type Dispatcher, isDispatcher } from "#dispatcher"
import { isLocale, isTimeZone } from "#js-shim"
import { checkName } from "../process/kernel/names.ts"
import {
  checkKeys,
  checkRecord,
  isRecord,
  misuse,
  oneOf,
  onlyKeys,
  toBytes,
  toCount,
  toTimeout,
} from "../shared/check.ts"
import type { Name } from "../process/types.ts"
import type { GuestError } from "./errors.ts"
import { checkFetch, type FetchAllow, type FetchFunction, type FetchSettings } from "./fetch/fetchOption.ts"
import { checkPackageOptions, type PackageOptions } from "./packages/packageOptions.ts"
import type { ConsoleLevel } from "./runReport.ts"
import { isSource } from "./source/classify.ts"
import type { Source } from "./source/Source.ts"
import type { DurationInput, SizeInput } from "../shared/units.ts"

/** Bounds on one runtime. */
export interface Limits {
  /** One call, from when the guest begins it, and any unbroken stretch of guest work. Default: 60 seconds. */
  readonly timeout?: DurationInput | undefined
  /** The CPU time of one call, without its waits, and between calls that of any minute. Default: no limit. */
  readonly cpu?: DurationInput | undefined
  /** All that the guest keeps alive. Default: 256 MiB. */
  readonly memory?: SizeInput | undefined
  /** One source. Default: 64 MiB. */
  readonly sourceSize?: SizeInput | undefined
  /** One value or list of arguments, in either direction. Default: 64 MiB. */
  readonly valueSize?: SizeInput | undefined
  /** The nesting of one value. Default: 10,000. */
  readonly valueDepth?: number | undefined
  /** Calls that are queued or running. Default: 100,000. */
  readonly queue?: number | undefined
  /** `beam.callAsync` calls in flight, and apart from those, open streams from handlers. Default: 50,000. */
  readonly hostCalls?: number | undefined
  /** Guest functions that handlers hold as callbacks. Default: 100,000. */
  readonly callbacks?: number | undefined
  /** Pending timers. Default: 100,000. */
  readonly timers?: number | undefined
  /** Console output in any one second. Default: 8 MiB. */
  readonly consoleOutput?: SizeInput | undefined
  /** The `logs` of one run. Default: 1 MiB. */
  readonly logs?: SizeInput | undefined
  /** Unread messages in the runtime's mailbox, and in any that its guest sends to. Default: 10,000. */
  readonly mailbox?: number | undefined
  /** Monitors and links. Default: 10,000. */
  readonly monitors?: number | undefined
  /** The guest's `fetch` requests in flight. Any more wait their turn. Default: 32. */
  readonly fetchRequests?: number | undefined
  /** The body of one `fetch` request, or of its response once decompressed. Default: 64 MiB. */
  readonly fetchSize?: SizeInput | undefined
}

/** Gives the source of a module that is neither loaded nor in `modules`, or undefined if there is none. */
export type ModuleResolver = (
  /** A relative specifier has been joined to its importer's name. */
  name: string,
  importer: string,
) => Source | undefined | PromiseLike<Source | undefined> | Effect.Effect<Source | undefined, unknown>

/** The start options other than the handlers. */
export interface BaseOptions {
  /** Registers the runtime, for `Runtime.named`. */
  readonly name?: Name | undefined
  /** A dispatcher, or the name of one, to use in place of `exports`, `expose` and `fallback`. */
  readonly dispatcher?: Dispatcher.Dispatcher | Name | undefined
  /** Runs after the exposed functions are defined, at every start, restart and reset. */
  readonly prelude?: Source | ReadonlyArray<Source> | undefined
  /** Modules that guests can import, by name. Each is evaluated when it is first imported. */
  readonly modules?: Readonly<Record<string, Source>> | undefined
  /** Finds the modules that `modules` and `loadModule` do not have. `dispatchTimeout` bounds it. */
  readonly resolveModule?: ModuleResolver | undefined
  /** Lets guests `import` or `require` these installed packages, and the pure `node:` modules. Default: none. */
  readonly packages?: PackageOptions | undefined
  /** Values to define as globals. They are copied once, at start. */
  readonly globals?: Readonly<Record<string, unknown>> | undefined
  /** Further names for `globalThis`, such as "global". */
  readonly globalAliases?: ReadonlyArray<string> | undefined
  /** `false` leaves out console, timers, URL and the other web globals. Default: true. */
  readonly webGlobals?: boolean | undefined
  /** Defines inert stand-ins for `window`, `document` and other browser globals. Default: false. */
  readonly browserStubs?: boolean | undefined
  /** The guest's time zone: an IANA name such as "Europe/Paris", or an offset such as "+05:30". Default: the host's. */
  readonly timeZone?: string | undefined
  /** The guest's default locale, such as "pt-BR". Default: the host's. */
  readonly locale?: string | undefined
  /** Gives the guest `fetch`: over the network within an allow list, or through a function of the host's. */
  readonly fetch?: FetchAllow | FetchFunction | undefined
  /** Receives the guest's console output. Default: Effect's logger. */
  readonly console?: ((level: ConsoleLevel, text: string) => unknown) | undefined
  /** Receives unhandled rejections, and errors thrown by timers and listeners. Default: Effect's logger. */
  readonly onUncaught?: ((error: GuestError, origin: "exception" | "rejection") => unknown) | undefined
  /** The registered names that the guest may use as it would pids: a list, or an object that gives it aliases. */
  readonly peers?: ReadonlyArray<string> | Readonly<Record<string, Name>> | undefined
  /** Bounds one handler call, and each wait of `fetch`. Default: 30 seconds. */
  readonly dispatchTimeout?: DurationInput | undefined
  /** "structured" lets dates, bytes, BigInts, Maps, Sets, errors and cycles cross, both ways. Default: "json". */
  readonly values?: "json" | "structured" | undefined
  /** Bounds on time, memory and sizes. */
  readonly limits?: Limits | undefined
  /** "process" runs the guest in a confined child process, for code that may be hostile. Default: "thread". */
  readonly isolation?: "thread" | "process" | undefined
}

/** The options of `Runtime.make`, `Runtime.layer` and `Boam.start`. */
export interface Options<
  E extends Dispatcher.Exports = Dispatcher.Exports,
  X extends Dispatcher.Expose = Dispatcher.Expose,
  F extends Dispatcher.Fallback = Dispatcher.Fallback,
>
  extends BaseOptions, Dispatcher.Options<E, X, F> {}

/** The limits with their defaults filled in. `timeout` and `cpu` are in milliseconds. */
export type CheckedLimits = { readonly [Key in keyof Limits]-?: number }

export interface Settings extends Omit<
  Options,
  "prelude" | "peers" | "dispatchTimeout" | "limits" | "fetch"
> {
  /** By the guest's word for each. */
  readonly peers: ReadonlyMap<string, Name>
  readonly prelude: ReadonlyArray<Source>
  readonly dispatchTimeout: number
  readonly limits: CheckedLimits
  readonly fetch: FetchSettings
}

const MiB = 2 ** 20
/** A frame's length is 32 bits, and a string's code units may take two bytes each. */
const LARGEST_SIZE = 1024 * MiB
const LARGEST_COUNT = 2 ** 48

const defaultLimits: CheckedLimits = {
  timeout: 60_000,
  cpu: Infinity,
  memory: 256 * MiB,
  sourceSize: 64 * MiB,
  valueSize: 64 * MiB,
  valueDepth: 10_000,
  queue: 100_000,
  hostCalls: 50_000,
  callbacks: 100_000,
  timers: 100_000,
  consoleOutput: 8 * MiB,
  logs: MiB,
  mailbox: 10_000,
  monitors: 10_000,
  fetchRequests: 32,
  fetchSize: 64 * MiB,
}

export const optionKeys: ReadonlyArray<keyof Options> = [
  "name",
  "exports",
  "fallback",
  "expose",
  "dispatcher",
  "prelude",
  "modules",
  "resolveModule",
  "packages",
  "globals",
  "globalAliases",
  "webGlobals",
  "browserStubs",
  "timeZone",
  "locale",
  "fetch",
  "console",
  "onUncaught",
  "peers",
  "dispatchTimeout",
  "values",
  "limits",
  "isolation",
]

type SizeLimit = "memory" | "sourceSize" | "valueSize" | "consoleOutput" | "logs" | "fetchSize"

const checkLimits = (limits: Limits): CheckedLimits => {
  checkKeys("limits", limits, Object.keys(defaultLimits))
  const count = (key: Exclude<keyof Limits, "timeout" | "cpu" | SizeLimit>, least: number): number =>
    Math.min(LARGEST_COUNT, toCount(`limits.${key}`, limits[key] ?? defaultLimits[key], least))
  const size = (key: SizeLimit, least: number, most: number = LARGEST_COUNT): number =>
    Math.min(most, toBytes(`limits.${key}`, limits[key] ?? defaultLimits[key], least))
  return {
    timeout: toTimeout("limits.timeout", limits.timeout ?? defaultLimits.timeout),
    cpu: toTimeout("limits.cpu", limits.cpu ?? defaultLimits.cpu),
    memory: size("memory", MiB),
    sourceSize: size("sourceSize", 1, LARGEST_SIZE),
    valueSize: size("valueSize", 64, LARGEST_SIZE),
    valueDepth: count("valueDepth", 1),
    queue: count("queue", 1),
    hostCalls: count("hostCalls", 0),
    callbacks: count("callbacks", 0),
    timers: count("timers", 0),
    consoleOutput: size("consoleOutput", 0),
    logs: size("logs", 0),
    mailbox: count("mailbox", 1),
    monitors: count("monitors", 0),
    fetchRequests: count("fetchRequests", 1),
    fetchSize: size("fetchSize", 0),
  }
}

export const toSources = (what: string, input: BaseOptions["prelude"]): ReadonlyArray<Source> => {
  const sources: ReadonlyArray<unknown> = input === undefined ? [] : Array.isArray(input) ? input : [input]
  if (sources.every(isSource)) return sources
  throw misuse(what, "a source (code, bytes, a file URL, { file } or a stream) or a list of them", input)
}

const toPeers = (peers: NonNullable<BaseOptions["peers"]>): Settings["peers"] => {
  if (Array.isArray(peers) && peers.every((name) => typeof name === "string"))
    return new Map(peers.map((name) => [name, name]))
  if (isRecord(peers)) return new Map(Object.entries(peers).map(([alias, name]) => [alias, checkName(name)]))
  throw misuse("peers", "a list of string names, or an object of names by alias", peers)
}

const checkTypes = (options: Options): void => {
  const expect = (key: keyof Options, accepted: string, test: (value: unknown) => boolean): void => {
    if (options[key] !== undefined && !test(options[key])) throw misuse(key, accepted, options[key])
  }
  for (const key of ["resolveModule", "console", "onUncaught"] as const)
    expect(key, "a function", (value) => typeof value === "function")
  for (const key of ["webGlobals", "browserStubs"] as const)
    expect(key, "true or false", (value) => typeof value === "boolean")
  expect("timeZone", 'an IANA name such as "Europe/Paris", or an offset such as "+05:30"', isTimeZone)
  expect("locale", 'a language tag that this Node supports, such as "pt-BR"', isLocale)
  expect("globals", "a plain object", isRecord)
  expect(
    "modules",
    "an object of sources by name",
    (value) => isRecord(value) && Object.values(value).every(isSource),
  )
  expect(
    "globalAliases",
    "a list of names",
    (value) => Array.isArray(value) && value.every((name) => typeof name === "string"),
  )
}

export const hasHandlers = ({ exports, expose, fallback }: Dispatcher.Options): boolean =>
  exports !== undefined || expose !== undefined || fallback !== undefined

/** Throws a TypeError that names the option and what it accepts. `otherKeys` are the caller's own options. */
export const checkOptions = (options: Options, otherKeys: ReadonlyArray<string> = []): Settings => {
  checkRecord("The options", options)
  onlyKeys("A runtime", options, [...optionKeys, ...otherKeys])
  checkTypes(options)
  if (options.packages !== undefined) checkPackageOptions(options.packages)
  const { name, dispatcher, isolation = "thread" } = options
  if (name !== undefined) checkName(name)
  if (dispatcher !== undefined && !isDispatcher(dispatcher)) checkName(dispatcher)
  if (dispatcher !== undefined && hasHandlers(options)) {
    throw new TypeError(
      "dispatcher cannot be combined with exports, expose or fallback; give those to the dispatcher instead",
    )
  }
  return {
    ...options,
    isolation: oneOf("isolation", isolation, ["thread", "process"]),
    values: oneOf("values", options.values ?? "json", ["json", "structured"]),
    prelude: toSources("prelude", options.prelude),
    peers: toPeers(options.peers ?? []),
    fetch: checkFetch(options.fetch),
    dispatchTimeout: toTimeout("dispatchTimeout", options.dispatchTimeout ?? 30_000),
    limits: options.limits === undefined ? defaultLimits : checkLimits(options.limits),
  }
}
