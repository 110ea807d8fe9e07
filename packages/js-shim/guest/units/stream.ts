// Streams in both directions: what a guest yields to the host's `stream`, and what it reads from a handler.
// It calls no method of a built-in, so a guest that replaces those changes nothing here.

type Step = IteratorResult<unknown>

/** One of the guest's streams that the host is reading. */
interface Producer {
  readonly id: number
  readonly next: () => Step | PromiseLike<Step>
  readonly close: () => unknown
  /** Whether the items come from a plain iterator, and so are awaited, as `for await` does. */
  readonly isSync: boolean
  sent: number
  /** Until the next pull, items are sent while `sent` is below this, `room` is positive and it is before `until`. */
  allowed: number
  room: number
  until: number
  isStructured: boolean
  isReading: boolean
  /** Once it has ended: gives the result of the last pull, or throws its error. */
  outcome: (() => unknown) | undefined
  /** The outcome of the last pull. */
  pulled: Promise<unknown> | undefined
  /** Ends the pull that is waiting. */
  wake: (() => void) | undefined
}

/** A pull runs ahead for no longer than this, so that its time limit is in effect that of one item. */
const PULL_MILLIS = 5
/** The most items that the guest asks a handler's stream for at once. */
const LARGEST_WINDOW = 64

const producers: Record<number | "__proto__", Producer | null | undefined> = { __proto__: null }

function reading(value: any): Pick<Producer, "next" | "close" | "isSync"> {
  if (typeof value === "object" && value !== null) {
    // A ReadableStream's iterator would wait for a pending read before it cancels.
    if (typeof value.getReader === "function") {
      const reader = value.getReader()
      return { next: () => reader.read(), close: () => reader.cancel(), isSync: false }
    }
    const isSync = typeof value[Symbol.asyncIterator] !== "function"
    if (!isSync || typeof value[Symbol.iterator] === "function") {
      const source = isSync ? value[Symbol.iterator]() : value[Symbol.asyncIterator]()
      return { next: () => source.next(), close: () => source.return?.(), isSync }
    }
  }
  const got = value === null ? "null" : typeof value
  throw new TypeError(
    `The function of a stream must give an async iterable or a ReadableStream, but gave ${got}`,
  )
}

const isThenable = (value: any): boolean => typeof value?.then === "function"

async function closeUnheard(producer: Producer): Promise<void> {
  try {
    await producer.close()
  } catch (error) {
    host.report(error)
  }
}

async function pump(producer: Producer): Promise<void> {
  producer.isReading = true
  let isOpen = false
  try {
    do {
      isOpen = false
      const step = await producer.next()
      if (step.done) producer.outcome ??= () => true
      if (producer.outcome) break
      isOpen = true
      const item = producer.isSync ? await step.value : step.value
      if (producer.outcome) break
      const size = host.sendItem(producer.id, item, producer.isStructured)
      if (size === undefined) {
        if (isThenable(item)) throw new TypeError("A stream's item cannot be a promise")
        // As the result of a pull, it is refused with its path.
        producer.outcome = () => item
        void closeUnheard(producer)
        break
      }
      producer.sent++
      producer.room -= size
      producer.wake?.()
    } while (
      !producer.outcome &&
      producer.sent < producer.allowed &&
      producer.room > 0 &&
      host.now() < producer.until
    )
  } catch (error) {
    if (isOpen && !producer.outcome) void closeUnheard(producer)
    producer.outcome ??= () => {
      throw error
    }
  }
  producer.isReading = false
  producer.wake?.()
}

host.define("stream.open", (id: number, value: unknown) => {
  const idle = { sent: 0, allowed: 0, room: 0, until: 0, isStructured: false, isReading: false }
  producers[id] = { id, ...reading(value), ...idle, outcome: undefined, pulled: undefined, wake: undefined }
})

/** Gives true at the end, or false once there is an item that the host did not have when it asked. */
async function pull(producer: Producer, received: number, window: number, room: number): Promise<unknown> {
  if (producer.sent === received && !producer.outcome) {
    producer.allowed = received + window
    producer.room = room
    producer.until = host.now() + PULL_MILLIS
    await new Promise<void>((resolve) => {
      producer.wake = resolve
      if (!producer.isReading) void pump(producer)
    })
    producer.wake = undefined
  }
  if (!producer.outcome) return false
  delete producers[producer.id]
  return producer.outcome()
}

host.define(
  "stream.pull",
  (id: number, received: number, window: number, room: number, isStructured: boolean) => {
    const producer = producers[id]!
    producer.isStructured = isStructured
    return (producer.pulled = pull(producer, received, window, room))
  },
)

host.define("stream.cancel", async (id: number) => {
  const producer = producers[id]
  delete producers[id]
  if (!producer || producer.outcome) return
  producer.outcome = () => false
  producer.wake?.()
  // An async generator cleans up only after the item that it is working on, which may never come.
  if (!producer.isReading) return void (await producer.close())
  void closeUnheard(producer)
  // The pull is answered first, so that a pool sees no request left when the job ends.
  await producer.pulled
})

/** What a handler with `stream: true` gives. */
class HostStream implements AsyncIterableIterator<unknown> {
  readonly #number: number
  /** The engine tells the host when this is collected. Undefined once the stream has ended. */
  #handle: object | undefined
  #items: ReadonlyArray<unknown> = []
  #taken = 0
  #window = 1
  #fetching: Promise<void> | undefined

  constructor(number: number, handle: object) {
    this.#number = number
    this.#handle = handle
  }

  get [Symbol.toStringTag](): string {
    return "HostStream"
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  async next(): Promise<Step> {
    while (this.#taken === this.#items.length) {
      if (!this.#handle) return { done: true, value: undefined }
      await (this.#fetching ??= this.#fetch())
    }
    return { done: false, value: this.#items[this.#taken++] }
  }

  async #fetch(): Promise<void> {
    try {
      // The host answers with a list, which is empty at the end.
      const items = (await host.callAsync("stream.next", this.#number, this.#window)) as Array<unknown>
      if (items.length === 0) this.#end()
      if (!this.#handle) return
      this.#items = items
      this.#taken = 0
      if (this.#window < LARGEST_WINDOW) this.#window *= 2
    } catch (error) {
      // The failure may be the guest's own, such as a limit, in which case the host still has the stream.
      if (this.#handle) host.cast("stream.cancel", this.#number)
      this.#end()
      throw error
    } finally {
      this.#fetching = undefined
    }
  }

  #end(): void {
    this.#handle = undefined
    this.#items = []
    this.#taken = 0
    host.streamEnded(this.#number)
  }

  async return(value?: unknown): Promise<Step> {
    if (this.#handle) {
      this.#end()
      await host.callAsync("stream.cancel", this.#number)
    }
    return { done: true, value }
  }
}

host.define("stream.receive", (number: number, handle: object) => new HostStream(number, handle))

export default {}
