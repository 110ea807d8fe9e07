// Ends Effect's own `Layer.launch`, which builds a layer and then waits on `Effect.never`. Effect has no public way
// to find that wait or to fail it, so this file, and no other, uses its private fields. If they change, no launch is
// found, which is as safe as `Effect.provide`, and a test fails.
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as Layer from "effect/Layer"

interface Internals {
  /** What the fiber is going to do next, the soonest last. */
  readonly _stack?: Array<object>
}

/** The Effects that stand in for `Effect.never`, so that a second root can wrap that of the first. */
const standIns = new WeakSet<object>()

/** `Effect.never` is blocked on itself, which tells it in any copy of Effect. */
const isNever = (value: unknown): value is Effect.Effect<never> =>
  Effect.isEffect(value) && ((value as { blockedOn?: unknown }).blockedOn === value || standIns.has(value))

const codeOf = (effect: object): string =>
  Object.values(effect)
    .filter((field) => typeof field === "function")
    .join()

/** Whether `value` was made by `Layer.build`, going by the source of its closure. */
const isLayerBuild = (value: unknown): boolean =>
  Effect.isEffect(value) && codeOf(value) === codeOf(Layer.build(Layer.empty))

/**
 * If `fiber` has `Effect.never` ahead of it, has it run what `replace` gives instead. The result says what comes
 * before that wait: only the building of a layer, as in `Layer.launch`, or other work.
 */
export const replaceNever = (
  fiber: Fiber.Fiber<unknown, unknown>,
  replace: (never: Effect.Effect<never>) => Effect.Effect<never>,
): "afterBuild" | "afterWork" | undefined => {
  const stack = (fiber as Internals)._stack ?? []
  for (let index = stack.length - 1; index >= 0; index--) {
    const frame = stack[index]!
    const found = Object.entries(frame).find(([, value]) => isNever(value))
    if (found === undefined) continue
    const standIn = replace(found[1] as Effect.Effect<never>)
    standIns.add(standIn)
    // The frame is the user's own Effect, which may be run again, so it is copied.
    const copy = Object.create(Object.getPrototypeOf(frame) as object) as object
    stack[index] = Object.assign(copy, frame, { [found[0]]: standIn })
    return Object.values(frame).some(isLayerBuild) ? "afterBuild" : "afterWork"
  }
  return undefined
}
