/**
 * Erlang's processes on Effect fibers: a pid, a typed mailbox, links and monitors.
 *
 * ```ts
 * const printer = yield* Process.spawn((self: Process.Self<string>) =>
 *   Effect.forever(Effect.flatMap(self.receive(), Effect.log)),
 * )
 * yield* Process.send(printer, "hello")
 * ```
 *
 * For work that merely runs alongside its caller, a plain fiber is simpler. For a process that answers
 * requests, use `GenServer`.
 */
import * as Cause from "effect/Cause"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { misuse, onlyKeys, toMillis } from "../shared/check.ts"
import { MailboxFull, type NameTaken, ProcessExited } from "./errors.ts"
import * as ExitReason from "./ExitReason.ts"
import { launch } from "./kernel/fiber.ts"
import * as Mailbox from "./kernel/mailbox.ts"
import * as Names from "./kernel/names.ts"
import { currentOf, nobody, Proc, ProcessTable, procOf, withCurrent } from "./kernel/proc.ts"
import { CurrentProcessTable, processTableOf } from "./kernel/processTable.ts"
import * as Signals from "./kernel/signals.ts"
import * as Start from "./kernel/start.ts"
import * as Stop from "./kernel/stop.ts"
import { checkReason } from "./reasons.ts"
import { DelayedMessage } from "./scheduler/sendAfter.ts"
import { waitFor } from "./scheduler/wait.ts"
import type { Body, Current, Down, Exit, Monitor, Name, Outside, Pid } from "./types.ts"
import type { DurationInput } from "../shared/units.ts"

export type { Body, Current, Down, Exit, Monitor, Name, Outside, Pid, Self, Via } from "./types.ts"

/** Options of `spawn`, `spawnLink` and `run`. */
export interface SpawnOptions {
  /** Makes `send` wait, and `trySend` fail, while this many messages are unread. Unbounded by default. */
  readonly mailboxCapacity?: number | undefined
}

const create = (
  context: Parameters<typeof processTableOf>[0],
  body: unknown,
  options: SpawnOptions | undefined,
  link: boolean,
): Proc => {
  Start.checkBody(body)
  if (options !== undefined) onlyKeys("A process", options, ["mailboxCapacity"])
  return Start.create(context, { link, mailboxCapacity: options?.mailboxCapacity })
}

const spawnWith = <M, R>(
  body: Body<M, unknown, unknown, R>,
  options: SpawnOptions | undefined,
  link: boolean,
): Effect.Effect<Pid<M>> =>
  Effect.withFiberSucceed(({ context }) => {
    const proc = create(context, body, options, link)
    launch(proc, context, () => Start.runBody(proc, body))
    return proc.pid
  })

/**
 * Starts a process, which outlives the caller. It has the caller's services and a Scope of its own. It
 * exits with `normal` when `body` succeeds, and with a crash, which is logged, when it fails.
 *
 * @example
 * ```ts
 * import { Process } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.gen(function* () {
 *   const pid = yield* Process.spawn((self: Process.Self<string>) => Effect.flatMap(self.receive(), Effect.log))
 *   yield* Process.send(pid, "hello")
 *   yield* Process.awaitExit(pid)
 * })
 * await Effect.runPromise(main)
 * ```
 */
export const spawn = <M = never, R = never>(
  body: Body<M, unknown, unknown, R>,
  options?: SpawnOptions,
): Effect.Effect<Pid<M>, never, Outside<R, M>> => spawnWith(body, options, false)

/** `spawn` and `link` in one step. */
export const spawnLink = <M = never, R = never>(
  body: Body<M, unknown, unknown, R>,
  options?: SpawnOptions,
): Effect.Effect<Pid<M>, never, Outside<R, M> | Current> => spawnWith(body, options, true)

/** `spawn` and `monitor` in one step, so that the `Down` has the true reason however soon it exits. */
export const spawnMonitor = <M = never, R = never>(
  body: Body<M, unknown, unknown, R>,
  options?: SpawnOptions,
): Effect.Effect<readonly [Pid<M>, Monitor], never, Outside<R, M> | Current<Down>> =>
  withCurrent("Process.spawnMonitor", (current) =>
    Effect.withFiberSucceed(({ context }) => {
      const proc = create(context, body, options, false)
      launch(proc, context, () => Start.runBody(proc, body))
      return [proc.pid, Signals.monitor(current, proc)] as const
    }),
  )

