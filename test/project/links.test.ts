import { existsSync, readdirSync, readFileSync } from "node:fs"
import { marked } from "marked"
import { expect, test } from "vitest"

const root = new URL("../../", import.meta.url)
const pagesIn = (folder) =>
  readdirSync(new URL(folder, root))
    .filter((name) => name.endsWith(".md"))
    .map((name) => folder + name)

const tokensOf = (page: URL, ...types) => {
  const found: Array<any> = []
  void marked.walkTokens(marked.lexer(readFileSync(page, "utf8")), (token) => {
    if (types.includes(token.type)) found.push(token)
  })
  return found
}

/** As GitHub makes them. */
const anchorsOf = (page: URL) =>
  tokensOf(page, "heading").map(
    ({ text }) =>
      `#${text
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-")}`,
  )

const resolves = (target: URL) =>
  existsSync(target) && (target.hash === "" || anchorsOf(target).includes(target.hash))

test("every link within the manual leads to a file and a heading that exist", () => {
  const links = [...pagesIn("./"), ...pagesIn("docs/"), ...pagesIn("docs/guides/")].flatMap((page) =>
    tokensOf(new URL(page, root), "link", "image")
      .map(({ href }) => ({ page, href, target: new URL(href, new URL(page, root)) }))
      .filter(({ target }) => target.protocol === "file:"),
  )
  expect(links.filter(({ target }) => target.hash !== "")).not.toEqual([])
  expect(links.filter(({ target }) => !resolves(target)).map(({ page, href }) => `${page}: ${href}`)).toEqual(
    [],
  )
})
