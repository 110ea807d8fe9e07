export * as Shim from "./Shim.ts"