/**
 * Runs `body` as a new process and gives its result: the way for plain Effect code to link, monitor and
 * receive. Fails with `ProcessExited` if a signal ends it first. Interrupting the caller shuts it down.
 *
 * @example
 * ```ts
 * import { Process } from "boam"
 * import { Effect } from "effect"
 *
 * const main = Effect.fn(function* (self: Process.Self<Process.Down>) {
 *   yield* Process.spawnMonitor(Effect.void)
 *   return (yield* self.receive()).reason._tag
 * })
 * console.log(await Effect.runPromise(Process.run(main))) // normal
 * ```
 */
export const run = <M = never, A = unknown, E = never, R = never>(
  body: Body<M, A, E, R>,
  options?: SpawnOptions,
): Effect.Effect<A, E | ProcessExited, Outside<R, M>> =>
  Effect.suspend(() => {
    let started: Proc | undefined
    return waitFor<A, E | ProcessExited>((wait, context) => {
      const proc = (started = create(context, body, options, false))
      proc.quiet = true
      wait.whenExits(proc, (reason) =>
        wait.settle(Effect.fail(new ProcessExited({ target: proc.pid, reason }))),
      )
      launch(
        proc,
        context,
        () => Start.runBody(proc, body),
        (outcome) => {
          if (outcome._tag === "Success" || !Cause.hasInterruptsOnly(outcome.cause)) wait.settle(outcome)
        },
      )
    }).pipe(Effect.onInterrupt(() => (started === undefined ? Effect.void : Stop.interrupt(started))))
  })

/** The pid of the current process. `Self.pid` is the same pid, with its message type. */
export const self: Effect.Effect<Pid, never, Current> = withCurrent("Process.self", (proc) =>
  Effect.succeed(proc.pid),
)

/** Whether a value is a pid. */
export const isPid = (value: unknown): value is Pid => value instanceof Proc

const noproc = (target: Pid | Name): Effect.Effect<never, ProcessExited> =>
  Effect.fail(new ProcessExited({ target, reason: ExitReason.noproc }))

/**
 * Sends a message, by reference. One to a dead pid is dropped. It waits only for room in a bounded
 * mailbox, or for the restart of a name; a name that nobody has or is restarting is an error.
 */
export const send: {
  <M>(pid: Pid<M>, message: NoInfer<M>): Effect.Effect<void>
  (name: Name, message: unknown): Effect.Effect<void, ProcessExited>
} = (target: Pid | Name, message: unknown): Effect.Effect<void, never> =>
  Effect.withFiber(({ context }) => {
    const to = (proc: Proc): Effect.Effect<void> =>
      Mailbox.send(proc, message, proc.capacity === Infinity ? undefined : currentOf(context))
    if (target instanceof Proc) return to(target)
    // Only the overload for names gets here, and it declares the error.
    return Effect.flatMap(Names.recipient(context, target as Name), (proc) =>
      proc === undefined ? noproc(target) : to(proc),
    ) as Effect.Effect<void>
  })

/** `send` that fails instead of waiting when a bounded mailbox is full. */
export const trySend = <M>(pid: Pid<M>, message: NoInfer<M>): Effect.Effect<void, MailboxFull> =>
  Effect.suspend(() => {
    const proc = procOf(pid)
    return Mailbox.offer(proc, message)
      ? Effect.void
      : Effect.fail(new MailboxFull({ pid, capacity: proc.capacity }))
  })

/** A message that `sendAfter` has yet to send. */
export interface Timer {
  /** The time that is left, or undefined if it has ended. */
  readonly read: Effect.Effect<Duration.Duration | undefined>
  /** Stops the timer. Gives the time that was left, or undefined if it had ended. */
  readonly cancel: Effect.Effect<Duration.Duration | undefined>
}

/**
 * Sends a message later, even to a full mailbox. A timer for a pid ends with that process. A name is looked
 * up when the time comes, and the message dropped if nobody has it.
 */
