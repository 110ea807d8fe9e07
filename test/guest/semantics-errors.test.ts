import { runInNewContext } from "node:vm"
import { describe, expect, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"
import { play } from "./play.ts"
import { is, throws } from "./steps.ts"

const filename = "app.js"
const inApp = (stack: string) =>
  stack.split("\n").filter((line, index) => index === 0 || line.includes(filename))

/** Each completes with a `stack`, which must be the one that V8 makes. */
const stacks = {
  "an error made in a function":
    "function inner() { return new Error('m') }\nfunction outer() { return inner() }\n  outer().stack",
  "a property of undefined": "function f(o) { return o.a.b }\ntry { f({}) } catch (e) { e.stack }",
  "a missing method": "const o = { a: {} }\ntry { o.a.run(1) } catch (e) { e.stack }",
  "an unknown name after an emoji": "try { '😀', 1 + nowhere } catch (e) { e.stack }",
  "a subclass, without its constructors":
    "class A extends Error {}\nclass B extends A { constructor() { super('m') } }\nB.prototype.name = 'B'\nfunction f() { return new B() }\nf().stack",
  "a constructor":
    "class Shop { constructor() { this.error = new RangeError('m') } }\r\nnew Shop().error.stack",
  "Error.captureStackTrace":
    "const o = { name: 'N', message: 'm' }\nfunction hidden() { Error.captureStackTrace(o, hidden) }\nfunction shown() { hidden() }\nshown(), o.stack",
  "Error.stackTraceLimit":
    "Error.stackTraceLimit = 2\nconst down = (n) => n ? down(n - 1) : new Error('deep')\ndown(50).stack",
}

describe.each(isolations)("in %s isolation", (isolation) => {
  test.each(Object.entries(stacks))("the stack of %s is V8's", async (_, source) => {
    const js = await start({ isolation })
    expect(inApp(await js.eval(source, { filename }))).toEqual(
      inApp(runInNewContext(source, {}, { filename })),
    )
  })

  test.each([
    ["an error after an await", "async function f() {\n  await 0\n  null.x\n}\nawait f()", 3, 8],
    ["a thrown value that is no error", "await 0\nthrow 5", 2, 7],
    ["a failed destructuring", "1\nconst { a } = null", 2, 7],
    ["a syntax error", "1\n2 +* 3", 2, 4],
    ["a name declared twice", "let a\n\nlet b, a", 3, 8],
  ])("the host learns the place of %s", async (_, source, line, column) => {
    const js = await start({ isolation })
    const error = await failure(js.eval(source, { filename }))
    expect(error.location).toEqual({ filename, line, column })
    expect(error.excerpt).toContain(source.split("\n")[line - 1])
  })
})

play([
  [
    "stack is an ordinary hidden property",
    [
      is(
        "const e = new TypeError('m'); e.stack = 'mine'; [e.stack, Object.keys(e), Object.getOwnPropertyNames(e)]",
        ["mine", [], ["stack", "message"]],
      ),
      is("await Promise.any([]).catch((e) => e.stack.split(':')[0].split('\\n')[0])", "AggregateError"),
      is(
        "class Early extends Error { #name = 'x'; get name() { return this.#name } } typeof new Early().stack",
        "string",
      ),
    ],
  ],
  [
    "a stack has at most 200 frames",
    [
      is(
        "Error.stackTraceLimit = Infinity; const down = (n) => n ? down(n - 1) : new Error(); down(1000).stack.split('\\n').length",
        201,
      ),
    ],
  ],
  [
    "a TypeError names the property",
    [
      throws("undefined['a' + 1]", "TypeError", {
        message: "Cannot read properties of undefined (reading 'a1')",
      }),
      throws("null.b = 1", "TypeError", { message: "Cannot set properties of null (setting 'b')" }),
    ],
  ],
])
