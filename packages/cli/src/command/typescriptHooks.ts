// Lets Node import a module of handlers that is written in TypeScript, which Node 20 cannot do by itself.
import { readFile } from "node:fs/promises"
import type { LoadHook } from "node:module"
import { fileURLToPath } from "node:url"
import { transformSync } from "@swc/wasm-typescript"

export const load: LoadHook = async (url, context, next) => {
  if (!/^file:.*\.m?ts$/.test(url)) return next(url, context)
  const filename = fileURLToPath(url)
  const text = await readFile(filename, "utf8")
  try {
    return {
      format: "module",
      source: transformSync(text, { mode: "transform", filename }).code,
      shortCircuit: true,
    }
  } catch (cause) {
    // swc throws a plain object.
    const { message = String(cause), startLine }: { message?: string; startLine?: number } = Object(cause)
    throw new SyntaxError(`${message} (${filename}${startLine === undefined ? "" : `:${startLine}`})`, {
      cause,
    })
  }
}
