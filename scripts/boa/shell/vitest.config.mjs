// Runs the project's tests against the shell instead of boam's engine.
import { fileURLToPath } from "node:url"
import { mergeConfig } from "vitest/config"
import base from "../../../vitest.config.ts"

const replacement = fileURLToPath(new URL("standIn.mjs", import.meta.url))

export default mergeConfig(base, { resolve: { alias: [{ find: /^boam$/, replacement }] } })
