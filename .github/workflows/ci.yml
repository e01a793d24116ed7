name: ci

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  run:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11" # the EBU renderer pins a numpy and an lxml that the newest lack
      # A hosted runner has no ../shared, so the tests that need it skip, and the run says so.
      # On a runner that has it, take this variable out: the run then fails if it is missing.
      - run: .ci/run
        env:
          SADM_WITHOUT_SHARED: "1"
