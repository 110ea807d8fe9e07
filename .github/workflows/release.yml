# Builds the engine for each platform, tries it there, and packs boam and a package for each engine.
# A tag also gets a draft release. Nothing is published to a registry.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  engine:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: linux-x64-gnu, runner: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { platform: linux-arm64-gnu, runner: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - {
              platform: linux-x64-musl,
              runner: ubuntu-22.04,
              target: x86_64-unknown-linux-musl,
              image: "node:20-alpine",
            }
          - { platform: win32-x64, runner: windows-2022 }
    env:
      PLATFORM: ${{ matrix.platform }}
    steps:
      # The patches only apply with the line endings that they were made with.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: npm ci --ignore-scripts
      - if: runner.os != 'Linux'
        run: npm run build:native
      # Zig links against an older glibc than the runner's, or against musl.
      - if: runner.os == 'Linux'
        run: |
          python3 -m pip install --user ziglang cargo-zigbuild
          rustup target add ${{ matrix.target }}
          node scripts/cross.mjs build "$PLATFORM"
      - if: endsWith(matrix.platform, '-gnu')
        name: Check that glibc 2.28 is enough
        run: |
          node scripts/cross.mjs glibc "native/prebuilt/$PLATFORM/boam.node" 2.28
          node scripts/cross.mjs glibc "native/prebuilt/$PLATFORM/boam-child" 2.28
      - run: npm run build:js
      # As JavaScript, since the tools that were installed here do not run in every image.
      - run: npx esbuild test/project/user/smoke.ts --outfile=smoke.mjs
      - if: ${{ !matrix.image }}
        run: node smoke.mjs
      - if: ${{ matrix.image }}
        run: docker run --rm --volume "$PWD:/boam" --workdir /boam ${{ matrix.image }} node smoke.mjs
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: native/prebuilt/${{ matrix.platform }}
          if-no-files-found: error

  pack:
    needs: engine
    runs-on: ubuntu-22.04
    timeout-minutes: 30
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - if: github.ref_type == 'tag'
        name: Check that the tag is the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - uses: actions/download-artifact@v4
        with:
          pattern: "{darwin,linux,win32}-*"
          path: native/prebuilt
      - run: npm ci --ignore-scripts
      - run: npm run build:js
      - run: npm run release:pack -- release
      - run: npm run toolchains:check -- release --release release
      - uses: actions/upload-artifact@v4
        with:
          name: tarballs
          path: release/*.tgz
      - if: github.ref_type == 'tag'
        run: gh release create "$GITHUB_REF_NAME" release/*.tgz --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
