// Erlang's rules for exits, links and monitors. Everything here takes effect before it returns.
import * as Effect from "effect/Effect"
import * as ExitReason from "../ExitReason.ts"
import type { Down, Exit, Monitor, Name, Pid } from "../types.ts"
import { closeMailbox, deliver } from "./mailbox.ts"
import { nobody, type Proc, Watcher } from "./proc.ts"
import {
  cleanupOf,
  defaultShutdown,
  holdParent,
  letParentGo,
  releaseIfFinished,
  releaseNow,
  setDeadline,
} from "./release.ts"

// Work lists instead of recursion, so that a chain of links of any length fits on the stack.
const toAnnounce: Array<Proc> = []
const toCleanUp: Array<Proc> = []
let announcing = false
let cleaningUp = false

// A message that merely looks like an `Exit` must not stop a server, so the real ones are remembered.
const trappedSignals = new WeakSet<object>()

/** Whether `message` is an exit signal that was trapped. */
export const isExit = (message: unknown): message is Exit =>
  typeof message === "object" &&
  message !== null &&
  (message as Exit)._tag === "Exit" &&
  trappedSignals.has(message)

/** Whether a trapped signal is the order to stop: it came from the process's parent, or else its scope. */
export const isParentExit = (proc: Proc, message: unknown): message is Exit =>
  isExit(message) && message.pid === (proc.parent ?? nobody).pid

const announce = (proc: Proc, reason: ExitReason.ExitReason): void => {
  proc.processTable.processes.delete(proc)
  proc.processTable.emit?.({ _tag: "Exited", proc, reason })
  closeMailbox(proc)
  proc.monitors?.forEach((monitor) => monitor.unwatch())
  proc.monitors = undefined
  for (let watcher = proc.firstWatcher; watcher !== undefined; watcher = proc.firstWatcher) {
    watcher.unwatch()
    try {
      watcher.onExit(reason, proc)
    } catch (defect) {
      Effect.runFork(Effect.logError(`An exit hook of ${String(proc)} threw`, defect))
    }
  }
  const links = proc.links
  proc.links = undefined
  links?.forEach((other) => {
    if (!other.links?.delete(proc)) return
    const isChild = other.parent === proc
    if (isChild && other.slot === undefined) other.shutdown = proc.shutdown
    if (isChild && other.trapsExits && other.alive) awaitOrphan(other)
    exitSignal(proc, other, reason)
  })
}

/**
 * A child that traps exits is expected to follow its parent. If it has not by its shutdown time, a supervised one
 * is killed. Any other may have chosen to live on, so the wait for it ends, and is never unlimited.
 */
const awaitOrphan = (proc: Proc): void => {
  if (proc.slot === undefined && !isAwaited(proc.parent!)) return
  holdParent(proc)
  if (proc.slot !== undefined) {
    return setDeadline(proc, proc.slot.shutdown, () => {
      exitNow(proc, ExitReason.killed)
      releaseNow(proc)
    })
  }
  const limit = proc.shutdown === Infinity ? undefined : proc.shutdown
  setDeadline(proc, limit ?? defaultShutdown, () => (proc.alive ? letParentGo(proc) : releaseNow(proc)))
}

/** Whether anything may wait for the release of `proc`. If not, it needs no deadline, which would keep Node alive. */
const isAwaited = (proc: Proc): boolean => proc.parent !== undefined || proc.cleanup?.waiters !== undefined