export const sendAfter: {
  <M>(pid: Pid<M>, message: NoInfer<M>, delay: DurationInput): Effect.Effect<Timer>
  (name: Name, message: unknown, delay: DurationInput): Effect.Effect<Timer>
} = (target: Pid | Name, message: unknown, delay: DurationInput): Effect.Effect<Timer> =>
  Effect.withFiberSucceed(({ context }) => {
    const delayed = new DelayedMessage(context, target, message, toMillis("delay", delay))
    const toDuration = (left: number | undefined) => (left === undefined ? undefined : Duration.millis(left))
    return {
      read: Effect.sync(() => toDuration(delayed.read())),
      cancel: Effect.sync(() => toDuration(delayed.cancel())),
    }
  })

// An Effect that has just ended its own process must not take another step, even if uninterruptible.
const signalling = (current: Proc | undefined, act: () => void): Effect.Effect<void> => {
  const wasAlive = current?.alive
  act()
  return wasAlive && !current.alive ? Effect.interrupt : Effect.void
}

/** Links the current process to `pid`: when either exits, the other gets an exit signal. A dead `pid` signals noproc. */
export const link = (pid: Pid): Effect.Effect<void, never, Current> =>
  withCurrent("Process.link", (current) => signalling(current, () => Signals.link(current, procOf(pid))))

/** Removes a link, if there is one. An `Exit` that was already delivered stays in the mailbox. */
export const unlink = (pid: Pid): Effect.Effect<void, never, Current> =>
  withCurrent("Process.unlink", (current) => Effect.succeed(Signals.unlink(current, procOf(pid))))

/** Asks for one `Down` message when the target exits: at once, with noproc, if it is not alive. */
export const monitor = (target: Pid | Name): Effect.Effect<Monitor, never, Current<Down>> =>
  withCurrent("Process.monitor", (current) =>
    Effect.withFiberSucceed(({ context }) =>
      Signals.monitor(current, Names.find(context, target) ?? nobody, target),
    ),
  )

/** Removes a monitor, and says whether it was still active. `flush` also drops its unread `Down`. */
export const demonitor = (
  ref: Monitor,
  options?: { readonly flush?: boolean | undefined },
): Effect.Effect<boolean, never, Current> =>
  withCurrent("Process.demonitor", (current) => {
    if (options !== undefined) onlyKeys("demonitor", options, ["flush"])
    if (!(ref instanceof Signals.MonitorWatcher))
      throw misuse("A monitor", "one that Process.monitor gave", ref)
    if (ref.owner !== current) return Effect.succeed(false)
    const active = Signals.demonitor(ref)
    if (!active && options?.flush) {
      Mailbox.discard(current, (message) => (message as Partial<Down> | undefined)?.monitor === ref)
    }
    return Effect.succeed(active)
  })

/** Makes exit signals, other than a kill, arrive as `Exit` messages. Gives the previous setting. */
export const trapExit = (trap = true): Effect.Effect<boolean, never, Current<Exit>> =>
  withCurrent("Process.trapExit", (current) => {
    const previous = current.trapsExits
    current.trapsExits = trap
    return Effect.succeed(previous)
  })

/**
 * Sends an exit signal. A process that traps exits gets an `Exit` message; any other dies with `reason`,
 * unless that is `normal` and the sender is another process. `"kill"` cannot be trapped, and gives `killed`.
 */
export const exit = (pid: Pid, reason: ExitReason.ExitReason | "kill"): Effect.Effect<void> =>
  Effect.withFiber(({ context }) => {
    const current = currentOf(context)
    return signalling(current, () =>
      Signals.signal(current, procOf(pid), reason === "kill" ? reason : checkReason(reason)),
    )
  })

/** Ends the current process with `reason`, once its finalizers have run. Elixir's `exit/1`. */
export const exitSelf = (reason: ExitReason.ExitReason): Effect.Effect<never, never, Current> =>
  withCurrent("Process.exitSelf", (current) => {
    checkReason(reason)
    // In a supervisor, the caller is the `start` of a child, and only that start fails.
    if (current.onStopRequest !== undefined)
      return Effect.die(new ProcessExited({ target: current.pid, reason }))
    return Stop.leave(current, reason)
  })

