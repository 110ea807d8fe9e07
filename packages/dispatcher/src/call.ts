import * as Context from "effect/Context"

/** This package knows nothing of processes. Core adds `pid: Pid` here, which types `Call.runtime.pid`. */
export interface Host {}

/** Who made a host call. */
export interface Caller {
  /** The calling runtime. Its pid changes at a restart; its name does not. */
  readonly runtime: {
    readonly pid: Host extends { readonly pid: infer Pid } ? Pid : unknown
    readonly name: string | undefined
  }
  /** The `context` option of the eval or call that led here. The guest cannot see or change it. */
  readonly context: unknown
}

/** What a handler may know about the call that it serves. */
export interface Call extends Caller {
  /** The dispatch name. */
  readonly name: string
  /** Aborts when the call times out or its runtime exits. It is made on first use. */
  readonly signal: AbortSignal
}

/** The call that an Effect handler serves. Every call provides it, so it never counts as a requirement. */
export class CurrentCall extends Context.Service<CurrentCall, Call>()("boam/Dispatcher/CurrentCall") {}

/** A `Call` that makes its AbortController only if a handler reads `signal`. */
export class LazyCall implements Call {
  readonly name: string
  readonly runtime: Caller["runtime"]
  readonly context: unknown
  #controller: AbortController | undefined

  constructor(name: string, caller: Caller) {
    this.name = name
    this.runtime = caller.runtime
    this.context = caller.context
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal
  }

  /** Static, so that it is not a method of the object that handlers get. */
  static abort(call: LazyCall, reason: unknown): void {
    ;(call.#controller ??= new AbortController()).abort(reason)
  }
}
