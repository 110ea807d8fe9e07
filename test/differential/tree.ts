// A generated program is a tree of text, so that it can be reduced without being parsed.

export type Tree = string | Branch

interface Branch {
  readonly parts: readonly Tree[]
  /** The simplest text that can stand here. Branches that have the same one can replace each other. */
  readonly simplest?: string
}

const tag =
  (simplest?: string) =>
  (texts: TemplateStringsArray, ...values: readonly Tree[]): Tree => ({
    parts: texts.flatMap((text, i) => [text, values[i] ?? ""]),
    ...(simplest === undefined ? {} : { simplest }),
  })

/** Text that has to stay, though its parts may shrink. */
export const fixed = tag()
export const expression = tag("0")
export const statement = tag(";")
export const optional = tag("")

/** Items that can each be left out, with `end` after every one. */
export const list = (items: readonly Tree[], end = " "): Tree => ({
  parts: items.map((item) => optional`${item}${end}`),
})

export const render = (tree: Tree): string =>
  typeof tree === "string" ? tree : tree.parts.map(render).join("")

function* descendants(tree: Tree): Generator<Branch> {
  if (typeof tree === "string") return
  for (const part of tree.parts) {
    if (typeof part !== "string") yield part
    yield* descendants(part)
  }
}

const replace = (tree: Tree, old: Tree, by: Tree): Tree => {
  if (tree === old) return by
  if (typeof tree === "string") return tree
  const parts = tree.parts.map((part) => replace(part, old, by))
  return parts.every((part, i) => part === tree.parts[i]) ? tree : { ...tree, parts }
}

/** Shrinks `tree`, outer branches first, for as long as its text `stillFails`. */
export async function reduce(tree: Tree, stillFails: (source: string) => Promise<boolean>): Promise<Tree> {
  const refused = new Set<string>()
  const shrink = async (branch: Branch) => {
    if (branch.simplest === undefined) return false
    const alike = [...descendants(branch)].filter((inner) => inner.simplest === branch.simplest)
    for (const smaller of [branch.simplest, ...alike.slice(0, 8)]) {
      const candidate = replace(tree, branch, smaller)
      const source = render(candidate)
      if (refused.has(source) || source.length >= render(tree).length) continue
      if (await stillFails(source)) return ((tree = candidate), true)
      refused.add(source)
    }
    return false
  }
  for (let before: Tree | undefined; before !== tree;) {
    before = tree
    for (let i = 0, branch; (branch = [...descendants(tree)][i]);) if (!(await shrink(branch))) i++
  }
  return tree
}
