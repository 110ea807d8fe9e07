// Programs of the core language. A few names are declared and used everywhere, so that scopes collide.
import type { Random } from "../random.ts"
import { expression, fixed, list, optional, render, statement, type Tree } from "../tree.ts"
import { type Context, deeper, inBlock, inFunction, outermost } from "./context.ts"
import { type Grammar, logged, v8Parses } from "./grammar.ts"

const PLAIN_NAMES = ["a", "b", "c", "f", "g"]
const CONTEXTUAL_NAMES = ["of", "async", "get", "set", "using", "from", "as", "target"]
const HAS_USING = v8Parses("{ using a = null }")

/** Gives the plain names and one other a first value, and makes values that log how they are used. */
const prelude = (other: string) => `
const iterable = (n) => ({ [Symbol.iterator]: () => ({
  next: () => (log("next"), { done: n <= 0, value: n-- }), return: () => (log("return"), {}) }) });
const key = (name) => ({ toString: () => log(name) });
const parent = (base) => { try { return class extends base {}, base } catch { return Object } };
const resource = (n) => ({ [Symbol.dispose]() { log("dispose " + n); if (n > 2) throw n } });
let a = 1, b = { a: 2, b: [3, 4], f() { return log(this) } }, c = [5, 6], ${other} = "s";
let f = function (x) { return x }, g = class { a = 7; f() { return 8 } static f() { return 9 } };
/* end of prelude */
`

class Generator {
  readonly #random: Random
  readonly #other: string
  #labels = 0

  constructor(random: Random) {
    this.#random = random
    this.#other = random.pick(CONTEXTUAL_NAMES)
  }

