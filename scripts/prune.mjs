// tsc leaves its output behind when a source is moved or removed, and `npm pack` would ship it.
import { existsSync, readdirSync, rmSync } from "node:fs"
import { join } from "node:path"
import { filesUnder, root } from "./files.mjs"

/** Removes what tsc emitted for sources that no longer exist. */
export function pruneDist() {
  for (const name of readdirSync(join(root, "packages"))) {
    const dist = join(root, "packages", name, "dist")
    if (!existsSync(dist)) continue
    // Only tsc writes declarations, which tells its output from the bundled guest code.
    for (const path of filesUnder(dist).filter((file) => file.endsWith(".d.ts"))) {
      const stem = path.slice(0, -".d.ts".length)
      if (existsSync(join(dist, "../src", `${stem}.ts`))) continue
      for (const ending of [".js", ".js.map", ".d.ts.map", ".d.ts"])
        rmSync(join(dist, stem + ending), { force: true })
    }
  }
}
