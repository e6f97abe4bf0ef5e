# Linux runs all of .ci/run. Windows and macOS have no LibreOffice or browser here, so they skip the tests that need one.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.x"] # the oldest that pyproject.toml allows, and the newest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run

  desktop:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
        python: ["3.11", "3.x"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install ".[dev]"
      - name: The command, in the system's own shell and code page
        run: |
          kragten sheet sr-internal -o strontium.xlsx
          kragten audit "workbooks/v*.xlsx" "templates/k*.xlsx" strontium.xlsx
      - run: python -m pytest -n auto
        env:
          KRAGTEN_MAY_SKIP: "1"
          PYTHONUTF8: "1" # for the tests' own files; tests/test_windows.py shows that the package needs none
