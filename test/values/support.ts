import { setImmediate } from "node:timers/promises"
import { setFlagsFromString } from "node:v8"
import { runInNewContext } from "node:vm"

setFlagsFromString("--expose-gc")
const gc = runInNewContext("gc")

/** Collects Node's garbage until `isDone`, letting finalizers run in between. */
export const collectUntil = async (isDone: () => unknown) => {
  while (!(await isDone())) {
    gc()
    await setImmediate()
  }
}

export const toArray = async (iterable) => {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

/** Guest code that makes every method and getter of the built-ins throw, and removes their globals. */
export const BREAK_BUILT_INS = `{
  const { defineProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect
  const broken = () => { throw "a built-in was used" }
  const names = ["Object", "Array", "Map", "Set", "Date", "RegExp", "BigInt", "ArrayBuffer", "DataView", "Uint8Array",
    "Number", "String", "JSON", "Reflect", "Function"]
  const owners = names.flatMap((name) => [globalThis[name], globalThis[name].prototype ?? {}])
  owners.push(getPrototypeOf(Uint8Array.prototype), getPrototypeOf([].values()))
  const doomed = owners.flatMap((owner) => ownKeys(owner).map((key) => ({ owner, key, ...getOwnPropertyDescriptor(owner, key) })))
  Object.prototype.toJSON = broken
  for (let i = 0; i < doomed.length; i++) {
    const { owner, key, get, value } = doomed[i]
    if (get) defineProperty(owner, key, { get: broken })
    else if (typeof value === "function") defineProperty(owner, key, { value: broken })
  }
  for (let i = 0; i < names.length; i++) delete globalThis[names[i]]
}`
