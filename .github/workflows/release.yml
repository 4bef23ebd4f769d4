# A tag such as v0.1.0 builds the sdist and every wheel, tests them and drafts a release that holds them.
# A run started by hand only builds and tests.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions: {}

jobs:
  build:
    runs-on: ubuntu-24.04
    # The scripts in cross/ need Debian 12: its C library sets the wheels' floor, and its Python runs under QEMU.
    container: rust:1-bookworm
    timeout-minutes: 60
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Install Python and the ARM targets
        run: |
          apt-get update
          apt-get install --yes --no-install-recommends python3-venv
          rustup target add aarch64-unknown-linux-gnu armv7-unknown-linux-gnueabihf
          # The checkout belongs to the runner's user, and the container runs as root.
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - name: Build the sdist and the wheels
        run: make wheels
      - name: Check that the tag names this version
        if: github.ref_type == 'tag'
        run: ls "dist/tecusum-${GITHUB_REF_NAME#v}.tar.gz"
      - name: Compare the wheels, and test those for ARM
        run: cross/test-arm
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/
          if-no-files-found: error

  # Apart from the build, so that no dependency's code runs with a token that can write.
  draft:
    if: github.event_name == 'push'
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: dist
          path: dist
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
