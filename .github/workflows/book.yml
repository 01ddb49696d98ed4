name: Book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# One run at a time for each branch, so that an older commit cannot be published last.
concurrency: ${{ github.workflow }}-${{ github.ref }}

env:
  # Gives the pages their buttons for Colab, Binder, the source and the issues. With it, the build
  # also stops if it cannot get a measured scan.
  L1BOOK_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
  # Set this variable of the repository if the site is not at GitHub's usual address.
  L1BOOK_SITE: ${{ vars.L1BOOK_SITE }}

jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.12", "3.13", "3.14"]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make book
      - run: make test
      - if: matrix.python == '3.13'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - if: matrix.python == '3.13'
        uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/html/notebooks

  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5

  # Colab and Binder open notebooks from a branch, and not from a site. The branch holds only the
  # latest copies, and is replaced each time.
  publish-notebooks:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - run: git switch --orphan notebooks
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
      - run: |
          git config user.name "github-actions[bot]"
          git config user.email "41898282+github-actions[bot]@users.noreply.github.com"
          git add --all
          git commit --message "Portable notebooks of $GITHUB_SHA"
          git push --force origin notebooks
