// Carries a caller's AsyncLocalStorage context to the host code that its call leads to.
import { AsyncResource } from "node:async_hooks"

/** The stores of every AsyncLocalStorage, as they were at one moment. */
export type AsyncScope = AsyncResource

/** Without this option, each resource would be tracked until it is collected, if anything hooks `destroy`. */
const UNTRACKED = { requireManualDestroy: true }

export const captureScope = (): AsyncScope => new AsyncResource("boam/call", UNTRACKED)

/**
 * For guest work that descends from no call. One poller serves all guests, so that work would otherwise run in the
 * context of whichever request last woke the poller.
 */
export const neutralScope: AsyncScope = captureScope()