/** Waits for a process to exit, from any Effect. A pid remembers its reason, so it is never too late. */
export const awaitExit = (pid: Pid): Effect.Effect<ExitReason.ExitReason> =>
  Effect.suspend(() => Stop.awaitExit(procOf(pid)))

/** Whether the process has not yet exited. */
export const isAlive = (pid: Pid): Effect.Effect<boolean> => Effect.sync(() => procOf(pid).alive)

/** Gives a process a name, until it exits. A process may have several. */
export const register = (pid: Pid, name: Name): Effect.Effect<void, NameTaken | ProcessExited> =>
  Effect.suspend((): Effect.Effect<void, NameTaken | ProcessExited> => {
    const proc = procOf(pid)
    if (!proc.alive) return noproc(pid)
    const taken = Names.register(proc, name)
    return taken === undefined ? Effect.void : Effect.fail(taken)
  })

/** Frees a name, and says whether anybody had it. */
export const unregister = (name: Name): Effect.Effect<boolean> =>
  Effect.withFiberSucceed(({ context }) => Names.unregister(processTableOf(context), name))

/**
 * Who has the name at this moment. A name has no type, so `M` is the caller's word.
 * A pid gives itself, alive or not, so that code can take either.
 */
export const whereis = <M = never>(target: Name | Pid<M>): Effect.Effect<Pid<M> | undefined> =>
  Effect.withFiberSucceed(({ context }) => Names.find(context, target)?.pid)

/** Like `whereis`, but waits while the holder is starting or a supervisor is going to restart it. */
export const resolve = <M = never>(name: Name): Effect.Effect<Pid<M>, ProcessExited> =>
  Effect.flatMap(Names.resolve(name), (proc) =>
    proc === undefined ? noproc(name) : Effect.succeed(proc.pid),
  )

/** The string names that are in use. */
export const registered: Effect.Effect<Array<string>> = Effect.withFiberSucceed(({ context }) =>
  Array.from(Names.nameTableOf(processTableOf(context))).flatMap(([name, entry]) =>
    entry.holder ? [String(name)] : [],
  ),
)

/** All live processes, oldest first. */
export const list: Effect.Effect<Array<Pid>> = Effect.withFiberSucceed(({ context }) =>
  Array.from(processTableOf(context).processes, (proc) => proc.pid),
)

/** What `info` tells of a live process. */
export interface Info {
  readonly name: Name | undefined
  /** Such as "process", "genServer", "supervisor", "task" or "runtime". */
  readonly kind: string
  readonly status: "starting" | "running" | "stopping"
  readonly mailboxLength: number
  readonly trapExit: boolean
  readonly links: ReadonlyArray<Pid>
  /** The processes that it monitors, once for each monitor. */
  readonly monitors: ReadonlyArray<Pid>
  readonly monitoredBy: ReadonlyArray<Pid>
}

/** Describes a process, or gives undefined if it is dead. */
export const info = (pid: Pid): Effect.Effect<Info | undefined> =>
  Effect.sync(() => {
    const proc = procOf(pid)
    if (!proc.alive) return undefined
    const monitoredBy: Array<Pid> = []
    for (let watcher = proc.firstWatcher; watcher !== undefined; watcher = watcher.next) {
      if (watcher instanceof Signals.MonitorWatcher) monitoredBy.push(watcher.owner.pid)
    }
    return {
      name: proc.name,
      kind: proc.kind,
      status: proc.phase,
      mailboxLength: proc.mailboxLength,
      trapExit: proc.trapsExits,
      links: Array.from(proc.links ?? [], (other) => other.pid),
      monitors: Array.from(proc.monitors ?? [], (watcher) => watcher.watched!.pid),
      monitoredBy,
    }
  })

/**
 * Gives its users their own names, registries, groups and snapshots, as each test should have. Processes
 * that are still alive when it is released are killed.
 */
export const layerIsolated: Layer.Layer<never> = Layer.fresh(
  Layer.effect(
    CurrentProcessTable,
    Effect.acquireRelease(
      Effect.sync(() => new ProcessTable()),
      (processTable) =>
        Effect.sync(() => processTable.processes.forEach((proc) => Signals.exitNow(proc, ExitReason.killed))),
    ),
  ),
)
