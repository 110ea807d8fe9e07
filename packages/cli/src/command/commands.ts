// The command line's grammar and help. Each handler imports its own code, so that none pays for another's.
import * as Argument from "effect/cli/Argument"
import * as Command from "effect/cli/Command"
import * as Flag from "effect/cli/Flag"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { parseDuration, parseSize } from "./units.ts"

const optional = <A>(flag: Flag.Flag<A>, description: string): Flag.Flag<A | undefined> =>
  flag.pipe(Flag.withDescription(description), Flag.optional, Flag.map(Option.getOrUndefined))

const toggle = (name: string, description: string): Flag.Flag<boolean> =>
  Flag.Boolean(name).pipe(Flag.withDescription(description), Flag.withDefault(false))

const quantity = (
  name: string,
  metavar: string,
  parse: (text: string) => number | undefined,
  forms: string,
) =>
  Flag.String(name).pipe(
    Flag.withMetavar(metavar),
    Flag.filterMap(
      (text) => Option.fromUndefinedOr(parse(text)),
      () => forms,
    ),
  )

const guestFlags = {
  timeout: optional(
    quantity(
      "timeout",
      "DURATION",
      parseDuration,
      "a duration with a unit, such as 500ms, 2s or 5m, or none",
    ),
    "Kill the guest after this long: 500ms, 2s, 5m or none (default: 60s)",
  ),
  cpu: optional(
    quantity("cpu", "DURATION", parseDuration, "a duration with a unit, such as 500ms, 2s or 5m, or none"),
    "Kill the guest when it has computed for this long, its waits aside (default: none)",
  ),
  memory: optional(
    quantity("memory", "SIZE", parseSize, "a size of at least 1MB, with a unit, such as 64MB or 1GB"),
    "Kill the guest if it holds more than this: 64MB, 1GB (default: 256MB)",
  ),
  isolation: optional(
    Flag.Literals("isolation", ["thread", "process"]),
    "Use process for code that may be hostile; the default is thread",
  ),
  values: optional(
    Flag.Literals("values", ["json", "structured"]),
    "Use structured to let dates, bytes, BigInts and Maps cross; the default is json",
  ),
  browserStubs: toggle("browser-stubs", "Define inert stand-ins for window, document and the like"),
  allowNet: Flag.String("allow-net").pipe(
    Flag.withMetavar("ORIGINS"),
    Flag.withDescription(
      "Let the guest fetch from these origins, separated by commas, or from any with public",
    ),
    Flag.atLeast(0),
    Flag.map((lists) => lists.flatMap((list) => list.split(","))),
  ),
  packages: Flag.String("package").pipe(
    Flag.withMetavar("NAME"),
    Flag.withDescription("An installed package that the guest may import or require; can be repeated"),
    Flag.atLeast(0),
  ),
  expose: optional(
    Flag.String("expose").pipe(Flag.withMetavar("MODULE")),
    "A Node module whose exports become the guest's global functions",
  ),
}

const language = optional(
  Flag.Literals("language", ["javascript", "typescript"]),
  "For a source whose name does not tell",
)

const argument = (name: string, description: string): Argument.Argument<string> =>
  Argument.String(name).pipe(Argument.withDescription(description))

const lazily = <M, E>(load: () => Promise<M>, use: (module: M) => Effect.Effect<void, E>) =>
  Effect.flatMap(Effect.promise(load), use)

const evaluate = Command.make(
  "eval",
  { source: argument("source", "The code, or - for standard input"), ...guestFlags, language },
  (options) =>
    lazily(
      () => import("./script.ts"),
      (module) => module.evaluate(options),
    ),
).pipe(
  Command.withDescription("Evaluate code and print its result as JSON"),
  Command.withExamples([
    { command: "boam eval '[1, 2, 3].map((n) => n * n)'" },
    { command: "boam eval --timeout 1s 'for (;;) {}'", description: "Stop a loop" },
    { command: "boam eval -- '-Math.PI'", description: "Code that begins with a dash" },
  ]),
)

const run = Command.make(
  "run",
  {
    file: argument("file", "A JavaScript or TypeScript file, or - for standard input"),
    watch: toggle("watch", "Run it again whenever it or a file that it imports changes"),
    ...guestFlags,
    language,
  },
  (options) =>
    lazily(
      () => import("./script.ts"),
      (module) => module.run(options),
    ),
).pipe(
  Command.withDescription("Run a file, with its relative imports, until it has nothing left to do"),
  Command.withExamples([
    { command: "boam run --watch rules.ts" },
    { command: "boam run --isolation process --memory 64MB --expose host.js plugin.js" },
  ]),
)

const repl = Command.make("repl", guestFlags, (options) =>
  lazily(
    () => import("./repl.ts"),
    (module) => module.repl(options),
  ),
).pipe(Command.withDescription("Evaluate JavaScript or TypeScript interactively"))

const types = Command.make(
  "types",
  { module: argument("module", "A module of host handlers, as for --expose"), values: guestFlags.values },
  (options) =>
    lazily(
      () => import("./handlers.ts"),
      (module) => module.printTypes(options.module, options.values),
    ),
).pipe(
  Command.withDescription("Print TypeScript declarations of what a guest can call"),
  Command.withExamples([{ command: "boam types host.js > guest.d.ts" }]),
)

export const boam = Command.make("boam").pipe(
  Command.withDescription(
    "Run JavaScript in an isolated engine, within limits of time and memory.\n" +
      "  Exit codes: 1 the guest failed, 2 misuse, 3 a limit was passed, 4 boam itself failed.",
  ),
  Command.withSubcommands([evaluate, run, repl, types]),
)
