name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal -c clippy -c rustfmt --no-self-update
      - run: cargo +stable fmt --check
      - run: cargo +stable clippy --locked --all-targets -- -D warnings
      - run: cargo +stable fmt --check --manifest-path fuzz/.crate/Cargo.toml
      - run: cp Cargo.lock fuzz/.crate/
      - run: cargo +stable clippy --all-targets --manifest-path fuzz/.crate/Cargo.toml -- -D warnings

  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal --no-self-update
      - run: cargo +stable test --locked

  companion:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      # The Python of Live 12.1 and later. Ruff holds the syntax to Live 11's.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install stable --profile minimal --no-self-update
      - run: pip install -r .ci/requirements.txt
      - run: ruff check companion examples tests/scripts && ruff format --check companion
      - run: mypy --strict examples/*.py
      - run: MYPYPATH=companion/stubs mypy --strict companion/unitosc
      - run: cargo +stable build --locked
      - run: python -m unittest discover -s companion/tests
      - run: python -m unittest discover -s tests/scripts

  pages:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    env:
      CHROMIUM: /usr/bin/google-chrome
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal --no-self-update
      - run: cargo +stable build --locked
      - run: npm ci --ignore-scripts && npm run lint && npm run types && npm test
        working-directory: tests/browser

  archive:
    strategy:
      fail-fast: false
      matrix:
        include:
          # An older Ubuntu, since a binary needs a C library at least as new as its builder's.
          - { os: ubuntu-22.04, target: x86_64-unknown-linux-gnu, runs: true }
          - { os: macos-latest, target: aarch64-apple-darwin, runs: true }
          - { os: macos-latest, target: x86_64-apple-darwin, runs: false }
          - { os: windows-latest, target: x86_64-pc-windows-msvc, runs: true }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    env:
      TARGET: ${{ matrix.target }}
      # So that the binary needs no Visual C++ runtime installed.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal --target "$TARGET" --no-self-update
      - run: cargo +stable build --release --locked --target "$TARGET"
      - if: matrix.runs
        run: |
          "target/$TARGET/release/unitosc" demo --once
          "target/$TARGET/release/unitosc" install --to target/scripts
      - run: .ci/archive "$TARGET" "target/$TARGET/release" target/archives
      - uses: actions/upload-artifact@v4
        with:
          name: unitosc-${{ matrix.target }}
          path: target/archives/*
          if-no-files-found: error

  publish:
    if: github.ref_type == 'tag'
    needs: [lint, test, companion, pages, archive]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - name: The tag is the version in Cargo.toml
        run: grep -qxF "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - uses: actions/download-artifact@v4
        with:
          path: archives
          merge-multiple: true
      - run: sha256sum unitosc-* > SHA256SUMS
        working-directory: archives
      - run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes archives/*
        env:
          GH_TOKEN: ${{ github.token }}
