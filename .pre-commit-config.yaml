# Run `pre-commit install` once, in the activated environment. The hooks use its tools, so that
# they cannot disagree with `make lint`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi, jupyter]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^chainsim/.*\.pyi?$
        pass_filenames: false
      - id: imports
        name: import layers
        entry: lint-imports --no-logo
        language: system
        files: ^chainsim/.*\.py$
        pass_filenames: false
      - id: reference
        name: generated reference
        entry: python tools/reference.py
        language: system
        files: ^(chainsim|tools)/.*\.py$
        pass_filenames: false
