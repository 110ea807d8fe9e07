/** Handlers for guests' host calls: all of `boam/dispatcher`, and a child spec for supervision trees. */
export * from "#dispatcher/Dispatcher"
export { childSpec } from "./host/namedDispatcher.ts"
