export * as Observer from "./Observer.ts"
export { ObserverError } from "./errors.ts"
