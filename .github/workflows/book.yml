# Validates every push, and publishes main. In the repository's settings, set the
# source of Pages to "GitHub Actions".
name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # Turns on the site's repository and Binder buttons.
  MCLIB_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}

jobs:
  validate:
    runs-on: ubuntu-latest  # has Chrome, which the browser tests find
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: make lint
      - run: make test
      - run: make book browser
      - run: make packaging
      - if: matrix.python == '3.11'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  floors:  # the oldest Python, NumPy and SciPy that pyproject.toml declares
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: make floors

  publish:
    if: github.event_name == 'push'
    needs: [validate, floors]
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
