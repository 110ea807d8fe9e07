export * as ExitReason from "./process/ExitReason.ts"
export * as Process from "./process/Process.ts"
export * as Supervisor from "./otp/Supervisor.ts"
