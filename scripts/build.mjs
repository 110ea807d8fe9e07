// Builds whatever is out of date: the engine, the TypeScript, and the code that runs in guests.
import { join } from "node:path"
import { buildGuest } from "./build-guest.mjs"
import { buildHost } from "./build-host.mjs"
import { run } from "./commands.mjs"
import { root } from "./files.mjs"
import { buildNative } from "./native.mjs"
import { pruneDist } from "./prune.mjs"

await buildNative()
run(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "--build"])
pruneDist()
await buildHost()
await buildGuest()
