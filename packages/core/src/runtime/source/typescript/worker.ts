// The entry point of the thread that strips types.
import { parentPort } from "node:worker_threads"
import type { Job } from "./strip.ts"
import { withBoundedMemory } from "./wasmMemory.ts"

/** A few lines of enum can ask the parser for gigabytes, and a worker's own limits do not cover WebAssembly. */
const MAX_PARSER_BYTES = 512 * 2 ** 20

const { toJavaScript } = await withBoundedMemory(MAX_PARSER_BYTES, () => import("./strip.ts"))

parentPort?.on("message", (job: Job) => parentPort?.postMessage(toJavaScript(job)))
parentPort?.postMessage("ready")
