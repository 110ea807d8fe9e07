export * as Boam from "./Boam.ts"
export * as Dispatcher from "./runtime/Dispatcher.ts"
export * as GuestServer from "./runtime/GuestServer.ts"
export * as Runtime from "./runtime/Runtime.ts"
export * as RuntimePool from "./runtime/RuntimePool.ts"
export { Shim } from "#js-shim"
export type { DurationInput, SizeInput } from "./shared/units.ts"

export * as ExitReason from "./process/ExitReason.ts"
export * as Process from "./process/Process.ts"
export * as Agent from "./otp/Agent.ts"
export * as DynamicSupervisor from "./otp/DynamicSupervisor.ts"
export * as GenServer from "./otp/GenServer.ts"
export * as Introspection from "./otp/Introspection.ts"
export * as PartitionSupervisor from "./otp/PartitionSupervisor.ts"
export * as ProcessGroup from "./otp/ProcessGroup.ts"
export * as Registry from "./otp/Registry.ts"
export * as StateMachine from "./otp/StateMachine.ts"
export * as Supervisor from "./otp/Supervisor.ts"
export * as Task from "./otp/Task.ts"
export * as TaskSupervisor from "./otp/TaskSupervisor.ts"

// Error classes stand beside the modules, under their tags, since most belong to more than one.
export { DispatcherConfigError, DispatchError, type DispatchErrorCode } from "#dispatcher"
export { CallingSelf, MailboxFull, NameTaken, ProcessExited } from "./process/errors.ts"
export { ChildError, ChildStartError, GaveUp, MaxChildren } from "./otp/errors.ts"
export {
  GuestError,
  LimitExceeded,
  ReentrantCall,
  RuntimeExited,
  SourceError,
  StartError,
  ValueError,
} from "./runtime/errors.ts"
