// Browser stand-ins that need no events: enough for a bundle to load and render on a server.
import { need, wrongType } from "../lib/errors.ts"
import { named, toText } from "../lib/webidl.ts"

const nothing = (): void => {}

const location = {
  href: "http://localhost/",
  origin: "http://localhost",
  protocol: "http:",
  host: "localhost",
  hostname: "localhost",
  port: "",
  pathname: "/",
  search: "",
  hash: "",
  assign: nothing,
  replace: nothing,
  reload: nothing,
  toString(): string {
    return this.href
  },
}

/** Keeps its items in memory. They are also its properties, as in a browser. */
function makeStorage(): object {
  const items = new Map<string, string>()
  const methods = {
    get length() {
      return items.size
    },
    key: (index: number) => Array.from(items.keys())[index] ?? null,
    getItem: (key: unknown) => items.get(toText(key)) ?? null,
    setItem(key: unknown, value: unknown): void {
      need(arguments.length, "key", "value")
      items.set(toText(key), toText(value))
    },
    removeItem: (key: unknown) => void items.delete(toText(key)),
    clear: () => items.clear(),
    [Symbol.toStringTag]: "Storage",
  }
  const stored = (key: string | symbol) =>
    typeof key === "string" && !(key in methods) ? items.get(key) : undefined
  return new Proxy(Object.create(methods), {
    get: (target, key) => stored(key) ?? Reflect.get(target, key),
    has: (target, key) => stored(key) !== undefined || key in target,
    set: (_, key, value) => Boolean(items.set(toText(key), toText(value))),
    deleteProperty: (_, key) => typeof key === "symbol" || items.delete(key) || true,
    ownKeys: () => Array.from(items.keys()),
    getOwnPropertyDescriptor(_, key) {
      const value = stored(key)
      return value === undefined ? undefined : { value, writable: true, enumerable: true, configurable: true }
    },
  })
}

/** Nothing ever changes, so the callback is never called. */
const observer = () =>
  class {
    constructor(callback: unknown) {
      if (typeof callback !== "function") throw wrongType("callback", "of type function", callback)
    }
    observe(): void {}
    unobserve(): void {}
    disconnect(): void {}
    takeRecords(): unknown[] {
      return []
    }
  }

// The callbacks of one frame run in order and share a timestamp; those they request wait for the next.
const requests = new Map<number, (time: number) => void>()
let lastRequest = 0
let frame: number | undefined

function runFrame(): void {
  frame = undefined
  const time = host.now()
  const last = lastRequest
  for (const [id, callback] of requests) {
    if (id > last) break
    requests.delete(id)
    try {
      callback(time)
    } catch (error) {
      host.report(error)
    }
  }
}

export default {
  window: globalThis,
  self: globalThis,
  location,
  navigator: {
    userAgent: "boam",
    platform: "",
    vendor: "",
    language: "en-US",
    languages: ["en-US"],
    onLine: false,
    cookieEnabled: false,
    maxTouchPoints: 0,
  },
  localStorage: makeStorage(),
  sessionStorage: makeStorage(),
  // Code that finds a `process` goes on to read these.
  process: {
    env: { NODE_ENV: "production" },
    argv: [],
    version: "",
    versions: {},
    nextTick(callback: (...args: unknown[]) => void, ...args: unknown[]): void {
      if (typeof callback !== "function") throw wrongType("callback", "of type function", callback)
      host.queueMicrotask(() => callback(...args))
    },
  },
  ...named({ MutationObserver: observer(), ResizeObserver: observer(), IntersectionObserver: observer() }),

  requestAnimationFrame(callback: (time: number) => void): number {
    if (typeof callback !== "function") throw wrongType("callback", "of type function", callback)
    frame ??= host.setTimer(runFrame, 16, false)
    requests.set(++lastRequest, callback)
    return lastRequest
  },

  cancelAnimationFrame(id: unknown): void {
    requests.delete(Number(id))
  },
}
