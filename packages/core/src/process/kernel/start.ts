// Making a process, and waiting for its init.
import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import { format, misuse, onlyKeys, toCount, toMillis } from "../../shared/check.ts"
import { NameTaken, ProcessExited } from "../errors.ts"
import * as ExitReason from "../ExitReason.ts"
import { schedulerOf } from "../scheduler/runQueue.ts"
import { timedOut, waitFor } from "../scheduler/wait.ts"
import type { Body, Name, Outside, Self } from "../types.ts"
import { launch } from "./fiber.ts"
import { receive } from "./mailbox.ts"
import { markRunning, register, whereis } from "./names.ts"
import { currentOf, labelOf, Proc } from "./proc.ts"
import { processTableOf } from "./processTable.ts"
import { whenReleased } from "./release.ts"
import { exitNow, link, unlink } from "./signals.ts"
import { stop } from "./stop.ts"

export interface ProcOptions {
  /** The label in snapshots. */
  readonly kind?: string | undefined
  /** Links it to the calling process, which becomes its parent. */
  readonly link?: boolean | undefined
  readonly name?: Name | undefined
  readonly mailboxCapacity?: number | undefined
}

/** Makes a process that has no fiber yet. Its name, if any, must be free. */
export const create = (context: Context.Context<never>, options: ProcOptions): Proc => {
  const parent = options.link ? currentOf(context) : undefined
  if (options.link && parent === undefined) {
    throw new TypeError("Only a process can start a linked process; use Process.run, or the unlinked form")
  }
  const capacity = options.mailboxCapacity
  const proc = new Proc(processTableOf(context), schedulerOf(context), options.kind ?? "process")
  if (capacity !== undefined) proc.capacity = toCount("mailboxCapacity", capacity, 1)
  proc.processTable.processes.add(proc)
  if (parent !== undefined) {
    proc.parent = parent
    proc.slot = parent.startingSlot
    proc.shutdown = (proc.slot ?? parent).shutdown
    if (proc.slot !== undefined) proc.slot.latest = proc
    parent.startingSlot = undefined
    link(parent, proc)
  }
  return proc
}

const receiveKeys = ["match", "timeout"]

const selfOf = <M>(proc: Proc): Self<M> => ({
  pid: proc.pid,
  // The overloads only narrow the result by the options; `Pid<M>` keeps other messages out.
  receive: ((options?: { match?: (message: unknown) => boolean; timeout?: number }) => {
    if (options === undefined) return receive(proc, undefined, Infinity)
    onlyKeys("receive", options, receiveKeys)
    return receive(proc, options.match, toMillis("timeout", options.timeout ?? Infinity))
  }) as Self<M>["receive"],
})

export const checkBody = (body: unknown): void => {
  if (Effect.isEffect(body) || typeof body === "function") return
  throw misuse("The body of a process", "an Effect, or a function that returns one", body)
}

/** Effect itself ends a fiber that is given something else, and runs none of its finalizers. */
const checkResult = <A>(result: A): A => {
  if (Effect.isEffect(result)) return result
  const hint = result instanceof Promise ? " (wrap a Promise in Effect.promise)" : ""
  throw new TypeError(`Not a valid effect: the body of a process returned ${format(result)}${hint}`)
}

export const runBody = <M, A, E, R>(proc: Proc, body: Body<M, A, E, R>): Effect.Effect<A, E, R> =>
  Effect.isEffect(body) ? (body as Effect.Effect<A, E, R>) : checkResult(body(selfOf(proc))) // isEffect forgets the types.

export interface StartOptions extends ProcOptions {
  /** How long its init may take before it is killed. */
  readonly timeoutMillis?: number | undefined
  /** How long a stop may take, where no supervisor says so. */
  readonly shutdown?: number | "brutal_kill" | undefined
  /** Sees the process before its first step. */
  readonly created?: ((proc: Proc) => void) | undefined
}

