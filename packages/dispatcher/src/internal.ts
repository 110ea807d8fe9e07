export * from "./index.ts"
export { guestClassOf } from "./dispatch/failure.ts"
export type { Done } from "./dispatch/invocation.ts"
export { begin, entriesOf, has, isDispatcher, makeUnsafe, namesOf } from "./dispatch/routing.ts"
export { describeIssues, isSchema, isThenable, pathOf, type Schema, validatorOf } from "./schema/schema.ts"
export type { Entry } from "./dispatch/table.ts"
export { abridge, describeValue, formatPath, messageOf } from "./text.ts"

/** This package knows nothing of processes. Core adds `pid: Pid` here, which types `Call.runtime.pid`. */
export interface Host {}
