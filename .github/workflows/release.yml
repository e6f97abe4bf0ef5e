# For a release that is published on GitHub: tests it, attaches the wheel and the source, and publishes the page.
name: release

on:
  release:
    types: [published]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yml

  package:
    needs: test
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      TAG: ${{ github.event.release.tag_name }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install build && python -m build
      - name: The tag is the package's version
        run: test -f "dist/kragten-${TAG#v}-py3-none-any.whl"
      - run: gh release upload "$TAG" dist/* --clobber
        env:
          GH_TOKEN: ${{ github.token }}

  page:
    needs: test
    uses: ./.github/workflows/page.yml
    permissions:
      contents: write
      pages: write
      id-token: write
