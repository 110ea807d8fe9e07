// The entry point of a thread that strips types and decodes source maps.
import { parentPort } from "node:worker_threads"
import { decodeMap } from "../decodeMap.ts"
import { withBoundedMemory } from "../typescript/wasmMemory.ts"
import { stripSnippet } from "../typescript/snippet.ts"
import type { Job, Outcome } from "./jobs.ts"

/** A few lines of enum can ask the parser for gigabytes, and a worker's own limits do not cover WebAssembly. */
const MAX_PARSER_BYTES = 512 * 2 ** 20

const { toJavaScript } = await withBoundedMemory(MAX_PARSER_BYTES, () => import("../typescript/strip.ts"))

const perform = (job: Job): Outcome => {
  if (job.kind === "map") return decodeMap(job.text)
  return job.kind === "strip"
    ? toJavaScript(job)
    : stripSnippet(job.text, (text) => toJavaScript({ ...job, text }))
}

parentPort?.on("message", (job: Job) => parentPort?.postMessage(perform(job)))
parentPort?.postMessage("ready")
