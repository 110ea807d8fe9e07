import { AsyncResource } from "node:async_hooks"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as EffectScheduler from "effect/Scheduler"
import { type Timer, Timers } from "./timers.ts"

/** A step on the run queue. It is its own list node, so it is queued at most once at a time. */
export interface Runnable {
  nextRunnable: Runnable | undefined
  run(): void
}

const stepsPerCheck = 16
const sliceMillis = 2
// A test clock stands still, so a count has to end the slice too.
const checksPerSlice = 1024

// The queue runs in this async scope, or a process would start in the AsyncLocalStorage of whichever request woke the queue.
const neutral = new AsyncResource("boam/scheduler")
const resolved = Promise.resolve()

/**
 * The run queue and timers of one Clock. Wake-ups go through it rather than run on the sender's stack,
 * which a chain of forwarders would overflow. It runs in a microtask, and pauses for the event loop
 * when that has not turned for a slice.
 */
export class Scheduler {
  readonly clock: Clock.Clock
  readonly timers: Timers
  /** Set under a custom Effect scheduler, such as TestClock's, which waits only for work that it dispatched. */
  private readonly dispatcher: EffectScheduler.SchedulerDispatcher | undefined
  private first: Runnable | undefined = undefined
  private last: Runnable | undefined = undefined
  private state: "idle" | "due" | "running" | "paused" = "idle"
  private untilCheck = stepsPerCheck
  /** Checks since the event loop last turned. */
  private checks = 0
  private sliceStart = 0

  constructor(clock: Clock.Clock, context: Context.Context<never>) {
    this.clock = clock
    const scheduler = Context.get(context, EffectScheduler.Scheduler)
    this.dispatcher =
      scheduler instanceof EffectScheduler.MixedScheduler ? undefined : scheduler.makeDispatcher()
    // Draining on the timer's own stack lets TestClock.adjust see all that the timer sets off.
    this.timers = new Timers(clock, Context.make(EffectScheduler.Scheduler, scheduler), () => {
      this.sliceStart = clock.currentTimeMillisUnsafe()
      if (this.state === "running") return
      this.drain()
    })
  }

  enqueue(runnable: Runnable): void {
    if (this.last === undefined) this.first = runnable
    else this.last.nextRunnable = runnable
    this.last = runnable
    this.request()
  }

  startTimer(timer: Timer, millis: number): void {
    if (millis === Infinity) return
    this.timers.add(timer, millis)
    this.request()
  }

  cancelTimer(timer: Timer): void {
    if (timer.index < 0) return
    this.timers.remove(timer)
    this.request()
  }

  private request(): void {
    if (this.state !== "idle") return
    this.state = "due"
    if (this.dispatcher === undefined) void resolved.then(this.drainIfDue)
    else {
      this.dispatcher.scheduleTask(this.drainIfDue, 0)
      // `TestClock.adjust` waits only a turn or two of the event loop for sleeps to begin, so none is spent here.
      void resolved.then(this.flush)
    }
  }

  private readonly flush = (): void => this.dispatcher?.flush()

  private readonly drainIfDue = (): void => {
    if (this.state === "due") this.drain()
  }

  private readonly loopTurned = (): void => {
    this.checks = 0
    if (this.state === "paused") this.drain()
  }

  private drain(): void {
    this.state = "running"
    neutral.runInAsyncScope(this.runAll)
  }

  private readonly runAll = (): void => {
    let paused = false
    try {
      do {
        for (let runnable = this.first; runnable !== undefined && !paused; runnable = this.first) {
          this.first = runnable.nextRunnable
          if (this.first === undefined) this.last = undefined
          runnable.nextRunnable = undefined
          runnable.run()
          paused = --this.untilCheck === 0 && this.sliceIsOver()
        }
        this.timers.arm()
      } while (this.first !== undefined && !paused)
    } finally {
      this.state = paused ? "paused" : "idle"
      if (this.first !== undefined) this.request()
    }
  }

  private sliceIsOver(): boolean {
    this.untilCheck = stepsPerCheck
    const now = this.clock.currentTimeMillisUnsafe()
    if (this.checks++ > 0)
      return this.checks > checksPerSlice || Math.abs(now - this.sliceStart) >= sliceMillis
    this.sliceStart = now
    setImmediate(this.loopTurned)
    return false
  }
}

const schedulers = new WeakMap<Clock.Clock, Scheduler>()

export const schedulerOf = (context: Context.Context<never>): Scheduler => {
  const clock = Context.get(context, Clock.Clock)
  let scheduler = schedulers.get(clock)
  if (scheduler === undefined) schedulers.set(clock, (scheduler = new Scheduler(clock, context)))
  return scheduler
}
