// Projects that are CommonJS, while boam and Effect are ES modules. docs/installing.md has the same recipes.
import assert from "node:assert/strict"
import { readFileSync } from "node:fs"

const NEST_APP = `
  import "reflect-metadata"
  import { Injectable, Module, type OnModuleDestroy, type OnModuleInit } from "@nestjs/common"
  import { NestFactory } from "@nestjs/core"
  import { Boam } from "boam"
  import { Dispatcher } from "boam/dispatcher"

  @Injectable()
  class Rules implements OnModuleInit, OnModuleDestroy {
    js!: Boam.Runtime
    async onModuleInit() {
      this.js = await Boam.start({ expose: { rate: Dispatcher.handler({}, () => 2) } })
    }
    onModuleDestroy() {
      return this.js.stop()
    }
  }

  @Module({ providers: [Rules] })
  class App {}

  // @ts-expect-error The types have been found, so this is refused.
  const wrong: Boam.Runtime = 1

  void NestFactory.createApplicationContext(App).then(async (app) => {
    console.log("answer:", await app.get(Rules).js.eval("21 * rate()"))
    await app.close()
    console.log(await require("../tour.mjs").tour())
  })`

/** @param {import("./project.mjs").Project} project */
export async function nest(project) {
  await project.install(
    "@nestjs/core@11",
    "@nestjs/common@11",
    "reflect-metadata@0.2",
    "rxjs@7",
    "typescript@5",
    "@types/node@20",
  )
  const configure = (/** @type {string} */ module) => {
    const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true }
    const compilerOptions = {
      module,
      target: "es2022",
      outDir: "dist",
      strict: true,
      skipLibCheck: true,
      ...decorators,
    }
    project.write({ "src/main.ts": NEST_APP, "tsconfig.json": { compilerOptions, include: ["src"] } })
  }
  // With this setting of older projects, TypeScript reads neither boam's `exports` nor Effect's, and says so.
  configure("commonjs")
  assert.match(await project.fails(["tsc"]), /Consider updating to .*'nodenext'/)
  configure("nodenext")
  await project.run(["tsc"])
  assert.match(readFileSync(project.path("dist/main.js"), "utf8"), /require\("boam"\)/)
  assert.match(await project.run(["node", "dist/main.js"]), /answer: 42[^]*The tour is over/)
}

const SPEC = `
  import { tour } from "./tour.mjs"
  test("the tour", async () => expect(await tour()).toMatch(/over/), 120000)`

/** @param {import("./project.mjs").Project} project */
export async function jest(project) {
  await project.install("jest@30", "@swc/core@1", "@swc/jest@0.2")
  // Two files in one process, each with its own copy of the modules.
  const run = ["jest", "--runInBand", "--no-cache"]
  project.write({
    "a.test.mjs": SPEC,
    "b.test.mjs": SPEC,
    "jest.config.json": { transform: {}, testMatch: ["**/*.test.mjs"] },
  })
  assert.match(
    await project.run(run, { env: { NODE_OPTIONS: "--experimental-vm-modules" } }),
    /2 passed, 2 total/,
  )

  project.write({
    "a.spec.ts": SPEC,
    "b.spec.ts": SPEC,
    "jest.config.json": {
      testMatch: ["**/*.spec.ts"],
      transform: { "\\.m?[jt]s$": "@swc/jest" },
      transformIgnorePatterns: ["/node_modules/(?!(.*/)?(boam|effect)/)"],
    },
  })
  assert.match(await project.run(run), /2 passed, 2 total/)
}
