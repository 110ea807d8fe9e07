export * as Dispatcher from "./Dispatcher.ts"
export { DispatcherConfigError, DispatchError, type DispatchErrorCode } from "./errors.ts"
