// Bun and Deno as the host, from their makers' npm packages.

/** @param {import("./project.mjs").Project} project */
export async function bun(project) {
  await project.install("bun@1")
  await project.tours(["bun", "main.mjs"])
}

/** @param {import("./project.mjs").Project} project */
export async function deno(project) {
  await project.install("deno@2")
  // Its cache is empty, as it is in a new container.
  await project.tours(["deno", "run", "--allow-all", "main.mjs"], {
    env: { DENO_DIR: project.path("../cache"), DENO_NO_UPDATE_CHECK: "1" },
  })
}
