import { format } from "../inspect/format.ts"
import { inspect } from "../inspect/Printer.ts"
import { width } from "../inspect/text.ts"
import type repl from "./repl.ts"

// The engine shows the result of a REPL's input with this.
host.define("inspect", (value: unknown) => {
  host.load<typeof repl>("repl").remember(value)
  return inspect(value)
})

export default { format, inspect, width }
