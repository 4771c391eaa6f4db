# The checks of .ci/run, from the active environment, so that their versions are the same.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff check .
        entry: ruff check .
        language: system
        types: [python]
        pass_filenames: false
      - id: format
        name: ruff format --check .
        entry: ruff format --check .
        language: system
        types: [python]
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: imports
        name: lint-imports
        entry: lint-imports
        language: system
        types: [python]
        pass_filenames: false
