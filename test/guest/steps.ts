// The vocabulary of guest cases, which play.ts runs.
//
// A case is [name, steps, start options]. A step is [method, arguments, expectation], where the expectation
// is { value } or { error } (listed fields equal; a RegExp matches).

export const is = (source, value) => ["eval", [source], { value }]
export const runs = (source) => ["exec", [source], { value: undefined }]
export const fails = (source, error) => ["eval", [source], { error }]
export const throws = (source, kind, more?) => fails(source, { _tag: "GuestError", kind, ...more })
export const refused = (source, message) => fails(source, { _tag: "ValueError", message })
export const calls = (name, args, value) => ["call", [name, args], { value }]
export const loads = (name, source) => ["loadModule", [name, source], { value: undefined }]
export const codeOf = (expression) => `try { ${expression}; "no error" } catch (e) { e.code }`

export const alive = is("6 * 7", 42)
export const limits = { timeout: 300, memory: 64 * 2 ** 20 }
const over = (limit, options) => (name, source) => [
  name,
  [fails(source, { _tag: "LimitExceeded", limit }), alive],
  options,
]
export const outOfTime = over("time", { limits })
export const outOfMemory = over("memory", { limits: { ...limits, timeout: 8000 } })
/** A case of one step that fails, after which the runtime still answers. */
export const survives = (name, step, more?) => [
  name,
  [step, alive],
  { limits: { ...limits, timeout: 8000, ...more } },
]