  program(): Tree {
    const at = outermost(this.#random.between(3, 5), this.#random.chance(0.3))
    const body = fixed`${at.strict ? '"use strict";' : ""} ${this.statements(at, 2, 5)} ${this.report()}`
    return fixed`${prelude(this.#other)}(function () { ${body} }).call({ a: 0 }, 1, 2)`
  }

  report(): Tree {
    return list(this.#random.many(1, 3, () => logged(this.name())))
  }

  name(): string {
    return this.#random.chance(0.1) ? this.#other : this.#random.pick(PLAIN_NAMES)
  }

  /** A name to declare, which seldom clashes. */
  fresh(at: Context, kind = "let"): string {
    const scopes = kind === "var" ? [at.declared, ...at.enclosing] : [at.declared]
    const taken = (name: string) =>
      scopes.some((scope) => scope.has(name)) || (kind !== "var" && at.declared.has(`var ${name}`))
    let name = this.name()
    for (let tries = 0; taken(name) && tries < 6; tries++) name = this.name()
    if (taken(name) && this.#random.chance(0.95)) name = `z${this.#labels++}`
    for (const scope of scopes) scope.add(kind === "var" ? `var ${name}` : name)
    return name
  }

  literal(): Tree {
    return expression`${this.#random.word(`0 1 2 (-1) 1.5 "a" "b" "" "xy" null undefined true 1n NaN /a/ [] ({}) [1,2] ({a:1,b:2})`)}`
  }

  propertyName(at: Context): Tree {
    return this.#random.weighted<Tree>([
      [6, () => this.#random.word("a b f")],
      [2, () => this.#random.word(`0 1 "0" "a" 1.5 0x10 1n get set async static of if name`)],
      [2, () => fixed`[${this.value(deeper(at))}]`],
      [1, () => `[key("${this.#random.word("a b")}")]`],
    ])
  }

  member(at: Context): Tree {
    const object = () =>
      this.#random.chance(0.6) ? this.#random.word("b c this") : fixed`(${this.operand(at)})`
    return this.#random.weighted<Tree>([
      [5, () => fixed`${object()}.${this.#random.word("a b f length name")}`],
      [3, () => fixed`${object()}[${this.value(deeper(at))}]`],
      [at.hasSuper && 4, () => `super${this.#random.word(`.a .f ["a"] ["f"]`)}`],
      [at.hasPrivateNames && 4, () => `this.${this.#random.word("#p #q")}`],
    ])
  }

  target(at: Context): Tree {
    if (this.#random.chance(0.3)) return this.member(at)
    return this.#random.chance(0.05) ? `(${this.name()})` : this.name()
  }

  /** A pattern, whose leaves `leaf` makes. */
  pattern(at: Context, leaf: () => Tree, shorthand: () => string): Tree {
    const inner = deeper(at)
    const fallback = () => (this.#random.chance(0.35) ? optional` = ${this.value(inner)}` : "")
    const element = () =>
      fixed`${inner.depth > 0 && this.#random.chance(0.15) ? this.pattern(inner, leaf, shorthand) : leaf()}${fallback()}`
    const rest = () => (this.#random.chance(0.25) ? optional`...${leaf()}` : "")
    if (this.#random.chance(0.5)) {
      const elements = this.#random.many(0, 3, () => (this.#random.chance(0.1) ? "" : element()))
      return fixed`[${list(elements, ", ")}${rest()}]`
    }
    const property = () =>
      this.#random.chance(0.4)
        ? fixed`${shorthand()}${fallback()}`
        : fixed`${this.propertyName(inner)}: ${element()}`
    return fixed`{ ${list(this.#random.many(0, 3, property), ", ")}${rest()} }`
  }

  assignmentPattern(at: Context): Tree {
    return this.pattern(
      at,
      () => this.target(deeper(at)),
      () => this.name(),
    )
  }

  binding(at: Context, kind = "let"): Tree {
    const leaf = () => this.fresh(at, kind)
    return this.#random.chance(0.2) ? this.pattern(at, leaf, leaf) : leaf()
  }

  /** Something that a pattern or a loop can take apart. */
  source(at: Context): Tree {
    return this.#random.weighted<Tree>([
      [3, () => expression`iterable(${this.#random.word("0 1 2 3")})`],
      [3, () => expression`[${this.values(at)}]`],
      [2, () => this.#random.word(`c "xy" [[1,2],{a:3}]`)],
      [at.depth > 0 && 1, () => expression`(${this.function(at, "function*")})()`],
      [1, () => this.value(at)],
    ])
  }

  values(at: Context): Tree {
    const inner = deeper(at)
    const one = () =>
      inner.depth > 0 && this.#random.chance(0.12) ? fixed`...${this.source(inner)}` : this.value(inner)
    return list(this.#random.many(0, 2, one), ", ")
  }

  parameters(at: Context): Tree {
    const head = { ...at, mayNotSuspend: true, hasArguments: at.hasArguments && at.depth % 2 === 0 }
    const one = () =>
      fixed`${this.binding(head)}${this.#random.chance(0.25) ? optional` = ${this.value(deeper(head))}` : ""}`
    const parameters = list(this.#random.many(0, 2, one), ", ")
    return fixed`(${parameters}${this.#random.chance(0.12) ? optional`...${this.fresh(head)}` : ""})`
  }

  body(at: Context): Tree {
    return fixed`{ if (!fuel()) return; ${this.statements(at, 0, 3)} ${optional`return ${this.value(at)}`} }`
  }

  /** The parameters and body of a function whose keywords are `kind`. */
  signature(outer: Context, kind: string, changes: Partial<Context>): Tree {
    const modes = { async: kind.includes("async"), generator: kind.includes("*") }
    const at = inFunction(outer, { ...modes, hasArguments: true, hasSuperCall: false, ...changes })
    const parameters = { get: () => "()", set: () => `(${this.fresh(at)})` }[kind]?.() ?? this.parameters(at)
    return fixed`${parameters} ${this.body(at)}`
  }

  function(at: Context, kind = "function", name = this.#random.chance(0.4) ? this.name() : ""): Tree {
    return fixed`${kind} ${name}${this.signature(at, kind, { hasSuper: false })}`
  }

  arrow(outer: Context, async = false): Tree {
    const at = inFunction(outer, { async })
    const parameters = this.#random.chance(0.3) ? this.fresh(at) : this.parameters(at)
    const body = this.#random.chance(0.6) ? fixed`fuel() && ${this.operand(at)}` : this.body(at)
    return fixed`${async ? "async " : ""}${parameters} => ${body}`
  }

  method(at: Context, name = this.propertyName(at)): Tree {
    const kind = this.#random.pick(["", "", "", "get", "set", "*", "async", "async *"])
    return fixed`${kind} ${name}${this.signature(at, kind, { hasSuper: true })}`
  }

  object(at: Context): Tree {
    const property = () =>
      this.#random.weighted<Tree>([
        [5, () => fixed`${this.propertyName(at)}: ${this.value(deeper(at))}`],
        [2, () => this.name()],
        [3, () => this.method(at)],
        [1, () => fixed`...${this.value(deeper(at))}`],
      ])
    const parent = this.#random.chance(0.2) ? optional`__proto__: b, ` : ""
    return expression`({ ${parent}${list(this.#random.many(0, 3, property), ", ")} })`
  }

  class(outer: Context, name: string): Tree {
    const derived = this.#random.chance(0.5)
    // V8 refuses a bad parent only after it has evaluated the computed keys, so the prelude replaces one.
    const heritage = derived ? ` extends parent(${this.#random.word("g g g f Object null")})` : ""
    const hasOwn = this.#random.chance(0.4)
    const at = deeper(outer, { strict: true, hasPrivateNames: hasOwn || outer.hasPrivateNames })
    const limits = { hasArguments: false, hasSuper: true, hasSuperCall: false, mayNotSuspend: true }
    const initializer = () => inFunction(at, { ...limits, mayReturn: false })
    const modifier = () => (this.#random.chance(0.35) ? "static " : "")
    const field = (key: Tree) =>
      fixed`${modifier()}${key}${optional` = fuel() && ${this.operand(initializer())}`};`
    const element = () =>
      this.#random.weighted<Tree>([
        [3, () => fixed`${modifier()}${this.method(at)}`],
        [3, () => field(this.propertyName(at))],
        [1, () => fixed`${modifier()}${this.propertyName(at)} = ${this.arrow(initializer())};`],
        [1, () => fixed`static { ${this.statements(initializer(), 1, 2)} }`],
      ])
    const elements = this.#random.many(0, 3, element)
    if (hasOwn) elements.push(field("#p"), fixed`${modifier()}${this.method(at, "#q")}`)
    if (this.#random.chance(0.4)) {
      const inner = inFunction(at, { hasSuper: true, hasSuperCall: derived, hasArguments: true })
      const start = fixed`${this.#random.word(`constructor constructor "constructor"`)}${this.parameters(inner)}`
      const call = derived ? optional`super(${this.values(inner)});` : ""
      elements.push(fixed`${start} { if (!fuel()) throw 0; ${call} ${this.statements(inner, 0, 2)} }`)
    }
    return fixed`class ${name}${heritage} { ${list(elements)} }`
  }

  /** A direct `eval`. */
  eval(outer: Context): Tree {
    const at = inFunction(outer, { mayReturn: false, depth: Math.min(outer.depth - 1, 2) })
    const quoted = (tree: Tree): Tree =>
      typeof tree === "string"
        ? JSON.stringify(tree).slice(1, -1)
        : { ...tree, parts: tree.parts.map(quoted) }
    return expression`eval("${quoted(this.statements(at, 1, 2))}")`
  }

  /** Code that is run as soon as it is made. */
  invocation(at: Context): Tree {
    const settle = "log, log"
    return this.#random.weighted<Tree>([
      [4, () => expression`(${this.function(at)})(${this.values(at)})`],
      [4, () => expression`(${this.arrow(at)})(${this.values(at)})`],
      [
        2,
        () =>
          expression`new (${this.class(at, this.#random.chance(0.5) ? this.name() : "")})(${this.values(at)})`,
      ],
      [2, () => expression`new (${this.class(at, "")})().${this.#random.word("a b f")}?.()`],
      [2, () => expression`${this.object(at)}.${this.#random.word("a b f")}?.()`],
      [2, () => expression`[...(${this.function(at, "function*")})(${this.values(at)})]`],
      [2, () => expression`((i) => [${this.resumptions()}])((${this.function(at, "function*")})())`],
      [2, () => expression`(${this.function(at, "async function")})(${this.values(at)}).then(${settle})`],
      [1, () => expression`(${this.arrow(at, true)})(${this.values(at)}).then(${settle})`],
      [
        2,
        () =>
          expression`((i) => [${this.resumptions()}])((${this.function(at, "async function*")})()).map((p) => p.then(${settle}))`,
      ],
    ])
  }

