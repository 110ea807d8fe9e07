import EventEmitter, { type Emitter } from "events/events.js"

/** Yields the arguments of each event. It listens from the call on, and an "error" event is thrown. */
function on(emitter: Emitter, event: unknown): AsyncIterableIterator<unknown[]> {
  const pending: Array<() => unknown[]> = []
  let wake: (() => void) | undefined
  let closed = false
  const push = (take: () => unknown[]): void => {
    pending.push(take)
    wake?.()
  }
  const onEvent = (...args: unknown[]): void => push(() => args)
  const onError = (error: unknown): void =>
    push(() => {
      close()
      throw error
    })
  function close(): void {
    closed = true
    pending.length = 0
    emitter.off(event, onEvent)
    emitter.off("error", onError)
    wake?.()
  }
  async function* events(): AsyncGenerator<unknown[]> {
    for (;;) {
      if (closed) return
      const take = pending.shift()
      if (take !== undefined) yield take()
      else await new Promise<void>((resolve) => (wake = resolve))
    }
  }
  emitter.on(event, onEvent)
  if (event !== "error") emitter.on("error", onError)
  const iterator = events()
  return {
    next: () => iterator.next(),
    return: () => (close(), iterator.return(undefined)),
    [Symbol.asyncIterator]() {
      return this
    },
  }
}

export default Object.assign(EventEmitter, {
  on,
  getEventListeners: (emitter: Emitter, event: unknown) => emitter.listeners(event),
})
