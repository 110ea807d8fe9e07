// What the build scripts know about the checkout.
import { readdirSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"

export const root = fileURLToPath(new URL("..", import.meta.url))

/**
 * Lists files in a stable order, relative to `folder` and with forward slashes.
 *
 * @param {string} folder
 * @param {readonly string[]} [skipped] Names of folders to leave out.
 * @returns {string[]}
 */
export function filesUnder(folder, skipped = []) {
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      if (!entry.isDirectory()) return [entry.name]
      if (skipped.includes(entry.name)) return []
      return filesUnder(join(folder, entry.name), skipped).map((path) => `${entry.name}/${path}`)
    })
    .toSorted()
}
