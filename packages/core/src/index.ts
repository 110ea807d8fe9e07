export * as ExitReason from "./process/ExitReason.ts"
export * as Process from "./process/Process.ts"
