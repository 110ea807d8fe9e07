// What the rest of the package builds on. None of it is public.
export { CallingSelf, MailboxFull, NameTaken, ProcessExited } from "./errors.ts"
export { awaitExit, leave, start, startScoped, stop, toShutdownMillis } from "./lifecycle.ts"
export { deliver, discard, offer, receive, send, serve } from "./mailbox.ts"
export { checkName, find, lookUp, register, resolve, whenSettled, whereis } from "./names.ts"
export { currentOf, nobody, Proc, procOf } from "./proc.ts"
export {
  demonitor,
  exitNow,
  isExit,
  isParentExit,
  link,
  monitor,
  MonitorWatcher,
  onExit,
  signal,
  unlink,
} from "./signals.ts"
export type { Current, Down, Exit, Name, Outside, Pid, Shutdown } from "./types.ts"
export { worldOf } from "./world.ts"
