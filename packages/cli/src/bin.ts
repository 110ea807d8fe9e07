#!/usr/bin/env node
import module from "node:module"

// Most of the start is compiling Effect, which Node 22 and later can cache. It must be asked before the import.
if ("enableCompileCache" in module && typeof module.enableCompileCache === "function")
  module.enableCompileCache()

const { main } = await import("./command/main.ts")
await main(process.argv.slice(2))
