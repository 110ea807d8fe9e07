// The entry point of every measuring process.
import "../rows/index.ts"
import "../soak/run.ts"
import { serveTask } from "./fresh.ts"

await serveTask()
