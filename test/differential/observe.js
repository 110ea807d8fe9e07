// Runs in both engines. `playAll` plays programs and gives, for each, the text of all that it logged.
const observe = (() => {
  const MOST_LINES = 150
  const FUEL = 40
  const TURNS = 30

  // What the two hosts and the engines' wording would let a program tell apart.
  for (const key of Object.keys(globalThis)) Object.defineProperty(globalThis, key, { enumerable: false })
  Object.defineProperty(globalThis, Symbol.toStringTag, { value: "global" })
  // oxlint-disable-next-line no-extend-native -- messages differ between the engines
  Object.defineProperty(Error.prototype, "toString", {
    value() {
      return show(this)
    },
  })

  /** Set when a program meets a limit that the standard leaves to the engine. */
  let metLimit = false

  function showObject(value, depth) {
    if (value === globalThis) return "global"
    if (value instanceof Error) {
      metLimit ||= value instanceof RangeError && /call stack|string length|BigInt size/.test(value.message)
      const parts = value.name === "SuppressedError" ? [value.error, value.suppressed] : []
      return [value.name, ...parts.map((part) => show(part, depth - 1))].join(" ")
    }
    if (depth <= 0) return typeof value
    const field = (key) => {
      const property = Object.getOwnPropertyDescriptor(value, key)
      return (
        property && `${String(key)}:${"value" in property ? show(property.value, depth - 1) : "accessor"}`
      )
    }
    const hidden = typeof value === "function" ? ["name", "length"] : Array.isArray(value) ? ["length"] : []
    return `{${[...hidden, ...Object.keys(value).slice(0, 30)].map(field).join()}}`
  }

  /** Describes a value without calling its getters. */
  function show(value, depth = 3) {
    if (typeof value === "string") return JSON.stringify(value.slice(0, 1200))
    if (typeof value === "bigint") return `${value}n`
    if (Object(value) === value) return showObject(value, depth)
    return Object.is(value, -0) ? "-0" : String(value)
  }

  async function play(source) {
    const lines = []
    const log = (value) => (lines.length < MOST_LINES && lines.push(show(value)), value)
    let fuel = FUEL
    let program
    metLimit = false
    try {
      // oxlint-disable-next-line no-implied-eval -- running the source is the point
      program = Function("log", "fuel", source)
    } catch (error) {
      return `does not parse: ${error.name}`
    }
    if (source.startsWith("/* parse only */")) return "parses"
    try {
      program(log, () => fuel-- > 0)
    } catch (error) {
      log(error)
    }
    if (source.includes("async")) for (let turn = 0; turn < TURNS; turn++) await Promise.resolve()
    fuel = 0
    for (const key of Object.keys(globalThis)) log([key, delete globalThis[key]])
    return metLimit ? null : lines.join("\n")
  }

  return async (sources) => {
    const outcomes = []
    for (const source of sources) outcomes.push(await play(source))
    return outcomes
  }
})()
Object.defineProperty(globalThis, "playAll", { value: observe })
