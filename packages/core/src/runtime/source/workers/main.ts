// The entry point of a thread that strips types and decodes source maps.
import { parentPort } from "node:worker_threads"
import { decodeMap } from "../decodeMap.ts"
import { withBoundedMemory } from "../typescript/wasmMemory.ts"
import type { Job } from "./jobs.ts"

/** A few lines of enum can ask the parser for gigabytes, and a worker's own limits do not cover WebAssembly. */
const MAX_PARSER_BYTES = 512 * 2 ** 20

const { toJavaScript } = await withBoundedMemory(MAX_PARSER_BYTES, () => import("../typescript/strip.ts"))

parentPort?.on("message", (job: Job) =>
  parentPort?.postMessage(job.kind === "strip" ? toJavaScript(job) : decodeMap(job.text)),
)
parentPort?.postMessage("ready")
