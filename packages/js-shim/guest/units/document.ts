// Browser stand-ins that take listeners. Nodes remember what they are given, but there is no page:
// nothing is parsed, laid out or found by a query.
import { named, toText } from "../lib/webidl.ts"
import type events from "./events.ts"
import type windows from "./window.ts"

const { Event, EventTarget } = host.load<typeof events>("events")

class CSSStyleDeclaration {
  getPropertyValue(name: string): string {
    return Object.hasOwn(this, name) ? toText(Reflect.get(this, name)) : ""
  }

  setProperty(name: string, value: unknown): void {
    Reflect.set(this, name, toText(value))
  }

  removeProperty(name: string): void {
    Reflect.deleteProperty(this, name)
  }
}

class Node extends EventTarget {
  readonly nodeType: number
  readonly nodeName: string
  childNodes: Node[] = []
  parentNode: Node | null = null
  textContent: string

  constructor(nodeType: number, nodeName: string, text: unknown = "") {
    super()
    this.nodeType = nodeType
    this.nodeName = nodeName
    this.textContent = toText(text)
  }

  get ownerDocument(): Node {
    return document
  }
  get children(): Node[] {
    return this.childNodes.filter((child) => child.nodeType === 1)
  }
  get firstChild(): Node | null {
    return this.childNodes[0] ?? null
  }
  get lastChild(): Node | null {
    return this.childNodes.at(-1) ?? null
  }

  insertBefore(child: Node, next: Node | null): Node {
    child.remove()
    const at = next ? this.childNodes.indexOf(next) : -1
    this.childNodes.splice(at < 0 ? this.childNodes.length : at, 0, child)
    child.parentNode = this
    return child
  }

  appendChild(child: Node): Node {
    return this.insertBefore(child, null)
  }

  append(...children: unknown[]): void {
    for (const child of children)
      this.appendChild(child instanceof Node ? child : new Node(3, "#text", child))
  }

  removeChild(child: Node): Node {
    this.childNodes = this.childNodes.filter((other) => other !== child)
    child.parentNode = null
    return child
  }

  remove(): void {
    this.parentNode?.removeChild(this)
  }

  contains(other: unknown): boolean {
    return other === this || this.childNodes.some((child) => child.contains(other))
  }

  querySelector(): null {
    return null
  }
  querySelectorAll(): Node[] {
    return []
  }
  getElementsByTagName(): Node[] {
    return []
  }
  getElementsByClassName(): Node[] {
    return []
  }
}

class Element extends Node {
  readonly #attributes = new Map<string, string>()
  readonly style = new CSSStyleDeclaration()
  readonly dataset = {}
  className = ""
  innerHTML = ""

  constructor(tag: unknown) {
    super(1, toText(tag).toUpperCase())
  }

  get tagName(): string {
    return this.nodeName
  }

  get classList(): object {
    const names = () => this.className.split(" ").filter((name) => name !== "")
    const add = (...added: string[]) => void (this.className = [...new Set([...names(), ...added])].join(" "))
    const remove = (...gone: string[]) =>
      void (this.className = names()
        .filter((it) => !gone.includes(it))
        .join(" "))
    const contains = (name: string) => names().includes(name)
    const toggle = (name: string, on = !contains(name)) => {
      if (on) add(name)
      else remove(name)
      return on
    }
    return { add, remove, contains, toggle }
  }

  getAttribute(name: unknown): string | null {
    return this.#attributes.get(toText(name)) ?? null
  }
  hasAttribute(name: unknown): boolean {
    return this.#attributes.has(toText(name))
  }
  setAttribute(name: unknown, value: unknown): void {
    this.#attributes.set(toText(name), toText(value))
  }
  removeAttribute(name: unknown): void {
    this.#attributes.delete(toText(name))
  }

  getBoundingClientRect(): object {
    return { x: 0, y: 0, width: 0, height: 0, top: 0, right: 0, bottom: 0, left: 0 }
  }
}

const document = Object.assign(new Node(9, "#document"), {
  documentElement: new Element("html"),
  head: new Element("head"),
  body: new Element("body"),
  defaultView: globalThis,
  location: host.load<typeof windows>("window").location,
  activeElement: null,
  currentScript: null,
  readyState: "complete",
  visibilityState: "hidden",
  hidden: true,
  cookie: "",
  referrer: "",
  title: "",
  createElement: (tag: unknown) => new Element(tag),
  createElementNS: (_namespace: unknown, tag: unknown) => new Element(tag),
  createTextNode: (text: unknown) => new Node(3, "#text", text),
  createComment: (text: unknown) => new Node(8, "#comment", text),
  createDocumentFragment: () => new Node(11, "#document-fragment"),
  createEvent: () => new Event(""),
  getElementById: () => null,
})
document.append(document.documentElement)
document.documentElement.append(document.head, document.body)

named({ CSSStyleDeclaration, Element, Node })

/** Holds the listeners of `window`. */
const target = new EventTarget()

export default {
  document,
  ...named({
    addEventListener: target.addEventListener.bind(target),
    removeEventListener: target.removeEventListener.bind(target),
    dispatchEvent: target.dispatchEvent.bind(target),
  }),
  getComputedStyle: (element: { style?: object } | null) =>
    Object.assign(new CSSStyleDeclaration(), element?.style),
  matchMedia: (query: unknown) =>
    Object.assign(new EventTarget(), {
      media: toText(query),
      matches: false,
      onchange: null,
      addListener() {},
      removeListener() {},
    }),
}
