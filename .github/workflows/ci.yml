name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call: # a release runs it first

permissions:
  contents: read

jobs:
  ci:
    # The corpora may not be redistributed, so the tests on real recordings do not run here.
    name: All checks but those on real recordings
    runs-on: ubuntu-latest
    container: golang:1.26-bookworm # .ci/run installs Debian's packages
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # api/ is held against the last release
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: bash .ci/run --without-corpora
