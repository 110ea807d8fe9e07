import type * as Clock from "effect/Clock"
import type * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"

/** Whatever waits is its own heap node, so a deadline allocates nothing. */
export interface Timer {
  deadline: number
  order: number
  /** Position in the heap, or -1. */
  index: number
  fire(): void
}

const before = (a: Timer, b: Timer): boolean =>
  a.deadline < b.deadline || (a.deadline === b.deadline && a.order < b.order)

/**
 * Every deadline of one Clock, behind one sleeping fiber. That fiber is only adjusted by `arm`, when the
 * run queue rests, so a call that is answered before then never touches a Node timer.
 */
export class Timers {
  private readonly heap: Array<Timer> = []
  private readonly clock: Clock.Clock
  private readonly context: Context.Context<never>
  private readonly afterFiring: () => void
  private sleeper: Fiber.Fiber<void> | undefined = undefined
  private wakesAt = Infinity
  private order = 0

  constructor(clock: Clock.Clock, context: Context.Context<never>, afterFiring: () => void) {
    this.clock = clock
    this.context = context
    this.afterFiring = afterFiring
  }

  get size(): number {
    return this.heap.length
  }

  now(): number {
    return Number(this.clock.monotonicTimeNanosUnsafe()) / 1e6
  }

  add(timer: Timer, millis: number): void {
    timer.deadline = this.now() + millis
    timer.order = this.order++
    this.place(timer, this.heap.length)
  }

  remove(timer: Timer): void {
    const last = this.heap.pop()!
    if (last !== timer) this.place(last, timer.index)
    timer.index = -1
  }

  arm(): void {
    const next = this.heap[0]
    // Waking early is harmless, but a sleeper with nothing to wait for would keep Node alive.
    if (next === undefined ? this.sleeper === undefined : next.deadline >= this.wakesAt) return
    const stale = this.sleeper
    this.sleeper = undefined
    this.wakesAt = next?.deadline ?? Infinity
    stale?.interruptUnsafe()
    if (next === undefined) return
    // Rounding to microseconds drops the float error that would put a deadline just past a test clock.
    const delay = Math.max(0, Math.round((next.deadline - this.now()) * 1000) / 1000)
    const sleeper = Effect.runForkWith(this.context)(this.clock.sleep(Duration.millis(delay)))
    this.sleeper = sleeper
    sleeper.addObserver(() => {
      if (this.sleeper === sleeper) this.expire()
    })
  }

  private expire(): void {
    const limit = Math.max(this.now(), this.wakesAt)
    this.sleeper = undefined
    this.wakesAt = Infinity
    for (let next = this.heap[0]; next !== undefined && next.deadline <= limit; next = this.heap[0]) {
      this.remove(next)
      next.fire()
    }
    this.afterFiring()
  }

  /** Sifts `timer` up or down from the free position `index`. */
  private place(timer: Timer, index: number): void {
    const heap = this.heap
    const move = (from: number): void => {
      const other = heap[from]!
      heap[index] = other
      other.index = index
      index = from
    }
    while (index > 0 && before(timer, heap[(index - 1) >> 1]!)) move((index - 1) >> 1)
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && before(heap[child + 1]!, heap[child]!)) child++
      if (!before(heap[child]!, timer)) break
      move(child)
    }
    heap[index] = timer
    timer.index = index
  }
}