/**
 * Starts a process and waits for its init, as `proc_lib` does. The name is registered first. `body` calls
 * `ack` when it is ready, and goes on as the process. Before that, returning means ignore (undefined),
 * a typed failure is passed on, and a defect or a signal gives `ProcessExited`. A start that fails by
 * itself does not signal the parent. Interrupting the wait stops the process, and waits for its release.
 */
export const start = <A, E, R>(
  options: StartOptions,
  body: (proc: Proc, ack: (value: A) => void) => Effect.Effect<unknown, E, R>,
): Effect.Effect<A | undefined, E | NameTaken | ProcessExited | Cause.TimeoutError, Outside<R, unknown>> =>
  Effect.suspend(() => {
    let started: Proc | undefined
    const abandon = Effect.suspend(() => {
      if (started === undefined) return Effect.void
      if (started.parent !== undefined) unlink(started.parent, started)
      return stop(started, started.slot?.shutdown ?? options.shutdown ?? started.shutdown)
    })
    return waitFor<A | undefined, E | NameTaken | ProcessExited | Cause.TimeoutError>((wait, context) => {
      const { name, timeoutMillis = Infinity } = options
      const holder = name === undefined ? undefined : whereis(processTableOf(context), name)
      if (holder !== undefined)
        return wait.settle(Effect.fail(new NameTaken({ key: name!, pid: holder.pid })))
      const proc = (started = create(context, options))
      proc.phase = "starting"
      proc.quiet = true
      options.created?.(proc)
      if (name !== undefined) register(proc, name)
      wait.whenExits(proc, (reason) =>
        wait.settle(Effect.fail(new ProcessExited({ target: name ?? proc.pid, reason }))),
      )
      wait.after(timeoutMillis, () => {
        wait.settle(timedOut(`The start of ${labelOf(proc)}`, timeoutMillis))
        if (proc.parent !== undefined) unlink(proc.parent, proc)
        exitNow(proc, ExitReason.killed)
      })
      const ack = (value: A): void => {
        if (wait.done) return
        proc.quiet = proc.slot !== undefined
        wait.settle(Effect.succeed(value))
        markRunning(proc)
      }
      launch(
        proc,
        context,
        () => body(proc, ack),
        (exit) => {
          if (wait.done) return
          if (proc.parent !== undefined) unlink(proc.parent, proc)
          if (exit._tag === "Success") wait.settle(Effect.undefined)
          else if (exit.cause.reasons.every(Cause.isFailReason)) wait.settle(Effect.failCause(exit.cause))
        },
      )
    }).pipe(Effect.onInterrupt(() => abandon))
  })

/** `start`, unlinked, for a process that is stopped when the Scope closes. */
export const startScoped = <A, E, R>(
  options: Omit<StartOptions, "link" | "created">,
  body: (proc: Proc, ack: (value: A) => void) => Effect.Effect<unknown, E, R>,
): Effect.Effect<
  A | undefined,
  E | NameTaken | ProcessExited | Cause.TimeoutError,
  Outside<R, unknown> | Scope.Scope
> =>
  Effect.flatMap(Effect.scope, (outer) => {
    // A Scope of its own can leave the outer one when the process ends first.
    const scope = Scope.forkUnsafe(outer)
    const leaveOuter = (): void => void Scope.closeUnsafe(scope, Exit.void)
    let started: Proc | undefined
    const created = (proc: Proc): void => {
      started = proc
      if (typeof options.shutdown === "number") proc.shutdown = options.shutdown
      whenReleased(proc, leaveOuter)
    }
    const stopIt = Effect.suspend(() =>
      started === undefined ? Effect.void : stop(started, options.shutdown),
    )
    // Added first, so that closing the Scope also ends an init that is under way.
    return Scope.addFinalizer(scope, stopIt).pipe(
      Effect.andThen(start<A, E, R>({ ...options, link: false, created }, body)),
      Effect.onExit(() =>
        started === undefined
          ? Effect.sync(leaveOuter)
          : scope.state._tag === "Closed"
            ? stopIt
            : Effect.void,
      ),
    )
  })
