// Real code: boam must parse every JavaScript file under node_modules that V8 parses.
import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { Boam } from "boam"
import { V8 } from "./engines.ts"

export const installedScripts = (): string[] =>
  readdirSync(fileURLToPath(new URL("../../node_modules/", import.meta.url)), {
    recursive: true,
    withFileTypes: true,
  })
    .filter((entry) => entry.isFile() && /\.[cm]?js$/.test(entry.name))
    .map((entry) => join(entry.parentPath, entry.name))
    .toSorted()

/** A module that imports this is parsed, and then fails to load before any of it runs. */
const ABSENT = "absent-on-purpose"

/** The files that V8 parses and boam does not, each with its error. Scripts are compiled too. None is run. */
export async function unparsed(files: readonly string[]): Promise<string[]> {
  const v8 = new V8()
  const js = await Boam.start({
    prelude: "globalThis.compile = (text) => void Function(text)",
    limits: { timeout: "10 minutes", memory: 2 ** 31 },
  })
  const failures: string[] = []
  try {
    for (const file of files) {
      const text = readFileSync(file, "utf8").replace(/^#!/, "//")
      const goal = await v8.goalOf(text)
      if (goal === "neither") continue
      try {
        if (goal === "script") await js.call("compile", [text])
        else await js.loadModule("file.js", `import "${ABSENT}"; ${text}`)
      } catch (error) {
        if (!String(error).includes(ABSENT) || String(error).includes("SyntaxError"))
          failures.push(`${file}: ${String(error)}`)
      }
    }
  } finally {
    v8.stop()
    await js.stop()
  }
  return failures
}
