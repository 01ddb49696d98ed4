name: Sweep

on:
  schedule:
    - cron: "17 3 * * 1" # on Mondays
  workflow_dispatch:

permissions:
  contents: read

jobs:
  sweep:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      # The lowest versions that pyproject.toml allows have wheels for the oldest Python.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make --keep-going sweep
