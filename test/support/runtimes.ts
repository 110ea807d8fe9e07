import { Boam } from "boam"
import { onTestFinished } from "vitest"

export const isolations = ["thread", "process"] as const

/** Starts a runtime that is stopped when the test ends. */
export const start = async (options = {}) => {
  const js = await Boam.start(options)
  onTestFinished(() => js.stop())
  return js
}

/** The error that a promise rejects with. */
export const failure = (promise): Promise<any> =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected a failure, but got ${JSON.stringify(value)}`)),
    (error) => error,
  )

/** A promise with its resolver, for waiting on an event. */
export const gate = () => {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { opened, open: (value?) => open(value) }
}
