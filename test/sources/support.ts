import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { onTestFinished } from "vitest"

/** The path of a file that lasts until the test ends. */
export function saved(name: string, content: string | Uint8Array) {
  const dir = mkdtempSync(join(tmpdir(), "boam-source-"))
  onTestFinished(() => rmSync(dir, { recursive: true }))
  writeFileSync(join(dir, name), content)
  return join(dir, name)
}
