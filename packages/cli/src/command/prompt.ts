// The REPL's keyboard and screen. Without a terminal it reads lines and shows no prompts.
import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from "node:readline"
import * as Effect from "effect/Effect"
import type { Completion } from "./completion.ts"
import { HISTORY_SIZE, openHistory } from "./history.ts"

export type Input = { readonly line: string } | "cancel" | "end"

const FIRST_PROMPT = "> "
const COMPLETION_MILLIS = 2000

export class Prompt {
  readonly interactive = process.stdin.isTTY && process.stdout.isTTY
  /** Asked at the Tab key, with the line as far as the cursor. */
  completer: ((line: string) => Effect.Effect<Completion>) | undefined = undefined
  private readonly readline: Interface
  /** What was typed or pasted ahead. */
  private readonly inputs: Array<Input> = []
  private reader: ((input: Input) => void) | undefined = undefined
  private onInterrupt: (() => void) | undefined = undefined
  private closed = false
  private warned = false

  constructor() {
    const history = this.interactive ? openHistory() : undefined
    this.readline = createInterface({
      input: process.stdin,
      crlfDelay: Infinity,
      prompt: "",
      ...(history && {
        output: process.stdout,
        history: history.lines,
        historySize: HISTORY_SIZE,
        completer: this.complete,
      }),
    })
    this.readline.on("line", (line) => {
      this.warned = false
      history?.add(line)
      this.deliver({ line })
    })
    this.readline.on("SIGINT", () => this.interrupt())
    this.readline.on("close", () => {
      this.closed = true
      if (this.interactive && this.reader !== undefined) process.stdout.write("\n")
      this.deliver("end")
    })
  }

  /** Shows a prompt, unless the next input is here already. */
  read(isContinuation: boolean): Effect.Effect<Input> {
    return Effect.callback((resume) => {
      const ready = this.inputs.shift() ?? (this.closed ? "end" : undefined)
      if (ready !== undefined) return resume(Effect.succeed(ready))
      this.reader = (input) => resume(Effect.succeed(input))
      this.readline.setPrompt(isContinuation ? "... " : FIRST_PROMPT)
      if (this.interactive) this.readline.prompt(true)
      return Effect.sync(() => {
        this.erase()
        this.reader = undefined
      })
    })
  }

  /** Ends at the next Ctrl-C. */
  readonly interrupted: Effect.Effect<void> = Effect.callback((resume) => {
    this.onInterrupt = () => resume(Effect.void)
    return Effect.sync(() => (this.onInterrupt = undefined))
  })

  /** Writes a line above whatever is being typed. */
  write(stream: NodeJS.WriteStream, text: string): void {
    if (!this.erase()) return void stream.write(`${text}\n`)
    // Redrawing begins by going up as many rows as the cursor was down.
    stream.write(`${text}\n`)
    process.stdout.write("\n".repeat(this.readline.getCursorPos().rows))
    this.readline.prompt(true)
  }

  close(): void {
    this.readline.close()
  }

  /** Readline reads no keys while it waits for this, so a guest that is busy is not waited for. */
  private readonly complete = (line: string, done: (error: null, completion: Completion) => void): void => {
    const nothing: Completion = [[], line]
    if (this.reader === undefined || this.completer === undefined) return done(null, nothing)
    const asked = Effect.timeoutOrElse(this.completer(line), {
      duration: COMPLETION_MILLIS,
      orElse: () => Effect.succeed(nothing),
    })
    Effect.runFork(asked).addObserver(
      (exit) => this.closed || done(null, exit._tag === "Success" ? exit.value : nothing),
    )
  }

  private erase(): boolean {
    if (!this.interactive || this.reader === undefined) return false
    moveCursor(process.stdout, 0, -this.readline.getCursorPos().rows)
    cursorTo(process.stdout, 0)
    clearScreenDown(process.stdout)
    return true
  }

  private deliver(input: Input): void {
    const { reader } = this
    this.reader = undefined
    if (!this.closed) this.readline.setPrompt("")
    if (reader === undefined) this.inputs.push(input)
    else reader(input)
  }

  private interrupt(): void {
    const { onInterrupt, readline } = this
    const idle = this.reader !== undefined && readline.line === "" && readline.getPrompt() === FIRST_PROMPT
    if (idle && this.warned) return this.close()
    this.warned = idle
    this.inputs.length = 0
    this.onInterrupt = undefined
    readline.write(null, { ctrl: true, name: "e" })
    readline.write(null, { ctrl: true, name: "u" })
    process.stdout.write(idle ? "\n(To leave, press Ctrl-C again or Ctrl-D.)\n" : "^C\n")
    if (onInterrupt !== undefined) onInterrupt()
    else if (this.reader !== undefined) this.deliver("cancel")
  }
}
