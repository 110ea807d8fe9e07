import { format } from "../inspect/format.ts"
import { inspect } from "../inspect/Printer.ts"
import { width } from "../inspect/text.ts"

host.define("inspect", (value: unknown) => inspect(value))

export default { format, inspect, width }
