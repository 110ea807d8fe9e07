import * as Data from "effect/Data"
import { printAsErrors } from "../shared/printErrors.ts"
import * as ExitReason from "./ExitReason.ts"
import type { Name, Pid } from "./types.ts"

/** The process was gone (`reason` is noproc), or exited before it could answer. */
export class ProcessExited extends Data.TaggedError("ProcessExited")<{
  readonly target: Pid | Name
  readonly reason: ExitReason.ExitReason
}> {
  override get message(): string {
    return this.reason._tag === "noproc"
      ? `No live process is known as ${String(this.target)}`
      : `${String(this.target)} exited: ${ExitReason.format(this.reason)}`
  }
}

/** Another process, `pid`, already has the name. */
export class NameTaken extends Data.TaggedError("NameTaken")<{
  /** The name. An error's own `name` is that of its class. */
  readonly key: Name
  readonly pid: Pid
}> {
  override get message(): string {
    return `The name ${String(this.key)} belongs to ${String(this.pid)}; stop that process or use another name`
  }
}

/** A bounded mailbox had no room, and the message was not sent. */
export class MailboxFull extends Data.TaggedError("MailboxFull")<{
  readonly pid: Pid
  readonly capacity: number
}> {
  override get message(): string {
    return `The mailbox of ${String(this.pid)} is full at ${this.capacity} messages; try later, or wait with Process.send`
  }
}

/** A process made a request to itself, which it could never have answered. */
export class CallingSelf extends Data.TaggedError("CallingSelf")<{ readonly pid: Pid }> {
  override get message(): string {
    return `${String(this.pid)} called itself and would wait forever; use a cast, or call the function directly`
  }
}

printAsErrors(ProcessExited, NameTaken, MailboxFull, CallingSelf)
