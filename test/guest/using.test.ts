import { play } from "./play.ts"
import { is, loads, runs, throws } from "./steps.ts"

const prelude = `
  globalThis.seen = []
  globalThis.sync = (name, error) => ({ [Symbol.dispose]() { seen.push(name); if (error) throw error } })
  globalThis.slow = (name, error) => ({ async [Symbol.asyncDispose]() { await 0; seen.push(name); if (error) throw error } })`

/** Runs `source`, and expects what it has noted by its end. */
const notes = (source: string, expected: unknown[]) => [runs(source), is("seen.splice(0)", expected)]
const inTurn = (name: string, ...steps) => [name, steps.flat(), { prelude }]

play([
  inTurn(
    "a block disposes of its resources, latest first, however it is left",
    notes("{ using a = sync('a'), b = null, c = sync('c'); seen.push('body') }", ["body", "c", "a"]),
    notes("seen.push((() => { using a = sync('a'); return 'value' })())", ["a", "value"]),
    notes("out: for (const i of [1, 2]) { using a = sync(i); if (i < 2) continue; break out }", [1, 2]),
    notes("try { using a = sync('a'), b = 5 } catch (e) { seen.push(e.name) }", ["a", "TypeError"]),
    notes("(class { static { using a = sync('a') } })", ["a"]),
    notes("{ using a = null; try { a = 1 } catch (e) { seen.push(e.name) } }", ["TypeError"]),
  ),
  inTurn(
    "a failed disposal suppresses the earlier error",
    notes(
      "try { using a = sync('a', 1), b = sync('b', 2); throw 3 } catch (e) { seen.push(e instanceof SuppressedError, e.error, e.suppressed.error, e.suppressed.suppressed) }",
      ["b", "a", true, 1, 2, 3],
    ),
    notes(
      "try { await using a = slow('a', 1), b = sync('b', 2) } catch (e) { seen.push(e.error, e.suppressed) }",
      ["b", "a", 1, 2],
    ),
  ),
  inTurn(
    "loops",
    notes("for (using a of [sync(1), sync(2)]) seen.push('body')", ["body", 1, "body", 2]),
    notes("for (using a = sync('a'); seen.length < 2; ) seen.push('body')", ["body", "body", "a"]),
    notes("for await (await using a of [slow(1), slow(2)]) break", [1]),
  ),
  inTurn(
    "generators",
    notes("{ using i = (function* () { using a = sync('a'); yield })(); i.next() }", ["a"]),
    notes(
      "{ const i = (async function* () { await using a = slow('a'); yield })(); await i.next(); seen.push((await i.return(7)).value) }",
      ["a", 7],
    ),
  ),
  inTurn(
    "the top level of a script or a module",
    notes("using first = sync('a'); seen.push('body')", ["body", "a"]),
    [is("await using second = slow('b'); seen.length", 0), is("seen.splice(0)", ["b"])],
    [
      loads("m", "await using a = slow('a'); export const during = seen.length"),
      is("[during, seen]", [0, ["a"]]),
    ],
    [
      throws("eval('using a = null')", "SyntaxError"),
      throws("switch (0) { case 0: using a = null }", "SyntaxError"),
    ],
  ),
  inTurn(
    "a disposable stack",
    notes(
      "{ using s = new DisposableStack(); s.use(sync('a')); s.adopt('b', (x) => seen.push(x)); s.defer(() => seen.push('c')) }",
      ["c", "b", "a"],
    ),
    notes(
      "{ const s = new DisposableStack(); s.use(sync('a')); const t = s.move(); s.dispose(); seen.push(s.disposed, t.disposed); t.dispose() }",
      [true, false, "a"],
    ),
    notes(
      "{ const s = new AsyncDisposableStack(); s.use(slow('a', 1)); s.use(sync('b')); await s.disposeAsync().catch((e) => seen.push(e)) }",
      ["b", "a", 1],
    ),
    [
      throws("{ const s = new DisposableStack(); s.dispose(); s.use(null) }", "ReferenceError", {
        message: /already disposed/,
      }),
    ],
  ),
])
