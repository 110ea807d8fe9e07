// The fiber of a process, from its first step to its last finalizer.
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as Scope from "effect/Scope"
import * as ExitReason from "../ExitReason.ts"
import type { Runnable } from "../scheduler/runQueue.ts"
import { CurrentProc, labelOf, type Proc } from "./proc.ts"
import { exitNow, signal } from "./signals.ts"

export { labelOf }

export const reasonOf = (exit: Exit.Exit<unknown, unknown>): ExitReason.ExitReason => {
  if (exit._tag === "Success") return ExitReason.normal
  return Cause.hasInterruptsOnly(exit.cause) ? ExitReason.shutdown() : ExitReason.crash(exit.cause)
}

// Most of the cost of spawning is garbage collection, so a process keeps this one object and no closures.
class ProcessFiber<A, E> implements Runnable {
  nextRunnable: Runnable | undefined = undefined
  private readonly proc: Proc
  private context: Context.Context<never>
  private body: (() => Effect.Effect<A, E, unknown>) | undefined
  private readonly ended: ((exit: Exit.Exit<A, E>) => void) | undefined
  private readonly scope = Scope.makeUnsafe()

  constructor(
    proc: Proc,
    context: Context.Context<never>,
    body: () => Effect.Effect<A, E, unknown>,
    ended: ((exit: Exit.Exit<A, E>) => void) | undefined,
  ) {
    this.proc = proc
    this.context = context
    this.body = body
    this.ended = ended
  }

  run(): void {
    const { proc, body } = this
    this.body = undefined
    if (!proc.alive) return
    this.context = Context.add(Context.add(this.context, Scope.Scope, this.scope), CurrentProc, proc)
    this.fork(body!).addObserver(this.closeScope.bind(this))
  }

  private fork<B, E2>(
    body: () => Effect.Effect<B, E2, unknown>,
    options?: Effect.RunOptions,
  ): Fiber.Fiber<B, E2> {
    const effect = Effect.withFiber((fiber) => {
      this.proc.fiber = fiber
      return body()
    })
    // The signatures of the spawning functions carry the requirements, which the context therefore meets.
    return Effect.runForkWith(this.context as Context.Context<unknown>)(effect, options)
  }

  private closeScope(exit: Exit.Exit<A, E>): void {
    if (this.scope.state._tag === "Empty") {
      void Scope.closeUnsafe(this.scope, exit)
      return this.finish(exit)
    }
    this.fork(() => Scope.close(this.scope, exit), { uninterruptible: true }).addObserver((closed) => {
      if (closed._tag === "Success") return this.finish(exit)
      this.finish(
        Exit.failCause(exit._tag === "Success" ? closed.cause : Cause.combine(exit.cause, closed.cause)),
      )
    })
  }

  private finish(exit: Exit.Exit<A, E>): void {
    const { proc } = this
    const own = reasonOf(exit)
    proc.fiber = undefined
    if (proc.alive) {
      const reason = own._tag === "crash" ? own : (proc.leaving ?? own)
      this.ended?.(exit)
      if (reason._tag === "crash" && !proc.quiet) this.log(`${labelOf(proc)} crashed`, reason.cause)
      exitNow(proc, reason)
    } else if (own._tag === "crash") this.log(`A finalizer of ${labelOf(proc)} failed`, own.cause)
    // Otherwise a chain of processes, each of which started the next, would all stay in memory.
    proc.parent = undefined
    const waiting = proc.onReleased
    proc.onReleased = undefined
    waiting?.forEach((released) => released())
  }

  private log(text: string, cause: Cause.Cause<unknown>): void {
    Effect.runForkWith(this.context)(Effect.logError(text, cause))
  }
}

/**
 * Queues the first step of `proc`. `body` gets a Scope that closes with the process. `ended` sees the
 * fiber's outcome just before the process dies of it.
 */
export const launch = <A, E>(
  proc: Proc,
  context: Context.Context<never>,
  body: () => Effect.Effect<A, E, unknown>,
  ended?: (exit: Exit.Exit<A, E>) => void,
): void => {
  proc.world.emit?.({ _tag: "Started", proc })
  // A finalizer of a dead process may still spawn, and nothing would ever stop a child linked to it.
  if (proc.parent?.reason !== undefined) signal(proc.parent, proc, proc.parent.reason)
  proc.scheduler.enqueue(new ProcessFiber(proc, context, body, ended))
}
