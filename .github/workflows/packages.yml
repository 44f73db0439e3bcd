name: Packages

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  package:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          # A binary that is built on an older Linux runs on more machines.
          - {platform: linux-x64, runner: ubuntu-22.04}
          - {platform: linux-arm64, runner: ubuntu-22.04-arm}
          - {platform: darwin-x64, runner: macos-15-intel}
          - {platform: darwin-arm64, runner: macos-15}
          - {platform: win32-x64, runner: windows-2025}
    defaults:
      run:
        # On Windows this is Git's bash, which also brings the `sh` that builds the jar.
        shell: bash
    steps:
      # The crate embeds the SDKs through symbolic links.
      - run: git config --global core.symlinks true
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install 1.95 --profile minimal --no-self-update && rustup default 1.95
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 17
      - run: cargo xtask package
      - uses: actions/upload-artifact@v4
        with:
          name: stuntdb-${{ matrix.platform }}
          path: target/dist
          if-no-files-found: error
