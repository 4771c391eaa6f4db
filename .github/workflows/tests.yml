name: Tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install what Qt and the tests need
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y libegl1 libgl1 libxkbcommon0 libdbus-1-3 libfontconfig1 \
            fonts-dejavu-core nec2c poppler-utils
      - name: Run the README's test command
        shell: bash
        run: |
          command=$(grep -m 1 'python3 -m venv .*pytest' README.md)
          if [ "$RUNNER_OS" = Windows ]; then
            export QT_QPA_FONTDIR='C:\Windows\Fonts'
            command=$(sed 's#\.venv/bin/#.venv/Scripts/#g; s#^python3#python#' <<<"$command")
          fi
          bash -c "$command"
