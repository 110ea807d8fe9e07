import { illegalConstructor } from "../lib/errors.ts"
import { interfaces } from "../lib/webidl.ts"

/** Lets this file, and no guest, construct the one instance. */
const KEY = {}

class Performance {
  constructor(key: unknown = null) {
    if (key !== KEY) throw illegalConstructor()
  }

  get timeOrigin(): number {
    return host.timeOrigin()
  }

  now(): number {
    return host.now()
  }

  toJSON(): object {
    return { timeOrigin: host.timeOrigin() }
  }
}

export default { ...interfaces({ Performance }), performance: new Performance(KEY) }
