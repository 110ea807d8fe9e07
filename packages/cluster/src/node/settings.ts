// The options of a node, and what they mean to Effect's cluster.
import type { RunnerAddress } from "effect/cluster/RunnerAddress"
import * as ShardingConfig from "effect/cluster/ShardingConfig"
import type * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import { type DurationInput, checkRecord, misuse, onlyKeys, toCount, toTimeout } from "#core"
import { type Certificates, type Credentials, type Secret, toCredentials } from "./credentials.ts"

/** The options of any node. */
export interface Options {
  /** How long a call may look for its key's runner before it fails with `Unreachable`. Default: 30 seconds. */
  readonly deliveryTimeout?: DurationInput | undefined
  /** How long a key that moves, or whose node stops, may take to finish its calls. Default: 15 seconds. */
  readonly drainTimeout?: DurationInput | undefined
  /** How many keys this node runs at once. Default: 10,000. */
  readonly maxKeys?: number | undefined
}

/** The options of a node that has peers. */
export interface NetworkOptions extends Options {
  /** Calls keys but runs none, and opens no port. Default: false. */
  readonly clientOnly?: boolean | undefined
  /** Where peers reach this runner. Default: "127.0.0.1". */
  readonly host?: string | undefined
  /** The interface to listen on, if it is not `host`. */
  readonly listenHost?: string | undefined
  /** Default: 0, which takes any free port. Peers learn it from the database. */
  readonly port?: number | undefined
  /** How long a silent runner keeps its keys. The same on every node. Default: 15 seconds. */
  readonly leaseTimeout?: DurationInput | undefined
  /** How often the node reads the list of runners, and runners are probed. Default: 1 second. */
  readonly refreshInterval?: DurationInput | undefined
  /** How many groups the keys are divided into. The same on every node. Default: 300. */
  readonly shards?: number | undefined
  /**
   * Encrypts the links between nodes, and admits only those that have it: 32 random characters or more. Of a
   * list, the first is used to connect and all are accepted. Without this or `certificates`, a runner's port
   * takes code from whoever connects.
   */
  readonly secret?: Secret | ReadonlyArray<Secret> | undefined
  /** As `secret`, but admits the nodes that have a certificate from `ca`. */
  readonly certificates?: Certificates | undefined
}

/** The options with their defaults filled in. Durations are milliseconds. */
export interface Settings {
  readonly deliveryTimeout: number
  readonly drainTimeout: number
  readonly maxKeys: number
  readonly clientOnly: boolean
  readonly host: string
  readonly listenHost: string
  readonly port: number
  readonly leaseTimeout: number
  readonly refreshInterval: number
  readonly shards: number
  readonly credentials: Credentials | undefined
}

export const optionKeys: ReadonlyArray<keyof Options> = ["deliveryTimeout", "drainTimeout", "maxKeys"]

export const networkOptionKeys: ReadonlyArray<keyof NetworkOptions> = [
  ...optionKeys,
  "clientOnly",
  "host",
  "listenHost",
  "port",
  "leaseTimeout",
  "refreshInterval",
  "shards",
  "secret",
  "certificates",
]

/** A runner asks for all its shards' locks in one row, and PostgreSQL's rows have 1,664 columns at most. */
const MAX_SHARDS = 1600
const DAY = 86_400_000

const inRange = (what: string, input: number, least: number, most: number): number => {
  if (Number.isInteger(input) && input >= least && input <= most) return input
  throw misuse(what, `a whole number from ${least} to ${most}`, input)
}

const toPeriod = (what: string, input: DurationInput, least: number): number => {
  const millis = toTimeout(what, input)
  if (millis >= least && millis <= DAY) return millis
  throw misuse(what, `from ${least} ms to a day`, input)
}

// Node takes an empty host to mean every interface.
const toHost = (what: string, input: string): string => {
  if (typeof input === "string" && input.trim() !== "") return input
  throw misuse(what, 'a host name or an address, such as "10.0.0.7"', input)
}

/** Throws a TypeError that names the option and what it accepts. */
export const toSettings = (options: NetworkOptions, keys: ReadonlyArray<string>): Settings => {
  checkRecord("The options", options)
  onlyKeys("A cluster node", options, keys)
  const { clientOnly = false, host = "127.0.0.1", listenHost = host } = options
  if (typeof clientOnly !== "boolean") throw misuse("clientOnly", "true or false", clientOnly)
  if (host === "0.0.0.0" || host === "::")
    throw misuse("host", "an address that peers can connect to (a wildcard belongs in listenHost)", host)
  return {
    deliveryTimeout: toTimeout("deliveryTimeout", options.deliveryTimeout ?? 30_000),
    drainTimeout: toTimeout("drainTimeout", options.drainTimeout ?? 15_000),
    maxKeys: toCount("maxKeys", options.maxKeys ?? 10_000, 1),
    clientOnly,
    host: toHost("host", host),
    listenHost: toHost("listenHost", listenHost),
    port: inRange("port", options.port ?? 0, 0, 65_535),
    leaseTimeout: toPeriod("leaseTimeout", options.leaseTimeout ?? 15_000, 1000),
    refreshInterval: toPeriod("refreshInterval", options.refreshInterval ?? 1000, 10),
    shards: inRange("shards", options.shards ?? 300, 1, MAX_SHARDS),
    credentials: toCredentials(options.secret, options.certificates),
  }
}

/** The environment is not read, so a stray HOST variable cannot expose a runner. */
export const layerConfig = (
  settings: Settings,
  address: RunnerAddress | undefined,
): Layer.Layer<ShardingConfig.ShardingConfig> =>
  ShardingConfig.layer({
    runnerAddress: Option.fromUndefinedOr(address),
    shardsPerGroup: settings.shards,
    shardLockExpiration: settings.leaseTimeout,
    shardLockRefreshInterval: settings.leaseTimeout / 3,
    refreshAssignmentsInterval: settings.refreshInterval,
    runnerHealthCheckInterval: settings.refreshInterval,
    // This also spaces the attempts to take shards after the database has failed.
    entityMessagePollInterval: settings.refreshInterval,
    entityTerminationTimeout: settings.drainTimeout,
    // A runner that lacks a definition holds its calls for this long after it starts, and then turns them down.
    entityRegistrationTimeout: Math.min(settings.deliveryTimeout, 5000),
    maxResidentEntities: settings.maxKeys === Infinity ? "unbounded" : settings.maxKeys,
    // Requests are bytes already.
    simulateRemoteSerialization: false,
  })
