export * as Cluster from "./Cluster.ts"
export * as KeyedRuntime from "./KeyedRuntime.ts"
export * as KeyedServer from "./KeyedServer.ts"
export { CallLost, SaveError, Unreachable } from "./errors.ts"
