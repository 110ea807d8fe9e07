// Builds whatever is out of date: the engine, the TypeScript, and the code that runs in guests.
import { buildNative } from "./native.mjs"

await buildNative()
await import("./build-js.mjs")
