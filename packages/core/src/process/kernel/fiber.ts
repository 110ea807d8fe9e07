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
import { releaseIfFinished } from "./release.ts"
import { exitNow, signal } from "./signals.ts"
import { limitExit } from "./stop.ts"

export const reasonOf = (exit: Exit.Exit<unknown, unknown>): ExitReason.ExitReason => {
  if (exit._tag === "Success") return ExitReason.normal
  return Cause.hasInterruptsOnly(exit.cause) ? ExitReason.shutdown() : ExitReason.crash(exit.cause)
}

const isSameCrash = (a: ExitReason.ExitReason, b: ExitReason.ExitReason): boolean =>
  a._tag === "crash" && b._tag === "crash" && a.cause === b.cause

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
    this.fork(proc.slot === undefined ? body! : () => this.supervised(body!)).addObserver(
      this.closeScope.bind(this),
    )
  }

  /** Starts the shutdown time as the body ends, which is before the fiber has waited for the fibers that it forked. */
  private supervised(body: () => Effect.Effect<A, E, unknown>): Effect.Effect<A, E, unknown> {
    return Effect.onExit(Effect.suspend(body), (exit) =>
      Effect.sync(() => limitExit(this.proc, this.reasonOf(exit))),
    )
  }

  private reasonOf(exit: Exit.Exit<A, E>): ExitReason.ExitReason {
    const own = reasonOf(exit)
    return own._tag === "crash" ? own : (this.proc.leaving ?? own)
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
    limitExit(this.proc, this.reasonOf(exit))
    this.fork(() => Scope.close(this.scope, exit), { uninterruptible: true }).addObserver((closed) => {
      if (closed._tag === "Success") return this.finish(exit)
      this.finish(
        Exit.failCause(exit._tag === "Success" ? closed.cause : Cause.combine(exit.cause, closed.cause)),
      )
    })
  }

  private finish(exit: Exit.Exit<A, E>): void {
    const { proc } = this
    const reason = this.reasonOf(exit)
    proc.fiber = undefined
    if (proc.alive) {
      this.ended?.(exit)
      if (reason._tag === "crash" && !proc.quiet) this.log(`${labelOf(proc)} crashed`, reason.cause)
      return exitNow(proc, reason)
    }
    // A crash whose finalizers were too slow has been reported already.
    const isNew = reason !== proc.leaving && reason._tag === "crash" && !isSameCrash(reason, proc.reason!)
    if (isNew) this.log(`A finalizer of ${labelOf(proc)} failed`, reason.cause)
    releaseIfFinished(proc)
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
  proc.processTable.emit?.({ _tag: "Started", proc })
  // A finalizer of a dead process may still spawn, and nothing would ever stop a child linked to it.
  if (proc.parent?.reason !== undefined) signal(proc.parent, proc, proc.parent.reason)
  proc.scheduler.enqueue(new ProcessFiber(proc, context, body, ended))
}
