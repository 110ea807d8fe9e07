// The declarations of what every guest has, whatever its handlers.

export const DISPATCH_ERROR = `/** What a failed host call throws. */
interface DispatchError extends Error {
  dispatch: string
  code: "not_found" | "invalid_args" | "invalid_result" | "failed" | "crashed" | "timeout"
  /** For "failed": the handler's typed failure. */
  data?: unknown
}`

export const CONSOLE_METHODS = ["log", "debug", "info", "warn", "error"]

export const TIMER = `/** What the timer functions give: an object, as in Node. */
interface Timer { ref(): this; unref(): this; hasRef(): boolean }`

/** Only functions, which merge with the DOM's and Node's declarations where a class would clash. */
export const WEB_FUNCTIONS: ReadonlyMap<string, string> = new Map([
  [
    "setTimeout",
    "<A extends Array<unknown>>(callback: (...args: A) => void, ms?: number, ...args: A): Beam.Timer",
  ],
  [
    "setInterval",
    "<A extends Array<unknown>>(callback: (...args: A) => void, ms?: number, ...args: A): Beam.Timer",
  ],
  ["setImmediate", "<A extends Array<unknown>>(callback: (...args: A) => void, ...args: A): Beam.Timer"],
  ["clearTimeout", "(timer: Beam.Timer | number | undefined): void"],
  ["clearInterval", "(timer: Beam.Timer | number | undefined): void"],
  ["clearImmediate", "(timer: Beam.Timer | undefined): void"],
  ["queueMicrotask", "(callback: () => void): void"],
  ["structuredClone", "<T>(value: T): T"],
  ["atob", "(base64: string): string"],
  ["btoa", "(binary: string): string"],
])

export const ACTOR_TYPES = `/** Identifies a process. Compare pids with ===. Only the host can make one. */
interface Pid { readonly [Symbol.toStringTag]: "Pid"; toString(): string }
/** A pid, or a name that the host allows. */
type Target = Pid | string
type ExitReason =
  | { readonly _tag: "normal" }
  | { readonly _tag: "shutdown"; readonly detail?: unknown }
  | { readonly _tag: "killed" }
  | { readonly _tag: "noproc" }
  | { readonly _tag: "crash"; readonly message: string }
/** What the functions for messages, links and monitors throw. */
interface ActorError extends Error {
  code: "invalid_args" | "invalid_result" | "not_allowed" | "noproc" | "exited" | "timeout" | "mailbox_full" | "too_many"
  /** For "exited": why the server did. */
  reason?: ExitReason
}
/** The message that an exit signal becomes after trapExit. */
interface Exit { readonly _tag: "Exit"; readonly pid: Pid; readonly reason: ExitReason }
/** The message that a monitor sends. */
interface Down { readonly _tag: "Down"; readonly monitor: number; readonly pid: Pid; readonly reason: ExitReason }`

export const ACTOR_MEMBERS = `/** This runtime's own pid. */
readonly self: Beam.Pid
/** Who has an allowed name at this moment. */
whereis(name: string): Beam.Pid | undefined
/** Sends a copy of the message. Throws if the mailbox is full. */
send(target: Beam.Target, message: unknown): void
/** Takes the oldest message that match accepts. After timeout ms it rejects with the code "timeout". */
receive<M>(options: { match: (message: unknown) => message is M; timeout?: number }): Promise<M>
receive(options?: { match?: (message: unknown) => boolean; timeout?: number }): Promise<unknown>
/** Handles the messages that no receive takes, one at a time, awaiting each. undefined removes the handler. */
onMessage(handler: ((message: unknown) => unknown) | undefined): void
/** Calls a GenServer and gives its reply. timeout is in ms, 5000 by default. */
request(server: Beam.Target, request: { readonly _tag: string; readonly [field: string]: unknown }, options?: { timeout?: number }): Promise<unknown>
/** Casts to a GenServer. */
cast(server: Beam.Target, message: unknown): void
/** Asks for one Down message when the target exits. */
monitor(target: Beam.Target): number
/** Removes a monitor, and its Down if that is unread. */
demonitor(monitor: number): void
/** Makes each get an exit signal when the other exits. */
link(target: Beam.Target): void
/** Removes a link that this guest made. */
unlink(target: Beam.Target): void
/** Makes exit signals arrive as Exit messages. Gives the previous setting. */
trapExit(trap?: boolean): boolean
/** Ends this runtime at once, with the reason normal by default. */
exit(reason?: Beam.ExitReason): never
/** Sends an exit signal. */
exit(target: Beam.Target, reason: Beam.ExitReason | "kill"): void`
