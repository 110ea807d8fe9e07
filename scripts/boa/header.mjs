// The text above a patch's diff, which is also its commit message: a summary, the reason, and trailers.

/** The kinds of patch, each with what it means. */
export const kinds = {
  containment: "Keeps a guest within its limits of time, memory and stack.",
  embedding: "Gives boam's engine what it needs of Boa.",
  fix: "Corrects a wrong result, a panic, or a gap in the standard.",
  "V8 compatibility": "Does as V8 does where the standard is silent, because packages rely on it.",
  speed: "Changes no result.",
}

/**
 * @typedef {object} Header
 * @property {string} summary
 * @property {string | undefined} kind
 * @property {{ file: string, title: string | undefined }[]} tests `title` is words from the test's title.
 * @property {string[]} benchmarks
 * @property {string | undefined} upstream
 */

/**
 * @param {string} text
 * @param {string} key
 */
export const trailers = (text, key) =>
  Array.from(text.matchAll(new RegExp(`^${key}: *(.+)$`, "gm")), ([, value = ""]) => value.trim())

/** @param {string} patch */
export const headerOf = (patch) => patch.slice(0, patch.search(/^diff --git /m)).trimEnd()

/**
 * @param {string} patch
 * @returns {Header}
 */
export function parseHeader(patch) {
  const text = headerOf(patch)
  return {
    summary: (text.split("\n\n")[0] ?? "").replaceAll("\n", " "),
    kind: trailers(text, "Kind")[0],
    tests: trailers(text, "Test").map((value) => {
      const [file = "", title] = value.split(/ > (.*)/)
      return { file, title }
    }),
    benchmarks: trailers(text, "Bench"),
    upstream: trailers(text, "Upstream")[0],
  }
}

/**
 * @param {Header} header
 * @returns {string[]} What the header lacks.
 */
export function headerFaults({ kind = "", tests, benchmarks, upstream }) {
  const faults = []
  if (!Object.hasOwn(kinds, kind)) faults.push(`needs \`Kind: ${Object.keys(kinds).join(" | ")}\``)
  if (kind === "speed" && tests.length + benchmarks.length === 0) faults.push("needs `Bench:` or `Test:`")
  if ((kind !== "speed" && tests.length === 0) || tests.some(({ title }) => title === undefined))
    faults.push("needs `Test: FILE > words from the test's title`")
  if (upstream !== "yes" && upstream !== "no") faults.push("needs `Upstream: yes | no`")
  return faults
}