/** Ends `proc` with `reason`, trapping or not. It is dead on return; its finalizers have been set going. */
export const exitNow = (proc: Proc, reason: ExitReason.ExitReason): void => {
  if (proc.reason !== undefined) return
  proc.reason = reason
  if (proc.fiber !== undefined || proc.links !== undefined || proc.cleanup !== undefined) {
    cleanupOf(proc)
    holdParent(proc)
  }
  toAnnounce.push(proc)
  if (announcing) return
  announcing = true
  for (const dead of toAnnounce) {
    announce(dead, dead.reason!)
    if (dead.cleanup === undefined) dead.parent = undefined
    else toCleanUp.push(dead)
  }
  toAnnounce.length = 0
  announcing = false
  // Finalizers run only now, so that they see the whole cascade as done.
  if (cleaningUp) return
  cleaningUp = true
  try {
    for (const dead of toCleanUp) {
      dead.fiber?.interruptUnsafe()
      releaseIfFinished(dead)
    }
    for (const dead of toCleanUp) {
      if (dead.cleanup !== undefined && isAwaited(dead))
        setDeadline(dead, dead.shutdown ?? defaultShutdown, () => releaseNow(dead))
    }
  } finally {
    toCleanUp.length = 0
    cleaningUp = false
  }
}

export const trapped = (from: Proc, reason: ExitReason.ExitReason): Exit => {
  const message: Exit = { _tag: "Exit", pid: from.pid, reason }
  trappedSignals.add(message)
  return message
}

const exitSignal = (from: Proc, to: Proc, reason: ExitReason.ExitReason): void => {
  if (to.trapsExits) {
    deliver(to, trapped(from, reason))
    if (from === (to.parent ?? nobody)) to.onStopRequest?.(reason)
  } else if (reason._tag !== "normal" || from === to) exitNow(to, reason)
}

/** `Process.exit/2` on behalf of `from`. */
export const signal = (from: Proc | undefined, to: Proc, reason: ExitReason.ExitReason | "kill"): void =>
  reason === "kill" ? exitNow(to, ExitReason.killed) : exitSignal(from ?? nobody, to, reason)

/** Linking to a dead process gives `self` an exit signal with the reason noproc. */
export const link = (self: Proc, other: Proc): void => {
  if (self === other || !self.alive) return
  if (!other.alive) return exitSignal(other, self, ExitReason.noproc)
  ;(self.links ??= new Set()).add(other)
  ;(other.links ??= new Set()).add(self)
}

export const unlink = (self: Proc, other: Proc): void => {
  self.links?.delete(other)
  other.links?.delete(self)
}

export class MonitorWatcher extends Watcher implements Monitor {
  readonly owner: Proc
  readonly target: Pid | Name

  constructor(owner: Proc, target: Pid | Name) {
    super()
    this.owner = owner
    this.target = target
  }

  onExit(reason: ExitReason.ExitReason, proc: Proc): void {
    this.owner.monitors?.delete(this)
    deliver(this.owner, { _tag: "Down", monitor: this, pid: proc.pid, reason } satisfies Down)
  }

  toJSON(): string {
    return `#Monitor<${String(this.target)}>`
  }
}

export const monitor = (self: Proc, other: Proc, target: Pid | Name = other.pid): MonitorWatcher => {
  const watcher = new MonitorWatcher(self, target)
  if (!other.alive) watcher.onExit(ExitReason.noproc, other)
  else if (self.alive) {
    watcher.watch(other)
    ;(self.monitors ??= new Set()).add(watcher)
  }
  return watcher
}

/** False if the monitor had already fired or been removed. */
export const demonitor = (watcher: MonitorWatcher): boolean => {
  watcher.unwatch()
  return watcher.owner.monitors?.delete(watcher) ?? false
}

class Hook extends Watcher {
  readonly onExit: (reason: ExitReason.ExitReason) => void

  constructor(onExit: (reason: ExitReason.ExitReason) => void) {
    super()
    this.onExit = onExit
  }
}

/** Calls `hook` when `proc` dies, or now if it has, before its links hear of it. `unwatch` cancels. */
export const onExit = (proc: Proc, hook: (reason: ExitReason.ExitReason) => void): Watcher => {
  const watcher = new Hook(hook)
  if (proc.reason === undefined) watcher.watch(proc)
  else hook(proc.reason)
  return watcher
}
