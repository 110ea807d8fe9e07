import { describe, expect, test } from "vitest"
import { evaluate } from "./compare.ts"

describe.each([true, false])("browserStubs with webGlobals: %s", (webGlobals) => {
  test.each([
    [
      "window and self are the global object",
      "[window === globalThis, self === window, document.defaultView === window]",
      [true, true, true],
    ],
    [
      "the place and the agent",
      "[location + '', location.pathname, document.location === location, navigator.userAgent, navigator.language]",
      ["http://localhost/", "/", true, "boam", "en-US"],
    ],
    [
      "process holds only NODE_ENV",
      "new Promise((r) => process.nextTick(r, process.env))",
      { NODE_ENV: "production" },
    ],
    [
      "queries find nothing",
      "[document.querySelector('p'), document.querySelectorAll('p'), document.getElementById('a'), document.body.getElementsByTagName('a')]",
      [null, [], null, []],
    ],
    [
      "elements remember what they are given",
      `const e = document.createElement("div"); e.setAttribute("a", 1); e.classList.add("x", "y"); e.classList.toggle("x"); e.style.color = "red"; e.append("text"); document.body.appendChild(e)
      const seen = [e.tagName, e.getAttribute("a"), e.className, getComputedStyle(e).getPropertyValue("color"), getComputedStyle(e).getPropertyValue("top"), e.firstChild.textContent, document.contains(e)]
      e.remove(); [...seen, document.contains(e)]`,
      ["DIV", "1", "y", "red", "", "text", true, false],
    ],
    [
      "each storage keeps its own strings",
      `localStorage.setItem("a", 1); localStorage.b = 2; localStorage.setItem("getItem", 3); localStorage.setItem("__proto__", 4)
      const seen = [localStorage.a, localStorage.getItem("b"), localStorage.getItem("getItem"), localStorage.getItem("__proto__"), localStorage.length, localStorage.key(1), Object.keys(localStorage), sessionStorage.getItem("a")]
      delete localStorage.a; localStorage.removeItem("b"); seen.push(localStorage.length); localStorage.clear(); [...seen, localStorage.key(0)]`,
      ["1", "2", "3", "4", 4, "b", ["a", "b"], null, 2, null],
    ],
    [
      "no media query matches",
      "const m = matchMedia('print'); m.addListener(() => {}); m.addEventListener('change', () => {}); [m.matches, m.media]",
      [false, "print"],
    ],
    [
      "observers see nothing",
      "[MutationObserver, ResizeObserver, IntersectionObserver].map((O) => { const o = new O(() => {}); o.observe(document.body); o.disconnect(); return [O.name, o.takeRecords()] })",
      [
        ["MutationObserver", []],
        ["ResizeObserver", []],
        ["IntersectionObserver", []],
      ],
    ],
    [
      "window and document deliver events",
      "const got = []; for (const t of [window, document]) { t.addEventListener('x', (e) => got.push(e.detail ?? e.type)); t.dispatchEvent(new CustomEvent('x', { detail: 1 })); t.dispatchEvent(new Event('x')) } got",
      [1, "x", 1, "x"],
    ],
    [
      "a frame's callbacks share a time, and can be cancelled",
      `new Promise((r) => { const times = [], note = (t) => times.push(t)
        requestAnimationFrame((t) => { note(t); requestAnimationFrame((later) => r([times.length, times[0] === times[1], later > t])) })
        cancelAnimationFrame(requestAnimationFrame(note)); requestAnimationFrame(note) })`,
      [2, true, true],
    ],
  ])("%s", async (_name, source, expected) => {
    expect(await evaluate(source, { browserStubs: true, webGlobals })).toEqual(expected)
  })
})
