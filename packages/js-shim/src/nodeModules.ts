import type { Binding } from "./bindings.ts"

/** The `node:` modules that the `packages` option gives a guest. Each is a unit, `node-NAME`, or a member of one. */
export const nodeModules: readonly string[] = [
  "assert",
  "assert/strict",
  "buffer",
  "crypto",
  "events",
  "path",
  "path/posix",
  "querystring",
  "url",
  "util",
  "util/types",
]

/** The globals that the `packages` option adds. */
export const packageBindings: readonly Binding[] = [{ unit: "require", path: "require" }]
