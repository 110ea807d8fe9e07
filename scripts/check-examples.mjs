// Runs every example: examples/NAME.ts and examples/NAME/main.ts. It needs a build.
import { join } from "node:path"
import { filesUnder, root } from "./files.mjs"
import { runPrograms } from "./programs.mjs"

/** For the examples that would otherwise run until they are stopped. */
const argsOf = new Map([["observe.ts", ["--seconds", "5"]]])

await runPrograms(
  filesUnder(join(root, "examples"))
    .filter((path) => /^[^/]+(\/main)?\.ts$/.test(path))
    .map((path) => ({ name: `examples/${path}`, file: `examples/${path}`, args: argsOf.get(path) ?? [] })),
)
