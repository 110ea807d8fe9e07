// The first script that the shell runs. It writes each outcome as JSON in which every value has its type.
// It keeps to simple built-ins, since it must work on an engine with faults.
;(() => {
  const { keys, defineProperty } = Object
  const { isArray } = Array
  const quote = JSON.stringify
  const join = (items, write) => {
    let text = ""
    for (let i = 0; i < items.length; i++) text += (i > 0 ? "," : "") + write(items[i])
    return text
  }
  const encode = (value) => {
    if (typeof value === "number")
      return `["number","${1 / value === -Infinity && value === 0 ? "-0" : value}"]`
    if (typeof value !== "object" || value === null)
      return `["plain",${quote(value) ?? ""}]`.replace(/,]$/, "]")
    if (typeof value.toJSON === "function") return encode(value.toJSON())
    if (isArray(value)) return `["array",[${join(value, (item) => encode(item ?? null))}]]`
    return `["object",[${join(keys(value), (key) => `[${quote(key)},${encode(value[key])}]`)}]]`
  }
  let answer
  const fail = (error) => {
    answer = `{"error":${encode({ kind: error?.name ?? "Error", message: String(error?.message ?? error) })}}`
  }
  const settle = async (isValue, value, namespace) => {
    answer = `{"error":${encode({ kind: "Error", message: "it never settled" })}}`
    if (!isValue) return fail(value)
    try {
      answer = `{"value":${encode(value instanceof Promise ? await value : value)}}`
      for (const key of keys(namespace ?? {})) globalThis[key] = namespace[key]
    } catch (error) {
      fail(error)
    }
  }
  defineProperty(globalThis, "$settle", { value: settle })
  defineProperty(globalThis, "$answer", { value: () => answer })
})()
