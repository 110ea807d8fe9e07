// The services of a child that is added to a running supervisor.
import * as Context from "effect/Context"
import * as References from "effect/References"
import * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { CurrentProc } from "../../process/kernel/proc.ts"

/** A child's `start` runs in the supervisor. */
const ofProcess = [CurrentProc.key, Scope.Scope.key]

/** These describe one request, and must not label what a child later does for other callers. */
const ofRequest = [
  Tracer.ParentSpan.key,
  References.CurrentLogAnnotations.key,
  References.CurrentLogSpans.key,
  References.CurrentStackFrame.key,
  References.TracerSpanAnnotations.key,
  References.TracerSpanLinks.key,
]

/**
 * The caller's services, with the supervisor's log annotations and span.
 * A task that runs once is part of its caller's request, so `forCaller` leaves it those too.
 */
export const childContext = (
  caller: Context.Context<never>,
  supervisor: Context.Context<never>,
  forCaller: boolean,
): Context.Context<never> => {
  const services = new Map(caller.mapUnsafe)
  const own = supervisor.mapUnsafe
  for (const key of forCaller ? ofProcess : [...ofProcess, ...ofRequest]) {
    if (own.has(key)) services.set(key, own.get(key))
    else services.delete(key)
  }
  return Context.makeUnsafe(services)
}
