// Sees when a handler calls the runtime that is blocked waiting for it, which could only time out.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"

/** A host call whose handler is running. */
export interface Handling {
  readonly name: string
  /** The guest's id for the call. */
  readonly hostCall: number
  /** The process of the runtime that is blocked on it. Undefined for an asynchronous call, and once it is answered. */
  blocks: object | undefined
  /** The handler from which the guest was called in turn, if any. */
  readonly outer: Handling | undefined
}

const CurrentHandling = Context.Reference<Handling | undefined>("boam/Handling", {
  defaultValue: () => undefined,
})

let onStack: Handling | undefined
/**
 * Fiber ids only rise, so a fiber with a higher id than this was forked by the running handler. An older
 * one that runs on the handler's stack was only woken by it. Effect shows its counter only in a new fiber's id.
 */
let firstFiber = 0

/** For an Effect handler's services. */
export const contextOf = (handling: Handling): Context.Context<never> =>
  Context.make(CurrentHandling, handling)

/** Runs the synchronous part of a handler. */
export const during = <A>(handling: Handling, run: () => A): A => {
  const [outer, outerFirst] = [onStack, firstFiber]
  onStack = handling
  firstFiber = Effect.runFork(Effect.void).id
  try {
    return run()
  } finally {
    onStack = outer
    firstFiber = outerFirst
  }
}

/** The handler that the calling code is part of, where that can be seen. */
export const current = (): Handling | undefined => {
  const fiber = Fiber.getCurrent()
  if (fiber === undefined) return onStack
  return Context.get(fiber.context, CurrentHandling) ?? (fiber.id > firstFiber ? onStack : undefined)
}

/** The handler in the chain that `runtime` is blocked on. */
export const blocker = (handling: Handling | undefined, runtime: object): Handling | undefined => {
  let link = handling
  while (link !== undefined && link.blocks !== runtime) link = link.outer
  return link
}