  resumptions(): Tree {
    return list(
      this.#random.many(
        2,
        4,
        () => `i.${this.#random.word("next next next return throw")}(${this.#random.word("1 2")})`,
      ),
      ", ",
    )
  }

  /** An expression that needs no parentheses anywhere. */
  operand(at: Context): Tree {
    if (at.depth <= 0) return this.#random.chance(0.6) ? expression`${this.name()}` : this.literal()
    const inner = deeper(at)
    return this.#random.weighted<Tree>([
      [8, () => expression`${this.name()}`],
      [4, () => this.literal()],
      [8, () => expression`(${this.value(at)})`],
      [4, () => expression`log(${this.value(inner)})`],
      [3, () => expression`${this.member(inner)}`],
      [2, () => expression`${this.#random.word("f g f b.f")}(${this.values(at)})`],
      [2, () => expression`${this.member(inner)}(${this.values(at)})`],
      [1, () => expression`new ${this.name()}(${this.values(at)})`],
      [2, () => expression`(${this.operand(inner)}?.${this.#random.word("a b.a f() [0] (1) f?.() b?.[a]")})`],
      [2, () => expression`[${this.values(at)}]`],
      [2, () => this.object(at)],
      [1, () => expression`\`x\${${this.value(inner)}}y\${${this.value(inner)}}\``],
      [1, () => expression`${this.#random.word("f b.f (b.f)")}\`x\${${this.value(inner)}}\``],
      [6, () => this.invocation(at)],
      [2, () => this.eval(at)],
      [1, () => this.#random.word("this new.target")],
      [at.hasArguments && 2, () => expression`arguments${this.#random.word("[0] [1] .length")}`],
      [at.hasSuperCall && 1, () => expression`super(${this.values(at)})`],
    ])
  }

  /** An assignment expression. */
  value(at: Context): Tree {
    if (at.depth <= 0) return this.operand(at)
    const inner = deeper(at)
    const operand = () => this.operand(inner)
    const maySuspend = !at.mayNotSuspend
    const binary = "+ + - * / % < <= > >= == != === !== & | ^ << >> >>> && || ?? in instanceof"
    return this.#random.weighted<Tree>([
      [14, () => this.operand(at.depth > 2 ? inner : at)],
      [5, () => expression`${operand()} ${this.#random.word(binary)} ${operand()}`],
      [2, () => expression`${this.#random.word("typeof typeof ! - + ~ void")} ${operand()}`],
      [
        1,
        () =>
          expression`delete ${at.strict ? this.#random.word("b.a c[0] b?.b") : this.#random.word("a b f b.a (b?.a)")}`,
      ],
      [5, () => expression`${this.target(inner)} = ${this.value(inner)}`],
      [
        3,
        () =>
          expression`${this.target(inner)} ${this.#random.word("+= += -= *= |= &&= ||= ??=")} ${this.value(inner)}`,
      ],
      [1, () => expression`${this.target(inner)}${this.#random.word("++ --")}`],
      [1, () => expression`${this.#random.word("++ --")}${this.target(inner)}`],
      [3, () => expression`(${this.assignmentPattern(inner)} = ${this.source(inner)})`],
      [1, () => expression`${operand()} ? ${this.value(inner)} : ${this.value(inner)}`],
      [1, () => expression`(${this.value(inner)}, ${this.value(inner)})`],
      [2, () => expression`${this.arrow(at)}`],
      [1, () => expression`(${this.function(at)})`],
      [1, () => expression`(${this.class(at, "")})`],
      [at.hasPrivateNames && 1, () => expression`#p in ${operand()}`],
      [at.async && maySuspend && 8, () => expression`await ${operand()}`],
      [at.generator && maySuspend && 8, () => expression`yield ${this.value(inner)}`],
      [at.generator && maySuspend && 2, () => expression`yield* ${this.source(inner)}`],
    ])
  }

  declaration(at: Context, kind: string): Tree {
    const binding = this.binding(at, kind)
    if (typeof binding !== "string") return fixed`${kind} ${binding} = ${this.source(deeper(at))}`
    if (kind !== "const" && this.#random.chance(0.2)) return `${kind} ${binding}`
    return fixed`${kind} ${binding} = ${this.#random.chance(0.5) ? this.literal() : this.value(deeper(at))}`
  }

  /** V8 also hoists a block's function past one of the same name in a block around it. */
  functionName(at: Context): string {
    const name = this.fresh(at)
    return at.enclosing.some((scope) => scope.has(name)) && !at.strict ? `y${this.#labels++}` : name
  }

  statements(at: Context, least: number, most: number, mayUse = true): Tree {
    const kinds = ["function", "function", "function", "function*", "async function"]
    const using = () => (at.async && !at.mayNotSuspend && this.#random.chance(0.6) ? "await using" : "using")
    const item = () =>
      this.#random.weighted<Tree>([
        [10, () => this.statement(at)],
        [4, () => statement`${this.declaration(at, this.#random.word("let const"))};`],
        [
          at.depth > 0 && 2,
          () => statement`${this.function(at, this.#random.pick(kinds), this.functionName(at))}`,
        ],
        [at.depth > 0 && 0.7, () => statement`${this.class(at, this.fresh(at))}`],
        [
          HAS_USING && mayUse && (at.mayReturn || at.enclosing.length > 0) && 1,
          () =>
            statement`${using()} ${this.fresh(at)} = ${this.#random.word("resource(1) resource(2) resource(3) null")};`,
        ],
      ])
    return list(this.#random.many(least, most, item), this.#random.pick([" ", "\n"]))
  }

  block(at: Context, changes: Partial<Context> = {}): Tree {
    return statement`{ ${this.statements(inBlock(at, changes), 1, 3)} }`
  }

  loop(outer: Context, jumps: readonly string[]): Tree {
    const at = inBlock(outer, { depth: outer.depth, jumps: [...outer.jumps, ...jumps, "break", "continue"] })
    const head = () =>
      this.#random.weighted<Tree>([
        [4, () => ((kind) => fixed`${kind} ${this.binding(at, kind)}`)(this.#random.word("let const var"))],
        [1, () => `(${this.name()})`],
        [1, () => this.member(deeper(at))],
        [1, () => this.assignmentPattern(deeper(at))],
      ])
    const counted = (kind: string, name = this.fresh(at, kind)) =>
      fixed`for (${kind} ${name} = 0; fuel() && ${name} < 2; ${name}++${optional`, ${this.value(deeper(at))}`}) ${this.block(at)}`
    const keyed = () =>
      this.#random.pick([
        "{ ...b }",
        "[1, , 2]",
        '"xy"',
        "null",
        "Object.create({ a: 1 })",
        "new Proxy(Object.create({ b: 1 }), {})",
      ])
    return this.#random.weighted<Tree>([
      [3, () => counted(this.#random.word("let let var"))],
      [
        4,
        () => fixed`for (${head()} of ${this.source(deeper(at))}) if (!fuel()) break; else ${this.block(at)}`,
      ],
      [2, () => fixed`for (${head()} in ${keyed()}) ${this.block(at)}`],
      [1, () => fixed`while (fuel() && ${this.operand(deeper(at))}) ${this.block(at)}`],
      [1, () => fixed`do ${this.block(at)} while (fuel() && ${this.operand(deeper(at))});`],
      [
        at.async && !at.mayNotSuspend && 5,
        () =>
          fixed`for await (${head()} of ${this.source(deeper(at))}) if (!fuel()) break; else ${this.block(at)}`,
      ],
      [
        HAS_USING && 0.5,
        () =>
          fixed`for (using ${this.fresh(at).replace("of", "z")} of [resource(1), resource(3)]) ${this.block(at)}`,
      ],
    ])
  }

  switch(outer: Context): Tree {
    const at = inBlock(outer, { jumps: [...outer.jumps, "break"] })
    const constants = this.#random.chance(0.3)
    const test = () =>
      constants || this.#random.chance(0.6) ? this.#random.word(`0 1 2 -1 -0 1.5 "a" "1"`) : this.value(at)
    const clause = (label: Tree) => fixed`${label}: ${this.statements(at, 0, constants ? 1 : 2, false)}`
    const clauses = this.#random.many(1, constants ? 8 : 3, () => clause(fixed`case ${test()}`))
    if (this.#random.chance(0.5))
      clauses.splice(this.#random.between(0, clauses.length), 0, clause("default"))
    return statement`switch (${this.#random.chance(0.7) ? this.#random.word(`0 1 2 "a" a`) : this.value(deeper(outer))}) { ${list(clauses)} }`
  }

  try(at: Context): Tree {
    const handler = () => {
      const scope = inBlock(at)
      return fixed`catch (${this.binding(scope)}) { ${this.statements(scope, 1, 2)} }`
    }
    const block = (): Tree => fixed`{ ${this.statements(inBlock(at), 1, 3)} }`
    return this.#random.weighted<Tree>([
      [3, () => statement`try ${block()} catch (e) { log(e) }`],
      [2, () => statement`try ${block()} ${handler()}`],
      [2, () => statement`try ${block()} finally ${block()}`],
      [1, () => statement`try ${block()} ${handler()} finally ${block()}`],
    ])
  }

  statement(at: Context): Tree {
    const nests = at.depth > 0
    const labelled = (label = `l${this.#labels++}`) =>
      this.#random.chance(0.5)
        ? statement`${label}: ${this.loop(at, [`break ${label}`, `continue ${label}`])}`
        : statement`${label}: ${this.block(at, { jumps: [...at.jumps, `break ${label}`] })}`
    const object = () => `{ ${this.name()}: ${render(this.literal())}, f() { return this } }`
    return this.#random.weighted<Tree>([
      [12, () => logged(this.value(at))],
      [
        2,
        () =>
          statement`try { ${this.target(deeper(at))} ${this.#random.word("= = +=")} ${this.value(at)} } catch (e) { log(e) }`,
      ],
      [1, () => statement`try { ${this.name()}++ } catch (e) { log(e) }`],
      [3, () => statement`${this.declaration(at, "var")};`],
      [nests && 2, () => this.block(at)],
      [
        nests && 2,
        () => statement`if (${this.value(deeper(at))}) ${this.block(at)}${optional` else ${this.block(at)}`}`,
      ],
      [nests && 4, () => statement`${this.loop(at, [])}`],
      [nests && 1, labelled],
      [nests && 2, () => this.switch(at)],
      [nests && 4, () => this.try(at)],
      [nests && !at.strict && 1.5, () => statement`with (${object()}) ${this.block(at)}`],
      [at.jumps.length > 0 && 3, () => statement`${this.#random.pick(at.jumps)};`],
      [at.mayReturn && at.enclosing.length > 0 && 1, () => statement`return ${this.value(deeper(at))};`],
      [at.enclosing.length > 0 && 0.7, () => statement`throw ${this.literal()};`],
    ])
  }
}

export const language: Grammar = { generate: (random) => new Generator(random).program() }

/** One statement of the language, without the prelude. */
export const someStatement = (random: Random): Tree => new Generator(random).statement(outermost(2, false))
