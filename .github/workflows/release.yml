# Builds the engine for each platform, tries it there, and packs one tarball with all of them.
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
          # The oldest runners, because a binary needs the glibc that it was built with, or a later one.
          - { platform: linux-x64-gnu, runner: ubuntu-22.04 }
          - { platform: linux-arm64-gnu, runner: ubuntu-22.04-arm }
          - { platform: linux-x64-musl, runner: ubuntu-22.04, image: "node:20-alpine" }
          - { platform: win32-x64, runner: windows-2022 }
    env:
      # This installs and builds, and then runs a user's program on the result.
      BUILD_AND_TRY: npm run build && node --import tsx test/project/user/smoke.ts
    steps:
      # The patches only apply with the line endings that they were made with.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - if: ${{ !matrix.image }}
        uses: actions/setup-node@v4
        with:
          node-version: 20
      - if: ${{ !matrix.image }}
        run: |
          rustup toolchain install stable --profile minimal
          rustup default stable
          bash -c "$BUILD_AND_TRY"
      - if: ${{ matrix.image }}
        run: >-
          docker run --rm --volume "$PWD:/boam" --workdir /boam ${{ matrix.image }} sh -c "
          apk add --no-cache build-base rustup &&
          rustup-init -y --profile minimal &&
          . ~/.cargo/env &&
          $BUILD_AND_TRY"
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
      # An artifact does not keep its files' modes.
      - run: chmod +x native/prebuilt/*/boam-child
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      # The downloaded engine has the fingerprint of these sources, so only the TypeScript is built.
      - run: npm run build
      - run: npm pack --ignore-scripts
      - run: npm run install:check -- tarball --file boam-*.tgz
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: boam-*.tgz
      - if: github.ref_type == 'tag'
        run: gh release create "$GITHUB_REF_NAME" boam-*.tgz --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
