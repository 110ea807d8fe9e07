import { interfaces } from "../lib/webidl.ts"

const timeOrigin = Date.now() - host.now()

class Performance {
  get timeOrigin(): number {
    return timeOrigin
  }

  now(): number {
    return host.now()
  }

  toJSON(): object {
    return { timeOrigin }
  }
}

interfaces({ Performance })

export default { performance: new Performance() }
