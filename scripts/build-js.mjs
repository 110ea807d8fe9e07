// Builds all but the engine: the declarations, the JavaScript for Node, and the JavaScript for guests.
import { join } from "node:path"
import { buildGuest } from "./build-guest.mjs"
import { buildHost } from "./build-host.mjs"
import { run } from "./commands.mjs"
import { root } from "./files.mjs"
import { pruneDist } from "./prune.mjs"

run(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "--build"])
pruneDist()
await buildHost()
await buildGuest()
