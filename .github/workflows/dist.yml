# Builds the wheels and the archives for a tag, and keeps them with the run. It publishes nothing.
name: Distributions

on:
  push:
    tags: ["*"]

permissions:
  contents: read

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-24.04, processor: x86_64 }
          - { name: linux-aarch64, runner: ubuntu-24.04, processor: aarch64 }
          - { name: macos-aarch64, runner: macos-15, processor: aarch64 }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: scripts/dist ${{ matrix.processor }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist/
          if-no-files-found: error
