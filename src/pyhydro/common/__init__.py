"""What every layer uses: checks, docstring sections, logging, threads and optional imports."""
