export * as Observer from "./Observer.ts"
export { ObserverError } from "./Observer.ts"
