# Builds and tests kragten.html, attaches it to the release, and publishes it on GitHub Pages.
name: page

on:
  workflow_call:
  workflow_dispatch:

permissions:
  contents: read

concurrency: page

jobs:
  build:
    runs-on: ubuntu-latest
    env:
      KRAGTEN_PAGE: site/kragten.html
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: python -m pip install ".[dev]"
      - run: mkdir site && python -m tools.page -o "$KRAGTEN_PAGE"
      - run: python -m pytest -n auto -m '' tests/page
      - run: cp "$KRAGTEN_PAGE" site/index.html
      - uses: actions/upload-artifact@v4
        with:
          name: page
          path: site/kragten.html
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site

  attach:
    if: github.event_name == 'release'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: page
      - run: gh release upload "$TAG" kragten.html --clobber
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}
          TAG: ${{ github.event.release.tag_name }}

  publish:
    if: ${{ !github.event.release.prerelease }}
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
