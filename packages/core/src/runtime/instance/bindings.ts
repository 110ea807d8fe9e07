// Which lazy globals a guest starts with.
import type { Buffer } from "node:buffer"
import {
  actorBindings,
  type Binding,
  browserBindings,
  fetchBindings,
  packageBindings,
  webBindings,
} from "#js-shim"
import type { Settings } from "../options.ts"
import * as Frames from "../wire/frames.ts"

const encoded = new Map<number, Buffer>()

/** The bindings as the start frame carries them. Each combination of options is encoded once. */
export const bindingsFor = ({
  webGlobals = true,
  browserStubs = false,
  fetch,
  packages,
}: Settings): Buffer => {
  const key =
    Number(webGlobals) +
    2 * Number(browserStubs) +
    4 * Number(fetch !== undefined) +
    8 * Number(packages !== undefined)
  const cached = encoded.get(key)
  if (cached !== undefined) return cached
  const listed: Array<Binding> = [
    ...actorBindings,
    ...(webGlobals ? webBindings : []),
    ...(browserStubs ? browserBindings : []),
    ...(fetch === undefined ? [] : fetchBindings),
    ...(packages === undefined ? [] : packageBindings),
  ]
  const bytes = Frames.encodeBindings(new Map(listed.map(({ path, unit }) => [path, unit])))
  encoded.set(key, bytes)
  return bytes
}
