// Undoes changes to a graph of objects in place, so that whatever else refers to them sees the same values.
// It cannot see private fields, closures, weak collections or what a proxy stands for, nor undo freezing.

type Undo = () => void

function saveProperties(object: object, visit: (value: unknown) => void): Undo {
  const prototype = Reflect.getPrototypeOf(object)
  const keys = Reflect.ownKeys(object)
  const saved = keys.map((key) => Reflect.getOwnPropertyDescriptor(object, key)!)
  for (const { value } of saved) visit(value)
  return () => {
    Reflect.setPrototypeOf(object, prototype)
    // All go first, so that they come back in their order.
    for (const key of Reflect.ownKeys(object)) Reflect.deleteProperty(object, key)
    keys.forEach((key, index) => Reflect.defineProperty(object, key, saved[index]!))
  }
}

function saveBytes(buffer: ArrayBufferLike): Undo | undefined {
  if (buffer.byteLength === 0) return undefined
  const saved = new Uint8Array(buffer).slice()
  return () => buffer.byteLength >= saved.length && new Uint8Array(buffer).set(saved)
}

/** The casts follow the brand, which is the object's true class. */
function saveContents(object: object, brand: string, visit: (value: unknown) => void): Undo | undefined {
  if (brand === "ArrayBuffer" || brand === "SharedArrayBuffer") return saveBytes(object as ArrayBufferLike)
  if (brand === "Date") {
    const time = Date.prototype.getTime.call(object)
    return () => Date.prototype.setTime.call(object, time)
  }
  if (brand === "Map") {
    const entries = [...Map.prototype.entries.call(object)]
    for (const entry of entries) entry.forEach(visit)
    return () => {
      Map.prototype.clear.call(object)
      for (const [key, value] of entries) Map.prototype.set.call(object, key, value)
    }
  }
  if (brand !== "Set") return undefined
  const values = [...Set.prototype.values.call(object)]
  values.forEach(visit)
  return () => {
    Set.prototype.clear.call(object)
    for (const value of values) Set.prototype.add.call(object, value)
  }
}

/** Gives the way to put everything that `root` leads to back as it is now. */
function snapshot(root: unknown): Undo {
  const objects = new Set<object>()
  const visit = (value: unknown): void => {
    if (typeof value === "object" && value !== null) objects.add(value)
  }
  const undos: (Undo | undefined)[] = []
  visit(root)
  for (const object of objects) {
    const brand = host.brand(object)
    if (brand === "TypedArray" || brand === "DataView") visit(Reflect.get(object, "buffer"))
    else if (brand !== "Proxy" && brand !== "Other")
      undos.push(saveProperties(object, visit), saveContents(object, brand, visit))
  }
  return () => undos.forEach((undo) => undo?.())
}

export default { snapshot }
